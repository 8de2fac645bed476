"""Disaggregating a job: at one site, or as a plan for maps."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from hazardcube.pipeline.hazard.disaggregation.ruling import RulingMaps
from hazardcube.pipeline.hazard.disaggregation.site import (
    BinWidths,
    Disaggregation,
    at_one_site,
    disaggregate_site,
    level_at,
)
from hazardcube.pipeline.job.ground_motion import Functions
from hazardcube.pipeline.job.plan import Plan, make_plan
from hazardcube.pipeline.model.return_periods import read_return_period
from hazardcube.pipeline.model.sources.kinds import refuse_non_poisson
from hazardcube.pipeline.problems import InputError

# Shares of a rate add up only if the hazard is the classical mean of rates.
_MEAN_RATES = {
    "method": "classical",
    "hazard.average": "rates",
    "hazard.quantiles": [],
    "hazard.branches": False,
}


def mean_rates(overrides: Mapping[str, Any]) -> dict[str, Any]:
    for key in _MEAN_RATES:
        if overrides.get(key, _MEAN_RATES[key]) != _MEAN_RATES[key]:
            raise InputError(f"'{key}' cannot be set: this takes the classical mean over the tree.")
    return {**overrides, **_MEAN_RATES}


def _poisson_plan(
    job: str | os.PathLike[str], overrides: Mapping[str, Any], functions: Functions | None
) -> Plan:
    plan = make_plan(job, mean_rates(overrides), functions).on_rock("disaggregation")
    refuse_non_poisson(plan.calc.tree.mean_sources, "disaggregation")
    return plan


def mean_maps_plan(
    job: str | os.PathLike[str], overrides: Mapping[str, Any], functions: Functions | None = None
) -> Plan:
    return replace(_poisson_plan(job, overrides, functions), method_for=RulingMaps)


def site_result(
    job: str | os.PathLike[str],
    site: str | tuple[float, float],
    im: str,
    return_period: float | str | None,
    level: float | None,
    widths: BinWidths,
    overrides: Mapping[str, Any],
    functions: Functions | None = None,
) -> Disaggregation:
    if level is not None and (return_period is not None or not 0.0 < level < float("inf")):
        raise InputError("give either a return period or a positive level.")
    if not (widths.magnitude >= 0.05 and widths.distance_km >= 1.0 and widths.epsilon >= 0.1):
        raise InputError("bins must be at least 0.05 in magnitude, 1 km, and 0.1 in epsilon.")
    plan = _poisson_plan(job, {**overrides, "hazard.ims": [im]}, functions)
    calc = at_one_site(plan.calc, site)
    years = read_return_period(475.0 if return_period is None else return_period)
    return disaggregate_site(calc, level or level_at(calc, years), widths)
