"""Polar nodes: the places, relative to an epicentre, where exceedance is evaluated.

Each epicentre's rate is shared among the nodes around the site's offset from it, so that the
cost of the models no longer depends on the number of epicentres. Node = ring × azimuths + azimuth.
"""

import math
from typing import NamedTuple

import numpy as np

from hazardcube.kernels.classical.weights import Weights, add_row, move_columns, move_weights
from hazardcube.kernels.compiling import Array, inlined, kernel, subroutine
from hazardcube.kernels.geo.quadtree import (
    AREA,
    CENTROID_X,
    CENTROID_Y,
    HALF_SIDE,
    is_full,
)
from hazardcube.kernels.geo.sphere import (
    EARTH_RADIUS_KM,
    arc_km,
    heading,
    offset_km,
    point_from_equal_area,
    squared_chord,
    vector_at,
)
from hazardcube.kernels.literals import variable
from hazardcube.kernels.vector_math import azimuth_turns, clip, log

# Ground motion varies about evenly with ln(distance + NEAR_KM), and so every step is set in that.
NEAR_KM = 10.0
# Each ring is turned by this share of the angle between nodes. On straight spokes, a strike along
# one would put a whole sector of epicentres in line with the site.
_TWIST = 0.25
BLOCK = 32  # neighbouring points that are culled together
_BUFFER = 1032  # not a power of two, whose rows would all fall in the same cache sets


class PolarNodes(NamedTuple):
    """Rings lie at whole values of ln(1 + r / NEAR_KM) / ln_step + r / far_step_km.

    The linear part is for the anelastic decay. To that, `cut_rings` more are added from `cut_km`
    on, over `cut_width_km`: there the maximum distance makes a step, which rings blur.
    """

    rings: int
    azimuths: int
    ln_step: float
    far_step_km: float
    is_quadratic: bool  # rates are shared among three rings, with weights that may be negative
    cut_km: float
    cut_width_km: float
    cut_rings: float

    def reaching(self, reach_km: float) -> "PolarNodes":
        return self._replace(rings=math.ceil(ring_coordinate(reach_km, self)) + 2)

    @property
    def size(self) -> int:
        return self.rings * self.azimuths

    def radii_km(self) -> Array:
        return _radii_km(self)

    def first_turns(self) -> Array:
        """Each ring's first azimuth, as a fraction of a full turn."""
        return np.arange(self.rings) * _TWIST / self.azimuths


def offsets_km(
    radii_km: Array, spacing_km: Array, first_turns: Array, azimuths: int
) -> tuple[Array, Array, Array]:
    """Each node's offset east and north, and the spacing of the rings there."""
    angles = 2.0 * np.pi * (first_turns[:, None] + np.arange(azimuths) / azimuths)
    east, north = radii_km[:, None] * np.sin(angles), radii_km[:, None] * np.cos(angles)
    return east.ravel(), north.ravel(), np.repeat(spacing_km, azimuths)


@inlined
def ring_coordinate(distance_km: float, nodes: PolarNodes) -> float:
    into = min(max((distance_km - nodes.cut_km) / nodes.cut_width_km, 0.0), 1.0)
    usual = log(1.0 + distance_km / NEAR_KM) / nodes.ln_step + distance_km / nodes.far_step_km
    return usual + nodes.cut_rings * into * into * (3.0 - 2.0 * into)


@kernel
def _radii_km(nodes: PolarNodes) -> Array:
    radii = np.zeros(nodes.rings)
    for ring in range(1, nodes.rings):
        step = nodes.far_step_km  # no two rings are farther apart
        radii[ring] = radii[ring - 1]
        for _ in range(50):
            step /= 2.0
            radii[ring] += step * (ring_coordinate(radii[ring] + step, nodes) < ring)
    return radii


