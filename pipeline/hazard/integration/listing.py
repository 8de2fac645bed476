"""Listing each site's scenarios, with their annual rates: the route that suits any ground."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property, partial

import numpy as np

from hazardcube.kernels.classical.fault_rules import Faults
from hazardcube.kernels.classical.fault_scenarios import fault_scenarios
from hazardcube.kernels.classical.point_scenarios import (
    add_magnitude_rates,
    lone_point_scenarios,
    node_scenarios,
)
from hazardcube.kernels.classical.polar import NEAR_KM
from hazardcube.kernels.classical.surface_scenarios import surface_scenarios
from hazardcube.kernels.compiling import Array
from hazardcube.kernels.geo.disc import disc_scenarios
from hazardcube.kernels.geo.sections import rupture_scenarios
from hazardcube.kernels.scenario import MAG, RATE, RRUP
from hazardcube.pipeline.hazard.integration import batches
from hazardcube.pipeline.hazard.integration.batches import Lister, Run
from hazardcube.pipeline.hazard.integration.families import Family
from hazardcube.pipeline.hazard.integration.hypocentres import HypocentreLister
from hazardcube.pipeline.hazard.integration.members import Member
from hazardcube.pipeline.hazard.integration.near_points import append_near
from hazardcube.pipeline.hazard.integration.numerics import Numerics
from hazardcube.pipeline.hazard.integration.packing import (
    DiscIndex,
    is_short,
    join_ruptures,
    pack_faults,
    pack_floating,
    pack_lone_points,
)
from hazardcube.pipeline.hazard.integration.table_ends import cut_off_beyond
from hazardcube.pipeline.model.sites import Sites
from hazardcube.pipeline.model.sources.hypocentres import READ_BY
from hazardcube.pipeline.model.sources.kinds import (
    DiscSource,
    FaultSource,
    PointSources,
    RuptureSet,
    Source,
    SurfaceSource,
)
from hazardcube.pipeline.model.sources.reach import DISC_CENTRE_KM, within
from hazardcube.pipeline.model.sources.sections import RuptureList

_DISC_STEP = 0.02  # in ln(distance + NEAR_KM)
_POINT_KM = 1e-6  # over which its maximum distance is blurred


def _append_these(new: Array, batch: Array, filled: int) -> int:
    if filled + new.shape[1] > batch.shape[1]:
        return -1
    batch[:, filled : filled + new.shape[1]] = new
    return filled + new.shape[1]


def _append_disc(disc: DiscSource, numerics: Numerics, batch: Array, filled: int) -> int:
    if disc.distances_km is None:
        span = np.log1p(disc.radius_km / NEAR_KM)
        steps = int(span / _DISC_STEP * numerics.fineness) + 1
        edges = NEAR_KM * np.expm1(np.linspace(0.0, span, steps + 1))
        distances = 2.0 / 3.0 * np.diff(edges**3) / np.diff(edges**2)
        shares = np.diff(edges**2) / disc.radius_km**2
    else:
        distances, counts = np.unique(disc.distances_km, return_counts=True)
        shares = counts / counts.sum()
    magnitudes, rates = disc.bins[0]
    grid = np.repeat(magnitudes, len(distances)), np.tile(distances, len(magnitudes))
    new = disc_scenarios(*grid, disc.depth_km, disc.rake, disc.dip)
    new[RATE] = np.outer(rates, shares).ravel()
    return _append_these(new[:, new[RRUP] <= numerics.reach.at(new[MAG])], batch, filled)


def _by_steps(
    families: Sequence[tuple[Family, list[Member]]], is_dear: bool
) -> list[tuple[Family, list[Member]]]:
    found: defaultdict[Family, list[Member]] = defaultdict(list)
    for family, members in families:
        for member in members:
            found[family.for_listing(member, is_dear)].append(member)
    return list(found.items())


class ScenarioLister(Lister):
    """For some members of families, and for faults, surfaces, discs and lone points."""

    def __init__(
        self,
        families: Sequence[tuple[Family, list[Member]]],
        others: Sequence[Source],
        numerics: Numerics,
    ) -> None:
        self.families, self.numerics = _by_steps(families, numerics.is_coarse), numerics
        self.faults = [source for source in others if isinstance(source, FaultSource)]
        reads_hypocentres = bool(numerics.model_inputs & READ_BY)
        self._started = [
            HypocentreLister(fault, numerics.reach, numerics.along_step(fault), numerics.merging)
            for fault in self.faults
            if fault.hypocentres and reads_hypocentres
        ]
        self.surfaces = [source for source in others if isinstance(source, SurfaceSource)]
        self.sets = [source for source in others if isinstance(source, RuptureSet)]
        self.points = [source for source in others if isinstance(source, PointSources)]
        self.discs = [source for source in others if isinstance(source, DiscSource)]
        self.disc_index = DiscIndex(self.discs) if self.discs else None

    @cached_property
    def _packed_faults(self) -> Faults | None:
        apart = {lister.fault for lister in self._started}
        faults = [fault for fault in self.faults if fault not in apart]
        by_few_sizes = self.numerics.fault_steps.by_few_sizes
        return pack_faults(faults, self.numerics.reach, by_few_sizes) if faults else None

    @cached_property
    def _joined_sets(self) -> list[tuple[list[RuptureSet], RuptureList, Array]]:
        lots = [[each] for each in self.sets if not is_short(each)]
        lots.append(list(filter(is_short, self.sets)))
        return [(lot, *join_ruptures(lot, self.numerics.reach)) for lot in lots if lot]

    def caps(self) -> Iterator[tuple[Array, float]]:
        """The centres and radii in km of circles that hold every site that it may reach."""
        for family, members in self.families:
            for member in members:
                place = member.epicentres
                yield place.centre, place.radius_km + family.reaches_km[member]
        for source in (*self.faults, *self.surfaces, *self.sets, *self.points):
            yield source.cap[0], source.cap[1] + self.numerics.max_distance_km
        for disc in self.discs:
            yield disc.outline[0], DISC_CENTRE_KM

    def _reached(self, source: Source, sites: Sites, km: float | None = None) -> Array:
        centre, radius = source.cap
        return within(sites.vectors, centre, radius + (km or self.numerics.max_distance_km))

    def _from_places(
        self, family: Family, rates: Array, places: Sequence[Array], filled: int
    ) -> int:
        merging = self.numerics.merging
        if family.times_finer_merging > 1.0:
            merging = merging._replace(ln_step=merging.ln_step / family.times_finer_merging)
        east, north, spacing = places
        ruptures = family.ruptures_by_likeness, family.max_distances_km
        append = partial(node_scenarios, rates, east, north, spacing, *ruptures, merging)
        return batches.append(append, filled)

    def _from_family(self, family: Family, members: list[Member], site: Array, filled: int) -> int:
        """Points that are fewer than the nodes are taken where they are, which is exact."""
        points = [member for member in members if not member.is_a_zone]
        if points and (near := family.points_near(points, site)):
            (east, north), rates = near
            places = east, north, np.full(len(east), _POINT_KM)
            filled = self._from_places(family, rates.astype(np.float32), places, filled)
            members = [member for member in members if member.is_a_zone]
        return self._from_nodes(family, members, site, filled) if members else filled

    def _from_nodes(self, family: Family, members: list[Member], site: Array, filled: int) -> int:
        found, nodes = [], family.nodes.size
        for member in members:
            if near := family.nearness(member, on_tables=False):
                filled = append_near(family, member, near, site, 0, np.zeros(1, int), filled)
            found.append(family.weights(member, site, near))
        weights = [(rows[:end], factors[:end]) for (_, end), rows, factors in found]
        if not len(used := np.hstack([rows for rows, _ in weights]) % nodes):
            return filled
        # A site at the edge of reach uses few of the nodes.
        live = np.flatnonzero(uses := np.bincount(family.in_sector[used]))
        among_live = np.empty_like(uses)
        among_live[live] = np.arange(len(live))
        rates = np.zeros((len(family.magnitudes), len(live)), np.float32)
        for member, own in zip(members, weights):
            add_magnitude_rates(*own, family.in_sector, among_live, member.basis, rates)
        first, places = filled, [each[live] for each in family.sector_offsets_km]
        filled = self._from_places(family, rates, places, filled)
        for end in self.numerics.table_ends:
            beyond = cut_off_beyond(end, batches.current()[:, first:filled], family.radii_km)
            filled = batches.append(partial(_append_these, beyond), filled)
        return filled

    def runs(self, sites: Sites, others: Array | None, length: int) -> Iterator[Run]:
        others = np.zeros(len(sites)) if others is None else others
        rest = self.families, self._started, self.surfaces, self.sets, self.points, self.discs
        return (self._mixed_runs if any(rest) else self._fault_runs)(sites, others, length)

    def _from_faults(
        self, vectors: Array, others: Array, length: int, ends: Array, filled: int
    ) -> int:
        if not (faults := self._packed_faults):
            return filled
        steps = self.numerics.fault_steps, self.numerics.merging
        append = partial(fault_scenarios, faults, vectors, others, *steps, length, ends)
        return batches.append(append, filled)

    def _fault_runs(self, sites: Sites, others: Array, length: int) -> Iterator[Run]:
        """Faults alone take one call for a run, so that threads seldom wait for each other."""
        vectors = np.ascontiguousarray(sites.vectors)

        def fill(some: slice, ends: Array) -> int:
            return self._from_faults(vectors[some], others[some], max(length, 1), ends, 0)

        return batches.runs_by(fill, len(sites))

    def _mixed_runs(self, sites: Sites, others: Array, length: int) -> Iterator[Run]:
        numerics, max_distance_km = self.numerics, self.numerics.max_distance_km
        near_points = [point for point in self.points if self._reached(point, sites).any()]
        vectors, end = np.ascontiguousarray(sites.vectors), np.zeros(1, int)
        points = pack_lone_points(near_points) if near_points else None
        cuts_km = numerics.reach.at(points[2][:, MAG]) if points else np.zeros(0)
        surfaces = [
            (each, pack_floating(each, numerics.reach), near, self._reached(each, sites, NEAR_KM))
            for each in self.surfaces
            if (near := self._reached(each, sites)).any()
        ]
        sets = [
            (ruptures.packed, chosen, near)
            for lot, ruptures, chosen in self._joined_sets
            if (near := np.any([self._reached(each, sites) for each in lot], axis=0)).any()
        ]
        kept = np.empty(max((chosen.shape[1] for _, chosen, _ in sets), default=0), np.int64)
        started = [(each, self._reached(each.fault, sites)) for each in self._started]
        points_reach = max_distance_km + max((p.overhang_km for p in near_points), default=0.0)
        reached = [
            {member: set(family.reached(member, sites.vectors)) for member in members}
            for family, members in self.families
        ]
        positions: list[int] = []
        ends = [0]
        for index, vector in enumerate(sites.vectors):
            site, filled = tuple(vector.tolist()), ends[-1]
            for (family, _), by_member in zip(self.families, reached):
                if members := [member for member, near in by_member.items() if index in near]:
                    filled = self._from_family(family, members, vector[None], filled)
            own = slice(index, index + 1)
            filled = self._from_faults(vectors[own], others[own], 0, end, filled)
            for lister, near in started:
                if near[index]:
                    filled = batches.append(partial(lister.append, vector), filled)
            for source, floating, near, beside in surfaces:
                if near[index]:
                    steps = numerics.surface_steps(source, beside[index])
                    arguments = source.surface.mesh, floating, site, *steps
                    filled = batches.append(partial(surface_scenarios, *arguments), filled)
            for packed, chosen, near in sets:
                if near[index]:
                    append = partial(rupture_scenarios, *packed, chosen, site, kept)
                    filled = batches.append(append, filled)
            if points:
                append = partial(lone_point_scenarios, *points, site, points_reach, cuts_km)
                filled = batches.append(append, filled)
            for disc in self.disc_index.at(sites.lat[index], vector) if self.disc_index else ():
                filled = batches.append(partial(_append_disc, self.discs[disc], numerics), filled)
            if filled > ends[-1]:
                positions.append(index)
                ends.append(filled)
            if positions and (filled >= length or index == len(sites) - 1):
                yield positions, batches.current(), np.array(ends)
                positions, ends = [], [0]
