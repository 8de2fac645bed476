"""From medians and sigmas to rates of exceedance: the truncated normal tail, in float32."""

import math
from typing import Any, NamedTuple

import numpy as np

from hazardcube.kernels.compiling import Array, inlined, kernel, subroutine
from hazardcube.kernels.vector_math import polynomial, reinterpreter

_F = np.float32
_float_from, _bits_of = reinterpreter(np.int32, _F), reinterpreter(_F, np.int32)
_EXP_SERIES = tuple(_F(1.0 / math.factorial(n)) for n in range(6, -1, -1))
# Press et al. (1992), section 6.2: erfc(x) = t exp(−x² + this polynomial in t), to 1.2e-7.
_ERFC_FIT = tuple(
    map(
        _F,
        (0.17087277, -0.82215223, 1.48851587, -1.13520398, 0.27886807,
         -0.18628806, 0.09678418, 0.37409196, 1.00002368, -1.26551223),
    )
)  # fmt: skip
WIDEST_SIGMAS = 8.5  # the tail beyond is under 1e-17
_NO_SERIES = (_F(0.0), _F(0.0))
_DEGREE, _SERIES_ERROR = 11, 2e-5


def _series(lower: float, upper: float, beyond: float, scale: float) -> tuple[np.float32, ...]:
    """Between the usual truncations a polynomial serves, at half the cost of the general form."""
    z = (upper + lower + (upper - lower) * np.cos(np.pi * (np.arange(64) + 0.5) / 64)) / 2.0
    tails = np.array([math.erfc(value / math.sqrt(2.0)) / 2.0 for value in z])
    roots = ((tails - beyond) * scale / (upper - z)) ** (1.0 / 8.0)
    series = np.polyfit(z, roots, _DEGREE, w=1.0 / roots, full=True)[0].astype(np.float32)
    fits = abs(np.polyval(series, z) / roots - 1.0).max() < _SERIES_ERROR / 8.0
    return tuple(series) if fits else _NO_SERIES


class Tail(NamedTuple):
    """P = (Q(z) − beyond) × scale, for z between `lower` and `upper`. Scale 0 means no scatter."""

    lower: np.float32
    upper: np.float32
    beyond: np.float32
    scale: np.float32
    series: tuple[np.float32, ...] = _NO_SERIES  # P = (upper − z) × series(z)⁸, if that fits

    @classmethod
    def truncated(cls, lower: float, upper: float) -> "Tail":
        lower, upper = max(lower, -WIDEST_SIGMAS), min(upper, WIDEST_SIGMAS)
        if upper < 1e-3:  # OpenQuake jobs write 1e-9 for the median alone
            return cls(_F(0.0), _F(0.0), _F(0.0), _F(0.0))
        within, beyond = (math.erfc(z / math.sqrt(2.0)) / 2.0 for z in (lower, upper))
        scale = 1.0 / (within - beyond)
        return cls(
            _F(lower), _F(upper), _F(beyond), _F(scale), _series(lower, upper, beyond, scale)
        )


@inlined
def probability(z: np.float32, tail: Tail) -> np.float32:
    """The chance of exceeding a level that lies `z` sigmas above the median."""
    if len(tail.series) > len(_NO_SERIES):  # settled when compiling
        within = min(max(z, tail.lower), tail.upper)
        root = polynomial(within, tail.series)
        root *= root
        root *= root
        return _F(1.0) if z <= tail.lower else min((tail.upper - within) * root * root, _F(1.0))
    x = min(abs(z), _F(WIDEST_SIGMAS)) * _F(math.sqrt(0.5))
    t = _F(1.0) / (_F(1.0) + _F(0.5) * x)
    exponent = polynomial(t, _ERFC_FIT) - x * x
    twos = np.floor(exponent * _F(1.0 / math.log(2.0)) + _F(0.5))
    half_of_two_to_the = _float_from(np.int32((np.int32(twos) + 126) << 23))
    q = t * polynomial(exponent - twos * _F(math.log(2.0)), _EXP_SERIES) * half_of_two_to_the
    q = _F(1.0) - q if z < _F(0.0) else q
    p = max((q - tail.beyond) * tail.scale, _F(0.0))
    p = _F(0.0) if z >= tail.upper else p
    return _F(1.0) if z <= tail.lower else p


@kernel
def add_by_scenario(
    ln_median: Array, sigma: Array, weights: Array, ln_levels: Array, tail: Tail, out: Array
) -> None:
    """out[im, level, scenario] += weight × P(exceedance)."""
    inverse = np.empty(len(weights), np.float32)
    for im in range(len(ln_levels)):
        for i in range(len(weights)):
            inverse[i] = _F(1.0) / sigma[im, i]
        for level in range(ln_levels.shape[1]):
            ln_level, row, medians = ln_levels[im, level], out[im, level], ln_median[im]
            total = _F(0.0)
            for i in range(len(weights)):
                term = weights[i] * probability((ln_level - medians[i]) * inverse[i], tail)
                row[i] += term
                total += term
            if total == 0.0:  # and so for every higher level
                break


LANES = 64
_FEWEST_POOLED, _END_SIGMAS = 400, 0.8
_MEDIAN_STEP, _SIGMA_STEP = 0.2, 0.05  # of the least sigma, at a truncation of 3 or more
LEAST_SORTED = -60.0  # `span` sorts backwards from a little under this


@inlined
def span(values: Array, count: int) -> tuple[Any, Any]:
    """The least and the greatest. Whole numbers that sort as floats do let this vectorise."""
    least, most = np.int32(2**31 - 1), np.int32(-(2**31))
    for i in range(count):
        bits = _bits_of(values[i] + _F(64.0))
        least, most = min(least, bits), max(most, bits)
    return _float_from(np.int32(least)) - _F(64.0), _float_from(np.int32(most)) - _F(64.0)


