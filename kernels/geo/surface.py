"""Distances from a site to ruptures on a curved surface, such as a subduction interface.

The surface is a mesh of small parallelograms, in km from the Earth's centre. Its rows run along the
strike, and it dips to their right. A rupture is a window of the mesh, whose ends need not be whole
numbers of cells.
"""

import math
from typing import NamedTuple

import numpy as np

from hazardcube.kernels.compiling import Array, inlined, kernel
from hazardcube.kernels.geo.fault import nearest_squared
from hazardcube.kernels.geo.sphere import EARTH_RADIUS_KM, Vector, squared_chord
from hazardcube.kernels.literals import variable
from hazardcube.kernels.scenario import DIP, HYPO_DEPTH, REPI, RJB, RRUP, RX, RY0, WIDTH, ZTOR
from hazardcube.kernels.vector_math import clip, hypot

DEEP, FLAT = range(2)  # layers: the cells themselves, and their shadows on the ground
# A cell's fields: a corner, a unit vector along the strike, and the side down the dip.
CORNER, STRIKE, SIDE, LENGTH, STRIKE_SIDE, SIDE_SIDE = 0, 3, 6, 9, 10, 11
AREA_SUM, DIP_SUM, LENGTH_SUM = range(3)
Window = tuple[float, float, float, float]  # first and last column, then first and last row


class Mesh(NamedTuple):
    cells: Array  # [layer, field, row × columns + column]
    depths: Array  # [row, column, upper or lower, start or end]
    sums: Array  # [sum, row + 1, column + 1]: of area, area × dip and length, up to each node
    # Of a surface of separate planes, which breaks whole; NaN otherwise.
    planes_ztor: float
    planes_width: float
    planes_middle: float  # the column of its hypocentre
    planes_along: Array  # U at each column's start, and then the whole length; or empty


@inlined
def _triple(cells: Array, layer: int, field: int, cell: int) -> Vector:
    return cells[layer, field, cell], cells[layer, field + 1, cell], cells[layer, field + 2, cell]


@inlined
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def _offset(cells: Array, layer: int, cell: int, along: float, down: float, site: Vector) -> Vector:
    """From the site to the point at these fractions of a cell's two sides."""
    corner, strike = _triple(cells, layer, CORNER, cell), _triple(cells, layer, STRIKE, cell)
    side, run = _triple(cells, layer, SIDE, cell), along * cells[layer, LENGTH, cell]
    return (
        corner[0] + run * strike[0] + down * side[0] - EARTH_RADIUS_KM * site[0],
        corner[1] + run * strike[1] + down * side[1] - EARTH_RADIUS_KM * site[1],
        corner[2] + run * strike[2] + down * side[2] - EARTH_RADIUS_KM * site[2],
    )


@inlined
def _part_squared(cells: Array, layer: int, cell: int, part: Window, site: Vector) -> float:
    origin = _offset(cells, layer, cell, part[0], part[2], site)
    return nearest_squared(
        _dot(origin, origin),
        _dot(origin, _triple(cells, layer, STRIKE, cell)),
        _dot(origin, _triple(cells, layer, SIDE, cell)),
        cells[layer, STRIKE_SIDE, cell],
        cells[layer, SIDE_SIDE, cell],
        (part[1] - part[0]) * cells[layer, LENGTH, cell],
        part[3] - part[2],
    )


@kernel
def measure_cells(cells: Array, layer: int, site: Vector, squared: Array) -> float:
    """Fill `squared[layer, cell]` for whole cells, which all ruptures share; return the least."""
    row = squared[layer]
    for cell in range(len(row)):
        row[cell] = _part_squared(cells, layer, cell, (0.0, 1.0, 0.0, 1.0), site)
    return math.sqrt(row.min())


@inlined
def _spanned(start: float, end: float, count: int) -> tuple[int, int]:
    """The first cell that a stretch touches, and one past the last."""
    first = min(int(start), count - 1)
    return first, max(min(int(end - 1e-9) + 1, count), first + 1)


@inlined
def _within(window: Window, row: int, column: int) -> Window:
    return (
        max(window[0] - column, 0.0), min(window[1] - column, 1.0),
        max(window[2] - row, 0.0), min(window[3] - row, 1.0),
    )  # fmt: skip


