"""Stand-ins for hazard on polar nodes, which show what the nodes make of the maximum distance."""

import numpy as np

from hazardcube.kernels.classical.point_scenarios import node_within
from hazardcube.kernels.classical.polar import NEAR_KM, offsets_within
from hazardcube.kernels.classical.tabulating import Weights
from hazardcube.kernels.compiling import Array, inlined, kernel
from hazardcube.kernels.geo.planar import WEIGHT, planar_distances
from hazardcube.kernels.geo.sphere import vector_at

WITHIN, BLURRED, STEEP = range(3)
_BLUR_RINGS = 1.5
_MOST_NEARNESS = 3.0  # near a source, hazard grows more slowly


@inlined
def _steep(rrup_km: float, cut_km: float) -> float:
    return min((cut_km + NEAR_KM) / (rrup_km + NEAR_KM), _MOST_NEARNESS) ** 3


@kernel
def edge_shares(
    ruptures: Array, max_distances_km: Array, east_km: Array, north_km: Array, spacing_km: Array
) -> Array:
    """`[kind, magnitude, node]`, from `ruptures[magnitude, rupture, column]`.

    `WITHIN` is the weight in reach, and `BLURRED` that on the rings about the maximum distance.
    `STEEP` is the first, times the cube of how much nearer than that distance it is.
    """
    shares = np.zeros((3, len(ruptures), len(east_km)), np.float32)
    for magnitude in range(len(ruptures)):
        cut_km = max_distances_km[magnitude]
        for index in range(ruptures.shape[1]):
            rupture = ruptures[magnitude, index]
            for node in range(len(east_km)):
                rjb, rrup, _, _ = planar_distances(rupture, east_km[node], north_km[node])
                within = rupture[WEIGHT] * node_within(rjb, rrup, cut_km, spacing_km[node])
                blurred = max(1.0 - abs(cut_km - rrup) / (_BLUR_RINGS * spacing_km[node]), 0.0)
                shares[WITHIN, magnitude, node] += within
                shares[BLURRED, magnitude, node] += rupture[WEIGHT] * blurred
                shares[STEEP, magnitude, node] += within * _steep(rrup, cut_km)
    return shares


@kernel
def rates_by_band(weights: Weights, first: int, shares: Array, rates: Array) -> Array:
    """`[site, band]`: Σ weight × shares[node − first, band] × rates[basis column, band].

    The nodes before the `first` do not count.
    """
    out, nodes = np.zeros((len(weights.ends) - 1, rates.shape[1]), np.float32), first + len(shares)
    for site in range(len(out)):
        column = 0
        for i in range(weights.ends[site], weights.ends[site + 1]):
            while weights.rows[i] >= (column + 1) * nodes:
                column += 1
            node, factor = weights.rows[i] - column * nodes - first, weights.factors[i]
            if node >= 0:
                for band in range(np.uint64(rates.shape[1])):
                    share = shares[np.uint64(node), band] * rates[np.uint64(column), band]
                    out[np.uint64(site), band] += factor * share
    return out


@kernel
def steep_rates_of_points(
    ruptures: Array, max_distances_km: Array, points: Array, blocks: Array, rates: Array,
    sites: Array, reach_chord: float,
) -> Array:  # fmt: skip
    """`[site, magnitude]`: Σ rates[magnitude, point] × `STEEP`, each point where it is."""
    out = np.zeros((len(sites), len(ruptures)))
    for site in range(len(sites)):
        found, offsets = offsets_within(points, blocks, vector_at(sites, site), reach_chord)
        own = np.empty(len(found))
        for magnitude in range(len(ruptures)):
            cut_km, total = max_distances_km[magnitude], 0.0
            for i in range(len(found)):
                own[i] = rates[magnitude, np.uint64(found[i])]
            for index in range(ruptures.shape[1]):
                rupture = ruptures[magnitude, index]
                for i in range(len(found)):
                    rrup = planar_distances(rupture, offsets[0, i], offsets[1, i])[1]
                    total += own[i] * rupture[WEIGHT] * (rrup <= cut_km) * _steep(rrup, cut_km)
            out[site, magnitude] = total
    return out


@kernel
def add_band_hazard(rates: Array, hazard: Array, grounds: Array, out: Array) -> None:
    """out[site, result] += Σ rates[site, band] × hazard[grounds[site], band, result]."""
    for site in range(len(rates)):
        for band in range(rates.shape[1]):
            rate, curves = rates[site, band], hazard[grounds[site], band]
            for result in range(len(curves) if rate else 0):
                out[site, result] += rate * curves[result]
