"""The bounds of Boostan et al. (2012): term by term, or with ruptures of a crisp size."""

import math
from copy import copy
from dataclasses import replace
from functools import partial

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.fuzzy.candidates import ShiftedBins, candidate_extremes, summed_bin_extremes
from hazardcube.kernels.fuzzy.envelopes import shifted_scenarios
from hazardcube.kernels.scenario import MAG, RJB
from hazardcube.pipeline.hazard.calculation import Calculation, RegionModel
from hazardcube.pipeline.hazard.fuzzy.joint_shifts import JointSearch
from hazardcube.pipeline.hazard.fuzzy.magnitudes import Sizing, knots_for, places_among
from hazardcube.pipeline.hazard.fuzzy.search import (
    MAGNITUDE_STEP,
    RateCandidates,
    ShiftSearch,
    across,
    meets_floors,
    times_farther,
)
from hazardcube.pipeline.hazard.fuzzy.settings import FuzzySettings
from hazardcube.pipeline.hazard.fuzzy.stencils import Stencils
from hazardcube.pipeline.hazard.fuzzy.terms import FarCuts, TermBounds, by_magnitude
from hazardcube.pipeline.hazard.fuzzy.widths import Intervals
from hazardcube.pipeline.hazard.integration.integrand import (
    Collapse,
    Exceedance,
    Integrand,
    ModelPart,
)
from hazardcube.pipeline.model.gmm.bound import BoundModel
from hazardcube.pipeline.model.gmm.tree import WeightedModels

_SHIFTED_AT_A_TIME = 2000
_KINKS_KM = 15.0  # how far from a rupture a hanging wall can make motion rise with distance
# A channel, where its magnitudes are among those of the terms, and the factor of its rates.
_Placed = tuple[int, Array, float]


