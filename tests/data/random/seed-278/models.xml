<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">
<logicTree logicTreeID="tree">
<logicTreeBranchSet uncertaintyType="gmpeModel" branchSetID="r0" applyToTectonicRegionType="Active Shallow Crust">
<logicTreeBranch branchID="r0m0">
<uncertaintyModel>ChiouYoungs2008</uncertaintyModel>
<uncertaintyWeight>1.0</uncertaintyWeight>
</logicTreeBranch>
</logicTreeBranchSet>
<logicTreeBranchSet uncertaintyType="gmpeModel" branchSetID="r1" applyToTectonicRegionType="Stable Continental Crust">
<logicTreeBranch branchID="r1m0">
<uncertaintyModel>
  AtkinsonBoore2003SSlab
</uncertaintyModel>
<uncertaintyWeight>0.33333333</uncertaintyWeight>
</logicTreeBranch>
<logicTreeBranch branchID="r1m1">
<uncertaintyModel>YoungsEtAl1997SSlab</uncertaintyModel>
<uncertaintyWeight>0.33333333</uncertaintyWeight>
</logicTreeBranch>
<logicTreeBranch branchID="r1m2">
<uncertaintyModel>SadighEtAl1997</uncertaintyModel>
<uncertaintyWeight>0.33333333</uncertaintyWeight>
</logicTreeBranch>
</logicTreeBranchSet>
</logicTree>
</nrml>
