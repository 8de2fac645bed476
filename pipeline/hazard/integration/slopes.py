"""Sites whose maps are read where a curve is too steep or too flat for the usual steps.

A curve is steep where a truncated one ends, or that of its most active source does. A ladder's
levels are too far apart there, and a fault's few strongest positions decide the rate. Where a curve
is flat, a small error in the rate is a large one in the motion.
"""

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.pipeline.hazard.calculation import Calculation
from hazardcube.pipeline.model.gmm.ims import size_per_g

LEAST_MOTION_G = 0.01  # weaker motions come from the edge of the maximum distance, and harm nothing
# Slopes are in ln rate over ln motion. Each is the steepest allowed, so far above in ln motion.
_ON_A_LADDER = {0.0: 5.6, 0.5: 12.0}  # its cubic reads two steps ahead
_ON_FAULTS = {0.0: 5.0, -0.25: 5.0}  # a kink just below shows as a steep stretch
_FLATTEST_ON_FAULTS = 0.8
_WIDE_GAP = 0.6  # in ln motion; a curve that ends within a wider one is flagged, and is no map
_ENDLESS_SIGMAS = 5.0  # no return period comes near so far a truncation


def _moved(levels: Array, above: float) -> Array:
    """`[im, gap]`: the gap between levels that lies so far `above` the middle of each."""
    moved = np.zeros(levels.shape, int)
    for row, ln_levels in zip(moved, np.log(levels)):
        own = ln_levels[np.isfinite(ln_levels)]
        row[: len(own) - 1] = np.searchsorted(own[1:-1], (own[:-1] + own[1:]) / 2.0 + above)
    return moved


def _slopes(calc: Calculation, results: Array, period: float, above: float) -> tuple[Array, Array]:
    """Sites, and the slopes of their curves so far `above` the motions of a return period."""
    levels = calc.levels
    curves = results.reshape(len(results), -1, *levels.shape)
    exceeded = curves >= 1.0 / period
    site, group, im, low = np.nonzero(exceeded[..., :-1] > exceeded[..., 1:])
    least = LEAST_MOTION_G * np.array([size_per_g(each) for each in calc.settings.ims])
    counts, low = levels[im, low + 1] > least[im], _moved(levels, above)[im, low]
    before, after = curves[site, group, im, low], curves[site, group, im, low + 1]
    gaps = np.log(levels[im, low + 1] / levels[im, low])
    counts &= (after > 0.0) | (gaps < _WIDE_GAP)
    falls = np.log(np.divide(before, after, out=np.full(len(site), np.inf), where=after > 0.0))
    return site[counts], (falls / gaps)[counts]


def _steeper_than(
    limits: dict[float, float], calc: Calculation, results: Array, period: float
) -> Array:
    steep = np.zeros(len(results), bool)
    for above, steepest in limits.items() if calc.tail.upper < _ENDLESS_SIGMAS else ():
        sites, slopes = _slopes(calc, results, period, above)
        steep[sites[slopes > steepest]] = True
    return steep


def too_steep_for_a_ladder(calc: Calculation, results: Array) -> Array:
    """For each site of `results[site, (group, im, level)]`, at the longest return period."""
    return _steeper_than(_ON_A_LADDER, calc, results, max(calc.settings.return_periods))


def need_finer_faults(calc: Calculation, results: Array) -> Array:
    """For each of those sites, at any return period."""
    found = np.zeros(len(results), bool)
    for period in calc.settings.return_periods:
        found |= _steeper_than(_ON_FAULTS, calc, results, period)
        sites, slopes = _slopes(calc, results, period, 0.0)
        found[sites[slopes < _FLATTEST_ON_FAULTS]] = True
    return found