class CutBounds(Integrand):
    """Results are `[side, alpha, im, level]`.

    Each channel is one source with a rate of 1 at every magnitude. Its real rates enter last, when
    its candidates are tried on the sums by magnitude. `terms` bounds each scenario on its own;
    joint bounds of listed scenarios keep the shifts apart until then too.
    """

    block, node_block = 128, 256
    is_linear = False

    def __init__(
        self,
        calc: Calculation,
        region: RegionModel,
        settings: FuzzySettings,
        shifts: tuple[Intervals, Intervals],
        candidates: list[RateCandidates],
    ) -> None:
        self.candidates, self.alpha_count = candidates, len(settings.alphas)
        self.magnitudes = [each.magnitudes for each in candidates]
        search = ShiftSearch(*shifts, "rx" in region.gmms.inputs)
        self.bounds = TermBounds(region.gmms.spliced, calc.ln_levels, calc.tail, search)
        self.points = search.everywhere.points
        self.shifts, self.inputs = shifts, region.gmms.inputs
        self.meets_floors = meets_floors(self.inputs, shifts[1])
        self.exceedance = Exceedance(region.gmms, calc.ln_levels, calc.tail, by_model=False)
        self.is_joint = settings.bounds == "joint" and len(self.points) > 1
        self.width = math.prod(self.bounds.shape)
        self._reducers: dict[int, Collapse] = {}  # of each channel alone

    @property
    def result_width(self) -> int:
        return 2 * self.alpha_count * self.run

    def terms(self, batch: Array, conditions: Array) -> Array:
        return self.bounds.on_nodes(batch, conditions, batch.shape[1], self.bounds.search)

    def fill_by_magnitude(self, batch: Array, conditions: Array, out: Array) -> None:
        self.bounds.fill(batch, conditions, out.reshape(-1, self.width))

    def _reducer(self, members: list[_Placed]) -> Collapse:
        """To `out[member, side, cut, value]`, from `terms[magnitude, side, cut, value]`."""

        def reduce(terms: Array, out: Array) -> None:
            for (channel, places, scale), bounds in zip(members, out):
                own = self.candidates[channel]
                candidate_extremes(terms, places, scale, own.rates, own.ends, own.leading, bounds)

        return reduce

    @property
    def run(self) -> int:
        return self.bounds.ln_levels.size

    def collapser(self, members: list[tuple[int, Array]], magnitudes: Array) -> Collapse:
        places = [places_among(magnitudes, self.magnitudes[channel]) for channel, _ in members]
        reduce = self._reducer(
            [(c, own, float(basis[0, own[0]])) for (c, basis), own in zip(members, places)]
        )

        def collapse(terms: Array, out: Array) -> None:
            terms = terms.reshape(len(terms), *self.bounds.shape[:2], -1)
            reduce(terms, out.reshape(len(out), 2, self.alpha_count, -1))

        return collapse

    def _alone(self, model: BoundModel, ln_levels: Array) -> "CutBounds":
        alone = copy(self)
        alone.bounds = replace(self.bounds, gmms=WeightedModels.alone(model), ln_levels=ln_levels)
        alone.width = math.prod(alone.bounds.shape)
        return alone

    def parts(self) -> list[ModelPart]:
        ones = np.ones(len(self.bounds.ln_levels), np.float32)
        return [
            ModelPart(model, partial(self._alone, model), slice(None), np.float32(weight) * ones)
            for model, weight in zip(self.bounds.gmms.models, self.bounds.gmms.weights)
        ]

    def total(self, channel: int, batch: Array, count: int, conditions: Array) -> Array:
        batch, candidates = batch[:, :count], self.candidates[channel]
        magnitudes = self.magnitudes[channel]
        places = places_among(magnitudes, batch[MAG])
        if not self.is_joint:
            terms = self.bounds.by_magnitude(batch, conditions, places, len(magnitudes))
            if channel not in self._reducers:
                self._reducers[channel] = self._reducer([(channel, np.arange(len(terms)), 1.0)])
            out = np.empty((1, 2, self.alpha_count, self.run), np.float32)
            self._reducers[channel](terms, out)
            return out.ravel()

        listed, bin_of = np.unique(places, return_inverse=True)

        def sums_at(shifts: Array) -> Array:
            def terms_of(block: Array) -> Array:
                terms = self.exceedance.terms(shifted_scenarios(block, shifts), conditions)
                return terms.reshape(-1, block.shape[1])

            sums = by_magnitude(batch, bin_of, _SHIFTED_AT_A_TIME // len(shifts) + 1, terms_of)
            return sums.reshape(len(sums), -1, len(shifts)).swapaxes(1, 2).copy()

        search = JointSearch(sums_at, candidates, listed, self.shifts, self.run)
        search.try_shifts(self.points)
        if "rx" in self.inputs and batch[RJB].min() < _KINKS_KM - self.shifts[1][0][0]:
            search.close_in()
        return search.bounds().ravel()


class SizedCutBounds(CutBounds):
    """Termwise bounds whose ruptures follow the magnitude: each bin has its own offset."""

    def __init__(
        self,
        calc: Calculation,
        region: RegionModel,
        settings: FuzzySettings,
        shifts: tuple[Intervals, Intervals],
        candidates: list[RateCandidates],
        sizings: list[Sizing],
        is_graded: bool,
    ) -> None:
        """If it `is_graded`, far scenarios are computed at fewer cuts of distance."""
        crisp = ((0.0, 0.0),) * len(settings.alphas)
        super().__init__(calc, region, settings, (crisp, shifts[1]), candidates)
        if is_graded and calc.is_smooth:
            far = FarCuts.of(shifts[1], "rx" in self.inputs, times_farther(calc))
            self.bounds = replace(self.bounds, far=far)
        offsets = [across(*cut, MAGNITUDE_STEP) for cut in shifts[0]]
        self.offset_ends = np.cumsum([0, *map(len, offsets)])
        shifted = [np.add.outer(np.hstack(offsets), each.magnitudes) for each in candidates]
        self.magnitudes = [
            knots_for(each.widest_magnitudes, wanted, sizing)
            for each, wanted, sizing in zip(candidates, shifted, sizings)
        ]
        self.stencils = list(map(Stencils.of, shifted, self.magnitudes))
        for stencils, each, sizing in zip(self.stencils, candidates, sizings):
            stencils.weights[:, ~sizing.counts(each.magnitudes)] = 0.0

    def _reducer(self, members: list[_Placed]) -> Collapse:
        most = max(len(self.candidates[channel].magnitudes) for channel, _, _ in members)
        rates = np.zeros((len(members), 2, self.alpha_count, most), np.float32)
        rows = np.zeros((len(members), self.offset_ends[-1], most, 4), int)
        weights = np.zeros(rows.shape, np.float32)
        for number, (channel, places, scale) in enumerate(members):
            firsts, own, _ = self.stencils[channel]
            bins = slice(firsts.shape[1])
            rates[number, ..., bins] = scale * self.candidates[channel].rates[..., bins]
            rows[number, :, bins] = places.take(firsts[..., None] + np.arange(4), mode="clip")
            weights[number, :, bins] = own
        shifted = ShiftedBins(rates, self.offset_ends, rows, weights)
        return lambda terms, out: summed_bin_extremes(terms, shifted, out)