@subroutine
def _pool(
    medians: Array, sigmas: Array, rates: Array, count: int, floor: float, step: float,
    upper: np.float32, pooled: Array,
) -> int:  # fmt: skip
    """Fill the rows of `pooled` with each pool's rate, median and sigma; return how many.

    A pool has the mean and the variance of its scenarios' motions together. Returns −1 where too
    few would share a pool. Medians far below the ln level `floor` are of no account.
    """
    (least, most), (narrowest, widest) = span(medians, count), span(sigmas, count)
    if not (narrowest > 0.01 and least > LEAST_SORTED):
        return -1
    least = min(max(least, _F(floor - WIDEST_SIGMAS * widest)), most)
    wide, high = _F(step * _MEDIAN_STEP * narrowest), _F(step * _SIGMA_STEP * narrowest)
    columns, rows = int((most - least) / wide) + 2, int((widest - narrowest) / high) + 2
    if columns * rows > 2 * count:
        return -1
    keys, terms = np.empty(count, np.uint32), np.empty((3, count), np.float32)
    for i in range(count):
        place = max(medians[i] - least, _F(0.0)) / wide
        across, up = np.int32(place), np.int32(max(sigmas[i] - narrowest, _F(0.0)) / high)
        offset = (place - _F(across)) * wide
        keys[i] = up * columns + across
        terms[0, i], terms[1, i] = rates[i] * offset, rates[i] * (sigmas[i] ** 2 + offset**2)
        terms[2, i] = medians[i] + upper * sigmas[i]
    sums, pools = np.zeros((rows * columns, 4), np.float32), np.uint64(0)
    # A truncated curve ends with its strongest few scenarios, which therefore stay apart.
    strong = span(terms[2], count)[1] - _F(_END_SIGMAS) * narrowest
    for i in range(count):
        if terms[2, i] > strong:
            pooled[0, pools], pooled[1, pools], pooled[2, pools] = rates[i], medians[i], sigmas[i]
            pools += np.uint64(1)
            continue
        sums[keys[i], 0] += rates[i]
        sums[keys[i], 1] += terms[0, i]
        sums[keys[i], 2] += terms[1, i]
    for row in range(rows):
        for column in range(columns):
            key = np.uint64(row * columns + column)
            if sums[key, 0] > 1e-30:
                offset = sums[key, 1] / sums[key, 0]
                pooled[0, pools], pooled[1, pools] = sums[key, 0], least + column * wide + offset
                pooled[2, pools] = math.sqrt(sums[key, 2] / sums[key, 0] - offset**2)
                pools += np.uint64(1)
    return int(pools)


@inlined
def pool_width(tail: Tail) -> float:
    """As a share of the usual. A pool blurs the kink at the truncation, by the density there times
    its own width squared."""
    cut = min(float(tail.upper), float(-tail.lower), 3.0)
    return min(math.exp((cut**2 - 3.0**2) / 4.0), cut / 3.0)


@kernel
def add_summed(
    motions: Array, weights: Array, rates: Array, ends: Array, ln_levels: Array, tail: Tail,
    pooling: float, out: Array,
) -> None:  # fmt: skip
    """out[site, im, level] += Σ weights[model, im] × rates[scenario] × P(exceedance).

    A site has the scenarios from `ends[site]` to `ends[site + 1]`.
    `motions` is `[model, (ln median, sigma, ...), im, scenario]`. Scenarios of nearly the same
    median and sigma are pooled, by steps that `pooling` multiplies. Without scatter the tail is a
    step, and nothing is pooled.
    """
    listed = np.empty((3, len(motions) * motions.shape[3] + LANES), np.float32)
    pooled = np.empty_like(listed)
    step = pooling * pool_width(tail)
    for curve in range(len(out) * len(ln_levels)):
        site, im = divmod(curve, len(ln_levels))
        start, each, count = np.uint64(ends[site]), ends[site + 1] - ends[site], 0
        for model in range(len(motions)):
            if weights[model, im] > 0.0:
                weight, first = weights[model, im], np.uint64(count)
                for i in range(np.uint64(each)):
                    listed[0, first + i] = weight * rates[start + i]
                    listed[1, first + i] = motions[model, 0, im, start + i]
                    listed[2, first + i] = motions[model, 1, im, start + i]
                count += each
        if tail.scale == 0.0:
            for level in range(ln_levels.shape[1]):
                ln_level, exceeding = ln_levels[im, level], 0.0
                for i in range(count):
                    exceeding += listed[0, i] if listed[1, i] >= ln_level else 0.0
                out[site, im, level] += exceeding
            continue
        terms, pools = listed, -1
        if count >= _FEWEST_POOLED and step > 0.0:
            pools = _pool(
                listed[1], listed[2], listed[0], count, ln_levels[im, 0], step, tail.upper, pooled
            )
        if pools >= 0:
            terms, count = pooled, pools
        # Filled up with no rate, as a vectorised loop takes its remainder one at a time.
        for i in range(count, count + LANES):
            terms[0, i], terms[1, i], terms[2, i] = 0.0, 0.0, 1.0
        count += -count % LANES
        for i in range(count):
            terms[2, i] = _F(1.0) / terms[2, i]
        for level in range(ln_levels.shape[1]):
            ln_level, total = ln_levels[im, level], _F(0.0)
            for i in range(count):
                total += terms[0, i] * probability((ln_level - terms[1, i]) * terms[2, i], tail)
            if total == 0.0:  # and so for every higher level
                break
            out[site, im, level] += total
