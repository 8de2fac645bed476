"""The least and greatest exceedance of each scenario, over the shifts in each α-cut.

P falls with z = (ln level − ln median) / sigma, so the search is on z, and the tail is taken only
of its extremes.
"""

import numpy as np

from hazardcube.kernels.classical.exceedance import Tail, probability
from hazardcube.kernels.compiling import Array, inlined, kernel
from hazardcube.kernels.fuzzy.envelopes import LOWER, UPPER

_F = np.float32
_LANES = 32  # scenarios; a loop over fewer would take them one at a time


@inlined
def _load(motions: Array, im: int, count: int, medians: Array, slopes: Array) -> None:
    """As `[shift, scenario]`. The first scenario fills the spare lanes."""
    for shift in range(len(medians)):
        own, sigmas = motions[0, im, shift * count :], motions[1, im, shift * count :]
        for i in range(count):
            medians[shift, i], slopes[shift, i] = own[i], _F(1.0) / sigmas[i]
        for i in range(count, medians.shape[1]):
            medians[shift, i], slopes[shift, i] = medians[shift, 0], slopes[shift, 0]


@inlined
def _levels_below(
    medians: Array, slopes: Array, ln_levels: Array, z: np.float32, of_all: bool
) -> int:
    """How many of the rising levels lie at most `z` sigmas above some median, or above all."""
    low, high, needed = 0, len(ln_levels), medians.size if of_all else 1
    while low < high:
        middle, under = (low + high) // 2, np.int32(0)
        x = ln_levels[middle]
        for shift in range(len(medians)):
            for i in range(medians.shape[1]):
                under = np.int32(under + ((x - medians[shift, i]) * slopes[shift, i] <= z))
        low, high = (middle + 1, high) if under >= needed else (low, middle)
    return low


@inlined
def _add_level(
    medians: Array, slopes: Array, ends: Array, x: np.float32, rates: Array, tail: Tail,
    extremes: Array, sums: Array,
) -> None:  # fmt: skip
    least, most, cuts = extremes[0], extremes[1], len(ends) - 1
    for i in range(len(rates)):
        least[i], most[i] = np.inf, -np.inf
    for cut in range(cuts):
        for first in range(ends[cut], ends[cut + 1], 2):
            second = min(first + 1, ends[cut + 1] - 1)
            p, q, r, s = medians[first], slopes[first], medians[second], slopes[second]
            for i in range(len(rates)):
                a, b = (x - p[i]) * q[i], (x - r[i]) * s[i]
                least[i], most[i] = min(least[i], min(a, b)), max(most[i], max(a, b))
        for side in (LOWER, UPPER):
            z, own = extremes[UPPER - side], sums[side * cuts + cuts - 1 - cut]
            for i in range(len(rates)):
                own[i] += rates[i] * probability(z[i], tail)


@kernel
def shift_bounds(
    motions: Array, ends: Array, rates: Array, ln_levels: Array, tail: Tail, out: Array
) -> None:
    """A blank `out[(side, alpha), im, level, node]`, from the scenarios `(rupture, node)`.

    `motions` is `[(ln median, sigma), im, (shift, scenario)]`, and `rates` is `[model, scenario]`.
    A model's shifts run from `ends[model, 0]`, and up to `ends[model, k]` in the k-th highest cut.
    """
    (models, count), nodes = rates.shape, out.shape[3]
    lanes = count + -count % _LANES
    medians, slopes = np.empty((ends[-1, -1], lanes), _F), np.empty((ends[-1, -1], lanes), _F)
    weights, sums = np.zeros((models, lanes), _F), np.empty((len(out), lanes), _F)
    extremes, spans = np.empty((2, lanes), _F), np.empty((models, 2), np.int64)
    for model in range(models):
        for i in range(count):
            weights[model, i] = rates[model, i]
    for im in range(len(ln_levels)):
        _load(motions, im, count, medians, slopes)
        reached = 0
        for model in range(models):
            own = slice(ends[model, 0], ends[model, -1])
            for end, z in enumerate((tail.lower, tail.upper)):
                spans[model, end] = _levels_below(
                    medians[own], slopes[own], ln_levels[im], z, end == 0
                )
            reached = max(reached, spans[model, 1])
        for level in range(reached):
            for i in range(lanes):
                sums[0, i] = 0.0
            for model in range(models):
                for i in range(lanes if level < spans[model, 0] else 0):  # all exceed it
                    sums[0, i] += weights[model, i]
            for row in range(1, len(sums)):
                for i in range(lanes):
                    sums[row, i] = sums[0, i]
            for model in range(models):
                if spans[model, 0] <= level < spans[model, 1]:
                    x = ln_levels[im, level]
                    _add_level(
                        medians, slopes, ends[model], x, weights[model], tail, extremes, sums
                    )
            for row in range(len(sums)):
                target = out[row, im, level]
                for start in range(0, count, nodes):
                    source = sums[row, start:]
                    for node in range(nodes):
                        target[node] += source[node]
