"""Summing families by tables, on a few kinds of ground."""

import itertools
from dataclasses import replace

import numpy as np

from hazardcube.kernels.classical.tabulating import (
    add_products,
)
from hazardcube.kernels.compiling import Array
from hazardcube.pipeline.hazard.integration.families import Family
from hazardcube.pipeline.hazard.integration.integrand import Integrand
from hazardcube.pipeline.hazard.integration.node_batches import NodeBatches
from hazardcube.pipeline.hazard.integration.stark import error_weights
from hazardcube.pipeline.hazard.integration.sums import Sums, weights_of
from hazardcube.pipeline.hazard.integration.tables import (
    FamilyTables,
    blank_tables,
    table_bytes,
)
from hazardcube.pipeline.model.sites import Sites


class LikeGround:
    """Tables for each kind of ground that the job has."""

    def __init__(self, integrand: Integrand, kinds: Array, read: list[int]) -> None:
        self.integrand, self.kinds, self.read = integrand, kinds, read
        self.tables: dict[Family, list[FamilyTables]] = {}  # one for each kind
        self.for_remote: dict[Family, list[FamilyTables]] = {}
        self._batches = NodeBatches()

    def bytes_of(self, family: Family) -> int:
        family = replace(family, is_coarse=True) if self.integrand.is_dear else family
        return len(self.kinds) * table_bytes(family, self.integrand.result_width)

    @property
    def scenario_count(self) -> float:
        """At most, that each model is given for the tables."""
        every = itertools.chain(*self.tables.values(), *self.for_remote.values())
        return sum(tables.family.scenario_count for tables in every)

    def _tables_of(self, family: Family) -> list[FamilyTables]:
        blanks = blank_tables(family, len(self.kinds), self.integrand.result_width)
        return [
            FamilyTables(family, self.integrand, kind, self._batches, blank)
            for kind, blank in zip(self.kinds, blanks)
        ]

    def take(self, family: Family) -> None:
        own = replace(family, is_coarse=True) if self.integrand.is_dear else family
        self.tables[family] = self._tables_of(own)

    def refine_for_remote_sites(self, sites: Sites, room_bytes: float) -> int:
        """Take finer tables of zones too, if some of these need them; return their bytes."""
        taken = 0
        for family in () if self.integrand.is_dear else self.tables:
            if not (finer := family.for_remote_sites()):
                continue
            remote = sites.vectors[family.remoteness.holds_at(sites.vectors)]
            is_needed = any(len(family.reached(member, remote)) for member in family.members)
            if is_needed and taken + (size := self.bytes_of(finer)) < room_bytes:
                self.for_remote[family] = self._tables_of(finer)
                taken += size
        return taken

    def _add_from(
        self, by_kind: list[FamilyTables], sums: Sums, sites: Sites, among: Array
    ) -> None:
        for tables in by_kind:
            alike = (sites.conditions[:, self.read] == tables.conditions[self.read]).all(axis=1)
            chosen = np.flatnonzero(alike & among)
            for number, member in enumerate(tables.family.members):
                for some, weights in weights_of(tables.family, number, sites, chosen, sums):
                    table, channel = tables.of(number), member.channel
                    add_products(weights, table, chosen[some], sums.results[channel])
                    if sums.edges and member.is_stark:
                        errors = error_weights(tables.family, member, weights)
                        add_products(errors, table, chosen[some], sums.errors[channel])

    def add_to(self, sums: Sums, sites: Sites) -> Array:
        """Returns the positions of the sites that it cannot serve."""
        all_sites, are_remote = np.ones(len(sites), bool), np.zeros(len(sites), bool)
        if self.for_remote:  # the families share one judge of that
            are_remote = next(iter(self.for_remote)).remoteness.holds_at(sites.vectors)
        for family, by_kind in self.tables.items():
            finer = self.for_remote.get(family, [])
            self._add_from(finer, sums, sites, are_remote)
            self._add_from(by_kind, sums, sites, ~are_remote if finer else all_sites)
        return np.zeros(0, int)
