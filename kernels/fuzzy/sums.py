"""Exceedance summed by magnitude and distance offset, and read between those that were computed."""

import numpy as np

from hazardcube.kernels.classical.exceedance import Tail, probability
from hazardcube.kernels.compiling import Array, kernel
from hazardcube.kernels.fuzzy.envelopes import LOWER, UPPER

_F = np.float32
LANES = 32  # levels that are taken together


@kernel
def add_by_magnitude(
    motions: Array, weights: Array, rates: Array, bins: Array, ln_levels: Array, tail: Tail,
    out: Array,
) -> None:  # fmt: skip
    """out[bins[i], offset, im, level] += weights[im] × rates[i] × P(exceedance).

    `motions` is `[(ln median, sigma, ...), im, offset × scenario]`. The levels of `ln_levels` and
    `out` come in whole LANES.
    """
    count, sums = len(rates), np.empty(LANES, np.float32)
    levels, inverse = np.empty(LANES, np.float32), np.empty(motions.shape[2], np.float32)
    for im in range(len(ln_levels)):
        medians, sigmas, weight = motions[0, im], motions[1, im], weights[im]
        for i in range(len(inverse)):
            inverse[i] = _F(1.0) / sigmas[i]
        for start in range(0, ln_levels.shape[1] if weight > 0.0 else 0, LANES):
            levels[:], sums[:] = ln_levels[im, start : start + LANES], 0.0
            for offset in range(out.shape[1]):
                for i in range(count):
                    at = np.uint64(offset * count + i)
                    median, slope, rate = medians[at], inverse[at], rates[i]
                    for k in range(LANES):
                        sums[k] += rate * probability((levels[k] - median) * slope, tail)
                    if i == count - 1 or bins[i + 1] != bins[i]:
                        target = out[bins[i], offset, im, start:]
                        for k in range(LANES):
                            target[k] += weight * sums[k]
                            sums[k] = 0.0


@kernel
def add_between(known: Array, firsts: Array, weights: Array, lefts: Array, out: Array) -> None:
    """Add to `out[i, place, value]` a polynomial through the fourth roots of `known[i, :, value]`.

    Roots stand in for logs, and stay smooth where a truncated curve ends. A place has `weights` on
    the knots from `firsts`, and its result is kept between those at `lefts` and the next.
    """
    knots, width = known.shape[1:]
    roots = np.zeros((knots + 3, width), np.float32)
    for i in range(len(known)):
        for knot in range(knots):
            source, target = known[i, knot], roots[knot]
            for k in range(width):
                target[k] = np.sqrt(np.sqrt(max(source[k], _F(0.0))))
        for place in range(len(firsts)):
            first, left, target = firsts[place], lefts[place], out[i, place]
            a, b, c, d = weights[place, 0], weights[place, 1], weights[place, 2], weights[place, 3]
            p, q, r, s = roots[first], roots[first + 1], roots[first + 2], roots[first + 3]
            before, after = roots[left], roots[min(left + 1, knots - 1)]
            for k in range(width):
                root = a * p[k] + b * q[k] + c * r[k] + d * s[k]
                root = max(min(root, max(before[k], after[k])), min(before[k], after[k]))
                target[k] += (root * root) * (root * root)


@kernel
def bin_extremes(terms: Array, firsts: Array, weights: Array, ends: Array, out: Array) -> None:
    """`out[bin, side, cut, value]`: each bin's extreme over the magnitude offsets in a cut.

    At an offset, a bin has `weights[offset, bin]` on the magnitudes of `terms` from `firsts`. The
    offsets up to `ends[k]` lie in the k-th highest cut. `terms` may have one cut for all.
    """
    last = len(terms) - 1
    for own in range(len(out)):
        for side in (LOWER, UPPER):
            sign = _F(1.0 if side == UPPER else -1.0)
            for cut in range(len(ends)):
                best, same = out[own, side, cut], min(cut, terms.shape[2] - 1)
                best[:] = -np.inf
                for offset in range(ends[len(ends) - 1 - cut]):
                    m, (a, b, c, d) = firsts[offset, own], weights[offset, own]
                    p, q = terms[m, side, same], terms[min(m + 1, last), side, same]
                    r, s = terms[min(m + 2, last), side, same], terms[min(m + 3, last), side, same]
                    for k in range(len(best)):
                        value = max(a * p[k] + b * q[k] + c * r[k] + d * s[k], _F(0.0))
                        best[k] = max(best[k], sign * value)
                for k in range(len(best)):
                    best[k] = abs(best[k])
