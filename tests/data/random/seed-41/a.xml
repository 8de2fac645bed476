<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">
<sourceModel name="a">
<sourceGroup tectonicRegion="Active Shallow Crust">
<multiPointSource id="a-0" name="a-0" tectonicRegion="Active Shallow Crust">
<multiPointGeometry>
<gml:posList>-70.9455 -32.8765 -70.9133 -32.9124</gml:posList>
<upperSeismoDepth>0</upperSeismoDepth>
<lowerSeismoDepth>20</lowerSeismoDepth>
</multiPointGeometry>
<magScaleRel>ThingbaijamNormalFault</magScaleRel>
<ruptAspectRatio>0.7</ruptAspectRatio>
<nodalPlaneDist>
<nodalPlane probability="0.51" strike="71.0" rake="92.0" dip="87.0"/>
<nodalPlane probability="0.49" strike="341.0" rake="159.0" dip="52.0"/>
</nodalPlaneDist>
<hypoDepthDist>
<hypoDepth probability="0.53" depth="4.0"/>
<hypoDepth probability="0.47" depth="14.0"/>
</hypoDepthDist>
<multiMFD kind="arbitraryMFD" size="2">
<occurRates>0.0033 0.0035 0.0058</occurRates>
<lengths>1 2</lengths>
<magnitudes>5.22 5.22 5.42</magnitudes>
</multiMFD>
</multiPointSource>
</sourceGroup>
</sourceModel>
</nrml>
