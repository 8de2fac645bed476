"""Single-precision twins of inlined functions, which take twice as many values at a time.

Numba widens a float32 as soon as it meets a literal such as 4.5. A twin is the same code with its
constants, and the functions that it calls, in float32: so equations are written once, and plainly.
"""

import functools
import math
import types
from collections.abc import Callable
from typing import Any

import numpy as np

from hazardcube.kernels.compiling import inlined
from hazardcube.kernels.vector_math import LN2, clip, exp, log, polynomial, reinterpreter

_F = np.float32
_SQRT_HALF_BITS = int(_F(math.sqrt(0.5)).view(np.int32))
_EXP_SERIES = tuple(_F(1.0 / math.factorial(n)) for n in range(6, -1, -1))
_ATANH_SERIES = tuple(_F(2.0 / n) for n in (7, 5, 3, 1))
_bits_of, _float_from = reinterpreter(_F, np.int32), reinterpreter(np.int32, _F)


def _exp(x: Any) -> Any:
    x = _F(x)
    x = clip(x, -80.0, 80.0)
    twos = np.floor(x * (1.0 / LN2) + 0.5)
    scale = _float_from(np.int32((np.int32(twos) + 127) << 23))
    return polynomial(x - twos * LN2, _EXP_SERIES) * scale


def _log(x: Any) -> Any:
    x = _F(x)
    bits = _bits_of(x)
    twos = np.int32(np.int32(bits - _SQRT_HALF_BITS) >> 23)
    mantissa = _float_from(np.int32(bits - (twos << 23)))
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    value = _F(twos) * LN2 + ratio * polynomial(ratio * ratio, _ATANH_SERIES)
    value = value if x < math.inf else x
    return value if x > 0.0 else (-math.inf if x == 0.0 else math.nan)


_math = types.ModuleType("single_math")
vars(_math).update({k: _F(v) if isinstance(v, float) else v for k, v in vars(math).items()})
_math.__name__ = "single_math"


def _narrowed(value: Any) -> Any:
    if isinstance(value, float):
        return _F(value)
    if type(value) is tuple:
        return tuple(map(_narrowed, value))
    if isinstance(value, types.FunctionType) and not value.__closure__:
        return single({exp: _exp, log: _log}.get(value, value))
    return _math if value is math else value


@functools.cache
def single(function: Callable[..., Any]) -> Callable[..., Any]:
    """The twin of a function, inlined into kernels. Its results are good to about 1e-6."""
    code, names = function.__code__, function.__globals__
    used = {name: _narrowed(names[name]) for name in code.co_names if name in names}
    narrow = code.replace(co_consts=_narrowed(code.co_consts))
    twin = types.FunctionType(narrow, names | used, None, _narrowed(function.__defaults__))
    twin.__qualname__ = f"single_{function.__qualname__}"
    # Numba's cache pickles a kernel's closure. By name, that is quick and always comes out alike.
    names[twin.__qualname__] = twin
    return inlined(twin)
