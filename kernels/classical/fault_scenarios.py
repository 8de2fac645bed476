"""One site's scenarios from ruptures that float over faults.

Ruptures are spread uniformly over their fault. The integral over their position is a two-point
Gauss rule whose step grows with the site's distance from the fault, and as the fault's share of the
site's hazard falls.
"""

import math
from typing import NamedTuple

import numpy as np

from hazardcube.kernels.classical.fault_rules import (
    DEPTH_SCALE_KM,
    Faults,
    FaultSteps,
    Rule,
    rule_for,
    share_at_the_cut,
    share_out,
    step_at_an_end,
    step_at_the_cut,
)
from hazardcube.kernels.classical.merging import (
    SLOTS,
    Merging,
    add_direction_bins,
    add_hinge_bins,
    bin_key,
    merge_by_keys,
)
from hazardcube.kernels.classical.point_scenarios import share_within
from hazardcube.kernels.classical.polar import NEAR_KM
from hazardcube.kernels.compiling import Array, inlined, kernel
from hazardcube.kernels.geo.fault import (
    ALONG,
    RRUP_SQUARED,
    measure_segments,
    segment_at,
    to_fault_plane,
)
from hazardcube.kernels.geo.fault_runs import (
    DIP_INTEGRAL,
    END,
    LANES,
    ROWS,
    START,
    UPPER,
    measure_run,
)
from hazardcube.kernels.geo.sphere import EARTH_RADIUS_KM, squared_chord, vector_at
from hazardcube.kernels.literals import variable
from hazardcube.kernels.scenario import (
    DIP,
    FIELD_COUNT,
    MAG,
    RAKE,
    RATE,
    RRUP,
    RX,
    RY0,
    WIDTH,
    ZTOR,
)
from hazardcube.kernels.single import single
from hazardcube.kernels.vector_math import clip, hypot

_MOST_DEPTHS = 64  # where each needs its own scenarios
_RUN = 512  # positions measured at a time
# A run's rows for the maximum distance, and for the gaps between its positions.
_REACH, _GAP_ALONG, _GAP_DOWN = RAKE, MAG, ROWS
_LEAST_PLAY = 0.4  # of a step: with less, one position serves
# Above a hinge in Ztor, motion changes about as much as over this span of ln distance.
_BAND_SPAN, _LEAST_BAND_KM = 0.1, 0.01


class _Scratch(NamedTuple):
    slots: Array
    run: Array
    keys: Array
    sums: Array
    pieces: Array  # the size of each piece of a run, and where it ends


@inlined
def mean_dip(trace: Array, start: float, end: float) -> float:
    total = 0.0
    for sign, along in ((-1.0, start), (1.0, end)):
        i = segment_at(trace, along)
        fraction = (along - trace[i, ALONG]) / (trace[i + 1, ALONG] - trace[i, ALONG])
        step = trace[i + 1, DIP_INTEGRAL] - trace[i, DIP_INTEGRAL]
        total += sign * (trace[i, DIP_INTEGRAL] + fraction * step)
    return min(total / (end - start), 90.0)


@inlined
def _node_count(play_km: float, step_km: float) -> int:
    return 1 if play_km < _LEAST_PLAY * step_km else 2 * math.ceil(play_km / step_km / 2.0)


@inlined
def gauss_node(index: int, count: int) -> float:
    """Where in [0, count] one of `count` equally weighted nodes lies."""
    offset = (2 * (index & 1) - 1) / math.sqrt(3.0)
    return 0.5 if count == 1 else (index | 1) + offset


