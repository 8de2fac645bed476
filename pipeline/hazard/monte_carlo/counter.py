"""Counting one region's exceedances at a compact group of sites."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from hazardcube.kernels.classical.exceedance import Tail
from hazardcube.kernels.compiling import Array
from hazardcube.kernels.geo import planar, sphere
from hazardcube.kernels.gmm.model import LN_MEDIAN, SIGMA
from hazardcube.kernels.monte_carlo.counting import count_exceedances, draw_epsilons
from hazardcube.kernels.monte_carlo.event_scenarios import (
    EPICENTRE,
    FAULT,
    fault_event_scenarios,
    listed_event_scenarios,
    paired_scenarios,
    planar_event_scenarios,
    surface_event_scenarios,
)
from hazardcube.kernels.monte_carlo.looking_up import count_from_table, pack_events
from hazardcube.kernels.scenario import FIELD_COUNT, MAG, RRUP, WIDTH
from hazardcube.pipeline.hazard.calculation import Calculation, RegionModel
from hazardcube.pipeline.hazard.integration.packing import DiscIndex, pack_faults
from hazardcube.pipeline.hazard.monte_carlo.far_field import FarField, far_fields, models_of
from hazardcube.pipeline.hazard.monte_carlo.synthetic import Events, SyntheticSource
from hazardcube.pipeline.model.gmm.bound import BoundModel
from hazardcube.pipeline.model.sites import Sites
from hazardcube.pipeline.model.sources.kinds import (
    DiscSource,
    DistributedSource,
    FaultSource,
    RuptureSet,
    SurfaceSource,
)
from hazardcube.pipeline.model.sources.surface import Surface

_BATCH = 4096  # events evaluated together: enough to hide the calls, few enough to stay in cache


def _on_surface(surface: Surface, *arguments: Any) -> int:
    """The mesh is made only once some site is in reach of it."""
    return surface_event_scenarios(surface.mesh, *arguments)


class RegionCounter:
    def __init__(
        self, calc: Calculation, region: RegionModel, sources: list[SyntheticSource], tail: Tail
    ) -> None:
        self.region, self.ln_levels, self.tail = region, calc.ln_levels, tail
        self.far_fields, self.table_bytes = far_fields(calc, region, sources, bool(tail.scale))
        self.tabulated = {source for field in self.far_fields for source in field.sources}
        sources = [source for source in sources if source not in self.tabulated]
        self.discs = [s for s in sources if isinstance(s.source, DiscSource)]
        self.faults = [s for s in sources if isinstance(s.source, FaultSource)]
        self.distributed = [s for s in sources if isinstance(s.source, DistributedSource)]
        self.surfaces = [
            (s, s.source.surface) for s in sources if isinstance(s.source, SurfaceSource)
        ]
        self.sets = [(s, s.source.ruptures) for s in sources if isinstance(s.source, RuptureSet)]
        discs = [s.source for s in sources if isinstance(s.source, DiscSource)]
        faults = [s.source for s in sources if isinstance(s.source, FaultSource)]
        self.disc_index = DiscIndex(discs) if discs else None
        self.packed_faults = pack_faults(faults, region.reach) if faults else None

    @property
    def _chances(self) -> tuple[float, float]:
        """Of exceeding the highest epsilon and the lowest."""
        beyond = float(self.tail.beyond)
        return beyond, min(beyond + 1.0 / float(self.tail.scale), 1.0)

    def _count(
        self, model: BoundModel, batch: Array, keys: Array, count: int, sites: Sites, site: int,
        counts: Array,
    ) -> None:  # fmt: skip
        if self.region.reach.varies:
            kept = np.flatnonzero(batch[RRUP, :count] <= self.region.reach.at(batch[MAG, :count]))
            batch, keys, count = batch.take(kept, axis=1), keys[kept], len(kept)
        motion = model.evaluate(batch, count, sites.conditions[site])
        own = slice(site, site + 1)
        self._count_motions(motion, keys, np.array([count]), sites.ids[own], counts[own])

    def _count_motions(
        self, motion: Array, keys: Array, ends: Array, site_ids: Array, counts: Array
    ) -> None:
        if self.tail.scale:
            epsilons = draw_epsilons(keys, ends, site_ids, *self._chances)
        else:
            epsilons = np.zeros(ends[-1], np.float32)
        count_exceedances(motion[LN_MEDIAN], motion[SIGMA], epsilons, ends, self.ln_levels, counts)

    def _near(self, sources: list[SyntheticSource], sites: Sites) -> Iterator[tuple[Events, Array]]:
        """Blocks of events, and which of each may reach one of the sites."""
        centre, radius_km = sphere.enclosing_cap(sites.vectors)
        reach_km = radius_km + self.region.max_distance_km + 1.0
        for position, synthetic in enumerate(sources):
            source = synthetic.source
            for patch in synthetic.patches_within(centre, reach_km):
                for events in synthetic.events(patch):
                    rows = events.rows
                    if isinstance(source, FaultSource):
                        rows[FAULT] = position
                    if not isinstance(source, DistributedSource):
                        yield events, np.ones(len(events.keys), bool)
                    else:
                        extent = rows[planar.HALF_LENGTH] + rows[WIDTH]
                        apart = sphere.distance_km(rows[EPICENTRE:].T, centre)
                        yield events, apart <= reach_km + extent

    def _batches(
        self, sources: list[SyntheticSource], sites: Sites
    ) -> Iterator[tuple[BoundModel, Array, Array]]:
        """The rows and keys of events near the sites, gathered by their model."""
        models = self.region.gmms.spliced.models
        waiting: list[list[tuple[Array, Array]]] = [[] for _ in models]

        def release(slot: int) -> Iterator[tuple[BoundModel, Array, Array]]:
            rows, keys = (np.concatenate(part, axis=-1) for part in zip(*waiting[slot]))
            waiting[slot] = []
            pieces = max(round(len(keys) / _BATCH), 1)
            for some, own in zip(np.array_split(rows, pieces, 1), np.array_split(keys, pieces)):
                yield models[slot], np.ascontiguousarray(some), own

        for events, near in self._near(sources, sites):
            chosen = np.where(near, models_of(self.region, events.draws), -1)
            for slot, parts in enumerate(waiting):
                if len(own := np.flatnonzero(chosen == slot)):
                    parts.append((events.rows[:, own], events.keys[own]))
                if sum(len(keys) for _, keys in parts) >= _BATCH:
                    yield from release(slot)
        for slot, parts in enumerate(waiting):
            if parts:
                yield from release(slot)

    def _add_far_field(self, field: FarField, sites: Sites, counts: Array) -> None:
        centre, radius_km = sphere.enclosing_cap(sites.vectors)
        groups = [(own, sites[own], np.zeros_like(counts[own])) for own in field.alike(sites)]
        for model, ruptures, epicentres, keys in field.batches(centre, radius_km):
            packed = pack_events(ruptures, epicentres, field.bounds, len(field.radii_km))
            packed_keys = np.resize(keys, packed[:, 0].shape)
            for _, some, found in groups:
                ground = some.conditions[0]
                left, ends = count_from_table(
                    packed, packed_keys, field.table(model, ground), some.vectors, some.ids,
                    *self._chances, self.ln_levels, found,
                )  # fmt: skip
                batch, kept = np.empty((FIELD_COUNT, len(left))), np.empty(len(left), np.uint64)
                if count := paired_scenarios(
                    field.ruptures, field.reach_km, ruptures, epicentres, keys, some.vectors, left,
                    ends, batch, kept,
                ):  # fmt: skip
                    motion = model.evaluate(batch, count, ground)
                    self._count_motions(motion, kept, ends, some.ids, found)
        for own, _, found in groups:
            counts[own] += found

    def _add_discs(self, index: DiscIndex, sites: Sites, counts: Array) -> None:
        for site, vector in enumerate(sites.vectors):
            for disc in (self.discs[number] for number in index.at(sites.lat[site], vector)):
                for events in disc.events(disc.patches[0]):
                    near = events.rows[RRUP] <= self.region.max_distance_km
                    chosen = np.where(near, models_of(self.region, events.draws), -1)
                    for slot, model in enumerate(self.region.gmms.spliced.models):
                        batch, keys = events.rows[:, chosen == slot], events.keys[chosen == slot]
                        batch = np.ascontiguousarray(batch)
                        self._count(model, batch, keys, len(keys), sites, site, counts)

    def add_counts(self, sites: Sites, counts: Array) -> None:
        """Add to `counts[site, im, level]`."""
        places = list(map(tuple, sites.vectors))
        batch, kept = np.empty((FIELD_COUNT, 2 * _BATCH + 8)), np.empty(2 * _BATCH, np.uint64)
        kinds: list[tuple[list[SyntheticSource], Callable[..., int]]] = [
            (self.distributed, planar_event_scenarios)
        ]
        if self.packed_faults:
            kinds.append((self.faults, partial(fault_event_scenarios, self.packed_faults)))
        kinds += [([source], partial(_on_surface, surface)) for source, surface in self.surfaces]
        kinds += [([s], partial(listed_event_scenarios, *own.packed)) for s, own in self.sets]
        for sources, scenarios in kinds:
            for model, rows, keys in self._batches(sources, sites):
                for site, place in enumerate(places):
                    if count := scenarios(
                        rows, keys, place, self.region.max_distance_km, batch, kept
                    ):
                        self._count(model, batch, kept, count, sites, site, counts)
        for field in self.far_fields:
            self._add_far_field(field, sites, counts)
        if self.disc_index:
            self._add_discs(self.disc_index, sites, counts)
