<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">
<logicTree logicTreeID="tree">
<logicTreeBranchSet uncertaintyType="gmpeModel" branchSetID="r0" applyToTectonicRegionType="Active Shallow Crust">
<logicTreeBranch branchID="r0m0">
<uncertaintyModel>
  ToroEtAl2002
</uncertaintyModel>
<uncertaintyWeight>0.59</uncertaintyWeight>
</logicTreeBranch>
<logicTreeBranch branchID="r0m1">
<uncertaintyModel>LinLee2008SInter</uncertaintyModel>
<uncertaintyWeight>0.41</uncertaintyWeight>
</logicTreeBranch>
</logicTreeBranchSet>
</logicTree>
</nrml>
