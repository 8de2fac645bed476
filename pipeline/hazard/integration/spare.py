"""Finer steps for a job so small that nobody would notice their cost.

The usual steps suit maps. They leave their largest errors at the steep end of a truncated curve,
which is what a study of a few sites may well look at.
"""

from dataclasses import replace

from hazardcube.pipeline.hazard.calculation import FINEST, Calculation
from hazardcube.pipeline.hazard.integration.costs import integration_seconds

_TIMES_FINER = (3.0, 2.0, 1.5)
_MOST_SITES = 1000
_CHECKED_SITES, _CHECK_COST = 2, 4.0  # the run's numerical error takes them at half the steps


def with_spare_time(calc: Calculation) -> Calculation:
    """It goes by an estimate for the whole job, so no tiling, method or machine changes it, nor
    whether a model is built in.

    Without scatter, the steps are far finer already.
    """
    compute, count = calc.compute, calc.sites.count
    if not (compute.spare_seconds and calc.tail.scale and compute.refinement >= 1.0):
        return calc
    if count > _MOST_SITES:
        return calc
    listed = calc.without_tables()
    each = integration_seconds(listed, calc.sites.select().vectors, as_built_in=True).mean()
    variants = max(len(cohort.paths()) for cohort in calc.tree.cohorts)
    seconds = each * (count * variants + _CHECK_COST * min(count, _CHECKED_SITES))
    for times in _TIMES_FINER:
        if seconds * times**2 <= compute.spare_seconds and times * compute.refinement <= FINEST:
            return replace(calc, spare=times)
    return calc
