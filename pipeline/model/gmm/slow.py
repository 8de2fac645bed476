"""Evaluators for models that are slow to call: Python functions, and OpenQuake's."""

import math
import threading
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.gmm.model import LN_MEDIAN, NOT_GIVEN, PHI, SIGMA, TAU
from hazardcube.kernels.scenario import FIELD_NAMES
from hazardcube.kernels.tabulated.cells import MISSING, Axes, read_cells, root_keys
from hazardcube.pipeline.model.gmm.bound import Evaluator, SiteBatches
from hazardcube.pipeline.model.gmm.cells import Store, grow_trees
from hazardcube.pipeline.model.gmm.usage import Usage
from hazardcube.pipeline.model.site_parameters import (
    ALL_CONDITIONS,
    CLASS_COLUMN,
    CLASS_ROW,
    MEASURE_ROW,
)

# From an array for each input to `[ln median or sigma, im, scenario]`. It may raise InputError.
SlowModel = Callable[[Mapping[str, Array]], Array]

_MOST_AXES = 3
_SITES_FOR_CELLS = 32  # fewer have fewer scenarios than the cells have points
_USUAL_NODES = (1, 60, 1_500, 30_000)  # for one value of the discrete inputs, by the number of axes
_MOST_BYTES = 200_000_000  # of one model's cells, which are then dropped and built again as needed
_EDGE_COUNT = 128


class _Axis(NamedTuple):
    edges: Array
    offset: float = math.nan
    exact_step: float = math.nan
    most_cuts: int = 12


def _logarithmic(offset: float, low: float, high: float, step: float, most_cuts: int) -> _Axis:
    count = math.ceil(math.log((high + offset) / (low + offset)) / step) + 1
    return _Axis(
        (low + offset) * np.exp(step * np.arange(count)) - offset, offset, most_cuts=most_cuts
    )


# Sources' depths are mostly round numbers, and so are the depths at which models have steps.
_DEPTH = _Axis(np.arange(0.0, 1001.0, 10.0), exact_step=0.5)
_DISTANCES = ("rrup", "rjb", "rhypo", "repi")
# A sliver of distance costs a call for many sites, and a sliver of ground only for the few in it.
_AXES = {
    **dict.fromkeys(_DISTANCES, _logarithmic(2.0, 0.0, 3000.0, 0.5, 20)),
    "hypo_depth": _DEPTH,
    "ztor": _DEPTH,
    "dip": _Axis(np.arange(0.0, 106.0, 15.0), exact_step=5.0),
    "width": _logarithmic(2.0, 0.0, 1000.0, 0.5, 12),
    "vs30": _logarithmic(0.0, 50.0, 5001.0, 0.4, 7),
    "z1pt0": _logarithmic(50.0, 0.0, 10_001.0, 0.5, 7),
    "z2pt5": _logarithmic(0.25, 0.0, 31.0, 0.5, 7),
}
_HANGING_WALL = {"rx", "ry0"}


class Direct:
    """Calls the model on each batch as it comes, from one thread at a time."""

    is_slow = True
    extra_seconds = 4e-7  # OpenQuake's models take from a quarter of this to three times it

    def __init__(self, model: SlowModel, inputs: Sequence[str]) -> None:
        self.model, self.inputs, self._calling = model, tuple(inputs), threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return Direct, (self.model, self.inputs)

    def values(self, batch: Array, count: int, conditions: Array) -> Array:
        """`[input, scenario]`."""
        values = np.empty((len(self.inputs), count))
        for row, name in enumerate(self.inputs):
            if name in FIELD_NAMES:
                values[row] = batch[FIELD_NAMES.index(name), :count]
            else:
                values[row] = conditions[ALL_CONDITIONS.index(name)]
        return values

    def motions(self, values: Array) -> Array:
        with self._calling:
            return self.model(dict(zip(self.inputs, values)))

    def fill(self, values: Array, out: Array) -> None:
        out[:] = self.motions(values)

    def together(self, sites: SiteBatches, ims: int) -> Array:
        values = np.hstack([self.values(batch, batch.shape[1], own) for batch, own in sites])
        out = np.empty((2, ims, values.shape[1]), np.float32)
        self.fill(values, out)
        return out

    def __call__(self, batch: Array, count: int, conditions: Array, out: Array) -> float:
        if count == 0:
            return 0.0
        self.fill(self.values(batch, count, conditions), out[LN_MEDIAN : SIGMA + 1])
        out[TAU] = out[PHI] = NOT_GIVEN
        return float(out[LN_MEDIAN : SIGMA + 1].sum()) if out[SIGMA].min() > 0.0 else math.nan


