"""About how wrong a site's rates are because polar nodes blur the maximum distance over a ring.

That is harmless unless much of a site's hazard comes from those rings: from a sliver of a zone, or
from the nearest rows of a grid of points. There the error is measured, by summing a stand-in for
hazard on finer nodes too, which costs a hundredth of listing the site on them.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np

from hazardcube.kernels.classical.point_scenarios import scenarios_on_nodes
from hazardcube.kernels.classical.polar import NEAR_KM
from hazardcube.kernels.classical.tabulating import Weights, add_dots
from hazardcube.kernels.compiling import Array
from hazardcube.kernels.scenario import RATE, RRUP, ZTOR
from hazardcube.pipeline.hazard.integration.families import Family, Member
from hazardcube.pipeline.model.sources.area import Area

_MAGNITUDE_STEP = 0.25  # one magnitude stands for those within so much
_BLUR_RINGS, _USUAL_MAGNITUDE = 1.5, 6.0
_GROWTHS = (0.7, 2.0)  # of log10 of a rupture's hazard with its magnitude: usual, and rare
# Rough bounds on the error in rate, for the share of hazard that is blurred, and for its square.
_GRAIN, _BEND = 0.05, 0.15
_MEASURED_FROM, _TIMES_FINER = 0.005, 2.5


class Edge(NamedTuple):
    """Strengths for each of a member's weights."""

    within: Array  # the maximum distance
    blurred: Array
    grain: float  # points are in or out, where a zone's error is of the second order


def _shares(family: Family, magnitude: int) -> Array:
    """`[(within, blurred), node of a table]`, of this magnitude's ruptures."""
    ruptures, cut_km = family.ruptures[magnitude], family.max_distances_km[magnitude]
    east, north, spacing = (each[family.kept_nodes] for each in family.offsets_km)
    radii_km, band_km = np.hypot(east, north), _BLUR_RINGS * spacing
    is_inside = np.hypot(radii_km, ruptures[:, ZTOR].max()) < cut_km - 2.0 * band_km
    is_outside = radii_km > cut_km + band_km + family.extents_km[magnitude]
    near, shares = ~(is_inside | is_outside), np.array([is_inside, np.zeros(len(east))])
    everywhere = np.full(len(ruptures), np.inf)
    batch = scenarios_on_nodes(ruptures, east[near], north[near], spacing[near], everywhere)
    weights, rrup_km = (batch[field].reshape(len(ruptures), -1) for field in (RATE, RRUP))
    inside = (cut_km - rrup_km) / spacing[near]
    shares[0, near] = (weights * np.clip(inside + 0.5, 0.0, 1.0)).sum(axis=0)
    shares[1, near] = (weights * np.maximum(1.0 - abs(inside) / _BLUR_RINGS, 0.0)).sum(axis=0)
    return shares * (radii_km + NEAR_KM) ** -2


class Edges:
    """Of one family."""

    def __init__(self, family: Family) -> None:
        self.family, magnitudes = family, family.magnitudes
        bands = np.floor((magnitudes[-1] - magnitudes) / _MAGNITUDE_STEP + 0.5)
        _, chosen, band_of = np.unique(bands, return_index=True, return_inverse=True)
        shares = [_shares(family, int(each)) for each in chosen]
        self._within, self._blurred = np.array(shares, np.float32).swapaxes(0, 1)
        # `[growth, magnitude, band]`
        strengths = 10.0 ** np.outer(_GROWTHS, magnitudes - _USUAL_MAGNITUDE)
        self._by_band = strengths[:, :, None] * np.eye(len(chosen))[band_of]
        self.of = cache(self._edge_of)

    def _strengths(self, member: Member, shares: Array, growth: int = 0) -> Array:
        return ((member.basis @ self._by_band[growth]).astype(np.float32) @ shares).ravel()

    def _edge_of(self, member: Member) -> Edge:
        grain = 0.0 if isinstance(member.epicentres, Area) else _GRAIN
        return Edge(*(self._strengths(member, own) for own in (self._within, self._blurred)), grain)

    @cached_property
    def finer(self) -> "Edges":
        refinement = _TIMES_FINER * self.family.refinement
        return Edges(replace(self.family, refinement=refinement, is_coarse=False))

    def add_within(self, member: Member, vectors: Array, targets: Array, out: Array) -> None:
        """To `out[growth, targets]`, the member's strength at these sites."""
        strengths = [self._strengths(member, self._within, growth) for growth in range(len(out))]
        for some, weights in self.family.weights_near(member, vectors):
            for own, sums in zip(strengths, out):
                add_dots(weights, own, targets[some], sums)


class EdgeErrors:
    """For the sites at `vectors`, by channel. All weights that are summed there must be added."""

    def __init__(self, vectors: Array, edges: Callable[[Family], Edges]) -> None:
        self._vectors, self._edges = vectors, edges
        self._sums: defaultdict[int, Array] = defaultdict(partial(np.zeros, (2, len(vectors))))
        self._added: defaultdict[tuple[Family, Member], list[Array]] = defaultdict(list)

    def add(self, family: Family, member: Member, weights: Weights, sites: Array) -> None:
        edge, own = self._edges(family).of(member), np.arange(len(sites))
        within, blurred = np.zeros((2, len(sites)))
        add_dots(weights, edge.within, own, within)
        add_dots(weights, edge.blurred, own, blurred)
        blurred = abs(blurred)  # a ladder's weights may be negative
        within = np.maximum(within, blurred / 2.0 + 1e-300)
        self._sums[member.channel][:, sites] += (
            within,
            blurred * (edge.grain + _BEND * blurred / within),
        )
        self._added[family, member].append(sites)

    def clear(self, sites: Array) -> None:
        for sums in self._sums.values():
            sums[:, sites] = 0.0
        is_kept = np.ones(len(self._vectors), bool)
        is_kept[sites] = False
        for added in self._added.values() if len(sites) else ():
            added[:] = [some[is_kept[some]] for some in added]

    def shares(self) -> dict[int, Array]:
        """`[site]`, of the rates: the rough bound where that is small, and otherwise measured."""
        shares = {key: errors / (within + 1e-300) for key, (within, errors) in self._sums.items()}
        chosen = {key: rough > _MEASURED_FROM for key, rough in shares.items()}
        blank = partial(np.zeros, (2, len(_GROWTHS), len(self._vectors)))
        sums: defaultdict[int, Array] = defaultdict(blank)
        for (family, member), added in self._added.items():
            sites = np.concatenate(added)
            if len(sites := sites[chosen[member.channel][sites]]):
                edges = self._edges(family)
                for each, out in zip((edges, edges.finer), sums[member.channel]):
                    each.add_within(member, self._vectors[sites], sites, out)
        for key, (usual, finer) in sums.items():
            errors = abs(usual - finer) / (np.maximum(abs(usual), finer) + 1e-300)
            shares[key][chosen[key]] = errors.max(axis=0)[chosen[key]]
        return shares
