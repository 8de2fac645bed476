"""A run's own numerical error: how far its maps lie from a finer calculation at some sites."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.scenario import VS30
from hazardcube.pipeline.cube.layout import ON_CURVE, map_name
from hazardcube.pipeline.cube.maps import maps_from_curves
from hazardcube.pipeline.hazard.calculation import Calculation
from hazardcube.pipeline.hazard.integration.slopes import LEAST_MOTION_G
from hazardcube.pipeline.hazard.interface import Method
from hazardcube.pipeline.hazard.settling import Curves
from hazardcube.pipeline.model.gmm.ims import size_per_g
from hazardcube.pipeline.model.sites import Sites, SiteSet

WARN_ABOVE_PERCENT = 2.0
_FINER = 2.0
_AGREED = 0.3  # percent; the finer calculation is settled only where it differs by more
_SHARE_OF_RUN, _START_UP_SECONDS = 0.06, 1.0
_LEAST_SITES, _MOST_SITES = 2, 30


class NumericalError(NamedTuple):
    percent: float
    sites: int
    place: str  # of the largest difference


def _hardest_first(stored: Mapping[str, Any], calc: Calculation, least: Array) -> Array:
    """Flat positions: beside the strongest sources, far from all, on the softest and the hardest
    ground, and then evenly spread."""
    sites, hazard = calc.sites, stored["hazard"]
    periods, last = calc.settings.return_periods, len(least) - 1
    rare = np.ravel(hazard[last, int(np.argmax(periods))])
    common = np.ravel(hazard[0, int(np.argmin(periods))])
    counted = np.flatnonzero(np.maximum(rare / least[last], common / least[0]) >= 1.0)
    counted = counted if len(counted) else np.flatnonzero(sites.active)
    vs30 = np.broadcast_to(sites.conditions[..., VS30], sites.shape).ravel()[counted]
    rare, common = rare[counted], common[counted]
    # The weakest motions that still count come from the edge of the maximum distance.
    faint_rare = np.where(rare >= least[last], rare, np.inf).argmin()
    faint_common = np.where(common >= least[0], common, np.inf).argmin()
    ends = [rare.argmax(), faint_common, vs30.argmin(), common.argmax(), vs30.argmax(), faint_rare]
    # Steps of the golden ratio leave no wide gap, wherever the list is cut.
    spread = (np.arange(1, _MOST_SITES + 1) * 0.6180339887 % 1.0 * len(counted)).astype(int)
    return counted[list(dict.fromkeys(np.hstack([ends, spread]).tolist()))]


def _refined(calc: Calculation, sites: Sites) -> Calculation:
    """With no room for tables, so that every scenario is listed on the site's own ground."""
    finer = {"refinement": _FINER * max(calc.compute.refinement, 1.0), "table_gb": 0.0}
    return replace(
        calc,
        sites=SiteSet(sites.lon, sites.lat, None, np.ones(len(sites), bool), sites.conditions),
        settings=calc.settings.model_copy(update={"branches": False}),
        compute=calc.compute.model_copy(update=finer),
        is_pooled=bool(calc.pooling),
    )


def _differences(maps: Array, curves: Array, calc: Calculation, least: Array) -> Array:
    """In percent, `[im, return period]`: the largest along any axes before those."""
    curves = np.where(np.isnan(calc.levels), np.nan, curves)
    wanted, flags = maps_from_curves(curves, calc.levels, calc.settings.return_periods)
    counts = (flags == ON_CURVE) & (wanted >= least[:, None])
    maps = np.maximum(maps, calc.levels[:, :1])  # zero stands for any motion below the levels
    percent = np.where(counts, 100.0 * abs(maps / np.maximum(wanted, 1e-30) - 1.0), 0.0)
    return percent.reshape(-1, *maps.shape[-2:]).max(axis=0)


def numerical_error(
    method: Method, stored: Mapping[str, Any], run_seconds: float, threads: int
) -> NumericalError | None:
    """From the `stored` arrays of a run that was estimated at `run_seconds` on one core.

    The sample depends on that estimate and not on the clock, so a job always states the same error.
    """
    calc, periods = method.calc, method.calc.settings.return_periods
    judged = {name: i for name, i in method.crisp_curves.items() if name in method.variables()}
    if not judged:
        return None
    least = LEAST_MOTION_G * np.array([size_per_g(im) for im in calc.settings.ims])
    sites = calc.sites.at(_hardest_first(stored, calc, least))
    costs = np.cumsum(method.crisp_twin(_refined(calc, sites)).seconds_per_site(sites.vectors))
    affordable = np.searchsorted(costs, _SHARE_OF_RUN * (run_seconds + _START_UP_SECONDS))
    sites = sites[: min(max(int(affordable), _LEAST_SITES), _MOST_SITES)]

    finer = method.crisp_twin(_refined(calc, sites))
    places = np.transpose(np.unravel_index(sites.ids, calc.sites.shape)).tolist()
    maps = [(name, index, stored[map_name(name) or ""]) for name, index in judged.items()]
    found = [[own[(*index, ..., *place)] for _, index, own in maps] for place in places]

    def compared(site: int, curves: Curves) -> Array:
        expected = (curves[name][0][index] for name, index in judged.items())
        return np.array([_differences(*pair, calc, least) for pair in zip(found[site], expected)])

    def at(site: int) -> Array:
        own = sites[site : site + 1]
        if (first := finer.unsettled(own)) and (near := compared(site, first)).max() < _AGREED:
            return near
        return compared(site, finer.compute(own))

    with ThreadPoolExecutor(threads) as pool:
        percent = np.array(list(pool.map(at, range(len(sites)))))
    site, which, im, period = np.unravel_index(percent.argmax(), percent.shape)
    what = f"{calc.settings.ims[im]} at {periods[period]:g} years"
    place = f"{'a quantile of ' * bool(which)}{what}, at {sites.lon[site]:g}, {sites.lat[site]:g}"
    return NumericalError(round(float(percent.max()), 2), len(sites), place)
