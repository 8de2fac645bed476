"""Trying a model of the library, to learn what it does not declare.

A call can take a tenth of a second however few its scenarios, so there are as few as will do.
"""

import contextlib
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.pipeline.model.gmm.usage import Usage
from hazardcube.pipeline.openquake.library.adapter import (
    THEIR_NAMES,
    Adapter,
    inputs_for,
    required_by,
)
from hazardcube.pipeline.problems import InputError

Scenarios = Mapping[str, Array]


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


def try_out(adapter: Adapter, usage: Usage) -> tuple[list[str], bool]:
    """Its inputs, and whether it needs one magnitude a call. It raises if the model cannot run."""
    trials = _with_undeclared(adapter, usage)
    return list(trials), not _takes_mixed_magnitudes(adapter, trials)
