"""The sources as a report shows them. A cube does not hold them, so a run keeps them beside it."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from hazardcube.kernels.geo import sphere
from hazardcube.pipeline.files.vector import unwrapped
from hazardcube.pipeline.hazard.calculation import Calculation
from hazardcube.pipeline.model.sources.kinds import (
    AreaSource,
    DiscSource,
    FaultSource,
    KiteSource,
    RuptureSet,
    Source,
    SurfaceSource,
)

_MOST_ROWS = 500
_MOST_DRAWN = 5_000
_MOST_VERTICES = 40_000
_LONGEST_TEXT = 60
_FAULTS = (FaultSource, SurfaceSource, KiteSource, RuptureSet)
_KINDS = {AreaSource: "area", DiscSource: "disc"} | dict.fromkeys(_FAULTS, "fault")


def _kind(source: Source) -> str:
    return _KINDS.get(type(source), "points")


def _lines(source: Source, most: int) -> list[NDArray]:
    if isinstance(source, AreaSource):
        rings = shapely.get_rings(shapely.get_parts(shapely.simplify(source.area.polygons, 0.002)))
        return [shapely.get_coordinates(ring) for ring in rings[: max(most // 5, 1)]]
    if isinstance(source, SurfaceSource | RuptureSet):
        rims = (np.column_stack(sphere.lon_lat(rim)) for rim in source.rims)
        return [unwrapped(rim) for rim in rims]
    if isinstance(source, DiscSource):
        turn = np.linspace(0.0, 2.0 * np.pi, 73)
        circle = source.radius_km * np.column_stack([np.cos(turn), np.sin(turn)])
        vectors = sphere.from_equal_area(sphere.local_frame(source.outline[0]), circle)
        return [np.column_stack(sphere.lon_lat(vectors))]
    return [np.column_stack([source.lon, source.lat])]


def _shapes(sources: Sequence[Source]) -> list[dict[str, Any]]:
    lines = [
        (_kind(s), line) for s in sources for line in _lines(s, _MOST_VERTICES // len(sources))
    ]
    # Only the longest lines lose vertices.
    lengths, most = np.array([len(line) for _, line in lines]), _MOST_VERTICES
    while most > 5 and np.minimum(lengths, most).sum() > _MOST_VERTICES:
        most = most * 3 // 4
    shapes = []
    for kind, line in lines:
        kept = line[np.linspace(0, len(line) - 1, min(len(line), most)).round().astype(int)]
        shapes.append({"kind": kind, "line": kept.round(3).ravel().tolist()})
    return shapes


def _row(source: Source) -> list[str]:
    kind, magnitudes = _kind(source), source.magnitudes
    return [
        source.id[:_LONGEST_TEXT],
        f"{np.size(getattr(source, 'lon', 0)):,} points" if kind == "points" else kind,
        source.region[:_LONGEST_TEXT],
        f"{magnitudes[0]:g} to {magnitudes[-1]:g}",
        f"{source.mean_annual_rate:.3g}" + ", not Poisson" * bool(source.occurrence),
    ]


def describe_sources(calc: Calculation, by_cell: bool) -> dict[str, Any]:
    sources = calc.tree.mean_sources
    drawn = sources[:: math.ceil(len(sources) / _MOST_DRAWN)]
    busiest = sorted(sources, key=lambda source: -source.mean_annual_rate)[:_MOST_ROWS]
    return {
        "counts": dict(Counter(map(_kind, sources))),
        "rows": [*map(_row, busiest)],
        "drawn": len(drawn),
        "shapes": _shapes(drawn),
        "models": [
            [
                name[:_LONGEST_TEXT],
                model[:_LONGEST_TEXT],
                "by cell" if by_cell else "by IM" if region.gmms.differ_by_im else f"{weight:.3g}",
            ]
            for name, region in calc.regions.items()
            for model, weight in region.gmms.labelled_weights().items()
        ][:_MOST_ROWS],
    }
