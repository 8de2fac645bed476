"""About how wrong a site's rates are because polar nodes blur the maximum distance over a ring.

That is harmless unless much of a site's hazard comes from those rings: from a sliver of a zone, or
from the nearest rows of a grid of points. It is judged in three steps, each dearer than the last,
and far cheaper than listing the site finely:

1. A rough bound, from the share of the site's strength that lies on those rings.
2. The rates that are miscounted, by spreading the epicentres on finer nodes too.
3. The hazard of those rates, at the maximum distance and on the site's own ground.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np

from hazardcube.kernels.classical.edge_shares import BLURRED, STEEP, WITHIN, edge_shares
from hazardcube.kernels.classical.point_scenarios import scenarios_on_nodes
from hazardcube.kernels.classical.polar import NEAR_KM
from hazardcube.kernels.classical.tabulating import Weights, add_dots, add_products
from hazardcube.kernels.compiling import Array
from hazardcube.kernels.geo.planar import COS_STRIKE, SIN_STRIKE
from hazardcube.kernels.scenario import ZTOR
from hazardcube.pipeline.hazard.integration.families import Family, Member
from hazardcube.pipeline.hazard.integration.integrand import Integrand
from hazardcube.pipeline.model.sites import Sites

LEAST_DOUBT = 0.001  # of a rate; less shows only on a plateau
_BAND = 0.25  # of magnitudes, for which one stands
_USUAL_MAGNITUDE = 6.0
_GROWTHS = (0.7, 2.0)  # of log10 of a rupture's hazard with its magnitude: usual, and rare
# Rough bounds on the error in rate, for the share of hazard that is blurred, and for its square.
_GRAIN, _BEND = 0.05, 0.15
_NEXT_STEP_FROM = 0.005  # of a rate
_TIMES_FINER = 2.5
_UNCANCELLED = 0.3  # of each band's error, which is itself only so sure


class Edge(NamedTuple):
    """Strengths for each of a member's weights."""

    within: Array  # the maximum distance
    blurred: Array
    grain: float  # points are in or out, where a zone's error is of the second order


class Edges:
    """Of one family, in bands of magnitude."""

    def __init__(self, family: Family) -> None:
        bands = np.floor(family.magnitudes / _BAND + 1e-6)
        _, firsts, band_of, counts = np.unique(
            bands, return_index=True, return_inverse=True, return_counts=True
        )
        self.family, self._middles = family, firsts + counts // 2
        cuts_km = family.max_distances_km[self._middles]
        nodes = (each[family.kept_nodes] for each in family.offsets_km)
        self._shares = edge_shares(family.ruptures[self._middles], cuts_km, *nodes)
        self._by_band = np.eye(len(firsts))[band_of]
        sizes = np.outer(_GROWTHS, family.magnitudes[self._middles] - _USUAL_MAGNITUDE)
        # `[growth, band]`, of a unit rate at the maximum distance
        self.strengths = 10.0**sizes / (cuts_km + NEAR_KM) ** 2
        self.of = cache(self._edge_of)

    def _edge_of(self, member: Member) -> Edge:
        strengths = (member.basis @ self._by_band * self.strengths[0]).astype(np.float32)
        within, blurred = ((strengths @ self._shares[kind]).ravel() for kind in (WITHIN, BLURRED))
        return Edge(within, blurred, 0.0 if member.is_a_zone else _GRAIN)

    @cached_property
    def finer(self) -> "Edges":
        refinement = _TIMES_FINER * self.family.refinement
        return Edges(replace(self.family, refinement=refinement, is_coarse=False))

    @cached_property
    def _by_node(self) -> Array:
        return np.ascontiguousarray(self._shares[STEEP].T)

    def within(self, member: Member, vectors: Array) -> Array:
        """`[site, band]`: the member's rates within reach, the nearer ones counting for more."""
        rates = (member.basis @ self._by_band).astype(np.float32)
        table = (rates[:, None] * self._by_node).reshape(-1, len(self._middles)).view(np.uint32)
        out = np.zeros((len(vectors), len(self._middles)), np.float32)
        for some, weights in self.family.weights_near(member, vectors):
            add_products(weights, table, some, out)
        return out

    @cached_property
    def _at_the_cut(self) -> Array:
        """A batch of each band's ruptures, seen from their footwalls."""
        batches, family, one = [], self.family, np.ones(1)
        for middle in self._middles:
            for rupture in family.ruptures[middle]:
                squared = family.max_distances_km[middle] ** 2 - rupture[ZTOR] ** 2
                km = np.sqrt(max(squared, 0.0)) * one
                place = -km * rupture[COS_STRIKE], km * rupture[SIN_STRIKE], one
                batches.append(scenarios_on_nodes(rupture[None], *place, np.inf * one))
        return np.hstack(batches)

    def hazard(self, integrand: Integrand, conditions: Array) -> Array:
        """`[result, band]`, of a unit rate at the maximum distance."""
        terms = integrand.terms(self._at_the_cut, conditions)
        return terms.reshape(len(terms), len(self._middles), -1).sum(axis=2)


