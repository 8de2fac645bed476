<nrml xmlns="http://openquake.org/xmlns/nrml/0.4" xmlns:gml="http://www.opengis.net/gml">
<logicTree logicTreeID="tree">
<logicTreeBranchSet uncertaintyType="sourceModel" branchSetID="models">
<logicTreeBranch branchID="a">
<uncertaintyModel>a.xml</uncertaintyModel>
<uncertaintyWeight>0.5</uncertaintyWeight>
</logicTreeBranch>
<logicTreeBranch branchID="b">
<uncertaintyModel>b.xml</uncertaintyModel>
<uncertaintyWeight>0.5</uncertaintyWeight>
</logicTreeBranch>
</logicTreeBranchSet>
<logicTreeBranchSet uncertaintyType="incrementalMFDAbsolute" branchSetID="set0" applyToSources="a0" applyToBranches="a">
<logicTreeBranch branchID="s0b0">
<uncertaintyModel>
<incrementalMFD minMag="5.8" binWidth="0.25">
<occurRates>0.007</occurRates>
</incrementalMFD>
</uncertaintyModel>
<uncertaintyWeight>0.31</uncertaintyWeight>
</logicTreeBranch>
<logicTreeBranch branchID="s0b1">
<uncertaintyModel>
<incrementalMFD minMag="6.05" binWidth="0.25">
<occurRates>0.0079</occurRates>
</incrementalMFD>
</uncertaintyModel>
<uncertaintyWeight>0.51</uncertaintyWeight>
</logicTreeBranch>
<logicTreeBranch branchID="s0b2">
<uncertaintyModel>
<incrementalMFD minMag="5.8" binWidth="0.5">
<occurRates>0.0075</occurRates>
</incrementalMFD>
</uncertaintyModel>
<uncertaintyWeight>0.18</uncertaintyWeight>
</logicTreeBranch>
</logicTreeBranchSet>
</logicTree>
</nrml>
