"""What is summed over ruptures: some columns of values for each scenario."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from hazardcube.kernels.classical.exceedance import Tail, add_by_scenario, add_summed
from hazardcube.kernels.classical.node_exceedance import add_on_nodes
from hazardcube.kernels.classical.tabulating import add_by_basis, fold
from hazardcube.kernels.compiling import Array
from hazardcube.kernels.gmm.model import LN_MEDIAN, SIGMA
from hazardcube.kernels.scenario import RATE
from hazardcube.pipeline.model.gmm.bound import BoundModel, run_columns
from hazardcube.pipeline.model.gmm.tree import WeightedModels

_LISTED_AT_A_TIME = 32_776
_RUN_LENGTH, _FOR_A_SLOW_CALL = 3000, 16_384  # scenarios
_TERMS_IN_CACHE, _SLOW_TERMS = 1 << 18, 1 << 22
Listed = tuple[int, Array, int]  # a site's position, its batch and the batch's length
Based = Iterable[tuple[Array, Array]]  # batches, each with float32 `[basis, its magnitude]`
# Fills `[basis column, group, node, column]` from terms `[magnitude, group, node, column]`.
Collapse = Callable[[Array, Array], None]


class ModelPart(NamedTuple):
    """One model's term of an integrand whose results are curves `[group, im, level]`."""

    model: BoundModel
    at_levels: "Callable[[Array], Integrand]"  # of that model alone, at other ln levels
    columns: slice  # of the whole result, to which it adds
    weights: Array  # float32 [im]


class Integrand(ABC):
    inputs: set[str]  # of its models
    width: int  # of `terms`
    block = 1024  # scenarios for one call of `terms`, so that its arrays stay in cache
    node_block = 0  # the same for filling tables, if that makes no `terms`
    is_smooth = True  # in magnitude and distance, so that coarse nodes serve
    is_linear = True  # in the rates, whatever their magnitudes
    # With this many scenarios in a run of sites, threads seldom wait for each other's Python.
    run_length = 0
    longest_in_a_run = _LISTED_AT_A_TIME  # a site with more is summed on its own
    meets_floors = False  # it shortens Rrup, but not below Ztor, which leaves a kink
    is_dear = False  # so that it takes fewer rings on like ground too, and merges more if listed

    @abstractmethod
    def terms(self, batch: Array, conditions: Array) -> Array:
        """float32 `[column, scenario]`, each times its scenario's rate."""

    def fill_by_magnitude(self, batch: Array, conditions: Array, out: Array) -> None:
        """A blank `out[magnitude, node, column]`, from scenarios `(rupture, magnitude, node)`."""
        fold(self.terms(batch, conditions), out.reshape(-1, self.width))

    def fill_by_basis(self, batches: Based, conditions: Array, out: Array) -> None:
        """The same for `out[basis, node, column]`."""
        sums = np.zeros((self.width, *out.shape[:2]), np.float32)
        for batch, bases in batches:
            add_by_basis(self.terms(batch, conditions), bases, sums)
        fold(sums.reshape(self.width, -1), out.reshape(-1, self.width))

    def total(self, channel: int, batch: Array, count: int, conditions: Array) -> Array:
        """The result for a site's listed scenarios."""
        starts = range(0, count, self.block)
        blocks = (batch[:, start : min(start + self.block, count)].copy() for start in starts)
        return np.sum([self.terms(block, conditions).sum(axis=1) for block in blocks], axis=0)

    def totals(
        self, channel: int, listed: Iterable[Listed], conditions: Array
    ) -> Iterator[tuple[int, Array]]:
        """`total` for each site in turn, with its position in `conditions`."""
        for site, batch, count in listed:
            yield site, self.total(channel, batch, count, conditions[site])

    def run_totals(self, channel: int, batch: Array, ends: Array, grounds: Array) -> Array:
        """`[site, result]`, where site i has the scenarios from `ends[i]` to `ends[i + 1]`."""
        raise NotImplementedError("an integrand with a run_length must sum runs")

    def collapser(self, members: list[tuple[int, Array]], magnitudes: Array) -> Collapse:
        """For members of a family, each a channel and a basis, whose columns follow each other."""
        bases = np.vstack([basis for _, basis in members]).astype(np.float32)

        def collapse(terms: Array, out: Array) -> None:
            np.matmul(bases, terms.reshape(len(magnitudes), -1), out=out.reshape(len(bases), -1))

        return collapse

    @property
    def run(self) -> int:
        """Terms and results come in groups of this many columns, which `collapser` treats alike."""
        return self.width

    def unpooled(self) -> "Integrand | None":
        """For a second, finer pass over some sites. None unless its results are hazard curves."""
        return None

    def with_models(self, gmms: WeightedModels) -> "Integrand | None":
        """The same, of these in place of its own. None unless its results are hazard curves."""
        return None

    def parts(self) -> list[ModelPart]:
        """Empty unless it is a sum over models of curves that shift with the median."""
        return []

    @property
    def result_width(self) -> int:
        return self.width


