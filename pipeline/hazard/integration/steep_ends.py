"""Sites whose maps are read near the end of a truncated curve, which a ladder blurs.

Its levels are too far apart there, and the curves of two rungs end at different motions.
"""

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.pipeline.hazard.calculation import Calculation
from hazardcube.pipeline.model.gmm.ims import size_per_g

LEAST_MOTION_G = 0.01  # weaker motions come from the edge of the maximum distance, and harm nothing
_STEEPEST = 5.6  # ln rate over ln motion; below it, a ladder's maps are good to about 1.5%
_WIDE_GAP = 0.6  # in ln motion; a curve that ends within a wider one is flagged, and is no map
_ENDLESS_SIGMAS = 5.0  # no return period comes near so far a truncation


def are_steep(calc: Calculation, results: Array) -> Array:
    """For each site of `results[site, (group, im, level)]`, at the longest return period."""
    levels, rate = calc.levels, 1.0 / max(calc.settings.return_periods)
    steep = np.zeros(len(results), bool)
    if calc.tail.upper >= _ENDLESS_SIGMAS:
        return steep
    curves = results.reshape(len(results), -1, *levels.shape)
    exceeded = curves >= rate
    site, group, im, low = np.nonzero(exceeded[..., :-1] > exceeded[..., 1:])
    before, after = curves[site, group, im, low], curves[site, group, im, low + 1]
    gaps = np.log(levels[im, low + 1] / levels[im, low])
    least = LEAST_MOTION_G * np.array([size_per_g(each) for each in calc.settings.ims])
    falls = np.where(after > 0.0, after < before * np.exp(-_STEEPEST * gaps), gaps < _WIDE_GAP)
    steep[site[falls & (levels[im, low + 1] > least[im])]] = True
    return steep