class _Channel:
    def __init__(self, sites: int) -> None:
        self.within, self.rough = np.zeros((2, sites))  # strengths, and about their errors
        self.added: defaultdict[tuple[Edges, Member], list[Array]] = defaultdict(list)  # sites
        self.shares = np.zeros(sites)  # of the rates that are wrong; NaN until judged
        self.counted: dict[Edges, Array] = {}  # `[(usual, finer), site, band]`

    def _count(self, vectors: Array, chosen: Array) -> None:
        for counted in self.counted.values():
            counted[:, chosen] = 0.0
        for (edges, member), added in self.added.items():
            sites = np.concatenate(added)
            if len(sites := sites[chosen[sites]]):
                if edges not in self.counted:
                    self.counted[edges] = np.zeros((2, len(vectors), edges.strengths.shape[1]))
                for each, out in zip((edges, edges.finer), self.counted[edges]):
                    out[sites] += each.within(member, vectors[sites])

    def judge(self, vectors: Array) -> Array:
        """Each band's error counts, whatever its sign: a level may hang on any few of them."""
        is_new = np.isnan(self.shares)
        self.shares[is_new] = self.rough[is_new] / (self.within[is_new] + 1e-300)
        if (chosen := is_new & (self.shares > _NEXT_STEP_FROM)).any():
            self._count(vectors, chosen)
            errors, whole = np.zeros((2, chosen.sum(), len(_GROWTHS)))
            for edges, counted in self.counted.items():
                usual, finer = counted[:, chosen, None] * edges.strengths
                errors += abs(usual - finer).sum(axis=-1)
                whole += usual.sum(axis=-1)
            self.shares[chosen] = (errors / np.maximum(whole, errors + 1e-300)).max(axis=1)
        return self.shares

    def hazard_errors(self, site: int, integrand: Integrand, conditions: Array) -> Array:
        terms = [np.zeros((integrand.width, 0))]
        for edges, counted in self.counted.items():
            if (miscounted := counted[0, site] - counted[1, site]).any():
                terms.append(edges.hazard(integrand, conditions) * miscounted)
        by_band = np.hstack(terms)
        return abs(by_band.sum(axis=1)) + _UNCANCELLED * abs(by_band).sum(axis=1)


class EdgeErrors:
    """For some sites, by channel. The weights of all that is summed there must be added."""

    def __init__(self, sites: Sites, edges: Callable[[Family], Edges]) -> None:
        self._sites, self._edges = sites, edges
        self._channels: defaultdict[int, _Channel] = defaultdict(partial(_Channel, len(sites)))

    def add(self, family: Family, member: Member, weights: Weights, sites: Array) -> None:
        edges, own = self._edges(family), self._channels[member.channel]
        edge, positions = edges.of(member), np.arange(len(sites))
        within, blurred = np.zeros((2, len(sites)))
        add_dots(weights, edge.within, positions, within)
        add_dots(weights, edge.blurred, positions, blurred)
        blurred = abs(blurred)  # a ladder's weights may be negative
        within = np.maximum(within, blurred / 2.0 + 1e-300)
        own.within[sites] += within
        own.rough[sites] += blurred * (edge.grain + _BEND * blurred / within)
        own.shares[sites] = np.nan
        own.added[edges, member].append(sites)

    def clear(self, sites: Array) -> None:
        is_kept = np.ones(len(self._sites), bool)
        is_kept[sites] = False
        for own in self._channels.values() if len(sites) else ():
            own.within[sites] = own.rough[sites] = own.shares[sites] = 0.0
            for added in own.added.values():
                added[:] = [some[is_kept[some]] for some in added]

    def above(self, share: float) -> Array:
        """The sites where so much of some channel's rates may be wrong."""
        shares = [own.judge(self._sites.vectors) for own in self._channels.values()]
        return np.flatnonzero(np.max(shares, axis=0, initial=0.0) > share)

    def errors(
        self, results: dict[int, Array], integrand: Integrand
    ) -> Iterator[tuple[Array, Array]]:
        """For each channel of an integrand that is linear in its terms: sites, and their errors."""
        for channel, own in self._channels.items():
            shares = own.judge(self._sites.vectors)
            sites = np.flatnonzero(shares > LEAST_DOUBT)
            errors = shares[sites, None] * results[channel][sites]
            for row in np.flatnonzero(shares[sites] > _NEXT_STEP_FROM).tolist():
                site = sites[row]
                errors[row] = own.hazard_errors(site, integrand, self._sites.conditions[site])
            yield sites, errors
