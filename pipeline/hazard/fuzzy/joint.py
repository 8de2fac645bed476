"""Joint bounds: one value of each fuzzy number for a source, whose ruptures change in size."""

from copy import copy
from functools import partial
from typing import cast

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.fuzzy.envelopes import shifted_scenarios
from hazardcube.kernels.fuzzy.extremes import joint_extremes
from hazardcube.kernels.fuzzy.graded import (
    Grades,
    add_graded,
    graded_run,
    graded_scenarios,
    run_extremes,
)
from hazardcube.kernels.fuzzy.sums import LANES
from hazardcube.pipeline.hazard.calculation import UNREACHED_LN_LEVEL, Calculation, RegionModel
from hazardcube.pipeline.hazard.fuzzy.magnitudes import JointCandidates, places_among
from hazardcube.pipeline.hazard.fuzzy.search import (
    FAR_TIMES,
    across,
    meets_floors,
    offset_scale_km,
    times_farther,
)
from hazardcube.pipeline.hazard.fuzzy.stencils import Stencils
from hazardcube.pipeline.hazard.fuzzy.widths import Intervals
from hazardcube.pipeline.hazard.integration.integrand import (
    Collapse,
    Exceedance,
    Integrand,
    ModelPart,
)
from hazardcube.pipeline.model.gmm.bound import run_columns

_SHIFTED_AT_A_TIME, _RUN_LENGTH = 4000, 1500
_POOL_SIGMAS = 0.3
_SITES_FOR_LADDERS = 1000  # fewer are sooner listed
# How many distance offsets serve a scenario that could come this many times the largest nearer.
_GRADES = ((1.5, 5), (FAR_TIMES, 3))
_NEAREST_GRADE_WITH_KINKS = 4.5  # no cubic follows the end of a near rupture's curve


def _shifts(distances: Array) -> Array:
    return np.column_stack([np.zeros(len(distances)), distances])


