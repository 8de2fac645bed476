<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">
<sourceModel name="a">
<sourceGroup tectonicRegion="Active Shallow Crust">
<characteristicFaultSource id="a0" name="a0">
<YoungsCoppersmithMFD minMag="6.08" characteristicMag="6.88" bValue="0.84" binWidth="0.1" characteristicRate="0.0065"/>
<rake>30</rake>
<surface>
<planarSurface>
<topLeft lon="-71.0764" lat="-32.9914" depth="5.3"/>
<topRight lon="-71.2063" lat="-32.9602" depth="5.3"/>
<bottomLeft lon="-71.0741" lat="-32.9847" depth="14.2"/>
<bottomRight lon="-71.204" lat="-32.9535" depth="14.2"/>
</planarSurface>
</surface>
</characteristicFaultSource>
<characteristicFaultSource id="a1" name="a1">
<truncGutenbergRichterMFD aValue="5.46" bValue="1.23" minMag="6.25" maxMag="7.05"/>
<rake>15.0</rake>
<surface>
<simpleFaultGeometry>
<gml:LineString>
<gml:posList>-71.0874 -32.9094 -71.0633 -32.9739 -71.0005 -33.0409</gml:posList>
</gml:LineString>
<dip>30.0</dip>
<upperSeismoDepth>0.0</upperSeismoDepth>
<lowerSeismoDepth>3.1</lowerSeismoDepth>
</simpleFaultGeometry>
</surface>
</characteristicFaultSource>
</sourceGroup>
</sourceModel>
</nrml>
