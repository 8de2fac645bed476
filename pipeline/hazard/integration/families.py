"""Point and area sources, grouped so that ground motion is evaluated as seldom as it can be.

A family shares its kinds of rupture. Each of its members is a set of epicentres whose rates, in a
few columns, are multiplied by `basis[column, magnitude]`: one column if they share the shape of
their distribution, and at most one for each magnitude.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from hazardcube.kernels.classical import polar
from hazardcube.kernels.classical.weights import Weights
from hazardcube.kernels.compiling import Array
from hazardcube.kernels.geo import planar, sphere
from hazardcube.kernels.scenario import RJB, ZTOR
from hazardcube.pipeline.hazard.calculation import FINEST
from hazardcube.pipeline.hazard.integration.members import Member, Nearness, Points
from hazardcube.pipeline.hazard.integration.packing import strength_of
from hazardcube.pipeline.hazard.integration.remoteness import Remoteness
from hazardcube.pipeline.model.sources.area import Area
from hazardcube.pipeline.model.sources.reach import Reach, within

ZONE = 8  # rings that share their numbers of azimuths
_THINNING_SWINGS = (0.2, 0.04)
_FAR_GROWTH = 1.2  # of log10 of a far rupture's hazard with its magnitude, at long periods
_CELL_OPENING, _REMOTE_OPENING, _FRINGE_OPENING = 0.08, 0.05, 0.04
_LEAST_STARK_CELLS, _LEAST_OPENING = 200, 1e-3
FRINGE_SHARE = 2.0 / 3.0  # of the maximum distance
_FOR_REMOTE_SITES = 2.0  # times finer
_LONG_KM, _AZIMUTHS_IF_LONG = 150.0, 48  # from the epicentre; their hazard lies in a narrow band
_SHORT_KM = 10.0
_LN_STEP, _FAR_STEP_KM, _AZIMUTHS = 0.034, 25.0, 32
_COARSE_LN_STEP, _FAR_RINGS = 0.1, 14
_LUMPY_ARC_KM, _MOST_AZIMUTHS = 1.5, 256  # between nodes, at the end of the longest rupture
_CUT_RINGS, _CUT_MARGIN_KM, _CUT_EXTENT_KM, _WIDEST_CUT_KM = 14.0, 5.0, 8.0, 50.0
_MOST_WEIGHTS = 200_000  # for one site and member
_WEIGHTS_AT_A_TIME = 2_000_000  # at most; only those that are not zero take memory
_POINTS_FOR_A_NODE = 0.5
_FINER_IF_STARK = 2.0  # is added to the refinement, when listed


@dataclass(frozen=True, eq=False)
class Family:
    magnitudes: Array
    ruptures: Array  # [magnitude, rupture, column]
    members: list[Member]
    reach: Reach
    refinement: float
    has_lumps: bool
    remoteness: Remoteness
    times_finer_merging: float = 1.0
    is_coarse: bool = False  # with fewer rings, for tables that are built many times over

    @cached_property
    def column_ends(self) -> tuple[int, ...]:
        """Member i has those from `column_ends[i]` on, of all the members' basis columns."""
        return tuple(np.cumsum([0, *(len(member.basis) for member in self.members)]).tolist())

    @cached_property
    def is_lumpy(self) -> bool:
        """Whether single epicentres matter. One small set of points can afford to be taken so."""
        if self.has_lumps or self.column_ends[-1] != 1:
            return self.has_lumps
        (only,) = self.members
        return not only.is_a_zone and (only.is_compact or only.has_few_magnitudes)

    def for_remote_sites(self) -> "Family | None":
        """Finer, if it has zones. Such a site's hazard comes from a sliver of a zone."""
        if not any(member.is_a_zone for member in self.members):
            return None
        return replace(self, refinement=_FOR_REMOTE_SITES * self.refinement)

    @cached_property
    def _for_stark_members(self) -> "tuple[Family, Family]":
        finer = min(self.refinement + _FINER_IF_STARK, max(FINEST, self.refinement))
        times = min(finer / self.refinement, 1.0 + _FINER_IF_STARK)
        merged = replace(self, times_finer_merging=times)
        return merged, replace(merged, refinement=times * self.refinement)

    def for_listing(self, member: Member, is_dear: bool) -> "Family":
        """A stark member's curve ends with its few nearest positions, so it merges more finely.

        One of few magnitudes can afford finer nodes too. Where scenarios are dear, a vast zone
        of many magnitudes goes without: it gains least.
        """
        is_spared = is_dear and member.is_a_vast_zone and not member.has_few_magnitudes
        if is_spared or not member.is_stark:
            return self
        return self._for_stark_members[member.has_few_magnitudes]

    @cached_property
    def extents_km(self) -> Array:
        return planar.extents_km(self.ruptures)

    @cached_property
    def symmetry(self) -> int:
        return planar.rotational_symmetry(self.ruptures)

    @cached_property
    def sector(self) -> int:
        """How many azimuths of each ring stand for all, by symmetry."""
        return self.nodes.azimuths // math.gcd(self.nodes.azimuths, self.symmetry)

    @cached_property
    def in_sector(self) -> Array:
        """For each node, the position of its like among those of the sector."""
        ring, azimuth = np.divmod(np.arange(self.nodes.size), self.nodes.azimuths)
        return ring * self.sector + azimuth % self.sector

    @cached_property
    def ruptures_by_likeness(self) -> Array:
        """With those that differ only in strike side by side."""
        return np.array([own[np.lexsort(own[:, :RJB].T)] for own in self.ruptures])

    @property
    def is_mostly_short(self) -> bool:
        """Whether nodes hardly move the usual earthquake of any member."""
        return all(each.rates @ (self.extents_km - _SHORT_KM) <= 0.0 for each in self.members)

    def _cut_band(self) -> tuple[float, float, float]:
        """Where most epicentres pass out of reach: from, over how many km, and the rings to add."""
        cuts_km, tops_km = self.max_distances_km[:, None], self.ruptures[..., ZTOR]
        level_km = np.sqrt(np.maximum(cuts_km**2 - tops_km**2, 0.0))
        start = level_km.min() - _CUT_MARGIN_KM
        width = np.ptp(level_km) + min(self.extents_km.max(), _CUT_EXTENT_KM) + 2 * _CUT_MARGIN_KM
        is_sharp = self.is_lumpy and start > 0.0 and width < _WIDEST_CUT_KM
        return float(start), float(width), _CUT_RINGS * self.refinement * is_sharp

    @cached_property
    def narrowness(self) -> int:
        """How many times the usual azimuths its long ruptures need."""
        if self.is_lumpy:
            return 1
        return max(member.narrowness for member in self.members)

    @cached_property
    def nodes(self) -> polar.PolarNodes:
        extent_km, farthest_km = self.extents_km.max(), self.reach.farthest_km
        ln_step, far_step_km = _LN_STEP, _FAR_STEP_KM
        if self.is_coarse:
            ln_step, far_step_km = _COARSE_LN_STEP / (1 + self.is_lumpy), farthest_km / _FAR_RINGS
        steps = ln_step / self.refinement, far_step_km / self.refinement
        is_long = extent_km > _LONG_KM and not (self.is_coarse or self.is_lumpy)
        azimuths = max(_AZIMUTHS * self.narrowness, _AZIMUTHS_IF_LONG * is_long)
        azimuths = 4 * round(azimuths / 4 * self.refinement)
        nodes = polar.PolarNodes(0, azimuths, *steps, self.is_coarse, *self._cut_band())
        nodes = nodes.reaching(farthest_km + extent_km)
        columns = max(len(member.basis) for member in self.members)
        wanted = min(2.0 * np.pi * extent_km / _LUMPY_ARC_KM, _MOST_AZIMUTHS) * self.refinement
        most = _MOST_WEIGHTS * self.refinement**2
        while self.is_lumpy and nodes.azimuths < wanted and 2 * nodes.size * columns < most:
            nodes = nodes._replace(azimuths=2 * nodes.azimuths)
        return nodes

    @cached_property
    def radii_km(self) -> Array:
        return self.nodes.radii_km()

    @cached_property
    def kept_azimuths(self) -> Array:
        """How many of each ring's azimuths a table has: from afar, all sides are much alike."""
        kept = np.full(self.nodes.rings, self.nodes.azimuths)
        if self.is_lumpy or not self.is_coarse or self.refinement > 1.0:
            return kept
        weights = np.vstack([each.basis for each in self.members]) * 10.0 ** (
            _FAR_GROWTH * self.magnitudes
        )
        weights = weights[weights.any(axis=1)]
        extent_km = np.max(weights @ self.extents_km / weights.sum(axis=1), initial=0.0)
        inner_km = self.radii_km[np.arange(len(kept)) // ZONE * ZONE]
        # The error goes as this swing in ln distance, over the count squared.
        for swing in _THINNING_SWINGS:
            kept[(extent_km < swing * (inner_km + polar.NEAR_KM)) & (kept % 2 == 0)] //= 2
        return kept

    @cached_property
    def kept_nodes(self) -> Array:
        """Positions among all the nodes."""
        strides = np.repeat(self.nodes.azimuths // self.kept_azimuths, self.nodes.azimuths)
        return np.flatnonzero(np.arange(self.nodes.size) % strides == 0)

    @property
    def scenario_count(self) -> int:
        """Of every rupture on every node of a table."""
        return math.prod(self.ruptures.shape[:2]) * int(self.kept_azimuths.sum())

    @cached_property
    def max_distances_km(self) -> Array:
        return self.reach.at(self.magnitudes)

    @cached_property
    def offsets_km(self) -> tuple[Array, Array, Array]:
        radii, nodes = self.radii_km, self.nodes
        return polar.offsets_km(radii, np.gradient(radii), nodes.first_turns(), nodes.azimuths)

    @cached_property
    def sector_offsets_km(self) -> list[Array]:
        rings = (each.reshape(-1, self.nodes.azimuths) for each in self.offsets_km)
        return [each[:, : self.sector].flatten() for each in rings]

    @cached_property
    def reach_km(self) -> float:
        return float(self.radii_km[-1])

    @cached_property
    def reaches_km(self) -> dict[Member, float]:
        """Members that lack the largest magnitudes have nothing to put on the outer rings."""
        found = {}
        for member in self.members:
            last_km = (self.max_distances_km + self.extents_km)[member.basis.any(axis=0)]
            ring = np.searchsorted(self.radii_km, last_km.max(initial=0.0))
            ring += 1 + self.nodes.is_quadratic  # from as far as that, an epicentre has a share
            found[member] = float(self.radii_km[min(ring, self.nodes.rings - 1)])
        return found

    def reached(self, member: Member, sites: Array) -> Array:
        """Which of the unit vectors `sites` the member may reach, as positions."""
        place = member.epicentres
        return np.flatnonzero(
            within(sites, place.centre, place.radius_km + self.reaches_km[member])
        )

    def _openings(self, area: Area, is_stark: bool, sites: Array) -> Array:
        """If a zone barely comes within reach, a few large cells would decide how much does."""
        fringe_km = FRINGE_SHARE * float(self.max_distances_km.max())
        is_near = polar.area_comes_within(*area.quadtree, area.frame, sites, fringe_km)
        usual = np.where(self.remoteness.holds_at(sites), _REMOTE_OPENING, _CELL_OPENING)
        openings = np.where(is_near, usual, _FRINGE_OPENING)
        # Or how much lies in line with a long rupture. Not every small zone can afford that.
        is_fine = self.refinement > _FOR_REMOTE_SITES
        if is_stark and (is_fine or self.narrowness > 1):
            farthest_km = sphere.distance_km(sites, area.centre) + area.radius_km + polar.NEAR_KM
            side_km = math.sqrt(area.plane.area / _LEAST_STARK_CELLS)
            finer = np.clip(side_km / farthest_km, _LEAST_OPENING, openings)
            openings = np.where(is_near | is_fine, finer, openings)
        return openings / self.refinement

    def blank_weights(self, member: Member, sites: int) -> Weights:
        size = sites * (self.nodes.size * len(member.basis) + 4)
        return Weights(np.zeros(sites + 1, int), np.empty(size, "u4"), np.empty(size, "f4"))

    def nearness(self, member: Member, on_tables: bool) -> Nearness | None:
        """Which of its points a site lists exactly, and has no weights for."""
        if member.is_a_zone:
            return None
        return member.near_on_tables if on_tables else member.near_if_listed

    def weights(self, member: Member, sites: Array, near: Nearness | None = None) -> Weights:
        """The member's rates on the nodes around each site."""
        out, place = self.blank_weights(member, len(sites)), member.epicentres
        onto, reach_km = (self.nodes, self.kept_azimuths, out), self.reaches_km[member]
        if isinstance(place, Area):
            openings = self._openings(place, member.is_stark, sites)
            cells, children = place.quadtree
            polar.spread_area(cells, children, place.frame, openings, sites, reach_km, *onto)
        else:
            chord = sphere.chord(reach_km)
            rates = place.rates.ravel() if len(member.basis) == 1 else place.rates
            left_out = near.chords if near else np.zeros(len(rates))
            polar.spread_points(place.vectors, rates, place.blocks, left_out, sites, chord, *onto)
        return out

    def points_near(self, members: list[Member], site: Array) -> tuple[Array, Array] | None:
        """Offsets `[(east, north), point]` and rates `[magnitude, point]`, of those in reach.

        None if the nodes would be fewer.
        """
        offsets, rates = [], []
        for member in members:
            place, chord = member.epicentres, sphere.chord(self.reaches_km[member])
            assert isinstance(place, Points)
            found, own = polar.offsets_within(place.vectors, place.blocks, tuple(site[0]), chord)
            offsets.append(own)
            rates.append((place.rates[found], member.basis))
        if sum(each.shape[1] for each in offsets) > _POINTS_FOR_A_NODE * self.nodes.size:
            return None
        return np.hstack(offsets), np.hstack([basis.T @ own.T for own, basis in rates])

    def weights_near(
        self, member: Member, sites: Array, near: Nearness | None = None
    ) -> Iterator[tuple[Array, Weights]]:
        """For some at a time of the sites that it reaches, with their positions."""
        reached, rows = self.reached(member, sites), self.nodes.size * len(member.basis)
        step = max(_WEIGHTS_AT_A_TIME // rows, 16)
        for some in (reached[start : start + step] for start in range(0, len(reached), step)):
            yield some, self.weights(member, sites[some], near)

    def _strengths(self, member: Member, counts: Array) -> Array:
        """From the `[magnitude, ring]` that count."""
        by_ring = (member.likely * strength_of(self.magnitudes, np.eye(len(counts)))) @ counts
        by_ring *= (self.radii_km + polar.NEAR_KM) ** -2
        return np.repeat(by_ring, self.kept_azimuths, axis=1).ravel()

    @cached_property
    def strengths(self) -> dict[Member, Array]:
        """For each of a member's weights, about how much hazard it makes: see `Faults`."""
        every = np.ones((len(self.magnitudes), self.nodes.rings))
        return {member: self._strengths(member, every) for member in self.members}

    @cached_property
    def strengths_beyond(self) -> Callable[[Member, float], Array]:
        """The part of those that comes from beyond some share of the maximum distance."""
        radii_km, cuts_km = self.radii_km, self.max_distances_km[:, None]
        return cache(lambda member, share: self._strengths(member, radii_km > share * cuts_km))
