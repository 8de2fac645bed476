"""A source's listed scenarios at their distance offsets, of which the farther ones need fewer."""

from typing import NamedTuple

import numpy as np

from hazardcube.kernels.classical.exceedance import Tail
from hazardcube.kernels.compiling import Array, inlined, kernel
from hazardcube.kernels.fuzzy.envelopes import write_shifted
from hazardcube.kernels.fuzzy.extremes import Space, joint_extremes
from hazardcube.kernels.fuzzy.sums import add_between, add_by_magnitude
from hazardcube.kernels.literals import variable
from hazardcube.kernels.scenario import HYPO_DEPTH, MAG, RATE, RHYPO, RJB, RRUP, ZTOR


class Grades(NamedTuple):
    """Grade g has the rows `ends[g]` to `ends[g + 1]` of `shifts`."""

    limits_km: Array  # of how much nearer a scenario could come, between the grades
    reads_rhypo: bool
    shifts: Array  # [offset, (magnitude, distance)], as computed
    ends: Array
    firsts: Array  # [grade, ...]: the stencils of all offsets, on its own
    weights: Array
    lefts: Array


@inlined
def _room_km(batch: Array, i: int, reads_rhypo: bool) -> float:
    """A distance stops falling at what the depth allows, and hazard has a kink there."""
    room_km = min(batch[RJB, i], batch[RRUP, i] - batch[ZTOR, i])
    return min(room_km, batch[RHYPO, i] - batch[HYPO_DEPTH, i] if reads_rhypo else room_km)


@kernel
def rooms_km(batch: Array, reads_rhypo: bool) -> Array:
    """How much nearer each scenario could come."""
    rooms = np.empty(batch.shape[1])
    for i in range(len(rooms)):
        rooms[i] = _room_km(batch, i, reads_rhypo)
    return rooms


@kernel
def graded_scenarios(
    batch: Array, start: int, end: int, most: int, grades: Grades, magnitudes: Array
) -> tuple[Array, Array, Array, Array]:
    """From `start`, until they come to `most`, by grade: shifted, their rates and their bins.

    The last array is where each grade's scenarios end.
    """
    sizes, ends = grades.ends[1:] - grades.ends[:-1], np.zeros(len(grades.ends), np.int64)
    grade_of, count, total = np.empty(min(end - start, most), np.int64), 0, 0
    while start + count < end and total < most:
        room_km, grade = _room_km(batch, start + count, grades.reads_rhypo), 0
        for limit_km in grades.limits_km:
            grade += room_km > limit_km
        grade_of[count], count, total = grade, count + 1, total + sizes[grade]
    shifted, written = np.empty((len(batch), total)), 0
    rates, bins, chosen = np.empty(count, np.float32), np.empty(count, np.int64), grade_of.copy()
    for grade in range(len(sizes)):
        first, size, bin_ = ends[grade], 0, 0
        for i in range(count):
            chosen[size] = start + i
            size += grade_of[i] == grade
        own = np.empty((len(batch), size))
        for field in range(len(batch)):
            for i in range(size):
                own[field, i] = batch[field, np.uint64(chosen[i])]
        for i in range(size):
            twice = 2.0 * own[MAG, i]  # the nearest is found, however close two of them lie
            bin_ = 0 if bin_ and magnitudes[bin_ - 1] + magnitudes[bin_] > twice else bin_
            while bin_ < len(magnitudes) - 1 and magnitudes[bin_] + magnitudes[bin_ + 1] < twice:
                bin_ += 1
            rates[first + i], bins[first + i] = own[RATE, i], bin_
        shifts = grades.shifts[grades.ends[grade] : grades.ends[grade + 1]]
        write_shifted(own, shifts, shifted, written)
        ends[grade + 1], written = first + size, written + size * sizes[grade]
    return shifted, rates, bins, ends


@kernel
def add_graded(
    motions: Array, first: int, weights: Array, rates: Array, bins: Array, ends: Array,
    grades: Grades, ln_levels: Array, tail: Tail, spread: float, terms: Array,
) -> None:  # fmt: skip
    """Add to `terms[magnitude, offset, value]`, from each model's motions from the `first` on."""
    for grade in range(len(ends) - 1):
        own, offsets = (
            slice(ends[grade], ends[grade + 1]),
            grades.ends[grade + 1] - grades.ends[grade],
        )
        size = ends[grade + 1] - ends[grade]
        if size:
            low, high = bins[own].min(), bins[own].max() + 1
            sums = np.zeros((high - low, offsets, *ln_levels.shape), np.float32)
            places, pooling = bins[own] - low, spread * (size > 2 * (high - low))
            for model in range(len(motions)):
                add_by_magnitude(
                    motions[model], first, weights[model], rates[own], places, ln_levels, tail,
                    pooling, sums,
                )  # fmt: skip
            add_between(
                sums.reshape(high - low, offsets, -1), grades.firsts[grade], grades.weights[grade],
                grades.lefts[grade], terms[low:high],
            )  # fmt: skip
            first += size * offsets


@kernel
def graded_run(
    batch: Array, ends: Array, grades: Grades, magnitudes: Array
) -> tuple[Array, Array, Array, Array, Array]:
    """`graded_scenarios` for all of each site's, joined; and last, where its shifted ones end."""
    rates, bins = np.empty(ends[-1], np.float32), np.empty(ends[-1], np.int64)
    by_grade = np.empty((len(ends) - 1, len(grades.ends)), np.int64)
    parts, shifted_ends = [], np.zeros(len(ends), np.int64)
    for site in range(len(ends) - 1):
        shifted, own_rates, own_bins, own_ends = graded_scenarios(
            batch, ends[site], ends[site + 1], variable(1 << 40), grades, magnitudes
        )
        for i in range(len(own_rates)):
            rates[ends[site] + i], bins[ends[site] + i] = own_rates[i], own_bins[i]
        for grade in range(len(own_ends)):
            by_grade[site, grade] = ends[site] + own_ends[grade]
        shifted_ends[site + 1] = shifted_ends[site] + shifted.shape[1]
        parts.append(shifted)
    joined = np.empty((len(batch), shifted_ends[-1]))
    for site, part in enumerate(parts):
        for field in range(len(part)):
            source, target = part[field], joined[field, shifted_ends[site] :]
            for i in range(len(source)):
                target[i] = source[i]
    return joined, rates, bins, by_grade, shifted_ends


@kernel
def run_extremes(
    motions: Array, firsts: Array, weights: Array, rates: Array, bins: Array, ends: Array,
    grades: Grades, ln_levels: Array, tail: Tail, spread: float, space: Space, out: Array,
) -> None:  # fmt: skip
    """`out[site, side, cut, value]`, from the motions of a `graded_run`."""
    magnitudes = np.arange(space.margins.shape[1])
    for site in range(len(out)):
        terms = np.zeros((len(magnitudes), grades.firsts.shape[1], ln_levels.size), np.float32)
        add_graded(
            motions, firsts[site], weights, rates, bins, ends[site], grades, ln_levels, tail,
            spread, terms,
        )  # fmt: skip
        joint_extremes(terms, magnitudes, space, 1.0, out[site])
