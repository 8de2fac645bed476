<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">
<sourceModel name="a">
<sourceGroup tectonicRegion="Active Shallow Crust">
<pointSource id="a0" name="a0">
<pointGeometry>
<gml:Point>
<gml:pos>51.0018 35.1326</gml:pos>
</gml:Point>
<upperSeismoDepth>0</upperSeismoDepth>
<lowerSeismoDepth>20</lowerSeismoDepth>
</pointGeometry>
<magScaleRel>WC1994</magScaleRel>
<ruptAspectRatio>1.5</ruptAspectRatio>
<nodalPlaneDist>
<nodalPlane probability="1.0" strike="209.0" rake="0" dip="90"/>
</nodalPlaneDist>
<hypoDepthDist>
<hypoDepth probability="1.0" depth="8.0"/>
</hypoDepthDist>
<truncGutenbergRichterMFD aValue="3.13" bValue="0.92" minMag="5.3" maxMag="6.0"/>
</pointSource>
</sourceGroup>
</sourceModel>
</nrml>
