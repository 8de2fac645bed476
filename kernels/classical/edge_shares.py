"""Stand-ins for hazard on polar nodes, which show what the nodes make of the maximum distance."""

import numpy as np

from hazardcube.kernels.classical.point_scenarios import node_within
from hazardcube.kernels.classical.polar import NEAR_KM, offsets_within
from hazardcube.kernels.classical.weights import Weights
from hazardcube.kernels.compiling import Array, inlined, kernel
from hazardcube.kernels.geo.planar import WEIGHT, planar_distances
from hazardcube.kernels.geo.sphere import vector_at
from hazardcube.kernels.single import single

WITHIN, BLURRED, STEEP = range(3)
_BLUR_RINGS = 1.5
_LANES = 16
_BEND, _ROWS, _CHANCE = 0.15, 0.03, 0.6  # shares of a blurred rate that may be miscounted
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

    The nodes before the `first` do not count. `shares` may have further columns.
    """
    out, nodes = np.zeros((len(weights.ends) - 1, rates.shape[1]), np.float32), first + len(shares)
    sums = np.empty(shares.shape[1], np.float32)
    for site in range(len(out)):
        rows = weights.rows[weights.ends[site] : weights.ends[site + 1]]
        factors = weights.factors[weights.ends[site] :]
        for column in range(len(rates)):
            least = column * nodes + first
            start = int(np.searchsorted(rows, least))
            end = int(np.searchsorted(rows, (column + 1) * nodes))
            sums[:] = 0.0
            for i in range(start, end, 2):  # two rows for each load and store of the sums
                j = min(i + 1, end - 1)
                a, b = np.uint64(rows[i] - least), np.uint64(rows[j] - least)
                wa, wb = factors[i], factors[j] * np.float32(j > i)
                for band in range(len(sums)):
                    sums[band] += wa * shares[a, band] + wb * shares[b, band]
            for band in range(rates.shape[1]):
                out[site, band] += sums[band] * rates[column, band]
    return out


@kernel
def add_rough_errors(rates: Array, one_point: Array, targets: Array, out: Array) -> None:
    """To `out[targets, band]`, from `rates[site, (within, blurred) × band]`.

    An even spread's error is of the second order, and goes by the blurred rate's share of all that
    is on the outer rings. Points, of which a usual one has the rates `one_point[band]`, are in or
    out too: by whole rows, and each by chance.
    """
    bands = len(one_point)
    for site in range(len(rates)):
        for band in range(bands):
            # A ladder's weights may be negative.
            within, blurred = abs(rates[site, band]), abs(rates[site, bands + band])
            error = _BEND * blurred * (blurred / max(within, blurred / 2.0 + 1e-30))
            chance = _CHANCE * np.sqrt(min(one_point[band], blurred) * blurred)
            grain = max(_ROWS * blurred, chance) * (one_point[band] > 0.0)
            out[targets[site], band] += error + grain


@single
def _steep_rate(rupture: Array, cut_km: float, places: Array, count: int) -> float:
    total = 0.0
    for i in range(count):
        rrup = planar_distances(rupture, places[0, i], places[1, i])[1]
        total += places[2, i] * _steep(rrup, cut_km) if rrup <= cut_km else 0.0
    return total * rupture[WEIGHT]


@kernel
def steep_rates_of_points(
    ruptures: Array, max_distances_km: Array, points: Array, blocks: Array, rates: Array,
    sites: Array, reach_chord: float,
) -> Array:  # fmt: skip
    """`[site, magnitude]`: Σ rates[magnitude, point] × `STEEP`, each point where it is."""
    out, narrow = np.zeros((len(sites), len(ruptures))), ruptures.astype(np.float32)
    for site in range(len(sites)):
        found, offsets = offsets_within(points, blocks, vector_at(sites, site), reach_chord)
        count = len(found) + -len(found) % _LANES
        places = np.zeros((3, count), np.float32)  # east, north and rate
        for i in range(len(found)):
            places[0, i], places[1, i] = offsets[0, i], offsets[1, i]
        for magnitude in range(len(ruptures)):
            for i in range(len(found)):
                places[2, i] = rates[magnitude, np.uint64(found[i])]
            cut_km = np.float32(max_distances_km[magnitude])
            for index in range(ruptures.shape[1]):
                out[site, magnitude] += _steep_rate(narrow[magnitude, index], cut_km, places, count)
    return out


@kernel
def add_band_hazard(rates: Array, hazard: Array, grounds: Array, out: Array) -> None:
    """out[site, result] += Σ rates[site, band] × hazard[grounds[site], band, result]."""
    for site in range(len(rates)):
        for band in range(rates.shape[1]):
            rate, curves = rates[site, band], hazard[grounds[site], band]
            for result in range(len(curves) if rate else 0):
                out[site, result] += rate * curves[result]
