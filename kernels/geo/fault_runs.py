"""The distances of `fault.py`, from one site to a run of ruptures at once, in single precision.

It goes segment by segment, so that the inner loops are over ruptures and vectorise.
"""

import math

import numpy as np

from hazardcube.kernels.compiling import Array, inlined
from hazardcube.kernels.geo.fault import ALONG, X, Y, segment_at
from hazardcube.kernels.scenario import (
    DIP,
    FIELD_COUNT,
    HYPO_DEPTH,
    REPI,
    RHYPO,
    RJB,
    RRUP,
    RX,
    RY0,
    WIDTH,
    ZTOR,
)
from hazardcube.kernels.single import single
from hazardcube.kernels.vector_math import clip, hypot

DIP_INTEGRAL = 3  # a trace's fourth column: see `true_dips`
LANES = 16
# A run is float32 `[ROWS, rupture]`: a batch's fields, the rupture's place, and rows of scratch.
START, END, UPPER, _X0, _Y0, _X1, _Y1, _MIDDLE_X, _MIDDLE_Y, ROWS = range(
    FIELD_COUNT, FIELD_COUNT + 10
)
_F = np.float32
_FAR = 1e15


@single
def _add_segment(
    run: Array, count: int, ox: float, oy: float, ux: float, uy: float, along: float,
    length: float, dip: float, sin_dip: float, cos_dip: float,
) -> None:  # fmt: skip
    """It starts at (ox, oy) from the site, and runs along (ux, uy). RJB and RRUP hold squares."""
    ou, ov, uv = ox * ux + oy * uy, oy * cos_dip, uy * cos_dip
    # As in `nearest_squared`.
    best_flat = (oy * uy - ou) / max(1.0 - uy * uy, 1e-10)
    best_deep = (ov * uv - ou) / max(1.0 - uv * uv, 1e-10)
    for i in range(count):
        start, end = run[START, i] - along, run[END, i] - along
        low, high = clip(start, 0.0, length), clip(end, 0.0, length)
        top, bottom = run[UPPER, i], run[UPPER, i] + run[WIDTH, i]
        missed = 0.0 if high > low else _FAR

        b = clip(-(oy + clip(best_flat, low, high) * uy), top * cos_dip, bottom * cos_dip)
        a = clip(-(ou + b * uy), low, high)
        run[RJB, i] = min(run[RJB, i], (ox + a * ux) ** 2 + (oy + a * uy + b) ** 2 + missed)

        b = clip(-(ov + clip(best_deep, low, high) * uv), top, bottom)
        a = clip(-(ou + b * uv), low, high)
        squared = (ox + a * ux) ** 2 + (oy + a * uy + b * cos_dip) ** 2 + (b * sin_dip) ** 2
        run[RRUP, i] = min(run[RRUP, i], squared + missed)

        foot = -(ou + top * uv)
        first, last = -_FAR if start >= 0.0 else 0.0, _FAR if end <= length else length
        across = ox * uy - (oy + top * cos_dip) * ux
        squared = (foot - clip(foot, first, last)) ** 2 + across * across + missed
        known = run[RX, i]
        run[RX, i] = math.copysign(squared, across) if squared < abs(known) else known

        middle = clip((start + end) * 0.5, 0.0, length)
        run[_X0, i] += ux * low
        run[_Y0, i] += uy * low
        run[_X1, i] += ux * (high - low)
        run[_Y1, i] += uy * (high - low)
        run[_MIDDLE_X, i] += ux * middle
        run[_MIDDLE_Y, i] += uy * middle
        run[DIP, i] += dip * (high - low)
        run[RY0, i] += high - low


@single
def _begin(run: Array, count: int, x: float, y: float) -> None:
    for i in range(count):
        run[RJB, i] = run[RRUP, i] = run[RX, i] = _FAR
        run[_X0, i] = run[_MIDDLE_X, i] = x
        run[_Y0, i] = run[_MIDDLE_Y, i] = y
        run[_X1, i] = run[_Y1, i] = run[DIP, i] = run[RY0, i] = 0.0


@single
def _finish(run: Array, count: int, sin_dip: float, cos_dip: float) -> None:
    for i in range(count):
        top, middle = run[UPPER, i], run[UPPER, i] + run[WIDTH, i] * 0.5
        run[DIP, i] = min(run[DIP, i] / max(run[RY0, i], 1e-9), 90.0)
        run[RJB, i], run[RRUP, i] = math.sqrt(run[RJB, i]), math.sqrt(run[RRUP, i])
        run[RX, i] = math.copysign(math.sqrt(abs(run[RX, i])), run[RX, i])
        span = max(hypot(run[_X1, i], run[_Y1, i]), 1e-9)
        ahead = -(run[_X0, i] * run[_X1, i] + (run[_Y0, i] + top * cos_dip) * run[_Y1, i]) / span
        run[RY0, i] = max(-ahead, ahead - span, 0.0)
        run[ZTOR, i], run[HYPO_DEPTH, i] = top * sin_dip, middle * sin_dip
        run[REPI, i] = hypot(run[_MIDDLE_X, i], run[_MIDDLE_Y, i] + middle * cos_dip)
        run[RHYPO, i] = hypot(run[REPI, i], run[HYPO_DEPTH, i])


@inlined
def measure_run(
    trace: Array, sin_dip: float, cos_dip: float, x: float, y: float, run: Array, count: int
) -> None:
    """Fill the fields from DIP to RHYPO, from START, END, UPPER and WIDTH.

    The run must have room for `count` to be rounded up to `LANES`.
    """
    first, last = 0, len(trace) - 2
    if last > 4:
        least, most = run[START, 0], run[END, 0]
        for i in range(count):
            least, most = min(least, run[START, i]), max(most, run[END, i])
        first, last = max(segment_at(trace, least) - 1, 0), min(segment_at(trace, most) + 1, last)
    count = (count + LANES - 1) // LANES * LANES
    _begin(run, count, _F(trace[first, X] - x), _F(trace[first, Y] - y))
    for k in range(first, last + 1):
        per_km = 1.0 / (trace[k + 1, ALONG] - trace[k, ALONG])
        # A rupture that ends with the fault must not miss that end by a rounding.
        length = _F(trace[k + 1, ALONG]) - _F(trace[k, ALONG])
        _add_segment(
            run, count, _F(trace[k, X] - x), _F(trace[k, Y] - y),
            _F((trace[k + 1, X] - trace[k, X]) * per_km),
            _F((trace[k + 1, Y] - trace[k, Y]) * per_km), _F(trace[k, ALONG]), length,
            _F((trace[k + 1, DIP_INTEGRAL] - trace[k, DIP_INTEGRAL]) * per_km),
            _F(sin_dip), _F(cos_dip),
        )  # fmt: skip
    _finish(run, count, _F(sin_dip), _F(cos_dip))
