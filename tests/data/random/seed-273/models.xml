<nrml xmlns="http://openquake.org/xmlns/nrml/0.4" xmlns:gml="http://www.opengis.net/gml">
<logicTree logicTreeID="tree">
<logicTreeBranchingLevel branchingLevelID="level0">
<logicTreeBranchSet uncertaintyType="gmpeModel" branchSetID="r0" applyToTectonicRegionType="Active Shallow Crust">
<logicTreeBranch branchID="r0m0">
<uncertaintyModel>ToroEtAl2002</uncertaintyModel>
<uncertaintyWeight>0.5</uncertaintyWeight>
<uncertaintyWeight imt="SA(1)">0.52</uncertaintyWeight>
</logicTreeBranch>
<logicTreeBranch branchID="r0m1">
<uncertaintyModel>[ChiouYoungs2008]</uncertaintyModel>
<uncertaintyWeight>0.5</uncertaintyWeight>
<uncertaintyWeight imt="SA(1)">0.48</uncertaintyWeight>
</logicTreeBranch>
</logicTreeBranchSet>
</logicTreeBranchingLevel>
</logicTree>
</nrml>
