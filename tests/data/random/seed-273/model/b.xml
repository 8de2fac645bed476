<nrml xmlns="http://openquake.org/xmlns/nrml/0.4" xmlns:gml="http://www.opengis.net/gml">
<sourceModel name="a">
<multiPointSource id="a_00" name="a_00" tectonicRegion="Active Shallow Crust">
<multiPointGeometry>
<gml:posList>50.8896 35.0977 50.9423 35.1101</gml:posList>
<upperSeismoDepth>0</upperSeismoDepth>
<lowerSeismoDepth>20</lowerSeismoDepth>
</multiPointGeometry>
<magScaleRel>StrasserInterface</magScaleRel>
<ruptAspectRatio>1.5</ruptAspectRatio>
<nodalPlaneDist>
<nodalPlane probability="1.0" strike="14.0" rake="135" dip="76.0"/>
</nodalPlaneDist>
<hypoDepthDist>
<hypoDepth probability="1.0" depth="8.0"/>
</hypoDepthDist>
<multiMFD kind="truncGutenbergRichterMFD" size="2">
<min_mag>5.3</min_mag>
<bin_width>0.1</bin_width>
<a_val>2.08 2.99</a_val>
<b_val>0.97</b_val>
<max_mag>5.8 5.9</max_mag>
</multiMFD>
</multiPointSource>
<pointSource id="a_01" name="a_01" tectonicRegion="Active Shallow Crust">
<pointGeometry>
<gml:Point>
<gml:pos>50.8909 34.998</gml:pos>
</gml:Point>
<upperSeismoDepth>0</upperSeismoDepth>
<lowerSeismoDepth>20</lowerSeismoDepth>
</pointGeometry>
<magScaleRel>AllenHayesInterfaceLinear</magScaleRel>
<ruptAspectRatio>1</ruptAspectRatio>
<nodalPlaneDist>
<nodalPlane probability="1.0" strike="219.0" rake="-81.0" dip="56.0"/>
</nodalPlaneDist>
<hypoDepthDist>
<hypoDepth probability="0.13" depth="1.0"/>
<hypoDepth probability="0.43" depth="10.0"/>
<hypoDepth probability="0.44" depth="19.0"/>
</hypoDepthDist>
<alternativeCharacteristicMFD minMag="6.19" maxMag="7.19" bGR="1.0" bAC="0.4" deltaMagAC="0.5" refMagGR="6.19" rateRefGR="0.01" refMagAC="6.79" rateRefAC="0.002"/>
</pointSource>
<pointSource id="a_02" name="a_02" tectonicRegion="Active Shallow Crust">
<pointGeometry>
<gml:Point>
<gml:pos>51.0939 34.9572</gml:pos>
</gml:Point>
<upperSeismoDepth>30</upperSeismoDepth>
<lowerSeismoDepth>80</lowerSeismoDepth>
</pointGeometry>
<magScaleRel>
  ThingbaijamInterface
</magScaleRel>
<ruptAspectRatio>1</ruptAspectRatio>
<nodalPlaneDist>
<nodalPlane probability="1.0" strike="297.0" rake="0" dip="81.0"/>
</nodalPlaneDist>
<hypoDepthDist>
<hypoDepth probability="1.0" depth="50.0"/>
</hypoDepthDist>
<taperedGutenbergRichterMFD aValue="5.91" bValue="1.13" minMag="7.0" maxMag="7.6" cornerMag="7.45"/>
</pointSource>
</sourceModel>
</nrml>
