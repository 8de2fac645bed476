"""A source's listed scenarios at their distance offsets, of which the farther ones need fewer."""

from typing import NamedTuple

import numpy as np

from hazardcube.kernels.classical.exceedance import Tail
from hazardcube.kernels.compiling import Array, kernel
from hazardcube.kernels.fuzzy.envelopes import write_shifted
from hazardcube.kernels.fuzzy.sums import add_between, add_by_magnitude
from hazardcube.kernels.scenario import HYPO_DEPTH, MAG, RATE, RHYPO, RJB, RRUP, ZTOR

_SHIFTED_AT_A_TIME = 4000


class Grades(NamedTuple):
    """Grade g has the rows `ends[g]` to `ends[g + 1]` of `shifts`."""

    limits_km: Array  # of how much nearer a scenario could come, between the grades
    reads_rhypo: bool
    shifts: Array  # [offset, (magnitude, distance)], as computed
    ends: Array
    firsts: Array  # [grade, ...]: the stencils of all offsets, on its own
    weights: Array
    lefts: Array


@kernel
def graded_scenarios(
    batch: Array, start: int, end: int, grades: Grades, magnitudes: Array
) -> tuple[Array, Array, Array, Array]:
    """The first few thousand from `start`, by grade: shifted, and their rates and magnitudes' bins.

    The last array is where each grade's scenarios end.
    """
    sizes, ends = grades.ends[1:] - grades.ends[:-1], np.zeros(len(grades.ends), np.int64)
    grade_of, count, total = np.empty(min(end - start, _SHIFTED_AT_A_TIME), np.int64), 0, 0
    while start + count < end and total < _SHIFTED_AT_A_TIME:
        i = start + count
        # A distance stops falling at what the depth allows, and hazard has a kink there.
        room_km = min(batch[RJB, i], batch[RRUP, i] - batch[ZTOR, i])
        if grades.reads_rhypo:
            room_km = min(room_km, batch[RHYPO, i] - batch[HYPO_DEPTH, i])
        grade = 0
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
            magnitude = own[MAG, i] - 1e-5
            bin_ = 0 if bin_ and magnitudes[bin_ - 1] >= magnitude else bin_
            while bin_ < len(magnitudes) - 1 and magnitudes[bin_] < magnitude:
                bin_ += 1
            rates[first + i], bins[first + i] = own[RATE, i], bin_
        shifts = grades.shifts[grades.ends[grade] : grades.ends[grade + 1]]
        write_shifted(own, shifts, shifted, written)
        ends[grade + 1], written = first + size, written + size * sizes[grade]
    return shifted, rates, bins, ends


@kernel
def add_graded(
    motions: Array, weights: Array, rates: Array, bins: Array, ends: Array, grades: Grades,
    ln_levels: Array, tail: Tail, spread: float, terms: Array,
) -> None:  # fmt: skip
    """Add to `terms[magnitude, offset, value]`, from each model's motions for those scenarios."""
    first = 0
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
