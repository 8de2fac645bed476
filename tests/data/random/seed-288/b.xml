<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">
<sourceModel name="b">
<sourceGroup tectonicRegion="subduction_intraslab">
<characteristicFaultSource id="b0" name="b0">
<arbitraryMFD>
<occurRates>0.0044 0.0027</occurRates>
<magnitudes>6.2 6.5</magnitudes>
</arbitraryMFD>
<rake>83.0</rake>
<surface>
<planarSurface>
<topLeft lon="51.1428" lat="34.9307" depth="1.4"/>
<topRight lon="51.083" lat="35.0269" depth="1.4"/>
<bottomLeft lon="51.2023" lat="34.9556" depth="7.7"/>
<bottomRight lon="51.1425" lat="35.0517" depth="7.7"/>
</planarSurface>
<planarSurface>
<topLeft lon="51.078" lat="35.0349" depth="1.4"/>
<topRight lon="51.0406" lat="35.1384" depth="1.4"/>
<bottomLeft lon="51.1421" lat="35.0504" depth="7.7"/>
<bottomRight lon="51.1047" lat="35.1539" depth="7.7"/>
</planarSurface>
</surface>
</characteristicFaultSource>
</sourceGroup>
</sourceModel>
</nrml>
