"""Each scenario's own bounds over the offsets of a cut, summed on nodes or by magnitude.

They come as `[side, cut, (im, level)]`.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hazardcube.kernels.classical.exceedance import Tail
from hazardcube.kernels.classical.tabulating import fold
from hazardcube.kernels.compiling import Array
from hazardcube.kernels.fuzzy.envelopes import is_monotonic, shifted_scenarios
from hazardcube.kernels.fuzzy.graded import rooms_km
from hazardcube.kernels.fuzzy.shift_bounds import shift_bounds
from hazardcube.kernels.fuzzy.sums import add_between
from hazardcube.kernels.gmm.model import LN_MEDIAN, SIGMA
from hazardcube.kernels.scenario import RATE
from hazardcube.pipeline.hazard.fuzzy.search import FAR_TIMES, Shifts, ShiftSearch, offset_scale_km
from hazardcube.pipeline.hazard.fuzzy.stencils import Stencils
from hazardcube.pipeline.hazard.fuzzy.widths import Intervals
from hazardcube.pipeline.model.gmm.bound import BoundModel
from hazardcube.pipeline.model.gmm.tree import WeightedModels

_LISTED_AT_A_TIME = 128
_FEW_SHIFTS, _LISTED_IF_FEW = 5, 512  # or the calls would cost more than the work
_FAR_SHARES = np.array([0.0, 0.5, 1.0])  # of the way from the widest cut to the narrowest


def by_magnitude(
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


@dataclass(frozen=True)
class FarCuts:
    """Three cuts of the distance, between which far scenarios' bounds are read."""

    limit_km: float
    search: ShiftSearch
    stencils: Stencils

    @classmethod
    def of(cls, distance: Intervals, hanging_wall: bool, times_farther: float) -> "FarCuts | None":
        """None if they would save little, or the two ends do not close in alike."""
        ends = np.array(distance)
        way = ends[-1] - ends[0]
        if len(ends) <= len(_FAR_SHARES) + 1 or not way.any():
            return None
        shares = (ends - ends[0]) @ way / (way @ way)
        if not np.allclose(ends, ends[0] + np.outer(shares, way)):
            return None
        few = tuple(map(tuple, ends[0] + np.outer(_FAR_SHARES, way)))
        search = ShiftSearch(((0.0, 0.0),) * len(few), few, hanging_wall)
        limit_km = times_farther * FAR_TIMES * offset_scale_km(*distance[0])
        return cls(limit_km, search, Stencils.of(shares, _FAR_SHARES))

    def add_read(self, known: Array, out: Array) -> None:
        """To `out[row, side, cut, value]`."""
        flat = known.reshape(2 * len(known), len(_FAR_SHARES), -1)
        add_between(flat, *self.stencils, out.reshape(-1, *out.shape[2:]))


@dataclass(frozen=True)
class TermBounds:
    gmms: WeightedModels
    ln_levels: Array
    tail: Tail
    search: ShiftSearch
    far: FarCuts | None = None

    @property
    def shape(self) -> tuple[int, int, int]:
        """It has one cut for all, if they have the same offsets."""
        return 2, len(self.search.everywhere.ends), self.ln_levels.size

    def on_nodes(self, batch: Array, ground: Array, nodes: int, search: ShiftSearch) -> Array:
        """`[column, node]`, from scenarios `(rupture, node)`."""
        models, shifted = self.gmms.models, dict[int, Array]()

        def motion_at(model: BoundModel, points: Array) -> Array:
            if id(points) not in shifted:
                shifted[id(points)] = shifted_scenarios(batch, points)
            return model.evaluate(shifted[id(points)], batch.shape[1] * len(points), ground)

        def shifts_for(model: BoundModel) -> Shifts:
            if len(search.probe) + len(search.corners.points) < len(search.everywhere.points):
                probed = motion_at(model, search.probe)
                if is_monotonic(probed[LN_MEDIAN], probed[SIGMA], *search.probe_shape, self.tail):
                    return search.corners
            return search.everywhere

        shifts = list(map(shifts_for, models))
        motions = [motion_at(model, own.points)[: SIGMA + 1] for model, own in zip(models, shifts)]
        ends = np.array([[0, *own.ends] for own in shifts])
        ends += (ends[:, -1].cumsum() - ends[:, -1])[:, None]
        rates = np.outer(self.gmms.weights, batch[RATE]).astype(np.float32)
        out = np.zeros((2 * len(shifts[0].ends), *self.ln_levels.shape, nodes), np.float32)
        shift_bounds(np.concatenate(motions, axis=2), ends, rates, self.ln_levels, self.tail, out)
        return out.reshape(-1, nodes)

    def _are_far(self, batch: Array) -> Array:
        limit_km = self.far.limit_km if self.far else np.inf
        return rooms_km(batch, "rhypo" in self.gmms.inputs) > limit_km

    def fill(self, batch: Array, ground: Array, out: Array) -> None:
        """A blank `out[node, column]`, from scenarios `(rupture, node)`."""
        if not (self.far and self._are_far(batch).all()):
            return fold(self.on_nodes(batch, ground, len(out), self.search), out)
        known = self.on_nodes(batch, ground, len(out), self.far.search).T
        self.far.add_read(np.ascontiguousarray(known), out.reshape(-1, *self.shape))

    def by_magnitude(self, batch: Array, ground: Array, bin_of: Array, magnitudes: int) -> Array:
        """`[magnitude, side, cut, value]`."""

        def sums(chosen: Array, search: ShiftSearch) -> Array:
            def terms_of(block: Array) -> Array:
                return self.on_nodes(block, ground, block.shape[1], search)

            are_few = len(search.everywhere.points) <= _FEW_SHIFTS
            step = _LISTED_IF_FEW if are_few else _LISTED_AT_A_TIME
            return by_magnitude(batch[:, chosen], bin_of[chosen], step, terms_of)

        out, are_far = np.zeros((magnitudes, *self.shape), np.float32), self._are_far(batch)
        near = sums(~are_far, self.search)
        out[: len(near)] = near.reshape(len(near), *self.shape)
        if self.far and len(far := sums(are_far, self.far.search)):
            self.far.add_read(far, out[: len(far)])
        return out
