"""Where a rupture of each size can lie on a curved surface.

Its first corner is equally likely anywhere on the mesh that leaves it room. Its top edge has the
length that the aspect ratio gives, and it reaches down until it has its area. Where the surface is
too narrow for that, it takes the whole width, and grows longer.
"""

from collections.abc import Callable

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.geo.surface import AREA_SUM
from hazardcube.pipeline.model.sources.surface import Surface

_ALONG, _DOWN = 65, 9  # places at which windows are kept
_LEAST_PLAY_KM = 1.0  # so that a rupture that just fits still takes its turn


def _last_true(holds: Callable[[Array], Array], low: Array, high: Array) -> Array:
    """Bisection: where a condition that holds up to some point ends; `low` if it never holds."""
    for _ in range(26):
        middle = (low + high) / 2.0
        is_met = holds(middle)
        low, high = np.where(is_met, middle, low), np.where(is_met, high, middle)
    return low


def floating_places(
    surface: Surface, areas_km2: Array, aspect: Array | float
) -> tuple[Array, Array]:
    """Windows `[magnitude, along, down, 4]`, and how far they move `[magnitude, 2]`, in km."""
    sums, (rows, columns) = surface.mesh.sums[AREA_SUM], surface.areas.shape
    row_lengths, area = surface.lengths.sum(axis=1), areas_km2[:, None, None]
    row_km = surface.area_km2 / row_lengths.sum()

    def up_to(column: Array, row: Array) -> Array:
        i, j = np.minimum(row.astype(int), rows - 1), np.minimum(column.astype(int), columns - 1)
        upper, lower = (
            sums[k, j] + (column - j) * (sums[k, j + 1] - sums[k, j]) for k in (i, i + 1)
        )
        return upper + (row - i) * (lower - upper)

    def area_of(left: Array, right: Array, top: Array, bottom: Array) -> Array:
        return up_to(right, bottom) - up_to(left, bottom) - up_to(right, top) + up_to(left, top)

    # Cells differ in length along a row where the edges bend apart. Rows are laid end to end.
    length = np.sqrt(areas_km2 * aspect)[:, None, None]
    km_so_far = np.pad(np.cumsum(surface.lengths), (1, 0))
    cells = np.arange(len(km_so_far), dtype=float)

    def moved(column: Array, top: Array, by_km: Array) -> Array:
        """The column that is so far along the row at `top`, or else the row's end."""
        level = np.clip(top - 0.5, 0.0, rows - 1.0)
        upper, found = np.floor(level), []
        for first in upper * columns, np.minimum(upper + 1.0, rows - 1.0) * columns:
            km = np.interp(first + column, cells, km_so_far) + by_km
            found.append(np.clip(np.interp(km, km_so_far, cells) - first, 0.0, columns))
        return found[0] + (level - upper) * (found[1] - found[0])

    def last_left(top: Array) -> Array:
        return np.minimum(moved(far_end, top, -length), last_start)

    def ends(share: Array, top: Array) -> tuple[Array, Array]:
        left = share * last_left(top)
        return left, moved(left, top, length)

    def lowest_top(share: Array) -> Array:
        return _last_true(
            lambda top: area_of(*ends(share, top), top, foot) >= area, 0 * share, foot
        )

    zero, foot, far_end = np.zeros(area.shape), np.array(float(rows)), np.array(float(columns))
    last_start = _last_true(lambda left: area_of(left, far_end, zero, foot) >= area, zero, far_end)
    # A row is as likely as it has room along it, which varies where the surface fans out.
    tops = np.arange(rows + 1.0)
    play = last_left(tops[:-1] + 0.5)[:, 0]
    play = play * row_lengths.mean() / columns + _LEAST_PLAY_KM
    above = np.pad(np.cumsum(play / play[:, :1], axis=1), ((0, 0), (1, 0)))

    def room_below(share: Array) -> Array:
        return np.array([np.interp(low, tops, each) for low, each in zip(lowest_top(share), above)])

    # A start is as likely as it has room below it, so the starts are spaced anew by that.
    even = np.linspace(0.0, 1.0, _ALONG)
    room = room_below(zero + even[:, None])[..., 0] * row_km + _LEAST_PLAY_KM
    cumulative = np.pad(np.cumsum(room[:, 1:] + room[:, :-1], axis=1), ((0, 0), (1, 0)))
    share = np.array([np.interp(even * each[-1], each, even) for each in cumulative])[..., None]
    down = room_below(share) * np.linspace(0.0, 1.0, _DOWN)
    top = np.array([np.interp(own, each, tops) for own, each in zip(down, above)])
    left, right = ends(share, top)
    right = _last_true(lambda end: area_of(left, end, top, foot) < area, right, far_end)
    bottom = _last_true(lambda row: area_of(left, right, top, row) < area, top, foot)
    places = np.stack([left, right, top, np.maximum(bottom, top + 1e-5)], axis=-1)
    along_km = np.ptp(places[..., :2], axis=1).max(axis=(1, 2)) * row_lengths.max() / columns
    down_km = np.ptp(places[..., 2:], axis=2).max(axis=(1, 2)) * row_km
    return places, np.column_stack([along_km, down_km])


def whole_places(surface: Surface, count: int) -> tuple[Array, Array]:
    """The same, for ruptures that all break the whole surface."""
    rows, columns = surface.areas.shape
    return np.tile([0.0, columns, 0.0, rows], (count, 2, 2, 1)), np.zeros((count, 2))
