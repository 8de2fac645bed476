"""Rough estimates of the work of α-cuts, as multiples of the classical method's."""

from dataclasses import replace

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.pipeline.hazard.fuzzy.groups import CutGroup
from hazardcube.pipeline.hazard.fuzzy.joint import JointBounds
from hazardcube.pipeline.hazard.integration.costs import integration_seconds
from hazardcube.pipeline.model.sources.kinds import DiscSource, FaultSource, Source
from hazardcube.pipeline.model.sources.reach import shares_in_reach

SECONDS_PER_TABLE_BYTE = 3e-8
_MOST_SAMPLED = 40
_USUAL_OFFSETS = 3.7  # of distance, for a listed scenario
_JOINT_FAULT, _OTHER_SOURCE = 0.3, 1.1  # measured, against the estimate for a source alone
# Seconds for one source at one site, and for each of its bounds.
_SEARCH, _LISTED_BOUND, _TABULATED_BOUND = 8e-5, 3e-8, 1e-8


def group_seconds(group: CutGroup, vectors: Array) -> Array:
    """At each of these places, on one core."""
    calc, integrand, is_tabulated = group.calc, group.integrand, bool(group.integrator.tabulated)
    if isinstance(integrand, JointBounds):
        is_graded = len(integrand.grades.limits_km) > 0
        shifts = min(len(integrand.shifts), _USUAL_OFFSETS if is_graded else np.inf)
    else:
        shifts = group.cuts + len(integrand.points)

    def seconds(sources: list[Source]) -> Array:
        regions = {"": replace(group.region, sources=sources)}
        own = replace(calc if is_tabulated else calc.without_tables(), regions=regions)
        return integration_seconds(own, vectors, group.cuts, shifts)

    discs: list[Source] = [each for each in group.units if isinstance(each, DiscSource)]
    others: list[Source] = [each for each in group.units if not isinstance(each, DiscSource)]
    total = seconds(discs[:1]) if discs else np.zeros(len(vectors))
    if sampled := others[:: len(others) // _MOST_SAMPLED + 1]:
        weight, bounds = len(others) / len(sampled), group.factors[0].size * calc.levels.size
        reached = shares_in_reach(sampled, vectors, group.region.max_distance_km).T > 0.0
        if is_tabulated:
            return total + seconds(others) + weight * reached.sum(0) * _TABULATED_BOUND * bounds
        # Each source is listed as if it were alone, so none is taken coarsely for being minor.
        for source, near in zip(sampled, reached):
            is_joint_fault = isinstance(integrand, JointBounds) and isinstance(source, FaultSource)
            own = seconds([source]) * (_JOINT_FAULT if is_joint_fault else _OTHER_SOURCE)
            total += weight * near * (own + _SEARCH + _LISTED_BOUND * bounds)
    return total
