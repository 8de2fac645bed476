"""One site's scenarios from ruptures that float over faults.

Ruptures are spread uniformly over their fault. The integral over their position is a two-point
Gauss rule whose step grows with the site's distance from the fault, and as the fault's share of the
site's hazard falls.
"""

import math
from typing import NamedTuple

import numpy as np

from hazardcube.kernels.classical.merging import (
    SLOTS,
    Merging,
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

_DEPTH_SCALE_KM = 50.0  # models' depth terms matter at any distance
_WITHIN_KM = (4.0, 12.0)
_MOST_DEPTHS = 64  # where each needs its own scenarios
# A truncated curve ends with the few nearest positions, unless many magnitudes blur that end.
_ENOUGH_MAGNITUDES = 10.0
_RUN = 512  # positions measured at a time
# A run's rows for the maximum distance, and for the gaps between its positions.
_REACH, _GAP_ALONG, _GAP_DOWN = RAKE, MAG, ROWS
# The rule's error grows as the fourth power of its step. This keeps the sum over faults small.
_SHARE_POWER, _MOST_STRETCH, _MERGING_POWER = -0.21, 6.0, 0.7
_MANY_FAULTS = 8  # fewer cost little, and are all taken in full
_LEAST_PLAY = 0.4  # of a step: with less, one position serves
# Above a hinge in Ztor, motion changes about as much as over this span of ln distance.
_BAND_SPAN, _LEAST_BAND_KM = 0.1, 0.01
_LEADING_SHARE = 0.2  # from it, every magnitude is taken
# The rarest motions fall with distance faster than most: as its fourth power, not its square.
_RARE_GAIN = 4.0  # with a quarter of them, a fault's large ruptures are taken in full
_OTHERS_KM = 30.0  # other sources count as if they lay so far away
# Close to a fault, some models change much faster than ln(distance + NEAR_KM) does.
_CLOSE_KM, _BESIDE_KM, _CLOSEST_STEP, _CLOSEST_MERGING = 5.0, 1.5, 0.5, 0.3


class Faults(NamedTuple):
    """Faults packed for kernels. Fault i owns rows `ends[i]` to `ends[i + 1]` of each array."""

    frames: Array  # [fault, 3, 3]
    planes: Array  # [fault, (top, bottom, sin dip, cos dip, rake)]; top and bottom along the dip
    traces: Array  # [vertex, (x, y, length so far, dip integral)]
    trace_ends: Array
    sizes: Array  # [magnitude, (magnitude, annual rate, length, width, maximum distance)]
    size_ends: Array
    few_sizes: Array  # the same, for a Gauss rule over the magnitudes
    few_size_ends: Array
    mixed_sizes: Array  # that rule below the fault's `large_magnitudes`, and every size from there
    mixed_size_ends: Array
    large_magnitudes: Array  # [fault]: from it on, they make the rarest motions
    strengths: Array  # [fault]: over distance squared, this is about its hazard


class FaultSteps(NamedTuple):
    """In ln(distance + NEAR_KM)."""

    usual: float
    finest: float
    merged: float
    by_share: bool  # whether minor faults may be taken more coarsely
    by_few_sizes: bool
    cut_share: float  # from it on, a fault that passes the maximum distance is taken finely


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
def _own_steps(
    steps: FaultSteps, share: float, nearest_km: float, magnitudes: int, are_large: bool
) -> tuple[float, float]:
    """Of positions and of merging, for a fault with this share of the site's hazard."""
    blurred = min(magnitudes / _ENOUGH_MAGNITUDES / math.sqrt(share), 1.0)
    stretch = min(share**_SHARE_POWER, _MOST_STRETCH)
    closeness = max(1.0 - nearest_km / _CLOSE_KM, 0.0)
    step = steps.usual * blurred * (1.0 - closeness * (1.0 - _CLOSEST_STEP) * are_large)
    step *= min(max(nearest_km / _BESIDE_KM, _CLOSEST_STEP), 1.0)
    step = max(step, steps.finest) * stretch
    merged = steps.merged * blurred * (1.0 - closeness * (1.0 - _CLOSEST_MERGING))
    merged = max(merged, steps.finest) * stretch**_MERGING_POWER
    # Merging cuts off the strongest motions. Nothing makes up for that where a fault leads.
    leads = share == 1.0 and nearest_km < _DEPTH_SCALE_KM or are_large and share >= _LEADING_SHARE
    return step, merged / 2.0 if leads else merged


@inlined
def _step_at_the_cut(steps: FaultSteps, within_km: float) -> float:
    """In km, on a fault that comes so far within the maximum distance."""
    return steps.usual * max(clip(within_km, *_WITHIN_KM), within_km / 2.0)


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
        keys[i] = bin_key(run, i, scale, merging)


@kernel
def _nearest_km(faults: Faults, site: tuple[float, float, float], max_distance_km: float) -> Array:
    """`[fault, (least Rrup, x, y)]`; the first is infinite for most that are out of reach."""
    found, planes, traces = np.full((len(faults.frames), 3), math.inf), faults.planes, faults.traces
    segments, frames, ends = np.empty((len(traces), 3)), faults.frames, faults.trace_ends
    for fault in range(len(frames)):
        start, end = ends[fault], ends[fault + 1]
        farthest_km = max_distance_km + traces[end - 1, ALONG] + planes[fault, 1]
        chord = squared_chord(vector_at(frames[fault], 2), site)
        if chord * EARTH_RADIUS_KM**2 <= farthest_km**2:
            x, y = to_fault_plane(frames[fault], site)
            strip = (planes[fault, 0], planes[fault, 1], planes[fault, 2], planes[fault, 3])
            measure_segments(traces[start:end], strip, x, y, segments)
            least = math.inf
            for segment in range(end - start - 1):
                least = min(least, segments[segment, RRUP_SQUARED])
            found[fault, 0], found[fault, 1], found[fault, 2] = math.sqrt(least), x, y
    return found


@kernel
def fault_scenarios(
    faults: Faults, site: tuple[float, float, float], max_distance_km: float, steps: FaultSteps,
    others: float, merging: Merging, batch: Array, filled: int,
) -> int:  # fmt: skip
    """Append to `batch[:, filled:]`; return the new length, or −1 if it may be too short.

    `others` is the strength over distance squared of sources that are summed with these.
    """
    slots, run = np.full((SLOTS, 2), -1, np.int64), np.ones((ROWS + 1, _RUN + LANES), np.float32)
    keys, sums = np.empty(_RUN + LANES, np.int64), np.empty((_RUN, FIELD_COUNT))
    pieces = np.empty((_RUN, 2), np.int64)  # the size of each piece of a run, and where it ends
    seen = _nearest_km(faults, site, max_distance_km)
    in_reach = np.flatnonzero(seen[:, 0] <= max_distance_km)
    is_crowded, total = len(in_reach) >= _MANY_FAULTS, others
    rare_total = others / _OTHERS_KM**2
    for fault in in_reach:
        total += faults.strengths[fault] / (seen[fault, 0] + NEAR_KM) ** 2
        rare_total += faults.strengths[fault] / (seen[fault, 0] + NEAR_KM) ** 4
    for fault in in_reach:
        (nearest, x, y), plane = vector_at(seen, int(fault)), faults.planes[fault]
        trace = faults.traces[faults.trace_ends[fault] : faults.trace_ends[fault + 1]]
        sizes = faults.sizes[faults.size_ends[fault] : faults.size_ends[fault + 1]]
        share, rare_share, length_km = 1.0, 0.0, trace[-1, ALONG]
        own_share = faults.strengths[fault] / (nearest + NEAR_KM) ** 2 / total
        if steps.by_share and is_crowded:
            rare_share = faults.strengths[fault] / (nearest + NEAR_KM) ** 4 / rare_total
            # The rarest motions may come from a near fault, however weak it is.
            share = max(own_share, _LEADING_SHARE * (nearest < _DEPTH_SCALE_KM / 2.0))
        # Near the maximum distance, a few positions decide how much of the fault counts.
        is_weighty = own_share > steps.cut_share
        farthest_km = nearest + length_km + plane[1] - plane[0]
        is_cut = is_weighty and farthest_km > max_distance_km
        large_share = max(share, min(_RARE_GAIN * rare_share, 1.0))
        small_steps = _own_steps(steps, share, nearest, len(sizes), False)
        large_steps = _own_steps(steps, large_share, nearest, len(sizes), True)
        large = faults.large_magnitudes[fault] if large_steps != small_steps else math.inf
        is_outweighed = share < _LEADING_SHARE or others > total / 20.0
        if steps.by_few_sizes and is_crowded and is_outweighed and not is_cut:
            table, ends = faults.few_sizes, faults.few_size_ends
            if large_share == 1.0:
                table, ends = faults.mixed_sizes, faults.mixed_size_ends
            sizes = table[ends[fault] : ends[fault + 1]]
        size, first = 0, variable(0)
        hinge_km = (merging.hinge_km / plane[2] - plane[0]) * (
            merging.hinge_km > 0.0
        )  # down the dip
        while size < len(sizes):
            count, piece_count = variable(0), 0
            is_large = sizes[size, 0] >= large
            step, merged = large_steps if is_large else small_steps
            while size < len(sizes) and count < _RUN and (sizes[size, 0] >= large) == is_large:
                step_km = step * (nearest + NEAR_KM)
                if is_weighty and farthest_km > sizes[size, 4]:
                    step_km = min(step_km, _step_at_the_cut(steps, sizes[size, 4] - nearest))
                row_step_km = min(step_km, step * _DEPTH_SCALE_KM)
                columns = _node_count(length_km - sizes[size, 2], step_km)
                play_km = plane[1] - plane[0] - sizes[size, 3]
                band_km, in_band = min(hinge_km, play_km), 0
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
            for piece in range(piece_count):
                start, end = pieces[piece - 1, 1] if piece else 0, pieces[piece, 1]
                before = filled
                filled = merge_by_keys(run, start, end, keys, DIP, slots, sums, batch, filled)
                for i in range(np.uint64(before), np.uint64(filled)):
                    batch[MAG, i], batch[RAKE, i] = sizes[pieces[piece, 0], 0], plane[4]
    return filled
