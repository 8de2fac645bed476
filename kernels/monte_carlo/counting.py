"""Drawing ground motions and counting those that reach each level (Ebel and Kafka 1999).

The scatter is a hash of the event's key and the site's, so a count depends on neither tiles nor
workers. No ground motion is stored.
"""

import math

import numpy as np

from hazardcube.kernels.compiling import Array, inlined, kernel
from hazardcube.kernels.vector_math import polynomial, reinterpreter

_F, _I, _U = np.float32, np.int32, np.uint64
_bits_of, _float_from = reinterpreter(_F, _I), reinterpreter(_I, _F)
_SQRT_HALF_BITS = int(_F(math.sqrt(0.5)).view(_I))
_ATANH_SERIES = tuple(_F(2.0 / n) for n in (7, 5, 3, 1))
# Abramowitz and Stegun (1964), 26.2.23: the normal quantile to 4.5e-4.
_NUMERATOR = tuple(map(_F, (0.010328, 0.802853, 2.515517)))
_DENOMINATOR = tuple(map(_F, (0.001308, 0.189269, 1.432788, 1.0)))
_WHOLE_VECTORS = 64


@inlined
def mixed(bits: np.uint64) -> np.uint64:
    """The finaliser of SplitMix64 (Steele, Lea and Flood 2014)."""
    bits = (bits ^ (bits >> _U(30))) * _U(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> _U(27))) * _U(0x94D049BB133111EB)
    return bits ^ (bits >> _U(31))


@inlined
def site_key_of(site_id: int) -> np.uint64:
    return mixed(_U(site_id + 1) * _U(0x9E3779B97F4A7C15))


@inlined
def _log(x: np.float32) -> np.float32:
    """As that of `vector_math`, in float32 and for a positive `x`."""
    bits = _bits_of(x)
    twos = _I(_I(bits - _SQRT_HALF_BITS) >> 23)
    mantissa = _float_from(_I(bits - _I(twos << 23)))
    ratio = (mantissa - _F(1.0)) / (mantissa + _F(1.0))
    return _F(twos) * _F(math.log(2.0)) + ratio * polynomial(ratio * ratio, _ATANH_SERIES)


@inlined
def normal_quantile(above: np.float32) -> np.float32:
    """The value that a standard normal variable exceeds with this probability."""
    t = np.sqrt(_F(-2.0) * _log(max(min(above, _F(1.0) - above), _F(1e-12))))
    z = t - polynomial(t, _NUMERATOR) / polynomial(t, _DENOMINATOR)
    return z if above < _F(0.5) else -z


@inlined
def epsilon_of(bits: np.int32, beyond: float, within: float) -> np.float32:
    """From 31 random bits: between the values exceeded with chances `within` and `beyond`."""
    uniform = (_F(bits) + _F(0.5)) * _F(2.0**-31)
    return normal_quantile(_F(beyond) + uniform * _F(within - beyond))


@kernel
def draw_epsilons(keys: Array, ends: Array, site_ids: Array, beyond: float, within: float) -> Array:
    """The events of one site follow those of another, up to its place in `ends`."""
    # Filled up, since the end of a vectorised loop might round otherwise than its body.
    size, start = (ends[-1] + _WHOLE_VECTORS - 1) // _WHOLE_VECTORS * _WHOLE_VECTORS, 0
    own, epsilons = np.empty(size, _U), np.empty(size, _F)
    for site in range(len(ends)):
        site_key = site_key_of(site_ids[site])
        for i in range(_U(start), _U(ends[site])):
            own[i] = keys[i] ^ site_key
        start = ends[site]
    for i in range(size):
        epsilons[i] = epsilon_of(_I(mixed(own[i]) >> _U(33)), beyond, within)
    return epsilons[:start]


@kernel
def count_exceedances(
    ln_median: Array, sigma: Array, epsilons: Array, ends: Array, ln_levels: Array, counts: Array
) -> None:
    """counts[site, im, level] += the number of its events whose motion is at least the level."""
    motions = np.empty(len(epsilons), _F)
    for im in range(len(ln_levels)):
        for i in range(len(motions)):
            motions[i] = ln_median[im, i] + epsilons[i] * sigma[im, i]
        for site in range(len(ends)):
            own = motions[ends[site - 1] if site else 0 : ends[site]]
            for level in range(ln_levels.shape[1]):
                ln_level, reaching = ln_levels[im, level], _I(0)
                for i in range(len(own)):
                    reaching = _I(reaching + _I(own[i] >= ln_level))
                if reaching == 0:
                    break
                counts[site, im, level] += reaching
