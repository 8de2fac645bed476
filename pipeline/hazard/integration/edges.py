"""About how wrong a site's rates are because polar nodes blur the maximum distance over a ring.

That is harmless unless much of some level's rate comes from those rings: from a sliver of a zone,
or from the nearest rows of a grid of points. The error is the rate that is miscounted in each band
of magnitudes, times that band's hazard at the maximum distance. Every site gets a rough bound on
those rates. Where that is too wide, they are measured: points where they are, and zones on finer
nodes.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import cache, cached_property, lru_cache, partial

import numpy as np

from hazardcube.kernels.classical.edge_shares import (
    BLURRED,
    STEEP,
    WITHIN,
    add_band_hazard,
    add_rough_errors,
    edge_shares,
    rates_by_band,
    steep_rates_of_points,
)
from hazardcube.kernels.classical.point_scenarios import scenarios_on_nodes
from hazardcube.kernels.classical.weights import Weights
from hazardcube.kernels.compiling import Array
from hazardcube.kernels.geo.planar import COS_STRIKE, SIN_STRIKE
from hazardcube.kernels.geo.sphere import chord
from hazardcube.kernels.scenario import VS30, ZTOR
from hazardcube.pipeline.hazard.integration.families import Family
from hazardcube.pipeline.hazard.integration.integrand import Integrand
from hazardcube.pipeline.hazard.integration.members import Member, Points
from hazardcube.pipeline.model.sites import Sites, SiteSet
from hazardcube.pipeline.problems import InputError

_BAND, _BAND_KM = 0.25, 3.0  # one magnitude stands for those that are, and reach, so much alike
_OUTER_SHARE = 0.7  # of the radius at which rings are first blurred
_VECTOR = 8
_TIMES_FINER, _MOST_FINER = 2.5, 8  # of families at a time: each takes 5 to 20 MB
_UNCANCELLED = 0.4  # of each band's error, which is itself only so sure
_SAMPLED_SITES, _GROUND_STEP = 256, 0.2  # in ln Vs30


def _few_grounds(sites: SiteSet) -> Array:
    """Some sites' conditions, with Vs30 rising, which stand for all in the rough bound."""
    sample = sites.sample(_SAMPLED_SITES).conditions
    steps = np.floor(np.log(sample[:, VS30]) / _GROUND_STEP)
    return sample[np.unique(steps, return_index=True)[1]]


def _bands(magnitudes: list[float], last_km: list[float]) -> list[int]:
    """For each magnitude, whose epicentres pass out of reach by `last_km`."""
    band_of, firsts = [], [0]
    for i, (magnitude, km) in enumerate(zip(magnitudes, last_km)):
        if magnitude - magnitudes[firsts[-1]] > _BAND or abs(km - last_km[firsts[-1]]) > _BAND_KM:
            firsts.append(i)
        band_of.append(len(firsts) - 1)
    return band_of


def _by_node(shares: Array) -> Array:
    """Filled up with zeros, as a vectorised loop takes its remainder one at a time."""
    return np.ascontiguousarray(np.pad(shares.T, ((0, 0), (0, -len(shares) % _VECTOR))))


