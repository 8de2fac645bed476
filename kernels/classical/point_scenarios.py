"""One site's scenarios from point and area sources.

Kernels that list scenarios append to `batch[:, filled:]` and return the new
length, or −1 if the batch may be too short.
"""

import numpy as np

from hazardcube.kernels.classical.merging import SLOTS, Merging, merge_positions
from hazardcube.kernels.classical.polar import BLOCK
from hazardcube.kernels.compiling import Array, inlined, kernel
from hazardcube.kernels.geo.planar import WEIGHT, farthest_km, planar_distances, write_scenario
from hazardcube.kernels.geo.sphere import arc_km, offset_km, squared_chord, vector_at
from hazardcube.kernels.literals import variable
from hazardcube.kernels.scenario import FIELD_COUNT, RATE, REPI, RJB, RRUP, RX, RY0
from hazardcube.kernels.vector_math import clip, hypot

_LEAST_SLOPE = 0.2
_MERGED_AT_A_TIME = 16_384  # positions, unless one rupture has more
# A map's sites often lie on a grid's points, and so exactly above upright ruptures. That is the
# edge of a step, where a recorded model must itself be called, at many times the cost.
_ASIDE_KM = (7e-6, 3e-6)


@inlined
def share_within(rrup_km: float, max_distance_km: float, spacing_km: float) -> float:
    """How much of the stretch that a position stands for is within the maximum distance."""
    return clip((max_distance_km - rrup_km) / spacing_km + 0.5, 0.0, 1.0)


@inlined
def node_within(rjb_km: float, rrup_km: float, max_distance_km: float, spacing_km: float) -> float:
    """From ring to ring, a deep rupture's Rrup grows by less than their spacing."""
    slope = max(rjb_km / max(rrup_km, 1e-6), _LEAST_SLOPE)
    return share_within(rrup_km, max_distance_km, slope * spacing_km)


@kernel
def add_magnitude_rates(
    rows: Array, factors: Array, likes: Array, places: Array, basis: Array, rates: Array
) -> None:
    """rates[magnitude, places[likes[node]]] += Σ one site's weights × basis[column, magnitude]."""
    by_node, i, nodes = np.empty(rates.shape[1], np.float32), 0, len(likes)
    for column in range(len(basis)):
        for node in range(len(by_node)):
            by_node[node] = 0.0
        while i < len(rows) and rows[i] < (column + 1) * nodes:
            by_node[places[likes[np.int64(rows[i]) - column * nodes]]] += factors[i]
            i += 1
        for magnitude in range(len(rates)):
            share = np.float32(basis[column, magnitude])
            if share > 0.0:
                for node in range(len(by_node)):
                    rates[magnitude, node] += share * by_node[node]


@inlined
def _differ_only_in_strike(ruptures: Array, one: int, other: int) -> bool:
    are_alike = True
    for field in range(RJB):
        are_alike &= ruptures[one, field] == ruptures[other, field]
    return are_alike


@kernel
def node_scenarios(
    rates: Array, east_km: Array, north_km: Array, spacing_km: Array, ruptures: Array,
    max_distances_km: Array, merging: Merging, batch: Array, filled: int,
) -> int:  # fmt: skip
    """From `rates[magnitude, node]` on polar nodes and `ruptures[magnitude, rupture, column]`.

    No model knows a strike, so neighbouring ruptures that differ in nothing else merge as one.
    """
    slots, kinds = np.full((SLOTS, 2), -1, np.int64), ruptures.shape[1]
    room = max(len(east_km), min(kinds * len(east_km), _MERGED_AT_A_TIME))
    positions, live = np.empty((FIELD_COUNT, room + 8)), np.empty((5, len(east_km) + 8))
    for magnitude in range(len(ruptures)):
        count, reach_km = variable(0), farthest_km(ruptures[magnitude], max_distances_km[magnitude])
        for node in range(len(east_km)):
            east, north, spacing = east_km[node], north_km[node], spacing_km[node]
            live[0, count], live[1, count] = east, north
            live[2, count], live[3, count] = spacing, rates[magnitude, node]
            is_near = east * east + north * north < (reach_km + spacing) ** 2
            count += is_near & (rates[magnitude, node] > 0.0)
        for i in range(count):
            live[4, i] = hypot(live[0, i], live[1, i])
        held = variable(0)
        for index in range(kinds):
            rupture = ruptures[magnitude, index]
            for i in range(np.uint64(count)):
                at = np.uint64(held) + i
                rjb, rrup, rx, ry0 = planar_distances(rupture, live[0, i], live[1, i])
                positions[RJB, at], positions[RRUP, at] = rjb, rrup
                positions[RX, at], positions[RY0, at], positions[REPI, at] = rx, ry0, live[4, i]
                within = node_within(rjb, rrup, max_distances_km[magnitude], live[2, i])
                positions[RATE, at] = live[3, i] * rupture[WEIGHT] * within
            held += count
            has_room = index + 1 < kinds and held + count <= room
            if has_room and _differ_only_in_strike(ruptures[magnitude], index, index + 1):
                continue
            if filled + held > batch.shape[1]:
                return -1
            for field in range(RJB):
                positions[field, 0] = rupture[field]
            filled = merge_positions(positions, held, variable(RJB), merging, slots, batch, filled)
            held = 0
    return filled