class JointBounds(Integrand):
    """Terms are `[distance offset, im, level]`, and results `[side, cut, im, level]`.

    Each channel is one source with a rate of 1 at each of its candidates' magnitudes.
    """

    block, node_block = 512, 4096
    is_linear = False
    longest_in_a_run = _RUN_LENGTH

    def __init__(
        self,
        calc: Calculation,
        region: RegionModel,
        distance: Intervals,
        divisions: int,
        candidates: list[JointCandidates],
        is_graded: bool,
    ) -> None:
        """With a hanging wall, the widest cut of `distance` is searched in so many `divisions`.

        If it `is_graded`, farther scenarios are computed at fewer offsets.
        """
        self.inputs, self.gmms, self.tail = region.gmms.inputs, region.gmms, calc.tail
        self.meets_floors = meets_floors(self.inputs, distance)
        (near, far), ends = distance[0], np.round(distance, 9)
        inner = across(near, far, (far - near) / divisions) if near < far else []
        offsets = np.union1d(ends, inner if "rx" in self.inputs else [])
        self.shifts, self.cuts = _shifts(offsets), len(distance)
        self.magnitudes = [each.magnitudes for each in candidates]
        self.spaces = [each.space._replace(rows=offsets.searchsorted(ends)) for each in candidates]
        self._take(Exceedance(region.gmms, calc.ln_levels, calc.tail, by_model=False))

        self.run_length = _RUN_LENGTH * all(model.takes_runs for model in self.gmms.models)
        spare = -calc.levels.shape[1] % LANES
        self.levels = np.pad(
            calc.ln_levels, ((0, 0), (0, spare)), constant_values=UNREACHED_LN_LEVEL
        )
        self.weights = region.gmms.weights_by_im.astype(np.float32)
        is_pooled = not calc.has_kinks and near < far and calc.spare == 1.0
        self.spread = _POOL_SIGMAS / calc.compute.refinement * is_pooled
        self.takes_ladders = calc.sites.count >= _SITES_FOR_LADDERS
        is_graded = is_graded and calc.is_smooth
        grades = [grade for grade in _GRADES if grade[1] < len(offsets) and is_graded]
        largest = offset_scale_km(near, far) * times_farther(calc)
        least = _NEAREST_GRADE_WITH_KINKS * calc.has_kinks
        limits_km = np.array([max(times, least) * largest for times, _ in grades], float)
        # The crisp distance is a knot, unless it is at one end.
        peak = (
            ends[-1].mean() if 0.2 < (ends[-1].mean() - near) / (far - near + 1e-9) < 0.8 else None
        )
        anchors = [near, (near + far) / 2.0 if peak is None else peak, far]
        knots = [np.interp(np.linspace(0, 2, count), range(3), anchors) for _, count in grades]
        knots.insert(0, offsets)
        self.grades = Grades(
            limits_km,
            "rhypo" in self.inputs,
            _shifts(np.hstack(knots)),
            np.cumsum([0, *map(len, knots)]),
            *map(np.array, zip(*(Stencils.of(offsets, own) for own in knots))),
        )

    def _take(self, exceedance: Exceedance) -> None:
        self.exceedance, self.width = exceedance, len(self.shifts) * exceedance.width

    @property
    def run(self) -> int:
        return self.exceedance.width

    @property
    def result_width(self) -> int:
        return 2 * self.cuts * self.run

    def terms(self, batch: Array, conditions: Array) -> Array:
        shifted = (shifted_scenarios(batch, shift[None]) for shift in self.shifts)
        return np.concatenate([self.exceedance.terms(each, conditions) for each in shifted])

    def fill_by_magnitude(self, batch: Array, conditions: Array, out: Array) -> None:
        each_apart = np.eye(len(out), dtype=np.float32)
        for number, shift in enumerate(self.shifts):
            shifted = shifted_scenarios(batch, shift[None])
            self.exceedance.add_on_nodes(shifted, each_apart, conditions, out, number * self.run)

    def collapser(self, members: list[tuple[int, Array]], magnitudes: Array) -> Collapse:
        places = [places_among(magnitudes, self.magnitudes[channel]) for channel, _ in members]

        def collapse(terms: Array, out: Array) -> None:
            terms = terms.reshape(len(terms), len(self.shifts), -1)
            for (channel, basis), own, bounds in zip(members, places, out):
                space, rate = self.spaces[channel], float(basis[0, own[0]])
                joint_extremes(terms, own, space, rate, bounds.reshape(2, self.cuts, -1))

        return collapse

    def _alone(self, part: ModelPart, ln_levels: Array) -> "JointBounds":
        alone = copy(self)
        alone._take(cast(Exceedance, part.at_levels(ln_levels)))
        return alone

    def parts(self) -> list[ModelPart]:
        return [
            part._replace(at_levels=partial(self._alone, part), columns=slice(None))
            for part in self.exceedance.parts()
            if self.takes_ladders
        ]

    def total(self, channel: int, batch: Array, count: int, conditions: Array) -> Array:
        magnitudes, models, done = self.magnitudes[channel], self.gmms.models, 0
        terms = np.zeros((len(magnitudes), len(self.shifts), self.levels.size), np.float32)
        while done < count:
            shifted, rates, bins, ends = graded_scenarios(
                batch, done, count, _SHIFTED_AT_A_TIME, self.grades, magnitudes
            )
            motions = np.empty((len(models), 4, len(self.levels), shifted.shape[1]), np.float32)
            for model, motion in zip(models, motions):
                model.evaluate(shifted, shifted.shape[1], conditions, motion)
            add_graded(
                motions, 0, self.weights, rates, bins, ends, self.grades, self.levels, self.tail,
                self.spread, terms,
            )  # fmt: skip
            done += len(rates)
        out = np.empty((2, self.cuts, self.levels.size), np.float32)
        joint_extremes(terms, np.arange(len(terms)), self.spaces[channel], 1.0, out)
        return self._without_spare_levels(out).ravel()

    def _without_spare_levels(self, out: Array) -> Array:
        return out.reshape(-1, self.levels.shape[1])[:, : self.run // len(self.levels)]

    def run_totals(self, channel: int, batch: Array, ends: Array, grounds: Array) -> Array:
        models = self.gmms.models
        shifted, rates, bins, by_grade, firsts = graded_run(
            batch, ends, self.grades, self.magnitudes[channel]
        )
        motions = np.empty((len(models), 4, len(self.levels), run_columns(firsts[-1])), np.float32)
        for model, motion in zip(models, motions):
            model.evaluate_run(shifted, firsts, grounds, motion)
        out = np.empty((len(grounds), 2, self.cuts, self.levels.size), np.float32)
        run_extremes(
            motions, firsts, self.weights, rates, bins, by_grade, self.grades, self.levels,
            self.tail, self.spread, self.spaces[channel], out,
        )  # fmt: skip
        return self._without_spare_levels(out).reshape(len(grounds), -1)
