"""Distances from a site to ruptures that each break some whole sections of faults.

A section is measured once for a site, however many ruptures share it. Rx and Ry0 of a rupture come
from Spudich and Chiou's (2015) second generalised coordinates: the means T and U of the site's
offsets across and along each piece of the top edges, weighted by ∫ r⁻² along that piece.
"""

import math
from typing import NamedTuple

import numpy as np

from hazardcube.kernels.compiling import Array, inlined, kernel
from hazardcube.kernels.geo.sphere import EARTH_RADIUS_KM, Vector, arc_km, vector_at
from hazardcube.kernels.geo.surface import DEEP, FLAT, measure_cells
from hazardcube.kernels.literals import variable
from hazardcube.kernels.scenario import HYPO_DEPTH, RATE, REPI, RHYPO, RJB, RRUP, RX, RY0
from hazardcube.kernels.vector_math import clip, hypot

# A section is a mesh that joins others, a mesh that is a rupture by itself, or a cloud of points.
JOINED, ALONE, CLOUD = range(3)
CELL_VALUES = 24  # two layers of twelve fields
# The columns of `Ruptures.facts`: first a scenario's fields before RJB.
EPICENTRE, LENGTH, CENTRE, RADIUS = RJB, RJB + 3, RJB + 4, RJB + 7
INDEX, CHOSEN_RATE, REACH = range(3)  # the rows of a choice of ruptures
_ON_THE_EDGE_KM = 0.1  # no trace is drawn more finely, and the hanging wall begins on it
_RRUP, _RJB, _WEIGHT, _ACROSS, _ALONG = range(5)


class Sections(NamedTuple):
    kinds: Array
    caps: Array  # [section, (unit vector, radius in km)]
    values: Array  # each one's `Mesh.cells`, or its points `[xyz, point]` in km, flattened
    value_ends: Array
    lines: Array  # unit vectors of top edges, which dip to their right; of a cloud, its rim
    line_ends: Array


class Ruptures(NamedTuple):
    facts: Array  # [rupture, column]
    member_ends: Array
    members: Array  # sections
    # [member, 2]: −1 if its top edge is taken backwards, and U at the edge's first vertex.
    placings: Array


@inlined
def _beside(a: Vector, b: Vector, site: Vector) -> tuple[float, float, float]:
    """How far the site is ahead of `a` towards `b`, and to the right; and their distance. In km."""
    x, y, z = b[0] - a[0], b[1] - a[1], b[2] - a[2]
    chord = max(math.sqrt(x * x + y * y + z * z), 1e-15)
    ahead = (site[0] - a[0]) * x + (site[1] - a[1]) * y + (site[2] - a[2]) * z
    right = site[0] * (y * a[2] - z * a[1]) + site[1] * (z * a[0] - x * a[2])
    right += site[2] * (x * a[1] - y * a[0])
    scale = EARTH_RADIUS_KM / chord
    return ahead * scale, right * scale, chord * EARTH_RADIUS_KM


@inlined
def _weighted_offsets(line: Array, site: Vector) -> tuple[float, float, float]:
    """Σ w, Σ w·t and Σ w·u over the line's pieces."""
    weights = across = along = so_far = 0.0
    for i in range(len(line) - 1):
        u, t, length = _beside(vector_at(line, i), vector_at(line, i + 1), site)
        t = 0.0 if abs(t) < _ON_THE_EDGE_KM and 0.0 <= u <= length else t
        off = max(abs(t), 1e-6)
        weight = math.atan2(length * off, off * off + u * (u - length)) / off
        weights += weight
        across += weight * t
        along += weight * (u + so_far)
        so_far += length
    return weights, across, along


@inlined
def _plain_offsets(line: Array, site: Vector) -> tuple[float, float, float]:
    """The same for one surface: across to its edge, whose ends run on, and along its chord."""
    nearest, last = math.inf, len(line) - 1
    for i in range(last):
        u, t, length = _beside(vector_at(line, i), vector_at(line, i + 1), site)
        low, high = -math.inf if i == 0 else 0.0, math.inf if i == last - 1 else length
        distance = hypot(u - clip(u, low, high), t)
        if distance < abs(nearest):
            nearest = math.copysign(distance, t)
    return 1.0, nearest, _beside(vector_at(line, 0), vector_at(line, last), site)[0]


@inlined
def _to_polygon(rim: Array, site: Vector) -> float:
    """Zero where the rim winds around the site."""
    nearest, turn = math.inf, 0.0
    for i in range(len(rim) - 1):
        u, t, length = _beside(vector_at(rim, i), vector_at(rim, i + 1), site)
        foot = 0.0 if length < 1e-6 else clip(u / length, 0.0, 1.0)
        a, b = vector_at(rim, i), vector_at(rim, i + 1)
        at = a[0] + foot * (b[0] - a[0]), a[1] + foot * (b[1] - a[1]), a[2] + foot * (b[2] - a[2])
        size = math.sqrt(at[0] ** 2 + at[1] ** 2 + at[2] ** 2)
        nearest = min(nearest, arc_km((at[0] / size, at[1] / size, at[2] / size), site))
        turn += math.atan2(length * t, t * t + u * (u - length))
    return 0.0 if abs(turn) > 4.0 else nearest


