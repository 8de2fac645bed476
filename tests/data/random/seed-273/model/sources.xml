<nrml xmlns="http://openquake.org/xmlns/nrml/0.4" xmlns:gml="http://www.opengis.net/gml">
<logicTree logicTreeID="tree">
<logicTreeBranchSet uncertaintyType="sourceModel" branchSetID="models">
<logicTreeBranch branchID="a">
<uncertaintyModel>a.xml</uncertaintyModel>
<uncertaintyWeight>0.42</uncertaintyWeight>
</logicTreeBranch>
<logicTreeBranch branchID="b">
<uncertaintyModel>b.xml</uncertaintyModel>
<uncertaintyWeight>0.58</uncertaintyWeight>
</logicTreeBranch>
</logicTreeBranchSet>
</logicTree>
</nrml>