class _Bands:
    """A family's nodes, as each band of its magnitudes sees them."""

    def __init__(self, family: Family) -> None:
        last_km = family.max_distances_km + family.extents_km
        band_of = _bands(family.magnitudes.tolist(), last_km.tolist())
        _, firsts, counts = np.unique(band_of, return_index=True, return_counts=True)
        middles, self._by_band = firsts + counts // 2, np.eye(len(firsts))[band_of]
        self.family, self.ruptures = family, family.ruptures[middles]
        self.cuts_km = family.max_distances_km[middles]

    def _shares(self) -> Array:
        nodes = (each[self.family.kept_nodes] for each in self.family.offsets_km)
        return edge_shares(self.ruptures, self.cuts_km, *nodes)

    @cached_property
    def _rates(self) -> dict[Member, Array]:
        """`[basis column, band]`."""
        members = self.family.members
        return {each: (each.basis @ self._by_band).astype(np.float32) for each in members}

    @cached_property
    def _outer(self) -> tuple[int, Array]:
        """The first outer node, and `[node from it on, (within, blurred) × band]`."""
        shares, family = self._shares(), self.family
        radii_km = np.repeat(family.radii_km, family.kept_azimuths)
        blurred_km = radii_km[shares[BLURRED].any(axis=0)].min(initial=family.reach_km)
        first = int(np.searchsorted(radii_km, _OUTER_SHARE * blurred_km))
        return first, _by_node(np.vstack([shares[WITHIN], shares[BLURRED]])[:, first:])

    @cached_property
    def _steep(self) -> Array:
        return _by_node(self._shares()[STEEP])

    def add_rough_errors(self, member: Member, weights: Weights, sites: Array, out: Array) -> None:
        """To `out[sites, band]`, in rate."""
        own, one_point = self._rates[member], np.zeros(len(self.ruptures))
        if isinstance(place := member.epicentres, Points):
            one_point += place.usual_rates @ own / len(self.ruptures[0])
        rates = rates_by_band(weights, *self._outer, np.concatenate((own, own), axis=1))
        add_rough_errors(rates, one_point, sites, out)

    def counted(self, member: Member, vectors: Array) -> Array:
        """`[site, band]`: the rates within reach, the nearer ones counting for more."""
        out = np.zeros((len(vectors), len(self.ruptures)))
        for some, weights in self.family.weights_near(member, vectors):
            out[some] = rates_by_band(weights, 0, self._steep, self._rates[member])
        return out

    def counted_exactly(self, member: Member, vectors: Array) -> Array:
        place = member.epicentres
        assert isinstance(place, Points)
        rates = np.ascontiguousarray((place.rates @ self._rates[member]).T)
        points = place.vectors, place.blocks, rates
        reach = chord(self.family.reaches_km[member])
        return steep_rates_of_points(self.ruptures, self.cuts_km, *points, vectors, reach)


class Edge:
    """Of one family, for an integrand that is linear in its terms."""

    def __init__(
        self,
        family: Family,
        integrand: Integrand,
        grounds: Array,
        finer: Callable[[Family], _Bands],
    ) -> None:
        self.usual, self._integrand, self._grounds = _Bands(family), integrand, grounds
        self._finer = partial(finer, family)

    def miscounted(self, member: Member, vectors: Array) -> Array:
        """`[site, band]`, in rate."""
        count = self._finer().counted if member.is_a_zone else self.usual.counted_exactly
        return self.usual.counted(member, vectors) - count(member, vectors)

    @cached_property
    def _at_the_cut(self) -> Array:
        """A batch of each band's ruptures, seen from their footwalls."""
        batches, one = [], np.ones(1)
        for ruptures, cut_km in zip(self.usual.ruptures, self.usual.cuts_km):
            for rupture in ruptures:
                # At least a kilometre off: a model may have no value right above it.
                km = np.sqrt(max(cut_km**2 - rupture[ZTOR] ** 2, 1.0)) * one
                place = -km * rupture[COS_STRIKE], km * rupture[SIN_STRIKE], one
                batches.append(scenarios_on_nodes(rupture[None], *place, np.inf * one))
        return np.hstack(batches)

    def hazard(self, conditions: Array) -> Array:
        """`[band, result]`, of a unit rate at the maximum distance."""
        try:
            terms = self._integrand.terms(self._at_the_cut, conditions)
        except InputError:  # the job may never meet these scenarios, so assume the worst
            return np.ones((len(self.usual.ruptures), self._integrand.width), np.float32)
        return terms.T.reshape(*self.usual.ruptures.shape[:2], -1).sum(axis=1).copy()

    @cached_property
    def _on_few_grounds(self) -> Array:
        return np.ascontiguousarray([self.hazard(ground) for ground in self._grounds])

    def add_rough_hazard(self, rates: Array, sites: Sites, out: Array) -> None:
        vs30 = self._grounds[:, VS30]
        nearest = np.searchsorted(np.sqrt(vs30[1:] * vs30[:-1]), sites.conditions[:, VS30])
        add_band_hazard(rates, self._on_few_grounds, nearest, out)


