"""Merging the positions of one rupture that a site cannot tell apart.

Positions whose distances fall in the same narrow bins become one scenario at their mean, which is
exact to first order in the bin's width. Weights of rate over distance squared make that exact to
second order where hazard falls as the cube of distance, which it about does.
"""

import math
from typing import NamedTuple

import numpy as np

from hazardcube.kernels.classical.polar import NEAR_KM
from hazardcube.kernels.compiling import Array, inlined, subroutine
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
from hazardcube.kernels.vector_math import clip, hypot, log

SLOTS = 4096
WALL_KM = 50.0  # in Rjb: a hanging wall has fine bins at least so far
_DEPTH_SCALE_KM = 50.0
_PAST_THE_END_KM, _END_SHARE = 12.0, 0.02
# Abrahamson et al. (2014): a hanging wall reaches twice a rupture's width beyond it, widens by 20°
# from each end, and fades over 5 km beside that.
WALL_WIDTHS, _WALL_FLARE, _WALL_FADE_KM, _FADE_SHARE = 2.2, 0.36397, 5.0, 0.15
_HINGE_SHARE = 0.15  # bins above a hinge in Ztor, for each step in one unit of ln distance
_DIRECTION_SHARE = 0.5  # of the bins in distance
_SCATTER = 0x9E3779B97F4A7  # a key has no bits left for more bins, which are hashed in
_OTHER_SCATTER = 0x2545F4914F6CDD1


class Merging(NamedTuple):
    ln_step: float  # in ln(distance + NEAR_KM)
    by_side: bool  # some model reads Rx
    by_end: bool  # some model reads Ry0
    by_direction: bool  # nothing is assumed of how they act
    by_epicentre: bool  # some model reads Repi or Rhypo
    by_depth: bool  # some model reads Ztor, the hypocentre's depth or Rhypo
    hinge_km: float  # a Ztor above which some model changes fast; or zero
    hypocentre_hinge_km: float  # where some model's slope breaks: no bin straddles it


@inlined
def bin_key(positions: Array, i: int, width_km: float, scale: float, merging: Merging) -> int:
    """`scale` is one over the step."""
    rjb = positions[RJB, i] + NEAR_KM
    key = np.int32(log(rjb / NEAR_KM) * scale)
    depth_bin = np.int32(((positions[RRUP, i] + NEAR_KM) / rjb - 1.0) * scale * 0.7 + 0.5)
    centre_bin = np.int32(min(positions[REPI, i] + NEAR_KM, 20.0 * rjb) / rjb * scale * 0.7)
    below_km = positions[HYPO_DEPTH, i] - merging.hypocentre_hinge_km
    level = np.int32(np.floor(below_km * (scale / _DEPTH_SCALE_KM))) * merging.by_depth
    wall_km = max(WALL_KM, WALL_WIDTHS * width_km * merging.by_end) + NEAR_KM
    # Sides and flanks stay apart at any distance: their mean may lie right above the rupture.
    above, is_near = merging.by_side & (positions[RX, i] >= 0.0), rjb < wall_km
    # A hanging wall fades beyond the rupture's ends, at much the same Rjb and Rrup.
    past_km = min(positions[RY0, i], _PAST_THE_END_KM) * (above & is_near)
    end_bin = np.int32(past_km * scale * _END_SHARE)
    faded = clip((positions[RY0, i] - _WALL_FLARE * positions[RX, i]) / _WALL_FADE_KM, 0.0, 1.0)
    faded = faded if is_near else np.floor(faded)
    fade_bin = np.int32(faded * np.floor(1.0 + _FADE_SHARE * scale)) + (faded > 0.0)
    end_bin += (fade_bin << 10) * (above & merging.by_end)
    others = ((level << 16) + centre_bin * merging.by_epicentre << 16) + depth_bin
    return (others << 16) + 2 * key + above + end_bin * _SCATTER


@inlined
def add_hinge_bins(
    positions: Array, count: int, scale: float, hinge_km: float, keys: Array
) -> None:
    """Keep those above a hinge in Ztor apart, from the rest and by their depths."""
    for i in range(count if hinge_km > 0.0 else 0):
        share = min(positions[ZTOR, i] / hinge_km, 1.0)
        keys[i] += (int(share * int(1.0 + _HINGE_SHARE * scale)) << 12) * _SCATTER


