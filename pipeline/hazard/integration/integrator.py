"""Sums an integrand over one region's ruptures, by the quicker route for each source."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.geo import sphere
from hazardcube.pipeline.hazard.calculation import Calculation, RegionModel
from hazardcube.pipeline.hazard.integration.edges import EdgeErrors, edges_for
from hazardcube.pipeline.hazard.integration.families import Family
from hazardcube.pipeline.hazard.integration.grouping import group_families, parted
from hazardcube.pipeline.hazard.integration.integrand import Integrand
from hazardcube.pipeline.hazard.integration.like_ground import LikeGround
from hazardcube.pipeline.hazard.integration.listing import ScenarioLister
from hazardcube.pipeline.hazard.integration.members import Member
from hazardcube.pipeline.hazard.integration.near_points import add_near_points
from hazardcube.pipeline.hazard.integration.numerics import Numerics
from hazardcube.pipeline.hazard.integration.slopes import Slopes
from hazardcube.pipeline.hazard.integration.sums import NARROW_FRINGE, USUAL_FRINGE, Fringe, Sums
from hazardcube.pipeline.hazard.integration.table_ends import MISPLACED_SHARE, about_their_ends
from hazardcube.pipeline.hazard.integration.varied_ground import VariedGround
from hazardcube.pipeline.model.site_parameters import columns_read
from hazardcube.pipeline.model.sites import Sites, SiteSet
from hazardcube.pipeline.model.sources.kinds import Source
from hazardcube.pipeline.model.sources.mfd import Bins
from hazardcube.pipeline.model.sources.reach import within
from hazardcube.pipeline.problems import warn

LISTED, LIKE, VARIED = "listed", "like ground", "varied ground"
_SITES_FOR_A_TABLE = 32  # a table costs about as much as listing this many sites' scenarios
_FEW_KINDS_OF_GROUND, _MOST_KINDS_OF_GROUND = 3, 32
_SITES_FOR_LADDERS, _SAMPLED_SITES = 64, 4096
_FEWEST_BINS = 3  # that a source's steps suit; finer ones are too dear for its many stand-ins
_SECOND_PASS = 2.0  # times finer


def kinds_of_ground(sites: SiteSet, inputs: set[str]) -> tuple[list[int], Array | None]:
    """The conditions that the models read, and a site of each kind, if tables would pay."""
    read = np.flatnonzero(columns_read(inputs, sites.conditions)).tolist()
    most = min(sites.count // _SITES_FOR_A_TABLE, _MOST_KINDS_OF_GROUND)
    left = sites.active_conditions()
    kinds: list[Array] = []
    if len(np.unique(left[:2048, read], axis=0)) > most and read:  # spares passes over all sites
        return read, None
    while len(left) and len(kinds) < most:
        kinds.append(left[0])
        left = left[(left[:, read] != left[0, read]).any(axis=1)]
    return read, None if len(left) else np.array(kinds)


def _suits_ladders(calc: Calculation) -> bool:
    """Curves are read between levels, so they must be smooth."""
    return calc.is_smooth and calc.sites.count >= _SITES_FOR_LADDERS


def likely_route(calc: Calculation, inputs: set[str]) -> str:
    """Of points and areas, if the models allow it and the tables fit."""
    if not calc.compute.table_gb or calc.spare > 1.0:
        return LISTED
    kinds = kinds_of_ground(calc.sites, inputs)[1]
    if (kinds is None or len(kinds) > _FEW_KINDS_OF_GROUND) and _suits_ladders(calc):
        return VARIED
    return LISTED if kinds is None else LIKE


def _route_for(
    calc: Calculation, families: list[Family], integrand: Integrand
) -> LikeGround | VariedGround | None:
    if not families or calc.spare > 1.0:
        return None
    if likely_route(calc, integrand.inputs) == VARIED and (parts := integrand.parts()):
        conditions = calc.sites.active_conditions()
        if route := VariedGround.fitted(families, parts, conditions, calc.levels):
            return route
    read, kinds = kinds_of_ground(calc.sites, integrand.inputs)
    return None if kinds is None else LikeGround(integrand, kinds, read)


def _fringe_for(
    route: LikeGround | VariedGround | None, integrand: Integrand, has_zones: bool
) -> Fringe | None:
    if isinstance(route, VariedGround) and has_zones and not integrand.is_dear:
        return USUAL_FRINGE
    return None if integrand.is_linear else NARROW_FRINGE


def _numerics_for(calc: Calculation, region: RegionModel, integrand: Integrand) -> Numerics:
    # These are called on a lattice that is keyed by magnitude.
    is_keyed = any(model.is_slow for model in region.gmms.models)
    # Coarse merging loses the remnant at a curve's end, which finer steps are there to find.
    may_be_coarse = bool(calc.pooling) and calc.refinement <= 1.0 and not calc.has_kinks
    return replace(
        Numerics.of(calc, region, calc.refinement),
        is_smooth=integrand.is_smooth,
        meets_floors=integrand.meets_floors,
        keeps_magnitudes=is_keyed or not integrand.is_linear or calc.has_kinks,
        is_coarse=integrand.is_dear and may_be_coarse,
    )


class _Listers:
    """For each channel, some members of families, and other sources."""

    def __init__(
        self,
        families: Sequence[Family],
        others: Sequence[Sequence[Source]],
        numerics: Numerics,
        likely: Sequence[Bins] = (),
    ) -> None:
        steps = [replace(numerics, most_summed=max(len(own), _FEWEST_BINS)) for own, _ in likely]
        steps = steps or [numerics] * len(others)
        self._families = families
        listed: dict[int, dict[Family, list[Member]]] = defaultdict(lambda: defaultdict(list))
        for family in families:
            for member in family.members:
                listed[member.channel][family].append(member)
        self.by_channel = {
            channel: ScenarioLister(list(listed[channel].items()), sources, steps[channel])
            for channel, sources in enumerate(others)
            if sources or channel in listed
        }
        caps = [(channel, *cap) for channel, each in self.by_channel.items() for cap in each.caps()]
        self._channels = np.array([channel for channel, _, _ in caps], int)
        self._centres = np.array([centre for _, centre, _ in caps]).reshape(-1, 3)
        self._radii_km = np.array([radius for _, _, radius in caps])

    def _near(self, vectors: Array) -> Iterator[tuple[int, Array]]:
        """Each channel that may reach some of the sites, with their positions."""
        centre, radius_km = sphere.enclosing_cap(vectors)
        apart = sphere.distance_km(self._centres, centre)
        reached: dict[int, Array] = defaultdict(lambda: np.zeros(len(vectors), bool))
        for cap in np.flatnonzero(apart <= radius_km + self._radii_km):
            inside = reached[int(self._channels[cap])]
            if not inside.all():
                inside |= within(vectors, self._centres[cap], self._radii_km[cap])
        return ((key, np.flatnonzero(inside)) for key, inside in reached.items() if inside.any())

    def may_reach(self, vectors: Array) -> Array:
        found = np.zeros(len(vectors), bool)
        for _, near in self._near(vectors):
            found[near] = True
        return found

    def _add_edges(self, edges: EdgeErrors, sites: Sites, chosen: Array) -> None:
        for family in self._families if len(chosen) else ():
            for member in family.members:
                for some, weights in family.weights_near(member, sites.vectors[chosen]):
                    edges.add(family, member, weights, chosen[some])

    def add_to(self, sums: Sums, sites: Sites, chosen: Array, integrand: Integrand) -> None:
        if sums.edges:
            self._add_edges(sums.edges, sites, chosen)
        for channel, found in self._near(sites.vectors[chosen]) if len(chosen) else ():
            near = chosen[found]
            lister, results = self.by_channel[channel], sums.results[channel]
            some, others = sites[near], sums.strengths[channel][near]
            for positions, totals in lister.totals(some, others, integrand, channel):
                results[near[positions]] += totals


class Integrator:
    """Each of `channels` is a list of sources whose results are summed apart from the others'.

    The route is chosen from the whole job and the site's own ground, so no tiling can change it.
    """

    def __init__(
        self,
        calc: Calculation,
        region: RegionModel,
        channels: Sequence[Sequence[Source]],
        integrand: Integrand,
        memory_share: float = 1.0,
        likely: Sequence[Bins] = (),
    ) -> None:
        self.calc, self.integrand, refinement = calc, integrand, calc.refinement
        numerics, self._slopes = _numerics_for(calc, region, integrand), Slopes(calc)
        is_listed = likely_route(calc, integrand.inputs) == LISTED
        families, others = group_families(
            channels, region.reach, refinement, is_listed, likely, integrand.is_linear
        )
        families = [part for each in families for part in parted(each)]
        self.route = _route_for(calc, families, integrand)
        self.table_bytes = self.wanted_bytes = 0
        self._edge_of = edges_for(integrand, calc.sites)
        self.tabulated: list[Family] = []
        self._about_ends: Integrator | None = None
        if (gmms := about_their_ends(region)) and (bands := integrand.with_models(gmms)):
            own, memory_share = replace(region, gmms=gmms), memory_share / 2.0
            self._about_ends = Integrator(calc, own, channels, bands, memory_share)
        share = memory_share / len(calc.regions)
        self._tabulate(families, 1e9 * calc.compute.table_gb * share)
        self.wanted_gb = self.wanted_bytes / share / 1e9
        self.lacks_room = self.wanted_bytes > self.table_bytes
        self.table_bytes += self._about_ends.table_bytes if self._about_ends else 0
        self.listed = [family for family in families if family not in self.tabulated]
        self._listers = _Listers(self.listed, others, numerics, likely)
        long = [family for family in families if not family.is_mostly_short]
        self._not_plain = _Listers(long, others, numerics)
        self._with_faults = {key for key, each in self._listers.by_channel.items() if each.faults}
        self._stand_ins = _Listers(self.tabulated, [[] for _ in others], numerics)
        self._for_the_fringe: _Listers | None = None
        zones = [family.for_remote_sites() for family in self.tabulated]
        self._fringe = _fringe_for(self.route, integrand, any(zones)) if self.tabulated else None
        if self._fringe:
            chosen = [zone or family for zone, family in zip(zones, self.tabulated)]
            self._for_the_fringe = _Listers(chosen, [[] for _ in others], numerics)
        self._second_pass: tuple[_Listers, Integrand] | None = None
        # A low truncation leaves sharp ends, which need all the steps that they can get.
        is_blunt = not calc.has_kinks
        finer = replace(numerics, refinement=_SECOND_PASS * refinement, is_second_pass=is_blunt)
        may_gain = self._with_faults and numerics.has_scatter and calc.spare == 1.0
        if may_gain and (unpooled := integrand.unpooled()):
            self._second_pass = _Listers(self.listed, others, finer), unpooled

    def _tabulate(self, families: list[Family], room_bytes: float) -> None:
        if not self.route:
            return
        for family in families:
            self.wanted_bytes += (size := self.route.bytes_of(family))
            if self.table_bytes + size < room_bytes:
                self.table_bytes += size
                self.route.take(family)
                self.tabulated.append(family)
        if isinstance(self.route, LikeGround) and self.wanted_bytes == self.table_bytes:
            sample, left = self.calc.sites.sample(_SAMPLED_SITES), room_bytes - self.table_bytes
            self.table_bytes += self.route.refine_for_remote_sites(sample, left)

    def _add_listed(self, sums: Sums, sites: Sites) -> Array:
        """And again, more finely, where curves need that. Returns the largest changes."""
        before = {key: each.copy() for key, each in sums.results.items() if self._second_pass}
        changes = np.zeros((len(sites), self.integrand.result_width), np.float32)
        self._listers.add_to(sums, sites, np.arange(len(sites)), self.integrand)
        if self._second_pass and sums.results:
            again = np.flatnonzero(self._slopes.need_finer_faults(sums.largest()))
            first = {channel: result[again] for channel, result in sums.results.items()}
            for channel, result in sums.results.items():
                result[again] = before[channel][again] if channel in before else 0.0
            listers, integrand = self._second_pass
            listers.add_to(replace(sums, edges=None), sites, again, integrand)
            for channel, result in first.items():
                change = abs(sums.results[channel][again] - result)
                changes[again] = np.maximum(changes[again], change)
        return changes

    def _off_the_tables(self, sums: Sums, sites: Sites, unserved: Array) -> Array:
        """Undo the sums that they blur, list those at the fringe, and return the rest to list."""
        blurred = np.zeros(len(sites), bool)
        if sums.results and isinstance(self.route, VariedGround):
            blurred |= self._slopes.too_steep_for_a_ladder(sums.largest())
        if sums.results and self.integrand.is_dear:
            blurred |= self._slopes.rise_visibly(sums.total())
        if len(again := np.flatnonzero(blurred)):
            sums.clear(again)
            unserved = np.union1d(unserved, again)
        if self._for_the_fringe:
            fringe = sums.at_the_fringe()
            sums.clear(fringe)
            self._for_the_fringe.add_to(sums, sites, fringe, self.integrand)
            unserved = np.setdiff1d(unserved, fringe)
        return unserved

    def may_list(self, sites: Sites) -> Array:
        """Whether a source that has no table may reach each."""
        return self._listers.may_reach(sites.vectors)

    def by_channel(self, sites: Sites) -> defaultdict[int, Array]:
        """`[site, result]` for each channel; those that reach no site are zero when looked up."""
        return self.sums(sites, with_doubts=False).results

    def sums(self, sites: Sites, with_doubts: bool) -> Sums:
        width = self.integrand.result_width
        sums = Sums.zeros(len(sites), width, self._with_faults, self._fringe)
        sums.edges = EdgeErrors(sites, width, self._edge_of) if with_doubts else None
        if self.route and self.tabulated:
            unserved = self.route.add_to(sums, sites)
            served = np.delete(np.arange(len(sites)), unserved)
            for family in self.tabulated:
                add_near_points(family, sums, sites, served, self.integrand)
            unserved = self._off_the_tables(sums, sites, unserved)
            self._stand_ins.add_to(sums, sites, unserved, self.integrand)
        changes = self._add_listed(sums, sites)
        if sums.edges:
            self._add_doubts(sums, sums.edges, changes, sites)
        return sums

    def _add_doubts(self, sums: Sums, edges: EdgeErrors, changes: Array, sites: Sites) -> None:
        for rates in self._about_ends.by_channel(sites).values() if self._about_ends else ():
            np.maximum(changes, MISPLACED_SHARE * abs(rates), out=changes)
        rough = np.maximum(edges.bounds(), changes)
        if not (isinstance(self.route, VariedGround) or self.calc.has_kinks):
            sums.are_plain = ~self._not_plain.may_reach(sites.vectors) & ~rough.any(axis=1)
        for errors in sums.errors.values():
            for each in (rough, changes):
                np.maximum(each, abs(errors), out=each)
        sums.doubts = partial(_doubts, edges, rough, changes)


def _doubts(edges: EdgeErrors, rough: Array, changes: Array, sites: Array | None) -> Array:
    return rough if sites is None else np.maximum(edges.measured(sites), changes[sites])


def warn_if_tables_do_not_fit(integrators: Iterable[Integrator]) -> None:
    if wanted := [each.wanted_gb for each in integrators if each.lacks_room]:
        warn(
            "Some tables do not fit in compute.table_gb, so this run may be a hundred times slower "
            f"than estimated. Raise it to {max(wanted) + 0.1:.1f}, or use fewer IMs or levels."
        )
