<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">
<logicTree logicTreeID="tree">
<logicTreeBranchingLevel branchingLevelID="level0">
<logicTreeBranchSet uncertaintyType="gmpeModel" branchSetID="r0" applyToTectonicRegionType="subduction_intraslab">
<logicTreeBranch branchID="r0m0">
<uncertaintyModel>ChiouYoungs2014</uncertaintyModel>
<uncertaintyWeight>0.22</uncertaintyWeight>
</logicTreeBranch>
<logicTreeBranch branchID="r0m1">
<uncertaintyModel>ZhaoEtAl2006SInter</uncertaintyModel>
<uncertaintyWeight>0.78</uncertaintyWeight>
</logicTreeBranch>
</logicTreeBranchSet>
</logicTreeBranchingLevel>
<logicTreeBranchingLevel branchingLevelID="level1">
<logicTreeBranchSet uncertaintyType="gmpeModel" branchSetID="r1" applyToTectonicRegionType="Zone-2 (deep)">
<logicTreeBranch branchID="r1m0">
<uncertaintyModel>[LinLee2008SSlab]</uncertaintyModel>
<uncertaintyWeight>0.37</uncertaintyWeight>
</logicTreeBranch>
<logicTreeBranch branchID="r1m1">
<uncertaintyModel>AkkarEtAlRjb2014</uncertaintyModel>
<uncertaintyWeight>0.63</uncertaintyWeight>
</logicTreeBranch>
</logicTreeBranchSet>
</logicTreeBranchingLevel>
</logicTree>
</nrml>
