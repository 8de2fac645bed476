"""How slow this machine's cores are, beside the estimates of cost that size the tiles."""

import math
import time
from collections.abc import Callable

import numpy as np

from hazardcube.kernels.classical.exceedance import Tail, add_by_scenario

_SCENARIOS, _LEVELS, _STEPS, _TRIALS = 1024, 64, 2000, 50
# The two probes' times on a machine whose jobs took 2.7 times their estimates, divided by that.
_USUAL_VECTOR_SECONDS, _USUAL_SCALAR_SECONDS = 42e-6, 65e-6


def _least_seconds(action: Callable[[], object]) -> float:
    """The least, as the first trial may compile and any may be interrupted."""
    seconds = []
    for _ in range(_TRIALS):
        start = time.perf_counter()
        action()
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def slowness() -> float:
    """What estimated seconds must be multiplied by here. Results must never depend on it.

    A run is part vectorised loops and part branching code, so it is the geometric mean of both.
    """
    ones, tail = np.ones((1, _SCENARIOS), np.float32), Tail.truncated(-3.0, 3.0)
    levels = np.linspace(-1.0, 3.0, _LEVELS, dtype=np.float32)[None]
    out = np.zeros((1, _LEVELS, _SCENARIOS), np.float32)
    vector = _least_seconds(lambda: add_by_scenario(ones, ones, ones[0], levels, tail, out))
    scalar = _least_seconds(lambda: sum(step % 7 for step in range(_STEPS)))
    return math.sqrt(vector / _USUAL_VECTOR_SECONDS * scalar / _USUAL_SCALAR_SECONDS)
