"""How an NRML source makes its ruptures: their sizes, planes and hypocentres."""

import re
from collections.abc import Mapping
from typing import Any
from xml.etree.ElementTree import Element

from hazardcube.pipeline.files.xml import child, number, only_attributes
from hazardcube.pipeline.model.sources.hypocentres import Hypocentre
from hazardcube.pipeline.model.sources.ruptures import Aspect, RuptureStyle
from hazardcube.pipeline.model.sources.scaling import Line, Scaling
from hazardcube.pipeline.problems import InputError, check_weights

SIZING = {"magScaleRel", "ruptAspectRatio", "aspectRatioFunction"}
HYPOCENTRES = {"hypoList", "slipList", "hypoDepthDist"}


def scaling_named(name: str, own: Mapping[str, Line]) -> Scaling:
    """`own` are the job's relations. CScalingMSR is log10 A = M − C, with C given as TOML."""
    constant = re.fullmatch(r"(?:CScalingMSR\.|\[CScalingMSR\]\s+)C\s*=\s*(\d+(?:\.\d+)?)", name)
    return own.get(name, (-float(constant[1]), 1.0) if constant else name)


def _aspect(source: Element) -> Aspect:
    if (function := source.find("aspectRatioFunction")) is None:
        return number(source, "ruptAspectRatio")
    if source.find("ruptAspectRatio") is not None:
        raise InputError("it has a <ruptAspectRatio> and an <aspectRatioFunction>. Keep one.")
    if (kind := (child(function, "type").text or "").strip()) != "linear_piecewise":
        raise InputError(f"an <aspectRatioFunction> of type {kind[:30]} is not supported.")
    return _rows(function, "mag_points", "mag", "aratio")


def read_sizing(source: Element, own: Mapping[str, Line]) -> dict[str, Any]:
    if source.tag == "characteristicFaultSource":
        return {"floating": False}
    name = (child(source, "magScaleRel").text or "").strip()
    return {"scaling": scaling_named(name, own), "aspect": _aspect(source)}


def _rows(
    source: Element, tag: str, *names: str, optional: tuple[str, ...] = ()
) -> tuple[Any, ...]:
    if not len(rows := child(source, tag)):
        raise InputError(f"<{tag}> is empty.")
    for row in rows:
        only_attributes(row, *names, *optional)
    return tuple(tuple(number(row, name) for name in names) for row in rows)


def _depths(source: Element) -> tuple[tuple[Any, ...], list[float | None]]:
    """Depths with their weights, and how far down its rupture each is, where that is fixed."""
    depths = _rows(source, "hypoDepthDist", "depth", "probability", optional=("fixedDipFrac",))
    rows = child(source, "hypoDepthDist")
    return depths, [number(r, "fixedDipFrac") if "fixedDipFrac" in r.attrib else None for r in rows]


def read_style(source: Element, **sizing: Any) -> RuptureStyle:
    planes = _rows(source, "nodalPlaneDist", "strike", "dip", "rake", "probability")
    depths, fixed = _depths(source)
    shares = tuple(0.5 if share is None else share for share in fixed)
    return RuptureStyle(planes, depths, **sizing, down_dip=shares if set(shares) != {0.5} else ())


def read_hypocentres(source: Element) -> dict[str, Any]:
    """Of a simple fault. The directions of slip matter only to directivity, which no model has."""
    given = {element.tag for element in source} & HYPOCENTRES
    if given == {"hypoDepthDist"}:
        rows = zip(*_depths(source))
        return {"hypocentres": tuple(Hypocentre(w, 0.5, down, km) for (km, w), down in rows)}
    if given == {"hypoList", "slipList"}:
        check_weights((weight for (weight,) in _rows(source, "slipList", "weight")), "<slipList>")
        places = _rows(source, "hypoList", "weight", "alongStrike", "downDip")
        return {"hypocentres": tuple(Hypocentre(*place) for place in places)}
    if given:
        raise InputError("give a <hypoList> with a <slipList>, or else a <hypoDepthDist>.")
    return {}
