<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">
<sourceModel name="a">
<sourceGroup tectonicRegion="subduction_intraslab">
<pointSource id="a0" name="a0">
<pointGeometry>
<gml:Point>
<gml:pos>50.8972 34.9283</gml:pos>
</gml:Point>
<upperSeismoDepth>0</upperSeismoDepth>
<lowerSeismoDepth>20</lowerSeismoDepth>
</pointGeometry>
<magScaleRel>ThingbaijamReverseFault</magScaleRel>
<ruptAspectRatio>1</ruptAspectRatio>
<nodalPlaneDist>
<nodalPlane probability="0.69" strike="110.0" rake="-144.0" dip="87.0"/>
<nodalPlane probability="0.31" strike="344.0" rake="-30" dip="29.0"/>
</nodalPlaneDist>
<hypoDepthDist>
<hypoDepth probability="1.0" depth="8.0"/>
</hypoDepthDist>
<incrementalMFD minMag="6.15" binWidth="0.25">
<occurRates>0.0057 0.0025 0.0091</occurRates>
</incrementalMFD>
</pointSource>
<multiPointSource id="a1" name="a1">
<multiPointGeometry>
<gml:posList>50.867 35.065 50.8613 35.1097</gml:posList>
<upperSeismoDepth>0</upperSeismoDepth>
<lowerSeismoDepth>20</lowerSeismoDepth>
</multiPointGeometry>
<magScaleRel>PointMSR</magScaleRel>
<ruptAspectRatio>1</ruptAspectRatio>
<nodalPlaneDist>
<nodalPlane probability="0.37" strike="137.0" rake="-135" dip="83.0"/>
<nodalPlane probability="0.63" strike="213.0" rake="45" dip="57.0"/>
</nodalPlaneDist>
<hypoDepthDist>
<hypoDepth probability="0.74" depth="4.0"/>
<hypoDepth probability="0.26" depth="14.0"/>
</hypoDepthDist>
<multiMFD kind="truncGutenbergRichterMFD" size="2">
<min_mag>6.2</min_mag>
<bin_width>0.1</bin_width>
<a_val>3.16 3.05</a_val>
<b_val>1.0 0.96</b_val>
<max_mag>7.0 7.1</max_mag>
</multiMFD>
</multiPointSource>
</sourceGroup>
</sourceModel>
</nrml>
