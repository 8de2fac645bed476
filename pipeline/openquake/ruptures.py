"""NRML's files of one rupture, which scenario jobs use."""

from pathlib import Path

from hazardcube.pipeline.files.xml import child, number, read_xml
from hazardcube.pipeline.model.sources.kinds import FaultSource, SurfaceSource
from hazardcube.pipeline.model.sources.mfd import Incremental
from hazardcube.pipeline.openquake.sources import fault_of
from hazardcube.pipeline.problems import InputError, listed

_GEOMETRIES = {
    "simpleFaultRupture": "simpleFaultGeometry",
    "complexFaultRupture": "complexFaultGeometry",
    "singlePlaneRupture": "planarSurface",
    "multiPlanesRupture": "planarSurface",
}
_FACTS = ("magnitude", "rake", "hypocenter")


def read_nrml_rupture(
    path: Path, region: str
) -> tuple[FaultSource | SurfaceSource, tuple[float, float, float]]:
    """A fault that breaks whole, and the hypocentre's longitude, latitude and depth."""
    ruptures = list(read_xml(path))
    try:
        if len(ruptures) != 1 or ruptures[0].tag not in _GEOMETRIES:
            found = listed(f"<{each.tag}>" for each in ruptures) or "nothing"
            raise InputError(f"it holds {found}. Give a file with one of: {listed(_GEOMETRIES)}.")
        rupture = ruptures[0]
        parts = [part for part in rupture if part.tag not in _FACTS]
        for tag in {part.tag for part in parts} - {_GEOMETRIES[rupture.tag]}:
            raise InputError(f"<{tag}> is not supported in a {rupture.tag}.")
        if not parts or rupture.tag != "multiPlanesRupture":
            child(rupture, _GEOMETRIES[rupture.tag])
        lon, lat, depth = (number(child(rupture, "hypocenter"), k) for k in ("lon", "lat", "depth"))
        if not (abs(lon) <= 360.0 and abs(lat) <= 90.0 and 0.0 <= depth <= 1000.0):
            raise InputError("<hypocenter> needs a longitude, a latitude and a depth in km.")
        common = {
            "id": path.stem,
            "region": region,
            "mfds": (Incremental((number(rupture, "magnitude"),), (1.0,)),),
            "rake": number(rupture, "rake"),
            "floating": False,
        }
        return fault_of(parts, common), (lon, lat, depth)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