@kernel
def lone_point_scenarios(
    points: Array, ends: Array, ruptures: Array, site: tuple[float, float, float],
    reach_km: float, max_distances_km: Array, batch: Array, filled: int,
) -> int:  # fmt: skip
    """Exactly, from points that own `ruptures[ends[i]:ends[i + 1]]`, weighted by annual rate."""
    for point in range(len(points)):
        if arc_km(vector_at(points, point), site) > reach_km:
            continue
        if filled + ends[point + 1] - ends[point] > batch.shape[1]:
            return -1
        east, north = offset_km(vector_at(points, point), site)
        for rupture in range(ends[point], ends[point + 1]):
            write_scenario(batch, filled, ruptures[rupture], east, north)
            filled += batch[RRUP, filled] <= max_distances_km[rupture]
    return filled


@kernel
def near_point_scenarios(
    points: Array, rates: Array, blocks: Array, near_chords: Array, basis: Array, ruptures: Array,
    max_distances_km: Array, chord: float, sites: Array, length: int, ends: Array, batch: Array,
    filled: int,
) -> int:  # fmt: skip
    """Exactly, from the points that `spread_points` leaves out as too near.

    `chord` is the longest of `near_chords`. It takes a run of sites, as `fault_scenarios` does.
    """
    for s in range(len(sites)):
        site = vector_at(sites, s)
        for block in range(len(blocks)):
            if squared_chord(vector_at(blocks, block), site) > (chord + blocks[block, 3]) ** 2:
                continue
            for point in range(block * BLOCK, min((block + 1) * BLOCK, len(points))):
                if squared_chord(vector_at(points, point), site) >= near_chords[point] ** 2:
                    continue
                if filled + len(ruptures) * ruptures.shape[1] > batch.shape[1]:
                    return -1
                east, north = offset_km(vector_at(points, point), site)
                east, north = east + _ASIDE_KM[0], north + _ASIDE_KM[1]
                for magnitude in range(len(ruptures)):
                    rate = 0.0
                    for column in range(len(basis)):
                        rate += rates[point, column] * basis[column, magnitude]
                    for index in range(ruptures.shape[1] if rate > 0.0 else 0):
                        write_scenario(batch, filled, ruptures[magnitude, index], east, north)
                        batch[RATE, filled] *= rate
                        filled += batch[RRUP, filled] <= max_distances_km[magnitude]
        ends[s] = filled
        if filled >= length and s + 1 < len(sites):
            ends[s + 1] = -1
            break
    return filled


@kernel
def scenarios_on_nodes(
    ruptures: Array, east_km: Array, north_km: Array, spacing_km: Array, max_distances_km: Array
) -> Array:
    """Each of `ruptures` at each node, unmerged; a rate is the weight that is within range."""
    batch = np.empty((FIELD_COUNT, len(ruptures) * len(east_km)))
    for index in range(len(ruptures)):
        for node in range(len(east_km)):
            i = index * len(east_km) + node
            write_scenario(batch, i, ruptures[index], east_km[node], north_km[node])
            batch[RATE, i] *= node_within(
                batch[RJB, i], batch[RRUP, i], max_distances_km[index], spacing_km[node]
            )
    return batch
