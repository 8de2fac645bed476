"""A source's bounds, from each magnitude's own: over its candidate rates, or bin by bin.

`terms` is `[magnitude, side, cut, value]`, and may have one cut for all. The source's magnitudes
are at `places` in it. Each cut of `out[side, cut, value]` also holds all that the cut above holds.
"""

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
                    own = rates[side, candidate]
                    for k in range(_TILE):
                        tried[k] = 0.0
                    for m in range(first, len(places), 4):
                        a, b, c, d = own[m], own[m + 1], own[m + 2], own[m + 3]
                        p, q, r, s = tile[m], tile[m + 1], tile[m + 2], tile[m + 3]
                        for k in range(_TILE):
                            tried[k] += a * p[k] + b * q[k] + c * r[k] + d * s[k]
                    for k in range(_TILE):
                        best[k] = max(best[k], sign * tried[k])
                _store(best, scale, out[side, cut, start:])


@kernel
def summed_bin_extremes(
    terms: Array, places: Array, scale: float, rates: Array, ends: Array, firsts: Array,
    weights: Array, out: Array,
) -> None:  # fmt: skip
    """`scale` × Σ rates[side, cut, bin] × the bin's extreme over the magnitude offsets in the cut.

    Those rise from `ends[cut]` to the next. At an offset, a bin has `weights[offset, bin]` on the
    magnitudes from `firsts`. Where the terms rise all the way, only the last or first is tried.
    """
    tile = np.zeros((len(places) + SPARE, _TILE), np.float32)
    falls = np.empty(len(places), np.int64)
    extreme, total = np.empty(_TILE, np.float32), np.empty(_TILE, np.float32)
    best = np.empty(_TILE, np.float32)
    for side in (LOWER, UPPER):
        sign = _F(1.0 if side == UPPER else -1.0)
        for start in range(0, out.shape[2], _TILE):
            best[:] = -np.inf
            for cut in range(out.shape[1] - 1, -1, -1):
                first = _load(terms, places, side, cut, start, tile)
                _count_falls(tile, first, falls)
                total[:] = 0.0
                for own in range(firsts.shape[1]):
                    rate, low, high = rates[side, cut, own], ends[cut], ends[cut + 1] - 1
                    top = min(firsts[high, own] + SPARE, len(places) - 1)
                    if rate == 0.0 or top < first:
                        continue
                    if falls[top] == falls[firsts[low, own]]:
                        low = high = high if side == UPPER else low
                    for k in range(_TILE):
                        extreme[k] = -np.inf
                    for offset in range(low, high + 1):
                        m, (a, b, c, d) = firsts[offset, own], weights[offset, own]
                        p, q, r, s = tile[m], tile[m + 1], tile[m + 2], tile[m + 3]
                        for k in range(_TILE):
                            value = max(a * p[k] + b * q[k] + c * r[k] + d * s[k], _F(0.0))
                            extreme[k] = max(extreme[k], sign * value)
                    for k in range(_TILE):
                        total[k] += rate * extreme[k]
                for k in range(_TILE):
                    best[k] = max(best[k], total[k])
                _store(best, scale, out[side, cut, start:])
