"""What a ground-motion model declares, and the loop that evaluates any of them on a batch."""

import functools
import math
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numba.np.unsafe.ndarray import to_fixed_tuple

from hazardcube.kernels.compiling import Array, compile_kernel, inlined
from hazardcube.kernels.scenario import (
    BACKARC,
    CONDITION_COUNT,
    DIP,
    FIELD_COUNT,
    HYPO_DEPTH,
    MAG,
    RAKE,
    RATE,
    REPI,
    RHYPO,
    RJB,
    RRUP,
    RX,
    RY0,
    VS30,
    VS30_MEASURED,
    WIDTH,
    Z1PT0,
    Z2PT5,
    ZTOR,
    Scenario,
)
from hazardcube.kernels.single import single
from hazardcube.kernels.vector_math import LN10, hypot

# ln of the median (g; cm/s for PGV), then total, between-event and within-event sigma, in ln units.
Motion = tuple[float, float, float, float]
LN_MEDIAN, SIGMA, TAU, PHI = range(4)
NOT_GIVEN = math.nan  # tau and phi of a model that has only a total sigma

LN_G_IN_CM_S2 = math.log(980.665)
PGV_PERIOD = -1.0

ACTIVE_CRUST, STABLE_CONTINENT = "active crust", "stable continent"
INTERFACE, SLAB = "interface", "slab"

_MAKING_KERNEL = threading.Lock()


@inlined
def from_log10_cm(period: float, median: float, sigma: float, tau: float, phi: float) -> Motion:
    """From a model published as log10 of cm/s² (cm/s for PGV)."""
    ln_median = LN10 * median - (0.0 if period == PGV_PERIOD else LN_G_IN_CM_S2)
    return ln_median, LN10 * sigma, LN10 * tau, LN10 * phi


@inlined
def from_tau_and_phi(ln_median: float, tau: float, phi: float) -> Motion:
    return ln_median, hypot(tau, phi), tau, phi


@inlined
def no_rock_motion(pga: Any, s: Scenario) -> float:
    return 0.0


@dataclass(frozen=True, kw_only=True)
class Description:
    name: str
    citation: str
    component: str
    inputs: tuple[str, ...]  # the fields of Scenario that it reads
    magnitudes: tuple[float, float]
    max_distance_km: float
    vs30: tuple[float, float] | None
    region: str = ""  # one of the four above, or "" if unknown
    depths_km: tuple[float, float] | None = None  # hypocentral; None if we know of no source
    caution: str = ""  # shown in a warning whenever a job uses it


@dataclass(frozen=True, kw_only=True)
class Model(Description):
    """A published model.

    `motion(c, pga, s, rock)` takes the coefficients of the wanted IM, those of PGA, a scenario, and
    the value of `rock_motion(pga, s)`: a PGA, usually on rock, that is computed once for all IMs.

    The fields of `coefficients` name columns of `tables` (each table's columns gain its key as a
    prefix), keys of `constants`, or `period`.
    """

    coefficients: Any
    tables: Mapping[str, str]
    motion: Callable[[Any, Any, Scenario, float], Motion]
    rock_motion: Callable[[Any, Scenario], float] = no_rock_motion
    constants: Mapping[str, float] = field(default_factory=dict)
    pga_stand_in: str = ""  # the IM that serves as PGA, if the model has none


@inlined
def _scenario_at(batch: Array, i: int, site: tuple[float, ...]) -> Scenario:
    return Scenario(
        batch[MAG, i], batch[RAKE, i], batch[DIP, i], batch[WIDTH, i], batch[ZTOR, i],
        batch[HYPO_DEPTH, i], batch[RJB, i], batch[RRUP, i], batch[RX, i], batch[RY0, i],
        batch[REPI, i], batch[RHYPO, i], site[VS30], site[VS30_MEASURED], site[Z1PT0], site[Z2PT5],
        site[BACKARC],
    )  # fmt: skip


def batch_kernel(motion: Any, rock_motion: Any, coefficients: Any) -> Callable[..., float]:
    """The compiled loop of one model over scenarios, in single precision.

    Site i has `grounds[i]`, and the scenarios from `ends[i]` to `ends[i + 1]`.
    It fills `out[part, im, scenario]` and returns the sum of medians and sigmas, which is finite
    only if they all are, and all sigmas are positive.
    """
    with _MAKING_KERNEL:  # or two threads would each make one, and compile it
        return _batch_kernel(motion, rock_motion, coefficients)


@functools.cache
def _batch_kernel(motion: Any, rock_motion: Any, coefficients: Any) -> Callable[..., float]:
    width, name = len(coefficients._fields), motion.__module__
    motion, rock_motion, ending = single(motion), single(rock_motion), motion.__name__

    def evaluate(
        rows: Array, pga_row: Array, batch: Array, ends: Array, grounds: Array, out: Array
    ) -> float:
        pga = coefficients(*to_fixed_tuple(pga_row.astype(np.float32), width))
        checksum, narrow_rows = np.float32(0.0), rows.astype(np.float32)
        for at in range(len(grounds)):
            site = to_fixed_tuple(grounds[at].astype(np.float32), CONDITION_COUNT)
            first, count = np.uint64(ends[at]), np.uint64(ends[at + 1] - ends[at])
            narrow = np.empty((FIELD_COUNT, ends[at + 1] - ends[at]), np.float32)
            for row in range(RATE):
                for i in range(count):
                    narrow[row, i] = batch[row, first + i]
            rock = narrow[RATE]
            for i in range(count):
                rock[i] = rock_motion(pga, _scenario_at(narrow, i, site))
            for im in range(len(rows)):
                c = coefficients(*to_fixed_tuple(narrow_rows[im], width))
                for i in range(count):
                    ln_median, sigma, tau, phi = motion(
                        c, pga, _scenario_at(narrow, i, site), rock[i]
                    )
                    out[LN_MEDIAN, im, first + i] = ln_median
                    out[SIGMA, im, first + i] = sigma
                    out[TAU, im, first + i] = tau
                    out[PHI, im, first + i] = phi
                    checksum += ln_median + (sigma if sigma > 0.0 else np.float32(math.nan))
        return float(checksum)

    # Numba names machine code and cache files by this: models must not share them.
    evaluate.__qualname__ = f"{name.rpartition('.')[2]}_{ending}"
    return compile_kernel(evaluate, __name__, name)
