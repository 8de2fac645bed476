<?xml version="1.0" encoding="utf-8"?>
<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">
<complexFaultRupture>
<magnitude>8.5</magnitude><rake>90</rake>
<hypocenter lon="50.6" lat="35.0" depth="24"/>
<complexFaultGeometry>
<faultTopEdge><gml:LineString><gml:posList>52.0 34.6 7 50.6 34.4 6 49.2 34.6 8</gml:posList></gml:LineString></faultTopEdge>
<intermediateEdge><gml:LineString><gml:posList>52.0 35.1 22 50.6 34.95 21 49.2 35.1 24</gml:posList></gml:LineString></intermediateEdge>
<faultBottomEdge><gml:LineString><gml:posList>52.0 35.5 48 50.6 35.4 45 49.2 35.5 50</gml:posList></gml:LineString></faultBottomEdge>
</complexFaultGeometry>
</complexFaultRupture>
</nrml>
