"""The steps with which scenarios are listed."""

import math
import sys
from dataclasses import dataclass, replace
from functools import cached_property

from hazardcube.kernels.classical.fault_rules import FaultSteps
from hazardcube.kernels.classical.merging import Merging
from hazardcube.pipeline.hazard.calculation import Calculation, RegionModel
from hazardcube.pipeline.hazard.integration.directions import DIRECTIONS, some_turn_on_direction
from hazardcube.pipeline.hazard.integration.hinges import Hinges, hinges_of
from hazardcube.pipeline.hazard.integration.table_ends import ends_in_reach
from hazardcube.pipeline.model.gmm.bound import End
from hazardcube.pipeline.model.sources.kinds import FaultSource, Source, SurfaceSource
from hazardcube.pipeline.model.sources.reach import Reach

# Steps in ln(distance + NEAR_KM).
_MERGE_STEP, _FLOAT_STEP, _SURFACE_STEP = 0.06, 0.12, 0.3
_FAULT_MERGE_STEP, _COARSE_MERGE_STEP = 0.1, 0.14
_CUT_SHARE = 0.1
# A truncated curve ends with the few nearest positions, unless many magnitudes blur that end.
_ENOUGH_MAGNITUDES = 10.0
# Without scatter a curve follows each rupture's own distance, and nothing smooths its steps.
_FINER_WITHOUT_SCATTER = 16.0
_FINER_FOR_AN_END = 4.0  # than the rings, which are cut there after merging
_FINER_AT_A_FLOOR = 4.0
_END_STEP_KM, _END_MARGIN = 1.6, 1.12  # a table's distance may be shorter than Rrup
_TRUSTING_REFINEMENT = 2.0  # above it, merging assumes nothing of any hanging wall


@dataclass(frozen=True)
class Numerics:
    reach: Reach
    refinement: float
    has_scatter: bool
    model_inputs: frozenset[str]
    hinges: Hinges
    is_smooth: bool = False  # whether what is summed has no steps in magnitude or distance
    keeps_magnitudes: bool = True
    is_coarse: bool = False  # scenarios are dear, and spread so widely that errors average out
    is_second_pass: bool = False  # faults of few magnitudes have had fine steps in the first
    table_ends: tuple[End, ...] = ()  # those within reach
    by_direction: bool = False
    meets_floors: bool = False  # see `Integrand`
    most_summed: int = sys.maxsize  # of a source's magnitudes in one result; more only stand in

    @classmethod
    def of(cls, calc: Calculation, region: RegionModel, refinement: float) -> "Numerics":
        inputs, hinges = frozenset(region.gmms.inputs), hinges_of(calc, region)
        is_wary = calc.compute.refinement > _TRUSTING_REFINEMENT and bool(inputs & DIRECTIONS)
        by_direction = is_wary or some_turn_on_direction(calc, region)
        usual = cls(region.reach, refinement, bool(calc.tail.scale), inputs, hinges)
        return replace(usual, table_ends=tuple(ends_in_reach(region)), by_direction=by_direction)

    @property
    def max_distance_km(self) -> float:
        return self.reach.farthest_km

    @property
    def fineness(self) -> float:
        return self.refinement * (1.0 if self.has_scatter else _FINER_WITHOUT_SCATTER)

    @cached_property
    def merging(self) -> Merging:
        reads = (DIRECTIONS, {"ry0"}, {"repi", "rhypo"}, {"ztor", "hypo_depth", "rhypo"})
        step = _COARSE_MERGE_STEP if self.is_coarse else _MERGE_STEP
        step /= _FINER_FOR_AN_END if self.table_ends and self.has_scatter else 1.0
        side, end, epicentre, depth = (bool(self.model_inputs & names) for names in reads)
        step, depth = step / self.fineness, depth or self.meets_floors
        return Merging(step, side, end, self.by_direction, epicentre, depth, *self.hinges)

    @cached_property
    def fault_steps(self) -> FaultSteps:
        finest = _MERGE_STEP / self.refinement / _FINER_WITHOUT_SCATTER
        lasts_km = [km for end in self.table_ends for km in end.lasts_km]
        span_km = min(lasts_km, default=math.inf), _END_MARGIN * max(lasts_km, default=0.0)
        last = (*span_km, _END_STEP_KM / self.refinement**2), self.most_summed
        if not (self.has_scatter and self.is_smooth):
            step = _MERGE_STEP / self.fineness
            return FaultSteps(step, finest, step, _ENOUGH_MAGNITUDES, False, False, math.inf, *last)
        is_quick = self.refinement <= 1.0
        by_few_sizes = is_quick and not (self.reach.varies or self.keeps_magnitudes)
        usual, merged = (step / self.refinement for step in (_FLOAT_STEP, _FAULT_MERGE_STEP))
        cut_share = _CUT_SHARE / self.refinement**2
        enough = _ENOUGH_MAGNITUDES / (1 + self.is_second_pass)
        return FaultSteps(usual, finest, merged, enough, is_quick, by_few_sizes, cut_share, *last)

    def _step_on(self, source: Source, usual: float) -> float:
        blurred = min(len(source.magnitudes), self.most_summed) / _ENOUGH_MAGNITUDES
        return usual / self.fineness * min(max(blurred, 0.3), 1.0)

    def along_step(self, fault: FaultSource) -> float:
        """For a fault with listed hypocentres."""
        return self._step_on(fault, _FLOAT_STEP)

    def surface_steps(self, source: SurfaceSource, is_beside: bool) -> tuple[float, Merging]:
        """The opening of its pieces, and their merging."""
        opening, merging = self._step_on(source, _SURFACE_STEP), self.merging
        if not (self.meets_floors and is_beside):
            return opening, merging
        return opening / 2.0, merging._replace(ln_step=merging.ln_step / _FINER_AT_A_FLOOR)
