<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">
<sourceModel name="a">
<sourceGroup tectonicRegion="Active Shallow Crust">
<pointSource id="a0:1" name="a0:1" tectonicRegion="Active Shallow Crust">
<pointGeometry>
<gml:Point>
<gml:pos>51.1556 34.9317</gml:pos>
</gml:Point>
<upperSeismoDepth>0</upperSeismoDepth>
<lowerSeismoDepth>20</lowerSeismoDepth>
</pointGeometry>
<magScaleRel>
  PointMSR
</magScaleRel>
<ruptAspectRatio>0.7</ruptAspectRatio>
<nodalPlaneDist>
<nodalPlane probability="0.5" strike="358.0" rake="30" dip="82.0"/>
<nodalPlane probability="0.5" strike="357.0" rake="-150" dip="24.0"/>
</nodalPlaneDist>
<hypoDepthDist>
<hypoDepth probability="0.55" depth="6.0"/>
<hypoDepth probability="0.45" depth="6.0"/>
</hypoDepthDist>
<truncGutenbergRichterMFD aValue="2.82" bValue="0.76" minMag="6.95" maxMag="7.55"/>
</pointSource>
</sourceGroup>
<sourceGroup name="group-b" tectonicRegion="Active Shallow Crust" src_interdep="mutex" grp_probability="0.6" srcs_weights="0.4 0.6">
<characteristicFaultSource id="group-b:0" name="group-b:0">
<alternativeCharacteristicMFD minMag="6.03" maxMag="7.03" bGR="1.0" bAC="0.4" deltaMagAC="0.5" refMagGR="6.03" rateRefGR="0.01" refMagAC="6.63" rateRefAC="0.002"/>
<rake>0</rake>
<surface>
<planarSurface>
<topLeft lon="50.892" lat="34.8099" depth="0.0"/>
<topRight lon="50.9455" lat="34.9084" depth="0.0"/>
<bottomLeft lon="50.951" lat="34.7883" depth="5.3"/>
<bottomRight lon="51.0046" lat="34.8869" depth="5.3"/>
</planarSurface>
<planarSurface>
<topLeft lon="50.95" lat="34.9167" depth="0.0"/>
<topRight lon="51.0493" lat="34.9876" depth="0.0"/>
<bottomLeft lon="50.9925" lat="34.8768" depth="5.3"/>
<bottomRight lon="51.0918" lat="34.9477" depth="5.3"/>
</planarSurface>
</surface>
</characteristicFaultSource>
<characteristicFaultSource id="group-b:1" name="group-b:1">
<truncGutenbergRichterMFD aValue="4.56" bValue="1.13" minMag="6.15" maxMag="6.65"/>
<rake>-135</rake>
<surface>
<planarSurface>
<topLeft lon="50.8539" lat="35.0785" depth="2.1"/>
<topRight lon="50.9368" lat="34.9946" depth="2.1"/>
<bottomLeft lon="50.8539" lat="35.0785" depth="10.8"/>
<bottomRight lon="50.9368" lat="34.9946" depth="10.8"/>
</planarSurface>
<planarSurface>
<topLeft lon="50.9437" lat="34.9876" depth="2.1"/>
<topRight lon="50.9916" lat="34.8871" depth="2.1"/>
<bottomLeft lon="50.9437" lat="34.9876" depth="10.8"/>
<bottomRight lon="50.9916" lat="34.8871" depth="10.8"/>
</planarSurface>
</surface>
</characteristicFaultSource>
</sourceGroup>
</sourceModel>
</nrml>
