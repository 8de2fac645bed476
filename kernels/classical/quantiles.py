"""Weighted quantiles over the paths of a logic tree, found without sorting them all."""

import numpy as np

from hazardcube.kernels.compiling import Array, inlined, kernel

_BUCKETS, _FEW = 128, 12


@inlined
def _narrow(rates: Array, weights: Array, count: int, wanted: float, sums: Array) -> int:
    """Keep, in their order, those in the bucket where the cumulative weight reaches `wanted`.

    Returns how many, or 0 if all are equal. `sums[-2:]` become the weight of those that lie below,
    and the greatest of their rates.
    """
    least, most = rates[0], rates[0]
    for i in range(count):
        least, most = min(least, rates[i]), max(most, rates[i])
    if not most - least > 1e-300:
        return 0
    scale = (_BUCKETS - 0.5) / (most - least)
    for bucket in range(_BUCKETS):
        sums[bucket] = 0.0
    for i in range(count):
        sums[np.uint64((rates[i] - least) * scale)] += weights[i]
    chosen, below = 0, sums[-2]
    while chosen < _BUCKETS - 1 and (below + sums[chosen] < wanted or sums[chosen] == 0.0):
        chosen, below = chosen + 1, below + sums[chosen]
    kept, greatest = np.uint64(0), sums[-1]
    for i in range(count):
        rate = rates[i]
        bucket = int((rate - least) * scale)
        greatest = max(greatest, rate if bucket < chosen else 0.0)
        rates[kept], weights[kept] = rate, weights[i]
        kept += np.uint64(bucket == chosen)
    sums[-2], sums[-1] = below, greatest
    return int(kept)


@inlined
def _sort(rates: Array, weights: Array, count: int) -> None:
    """By insertion, which keeps the order of equals."""
    for i in range(1, count):
        rate, weight, at = rates[i], weights[i], i
        while at and rates[at - 1] > rate:
            rates[at], weights[at] = rates[at - 1], weights[at - 1]
            at -= 1
        rates[at], weights[at] = rate, weight


@kernel
def quantile_brackets(
    terms: Array, rows: Array, weights: Array, quantiles: Array, out: Array
) -> None:
    """`out[:, quantile, value]`: the rates of the two paths whose cumulative weights lie about the
    quantile, and its share of the way from the first to the second.

    A path's rate is Σ `terms[value, rows[factor, path]]`. Its weight is positive.
    """
    paths = len(weights)
    summed, rates, own = np.empty(paths), np.empty(paths), np.empty(paths)
    sums = np.empty(_BUCKETS + 2)
    for value in range(len(terms)):
        column = terms[value]
        summed[:] = 0.0
        for factor in range(len(rows)):
            for path in range(paths):
                summed[path] += column[rows[factor, path]]
        for k in range(len(quantiles)):
            for path in range(paths):
                rates[path], own[path] = summed[path], weights[path]
            count, sums[-2], sums[-1] = paths, 0.0, 0.0
            while count > _FEW:
                left = _narrow(rates, own, count, quantiles[k], sums)
                if left == 0:
                    break
                count = left
            _sort(rates, own, count)
            at, below, low = 0, sums[-2], sums[-1] if sums[-2] else rates[0]
            while at < count - 1 and below + own[at] < quantiles[k]:
                at, below, low = at + 1, below + own[at], rates[at]
            out[0, k, value], out[1, k, value] = low, rates[at]
            out[2, k, value] = min(max((quantiles[k] - below) / own[at], 0.0), 1.0)
