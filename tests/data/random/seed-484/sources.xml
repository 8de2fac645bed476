<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">
<logicTree logicTreeID="tree">
<logicTreeBranchSet uncertaintyType="sourceModel" branchSetID="models">
<logicTreeBranch branchID="a">
<uncertaintyModel>a.xml</uncertaintyModel>
<uncertaintyWeight>0.44</uncertaintyWeight>
</logicTreeBranch>
<logicTreeBranch branchID="b">
<uncertaintyModel>b.xml</uncertaintyModel>
<uncertaintyWeight>0.56</uncertaintyWeight>
</logicTreeBranch>
</logicTreeBranchSet>
</logicTree>
</nrml>
