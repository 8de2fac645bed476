"""The least and greatest exceedance of each scenario, within each α-cut.

Bounds are float32 `[side, alpha, im, level, scenario]`, with the lower side first and α rising.
"""

import numpy as np

from hazardcube.kernels.classical.exceedance import Tail, probability
from hazardcube.kernels.compiling import Array, inlined, kernel
from hazardcube.kernels.scenario import HYPO_DEPTH, MAG, REPI, RHYPO, RJB, RRUP, RX, ZTOR

LOWER, UPPER = range(2)


@kernel
def write_shifted(batch: Array, shifts: Array, out: Array, first: int) -> None:
    """The batch once for each row of `shifts`, which adds to the magnitude and to the distances.

    The rupture stays as it is. No distance falls below what its depth allows, and the site stays
    on its side of the fault.
    """
    count = batch.shape[1]
    for point in range(len(shifts)):
        start = np.uint64(first + point * count)
        magnitude, distance = shifts[point, 0], shifts[point, 1]
        for field in range(len(batch)):
            source, target = batch[field], out[field, start:]
            if field in (RJB, REPI):
                for i in range(count):
                    target[i] = max(source[i] + distance, 0.0)
            elif field in (RRUP, RHYPO):
                depth = batch[ZTOR if field == RRUP else HYPO_DEPTH]
                for i in range(count):
                    target[i] = max(source[i] + distance, min(depth[i], source[i]))
            elif field == RX:
                for i in range(count):
                    size = max(abs(source[i]) + distance, min(abs(source[i]), 1e-6))
                    target[i] = size if source[i] >= 0.0 else -size
            else:
                change = magnitude if field == MAG else 0.0
                for i in range(count):
                    target[i] = source[i] + change


def shifted_scenarios(batch: Array, shifts: Array) -> Array:
    out = np.empty((len(batch), len(shifts) * batch.shape[1]))
    write_shifted(batch, shifts, out, 0)
    return out


@kernel
def is_monotonic(
    ln_median: Array, sigma: Array, magnitudes: int, distances: int, tail: Tail
) -> bool:
    """Whether, at every level, P rises with magnitude and falls with distance on a grid of shifts.

    That is so if each step moves the median by more than it can move the tail's far end.
    """
    count = ln_median.shape[1] // (magnitudes * distances)
    reach, failures = max(-tail.lower, tail.upper), 0
    for im in range(len(ln_median)):
        for point in range(magnitudes * distances):
            for other in (point + distances, point - 1 if point % distances else -1):
                if 0 <= other < magnitudes * distances:
                    low, high = ln_median[im, point * count :], ln_median[im, other * count :]
                    low_sigma, high_sigma = sigma[im, point * count :], sigma[im, other * count :]
                    for i in range(count):
                        failures += high[i] - low[i] < reach * abs(high_sigma[i] - low_sigma[i])
    return failures == 0


@inlined
def _levels_in_reach(ln_median: Array, sigma: Array, ln_levels: Array, tail: Tail) -> int:
    """How many of the rising levels some scenario can exceed."""
    low, high = 0, len(ln_levels)
    while low < high:
        middle, reaching = (low + high) // 2, 0
        for i in range(len(ln_median)):
            reaching += ln_median[i] + tail.upper * sigma[i] >= ln_levels[middle]
        low, high = (middle + 1, high) if reaching else (low, middle)
    return low


@kernel
def add_shift_bounds(
    ln_median: Array, sigma: Array, ends: Array, weights: Array, ln_levels: Array, tail: Tail,
    out: Array,
) -> None:  # fmt: skip
    """Add weight × the extremes of P over the shifts in each cut.

    The shifts up to `ends[k]` lie in the cut of the k-th highest α.
    P falls with z = (ln level − ln median) / sigma, so the search is on z and the tail is taken
    only of its extremes.
    """
    count, alphas, shape = len(weights), len(ends), (ln_levels.shape[1], len(weights))
    least, most = np.empty(shape, np.float32), np.empty(shape, np.float32)
    slope, median = np.empty((4, count), np.float32), np.empty((4, count), np.float32)
    for im in range(len(ln_levels)):
        levels = _levels_in_reach(ln_median[im], sigma[im], ln_levels[im], tail)
        least[:levels], most[:levels] = np.inf, -np.inf
        for cut in range(alphas):
            # Four shifts at a time: the running extremes are then loaded and stored less often.
            for first in range(ends[cut - 1] if cut else 0, ends[cut], 4):
                for k in range(4):
                    start = min(first + k, ends[cut] - 1) * count
                    medians, sigmas = ln_median[im, start:], sigma[im, start:]
                    for i in range(count):
                        slope[k, i], median[k, i] = np.float32(1.0) / sigmas[i], medians[i]
                for level in range(levels):
                    x = ln_levels[im, level]
                    for i in range(count):
                        a, b = (x - median[0, i]) * slope[0, i], (x - median[1, i]) * slope[1, i]
                        c, d = (x - median[2, i]) * slope[2, i], (x - median[3, i]) * slope[3, i]
                        least[level, i] = min(least[level, i], min(min(a, b), min(c, d)))
                        most[level, i] = max(most[level, i], max(max(a, b), max(c, d)))
            alpha = np.uint64(alphas - 1 - cut)
            for level in range(levels):
                for i in range(count):
                    out[LOWER, alpha, im, level, i] += weights[i] * probability(
                        most[level, i], tail
                    )
                    out[UPPER, alpha, im, level, i] += weights[i] * probability(
                        least[level, i], tail
                    )


@kernel
def admitted_bounds(exceedance: Array, membership: Array, alphas: Array, out: Array) -> None:
    """`out[side, alpha, value, scenario]` over the models whose membership is at least α.

    They have `exceedance[model, value, scenario]` and `membership[model, scenario]`.
    """
    for alpha in range(len(alphas)):
        for value in range(exceedance.shape[1]):
            lower, upper = out[LOWER, alpha, value], out[UPPER, alpha, value]
            lower[:], upper[:] = np.inf, 0.0
            for model in range(len(exceedance)):
                for i in range(len(lower)):
                    admitted, p = membership[model, i] >= alphas[alpha], exceedance[model, value, i]
                    lower[i] = min(lower[i], p if admitted else np.float32(np.inf))
                    upper[i] = max(upper[i], p if admitted else np.float32(0.0))
