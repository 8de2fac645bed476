"""One site's scenarios from a simple fault whose ruptures start at listed hypocentres."""

import math

import numpy as np

from hazardcube.kernels.classical.fault_scenarios import gauss_node, mean_dip
from hazardcube.kernels.classical.merging import SLOTS, Merging, merge_positions
from hazardcube.kernels.classical.point_scenarios import share_within
from hazardcube.kernels.classical.polar import NEAR_KM
from hazardcube.kernels.compiling import Array, kernel
from hazardcube.kernels.geo.fault import (
    ALONG,
    RRUP_SQUARED,
    measure_segments,
    point_on,
    rupture_distances,
    segment_at,
    to_fault_plane,
)
from hazardcube.kernels.literals import variable
from hazardcube.kernels.scenario import (
    DIP,
    FIELD_COUNT,
    HYPO_DEPTH,
    MAG,
    RAKE,
    RATE,
    REPI,
    RHYPO,
    RJB,
    RRUP,
    RX,
    RY0,
    WIDTH,
    ZTOR,
)
from hazardcube.kernels.vector_math import hypot

# A strip is one magnitude's ruptures at one depth, with one hypocentre. UPPER and DOWN, of the top
# edge and the hypocentre, are km down the dip from the surface. SHARE is of the rupture's length.
STRIP_MAG, STRIP_RATE, LENGTH, STRIP_WIDTH, REACH, UPPER, SHARE, DOWN = range(8)


@kernel
def hypocentre_scenarios(
    frame: Array, trace: Array, plane: Array, strips: Array, site: tuple[float, float, float],
    step: float, merging: Merging, batch: Array, filled: int,
) -> int:  # fmt: skip
    """Append to `batch[:, filled:]`; return the new length, or −1 if it may be too short.

    `plane` is a row of `Faults.planes`, and `step` is in ln(distance + NEAR_KM).
    """
    (x, y), sin_dip, cos_dip = to_fault_plane(frame, site), plane[2], plane[3]
    segments, slots = np.empty((len(trace) - 1, 3)), np.full((SLOTS, 2), -1, np.int64)
    measure_segments(trace, (plane[0], plane[1], sin_dip, cos_dip), x, y, segments)
    nearest_km = math.sqrt(segments[:, RRUP_SQUARED].min())
    pair_km = 2.0 * step * (nearest_km + NEAR_KM)
    positions = np.zeros((FIELD_COUNT, 2 * int(trace[-1, ALONG] / pair_km) + 2))
    for own in strips:
        if nearest_km > own[REACH]:
            continue
        play_km = trace[-1, ALONG] - own[LENGTH]
        count = 2 * int(max(play_km, 0.0) / pair_km) + 2
        if filled + count > batch.shape[1]:
            return -1
        strip = (own[UPPER], own[UPPER] + own[STRIP_WIDTH], sin_dip, cos_dip)
        measure_segments(trace, strip, x, y, segments)
        for i in range(count):
            start = play_km * gauss_node(i, count) / count
            end, along = start + own[LENGTH], start + own[SHARE] * own[LENGTH]
            rjb, rrup, rx, ry0, _ = rupture_distances(trace, segments, start, end, strip, x, y)
            east, north = point_on(trace, segment_at(trace, along), along)
            repi, depth = hypot(east - x, north + own[DOWN] * cos_dip - y), own[DOWN] * sin_dip
            positions[MAG, i], positions[RAKE, i] = own[STRIP_MAG], plane[4]
            positions[DIP, i], positions[WIDTH, i] = mean_dip(trace, start, end), own[STRIP_WIDTH]
            positions[ZTOR, i], positions[HYPO_DEPTH, i] = own[UPPER] * sin_dip, depth
            positions[RJB, i], positions[RRUP, i], positions[RX, i] = rjb, rrup, rx
            positions[RY0, i], positions[REPI, i] = ry0, repi
            positions[RHYPO, i] = hypot(repi, depth)
            blur = max(play_km / count * ry0 / max(rrup, 1e-6), 1e-6)
            positions[RATE, i] = own[STRIP_RATE] / count * share_within(rrup, own[REACH], blur)
        filled = merge_positions(positions, count, variable(DIP), merging, slots, batch, filled)
    return filled
