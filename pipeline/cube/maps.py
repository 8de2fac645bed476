"""Reading ground motion at a return period from hazard curves."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hazardcube.pipeline.cube.layout import (
    ABOVE_LEVELS,
    BELOW_LEVELS,
    CURVE_ENDS,
    NO_FLAG,
    ON_CURVE,
)

_LEAST_RATE = 1e-30  # stands for zero, whose logarithm there is no interpolating to


class _Crossing(NamedTuple):
    """Where curves cross one rate: between two levels, at `share` of the way in logs."""

    ln_levels: tuple[NDArray, NDArray]
    rates: tuple[NDArray, NDArray]
    low: NDArray  # the lower level's position
    share: NDArray
    flag: NDArray


def _at_and_above(values: NDArray, low: NDArray) -> list[NDArray]:
    """`values[..., level]` at these levels and the next: several times as fast as by axes."""
    flat, firsts = values.ravel(), np.arange(0, values.size, values.shape[-1])
    places = firsts.reshape(values.shape[:-1]) + low
    return [flat[places + k].astype(float) for k in (0, 1)]


def _crossing(curves: NDArray, levels: NDArray, return_period: float) -> _Crossing:
    count, target = np.isfinite(levels).sum(axis=-1), 1.0 / return_period
    exceeded = (curves >= target).sum(axis=-1)
    low = np.clip(exceeded - 1, 0, count - 2)
    rates = _at_and_above(curves, low)
    ln_levels = [np.log(levels)[np.arange(len(levels)), low + k] for k in (0, 1)]
    ln_rates = np.log(np.maximum(rates, _LEAST_RATE))
    share = (ln_rates[0] - np.log(target)) / np.maximum(ln_rates[0] - ln_rates[1], 1e-12)
    flag = np.select(
        [np.isnan(curves[..., 0]), exceeded == 0, exceeded >= count, rates[1] <= 0.0],
        [NO_FLAG, BELOW_LEVELS, ABOVE_LEVELS, CURVE_ENDS],
        ON_CURVE,
    )
    share = np.where(flag == ABOVE_LEVELS, 1.0, np.clip(share, 0.0, 1.0))
    return _Crossing((ln_levels[0], ln_levels[1]), (rates[0], rates[1]), low, share, flag)


def _motion(crossing: _Crossing) -> NDArray:
    low, high = crossing.ln_levels
    return np.where(crossing.flag == BELOW_LEVELS, 0.0, np.exp(low + crossing.share * (high - low)))


def maps_from_curves(
    curves: NDArray, levels: NDArray, return_periods: Sequence[float]
) -> tuple[NDArray, NDArray]:
    """From `curves[..., im, level]` to ground motion and its flag, `[..., im, return_period]`.

    Interpolation is linear in the logs of both. Below the lowest level the motion is 0, and above
    the highest it is that level: the flag says so.
    """
    curves = np.ascontiguousarray(curves)
    crossings = [_crossing(curves, levels, period) for period in return_periods]
    motions = np.stack([_motion(crossing) for crossing in crossings], axis=-1)
    return motions, np.stack([crossing.flag for crossing in crossings], axis=-1)


def at_return_periods(
    values: NDArray, curves: NDArray, levels: NDArray, return_periods: Sequence[float]
) -> NDArray:
    """`values[..., im, level]` where the curves cross each return period; NaN where they do not."""
    found = []
    for period in return_periods:
        crossing = _crossing(curves, levels, period)
        low, high = _at_and_above(values, crossing.low)
        found.append(
            np.where(crossing.flag == ON_CURVE, low + crossing.share * (high - low), np.nan)
        )
    return np.stack(found, axis=-1)


def counting_errors(
    curves: NDArray, levels: NDArray, return_periods: Sequence[float], years: float
) -> NDArray:
    """One standard error of the maps, when the curves are counts over `years`.

    The counts N1 ≥ N2 at the two levels are Poisson and nested, so their logs have the variances
    1/N1 and 1/N2 and the covariance 1/N1. Off the curve, the error is the whole step of the levels.
    """
    errors = []
    for period in return_periods:
        crossing = _crossing(curves, levels, period)
        many, few = (np.maximum(rate * years, 0.5) for rate in crossing.rates)
        deviation = np.sqrt((1.0 - crossing.share**2) / many + crossing.share**2 / few)
        steps = deviation / np.maximum(np.log(many / few), 1.0 / many)
        steps = np.where(crossing.flag == ON_CURVE, steps, np.maximum(steps, 1.0))
        step = crossing.ln_levels[1] - crossing.ln_levels[0]
        errors.append(_motion(crossing) * step * steps)
    return np.stack(errors, axis=-1)
