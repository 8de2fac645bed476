"""About how wrong a site's rates are because polar nodes blur the maximum distance over a ring.

That is harmless unless much of a site's hazard comes from those rings: from a sliver of a zone, or
from the nearest rows of a grid of points.
"""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from hazardcube.kernels.classical.point_scenarios import scenarios_on_nodes
from hazardcube.kernels.classical.polar import NEAR_KM
from hazardcube.kernels.classical.tabulating import Weights, add_dots
from hazardcube.kernels.compiling import Array
from hazardcube.kernels.scenario import RATE, RRUP, ZTOR
from hazardcube.pipeline.hazard.integration.families import Family, Member
from hazardcube.pipeline.hazard.integration.packing import strength_of
from hazardcube.pipeline.model.sources.area import Area

_MAGNITUDE_STEP = 0.25  # one magnitude stands for those within so much
_BLUR_RINGS = 1.5
# Relative errors in rate, for the share of a member's hazard that is blurred, and for its square.
_GRAIN, _BEND = 0.05, 0.15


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


def edges_of(family: Family) -> dict[Member, Edge]:
    magnitudes = family.magnitudes
    bands = np.floor((magnitudes[-1] - magnitudes) / _MAGNITUDE_STEP + 0.5)
    _, chosen, band_of = np.unique(bands, return_index=True, return_inverse=True)
    shares = np.array([_shares(family, int(each)) for each in chosen], np.float32).swapaxes(0, 1)
    by_band = (
        strength_of(magnitudes, np.eye(len(magnitudes)))[:, None] * np.eye(len(chosen))[band_of]
    )
    edges = {}
    for member in family.members:
        within, blurred = ((member.basis @ by_band).astype(np.float32) @ shares).reshape(2, -1)
        edges[member] = Edge(
            within, blurred, 0.0 if isinstance(member.epicentres, Area) else _GRAIN
        )
    return edges


class EdgeErrors:
    """For some sites, by channel. The weights of all that is summed there must be `added`."""

    def __init__(self, sites: int, edges: Callable[[Family], dict[Member, Edge]]) -> None:
        self._edges = edges
        self._sums: defaultdict[int, Array] = defaultdict(partial(np.zeros, (2, sites)))

    def add(self, family: Family, member: Member, weights: Weights, sites: Array) -> None:
        edge, own = self._edges(family)[member], np.arange(len(sites))
        within, blurred = np.zeros((2, len(sites)))
        add_dots(weights, edge.within, own, within)
        add_dots(weights, edge.blurred, own, blurred)
        blurred = abs(blurred)  # a ladder's weights may be negative
        within = np.maximum(within, blurred / 2.0 + 1e-300)
        self._sums[member.channel][:, sites] += (
            within,
            blurred * (edge.grain + _BEND * blurred / within),
        )

    def clear(self, sites: Array) -> None:
        for sums in self._sums.values():
            sums[:, sites] = 0.0

    def shares(self) -> dict[int, Array]:
        """`[site]`, of the rates."""
        return {key: errors / (within + 1e-300) for key, (within, errors) in self._sums.items()}
