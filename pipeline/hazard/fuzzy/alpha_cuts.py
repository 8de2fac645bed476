"""The bounds of Boostan et al. (2012): term by term, or with ruptures of a crisp size."""

from collections.abc import Callable
from copy import copy
from functools import partial

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.fuzzy.candidates import candidate_extremes
from hazardcube.kernels.fuzzy.envelopes import (
    add_shift_bounds,
    is_monotonic,
    shifted_scenarios,
)
from hazardcube.kernels.fuzzy.sums import bin_extremes
from hazardcube.kernels.gmm.model import LN_MEDIAN, SIGMA
from hazardcube.kernels.scenario import MAG, RATE, RJB
from hazardcube.pipeline.hazard.calculation import Calculation, RegionModel
from hazardcube.pipeline.hazard.fuzzy.joint_shifts import JointSearch
from hazardcube.pipeline.hazard.fuzzy.magnitudes import Sizing, knots_for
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

    def _spread(self, channel: int, magnitudes: Array) -> Array:
        """The matrix that takes the channel's magnitudes to those of a family."""
        position = np.interp(self.magnitudes[channel], magnitudes, np.arange(len(magnitudes)))
        return np.maximum(1.0 - abs(position[:, None] - np.arange(len(magnitudes))), 0.0)

    def _reducer(self, channel: int, spread: Array) -> Callable[[Array, Array], None]:
        """It fills the bounds from terms that are summed by the magnitudes of `spread`."""
        candidates = self.candidates[channel]
        rates = candidates.rates @ np.pad(spread, ((0, 0), (0, 3)))

        def reduce(terms: Array, out: Array) -> None:
            bounds = out.reshape(2, self.alpha_count, -1)
            terms = terms.reshape(len(terms), 2, -1, bounds.shape[-1])
            candidate_extremes(rates, candidates.ends, candidates.leading, terms, bounds)

        return reduce

    @property
    def run(self) -> int:
        return self.ln_levels.size

    def collapser(self, members: list[tuple[int, Array]], magnitudes: Array) -> Collapse:
        prepared = []
        for channel, basis in members:
            used = np.flatnonzero(basis[0])[-1] + 1
            spread = self._spread(channel, magnitudes)[:, :used]
            spread = (spread * basis.sum() / len(spread)).astype(np.float32)
            prepared.append((self._reducer(channel, spread), used))

        def collapse(terms: Array, out: Array) -> None:
            for (reduce, used), bounds in zip(prepared, out):
                reduce(terms[:used], bounds)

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
        magnitudes, bin_of = np.unique(batch[MAG], return_inverse=True)
        spread = (abs(self.magnitudes[channel][:, None] - magnitudes) < 1e-5).astype(np.float32)
        if not self.is_joint:
            sums = _by_magnitude(batch, bin_of, self.block, lambda b: self.terms(b, conditions))
            out = np.empty(self.result_width, np.float32)
            self._reducer(channel, spread)(sums, out)
            return out

        def sums_at(shifts: Array) -> Array:
            def terms_of(block: Array) -> Array:
                terms = self.exceedance.terms(shifted_scenarios(block, shifts), conditions)
                return terms.reshape(-1, block.shape[1])

            sums = _by_magnitude(batch, bin_of, _SHIFTED_AT_A_TIME // len(shifts) + 1, terms_of)
            return sums.reshape(len(sums), -1, len(shifts)).swapaxes(1, 2).copy()

        search = JointSearch(sums_at, candidates, spread, self.shifts, self.ln_levels.size)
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
        self.shifted = [np.add.outer(np.hstack(offsets), each.magnitudes) for each in candidates]
        self.magnitudes = [
            knots_for(each.widest_magnitudes, wanted, sizing)
            for each, wanted, sizing in zip(candidates, self.shifted, sizings)
        ]
        self.stencils = list(map(Stencils.of, self.shifted, self.magnitudes))
        for stencils, each, sizing in zip(self.stencils, candidates, sizings):
            stencils.weights[:, ~sizing.counts(each.magnitudes)] = 0.0

    def _reducer(self, channel: int, spread: Array) -> Callable[[Array, Array], None]:
        (firsts, weights, _), bins = self.stencils[channel], self.shifted[channel].shape[1]
        over_candidates = super()._reducer(channel, np.eye(bins, dtype=np.float32))
        rates = self.candidates[channel].rates
        places, scales = spread.argmax(axis=1), spread.max(axis=1)[:, None, None, None]

        def reduce(terms: Array, out: Array) -> None:
            own = terms.reshape(len(terms), 2, len(self.ends), -1)[places] * scales
            by_bin = np.empty((bins, 2, self.alpha_count, own.shape[-1]), np.float32)
            bin_extremes(own, firsts, weights, self.offset_ends, rates, by_bin)
            over_candidates(by_bin, out)

        return reduce
