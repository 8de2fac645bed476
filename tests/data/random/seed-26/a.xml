<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">
<sourceModel name="a" investigation_time="50">
<sourceGroup tectonicRegion="Active Shallow Crust">
<pointSource id="a0" name="a0">
<pointGeometry>
<gml:Point>
<gml:pos>50.8955 34.9466</gml:pos>
</gml:Point>
<upperSeismoDepth>30</upperSeismoDepth>
<lowerSeismoDepth>80</lowerSeismoDepth>
</pointGeometry>
<magScaleRel>WC1994</magScaleRel>
<ruptAspectRatio>0.7</ruptAspectRatio>
<nodalPlaneDist>
<nodalPlane probability="0.38" strike="172.0" rake="135" dip="41.0"/>
<nodalPlane probability="0.62" strike="88.0" rake="115.0" dip="27.0"/>
</nodalPlaneDist>
<hypoDepthDist>
<hypoDepth probability="1.0" depth="50.0"/>
</hypoDepthDist>
<taperedGutenbergRichterMFD aValue="2.49" bValue="0.73" minMag="6.15" maxMag="6.95" cornerMag="6.8"/>
</pointSource>
</sourceGroup>
<sourceGroup name="group-a" tectonicRegion="Active Shallow Crust" cluster="true" tom="PoissonTOM" occurrence_rate="0.004">
<nonParametricSeismicSource id="group-a:0" name="group-a:0">
<multiPlanesRupture probs_occur="0.68359375 0.3125 0.00390625">
<magnitude>6.24</magnitude>
<rake>90</rake>
<hypocenter lon="50.9948" lat="34.9921" depth="10.24"/>
<planarSurface>
<topLeft lon="51.0093" lat="34.91" depth="5.2"/>
<topRight lon="50.9621" lat="35.0107" depth="5.2"/>
<bottomLeft lon="51.0392" lat="34.9193" depth="12.4"/>
<bottomRight lon="50.9919" lat="35.0201" depth="12.4"/>
</planarSurface>
<planarSurface>
<topLeft lon="50.9582" lat="35.0191" depth="5.2"/>
<topRight lon="50.931" lat="35.1247" depth="5.2"/>
<bottomLeft lon="50.9894" lat="35.0245" depth="12.4"/>
<bottomRight lon="50.9623" lat="35.1301" depth="12.4"/>
</planarSurface>
</multiPlanesRupture>
</nonParametricSeismicSource>
<nonParametricSeismicSource id="group-a:1" name="group-a:1">
<multiPlanesRupture probs_occur="0.857421875 0.140625 0.001953125">
<magnitude>6.4</magnitude>
<rake>-122.0</rake>
<hypocenter lon="51.0711" lat="34.9405" depth="6.22"/>
<planarSurface>
<topLeft lon="50.9756" lat="34.9744" depth="3.0"/>
<topRight lon="51.1068" lat="34.965" depth="3.0"/>
<bottomLeft lon="50.9715" lat="34.936" depth="7.6"/>
<bottomRight lon="51.1027" lat="34.9266" depth="7.6"/>
</planarSurface>
<planarSurface>
<topLeft lon="51.1178" lat="34.9642" depth="3.0"/>
<topRight lon="51.2352" lat="34.9153" depth="3.0"/>
<bottomLeft lon="51.0964" lat="34.9299" depth="7.6"/>
<bottomRight lon="51.2138" lat="34.8809" depth="7.6"/>
</planarSurface>
</multiPlanesRupture>
<multiPlanesRupture probs_occur="0.69921875 0.296875 0.00390625">
<magnitude>6.08</magnitude>
<rake>15.0</rake>
<hypocenter lon="51.0401" lat="35.1349" depth="6.51"/>
<planarSurface>
<topLeft lon="51.0901" lat="35.1629" depth="1.4"/>
<topRight lon="50.945" lat="35.0667" depth="1.4"/>
<bottomLeft lon="51.0857" lat="35.1674" depth="8.7"/>
<bottomRight lon="50.9406" lat="35.0712" depth="8.7"/>
</planarSurface>
</multiPlanesRupture>
</nonParametricSeismicSource>
</sourceGroup>
</sourceModel>
</nrml>