def _finer(family: Family) -> _Bands:
    return _Bands(replace(family, refinement=_TIMES_FINER * family.refinement, is_coarse=False))


def edges_for(integrand: Integrand, sites: SiteSet) -> Callable[[Family], Edge]:
    """Each is made once, when it is needed."""
    grounds, finer = cache(partial(_few_grounds, sites)), lru_cache(_MOST_FINER)(_finer)
    return cache(lambda family: Edge(family, integrand, grounds(), finer))


class EdgeErrors:
    """For some sites. The weights of all that is summed there must be added."""

    def __init__(self, sites: Sites, width: int, edge_of: Callable[[Family], Edge]) -> None:
        self._sites, self._width, self._edge_of = sites, width, edge_of
        # By channel: `[site, band]`, and the sites that each member was added at.
        self._rough: defaultdict[int, dict[Edge, Array]] = defaultdict(dict)
        self._added: defaultdict[tuple[Edge, Member], list[Array]] = defaultdict(list)

    def add(self, family: Family, member: Member, weights: Weights, sites: Array) -> None:
        edge, rough = self._edge_of(family), self._rough[member.channel]
        if edge not in rough:
            rough[edge] = np.zeros((len(self._sites), len(edge.usual.ruptures)), np.float32)
        edge.usual.add_rough_errors(member, weights, sites, rough[edge])
        self._added[edge, member].append(sites)

    def clear(self, sites: Array) -> None:
        is_kept = np.ones(len(self._sites), bool)
        is_kept[sites] = False
        for (edge, member), added in self._added.items() if len(sites) else ():
            self._rough[member.channel][edge][sites] = 0.0
            added[:] = [some[is_kept[some]] for some in added]

    def bounds(self) -> Array:
        """`[site, result]`, roughly, of the least sure channel."""
        bounds = np.zeros((len(self._sites), self._width), np.float32)
        for rough in self._rough.values():
            own = np.zeros_like(bounds)
            for edge, rates in rough.items():
                edge.add_rough_hazard(rates, self._sites, own)
            np.maximum(bounds, own, out=bounds)
        return bounds

    def _miscounted(self, sites: Array) -> dict[Edge, dict[int, Array]]:
        """By channel, `[site among these, band]`."""
        found: defaultdict[Edge, dict[int, Array]] = defaultdict(dict)
        for (edge, member), added in self._added.items():
            is_blurred = self._rough[member.channel][edge][sites].any(axis=1)
            if len(rows := np.flatnonzero(is_blurred & np.isin(sites, np.concatenate(added)))):
                own = edge.miscounted(member, self._sites.vectors[sites[rows]])
                found[edge].setdefault(member.channel, np.zeros((len(sites), own.shape[1])))
                found[edge][member.channel][rows] += own
        return found

    def measured(self, sites: Array) -> Array:
        """The same, closely, at these positions."""
        errors, miscounted = np.zeros((len(sites), self._width)), self._miscounted(sites)
        grounds, ground_of = np.unique(self._sites.conditions[sites], axis=0, return_inverse=True)
        for number, ground in enumerate(grounds):
            rows = np.flatnonzero(ground_of == number)
            # By channel: with their signs, and without.
            sums: defaultdict[int, Array] = defaultdict(partial(np.zeros, (2, *errors[rows].shape)))
            for edge, by_channel in miscounted.items():
                if any(rates[rows].any() for rates in by_channel.values()):
                    hazard, first = edge.hazard(ground)[None], np.zeros(len(rows), int)
                    for channel, rates in by_channel.items():
                        for own, out in zip((rates[rows], abs(rates[rows])), sums[channel]):
                            add_band_hazard(own, hazard, first, out)
            for signed, unsigned in sums.values():
                errors[rows] = np.maximum(errors[rows], abs(signed) + _UNCANCELLED * unsigned)
        return errors