@inlined
def _place(
    length_km: float, plane: Array, size: Array, columns: int, rows: int, first: int, count: int,
    run: Array, filled: int,
) -> None:  # fmt: skip
    """Put `count` of one magnitude's positions, from the `first`, in `run[:, filled:]`."""
    play_along, play_down = length_km - size[2], plane[1] - plane[0] - size[3]
    column, row = (first // rows, first % rows) if first else (0, 0)
    per_column, per_row = 1.0 / columns, 1.0 / rows
    for i in range(np.uint64(filled), np.uint64(filled + count)):
        start = play_along * gauss_node(column, columns) * per_column
        run[START, i], run[END, i] = start, min(start + size[2], length_km)
        run[UPPER, i] = plane[0] + play_down * gauss_node(row, rows) * per_row
        run[RATE, i], run[_REACH, i] = size[1] * per_row * per_column, size[4]
        run[_GAP_ALONG, i], run[_GAP_DOWN, i] = play_along * per_column, play_down * per_row
        run[WIDTH, i] = size[3]
        column, row = (column + 1, 0) if row + 1 == rows else (column, row + 1)


@inlined
def _move_into_band(
    top_km: float, play_km: float, band_km: float, rows: int, in_band: int, first: int, count: int,
    run: Array, filled: int,
) -> None:  # fmt: skip
    """Give the first `in_band` rows of those positions to the band above a hinge in Ztor."""
    for i in range(filled, filled + count):
        row, own, start, span = (first + i - filled) % rows, in_band, 0.0, band_km
        if row >= in_band:
            row, own, start, span = row - in_band, rows - in_band, band_km, play_km - band_km
        run[UPPER, i] = top_km + start + span * gauss_node(row, own) / own
        run[RATE, i] *= span / play_km * rows / own
        run[_GAP_DOWN, i] = span / own


@single
def _cut_and_key(
    run: Array, count: int, sin_dip: float, cos_dip: float, scale: float, merging: Merging,
    keys: Array,
) -> None:  # fmt: skip
    count = (count + LANES - 1) // LANES * LANES
    for i in range(count):
        # The cut is blurred over the distances of the places that a position stands for.
        along = run[_GAP_ALONG, i] * run[RY0, i]
        foot = run[RX, i] * cos_dip - run[ZTOR, i] * sin_dip  # the site's, from the top edge
        down = run[_GAP_DOWN, i] * (foot - clip(foot, 0.0, run[WIDTH, i]))
        blur = max(hypot(along, down) / max(run[RRUP, i], 1e-6), 1e-6)
        run[RATE, i] *= share_within(run[RRUP, i], run[_REACH, i], blur)
    for i in range(count):
        keys[i] = bin_key(run, i, run[WIDTH, i], scale, merging)


@inlined
def _measure_nearest(
    faults: Faults, site: tuple[float, float, float], segments: Array, seen: Array
) -> None:
    """`seen[fault, (least Rrup, x, y)]`; the first is infinite for those that are out of reach."""
    planes, traces, frames, ends = faults.planes, faults.traces, faults.frames, faults.trace_ends
    for fault in range(len(frames)):
        start, end, least = ends[fault], ends[fault + 1], math.inf
        farthest_km = faults.reaches_km[fault] + traces[end - 1, ALONG] + planes[fault, 1]
        chord = squared_chord(vector_at(frames[fault], 2), site)
        if chord * EARTH_RADIUS_KM**2 <= farthest_km**2:
            x, y = to_fault_plane(frames[fault], site)
            strip = (planes[fault, 0], planes[fault, 1], planes[fault, 2], planes[fault, 3])
            measure_segments(traces[start:end], strip, x, y, segments)
            for segment in range(end - start - 1):
                least = min(least, segments[segment, RRUP_SQUARED])
            seen[fault, 1], seen[fault, 2] = x, y
        seen[fault, 0] = math.sqrt(least) if least <= faults.reaches_km[fault] ** 2 else math.inf


@inlined
def _append_fault(
    trace: Array, plane: Array, sizes: Array, seen: tuple[float, float, float], rule: Rule,
    steps: FaultSteps, merging: Merging, scratch: _Scratch, batch: Array, filled: int,
) -> int:  # fmt: skip
    (nearest, x, y), large, length_km = seen, rule.large, trace[-1, ALONG]
    slots, run, keys, sums, pieces = scratch
    size, first = 0, variable(0)
    alike = min(len(sizes), steps.most_summed) if sizes[0, 4] == sizes[-1, 4] else 1
    hinge_down_km = (merging.hinge_km / plane[2] - plane[0]) * (merging.hinge_km > 0.0)
    while size < len(sizes):
        count, piece_count = variable(0), 0
        is_large = sizes[size, 0] >= large
        step, merged = rule.large_steps if is_large else rule.small_steps
        end_km = step_at_an_end(steps, rule, nearest, sizes[size, 2])
        merged = min(merged, end_km / (steps.end_km[1] + NEAR_KM))
        while size < len(sizes) and count < _RUN and (sizes[size, 0] >= large) == is_large:
            step_km = step * (nearest + NEAR_KM)
            if rule.farthest_km > sizes[size, 4]:
                step_km = min(step_km, step_at_the_cut(steps, sizes[size, 4] - nearest, alike))
            row_step_km = min(step_km, step * DEPTH_SCALE_KM)
            end_km = step_at_an_end(steps, rule, nearest, sizes[size, 2])
            columns = _node_count(length_km - sizes[size, 2], min(step_km, end_km))
            play_km = plane[1] - plane[0] - sizes[size, 3]
            band_km, in_band = min(hinge_down_km, play_km), 0
            if band_km > _LEAST_BAND_KM:
                in_band = _node_count(_BAND_SPAN, step)
                rows = _node_count(play_km - band_km, row_step_km) * (band_km < play_km)
            else:
                rows = _node_count(play_km, row_step_km)
            rows = in_band + (min(rows, _MOST_DEPTHS) if merging.by_depth else rows)
            left = rows * columns * (nearest <= sizes[size, 4]) - first
            if count and left > _RUN - count:  # better merged in one piece
                break
            taken = min(left, _RUN - count)
            if taken:
                _place(length_km, plane, sizes[size], columns, rows, first, taken, run, count)
                if in_band:
                    _move_into_band(
                        plane[0], play_km, band_km, rows, in_band, first, taken, run, count
                    )
                count += taken
                pieces[piece_count, 0], pieces[piece_count, 1] = size, count
                piece_count += 1
            first += taken
            if taken == left:
                size, first = size + 1, 0
        if filled + count > batch.shape[1]:
            return -1
        measure_run(trace, plane[2], plane[3], x, y, run, count)
        sin_dip, cos_dip = np.float32(plane[2]), np.float32(plane[3])
        _cut_and_key(run, count, sin_dip, cos_dip, np.float32(1.0 / merged), merging, keys)
        add_hinge_bins(run, count, 1.0 / merged, merging.hinge_km, keys)
        add_direction_bins(run, count * merging.by_direction, 1.0 / merged, keys)
        for piece in range(piece_count):
            start, end = pieces[piece - 1, 1] if piece else 0, pieces[piece, 1]
            before = filled
            filled = merge_by_keys(run, start, end, keys, DIP, slots, sums, batch, filled)
            for i in range(np.uint64(before), np.uint64(filled)):
                batch[MAG, i], batch[RAKE, i] = sizes[pieces[piece, 0], 0], plane[4]
    return filled


@kernel
def fault_scenarios(
    faults: Faults, sites: Array, others: Array, steps: FaultSteps, merging: Merging, length: int,
    ends: Array, batch: Array, filled: int,
) -> int:  # fmt: skip
    """Append to `batch[:, filled:]` for each of the `sites`, until it has the `length`.

    `ends` takes each site's new length, and then −1 if sites are left. Returns the last length, or
    −1 if the batch may be too short. `others` is each site's strength over distance squared of
    sources that are summed with these.
    """
    scratch = _Scratch(
        np.full((SLOTS, 2), -1, np.int64), np.ones((ROWS + 1, _RUN + LANES), np.float32),
        np.empty(_RUN + LANES, np.int64), np.empty((_RUN, FIELD_COUNT)),
        np.empty((_RUN, 2), np.int64),
    )  # fmt: skip
    seen, shares = np.empty((len(faults.frames), 3)), np.empty((len(faults.frames), 3))
    segments = np.empty((len(faults.traces), 3))
    for site in range(len(sites)):
        _measure_nearest(faults, vector_at(sites, site), segments, seen)
        count, others_share = share_out(faults.strengths, seen, others[site], shares)
        cut_together = share_at_the_cut(faults, seen, shares)
        for fault in range(len(seen)):
            if seen[fault, 0] == math.inf:
                continue
            trace = faults.traces[faults.trace_ends[fault] : faults.trace_ends[fault + 1]]
            own, plane = vector_at(seen, fault), faults.planes[fault]
            rule = rule_for(
                faults, fault, own[0], vector_at(shares, fault), count, others_share, cut_together,
                steps,
            )  # fmt: skip
            sizes = faults.sizes[rule.first_size : rule.end_size]
            filled = _append_fault(
                trace, plane, sizes, own, rule, steps, merging, scratch, batch, filled
            )
            if filled < 0:
                return -1
        ends[site] = filled
        if filled >= length and site + 1 < len(sites):
            ends[site + 1] = -1
            break
    return filled
