"""Sites whose maps are read where a curve is too steep or too flat for the usual steps.

A curve is steep where a truncated one ends, or that of its most active source does. A ladder's
levels are too far apart there, and a fault's few strongest positions decide the rate. Where a curve
is flat, a small error in the rate is a large one in the motion.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.pipeline.hazard.calculation import Calculation
from hazardcube.pipeline.model.gmm.ims import size_per_g

LEAST_MOTION_G = 0.01  # weaker motions come from the edge of the maximum distance, and harm nothing
# Slopes are in ln rate over ln motion. Each is the steepest allowed, so far above in ln motion.
_ON_A_LADDER = {0.0: 5.6, 0.5: 12.0}  # its cubic reads two steps ahead
_ON_FAULTS = {0.0: 5.0, -0.25: 5.0}  # a kink just below shows as a steep stretch
_FLAT, _PLATEAU = 0.8, 0.3
_SHEER = 20.0  # the upper level's rate is so tiny a remnant that it may be far off
_JUST_SHORT = (1.03, 1.1)  # times a period; at the second, a narrow scatter is no longer flat
_ROUNDING = 1.005  # of a ladder's rates
_UNSEEN_SHARE = 0.002  # of the longest return period's rate
_WIDE_GAP = 0.6  # in ln motion; a curve that ends within a wider one is flagged, and is no map
_ENDLESS_SIGMAS = 5.0  # no return period comes near so far a truncation


def _moved(levels: Array, above: float) -> Array:
    """`[im, gap]`: the gap between levels that lies so far `above` the middle of each."""
    moved = np.zeros(levels.shape, int)
    for row, ln_levels in zip(moved, np.log(levels)):
        own = ln_levels[np.isfinite(ln_levels)]
        row[: len(own) - 1] = np.searchsorted(own[1:-1], (own[:-1] + own[1:]) / 2.0 + above)
    return moved


class _Crossings(NamedTuple):
    """Where `curves[site, group, im, level]` pass the rates of return periods."""

    curves: Array
    sites: Array
    groups: Array
    ims: Array
    gaps: Array


class Slopes:
    """Each judgement takes `results[site, (group, im, level)]`, and is made for each site."""

    def __init__(self, calc: Calculation) -> None:
        self.levels, self.periods = calc.levels, calc.settings.return_periods
        self.least = LEAST_MOTION_G * np.array([size_per_g(im) for im in calc.settings.ims])
        self._has_an_end = calc.tail.upper < _ENDLESS_SIGMAS
        self._moved = {above: _moved(calc.levels, above) for above in _ON_A_LADDER | _ON_FAULTS}

    def _crossings(self, results: Array, periods: Sequence[float]) -> _Crossings:
        curves = results.reshape(len(results), -1, *self.levels.shape)
        exceeded = np.zeros(curves.shape, np.int16)
        for period in periods:
            exceeded += curves >= 1.0 / period
        counts = self.levels[:, 1:] > self.least[:, None]
        found = np.flatnonzero((exceeded[..., :-1] > exceeded[..., 1:]) & counts)
        return _Crossings(curves, *np.unravel_index(found, (*curves.shape[:2], *counts.shape)))

    def _outside(self, at: _Crossings, above: float, flattest: float, steepest: float) -> Array:
        """Whether some slope is, so far `above` a crossing."""
        low = self._moved[above][at.ims, at.gaps]
        before, after = (at.curves[at.sites, at.groups, at.ims, low + k] for k in (0, 1))
        gaps = np.log(self.levels[at.ims, low + 1] / self.levels[at.ims, low])
        falls = np.log(np.divide(before, after, out=np.full(len(low), np.inf), where=after > 0.0))
        is_outside = (falls < flattest * gaps) | (falls > steepest * gaps)
        found = np.zeros(len(at.curves), bool)
        found[at.sites[is_outside & ((after > 0.0) | (gaps < _WIDE_GAP))]] = True
        return found

    def _steeper_than(self, limits: dict[float, float], at: _Crossings) -> Array:
        steep = np.zeros(len(at.curves), bool)
        for above, steepest in limits.items() if self._has_an_end else ():
            steep |= self._outside(at, above, -np.inf, steepest)
        return steep

    def too_steep_for_a_ladder(self, results: Array) -> Array:
        """At the longest return period; or rising, as negative weights can leave a faint one."""
        at = self._crossings(results, [max(self.periods)])
        rises = at.curves[..., 1:] > _ROUNDING * at.curves[..., :-1]
        return self._steeper_than(_ON_A_LADDER, at) | rises.reshape(len(results), -1).any(axis=1)

    def rise_visibly(self, results: Array) -> Array:
        """Or fall below zero. Negative weights do that where few rings meet a curve's end."""
        curves = results.reshape(len(results), -1, self.levels.shape[1])
        rises = np.diff(curves, append=np.float32(0.0)) - (_ROUNDING - 1.0) * abs(curves)
        return np.asarray(rises.max(axis=(1, 2)) > _UNSEEN_SHARE / max(self.periods))

    def have_motions_that_count(self, results: Array) -> Array:
        return np.isin(np.arange(len(results)), self._crossings(results, self.periods).sites)

    def too_steep_for_faults(self, results: Array) -> Array:
        return self._steeper_than(_ON_FAULTS, self._crossings(results, self.periods))

    def need_finer_faults(self, results: Array) -> Array:
        at = self._crossings(results, self.periods)
        return self._steeper_than(_ON_FAULTS, at) | self._outside(at, 0.0, _FLAT, np.inf)

    def on_a_plateau(self, results: Array) -> Array:
        """Or on none only because the curve falls just short of a period's rate."""
        periods = [times * period for period in self.periods for times in (1.0, *_JUST_SHORT)]
        return self._outside(self._crossings(results, periods), 0.0, _PLATEAU, np.inf)

    def hang_on_small_errors(self, results: Array) -> Array:
        """On a plateau, or in the last gap between levels before a truncated curve ends."""
        at = self._crossings(results, self.periods)
        return self.on_a_plateau(results) | self._steeper_than({0.0: _SHEER}, at)
