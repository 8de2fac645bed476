"""The bounds of Boostan et al. (2012): term by term, or with ruptures of a crisp size."""

from collections.abc import Callable
from copy import copy
from functools import partial

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.fuzzy.candidates import candidate_extremes, summed_bin_extremes
from hazardcube.kernels.fuzzy.envelopes import (
    add_shift_bounds,
    is_monotonic,
    shifted_scenarios,
)
from hazardcube.kernels.gmm.model import LN_MEDIAN, SIGMA
from hazardcube.kernels.scenario import MAG, RATE, RJB
from hazardcube.pipeline.hazard.calculation import Calculation, RegionModel
from hazardcube.pipeline.hazard.fuzzy.joint_shifts import JointSearch
from hazardcube.pipeline.hazard.fuzzy.magnitudes import Sizing, knots_for, places_among
from hazardcube.pipeline.hazard.fuzzy.search import (
    MAGNITUDE_STEP,
    RateCandidates,
    ShiftSearch,
    across,
)
from hazardcube.pipeline.hazard.fuzzy.settings import FuzzySettings
from hazardcube.pipeline.hazard.fuzzy.stencils import Stencils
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


def _by_magnitude(
    batch: Array, bin_of: Array, step: int, terms_of: Callable[[Array], Array]
) -> Array:
    """`[magnitude, column]`: the sums of `terms_of`, which is given `step` scenarios at a time."""
    sums = np.zeros((0, 0), np.float32)
    for start in range(0, len(bin_of), step):
        bins = bin_of[start : start + step]
        terms = terms_of(batch[:, start : start + step].copy())
        sums = sums if start else np.zeros((bin_of.max() + 1, len(terms)), np.float32)
        members = np.arange(bins.min(), bins.max() + 1)[:, None] == bins
        sums[bins.min() : bins.max() + 1] += members.astype(np.float32) @ terms.T
    return sums


