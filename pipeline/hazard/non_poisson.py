"""Hazard from sources that are no Poisson process, as the Poisson rate that is equivalent.

With the chance P of an exceedance in the investigation time T, that rate is −ln(1 − P) / T. Such
rates add up over independent sources, like any others. They are found for each model apart.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeGuard

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.pipeline.hazard.calculation import Calculation, RegionModel
from hazardcube.pipeline.hazard.integration.integrand import Exceedance
from hazardcube.pipeline.hazard.integration.integrator import Integrator
from hazardcube.pipeline.hazard.integration.listing import ScenarioLister
from hazardcube.pipeline.hazard.integration.numerics import Numerics
from hazardcube.pipeline.hazard.integration.packing import is_short
from hazardcube.pipeline.hazard.integration.sums import Sums
from hazardcube.pipeline.hazard.listed_chances import ListedChances
from hazardcube.pipeline.model.sites import Sites
from hazardcube.pipeline.model.sources.kinds import RuptureSet, Source
from hazardcube.pipeline.model.sources.occurrence import Group, Occurrence
from hazardcube.pipeline.model.sources.reach import within
from hazardcube.pipeline.model.sources.tree import SourceTree
from hazardcube.pipeline.problems import InputError

_SUREST = 1.0 - 1e-12  # a certain exceedance has no finite rate
_MOST_EXPONENT = 12.0  # −ln P(none occurs) of a shared group, which keeps it clear of that
Chances = Callable[[Sites], Array]  # [site, model × im × level]


def check_groups(tree: SourceTree) -> None:
    members: dict[Group, set[str]] = {}
    for cohort in tree.cohorts:
        own = defaultdict(set)
        for source in cohort.sources:
            if source.occurrence and source.occurrence.group:
                own[source.occurrence.group].add(source.id)
        for group, names in own.items():
            if members.setdefault(group, names) != names:
                raise InputError(
                    f"a branch set acts on only some sources of the group '{group.name}', which "
                    "depend on each other. Apply it to all of them, or use separate source models."
                )


def _is_listed(source: Source) -> TypeGuard[RuptureSet]:
    return source.occurrence is not None and source.occurrence.more_than is not None


def _grouped(sources: Sequence[Source]) -> dict[Group, list[Source]]:
    """Those that are not Poisson. Short lists that are independent share groups."""
    groups: dict[Group, list[Source]] = defaultdict(list)
    shared, exponent = Group(""), 0.0
    for source in sources:
        if not (occurrence := source.occurrence):
            continue
        if occurrence.group or not (_is_listed(source) and is_short(source)):
            groups[occurrence.group or Group(source.id)].append(source)
            continue
        assert occurrence.more_than is not None
        own = -np.log1p(-np.minimum(occurrence.more_than[:1], _SUREST)).sum()
        if (exponent := exponent + own) > _MOST_EXPONENT:
            shared, exponent = Group(""), own
        groups[shared].append(source)
    return groups


class EquivalentRates(Integrator):
    """An integrator of exceedances that also takes sources with an `occurrence`."""

    def __init__(
        self,
        calc: Calculation,
        region: RegionModel,
        channels: Sequence[Sequence[Source]],
        integrand: Exceedance,
    ) -> None:
        poisson = [[source for source in own if not source.occurrence] for own in channels]
        super().__init__(calc, region, poisson, integrand)
        self._region, self._is_by_model = region, integrand.by_model
        self._by_model = Exceedance(region.gmms, calc.ln_levels, calc.tail, True)
        self._groups = [
            (channel, group, members, self._parts(group, members))
            for channel, sources in enumerate(channels)
            for group, members in _grouped(sources).items()
        ]

    def _parts(self, group: Group, members: list[Source]) -> list[tuple[float, Chances]]:
        """The weights and chances of its members. Those that list their ruptures are one part."""
        parts = [
            (source.occurrence.weight, self._chances_of(source, source.occurrence))
            for source in members
            if source.occurrence and not _is_listed(source)
        ]
        if listed := list(filter(_is_listed, members)):
            parts.append((1.0, ListedChances(listed, group, self._region.reach, self._by_model)))
        return parts

    def _chances_of(self, source: Source, occurrence: Occurrence) -> Chances:
        plain, region = replace(source, occurrence=None), self._region
        if occurrence.dispersion:
            numerics = Numerics.of(self.calc, region, 1.0)
            return partial(self._dispersed, ScenarioLister([], [plain], numerics), occurrence)
        own = Integrator(self.calc, region, [[plain]], self._by_model, memory_share=0.1)
        return lambda sites: (
            -np.expm1(
                -occurrence.years * region.gmms.mixed(own.by_channel(sites)[0].astype(float), 1)
            )
        )

    def _dispersed(self, lister: ScenarioLister, occurrence: Occurrence, sites: Sites) -> Array:
        """Of a negative binomial count of mean m, none exceeds by chance (1 + α m x)^(−1/α)."""
        alpha, integrand = occurrence.dispersion, self._by_model
        exponents = np.zeros((len(sites), integrand.width))
        for site, batch, count in lister.scenarios(sites):
            for start in range(0, count, integrand.block):
                some = batch[:, start : min(start + integrand.block, count)].copy()
                rates = integrand.gmms.mixed(integrand.terms(some, sites.conditions[site]), 0)
                exponents[site] += np.log1p(alpha * occurrence.years * rates).sum(axis=1) / alpha
        return -np.expm1(-exponents)

    def _rates(
        self, group: Group, parts: list[tuple[float, Chances]], years: float, sites: Sites
    ) -> Array:
        total = np.zeros((len(sites), self._by_model.width))
        for weight, chances_at in parts:
            total += (weight if group.are_exclusive else 1.0 - total) * chances_at(sites)
        total *= group.probability
        if group.cluster_rate is not None:
            return group.cluster_rate * total
        return -np.log1p(-np.minimum(total, _SUREST)) / years

    def sums(self, sites: Sites, with_doubts: bool) -> Sums:
        sums, reach_km = super().sums(sites, with_doubts), self._region.max_distance_km
        for channel, group, members, parts in self._groups:
            caps = (source.cap for source in members)
            reached = [within(sites.vectors, centre, km + reach_km) for centre, km in caps]
            if not len(near := np.flatnonzero(np.any(reached, axis=0))):
                continue
            assert members[0].occurrence
            rates = self._rates(group, parts, members[0].occurrence.years, sites[near])
            if not self._is_by_model:
                weights = self._region.gmms.weights_by_im[:, :, None]
                rates = (rates.reshape(-1, *self._by_model.shape) * weights).sum(axis=1)
            sums.results[channel][near] += rates.reshape(len(near), -1)
            sums.are_plain[near] = False
        return sums
