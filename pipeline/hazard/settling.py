"""Sites whose maps hang on small errors in their rates: on a plateau of a curve, or in doubt.

No step suits them all, so they are listed with ever finer steps until their maps settle.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.pipeline.cube.maps import at_return_periods, maps_from_curves
from hazardcube.pipeline.hazard.calculation import FINEST, Calculation
from hazardcube.pipeline.hazard.integration.slopes import Slopes
from hazardcube.pipeline.hazard.integration.sums import Doubts
from hazardcube.pipeline.model.sites import Sites

Curves = dict[str, Array]  # each `[site, ..., im, level]`
Compute = Callable[[Sites], Curves]
_SETTLED_MOTION, _SETTLED_RATE = 0.0075, 2e-4  # changes, of which either is small enough
_TIMES_FINER = (4.0, 8.0)  # at twice, some sites would only repeat what they have had
_LEAST_DOUBT = 0.001  # of a rate; less shows only on a plateau
UNSURE = "unsure"  # among curves: for each site, whether to settle it
# Not the branches: one of many is nearly always on a plateau.
_JUDGED = ("rate", "rate_quantile", "rate_lower", "rate_upper")


def finer_calculations(
    calc: Calculation, times_finer: Iterable[float] = _TIMES_FINER
) -> list[Calculation]:
    """None without scatter, whose curves are all steps, nor for a job that asks for a rough map."""
    if not calc.tail.scale or calc.compute.refinement < 1.0:
        return []
    finer = {min(times * calc.refinement, FINEST) for times in times_finer}
    return [
        replace(calc, spare=each / calc.compute.refinement)
        for each in sorted(finer)
        if each > calc.refinement
    ]


def have_moved(
    slopes: Slopes, before: Array, after: Array, share: float = _SETTLED_MOTION
) -> Array:
    """For each site, whether some map value has, by more than that share."""
    reading = slopes.levels, slopes.periods
    old, new = (maps_from_curves(curves, *reading)[0] for curves in (before, after))
    has_moved = (abs(old - new) > share * new) & (np.maximum(old, new) >= slopes.least[:, None])
    if has_moved.any():
        ratios = np.divide(before, after, out=np.ones(after.shape), where=after > 0.0)
        has_moved &= ~(abs(at_return_periods(ratios, after, *reading) - 1.0) < _SETTLED_RATE)
    return has_moved.reshape(len(after), -1).any(axis=1)


def _show_in(slopes: Slopes, curves: Array, doubts: Array) -> Array:
    doubts = np.expand_dims(doubts, tuple(range(1, curves.ndim - 2)))
    found = np.asarray((doubts > _LEAST_DOUBT * curves).reshape(len(curves), -1).any(axis=1))
    if found.any():
        curves, doubts = curves[found], doubts[found]
        found[found] = have_moved(slopes, curves, curves + doubts)
    return found


def are_in_doubt(slopes: Slopes, judged: Iterable[Array], doubts: Array) -> Array:
    """For each site, whether its `doubts[site, im, level]` would move a map of the `judged`."""
    return np.any([_show_in(slopes, curves, doubts) for curves in judged], axis=0)


def are_unsure(
    curves: Curves, doubts: Doubts, slopes: Slopes, are_plain: Array | bool = False
) -> Array:
    """For each site. Its `doubts` are asked for closely only if they may show.

    One that is plain (see `Sums`) is sure even on a plateau.
    """
    judged = [curves[name] for name in _JUDGED if name in curves]
    unsure = np.any([slopes.hang_on_small_errors(each) for each in judged], axis=0)
    unsure &= np.logical_not(are_plain)
    if len(sites := np.flatnonzero(are_in_doubt(slopes, judged, doubts(None)) & ~unsure)):
        unsure[sites] = are_in_doubt(slopes, [each[sites] for each in judged], doubts(sites))
    return unsure


def settle(
    curves: Curves, sites: Sites, slopes: Slopes, finer: Iterable[Compute],
    share: float = _SETTLED_MOTION,
) -> None:  # fmt: skip
    """Replace unsure sites' `curves` by each `finer` way, until no map moves by that `share`."""
    judged = [name for name in _JUDGED if name in curves]
    left = np.flatnonzero(curves.pop(UNSURE, ()))
    for compute in finer:
        if not len(left):
            return
        found = compute(sites[left])
        moved = [have_moved(slopes, curves[name][left], found[name], share) for name in judged]
        for name, values in found.items():
            curves[name][left] = values
        left = left[np.any(moved, axis=0)]
