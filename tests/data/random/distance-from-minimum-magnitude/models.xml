<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">
<logicTree logicTreeID="tree">
<logicTreeBranchSet uncertaintyType="gmpeModel" branchSetID="r0" applyToTectonicRegionType="Active Shallow Crust">
<logicTreeBranch branchID="r0m0">
<uncertaintyModel>BooreEtAl2014</uncertaintyModel>
<uncertaintyWeight>1.0</uncertaintyWeight>
</logicTreeBranch>
</logicTreeBranchSet>
</logicTree>
</nrml>
