"""Faults with a background: ending it where they begin, and telling where it does not."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.geo import sphere
from hazardcube.pipeline.files.section import validated
from hazardcube.pipeline.model.sources.area import Area
from hazardcube.pipeline.model.sources.kinds import (
    AreaSource,
    DiscSource,
    FaultSource,
    RuptureSet,
    Source,
    SurfaceSource,
)
from hazardcube.pipeline.model.sources.mfd import spans
from hazardcube.pipeline.model.sources.properties import SourceProperties, make_style
from hazardcube.pipeline.problems import InputError, listed, warn
from hazardcube.pipeline.seismicity.layer import Epicentres, Layer, Piece
from hazardcube.pipeline.seismicity.polygons import from_plane

Fault = FaultSource | SurfaceSource
_STEP_KM = 2.0
_SLIVER_KM2 = 1.0
_ON_A_FAULT_KM, _LEAST_COVER = 8.0, 0.25


def fault_places(fault: Fault | RuptureSet) -> tuple[Array, Array]:
    """Unit vectors all over its projection, and their shares of its area."""
    if isinstance(fault, SurfaceSource | RuptureSet):
        return fault.places()
    frame = sphere.local_frame(sphere.enclosing_cap(fault.outline)[0])
    trace = sphere.to_equal_area(frame, sphere.along_great_circles(fault.outline, _STEP_KM))
    east, north = sphere.normalised(trace[-1] - trace[0])
    depths = np.array([fault.top_km, fault.bottom_km]) - fault.trace_depth_km
    near, far = depths / np.tan(np.radians(fault.dip))
    count = int((far - near) / _STEP_KM) + 1
    across = near + (far - near) * (np.arange(count) + 0.5) / count
    xy = (trace[:-1] + trace[1:])[:, None] / 2.0 + np.outer(across, [north, -east])
    lengths = np.linalg.norm(np.diff(trace, axis=0), axis=1).repeat(count)
    return sphere.from_equal_area(frame, xy.reshape(-1, 2)), lengths / lengths.sum()


def _magnitudes(source: Source) -> tuple[float, float]:
    low, high = np.hstack([spans(mfd) for mfd in source.mfds])[:2]
    return round(float(low.min(initial=np.inf)), 6), round(float(high.max(initial=0.0)), 6)


def _share_depths(fault: Fault, top_km: float, bottom_km: float) -> bool:
    if isinstance(fault, SurfaceSource):
        top, bottom = fault.surface.depths_km
    else:
        top, bottom = fault.top_km, fault.bottom_km
    return top < bottom_km and top_km < bottom


def _ended(properties: dict[str, Any], end: float, share: float) -> dict[str, Any] | None:
    """A share of a source's rates, below `end`. None if that leaves nothing."""
    if "rates" in properties:
        rows = zip(properties["magnitudes"], properties["rates"])
        kept = {magnitude: share * rate for magnitude, rate in rows if magnitude < end}
        table = {"magnitudes": list(kept), "rates": list(kept.values())}
        return properties | table if kept else None
    b, mmin, mmax = (properties[key] for key in ("b", "mmin", "mmax"))
    if end <= mmin:
        return None
    if end < mmax:
        share *= (1.0 - 10.0 ** (b * (mmin - end))) / (1.0 - 10.0 ** (b * (mmin - mmax)))
        properties = properties | {"mmax": end, "mmax_error": 0.0}
    return properties | {"rate": share * properties["rate"]}


def _parts(
    geometry: Any, near: dict[float, Array], km: float
) -> Iterator[tuple[float, Any, float]]:
    """Where magnitudes end, the ground on which they do, and its share of the source's rate.

    `near` holds the places of the faults that begin at each magnitude, rising.
    """
    if isinstance(geometry, Epicentres):
        vectors = sphere.unit_vectors(geometry.lon, geometry.lat)
        ends = np.full(len(vectors), np.inf)
        for magnitude, places in near.items():
            apart = KDTree(places).query(vectors, distance_upper_bound=sphere.chord(km))[0]
            ends[np.isfinite(apart) & np.isinf(ends)] = magnitude
        for end in np.unique(ends).tolist():
            cells = Epicentres(*(column[ends == end] for column in geometry))
            yield end, cells, float(geometry.shares[ends == end].sum())
        return
    area = Area(geometry)
    rest = area.plane
    for magnitude, places in near.items():
        places = places[sphere.distance_km(places, area.centre) < area.radius_km + km]
        dots = shapely.points(sphere.to_equal_area(area.frame, places))
        strip = shapely.union_all(shapely.buffer(dots, km, quad_segs=4)).simplify(km / 50.0)
        if (part := rest & strip).area > _SLIVER_KM2:
            rest = rest - strip
            yield magnitude, from_plane(part, area.frame), part.area / area.plane.area
    if rest is area.plane:
        yield np.inf, geometry, 1.0
    elif rest.area > _SLIVER_KM2:
        yield np.inf, from_plane(rest, area.frame), rest.area / area.plane.area


