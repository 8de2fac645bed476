<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">
<sourceModel name="a" investigation_time="1">
<sourceGroup tectonicRegion="Active Shallow Crust">
<multiFaultSource id="a0" name="a0">
<multiPlanesRupture probs_occur="0.697265625 0.296875 0.005859375">
<magnitude>6.25</magnitude>
<rake>180</rake>
<sectionIndexes indexes="0"/>
</multiPlanesRupture>
<multiPlanesRupture probs_occur="0.9375 0.046875 0.015625">
<magnitude>6.77</magnitude>
<rake>-44.0</rake>
<sectionIndexes indexes="0,1"/>
</multiPlanesRupture>
</multiFaultSource>
</sourceGroup>
</sourceModel>
</nrml>
