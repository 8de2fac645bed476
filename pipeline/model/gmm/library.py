"""The built-in models: every `MODELS` list in `hazardcube.kernels.gmm`."""

import functools
import importlib
import pkgutil
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hazardcube.kernels import gmm
from hazardcube.kernels.compiling import Array
from hazardcube.kernels.gmm.model import Model, batch_kernel
from hazardcube.pipeline.model.gmm.bound import BoundModel
from hazardcube.pipeline.model.gmm.coefficients import bundled_table
from hazardcube.pipeline.model.gmm.ims import period_of
from hazardcube.pipeline.problems import InputError


@functools.cache
def builtin_models() -> dict[str, Model]:
    names = (module.name for module in pkgutil.iter_modules(gmm.__path__))
    modules = [importlib.import_module(f"{gmm.__name__}.{name}") for name in names]
    models = [model for module in modules for model in getattr(module, "MODELS", ())]
    return {model.name: model for model in sorted(models, key=lambda model: model.name)}


def _coefficient_row(model: Model, im: str) -> list[float]:
    if not model.tables and im != "PGA":
        raise InputError(f"{model.name} has only PGA. Leave out {im}, or choose another model.")
    im = model.pga_stand_in if im == "PGA" and model.pga_stand_in else im
    values = {"period": period_of(im), **model.constants}
    for prefix, file in model.tables.items():
        row = bundled_table(file).at(im, model.name)
        values |= {prefix + name: value for name, value in row.items()}
    return [values[name] for name in model.coefficients._fields]


def coverage(model: Model) -> tuple[list[str], tuple[float, float] | None]:
    """The peak measures that a model has, and the range of its spectral periods."""
    tables = [bundled_table(file) for file in model.tables.values()]
    if not tables:
        return ["PGA"], None
    peaks = ["PGA"] + ["PGV"] * all(period_of("PGV") in table.rows for table in tables)
    return peaks, (max(t.periods[0] for t in tables), min(t.periods[-1] for t in tables))


@dataclass(frozen=True, eq=False)
class _Compiled:
    model: Model
    rows: Array
    pga_row: Array

    def __call__(self, batch: Array, count: int, conditions: Array, out: Array) -> float:
        return self.on_run(batch, np.array((0, count)), np.array(conditions, float, ndmin=2), out)

    def on_run(self, batch: Array, ends: Array, grounds: Array, out: Array) -> float:
        evaluate = batch_kernel(self.model.motion, self.model.rock_motion, self.model.coefficients)
        return evaluate(self.rows, self.pga_row, batch, ends, grounds, out)


def bind_builtin(model: Model, ims: Sequence[str]) -> BoundModel:
    rows = np.array([_coefficient_row(model, im) for im in ("PGA", *ims)])
    return BoundModel(model, tuple(ims), _Compiled(model, rows[1:], rows[0]))