@subroutine
def _spread(
    found: Array, rows: Array, count: int, rates: Array, site: tuple[float, float, float],
    nodes: PolarNodes, weights: Array,
) -> None:  # fmt: skip
    """Add epicentres to one site's `weights[node]`, which has columns if the `rates` have.

    `found` has the rows x, y, z and scale, and two of scratch. Epicentre i has the rates
    `scale × rates[rows[i]]`.
    """
    x, y, z, last, azimuths = found[0], found[1], found[2], nodes.rings - 1.0, float(nodes.azimuths)
    places, shares = np.empty((2, _BUFFER), np.uint32), np.empty((5, _BUFFER), np.float32)
    rings, turns = found[4], found[5]
    # Short loops, as the processor cannot overlap the turns of one long one.
    for i in range(count):
        east, north = heading((x[i], y[i], z[i]), site)
        rings[i], turns[i] = arc_km((x[i], y[i], z[i]), site), azimuth_turns(east, north)
    for i in range(count):
        rings[i] = ring_coordinate(rings[i], nodes)
    for i in range(count):
        place, turn = rings[i], turns[i] - rings[i] * _TWIST / azimuths
        turn = (turn - np.floor(turn)) * azimuths
        azimuth, scale = min(np.floor(turn), azimuths - 1.0), found[3, i] if place < last else 0.0
        ring = clip(np.floor(place - 0.5 * nodes.is_quadratic), 0.0, last - 1 - nodes.is_quadratic)
        past = place - ring
        bend = past * (past - 1.0) / 2.0 * nodes.is_quadratic
        places[0, i] = np.int32(ring * azimuths + azimuth)
        places[1, i] = np.int32(ring * azimuths + (azimuth + 1.0) * (azimuth + 1.0 < azimuths))
        shares[0, i], shares[1, i], shares[2, i] = 1.0 - past + bend, past - 2.0 * bend, bend
        shares[3, i], shares[4, i] = scale * (1.0 - turn + azimuth), scale * (turn - azimuth)
    step = np.uint64(nodes.azimuths)
    for i in range(count):
        first, second = np.uint64(places[0, i]), np.uint64(places[1, i])
        if rates.ndim == 1:  # settled when compiling
            rate = np.float32(rates[np.uint64(rows[i])])
            before, after = rate * shares[3, i], rate * shares[4, i]
            inner, middle, outer = shares[0, i], shares[1, i], shares[2, i]
            weights[first] += before * inner
            weights[second] += after * inner
            weights[first + step] += before * middle
            weights[second + step] += after * middle
            if nodes.is_quadratic:
                weights[first + step + step] += before * outer
                weights[second + step + step] += after * outer
        else:
            for k in range(np.uint64(2 + nodes.is_quadratic)):
                for node, side in ((first, shares[3, i]), (second, shares[4, i])):
                    add_row(
                        rates, np.uint64(rows[i]), side * shares[k, i], weights, node + k * step
                    )


@kernel
def spread_points(
    points: Array, rates: Array, blocks: Array, near_chords: Array, sites: Array,
    reach_chord: float, nodes: PolarNodes, kept: Array, out: Weights,
) -> None:  # fmt: skip
    """Each site's weights, on the `kept` azimuths of each ring.

    `rates` are by point, or `[point, column]`. `blocks` has the centre and the chord radius of each
    run of `BLOCK` points. A point does not count at sites nearer than its own of `near_chords`.
    """
    found, rows = np.empty((6, _BUFFER)), np.empty(_BUFFER, np.int64)
    weights = np.zeros((nodes.rings * nodes.azimuths, *rates.shape[1:]), np.float32)
    for s in range(len(sites)):
        site, count = vector_at(sites, s), variable(0)
        for block in range(len(blocks)):
            if (
                squared_chord(vector_at(blocks, block), site)
                > (reach_chord + blocks[block, 3]) ** 2
            ):
                continue
            for point in range(block * BLOCK, min((block + 1) * BLOCK, len(points))):
                place = vector_at(points, point)
                found[0, count], found[1, count], found[2, count] = place
                found[3, count], rows[count] = 1.0, point
                squared = squared_chord(place, site)
                count += (squared <= reach_chord**2) & (squared >= near_chords[point] ** 2)
            if count > _BUFFER - BLOCK:
                _spread(found, rows, count, rates, site, nodes, weights)
                count = 0
        _spread(found, rows, count, rates, site, nodes, weights)
        if rates.ndim == 1:
            move_weights(weights, kept, s, out)
        else:
            move_columns(weights, kept, s, out)


@kernel
def offsets_within(
    points: Array, blocks: Array, site: tuple[float, float, float], reach_chord: float
) -> tuple[Array, Array]:
    """Which points are in reach, and the site's offsets from them: `[(east, north), point]`."""
    found, count = np.empty(len(points), np.int64), 0
    for block in range(len(blocks)):
        if squared_chord(vector_at(blocks, block), site) <= (reach_chord + blocks[block, 3]) ** 2:
            for point in range(block * BLOCK, min((block + 1) * BLOCK, len(points))):
                found[count] = point
                count += squared_chord(vector_at(points, point), site) <= reach_chord**2
    offsets = np.empty((2, count))
    for i in range(count):
        offsets[0, i], offsets[1, i] = offset_km(vector_at(points, found[i]), site)
    return found[:count], offsets


