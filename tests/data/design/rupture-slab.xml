<?xml version="1.0" encoding="utf-8"?>
<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">
<singlePlaneRupture>
<magnitude>7.3</magnitude><rake>-90</rake>
<hypocenter lon="50.5" lat="35.42" depth="85"/>
<planarSurface>
<topLeft lon="50.25" lat="35.5" depth="70"/>
<topRight lon="50.75" lat="35.5" depth="70"/>
<bottomLeft lon="50.25" lat="35.35" depth="98"/>
<bottomRight lon="50.75" lat="35.35" depth="98"/>
</planarSurface>
</singlePlaneRupture>
</nrml>
