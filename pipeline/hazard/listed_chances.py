"""The chance of an exceedance from listed ruptures that each have their own chances to occur."""

from collections.abc import Sequence

import numpy as np

from hazardcube.kernels.classical.occurrence import add_chances
from hazardcube.kernels.compiling import Array
from hazardcube.kernels.geo.sections import CHOSEN_RATE, INDEX, rupture_scenarios
from hazardcube.kernels.scenario import FIELD_COUNT
from hazardcube.pipeline.hazard.integration.integrand import Exceedance
from hazardcube.pipeline.hazard.integration.packing import join_ruptures
from hazardcube.pipeline.model.sites import Sites
from hazardcube.pipeline.model.sources.kinds import RuptureSet
from hazardcube.pipeline.model.sources.occurrence import Group
from hazardcube.pipeline.model.sources.reach import Reach


class ListedChances:
    """Of some sources of one group together. One list of all their ruptures saves calls."""

    def __init__(
        self, sources: Sequence[RuptureSet], group: Group, reach: Reach, by_model: Exceedance
    ) -> None:
        self._group, self._integrand = group, by_model
        self._ruptures, self._chosen = join_ruptures(sources, reach)
        self._chosen[CHOSEN_RATE] = 1.0
        occurrences = [source.occurrence for source in sources if source.occurrence]
        tables = [each.more_than for each in occurrences if each.more_than is not None]
        starts = np.cumsum([0, *(len(source.shares) for source in sources)])
        self._more_than = np.zeros((max(map(len, tables)), starts[-1]))
        for table, start in zip(tables, starts[:-1], strict=True):
            self._more_than[: len(table), start : start + table.shape[1]] = table
        self._are_exclusive = np.array([each.are_exclusive for each in occurrences])
        self._weights = np.array([each.weight for each in occurrences])
        self._owners = np.repeat(np.arange(len(sources)), np.diff(starts))
        if not (group.are_exclusive or self._are_exclusive.any()):  # as good as one source
            self._owners[:], self._are_exclusive = 0, self._are_exclusive[:1]

    def __call__(self, sites: Sites) -> Array:
        """`[site, model × im × level]`, with the weights of sources that exclude each other."""
        integrand, chosen = self._integrand, self._chosen
        chances = np.zeros((len(sites), integrand.width))
        batch, kept = np.empty((FIELD_COUNT, chosen.shape[1])), np.empty(chosen.shape[1], np.int64)
        for site, vector in enumerate(sites.vectors):
            count = rupture_scenarios(*self._ruptures.packed, chosen, tuple(vector), kept, batch, 0)
            by_source = np.zeros((len(self._are_exclusive), integrand.width))
            for start in range(0, count, integrand.block):
                some = slice(start, min(start + integrand.block, count))
                exceeding = integrand.terms(batch[:, some].copy(), sites.conditions[site])
                index = chosen[INDEX, kept[some]].astype(int)
                add_chances(
                    integrand.gmms.mixed(exceeding, 0), self._more_than.take(index, axis=1),
                    self._owners[index], self._are_exclusive, by_source,
                )  # fmt: skip
            chances[site] = self._joined(by_source)
        return chances

    def _joined(self, by_source: Array) -> Array:
        if self._group.are_exclusive:
            return (self._weights[:, None] * by_source).sum(axis=0)
        none_before = np.cumprod(1.0 - by_source[:-1], axis=0)
        return by_source[0] + (none_before * by_source[1:]).sum(axis=0)
