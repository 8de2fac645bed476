<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">
<logicTree logicTreeID="tree">
<logicTreeBranchSet uncertaintyType="gmpeModel" branchSetID="r0" applyToTectonicRegionType="subduction_intraslab">
<logicTreeBranch branchID="r0m0">
<uncertaintyModel>
  AbrahamsonEtAl2015SInter
</uncertaintyModel>
<uncertaintyWeight>1.0</uncertaintyWeight>
</logicTreeBranch>
</logicTreeBranchSet>
<logicTreeBranchSet uncertaintyType="gmpeModel" branchSetID="r1" applyToTectonicRegionType="Zone-2 (deep)">
<logicTreeBranch branchID="r1m0">
<uncertaintyModel>ParkerEtAl2020SInter</uncertaintyModel>
<uncertaintyWeight>1.0</uncertaintyWeight>
</logicTreeBranch>
</logicTreeBranchSet>
</logicTree>
</nrml>
