<nrml xmlns="http://openquake.org/xmlns/nrml/0.4" xmlns:gml="http://www.opengis.net/gml">
<sourceModel name="a">
<pointSource id="a0" name="a0" tectonicRegion="Zone-2 (deep)">
<pointGeometry>
<gml:Point>
<gml:pos>-70.989 -33.0563</gml:pos>
</gml:Point>
<upperSeismoDepth>0</upperSeismoDepth>
<lowerSeismoDepth>20</lowerSeismoDepth>
</pointGeometry>
<magScaleRel>WC1994</magScaleRel>
<ruptAspectRatio>1</ruptAspectRatio>
<nodalPlaneDist>
<nodalPlane probability="1.0" strike="181.0" rake="-30" dip="88.0"/>
</nodalPlaneDist>
<hypoDepthDist>
<hypoDepth probability="0.66" depth="4.0"/>
<hypoDepth probability="0.34" depth="14.0"/>
</hypoDepthDist>
<incrementalMFD minMag="6.11" binWidth="0.1">
<occurRates>0.0011 0.0015</occurRates>
</incrementalMFD>
</pointSource>
</sourceModel>
</nrml>
