"""A source's bounds, from each magnitude's own: over its candidate rates, or bin by bin.

`terms` is `[magnitude, side, cut, value]`, and may have one cut for all. The source's magnitudes
are at `places` in it. Each cut of `out[side, cut, value]` also holds all that the cut above holds.
"""

from typing import NamedTuple

import numpy as np

from hazardcube.kernels.compiling import Array, inlined, kernel
from hazardcube.kernels.fuzzy.envelopes import LOWER, UPPER

_F = np.float32
_TILE = 128  # values whose rows for all magnitudes stay in the nearest cache
_ROUNDING = _F(1.0 - 1e-6)
SPARE = 3  # magnitudes are taken four at a time


@inlined
def _load(terms: Array, places: Array, side: int, cut: int, start: int, tile: Array) -> int:
    """Return the first magnitude that is not all zeros, as small ones often are."""
    width, first = np.uint64(min(_TILE, terms.shape[3] - start)), len(places)
    for m in range(len(places) - 1, -1, -1):
        source, own = terms[places[m], side, min(cut, terms.shape[2] - 1), start:], tile[m]
        total = _F(0.0)
        for k in range(width):
            own[k] = source[k]
            total += source[k]
        for k in range(width, np.uint64(_TILE)):
            own[k] = 0.0
        first = m if total > 0.0 else first
    return first


@inlined
def _count_falls(tile: Array, first: int, falls: Array) -> None:
    """`falls[m]`: how often a value falls from one magnitude to the next, up to m."""
    falls[: first + 1] = 0
    for m in range(first + 1, len(falls)):
        count = 0
        for k in range(_TILE):
            count += tile[m, k] < tile[m - 1, k] * _ROUNDING
        falls[m] = falls[m - 1] + count


@inlined
def _add_rows(tile: Array, first: int, factors: Array, total: Array) -> None:
    for m in range(np.uint64(first), np.uint64(len(tile) - SPARE), np.uint64(4)):
        a, b, c, d = factors[m], factors[m + 1], factors[m + 2], factors[m + 3]
        p, q, r, s = tile[m], tile[m + 1], tile[m + 2], tile[m + 3]
        for k in range(_TILE if a or b or c or d else 0):
            total[k] += a * p[k] + b * q[k] + c * r[k] + d * s[k]


@inlined
def _store(best: Array, scale: float, target: Array) -> None:
    for k in range(min(_TILE, len(target))):
        target[k] = _F(scale) * abs(best[k])


@kernel
def candidate_extremes(
    terms: Array, places: Array, scale: float, rates: Array, ends: Array, leading: Array, out: Array
) -> None:
    """`scale` × the least or greatest of rates[side, candidate] · terms.

    A cut's candidates run from `ends[cut]` to the next. `rates` has SPARE columns of zeros beyond
    the magnitudes. Where the terms rise with magnitude, only a cut's first `leading[side, cut]`
    candidates can be extreme.
    """
    tile = np.zeros((len(places) + SPARE, _TILE), np.float32)
    falls = np.empty(len(places), np.int64)
    tried, best = np.empty(_TILE, np.float32), np.empty(_TILE, np.float32)
    for side in (LOWER, UPPER):
        sign = _F(1.0 if side == UPPER else -1.0)
        for start in range(0, out.shape[2], _TILE):
            best[:] = -np.inf
            for cut in range(out.shape[1] - 1, -1, -1):
                first = _load(terms, places, side, cut, start, tile)
                _count_falls(tile, first, falls)
                last = ends[cut + 1] if falls[-1] else ends[cut] + leading[side, cut]
                for candidate in range(ends[cut], last):
                    for k in range(_TILE):
                        tried[k] = 0.0
                    _add_rows(tile, first, rates[side, candidate], tried)
                    for k in range(_TILE):
                        best[k] = max(best[k], sign * max(tried[k], _F(0.0)))
                _store(best, scale, out[side, cut, start:])


class ShiftedBins(NamedTuple):
    """Of some sources. A cut's magnitude offsets rise from `ends[cut]` to the next."""

    rates: Array  # [source, side, cut, bin]
    ends: Array
    rows: Array  # [source, offset, bin, 4]: the magnitudes that a bin is read from, rising
    weights: Array  # on those


@inlined
def _add_extreme(
    tile: Array, rows: Array, weights: Array, own: int, offsets: tuple[int, int], rate: np.float32,
    sign: np.float32, work: Array,
) -> None:  # fmt: skip
    total, extreme = work[0], work[1]
    for k in range(_TILE):
        extreme[k] = -np.inf
    for offset in range(offsets[0], offsets[1] + 1):
        at, (a, b, c, d) = rows[offset, own], weights[offset, own]
        p, q, r, s = tile[at[0]], tile[at[1]], tile[at[2]], tile[at[3]]
        for k in range(_TILE):
            extreme[k] = max(extreme[k], sign * (a * p[k] + b * q[k] + c * r[k] + d * s[k]))
    for k in range(_TILE):
        total[k] += sign * rate * extreme[k]


@kernel
def summed_bin_extremes(terms: Array, bins: ShiftedBins, out: Array) -> None:
    """For each source, Σ each bin's rate × its extreme over the magnitude offsets in the cut.

    Where the terms rise all the way, that is at the last or the first. Such bins are summed as one.
    """
    places, cuts = np.arange(len(terms)), out.shape[2]
    tile, falls = np.zeros((len(terms) + SPARE, _TILE), np.float32), np.empty(len(terms), np.int64)
    work, factors = np.empty((2, _TILE), np.float32), np.empty(len(tile), np.float32)
    best, total = np.empty((len(out), _TILE), np.float32), work[0]
    for side in (LOWER, UPPER):
        sign = _F(1.0 if side == UPPER else -1.0)
        for start in range(0, out.shape[3], _TILE):
            best[:] = -np.inf
            for cut in range(cuts - 1, -1, -1):
                first = _load(terms, places, side, cut, start, tile)
                _count_falls(tile, first, falls)
                low, high = bins.ends[cut], bins.ends[cut + 1] - 1
                end = high if side == UPPER else low
                for source in range(len(out)):
                    rows, weights = bins.rows[source], bins.weights[source]
                    total[:], factors[:] = 0.0, 0.0
                    for own in range(rows.shape[1]):
                        rate, top = bins.rates[source, side, cut, own], rows[high, own, 3]
                        if rate == 0.0 or top < first:
                            continue
                        if falls[top] > falls[rows[low, own, 0]]:
                            _add_extreme(tile, rows, weights, own, (low, high), rate, sign, work)
                            continue
                        for k in range(4):
                            factors[rows[end, own, k]] += rate * weights[end, own, k]
                    _add_rows(tile, first, factors, total)
                    for k in range(_TILE):
                        best[source, k] = max(best[source, k], sign * max(total[k], _F(0.0)))
                    _store(best[source], 1.0, out[source, side, cut, start:])
