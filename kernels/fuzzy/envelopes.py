"""The least and greatest exceedance of each scenario, within each α-cut.

Bounds are float32 `[side, alpha, im, level, scenario]`, with the lower side first and α rising.
"""

import numpy as np

from hazardcube.kernels.classical.exceedance import Tail
from hazardcube.kernels.compiling import Array, kernel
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
