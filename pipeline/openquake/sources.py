"""Source models in OpenQuake's NRML 0.4 and 0.5."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.pipeline.files import limits
from hazardcube.pipeline.files.xml import child, number, numbers, only_attributes, read_xml
from hazardcube.pipeline.model.regions import region_key
from hazardcube.pipeline.model.sources.area import Area
from hazardcube.pipeline.model.sources.kinds import (
    AreaSource,
    FaultSource,
    KiteSource,
    PointSources,
    Source,
    SurfaceSource,
    points_with,
)
from hazardcube.pipeline.model.sources.kite import KiteSurface
from hazardcube.pipeline.model.sources.scaling import Line
from hazardcube.pipeline.openquake.distributions import MFDS, read_mfd, read_multi_mfd, with_slip
from hazardcube.pipeline.openquake.groups import OCCURRENCE_ATTRIBUTES, Membership, read_group
from hazardcube.pipeline.openquake.rupture_sets import LISTED_SOURCES, Context, read_rupture_set
from hazardcube.pipeline.openquake.rupturing import (
    HYPOCENTRES,
    SIZING,
    read_hypocentres,
    read_sizing,
    read_style,
)
from hazardcube.pipeline.openquake.surfaces import read_kite, read_surface
from hazardcube.pipeline.problems import InputError, Problems, listed

_STYLE = {*SIZING, "nodalPlaneDist", "hypoDepthDist"}
_CHILDREN = {
    "pointSource": {"pointGeometry", *_STYLE, *MFDS},
    "areaSource": {"areaGeometry", *_STYLE, *MFDS},
    "multiPointSource": {"multiPointGeometry", "multiMFD", *_STYLE},
    "simpleFaultSource": {"simpleFaultGeometry", *HYPOCENTRES, *SIZING, "rake", *MFDS},
    "complexFaultSource": {
        "complexFaultGeometry",
        *SIZING,
        "rake",
        *MFDS,
    },
    "kiteFaultSource": {
        "kiteSurface",
        "simpleFaultGeometry",
        "magScaleRel",
        "ruptAspectRatio",
        "rake",
        *MFDS,
    },
    **LISTED_SOURCES,
    "characteristicFaultSource": {"surface", "rake", *MFDS},
}


def _places(geometry: Element, tag: str = "posList") -> tuple[Array, Array]:
    values = np.array(numbers(child(geometry, f".//{tag}").text, f"<{tag}>"))
    if len(values) % 2 or abs(values[1::2]).max() > 90.0 or abs(values).max() > 360.0:
        raise InputError(f"<{tag}> must hold pairs of longitude and latitude.")
    return values[::2], values[1::2]


def read_area(geometry: Element) -> Area:
    if geometry.find(".//interior") is not None:
        raise InputError("<gml:interior> is not supported in NRML. Use a GIS file for holes.")
    return Area.from_great_circles(*_places(geometry))


def _layer(geometry: Element) -> dict[str, Any]:
    top_km = number(geometry, "upperSeismoDepth")
    return {
        "top_km": 0.0 if -9.0 <= top_km < 0.0 else top_km,  # mountains: our ground is level
        "bottom_km": number(geometry, "lowerSeismoDepth"),
    }


def _kite(source: Element, common: dict[str, Any]) -> KiteSource:
    parts = [part for part in source if part.tag in ("kiteSurface", "simpleFaultGeometry")]
    if len(parts) != 1:
        raise InputError("it needs one <kiteSurface>, or one <simpleFaultGeometry>.")
    fault = fault_of(parts, common)
    surface = KiteSurface(fault.profiles) if isinstance(fault, FaultSource) else read_kite(parts[0])
    return KiteSource(**common, surface=surface)


def _fault(source: Element, common: dict[str, Any]) -> FaultSource | SurfaceSource:
    if source.tag == "kiteFaultSource":
        return _kite(source, common)
    if source.tag == "characteristicFaultSource":
        parts = list(child(source, "surface"))
    else:
        parts = [child(source, source.tag.replace("Source", "Geometry"))]
    return fault_of(parts, common)


def fault_of(parts: list[Element], common: dict[str, Any]) -> FaultSource | SurfaceSource:
    if [part.tag for part in parts] != ["simpleFaultGeometry"]:
        return SurfaceSource(**common, surface=read_surface(parts))
    lon, lat = _places(parts[0])
    limits.enforce(len(lon), limits.VERTICES, "vertices", "Simplify the trace.")
    return FaultSource(**common, **_layer(parts[0]), lon=lon, lat=lat, dip=number(parts[0], "dip"))


def _identity(source: Element, region: str | None) -> dict[str, Any]:
    if source.tag not in _CHILDREN:
        raise InputError(f"the source type {source.tag} is not supported.")
    for element in source:
        if element.tag not in _CHILDREN[source.tag]:
            raise InputError(f"<{element.tag}> is not supported in a {source.tag}.")
    only_attributes(source, "id", "name", "tectonicRegion", *OCCURRENCE_ATTRIBUTES)
    stated = source.get("tectonicRegion")
    if stated and region and region_key(stated) != region_key(region):
        raise InputError(f"its tectonicRegion is '{stated}', and its group's '{region}'. Keep one.")
    region = stated or region
    if not region:
        raise InputError("it has no tectonicRegion.")
    return {"id": source.get("id", ""), "region": region_key(region)}


def _source(
    source: Element, identity: dict[str, Any], bin_width: float, own: Mapping[str, Line]
) -> Source:
    if source.tag.endswith("FaultSource"):
        rupturing = {"mfds": (read_mfd(source, bin_width),), "rake": number(source, "rake")}
        return _fault(
            source, identity | rupturing | read_sizing(source, own) | read_hypocentres(source)
        )
    geometry = child(source, source.tag.replace("Source", "Geometry"))
    identity["style"] = read_style(source, **_layer(geometry), **read_sizing(source, own))
    if source.tag == "areaSource":
        return AreaSource(**identity, mfds=(read_mfd(source, bin_width),), area=read_area(geometry))
    lon, lat = _places(geometry, "pos" if source.tag == "pointSource" else "posList")
    if source.tag == "pointSource":
        if len(lon) > 1:
            raise InputError("<pos> must hold one longitude and one latitude.")
        rates = points_with([read_mfd(source, bin_width)], np.ones(1))
    else:
        rates = read_multi_mfd(child(source, "multiMFD"), len(lon), bin_width)
    return PointSources(**identity, **rates, lon=lon, lat=lat)


def _members(
    model: Element, path: Path, problems: Problems
) -> Iterator[tuple[Element, Membership]]:
    for element in model:
        if element.tag != "sourceGroup":
            yield element, Membership()
            continue
        memberships = [Membership(element.get("tectonicRegion"))] * len(element)
        with problems.noted(f"{path}, sourceGroup '{element.get('name', '')}'"):
            memberships = read_group(element)
        yield from zip(element, memberships)


def read_nrml_sources(
    path: Path,
    bin_width: float,
    scalings: Mapping[str, Line],
    context: Context | None = None,
    as_poisson: bool = False,
) -> list[Source]:
    """`scalings` are the job's own relations, by the names that the file gives them."""
    root, context = read_xml(path), context or Context(1.0, [path])
    if (model := root.find("sourceModel")) is None:
        if root.find("geometryModel") is not None:
            return []  # its sections are read when a source names them
        raise InputError(f"{path}: this is not an NRML source model: it has no <sourceModel>.")
    if len(root.findall("sourceModel")) > 1:
        raise InputError(
            f"{path}: it has more than one <sourceModel>. Give each a file of its own."
        )
    sources, problems = [], Problems()
    faulty: dict[str, list[str]] = defaultdict(list)
    for element, membership in _members(model, path, problems):
        try:
            identity = _identity(element, membership.region)
            source: Source
            if element.tag in LISTED_SOURCES:
                source = read_rupture_set(
                    element, identity, (path, model), context, as_poisson, fault_of
                )
            else:
                source = with_slip(_source(element, identity, bin_width, scalings), element)
            sources.append(membership.applied(source, element, context.years))
        except InputError as error:
            faulty[str(error)].append(f"'{element.get('id', '')}'")
    for message, names in faulty.items():
        problems.add(f"{path}, source {listed(names, 3)}: {message}")
    problems.raise_any()
    return sources
