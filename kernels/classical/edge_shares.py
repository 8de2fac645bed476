"""Stand-ins for hazard on polar nodes, which show what the nodes make of the maximum distance."""

import numpy as np

from hazardcube.kernels.classical.point_scenarios import node_within
from hazardcube.kernels.classical.polar import NEAR_KM
from hazardcube.kernels.compiling import Array, kernel
from hazardcube.kernels.geo.planar import WEIGHT, planar_distances

WITHIN, BLURRED, STEEP = range(3)
_BLUR_RINGS = 1.5
_MOST_NEARNESS = 3.0  # for the steep one: near a source, hazard grows more slowly


@kernel
def edge_shares(
    ruptures: Array, max_distances_km: Array, east_km: Array, north_km: Array, spacing_km: Array
) -> Array:
    """`[kind, magnitude, node]`, from `ruptures[magnitude, rupture, column]`.

    `WITHIN` is the weight in reach, and `BLURRED` that on the rings about the maximum distance.
    They go as one over distance squared, and are 1 there. `STEEP` is the first, by the cube.
    """
    shares = np.zeros((3, len(ruptures), len(east_km)), np.float32)
    for magnitude in range(len(ruptures)):
        cut_km = max_distances_km[magnitude]
        for index in range(ruptures.shape[1]):
            rupture = ruptures[magnitude, index]
            for node in range(len(east_km)):
                rjb, rrup, _, _ = planar_distances(rupture, east_km[node], north_km[node])
                nearness = (cut_km + NEAR_KM) / (rrup + NEAR_KM)
                within = rupture[WEIGHT] * node_within(rjb, rrup, cut_km, spacing_km[node])
                blurred = max(1.0 - abs(cut_km - rrup) / (_BLUR_RINGS * spacing_km[node]), 0.0)
                shares[WITHIN, magnitude, node] += within * nearness**2
                shares[BLURRED, magnitude, node] += rupture[WEIGHT] * blurred * nearness**2
                shares[STEEP, magnitude, node] += within * min(nearness, _MOST_NEARNESS) ** 3
    return shares
