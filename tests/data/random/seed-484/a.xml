<nrml xmlns="http://openquake.org/xmlns/nrml/0.4" xmlns:gml="http://www.opengis.net/gml">
<sourceModel name="a">
<multiPointSource id="a0" name="a0" tectonicRegion="Active Shallow Crust">
<multiPointGeometry>
<gml:posList>50.9001 35.1225 50.9396 35.1537</gml:posList>
<upperSeismoDepth>30</upperSeismoDepth>
<lowerSeismoDepth>80</lowerSeismoDepth>
</multiPointGeometry>
<magScaleRel>
  AllenHayesIntraslab
</magScaleRel>
<ruptAspectRatio>2</ruptAspectRatio>
<nodalPlaneDist>
<nodalPlane probability="0.4" strike="252.0" rake="-90" dip="45.0"/>
<nodalPlane probability="0.6" strike="154.0" rake="90" dip="34.0"/>
</nodalPlaneDist>
<hypoDepthDist>
<hypoDepth probability="0.28" depth="32.5"/>
<hypoDepth probability="0.34" depth="55.0"/>
<hypoDepth probability="0.38" depth="77.5"/>
</hypoDepthDist>
<multiMFD kind="truncGutenbergRichterMFD" size="2">
<min_mag>5.3</min_mag>
<a_val>2.4 2.1</a_val>
<b_val>0.98</b_val>
<max_mag>5.9 6.0</max_mag>
</multiMFD>
</multiPointSource>
<multiPointSource id="a1" name="a1" tectonicRegion="Active Shallow Crust">
<multiPointGeometry>
<gml:posList>51.0141 34.9428 51.0273 34.9864</gml:posList>
<upperSeismoDepth>3</upperSeismoDepth>
<lowerSeismoDepth>12</lowerSeismoDepth>
</multiPointGeometry>
<magScaleRel>
  PointMSR
</magScaleRel>
<ruptAspectRatio>1.5</ruptAspectRatio>
<nodalPlaneDist>
<nodalPlane probability="0.23" strike="337.0" rake="-150" dip="79.0"/>
<nodalPlane probability="0.77" strike="178.0" rake="-160.0" dip="65.0"/>
</nodalPlaneDist>
<hypoDepthDist>
<hypoDepth probability="0.41" depth="3.0"/>
<hypoDepth probability="0.59" depth="12.0"/>
</hypoDepthDist>
<multiMFD kind="incrementalMFD" size="2">
<min_mag>6.9 7.0</min_mag>
<bin_width>0.25</bin_width>
<occurRates>0.0047 0.0094 0.0042</occurRates>
<lengths>1 2</lengths>
</multiMFD>
</multiPointSource>
<multiPointSource id="a2" name="a2" tectonicRegion="Active Shallow Crust">
<multiPointGeometry>
<gml:posList>51.1573 35.0804 51.1395 35.1229</gml:posList>
<upperSeismoDepth>0</upperSeismoDepth>
<lowerSeismoDepth>20</lowerSeismoDepth>
</multiPointGeometry>
<magScaleRel>
  PointMSR
</magScaleRel>
<ruptAspectRatio>1</ruptAspectRatio>
<nodalPlaneDist>
<nodalPlane probability="0.39" strike="128.0" rake="-45" dip="39.0"/>
<nodalPlane probability="0.61" strike="236.0" rake="-109.0" dip="57.0"/>
</nodalPlaneDist>
<hypoDepthDist>
<hypoDepth probability="1.0" depth="8.0"/>
</hypoDepthDist>
<multiMFD kind="arbitraryMFD" size="2">
<occurRates>0.0058 0.0014 0.0098</occurRates>
<lengths>1 2</lengths>
<magnitudes>6.103 6.43 6.103</magnitudes>
</multiMFD>
</multiPointSource>
</sourceModel>
</nrml>
