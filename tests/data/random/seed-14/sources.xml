<nrml xmlns="http://openquake.org/xmlns/nrml/0.4" xmlns:gml="http://www.opengis.net/gml">
<logicTree logicTreeID="tree">
<logicTreeBranchSet uncertaintyType="sourceModel" branchSetID="models">
<logicTreeBranch branchID="a">
<uncertaintyModel>a.xml</uncertaintyModel>
<uncertaintyWeight>1.0</uncertaintyWeight>
</logicTreeBranch>
</logicTreeBranchSet>
<logicTreeBranchSet uncertaintyType="maxMagGRRelativeNoMoBalance" branchSetID="set0" applyToSources="a1">
<logicTreeBranch branchID="s0b0">
<uncertaintyModel>0.25</uncertaintyModel>
<uncertaintyWeight>1.0</uncertaintyWeight>
</logicTreeBranch>
</logicTreeBranchSet>
<logicTreeBranchSet uncertaintyType="bGRRelative" branchSetID="set1" applyToSources="a1">
<logicTreeBranch branchID="s1b0">
<uncertaintyModel>0.1</uncertaintyModel>
<uncertaintyWeight>1.0</uncertaintyWeight>
</logicTreeBranch>
</logicTreeBranchSet>
</logicTree>
</nrml>
