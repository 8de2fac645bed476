<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">
<sourceModel name="a">
<sourceGroup tectonicRegion="Stable Continental Crust">
<pointSource id="a0" name="a0">
<pointGeometry>
<gml:Point>
<gml:pos>-70.946 -33.1197</gml:pos>
</gml:Point>
<upperSeismoDepth>3</upperSeismoDepth>
<lowerSeismoDepth>12</lowerSeismoDepth>
</pointGeometry>
<magScaleRel>WC1994</magScaleRel>
<ruptAspectRatio>2</ruptAspectRatio>
<nodalPlaneDist>
<nodalPlane probability="0.49" strike="133.0" rake="30" dip="55.0"/>
<nodalPlane probability="0.51" strike="356.0" rake="-150" dip="90"/>
</nodalPlaneDist>
<hypoDepthDist>
<hypoDepth probability="0.5" depth="4.8"/>
<hypoDepth probability="0.5" depth="9.3"/>
</hypoDepthDist>
<incrementalMFD minMag="5.3" binWidth="0.1">
<occurRates>0.0095 0.002 0.006</occurRates>
</incrementalMFD>
</pointSource>
<characteristicFaultSource id="a1" name="a1">
<truncGutenbergRichterMFD aValue="3.84" bValue="0.95" minMag="6.15" maxMag="6.65"/>
<rake>30</rake>
<surface>
<planarSurface>
<topLeft lon="-70.823" lat="-32.9426" depth="0.0"/>
<topRight lon="-70.8814" lat="-33.0388" depth="0.0"/>
<bottomLeft lon="-70.8871" lat="-32.9152" depth="4.7"/>
<bottomRight lon="-70.9455" lat="-33.0114" depth="4.7"/>
</planarSurface>
<planarSurface>
<topLeft lon="-70.8863" lat="-33.0468" depth="0.0"/>
<topRight lon="-70.9811" lat="-33.1197" depth="0.0"/>
<bottomLeft lon="-70.9349" lat="-33.0023" depth="4.7"/>
<bottomRight lon="-71.0298" lat="-33.0752" depth="4.7"/>
</planarSurface>
</surface>
</characteristicFaultSource>
</sourceGroup>
</sourceModel>
</nrml>
