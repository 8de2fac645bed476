"""The median capacity that gives a wanted annual rate of collapse (Luco et al. 2007).

With x = ln(motion), a hazard curve H, and capacities whose logs are normal about m, the rate is
λ(m) = ∫ H(x) φ((x − m)/β) dx/β. H is a power law between levels, and is continued as one past
both ends. As curves bend downward, that errs high; holding H level below and zero above errs low.
A computed curve that falls to zero has truly ended, and is continued only to that level.
"""

import math
from typing import NamedTuple

import numpy as np

from hazardcube.kernels.compiling import Array, inlined, kernel
from hazardcube.kernels.vector_math import clip, exp, log

SOUND, BELOW, ABOVE, SHORT = range(4)
TOLERANCE = 0.01  # in the motion, between erring high and erring low
_CHORD = math.log(10.0)  # a counted curve's slope is taken over its last tenfold fall
_ROOT_TWO_PI = math.sqrt(2.0 * math.pi)


class Nodes(NamedTuple):
    """Gauss–Legendre nodes between the levels. Step i has those from `starts[i]` to the next."""

    ln_levels: Array
    x: Array
    weights: Array
    starts: Array

    @classmethod
    def between(cls, ln_levels: Array, beta: float) -> "Nodes":
        pieces = np.ceil(np.diff(ln_levels) / min(beta / 2.0, 0.3)).astype(int)
        ends = np.append(0, np.cumsum(pieces))
        edges = np.interp(np.arange(ends[-1] + 1), ends, ln_levels)
        half, (places, weights) = np.diff(edges)[:, None] / 2.0, np.polynomial.legendre.leggauss(3)
        x = edges[:-1, None] + half * (1.0 + places)
        return cls(ln_levels, x.ravel(), (half * weights).ravel(), 3 * ends)


@inlined
def _tail(u: float, s: float) -> float:
    """∫ exp(−s (v − u)) φ(v) dv from u up: a power law's part, for a rate of 1 at its start."""
    t = u + s
    if t > 8.0:  # by Mills's ratio, as the two factors below would overflow and underflow
        return exp(-u * u / 2.0) / _ROOT_TWO_PI / (t + 1.0 / (t + 2.0 / t))
    return exp(s * (u + s / 2.0)) * math.erfc(t / math.sqrt(2.0)) / 2.0


@inlined
def _rates(
    m: float, beta: float, x: Array, terms: Array, count: int, low: tuple[float, float, float],
    high: tuple[float, float, float], gap: float,
) -> tuple[float, float]:  # fmt: skip
    """λ(m), erring high and erring low. Each end has its x, its rate and its slope.

    Unless `gap` is 0, the curve is zero from that far above its high end.
    """
    inside = 0.0
    for i in range(count):
        u = (x[i] - m) / beta
        inside += terms[i] * exp(-u * u / 2.0)
    inside /= beta * _ROOT_TWO_PI
    below, above = (m - low[0]) / beta, (high[0] - m) / beta
    continued = low[1] * _tail(below, -low[2] * beta) + high[1] * _tail(above, high[2] * beta)
    if gap > 0.0:
        continued -= high[1] * exp(-high[2] * gap) * _tail(above + gap / beta, high[2] * beta)
    return inside + max(continued, 0.0), inside + low[1] * _tail(below, 0.0)


@inlined
def _counted_slope(ln_rates: Array, levels: Array, known: int, years: float) -> float:
    """The least slope past the last count. The last step alone is noise, and often level."""
    last = first = known - 1
    while first > 0 and ln_rates[first] < ln_rates[last] + _CHORD:
        first -= 1
    chord = (ln_rates[first] - ln_rates[last]) / (levels[last] - levels[first])
    if known == len(levels):
        return chord
    return max(chord, (ln_rates[last] + math.log(years)) / (levels[known] - levels[last]))


@kernel
def targeted_motions(
    curves: Array, nodes: Nodes, beta: float, rate: float, ln_margin: float, years: float
) -> tuple[Array, Array]:
    """Motions and flags for `curves[site, level]`. The motion is exp(m − `ln_margin`).

    The curves are counts over `years`, or computed if that is 0.
    """
    levels, x, starts = nodes.ln_levels, nodes.x, nodes.starts
    motions, flags = np.zeros(len(curves), np.float32), np.full(len(curves), BELOW, np.int8)
    ln_rates, terms, ln_target = np.empty(len(levels)), np.empty(len(x)), math.log(rate)
    for site in range(len(curves)):
        curve, known, crossing = curves[site], 0, 0
        while known < len(levels) and curve[known] > 0.0:
            crossing = known if curve[known] >= rate else crossing
            known += 1
        if known < 2:  # there is no slope to continue
            if known and curve[0] >= rate:
                motions[site], flags[site] = exp(levels[1]), SHORT
            continue
        for i in range(known):
            ln_rates[i] = log(curve[i])
        slope, count = 0.0, starts[known - 1]
        for i in range(known - 1):
            slope = (ln_rates[i] - ln_rates[i + 1]) / (levels[i + 1] - levels[i])
            for node in range(starts[i], starts[i + 1]):
                terms[node] = ln_rates[i] - slope * (x[node] - levels[i])
        for node in range(count):
            terms[node] = nodes.weights[node] * exp(terms[node])
        gap = 0.0
        if years > 0.0:
            slope = max(slope, _counted_slope(ln_rates, levels, known, years))
        elif known < len(levels):
            gap = levels[known] - levels[known - 1]
        first_slope = (ln_rates[0] - ln_rates[1]) / (levels[1] - levels[0])
        low = (levels[0], np.float64(curve[0]), first_slope)
        high = (levels[known - 1], np.float64(curve[known - 1]), slope)

        # Secant steps in ln λ, with bisection wherever one would leave the bracket.
        least, most = levels[0] + ln_margin, levels[-1] + ln_margin
        left, right, m = least - 1.0, most + 1.0, levels[crossing] + ln_margin
        before, excess_before, fall = m, 0.0, 2.5
        for step in range(80):
            excess = log(_rates(m, beta, x, terms, count, low, high, gap)[0] + 1e-300) - ln_target
            left, right = (m, right) if excess > 0.0 else (left, m)
            if abs(excess) < 1e-5 or right - left < 1e-6:
                break
            if step:
                fall = max((excess_before - excess) / (m - before), 1e-3)
            before, excess_before = m, excess
            m += clip(excess / fall, -2.0, 2.0)
            if step > 10 or not left < m < right:
                m = (left + right) / 2.0
        if m > most:
            motions[site], flags[site] = exp(levels[-1]), ABOVE
        elif m >= least:
            surely = _rates(m - TOLERANCE, beta, x, terms, count, low, high, gap)[1]
            motions[site], flags[site] = exp(m - ln_margin), SOUND if surely >= rate else SHORT
    return motions, flags
