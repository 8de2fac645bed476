"""Exceedance summed by magnitude and distance offset, and read between those that were computed."""

import numpy as np

from hazardcube.kernels.classical.exceedance import Tail, probability
from hazardcube.kernels.compiling import Array, inlined, kernel

_F = np.float32
LANES = 32  # levels that are taken together
_SIGMA_LEVER = _F(4.0)  # a change of sigma moves the tail this much more than one of the median


@inlined
def _pool(
    medians: Array, sigmas: Array, rates: Array, bins: Array, spread: np.float32, pools: Array,
    pool_bins: Array,
) -> int:  # fmt: skip
    """Fill the rows of `pools` with a rate, a median and 1/sigma; return how many.

    Scenarios of one magnitude come in order of distance. Each run whose medians lie within
    `spread` sigmas of its first is one pool, with the mean and the variance of them together.
    """
    i, count, pooled = np.uint64(0), np.uint64(len(rates)), np.uint64(0)
    while i < count:
        median, sigma, own = medians[i], sigmas[i], bins[i]
        rate, first, second, limit = rates[i], _F(0.0), rates[i] * sigma * sigma, spread * sigma
        i += np.uint64(1)
        while i < count:
            step = medians[i] - median
            if (abs(step) + _SIGMA_LEVER * abs(sigmas[i] - sigma) >= limit) | (bins[i] != own):
                break
            rate, first = rate + rates[i], first + rates[i] * step
            second += rates[i] * (step * step + sigmas[i] * sigmas[i])
            i += np.uint64(1)
        pools[0, pooled], pools[1, pooled], pools[2, pooled] = rate, median, second
        pools[3, pooled], pool_bins[pooled] = first, own
        pooled += np.uint64(rate > _F(1e-30))
    for k in range(pooled):
        step = pools[3, k] / pools[0, k]
        pools[1, k] += step
        pools[2, k] = _F(1.0) / np.sqrt(pools[2, k] / pools[0, k] - step * step)
    return int(pooled)


@inlined
def _flush(sums: Array, weight: float, out: Array, m: int, row: int, im: int, start: int) -> None:
    target = out[m, row, im, start:]
    for k in range(LANES):
        target[k] += weight * sums[k]
        sums[k] = 0.0


@kernel
def add_by_magnitude(
    motions: Array, first: int, weights: Array, rates: Array, bins: Array, ln_levels: Array,
    tail: Tail, spread: float, out: Array,
) -> None:  # fmt: skip
    """out[bins[i], offset, im, level] += weights[im] × rates[i] × P(exceedance).

    `motions` is `[(ln median, sigma, ...), im, offset × scenario]`, from its `first` column. The
    levels of `ln_levels` and `out` come in whole LANES. See `_pool` for `spread`.
    """
    size, sums, levels = len(rates), np.zeros(LANES, np.float32), np.empty(LANES, np.float32)
    pools, pool_bins = np.empty((4, size), np.float32), np.empty(size, np.int64)
    for im in range(len(ln_levels)):
        weight = weights[im]
        for offset in range(out.shape[1] if weight > 0.0 else 0):
            at = first + offset * size
            medians, sigmas = motions[0, im, at:], motions[1, im, at:]
            count = _pool(medians, sigmas, rates, bins, _F(spread), pools, pool_bins)
            for start in range(0, ln_levels.shape[1], LANES):
                for k in range(LANES):
                    levels[k] = ln_levels[im, np.uint64(start + k)]
                for i in range(count):
                    rate, median, slope = pools[0, i], pools[1, i], pools[2, i]
                    for k in range(LANES):
                        sums[k] += rate * probability((levels[k] - median) * slope, tail)
                    if i == count - 1 or pool_bins[i + 1] != pool_bins[i]:
                        _flush(sums, weight, out, pool_bins[i], offset, im, start)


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
