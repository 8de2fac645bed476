<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">
<geometryModel name="sections">
<section id="0">
<kiteSurface>
<profile>
<gml:LineString>
<gml:posList>-150.1224 66.2556 4.4 -150.26 66.2749 8.2</gml:posList>
</gml:LineString>
</profile>
<profile>
<gml:LineString>
<gml:posList>-150.2254 66.134 4.4 -150.363 66.1533 8.2</gml:posList>
</gml:LineString>
</profile>
</kiteSurface>
</section>
<section id="1">
<kiteSurface>
<profile>
<gml:LineString>
<gml:posList>-150.2664 66.0856 4.4 -150.404 66.1048 8.2</gml:posList>
</gml:LineString>
</profile>
<profile>
<gml:LineString>
<gml:posList>-150.3693 65.964 4.4 -150.5069 65.9832 8.2</gml:posList>
</gml:LineString>
</profile>
</kiteSurface>
</section>
</geometryModel>
</nrml>