@subroutine
def _spread_cells(
    found: Array, rows: Array, count: int, frame: Array, rates: Array,
    site: tuple[float, float, float], nodes: PolarNodes, weights: Array,
) -> None:  # fmt: skip
    """As `_spread`, where the rows of scratch hold the places in an area's plane."""
    axes = frame.copy()
    for i in range(count):
        found[0, i], found[1, i], found[2, i] = point_from_equal_area(
            axes, found[4, i], found[5, i]
        )
    _spread(found, rows, count, rates, site, nodes, weights)


@kernel
def area_comes_within(
    cells: Array, children: Array, frame: Array, sites: Array, distance_km: float
) -> Array:
    """For each site, and to about a tenth of that distance."""
    found, stored = np.zeros(len(sites), np.bool_), np.empty(256, np.int64)
    for s in range(len(sites)):
        site, waiting = vector_at(sites, s), 1
        stored[0] = 0
        while waiting and not found[s]:
            waiting -= 1
            cell = stored[waiting]
            place = point_from_equal_area(frame, cells[cell, CENTROID_X], cells[cell, CENTROID_Y])
            beyond_km, half = arc_km(place, site) - distance_km, cells[cell, HALF_SIDE]
            found[s] = beyond_km < half * is_full(cells, cell)
            if beyond_km < 2.83 * half and half > 0.05 * distance_km:
                for child in range(children[cell, 0], children[cell, 1]):
                    stored[waiting] = child
                    waiting += 1
    return found


@kernel
def spread_area(
    cells: Array, children: Array, frame: Array, openings: Array, sites: Array, reach_km: float,
    nodes: PolarNodes, kept: Array, out: Weights,
) -> None:  # fmt: skip
    """As `spread_points`, for an area whose rate is 1.

    A cell acts from its centroid once its side is under the site's opening × (distance + NEAR_KM).
    """
    found, rows = np.empty((6, _BUFFER)), np.zeros(_BUFFER, np.int64)
    weights, rates = np.zeros(nodes.rings * nodes.azimuths, np.float32), np.ones(1)
    # Cells to visit: a stored one's index, or −1 and the centre and half side of a full one.
    stored, squares = np.empty(256, np.int64), np.empty((256, 3))
    for s in range(len(sites)):
        site, count, waiting = vector_at(sites, s), variable(0), 1
        stored[0] = 0
        while waiting:
            waiting -= 1
            cell = stored[waiting]
            if cell < 0:
                x, y, half = vector_at(squares, waiting)
                area = 4.0 * half * half
            else:
                x, y = cells[cell, CENTROID_X], cells[cell, CENTROID_Y]
                half, area = cells[cell, HALF_SIDE], cells[cell, AREA]
            distance = arc_km(point_from_equal_area(frame, x, y), site)
            # The projection draws a cell out by at most this, short of the far side of the Earth.
            stretch = 1.0 + ((abs(x) + abs(y) + 3.0 * half) / EARTH_RADIUS_KM) ** 2
            if distance - 2.83 * half * stretch > reach_km:
                continue
            side_km, spread_km = openings[s] * (distance + NEAR_KM), openings[s] * half * stretch
            is_large, is_whole = 2.0 * half > side_km, cell < 0 or is_full(cells, cell)
            # Where it is plain how far a whole cell will be cut, its parts need no visits.
            across = int(not is_large or not is_whole and children[cell, 0] == children[cell, 1])
            if is_large and is_whole and half <= side_km - 0.71 * spread_km:
                across = 2
            elif is_whole and side_km + 0.71 * spread_km < half <= 2.0 * side_km - 2.13 * spread_km:
                across = 4
            if across:
                step, share = 2.0 * half / across, area / cells[0, AREA] / across**2
                for row in range(across):
                    for column in range(across):
                        at = np.uint64(count + row * across + column)
                        found[4, at] = x + step * (column + 0.5) - half
                        found[5, at], found[3, at] = y + step * (row + 0.5) - half, share
                count += across * across
                if count > _BUFFER - 16:
                    _spread_cells(found, rows, count, frame, rates, site, nodes, weights)
                    count = 0
            elif is_whole:
                for quarter in range(4):
                    stored[waiting] = -1
                    squares[waiting, 0] = x + half * ((quarter & 1) - 0.5)
                    squares[waiting, 1] = y + half * ((quarter >> 1) - 0.5)
                    squares[waiting, 2] = half / 2.0
                    waiting += 1
            else:
                for child in range(children[cell, 0], children[cell, 1]):
                    stored[waiting] = child
                    waiting += 1
        _spread_cells(found, rows, count, frame, rates, site, nodes, weights)
        move_weights(weights, kept, s, out)
