<nrml xmlns="http://openquake.org/xmlns/nrml/0.4" xmlns:gml="http://www.opengis.net/gml">
<logicTree logicTreeID="tree">
<logicTreeBranchingLevel branchingLevelID="level0">
<logicTreeBranchSet uncertaintyType="sourceModel" branchSetID="models">
<logicTreeBranch branchID="a">
<uncertaintyModel>a.xml</uncertaintyModel>
<uncertaintyWeight>1.0</uncertaintyWeight>
</logicTreeBranch>
</logicTreeBranchSet>
</logicTreeBranchingLevel>
<logicTreeBranchingLevel branchingLevelID="level1">
<logicTreeBranchSet uncertaintyType="maxMagGRRelativeNoMoBalance" branchSetID="set0" applyToSources="">
<logicTreeBranch branchID="s0b0">
<uncertaintyModel>0.25</uncertaintyModel>
<uncertaintyWeight>0.36</uncertaintyWeight>
</logicTreeBranch>
<logicTreeBranch branchID="s0b1">
<uncertaintyModel>0.0</uncertaintyModel>
<uncertaintyWeight>0.64</uncertaintyWeight>
</logicTreeBranch>
</logicTreeBranchSet>
</logicTreeBranchingLevel>
</logicTree>
</nrml>
