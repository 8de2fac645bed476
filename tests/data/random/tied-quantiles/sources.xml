<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">
<logicTree logicTreeID="tree">
<logicTreeBranchSet uncertaintyType="sourceModel" branchSetID="models">
<logicTreeBranch branchID="a">
<uncertaintyModel>a.xml</uncertaintyModel>
<uncertaintyWeight>1.0</uncertaintyWeight>
</logicTreeBranch>
</logicTreeBranchSet>
<logicTreeBranchSet uncertaintyType="setAspectRatioAbsolute" branchSetID="set0" applyToSources="a0">
<logicTreeBranch branchID="s0b0">
<uncertaintyModel>1.0</uncertaintyModel>
<uncertaintyWeight>0.75</uncertaintyWeight>
</logicTreeBranch>
<logicTreeBranch branchID="s0b1">
<uncertaintyModel>2.5</uncertaintyModel>
<uncertaintyWeight>0.25</uncertaintyWeight>
</logicTreeBranch>
</logicTreeBranchSet>
</logicTree>
</nrml>