@inlined
def add_direction_bins(positions: Array, count: int, scale: float, keys: Array) -> None:
    """Keep them apart by Rx, with its sign, and by Ry0."""
    for i in range(count):
        across = int(log(1.0 + abs(positions[RX, i]) / NEAR_KM) * scale * _DIRECTION_SHARE)
        along = math.ceil(log(1.0 + positions[RY0, i] / NEAR_KM) * scale * _DIRECTION_SHARE)
        keys[i] += ((2 * across + (positions[RX, i] < 0.0) << 14) + along) * _OTHER_SCATTER


@inlined
def merge_by_keys(
    positions: Array, start: int, end: int, keys: Array, varying: int, slots: Array, sums: Array,
    batch: Array, first: int,
) -> int:  # fmt: skip
    """Write the fields from `varying` on to `batch[:, first:]`; return its new length.

    `slots` is a hash table `[SLOTS, 2]` of keys and scenarios, which starts at −1 for each batch;
    a collision only leaves two scenarios unmerged. `sums[position, FIELD_COUNT]` is scratch.
    """
    merged = 0
    for i in range(np.uint64(start), np.uint64(end)):
        rate, key = positions[RATE, i], keys[i]
        if rate <= 0.0:
            continue
        slot = np.uint64(
            (key + (key >> 16) * 389 + (key >> 32) * 1021 + (key >> 48) * 157) & (SLOTS - 1)
        )
        if slots[slot, 1] < first or slots[slot, 0] != key:
            slots[slot, 0], slots[slot, 1] = key, first + merged
            for field in range(FIELD_COUNT):
                sums[np.uint64(merged), field] = 0.0
            merged += 1
        into, weight = np.uint64(slots[slot, 1] - first), rate / (positions[RRUP, i] + NEAR_KM) ** 2
        sums[into, RATE] += rate
        sums[into, RHYPO] += weight
        for field in range(RJB, RHYPO):
            sums[into, field] += weight * positions[field, i]
        if varying < RJB:
            for field in range(DIP, RJB):
                sums[into, field] += weight * positions[field, i]
    for row in range(np.uint64(merged)):
        scenario, share = np.uint64(first) + row, 1.0 / sums[row, RHYPO]
        for field in range(DIP, RHYPO):
            batch[field, scenario] = (
                positions[field, 0] if field < varying else sums[row, field] * share
            )
        batch[RATE, scenario] = sums[row, RATE]
        batch[RHYPO, scenario] = hypot(batch[REPI, scenario], batch[HYPO_DEPTH, scenario])
    return first + merged


@subroutine
def merge_positions(
    positions: Array, count: int, varying: int, merging: Merging, slots: Array, batch: Array,
    filled: int,
) -> int:  # fmt: skip
    """Append `count` positions of one rupture to `batch`, merged; return its new length.

    The fields before `varying`, which is DIP or RJB, are read from the first position alone.
    """
    keys, sums = np.empty(count, np.int64), np.empty((count, FIELD_COUNT))
    by_depth, hinge_km = merging.by_depth and varying < RJB, merging.hinge_km * (varying < RJB)
    own = Merging(
        merging.ln_step, merging.by_side, merging.by_end, merging.by_direction,
        merging.by_epicentre, by_depth, hinge_km, merging.hypocentre_hinge_km,
    )  # fmt: skip
    for i in range(count):
        keys[i] = bin_key(positions, i, positions[WIDTH, 0], 1.0 / merging.ln_step, own)
    add_hinge_bins(positions, count, 1.0 / merging.ln_step, hinge_km, keys)
    add_direction_bins(positions, count * merging.by_direction, 1.0 / merging.ln_step, keys)
    end = merge_by_keys(positions, 0, count, keys, varying, slots, sums, batch, filled)
    batch[MAG, filled:end], batch[RAKE, filled:end] = positions[MAG, 0], positions[RAKE, 0]
    return end