@inlined
def _to_points(values: Array, site: Vector) -> float:
    count, least = len(values) // 3, 1e18
    x, y, z = EARTH_RADIUS_KM * site[0], EARTH_RADIUS_KM * site[1], EARTH_RADIUS_KM * site[2]
    xs, ys, zs = values[:count], values[count : 2 * count], values[2 * count :]
    for i in range(count):
        least = min(least, (xs[i] - x) ** 2 + (ys[i] - y) ** 2 + (zs[i] - z) ** 2)
    return math.sqrt(least)


@kernel
def _measure(sections: Sections, section: int, site: Vector, reach_km: float, out: Array) -> None:
    kind, cap = sections.kinds[section], sections.caps[section]
    line = sections.lines[sections.line_ends[section] : sections.line_ends[section + 1]]
    values = sections.values[sections.value_ends[section] : sections.value_ends[section + 1]]
    out[_RRUP] = out[_RJB] = 1e9
    out[_WEIGHT], out[_ACROSS], out[_ALONG] = 1.0, 0.0, 0.0
    is_near = arc_km((cap[0], cap[1], cap[2]), site) - cap[3] <= reach_km
    if kind == CLOUD:
        if is_near:
            out[_RRUP], out[_RJB] = _to_points(values, site), _to_polygon(line, site)
        return
    if is_near:
        count = len(values) // CELL_VALUES
        cells, squared = values.reshape((2, CELL_VALUES // 2, count)), np.empty((2, count))
        out[_RRUP] = measure_cells(cells, variable(DEEP), site, squared)
        chord = measure_cells(cells, variable(FLAT), site, squared)
        out[_RJB] = 2.0 * EARTH_RADIUS_KM * math.asin(chord / (2.0 * EARTH_RADIUS_KM))
    offsets = _plain_offsets(line, site) if kind == ALONE else _weighted_offsets(line, site)
    out[_WEIGHT], out[_ACROSS], out[_ALONG] = offsets


@kernel
def rupture_scenarios(
    sections: Sections, ruptures: Ruptures, chosen: Array, site: Vector, kept: Array, batch: Array,
    filled: int,
) -> int:  # fmt: skip
    """Append those of `chosen[row, rupture]` that are within their reach to `batch[:, filled:]`.

    Returns the new length, or −1 if it may be too short. `kept` gets their positions in `chosen`.
    """
    if filled + chosen.shape[1] > batch.shape[1]:
        return -1
    measured, first = np.full((len(sections.kinds), 5), -1.0), filled
    facts, members, placings = ruptures.facts, ruptures.members, ruptures.placings
    # Rrup is straight, and at depth it is a little less than the distance over the ground.
    farthest_km = 1.1 * chosen[REACH].max() if chosen.shape[1] else 0.0
    for position in range(chosen.shape[1]):
        r = int(chosen[INDEX, position])
        centre = facts[r, CENTRE], facts[r, CENTRE + 1], facts[r, CENTRE + 2]
        if arc_km(centre, site) - facts[r, RADIUS] > farthest_km:
            continue
        rrup, rjb, weights, across, along = math.inf, math.inf, 0.0, 0.0, 0.0
        for m in range(ruptures.member_ends[r], ruptures.member_ends[r + 1]):
            s = members[m]
            if measured[s, _RRUP] < 0.0:
                _measure(sections, s, site, farthest_km, measured[s])
            rrup, rjb = min(rrup, measured[s, _RRUP]), min(rjb, measured[s, _RJB])
            weights += measured[s, _WEIGHT]
            across += placings[m, 0] * measured[s, _ACROSS]
            along += placings[m, 0] * measured[s, _ALONG] + placings[m, 1] * measured[s, _WEIGHT]
        if rrup > chosen[REACH, position]:
            continue
        for field in range(RJB):
            batch[field, filled] = facts[r, field]
        epicentre = facts[r, EPICENTRE], facts[r, EPICENTRE + 1], facts[r, EPICENTRE + 2]
        repi, along = arc_km(epicentre, site), along / weights
        rx = across / weights if abs(across) > 1e-3 * weights else 1e-6
        batch[RJB, filled], batch[RRUP, filled], batch[RX, filled] = rjb, rrup, rx
        batch[RY0, filled] = max(-along, along - facts[r, LENGTH], 0.0)
        batch[REPI, filled], batch[RHYPO, filled] = repi, hypot(repi, facts[r, HYPO_DEPTH])
        batch[RATE, filled], kept[filled - first] = chosen[CHOSEN_RATE, position], position
        filled += 1
    return filled


@kernel
def to_sites(sections: Sections, ruptures: Ruptures, index: int, sites: Array, out: Array) -> None:
    """One rupture, into `out[field, site]`."""
    chosen, kept = np.array([[float(index)], [1.0], [1e8]]), np.empty(1, np.int64)
    for i in range(len(sites)):
        rupture_scenarios(sections, ruptures, chosen, vector_at(sites, i), kept, out, i)