def ended_at_faults(layer: Layer, sources: Sequence[Source], buffer_km: float) -> Layer:
    """Within the buffer of a fault, a source keeps only the magnitudes below the fault's."""
    faults = [s for s in sources if isinstance(s, Fault) and s.annual_rate > 0.0]
    if not faults:
        raise InputError(
            "`fault_buffer_km` has no effect, as [[sources]] has no fault in this entry's source "
            "model. Remove it, or give both the same `model`."
        )
    known, pieces = [(f, _magnitudes(f)[0], fault_places(f)[0]) for f in faults], []
    for piece in layer.pieces:
        p, starting = piece.properties, defaultdict(list)
        style = make_style(validated(SourceProperties, p))
        top = p["mmax"] if "mmax" in p else p["magnitudes"][-1] + 1e-6
        for fault, start, places in known:
            if start < top and _share_depths(fault, style.top_km, style.bottom_km):
                starting[start].append(places)
        near = {start: np.vstack(starting[start]) for start in sorted(starting)}
        for end, geometry, share in _parts(piece.geometry, near, buffer_km):
            if properties := _ended(p, end, share):
                name = piece.id if np.isinf(end) else f"{piece.id}-below-{end:g}"
                pieces.append(Piece(name, geometry, properties))
    if not pieces:
        raise InputError("`fault_buffer_km` leaves nothing of it. Lower that, or `mmin`.")
    return replace(layer, pieces=pieces)


def _covered(source: Source, places: Array) -> Array:
    if isinstance(source, AreaSource):
        return source.area.contains(places)
    if isinstance(source, DiscSource):
        return sphere.distance_km(places, source.outline[0]) <= source.radius_km
    points = KDTree(source.outline)
    apart, nearest = points.query(places)
    # A cell reaches most of the way to the next, and an epicentre as far as it may be mislocated.
    spacing = np.nan_to_num(points.query(source.outline[nearest], [2])[0][:, 0], posinf=0.0)
    reach = np.clip(0.8 * spacing, sphere.chord(_ON_A_FAULT_KM), sphere.chord(5 * _ON_A_FAULT_KM))
    return apart <= reach


def warn_of_double_counting(
    faults: Sequence[tuple[str | None, Fault]], fitted: Sequence[tuple[str | None, Source]]
) -> None:
    """Sources fitted to a catalogue already hold the earthquakes of the faults in them."""
    placed = [(model, f, _magnitudes(f), *fault_places(f)) for model, f in faults]
    twice: dict[str, str] = {}
    for own_model, source in fitted:
        low, high = _magnitudes(source)
        centre, radius_km = source.cap
        if isinstance(source, DiscSource):
            layer, radius_km = (source.depth_km - 10.0, source.depth_km + 10.0), source.radius_km
        elif isinstance(source, Fault | RuptureSet):
            continue
        else:
            layer = source.style.top_km, source.style.bottom_km
        for model, fault, (start, end), places, shares in placed:
            if (
                fault.id not in twice
                and (model is None or own_model in (None, model))
                and max(low, start) < min(high, end)
                and _share_depths(fault, *layer)
                and sphere.distance_km(centre, fault.cap[0]) < radius_km + fault.cap[1] + 50.0
                and shares[_covered(source, places)].sum() > _LEAST_COVER
            ):
                magnitudes = f"M {max(low, start):.1f} to {min(high, end):.1f}"
                twice[fault.id] = f"'{fault.id}' in '{source.id}' ({magnitudes})"
    if twice:
        warn(
            "Earthquakes are counted twice where a fault lies in a source that was fitted to a "
            f"catalogue: {listed(twice.values(), 3)}. Set `fault_buffer_km` under "
            "[[catalogue.sources]], or end that source's `mmax` where the faults begin."
        )
