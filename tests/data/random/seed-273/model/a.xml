<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">
<sourceModel name="a">
<sourceGroup tectonicRegion="Active Shallow Crust">
<multiPointSource id="a0" name="a0" tectonicRegion="Active Shallow Crust">
<multiPointGeometry>
<gml:posList>50.9678 34.8867 51.0016 34.8513 51.0354 34.8158 51.0692 34.7804 51.103 34.745</gml:posList>
<upperSeismoDepth>0</upperSeismoDepth>
<lowerSeismoDepth>20</lowerSeismoDepth>
</multiPointGeometry>
<magScaleRel>CEUS2011</magScaleRel>
<ruptAspectRatio>0.7</ruptAspectRatio>
<nodalPlaneDist>
<nodalPlane probability="0.51" strike="130.0" rake="-90" dip="50.0"/>
<nodalPlane probability="0.49" strike="124.0" rake="-90" dip="66.0"/>
</nodalPlaneDist>
<hypoDepthDist>
<hypoDepth probability="1.0" depth="8.0"/>
</hypoDepthDist>
<multiMFD kind="truncGutenbergRichterMFD" size="5">
<min_mag>5.1 5.2 5.1 5.2 5.1</min_mag>
<a_val>2.74 2.3 2.22 2.76 2.66</a_val>
<b_val>0.96</b_val>
<max_mag>5.7 5.8 5.7 5.8 5.7</max_mag>
</multiMFD>
</multiPointSource>
</sourceGroup>
<sourceGroup name="group-a" tectonicRegion="Active Shallow Crust" src_interdep="mutex" srcs_weights="0.26 0.74">
<characteristicFaultSource id="group-a:0" name="group-a:0">
<incrementalMFD minMag="6.3" binWidth="0.1">
<occurRates>0.0055 0.0032</occurRates>
</incrementalMFD>
<rake>-30</rake>
<surface>
<simpleFaultGeometry>
<gml:LineString>
<gml:posList>51.0599 34.8621 51.2378 34.8985</gml:posList>
</gml:LineString>
<dip>90.0</dip>
<upperSeismoDepth>5.8</upperSeismoDepth>
<lowerSeismoDepth>13.9</lowerSeismoDepth>
</simpleFaultGeometry>
</surface>
</characteristicFaultSource>
<characteristicFaultSource id="group-a:1" name="group-a:1">
<YoungsCoppersmithMFD minMag="6.0" characteristicMag="6.6" bValue="1.28" binWidth="0.2" characteristicRate="0.0059"/>
<rake>150</rake>
<surface>
<planarSurface>
<topLeft lon="51.126" lat="35.1327" depth="2.3"/>
<topRight lon="50.9783" lat="35.1114" depth="2.3"/>
<bottomLeft lon="51.1249" lat="35.1377" depth="8.7"/>
<bottomRight lon="50.9772" lat="35.1163" depth="8.7"/>
</planarSurface>
</surface>
</characteristicFaultSource>
</sourceGroup>
</sourceModel>
</nrml>
