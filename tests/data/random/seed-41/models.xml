<nrml xmlns="http://openquake.org/xmlns/nrml/0.4" xmlns:gml="http://www.opengis.net/gml">
<logicTree logicTreeID="tree">
<logicTreeBranchingLevel branchingLevelID="level0">
<logicTreeBranchSet uncertaintyType="gmpeModel" branchSetID="r0" applyToTectonicRegionType="Active Shallow Crust">
<logicTreeBranch branchID="r0m0">
<uncertaintyModel>[AbrahamsonEtAl2014]</uncertaintyModel>
<uncertaintyWeight>1.0</uncertaintyWeight>
</logicTreeBranch>
<logicTreeBranch branchID="r0m1">
<uncertaintyModel>CampbellBozorgnia2014</uncertaintyModel>
<uncertaintyWeight>0.0</uncertaintyWeight>
</logicTreeBranch>
</logicTreeBranchSet>
</logicTreeBranchingLevel>
</logicTree>
</nrml>
