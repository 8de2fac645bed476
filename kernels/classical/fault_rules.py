"""How finely a site takes each fault: by its distance, and by its share of the site's hazard."""

import math
from typing import NamedTuple

from hazardcube.kernels.classical.polar import NEAR_KM
from hazardcube.kernels.compiling import Array, inlined
from hazardcube.kernels.geo.fault import ALONG
from hazardcube.kernels.vector_math import clip

DEPTH_SCALE_KM = 50.0  # models' depth terms matter at any distance
# Many magnitudes average out their errors at one maximum distance, and cost more.
_LEAST_KM_A_MAGNITUDE, _LEAST_WITHIN_KM, _FULL_WITHIN_KM = 0.5, (1.0, 4.0), 12.0
# The rule's error grows as the fourth power of its step. This keeps the sum over faults small.
_SHARE_POWER, _MOST_STRETCH, _MERGING_POWER = -0.21, 6.0, 0.7
_MANY_FAULTS = 8  # fewer cost little, and are all taken in full
_LEADING_SHARE = 0.2  # from it, every magnitude is taken
_BARELY_KM, _LIKE_ERRORS = 40.0, 5.0  # the errors of faults so little within reach add up in part
_OUTWEIGHING_SHARE = 0.05  # unless other sources have so much
# Hazard falls as the square of distance, the commonest motions' as its first power, and the rarest
# motions' as its fourth.
_RARE_GAIN = 4.0  # with a quarter of them, a fault's large ruptures are taken in full
_OTHERS_KM = 30.0  # other sources count as if they lay so far away
# Close to a fault, some models change much faster than ln(distance + NEAR_KM) does.
_CLOSE_KM, _BESIDE_KM, _CLOSEST_STEP, _CLOSEST_MERGING = 5.0, 1.5, 0.5, 0.3
_MOST_STEPS, _SLIVER_KM = 4000, 10.0  # across a table's end


class Faults(NamedTuple):
    """Faults packed for kernels. Fault i owns rows `ends[i]` to `ends[i + 1]` of each array."""

    frames: Array  # [fault, 3, 3]
    planes: Array  # [fault, (top, bottom, sin dip, cos dip, rake)]; top and bottom along the dip
    traces: Array  # [vertex, (x, y, length so far, dip integral)]
    trace_ends: Array
    sizes: Array  # [magnitude, (magnitude, annual rate, length, width, maximum distance)]
    size_ends: Array
    few_size_ends: Array  # of further sizes, for a Gauss rule over the magnitudes
    mixed_size_ends: Array  # that rule below the `large_magnitudes`, and every size from there
    large_magnitudes: Array  # [fault]: from it on, they make the rarest motions
    reaches_km: Array  # [fault]: the greatest maximum distance of its magnitudes
    strengths: Array  # [fault]: over distance squared, this is about its hazard


class FaultSteps(NamedTuple):
    """In ln(distance + NEAR_KM)."""

    usual: float
    finest: float
    merged: float
    enough_magnitudes: float  # to blur a curve's end; with fewer, the steps shrink in proportion
    by_share: bool  # whether minor faults may be taken more coarsely
    by_few_sizes: bool
    cut_share: float  # from it on, a fault that passes the maximum distance is taken finely
    # A fault that lies across some table's end, between the first two, takes the third along it.
    end_km: tuple[float, float, float]
    most_summed: int  # of a fault's magnitudes, in any one result


class Rule(NamedTuple):
    """How one site takes one fault."""

    first_size: int
    end_size: int
    large: float  # the least magnitude that takes the second steps
    small_steps: tuple[float, float]  # of positions and of merging
    large_steps: tuple[float, float]
    farthest_km: float  # a maximum distance below it shortens the steps
    end_step_km: float  # along the fault, and of merging, where it barely reaches a table's end


@inlined
def _own_steps(
    steps: FaultSteps, share: float, nearest_km: float, magnitudes: int, are_large: bool
) -> tuple[float, float]:
    """Of positions and of merging, for a fault with this share of the site's hazard."""
    blurred = min(magnitudes / steps.enough_magnitudes / math.sqrt(share), 1.0)
    stretch = min(share**_SHARE_POWER, _MOST_STRETCH)
    closeness = max(1.0 - nearest_km / _CLOSE_KM, 0.0)
    step = steps.usual * blurred * (1.0 - closeness * (1.0 - _CLOSEST_STEP) * are_large)
    step *= min(max(nearest_km / _BESIDE_KM, _CLOSEST_STEP), 1.0)
    step = max(step, steps.finest) * stretch
    merged = steps.merged * blurred * (1.0 - closeness * (1.0 - _CLOSEST_MERGING))
    merged = max(merged, steps.finest) * stretch**_MERGING_POWER
    # Merging cuts off the strongest motions. Nothing makes up for that where a fault leads.
    leads = share == 1.0 and nearest_km < DEPTH_SCALE_KM or are_large and share >= _LEADING_SHARE
    return step, merged / 2.0 if leads else merged