class Tabulated(Direct):
    """Reads the model from cells, which are built when a scenario first falls in them.

    It is interpolated along the `continuous` inputs, and has cells of its own for each value of
    the `discrete` ones. Where no cell can follow it, as at a step, it is called directly.
    """

    extra_seconds = 5e-8

    def __init__(
        self, model: SlowModel, continuous: Sequence[str], discrete: Sequence[str], reach_km: float
    ) -> None:
        super().__init__(model, [*continuous, *discrete])
        self._arguments = model, continuous, discrete, reach_km
        axes, edges = (
            [_AXES[name] for name in continuous],
            np.full((_MOST_AXES, _EDGE_COUNT), np.inf),
        )
        for row, axis in zip(edges, axes):
            row[: len(axis.edges)] = axis.edges
        columns = np.array([axis[1:] for axis in axes]).reshape(-1, 3).T.copy()
        self._axes = Axes(edges[: len(axes)], *columns)
        # A rupture is soon seen from all distances, so those are built together, in fewer calls.
        one_distance = sum(name in _DISTANCES for name in continuous) == 1
        self._along = -1.0 - np.flatnonzero(edges[0] <= reach_km) if one_distance else np.empty(0)
        self._store: Store | None = None
        self._building = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return Tabulated, self._arguments

    def _store_with(self, wanted: Array, width: int) -> Store:
        with self._building:
            store = self._store
            if store is None or store.bytes > _MOST_BYTES:
                store = Store.empty(len(self.inputs), len(self._axes.edges), width)

            if len(keys := store.missing(wanted)):
                others = np.repeat(keys, len(self._along), axis=0)
                others[:, 0] = np.tile(self._along, len(keys))
                keys = store.missing(np.vstack([keys, others]))
                with np.errstate(all="ignore"):
                    store = store.with_trees(
                        keys, grow_trees(self.motions, self._axes, keys, width)
                    )
            self._store = store
            return store

    def fill(self, values: Array, out: Array) -> None:
        keys, store = root_keys(self._axes, values), self._store
        results = out.reshape(-1, len(keys))
        if store is None or (roots := store.find(keys)).min() == MISSING:
            store = self._store_with(keys, len(results))
            roots = store.find(keys)
        if len(left := read_cells(self._axes, store.cells, roots, values, results)):
            out[..., left] = self.motions(values[:, left])


def slow_evaluator(model: SlowModel, inputs: Sequence[str], usage: Usage, ims: int) -> Evaluator:
    """The choice rests on the whole job, so that no tiling can change it."""
    if usage.is_listed_once and len(usage.conditions) < _SITES_FOR_CELLS:
        return Direct(model, inputs)
    grounds = usage.kinds_of_ground(inputs)
    exact = set(ALL_CONDITIONS) if grounds else set()
    continuous = [name for name in _AXES if name in inputs and name not in exact]
    if not grounds and MEASURE_ROW in inputs:  # each site would have cells of its own
        return Direct(model, inputs)
    if not grounds and CLASS_ROW in inputs:
        grounds = len(np.unique(usage.conditions[:, CLASS_COLUMN]))
    if len(continuous) > _MOST_AXES or _HANGING_WALL.intersection(inputs):
        return Direct(model, inputs)
    kinds = usage.mechanisms if "rake" in inputs else len(usage.magnitudes)
    nodes = kinds * usage.shifts * (grounds or 1) * _USUAL_NODES[len(continuous)]
    if 8 * ims * nodes > _MOST_BYTES / 2:  # they would be built over and over
        return Direct(model, inputs)
    discrete = [name for name in inputs if name not in continuous]
    return Tabulated(model, continuous, discrete, usage.max_distance_km)