class CutBounds(Integrand):
    """Results are `[side, alpha, im, level]`.

    Each channel is one source with a rate of 1 at every magnitude. Its real rates enter last, when
    its candidates are tried on the sums by magnitude. `terms` bounds each scenario on its own;
    joint bounds of listed scenarios keep the shifts apart until then too.
    """

    block = 128
    is_linear = False

    def __init__(
        self,
        calc: Calculation,
        region: RegionModel,
        settings: FuzzySettings,
        shifts: tuple[Intervals, Intervals],
        candidates: list[RateCandidates],
    ) -> None:
        self.gmms, self.ln_levels, self.tail = region.gmms.spliced, calc.ln_levels, calc.tail
        self.candidates, self.alpha_count = candidates, len(settings.alphas)
        self.magnitudes = [each.magnitudes for each in candidates]
        self.search = ShiftSearch(*shifts, "rx" in region.gmms.inputs)
        self.points, self.ends = self.search.everywhere
        self.shifts, self.inputs = shifts, region.gmms.inputs
        self.exceedance = Exceedance(region.gmms, calc.ln_levels, calc.tail, by_model=False)
        self.is_joint = settings.bounds == "joint" and len(self.points) > 1
        self.width = 2 * len(self.ends) * calc.levels.size

    @property
    def result_width(self) -> int:
        return 2 * self.alpha_count * self.ln_levels.size

    def terms(self, batch: Array, conditions: Array) -> Array:
        count, search = batch.shape[1], self.search
        out = np.zeros((2, len(self.ends), *self.ln_levels.shape, count), np.float32)
        rows, columns = search.probe_shape
        shifted: dict[int, Array] = {}

        def motion_at(model: BoundModel, points: Array) -> Array:
            if id(points) not in shifted:
                shifted[id(points)] = shifted_scenarios(batch, points)
            return model.evaluate(shifted[id(points)], count * len(points), conditions)

        for model, weight in zip(self.gmms.models, self.gmms.weights):
            points, ends = search.everywhere
            if len(search.probe) + len(search.corners.points) < len(points):
                probed = motion_at(model, search.probe)
                if is_monotonic(probed[LN_MEDIAN], probed[SIGMA], rows, columns, self.tail):
                    points, ends = search.corners
            motion, weights = motion_at(model, points), (weight * batch[RATE]).astype(np.float32)
            add_shift_bounds(
                motion[LN_MEDIAN], motion[SIGMA], ends, weights, self.ln_levels, self.tail, out
            )
        return out.reshape(self.width, count)

    def _reduce(self, channel: int, terms: Array, places: Array, scale: float, out: Array) -> None:
        """To `out[side, cut, value]`, from terms whose `places` are the channel's magnitudes."""
        own = self.candidates[channel]
        candidate_extremes(terms, places, scale, own.rates, own.ends, own.leading, out)

    @property
    def run(self) -> int:
        return self.ln_levels.size

    def collapser(self, members: list[tuple[int, Array]], magnitudes: Array) -> Collapse:
        places = [places_among(magnitudes, self.magnitudes[channel]) for channel, _ in members]

        def collapse(terms: Array, out: Array) -> None:
            terms = terms.reshape(len(terms), 2, len(self.ends), -1)
            for (channel, basis), own, bounds in zip(members, places, out):
                rate = float(basis[0, own[0]])
                self._reduce(channel, terms, own, rate, bounds.reshape(2, self.alpha_count, -1))

        return collapse

    def _alone(self, model: BoundModel, ln_levels: Array) -> "CutBounds":
        alone = copy(self)
        alone.gmms, alone.ln_levels = WeightedModels.alone(model), ln_levels
        alone.width = 2 * len(self.ends) * ln_levels.size
        return alone

    def parts(self) -> list[ModelPart]:
        ones = np.ones(len(self.ln_levels), np.float32)
        return [
            ModelPart(model, partial(self._alone, model), slice(None), np.float32(weight) * ones)
            for model, weight in zip(self.gmms.models, self.gmms.weights)
        ]

    def total(self, channel: int, batch: Array, count: int, conditions: Array) -> Array:
        batch, candidates = batch[:, :count], self.candidates[channel]
        magnitudes = self.magnitudes[channel]
        listed, bin_of = np.unique(places_among(magnitudes, batch[MAG]), return_inverse=True)
        if not self.is_joint:
            sums = _by_magnitude(batch, bin_of, self.block, lambda b: self.terms(b, conditions))
            terms = np.pad(sums, ((0, 1), (0, 0))).reshape(len(sums) + 1, 2, len(self.ends), -1)
            places = np.full(len(magnitudes), len(sums))  # the row of zeros, if out of reach
            places[listed] = np.arange(len(sums))
            out = np.empty((2, self.alpha_count, self.run), np.float32)
            self._reduce(channel, terms, places, 1.0, out)
            return out.ravel()

        def sums_at(shifts: Array) -> Array:
            def terms_of(block: Array) -> Array:
                terms = self.exceedance.terms(shifted_scenarios(block, shifts), conditions)
                return terms.reshape(-1, block.shape[1])

            sums = _by_magnitude(batch, bin_of, _SHIFTED_AT_A_TIME // len(shifts) + 1, terms_of)
            return sums.reshape(len(sums), -1, len(shifts)).swapaxes(1, 2).copy()

        search = JointSearch(sums_at, candidates, listed, self.shifts, self.ln_levels.size)
        search.try_shifts(self.points)
        if "rx" in self.gmms.inputs and batch[RJB].min() < _KINKS_KM - self.shifts[1][0][0]:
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
    ) -> None:
        crisp = ((0.0, 0.0),) * len(settings.alphas)
        super().__init__(calc, region, settings, (crisp, shifts[1]), candidates)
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

    def _reduce(self, channel: int, terms: Array, places: Array, scale: float, out: Array) -> None:
        (firsts, weights, _), rates = self.stencils[channel], self.candidates[channel].rates
        summed_bin_extremes(terms, places, scale, rates, self.offset_ends, firsts, weights, out)
