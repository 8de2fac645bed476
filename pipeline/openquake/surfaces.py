"""The surfaces of NRML's complex and characteristic faults."""

from xml.etree.ElementTree import Element

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.pipeline.files.xml import child, number, numbers
from hazardcube.pipeline.model.sources.kite import KiteSurface
from hazardcube.pipeline.model.sources.surface import Surface
from hazardcube.pipeline.problems import InputError, listed

_CORNERS = ("topLeft", "topRight", "bottomLeft", "bottomRight")


def read_line(edge: Element) -> Array:
    values = np.array(numbers(child(edge, ".//posList").text, f"<{edge.tag}>"))
    if len(values) % 3:
        raise InputError(f"<{edge.tag}> must hold triples of longitude, latitude and depth.")
    return values.reshape(-1, 3)


def _plane(plane: Element) -> Array:
    corners = (child(plane, tag) for tag in _CORNERS)
    return np.array([[number(c, name) for name in ("lon", "lat", "depth")] for c in corners])


def read_kite(kite: Element) -> KiteSurface:
    for tag in {part.tag for part in kite} - {"profile"}:
        raise InputError(f"<{tag}> is not supported in a kiteSurface.")
    return KiteSurface([read_line(profile) for profile in kite])


def read_surface(parts: list[Element]) -> Surface:
    tags = [part.tag for part in parts]
    if set(tags) == {"planarSurface"}:
        return Surface.from_planes([_plane(part) for part in parts])
    if tags == ["kiteSurface"]:
        return read_kite(parts[0])
    if tags != ["complexFaultGeometry"]:
        found = listed(f"<{tag}>" for tag in tags) or "nothing"
        raise InputError(f"a surface of {found} is not supported.")
    edges = [edge.tag for edge in parts[0]]
    if edges != ["faultTopEdge", *["intermediateEdge"] * (len(edges) - 2), "faultBottomEdge"]:
        raise InputError(
            "<complexFaultGeometry> must hold a <faultTopEdge>, any <intermediateEdge>s and a "
            "<faultBottomEdge>, in that order."
        )
    return Surface.from_edges([read_line(edge) for edge in parts[0]], may_be_level=True)