class Exceedance(Integrand):
    """Rates of exceedance `[model, im, level]`; the models' weighted mean unless `by_model`."""

    node_block = _FOR_A_SLOW_CALL

    def __init__(
        self,
        gmms: WeightedModels,
        ln_levels: Array,
        tail: Tail,
        by_model: bool,
        pooling: float = 0.0,
    ) -> None:
        self.ln_levels, self.tail, self.inputs = ln_levels, tail, gmms.inputs
        self.gmms, self.by_model = gmms, by_model
        self.shape = (len(gmms.models) if by_model else 1, *ln_levels.shape)
        self.width = int(np.prod(self.shape))
        self._is_slow = any(model.is_slow for model in gmms.models)
        self.run_length = _RUN_LENGTH * all(model.takes_runs for model in gmms.models)
        # A power of two, so that the models of a ladder share their batches.
        wanted = (_SLOW_TERMS if self._is_slow else _TERMS_IN_CACHE) // self.width
        self.block = min(max(1 << max(wanted.bit_length() - 1, 0), self.block), _FOR_A_SLOW_CALL)
        # Each model, its place in the result, and its weight at runs of IMs.
        self.slots: list[tuple[BoundModel, int, list[tuple[slice, float]]]] = []
        for slot, (model, weights) in enumerate(zip(gmms.models, gmms.weights_by_im.tolist())):
            runs = [(slice(None), 1.0 if by_model else weights[0])]
            if gmms.differ_by_im and not by_model:
                runs = [(slice(im, im + 1), weight) for im, weight in enumerate(weights) if weight]
            self.slots.append((model, slot if by_model else 0, runs))
        weights = np.broadcast_to(gmms.weights_by_im, (len(gmms.models), len(ln_levels)))
        self.pooling, self._groups = pooling, [(slice(None), np.array(weights, float))]
        if by_model:
            ones = np.ones((1, len(ln_levels)))
            self._groups = [(slice(slot, slot + 1), ones) for slot in range(len(weights))]

    def terms(self, batch: Array, conditions: Array) -> Array:
        count = batch.shape[1]
        out = np.zeros((*self.shape, count), np.float32)
        for model, slot, runs in self.slots:
            motion = model.evaluate(batch, count, conditions)
            for ims, weight in runs:
                rates = (weight * batch[RATE]).astype(np.float32)
                add_by_scenario(
                    motion[LN_MEDIAN, ims], motion[SIGMA, ims], rates, self.ln_levels[ims],
                    self.tail, out[slot, ims],
                )  # fmt: skip
        return out.reshape(self.width, count)

    def add_on_nodes(
        self, batch: Array, bases: Array, conditions: Array, out: Array, first_column: int = 0
    ) -> None:
        motions = self._motions(batch, batch.shape[1], conditions)
        for number, (group, weights) in enumerate(self._groups):
            first = first_column + number * self.ln_levels.size
            add_on_nodes(
                motions[group], weights, batch[RATE], bases, self.ln_levels, self.tail, first, out
            )

    def fill_by_magnitude(self, batch: Array, conditions: Array, out: Array) -> None:
        self.add_on_nodes(batch, np.eye(len(out), dtype=np.float32), conditions, out)

    def fill_by_basis(self, batches: Based, conditions: Array, out: Array) -> None:
        for batch, bases in batches:
            self.add_on_nodes(batch, bases, conditions, out)

    def _summed(self, motions: Array, rates: Array, ends: Array) -> Array:
        """`[site, result]`, from `motions[model, part, im, scenario]`."""
        out = np.zeros((self.shape[0], len(ends) - 1, *self.ln_levels.shape))
        for (group, weights), curves in zip(self._groups, out):
            add_summed(
                motions[group], weights, rates, ends, self.ln_levels, self.tail, self.pooling,
                curves,
            )  # fmt: skip
        return out.swapaxes(0, 1).reshape(len(ends) - 1, -1)

    def _blank_motions(self, count: int) -> Array:
        return np.empty((len(self.gmms.models), 4, len(self.ln_levels), count), np.float32)

    def _motions(self, batch: Array, count: int, conditions: Array) -> Array:
        motions = self._blank_motions(count)
        for model, motion in zip(self.gmms.models, motions):
            model.evaluate(batch, count, conditions, motion)
        return motions

    def total(self, channel: int, batch: Array, count: int, conditions: Array) -> Array:
        out = np.zeros(self.width)
        for start in range(0, count, _LISTED_AT_A_TIME):
            size = min(count - start, _LISTED_AT_A_TIME)
            some = batch[:, start : start + size].copy() if start else batch
            motions = self._motions(some, size, conditions)
            out += self._summed(motions, some[RATE], np.array((0, size)))[0]
        return out

    def run_totals(self, channel: int, batch: Array, ends: Array, grounds: Array) -> Array:
        motions = self._blank_motions(run_columns(ends[-1]))
        for model, motion in zip(self.gmms.models, motions):
            model.evaluate_run(batch, ends, grounds, motion)
        return self._summed(motions, batch[RATE], ends)

    def _together(
        self, batches: dict[int, Array], conditions: Array
    ) -> Iterator[tuple[int, Array]]:
        arguments = list(batches.values()), conditions[list(batches)]
        by_model = [model.at_sites(*arguments) for model in self.gmms.models]
        for (site, batch), motions in zip(batches.items(), zip(*by_model)):
            yield (
                site,
                self._summed(np.array(motions), batch[RATE], np.array((0, batch.shape[1])))[0],
            )

    def totals(
        self, channel: int, listed: Iterable[Listed], conditions: Array
    ) -> Iterator[tuple[int, Array]]:
        """Slow models take the scenarios of many sites in each call."""
        waiting: dict[int, Array] = {}
        size = 0
        for site, batch, count in listed:
            if not self._is_slow or count >= _FOR_A_SLOW_CALL:
                yield site, self.total(channel, batch, count, conditions[site])
                continue
            waiting[site], size = batch[:, :count].copy(), size + count
            if size >= _FOR_A_SLOW_CALL:
                yield from self._together(waiting, conditions)
                waiting, size = {}, 0
        if waiting:
            yield from self._together(waiting, conditions)

    def unpooled(self) -> "Exceedance":
        return Exceedance(self.gmms, self.ln_levels, self.tail, self.by_model)

    def with_models(self, gmms: WeightedModels) -> "Exceedance":
        return Exceedance(gmms, self.ln_levels, self.tail, self.by_model, self.pooling)

    def _alone(self, model: BoundModel, ln_levels: Array) -> "Exceedance":
        return Exceedance(WeightedModels.alone(model), ln_levels, self.tail, False)

    def parts(self) -> list[ModelPart]:
        size, parts = self.ln_levels.size, []
        for slot, (model, by_im) in enumerate(zip(self.gmms.models, self.gmms.weights_by_im)):
            start = slot * size * self.by_model
            weights = np.where(self.by_model, 1.0, by_im).astype(np.float32)
            parts.append(
                ModelPart(model, partial(self._alone, model), slice(start, start + size), weights)
            )
        return parts
