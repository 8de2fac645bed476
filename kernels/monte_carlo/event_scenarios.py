"""Synthetic events as one site sees them. Each kernel fills `batch` and `kept_keys` with the events
within the maximum distance, and returns their number.
"""

import numpy as np

from hazardcube.kernels.classical.fault_rules import Faults
from hazardcube.kernels.classical.fault_scenarios import mean_dip
from hazardcube.kernels.compiling import Array, kernel
from hazardcube.kernels.geo.fault import (
    measure_segments,
    point_on,
    rupture_distances,
    segment_at,
    to_fault_plane,
)
from hazardcube.kernels.geo.planar import COLUMN_COUNT, planar_distances, write_scenario
from hazardcube.kernels.geo.sections import INDEX, REACH, Ruptures, Sections, rupture_scenarios
from hazardcube.kernels.geo.sphere import offset_km, vector_at
from hazardcube.kernels.geo.surface import DEEP, FLAT, Mesh, measure_cells, write_rupture
from hazardcube.kernels.literals import variable
from hazardcube.kernels.scenario import (
    DIP,
    HYPO_DEPTH,
    MAG,
    RAKE,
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

# Events are arrays [row, event]. Those of points and areas have the rows of a planar rupture, then
# the epicentre's unit vector. Those of faults have the rows named here, in km along the fault.
EPICENTRE = COLUMN_COUNT
FAULT, FAULT_MAG, START, LENGTH, UPPER, FAULT_WIDTH, HYPO_ALONG, HYPO_DOWN = range(8)
WINDOW = 2  # those of a surface have MAG and RAKE, and then their window


@kernel
def planar_event_scenarios(
    events: Array, keys: Array, site: tuple[float, float, float], max_distance_km: float,
    batch: Array, kept_keys: Array,
) -> int:  # fmt: skip
    e, paths = events, np.empty((5, len(keys) + 8))
    for i in range(len(keys)):
        east, north = offset_km((e[EPICENTRE, i], e[EPICENTRE + 1, i], e[EPICENTRE + 2, i]), site)
        # As a tuple: a slice of the array would keep the loop from vectorising.
        rupture = (
            e[0, i], e[1, i], e[2, i], e[3, i], e[4, i], e[5, i],
            e[6, i], e[7, i], e[8, i], e[9, i], e[10, i], e[11, i],
        )  # fmt: skip
        distances = planar_distances(rupture, east, north)
        paths[0, i], paths[1, i], paths[2, i], paths[3, i] = distances
        paths[4, i] = hypot(east, north)
    kept, count = np.empty(len(keys), np.uint32), 0
    for i in range(len(keys)):
        kept[count] = i
        count += paths[RRUP - RJB, i] <= max_distance_km
    for field in range(RHYPO):
        source = events[field] if field < RJB else paths[field - RJB]
        for i in range(count):
            batch[field, i] = source[kept[i]]
    for i in range(count):
        kept_keys[i] = keys[kept[i]]
    for i in range(count):
        batch[RHYPO, i] = hypot(batch[REPI, i], batch[HYPO_DEPTH, i])
    return count


@kernel
def paired_scenarios(
    ruptures: Array, reach_km: Array, numbers: Array, epicentres: Array, keys: Array,
    sites: Array, chosen: Array, ends: Array, batch: Array, kept_keys: Array,
) -> int:  # fmt: skip
    """Of planar events, by their ruptures' numbers. Each site sees those `chosen` up to its place
    in `ends`, which then becomes its place in the batch."""
    start = count = variable(0)
    for site in range(len(sites)):
        for event in chosen[start : ends[site]]:
            east, north = offset_km(vector_at(epicentres, event), vector_at(sites, site))
            write_scenario(batch, count, ruptures[numbers[event]], east, north)
            kept_keys[count] = keys[event]
            count += batch[RRUP, count] <= reach_km[numbers[event]]
        start, ends[site] = ends[site], count
    return count


@kernel
def fault_event_scenarios(
    faults: Faults, events: Array, keys: Array, site: tuple[float, float, float],
    max_distance_km: float, batch: Array, kept_keys: Array,
) -> int:  # fmt: skip
    segments, count = np.empty((len(faults.traces), 3)), 0
    for i in range(len(keys)):
        fault, start, upper = int(events[FAULT, i]), events[START, i], events[UPPER, i]
        end, width = start + events[LENGTH, i], events[FAULT_WIDTH, i]
        trace = faults.traces[faults.trace_ends[fault] : faults.trace_ends[fault + 1]]
        sin_dip, cos_dip = faults.planes[fault, 2], faults.planes[fault, 3]
        strip = (upper, upper + width, sin_dip, cos_dip)
        x, y = to_fault_plane(faults.frames[fault], site)
        measure_segments(trace, strip, x, y, segments)
        rjb, rrup, rx, ry0, _ = rupture_distances(trace, segments, start, end, strip, x, y)
        if rrup > max_distance_km:
            continue
        along, down = events[HYPO_ALONG, i], events[HYPO_DOWN, i]
        east, north = point_on(trace, segment_at(trace, along), along)
        repi, depth = hypot(east - x, north + down * cos_dip - y), down * sin_dip
        batch[MAG, count], batch[RAKE, count] = events[FAULT_MAG, i], faults.planes[fault, 4]
        batch[DIP, count], batch[WIDTH, count] = mean_dip(trace, start, end), width
        batch[ZTOR, count], batch[HYPO_DEPTH, count] = upper * sin_dip, depth
        batch[RJB, count], batch[RRUP, count], batch[RX, count] = rjb, rrup, rx
        batch[RY0, count], batch[REPI, count], batch[RHYPO, count] = ry0, repi, hypot(repi, depth)
        kept_keys[count] = keys[i]
        count += 1
    return count


@kernel
def surface_event_scenarios(
    mesh: Mesh, events: Array, keys: Array, site: tuple[float, float, float],
    max_distance_km: float, batch: Array, kept_keys: Array,
) -> int:  # fmt: skip
    squared, count = np.empty((2, mesh.cells.shape[2])), variable(0)
    if measure_cells(mesh.cells, variable(DEEP), site, squared) > max_distance_km:
        return 0
    measure_cells(mesh.cells, variable(FLAT), site, squared)
    for i in range(len(keys)):
        window = (
            events[WINDOW, i],
            events[WINDOW + 1, i],
            events[WINDOW + 2, i],
            events[WINDOW + 3, i],
        )
        write_rupture(mesh, squared, window, site, variable(1), batch, count)
        batch[MAG, count], batch[RAKE, count] = events[MAG, i], events[RAKE, i]
        batch[RHYPO, count] = hypot(batch[REPI, count], batch[HYPO_DEPTH, count])
        kept_keys[count] = keys[i]
        count += batch[RRUP, count] <= max_distance_km
    return count


@kernel
def listed_event_scenarios(
    sections: Sections, ruptures: Ruptures, events: Array, keys: Array,
    site: tuple[float, float, float], max_distance_km: float, batch: Array, kept_keys: Array,
) -> int:  # fmt: skip
    """Their events have one row, of positions among the ruptures."""
    chosen, kept = np.ones((3, len(keys))), np.empty(len(keys), np.int64)
    for i in range(len(keys)):
        chosen[INDEX, i], chosen[REACH, i] = events[0, i], max_distance_km
    count = rupture_scenarios(sections, ruptures, chosen, site, kept, batch, variable(0))
    for i in range(count):
        kept_keys[i] = keys[kept[i]]
    return count
