"""Trying a model of the library, to learn what it does not declare.

A call can take a tenth of a second however few its scenarios, so there are as few as will do.
"""

import contextlib
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.scenario import VS30
from hazardcube.pipeline.model.gmm.usage import Usage
from hazardcube.pipeline.openquake.library.adapter import (
    THEIR_NAMES,
    Adapter,
    inputs_for,
    required_by,
)
from hazardcube.pipeline.problems import InputError

Scenarios = Mapping[str, Array]
_WIDE_VS30 = (200.0, 1200.0)


def _rows(scenarios: Scenarios, chosen: Array, inputs: Iterable[str]) -> Scenarios:
    return {name: scenarios[name][chosen] for name in inputs}


def _runnable(adapter: Adapter, inputs: Sequence[str], usage: Usage) -> Scenarios:
    """The trials, if it runs on their least and greatest magnitudes. It may lack some rakes."""
    trials, failures = usage.trials(inputs), []
    ends = np.isin(trials["mag"], usage.magnitudes[[0, -1]])
    with contextlib.suppress(InputError):
        adapter(_rows(trials, ends, inputs))
        return _rows(trials, np.ones_like(ends), inputs)
    runs = np.ones_like(ends)
    for rake in np.unique(trials["rake"]):
        try:
            adapter(_rows(trials, ends & (trials["rake"] == rake), inputs))
        except InputError as error:
            runs &= trials["rake"] != rake
            failures.append(error)
    if not runs.any():
        raise failures[0]
    return _rows(trials, runs, inputs)


def _with_undeclared(adapter: Adapter, usage: Usage) -> Scenarios:
    """Some models read an input that they do not declare, and count on another model asking."""
    required = required_by(adapter.instance)
    while True:
        try:
            return _runnable(adapter, inputs_for(required), usage)
        except InputError as error:
            lacked = str(error.__cause__).rpartition("has no attribute ")[2]
            if lacked in required or lacked not in THEIR_NAMES.values():
                raise
            required = required | {lacked}


def _takes_mixed_magnitudes(adapter: Adapter, trials: Scenarios) -> bool:
    """Whether one call serves all magnitudes."""
    magnitudes = np.unique(trials["mag"])
    if np.ptp(magnitudes) < 1.0:  # it could pass by chance, and a fuzzy run shifts them
        return False
    try:
        mixed = adapter.computed(trials)
        for magnitude in magnitudes:
            own = trials["mag"] == magnitude
            apart = adapter.computed(_rows(trials, own, trials))
            if not np.allclose(mixed[..., own], apart, 0.0, 1e-12, equal_nan=True):
                return False
    except InputError:
        return False
    return True


def _takes_mixed_vs30(adapter: Adapter, trials: Scenarios, used: Array) -> bool:
    """Whether one call serves all ground. Cells reach beyond the job's, so more is tried first."""
    some = _rows(trials, trials["mag"] == trials["mag"].max(), trials)
    for ends in (np.append(used, _WIDE_VS30), used):
        each = [{**some, "vs30": np.full_like(some["vs30"], v)} for v in (ends.min(), ends.max())]
        try:
            apart = np.concatenate([adapter.computed(own) for own in each], axis=2)
        except InputError:
            continue
        try:
            mixed = adapter.computed({k: np.append(each[0][k], each[1][k]) for k in some})
        except InputError:
            return False
        return np.allclose(mixed, apart, 0.0, 1e-12, equal_nan=True)
    return True


def try_out(adapter: Adapter, usage: Usage) -> list[str]:
    """Sets what the adapter keeps apart, and gives the model's inputs. Raises if it cannot run."""
    vs30 = usage.conditions[:, VS30]
    is_varied = bool(np.ptp(vs30)) and "vs30" in required_by(adapter.instance)
    try:
        trials = _with_undeclared(adapter, usage)
        adapter.by_vs30 = is_varied and not _takes_mixed_vs30(adapter, trials, vs30)
    except InputError:
        if not is_varied:
            raise
        adapter.by_vs30 = True
        trials = _with_undeclared(adapter, usage)
    adapter.by_magnitude = not _takes_mixed_magnitudes(adapter, trials)
    return list(trials)
