<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">
<sourceModel name="c">
<sourceGroup tectonicRegion="Active Shallow Crust">
<pointSource id="c0:1" name="c0:1">
<pointGeometry>
<gml:Point>
<gml:pos>-150.2947 66.0319</gml:pos>
</gml:Point>
<upperSeismoDepth>0</upperSeismoDepth>
<lowerSeismoDepth>20</lowerSeismoDepth>
</pointGeometry>
<magScaleRel>WC1994</magScaleRel>
<ruptAspectRatio>1</ruptAspectRatio>
<nodalPlaneDist>
<nodalPlane probability="0.28" strike="216.0" rake="45" dip="49.0"/>
<nodalPlane probability="0.72" strike="71.0" rake="0" dip="55.0"/>
</nodalPlaneDist>
<hypoDepthDist>
<hypoDepth probability="0.32" depth="4.0"/>
<hypoDepth probability="0.68" depth="14.0"/>
</hypoDepthDist>
<truncGutenbergRichterMFD aValue="3.7" bValue="0.9" minMag="6.15" maxMag="6.66"/>
</pointSource>
</sourceGroup>
</sourceModel>
</nrml>