@inlined
def step_at_the_cut(steps: FaultSteps, within_km: float, magnitudes: int) -> float:
    """In km, on a fault that comes so far within the maximum distance."""
    least_km = clip(_LEAST_KM_A_MAGNITUDE * magnitudes, *_LEAST_WITHIN_KM)
    return steps.usual * max(clip(within_km, least_km, _FULL_WITHIN_KM), within_km / 2.0)


@inlined
def step_at_an_end(steps: FaultSteps, rule: Rule, nearest_km: float, length_km: float) -> float:
    """In km. The distance of a table may be to the middle of a rupture so long."""
    within_km = steps.end_km[0] - nearest_km - length_km / 2.0
    return rule.end_step_km * max(within_km / _SLIVER_KM, 1.0)


@inlined
def share_out(strengths: Array, seen: Array, others: float, shares: Array) -> tuple[int, float]:
    """Each fault's `shares[fault]` of the commonest motions, of most, and of the rarest.

    Returns how many faults are in reach, and the share of the `others` in most motions.
    """
    count, common, usual, rare = 0, others * _OTHERS_KM, others, others / _OTHERS_KM**2
    for fault in range(len(seen)):
        if seen[fault, 0] < math.inf:
            own, km = strengths[fault], seen[fault, 0] + NEAR_KM
            count, common = count + 1, common + own / km
            usual, rare = usual + own / km**2, rare + own / km**4
    for fault in range(len(seen)):
        if seen[fault, 0] < math.inf:
            own, km = strengths[fault], seen[fault, 0] + NEAR_KM
            shares[fault, 0], shares[fault, 1] = own / km / common, own / km**2 / usual
            shares[fault, 2] = own / km**4 / rare
    return count, others / usual


@inlined
def farthest_from(faults: Faults, fault: int, nearest_km: float) -> float:
    """At most, in km, for any part of a fault."""
    length_km = faults.traces[faults.trace_ends[fault + 1] - 1, ALONG]
    return nearest_km + length_km + faults.planes[fault, 1] - faults.planes[fault, 0]


@inlined
def _barely_reaches(faults: Faults, fault: int, nearest_km: float) -> bool:
    reach_km = faults.reaches_km[fault]
    return reach_km - _BARELY_KM < nearest_km <= reach_km < farthest_from(faults, fault, nearest_km)


@inlined
def share_at_the_cut(faults: Faults, seen: Array, shares: Array) -> float:
    """Of the commonest motions, from all the faults that barely come within reach."""
    total = 0.0
    for fault in range(len(seen)):
        if _barely_reaches(faults, fault, seen[fault, 0]):
            total += shares[fault, 0]
    return total


@inlined
def rule_for(
    faults: Faults, fault: int, nearest_km: float, shares: tuple[float, float, float],
    in_reach: int, others_share: float, cut_together: float, steps: FaultSteps,
) -> Rule:  # fmt: skip
    ends, farthest_km = faults.size_ends, farthest_from(faults, fault, nearest_km)
    magnitudes = min(ends[fault + 1] - ends[fault], steps.most_summed)
    share, rare_share, is_crowded = 1.0, 0.0, in_reach >= _MANY_FAULTS
    if steps.by_share and is_crowded:
        # The rarest motions may come from a near fault, however weak it is.
        share = max(shares[1], _LEADING_SHARE * (nearest_km < DEPTH_SCALE_KM / 2.0))
        rare_share = shares[2]
    # Near the maximum distance, a few positions decide how much of the fault counts.
    is_weighty = max(shares[0], shares[1]) > steps.cut_share
    is_cut = is_weighty and farthest_km > faults.reaches_km[fault]
    if _barely_reaches(faults, fault, nearest_km):
        is_weighty |= cut_together > _LIKE_ERRORS * steps.cut_share
    large_share = max(share, min(_RARE_GAIN * rare_share, 1.0))
    small_steps = _own_steps(steps, share, nearest_km, magnitudes, False)
    large_steps = _own_steps(steps, large_share, nearest_km, magnitudes, True)
    large = faults.large_magnitudes[fault] if large_steps != small_steps else math.inf
    is_outweighed = share < _LEADING_SHARE or others_share > _OUTWEIGHING_SHARE
    if steps.by_few_sizes and is_crowded and is_outweighed and not is_cut:
        ends = faults.mixed_size_ends if large_share == 1.0 else faults.few_size_ends
    cut_km = farthest_km if is_weighty else -math.inf
    is_across_an_end = farthest_km > steps.end_km[0] and nearest_km < steps.end_km[1]
    length_km = faults.traces[faults.trace_ends[fault + 1] - 1, ALONG]
    end_km = max(steps.end_km[2], length_km / _MOST_STEPS) if is_across_an_end else math.inf
    return Rule(ends[fault], ends[fault + 1], large, small_steps, large_steps, cut_km, end_km)
