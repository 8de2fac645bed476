"""The extremes of a source's hazard, with one value of each fuzzy number for all its ruptures.

Hazard is Σ rate(m) × term(m, distance offset). The offsets of magnitude, b and Mmax change only the
rates, so no model is evaluated while they are searched.
"""

from typing import NamedTuple

import numpy as np

from hazardcube.kernels.compiling import Array, inlined, kernel
from hazardcube.kernels.fuzzy.candidates import SPARE
from hazardcube.kernels.fuzzy.envelopes import LOWER, UPPER

_F = np.float32
_TILE = 128  # values that are searched together
_NEGLIGIBLE, _WORTH_MOVING = _F(1e-3), _F(3e-4)  # as fractions of a rate


class Space(NamedTuple):
    """A cut's candidates run from `starts[cut]`, as `[magnitude offset, b, Mmax]`, all rising."""

    rates: Array  # float32 [candidate, magnitude], and SPARE columns of zeros
    starts: Array
    laws: Array  # [cut]: how many pairs of b and Mmax
    maxima: Array  # [cut]: how many values of Mmax
    leaders: Array  # [side, cut]: the law to try first
    is_led: Array  # [side, cut]: whether that law is the extreme where terms rise with magnitude
    rows: Array  # [cut, (first, last)] of the distance offsets, which rise
    margins: Array  # [(most rate from here up, most rate, least rate), magnitude]


@inlined
def _is_any_positive(values: Array) -> bool:
    total = _F(0.0)
    for k in range(_TILE):
        total += max(values[k], _F(0.0))
    return bool(total > 0.0)


@inlined
def _load(terms: Array, magnitudes: Array, start: int, tile: Array) -> int:
    """Fill `tile[row, magnitude]`; return the first magnitude that is not all zeros."""
    width, first = np.uint64(min(_TILE, terms.shape[2] - start)), len(magnitudes)
    for m in range(len(magnitudes)):
        for row in range(len(tile)):
            source, own = terms[magnitudes[m], row, start:], tile[row, m]
            for k in range(width):
                own[k] = source[k]
            for k in range(width, np.uint64(_TILE)):
                own[k] = 0.0
            if first > m and _is_any_positive(own):
                first = m
    return first


@inlined
def _note_trends(tile: Array, first: int, margins: Array, work: Array, rises: Array) -> None:
    """`rises[row]`: whether it rises with magnitude; the last, whether all fall with distance.

    They do so if all steps the other way could together change no candidate's hazard by much.
    """
    falls, gains = work[0], work[1]
    rises[-1] = True
    for row in range(len(tile)):
        for k in range(_TILE):
            falls[k] = gains[k] = 0.0
        for m in range(first, tile.shape[1] - SPARE):
            own, smaller, nearer = tile[row, m], tile[row, max(m - 1, 0)], tile[max(row - 1, 0), m]
            above, most, allowed = margins[0, m], margins[1, m], _NEGLIGIBLE * margins[2, m]
            for k in range(_TILE):
                falls[k] += above * max(smaller[k] - own[k], _F(0.0)) - allowed * own[k]
                gains[k] += most * max(own[k] - nearer[k], _F(0.0)) - allowed * own[k]
        rises[row] = not _is_any_positive(falls)
        rises[-1] &= not _is_any_positive(gains)


@inlined
def _try(rates: Array, terms: Array, first: int, sign: np.float32, state: int, work: Array) -> None:
    """`work` has the rows: scratch, the best, what a new winner must pass, and the winner."""
    tried, best, bar, winners = work[0], work[1], work[2], work[3]
    for k in range(_TILE):
        tried[k] = 0.0
    for m in range(np.uint64(first), np.uint64(len(terms) - SPARE), np.uint64(4)):
        a, b, c, d = rates[m], rates[m + 1], rates[m + 2], rates[m + 3]
        p, q, r, s = terms[m], terms[m + 1], terms[m + 2], terms[m + 3]
        for k in range(_TILE):
            tried[k] += a * p[k] + b * q[k] + c * r[k] + d * s[k]
    for k in range(_TILE):
        value = sign * max(tried[k], _F(0.0))
        best[k] = max(best[k], value)
        winners[k] = _F(state) if value > bar[k] else winners[k]
        bar[k] = value + abs(value) * _WORTH_MOVING if value > bar[k] else bar[k]


@kernel
def joint_extremes(terms: Array, magnitudes: Array, space: Space, scale: float, out: Array) -> None:
    """`out[side, cut, value]`, from `scale` × `terms[magnitudes[m], distance offset, value]`.

    The search starts at the corner that is extreme where hazard is monotonic. From each candidate
    that wins at some value, it tries every magnitude offset, b, Mmax and distance offset,
    one at a time, until no new one wins. Each cut also holds all that the cut above it holds.
    """
    rates, starts, leaders, is_led = space.rates, space.starts, space.leaders, space.is_led
    tile = np.zeros((terms.shape[1], len(magnitudes) + SPARE, _TILE), np.float32)
    work, rises = np.empty((4, _TILE), np.float32), np.empty(len(tile) + 1, np.bool_)
    states = len(tile) * (starts[1:] - starts[:-1]).max()
    marks, search = np.zeros((states, 2), np.int32), 0  # the last search to try it, to start there
    for start in range(0, out.shape[2], _TILE):
        first = _load(terms, magnitudes, start, tile)
        _note_trends(tile, first, space.margins, work, rises)
        for side in (LOWER, UPPER):
            sign = _F(1.0 if side == UPPER else -1.0)
            work[1] = -np.inf
            for cut in range(out.shape[1] - 1, -1, -1):
                laws, count = space.laws[cut], starts[cut + 1] - starts[cut]
                near, far = space.rows[cut, 0], space.rows[cut, 1]
                state = near * count + count - laws if side == UPPER else far * count
                state, search = state + leaders[side, cut], search + 1
                work[2] = -np.inf
                while state >= 0:
                    row, candidate = divmod(state, count)
                    marks[state, 1], law = search, candidate % laws
                    is_settled = rises[row] and is_led[side, cut]
                    # Without a leader, b and Mmax work against each other: try every pair.
                    run = space.maxima[cut] if is_led[side, cut] else laws
                    lines = (
                        (state, 1, 1),
                        (near * count + candidate, count, 0 if rises[-1] else far - near + 1),
                        (row * count + law, laws, 0 if rises[row] else count // laws),
                        (state - law + law % run, run, 0 if is_settled else laws // run),
                        (state - law % run, 1, 0 if is_settled else run),
                    )
                    for origin, stride, length in lines:
                        for other in range(origin, origin + stride * length, stride):
                            if marks[other, 0] != search:
                                marks[other, 0] = search
                                own = rates[starts[cut] + other % count]
                                _try(own, tile[other // count], first, sign, other, work)
                    state = -1
                    for k in range(0 if is_settled and rises[-1] else _TILE):
                        if marks[int(work[3, k]), 1] != search:
                            state = int(work[3, k])
                            break
                target = out[side, cut, start:]
                for k in range(min(_TILE, len(target))):
                    target[k] = _F(scale) * abs(work[1, k])
