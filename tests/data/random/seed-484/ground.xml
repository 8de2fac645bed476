<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">
<siteModel>
<site lon="50.9" lat="34.97" vs30="360" z1pt0="110.0" z2pt5="4.94" backarc="false"/>
</siteModel>
</nrml>