@kernel
def window_distance(
    cells: Array, columns: int, layer: int, squared: Array, window: Window, site: Vector
) -> float:
    """The straight distance to a window. A part of a cell is no nearer than the whole of it."""
    left, right = _spanned(window[0], window[1], columns)
    top, bottom = _spanned(window[2], window[3], squared.shape[1] // columns)
    best, best_row, best_column = math.inf, top, left
    for row in range(top, bottom):
        for column in range(left, right):
            whole = squared[layer, np.uint64(row * columns + column)]
            if whole < best:
                best, best_row, best_column = whole, row, column
    part = _within(window, best_row, best_column)
    least = _part_squared(cells, layer, best_row * columns + best_column, part, site)
    if least <= best + 1e-9:
        return math.sqrt(least)
    for row in range(top, bottom):
        for column in range(left, right):
            cell = row * columns + column
            if squared[layer, np.uint64(cell)] < least:
                part = _within(window, row, column)
                least = min(least, _part_squared(cells, layer, cell, part, site))
    return math.sqrt(least)


@inlined
def _arc(chord_km: float) -> float:
    squared = (chord_km / EARTH_RADIUS_KM) ** 2
    return chord_km * (1.0 + squared * (1 / 24 + squared * (3 / 640)))


@inlined
def _sum_to(sums: Array, which: int, column: float, row: float) -> float:
    i, j = min(int(row), sums.shape[1] - 2), min(int(column), sums.shape[2] - 2)
    upper = sums[which, i, j] + (column - j) * (sums[which, i, j + 1] - sums[which, i, j])
    lower = sums[which, i + 1, j] + (column - j) * (
        sums[which, i + 1, j + 1] - sums[which, i + 1, j]
    )
    return upper + (row - i) * (lower - upper)


@inlined
def _sum_over(sums: Array, which: int, w: Window) -> float:
    lower = _sum_to(sums, which, w[1], w[3]) - _sum_to(sums, which, w[0], w[3])
    return lower - _sum_to(sums, which, w[1], w[2]) + _sum_to(sums, which, w[0], w[2])


@inlined
def _depth(depths: Array, row: int, column: int, along: float, down: float) -> float:
    upper = depths[row, column, 0, 0] * (1.0 - along) + depths[row, column, 0, 1] * along
    lower = depths[row, column, 1, 0] * (1.0 - along) + depths[row, column, 1, 1] * along
    return upper + down * (lower - upper)


@inlined
def _beside(start: Vector, strike: Vector, site: Vector) -> tuple[float, float]:
    """How far the site is ahead of a point on the ground, and to the right of the strike."""
    right = (
        strike[1] * site[2] - strike[2] * site[1],
        strike[2] * site[0] - strike[0] * site[2],
        strike[0] * site[1] - strike[1] * site[0],
    )
    return -_dot(start, strike), -_dot(start, right)


@inlined
def _top_offsets(mesh: Mesh, window: Window, site: Vector) -> tuple[float, float]:
    """Rx, to the top edge whose ends run on for ever; and for separate planes, U.

    For those, both are means of their offsets, each weighted by ∫ r⁻² along its top edge: the T and
    U of Spudich and Chiou's (2015) second generalised coordinates.
    """
    rows, columns = mesh.depths.shape[:2]
    left, right = _spanned(window[0], window[1], columns)
    row, nearest, weights, weighted = min(int(window[2]), rows - 1), math.inf, 0.0, 0.0
    along = 0.0
    for column in range(left, right):
        cell, part = row * columns + column, _within(window, row, column)
        start = _offset(mesh.cells, FLAT, cell, part[0], part[2], site)
        ahead, across = _beside(start, _triple(mesh.cells, FLAT, STRIKE, cell), site)
        length = (part[1] - part[0]) * mesh.cells[FLAT, LENGTH, cell]
        if math.isnan(mesh.planes_ztor):
            low, high = (
                -math.inf if column == left else 0.0,
                math.inf if column == right - 1 else length,
            )
            distance = hypot(ahead - clip(ahead, low, high), across)
            if distance < abs(nearest):
                nearest = math.copysign(distance, across)
        else:
            off = max(abs(across), 1e-6)
            weight = (math.atan((length - ahead) / off) + math.atan(ahead / off)) / off
            weights, weighted = weights + weight, weighted + weight * across
            along += weight * (mesh.planes_along[column] + ahead)
    if math.isnan(mesh.planes_ztor):
        return nearest, 0.0
    return weighted / weights, along / weights


@inlined
def top_km(depths: Array, window: Window) -> float:
    """Ztor: the depth of the window's shallowest point."""
    rows, columns = depths.shape[:2]
    left, right = _spanned(window[0], window[1], columns)
    row, ztor = min(int(window[2]), rows - 1), math.inf
    for column in range(left, right):
        for along in _within(window, row, column)[:2]:
            ztor = min(ztor, _depth(depths, row, column, along, window[2] - row))
    return ztor


@kernel
def write_rupture(
    mesh: Mesh, squared: Array, window: Window, site: Vector, with_rx: int, batch: Array, i: int
) -> None:
    """Fill scenario `i` from DIP to REPI. The hypocentre is the window's middle."""
    cells, depths, sums = mesh.cells, mesh.depths, mesh.sums
    rows, columns = depths.shape[:2]
    area = _sum_over(sums, AREA_SUM, window)
    batch[DIP, i] = min(_sum_over(sums, DIP_SUM, window) / area, 90.0)
    batch[WIDTH, i] = area * (window[3] - window[2]) / _sum_over(sums, LENGTH_SUM, window)
    batch[RRUP, i] = window_distance(cells, columns, variable(DEEP), squared, window, site)
    batch[RJB, i] = _arc(window_distance(cells, columns, variable(FLAT), squared, window, site))
    has_planes = not math.isnan(mesh.planes_ztor)
    batch[RX, i], u_km = _top_offsets(mesh, window, site) if with_rx or has_planes else (0.0, 0.0)

    left, right = _spanned(window[0], window[1], columns)
    row = min(int(window[2]), rows - 1)
    down, ztor = window[2] - row, top_km(depths, window)
    start = _offset(cells, FLAT, row * columns + left, window[0] - left, down, site)
    end = _offset(cells, FLAT, row * columns + right - 1, window[1] - right + 1, down, site)
    span = math.sqrt(max(squared_chord(start, end), 1e-18))
    ahead = (_dot(start, start) - _dot(start, end)) / span

    across, down = (window[0] + window[1]) / 2.0, (window[2] + window[3]) / 2.0
    if has_planes:
        ztor, across, batch[WIDTH, i] = mesh.planes_ztor, mesh.planes_middle, mesh.planes_width
        ahead, span = u_km, mesh.planes_along[-1]
    batch[RY0, i] = max(-ahead, ahead - span, 0.0)
    row, column = min(int(down), rows - 1), min(int(across), columns - 1)
    middle = _offset(cells, FLAT, row * columns + column, across - column, down - row, site)
    batch[ZTOR, i], batch[REPI, i] = ztor, _arc(math.sqrt(_dot(middle, middle)))
    batch[HYPO_DEPTH, i] = _depth(depths, row, column, across - column, down - row)


@inlined
def window_at(places: Array, along: float, down: float) -> Window:
    """From one magnitude's `places[along, down, 4]`, which are evenly likely on the unit square."""
    x, y = along * (places.shape[0] - 1), down * (places.shape[1] - 1)
    i, j = min(int(x), places.shape[0] - 2), min(int(y), places.shape[1] - 2)
    x, y = x - i, y - j
    a, b, c, d = (1.0 - x) * (1.0 - y), (1.0 - x) * y, x * (1.0 - y), x * y
    p = places
    return (
        a * p[i, j, 0] + b * p[i, j + 1, 0] + c * p[i + 1, j, 0] + d * p[i + 1, j + 1, 0],
        a * p[i, j, 1] + b * p[i, j + 1, 1] + c * p[i + 1, j, 1] + d * p[i + 1, j + 1, 1],
        a * p[i, j, 2] + b * p[i, j + 1, 2] + c * p[i + 1, j, 2] + d * p[i + 1, j + 1, 2],
        a * p[i, j, 3] + b * p[i, j + 1, 3] + c * p[i + 1, j, 3] + d * p[i + 1, j + 1, 3],
    )


@kernel
def windows_at(places: Array, magnitudes: Array, along: Array, down: Array) -> Array:
    """`[4, rupture]`, for ruptures that each have a position among the magnitudes."""
    windows = np.empty((4, len(along)))
    for i in range(len(along)):
        window = window_at(places[magnitudes[i]], along[i], down[i])
        windows[0, i], windows[1, i], windows[2, i], windows[3, i] = window
    return windows
