"""NumPy's element-wise functions, in the few operations that the kernel has."""

import math
from collections.abc import Callable

from hazardcube.kernels.gmm import program as op
from hazardcube.pipeline.model.gmm.recording.tape import Tape

_HIGHEST_PRODUCT = 12  # whole powers up to this are multiplied out


def _times(t: Tape, x: int, factor: float) -> int:
    value = t.value_of(x)
    return t.do(op.MULTIPLY, x, t.number(factor)) if value is None else t.number(value * factor)


def _plus(t: Tape, x: int, amount: float) -> int:
    return t.do(op.ADD, x, t.number(amount))


def _subtract(t: Tape, x: int, y: int) -> int:
    return t.do(op.SUBTRACT, x, y) if t.value_of(y) is None else t.do(op.ADD, x, _times(t, y, -1))


def truth(t: Tape, x: int) -> int:
    is_truth = t.nodes[x][0] in (op.LESS, op.LESS_EQUAL)
    return x if is_truth else t.do(op.CHOOSE, x, t.one, t.zero)


def denial(t: Tape, x: int) -> int:
    return t.do(op.CHOOSE, x, t.zero, t.one)


def _equal(t: Tape, x: int, y: int) -> int:
    return t.do(op.MULTIPLY, t.do(op.LESS_EQUAL, x, y), t.do(op.LESS_EQUAL, y, x))


def _absolute(t: Tape, x: int) -> int:
    return t.do(op.MAXIMUM, x, _times(t, x, -1.0))


def _ceiling(t: Tape, x: int) -> int:
    return _times(t, t.do(op.FLOOR, _times(t, x, -1.0)), -1.0)


def truncated(t: Tape, x: int) -> int:
    return t.do(op.CHOOSE, t.do(op.LESS, x, t.zero), _ceiling(t, x), t.do(op.FLOOR, x))


def _through_logarithm(t: Tape, x: int, y: int) -> int:
    """x to the power y, unless x is negative."""
    found = t.do(op.EXP, t.do(op.MULTIPLY, y, t.do(op.LOG, x)))
    at_zero = t.do(op.CHOOSE, t.do(op.LESS, t.zero, y), t.zero, _times(t, y, -math.inf))
    return found if t.value_of(x) else t.do(op.CHOOSE, x, found, at_zero)


def _any_power(t: Tape, x: int, y: int) -> int:
    size = _through_logarithm(t, _absolute(t, x), y)
    odd = t.do(op.SUBTRACT, y, _times(t, t.do(op.FLOOR, _times(t, y, 0.5)), 2.0))
    is_odd = t.do(op.CHOOSE, _equal(t, odd, t.one), _times(t, size, -1.0), t.number(math.nan))
    found = t.do(op.CHOOSE, t.do(op.LESS, x, t.zero), t.do(op.CHOOSE, odd, is_odd, size), size)
    return t.do(op.CHOOSE, y, t.do(op.CHOOSE, _equal(t, x, t.one), t.one, found), t.one)


def _power(t: Tape, x: int, y: int) -> int:
    base, value = t.value_of(x), t.value_of(y)
    if value == 0.5:
        return t.do(op.SQRT, x)
    if (value is not None and not value.is_integer()) or (base is not None and base > 1.0):
        return _through_logarithm(t, x, y)
    if value is None or abs(value) > _HIGHEST_PRODUCT:
        return _any_power(t, x, y)
    product = t.one
    for _ in range(int(abs(value))):
        product = t.do(op.MULTIPLY, product, x)
    found = product if value >= 0.0 else t.do(op.DIVIDE, t.one, product)
    return found if -1.0 <= value <= 2.0 else t.roughly(found)


def _cosine(t: Tape, x: int, less_degrees: float = 0.0) -> int:
    return t.do(op.COS, _plus(t, _times(t, x, 180.0 / math.pi), -less_degrees))


def _hyperbolic(t: Tape, x: int, operation: int) -> int:
    grown = t.do(op.EXP, x)
    return _times(t, t.do(operation, grown, t.do(op.DIVIDE, t.one, grown)), 0.5)


def _tanh(t: Tape, x: int) -> int:
    below = _plus(t, t.do(op.EXP, _times(t, x, 2.0)), 1.0)
    return _plus(t, t.do(op.DIVIDE, t.number(-2.0), below), 1.0)


def _unless_nan(t: Tape, operation: int, x: int, y: int) -> int:
    chosen = t.do(op.CHOOSE, t.do(op.LESS_EQUAL, y, y), t.do(operation, x, y), x)
    return t.do(op.CHOOSE, t.do(op.LESS_EQUAL, x, x), chosen, y)


def _heaviside(t: Tape, x: int, at_zero: int) -> int:
    step = t.do(op.CHOOSE, x, t.do(op.LESS, t.zero, x), at_zero)
    return t.do(op.CHOOSE, t.do(op.LESS_EQUAL, x, x), step, x)


def _sign(t: Tape, x: int) -> int:
    return _plus(t, _times(t, _heaviside(t, x, t.number(0.5)), 2.0), -1.0)


def _plain(operation: int) -> Callable[..., int]:
    return lambda t, *operands: t.do(operation, *operands)


# By the names of the ufuncs.
ON_NUMBERS: dict[str, Callable[..., int]] = {
    "add": _plain(op.ADD),
    "subtract": _subtract,
    "multiply": _plain(op.MULTIPLY),
    "divide": _plain(op.DIVIDE),
    "negative": lambda t, x: _times(t, x, -1.0),
    "positive": lambda t, x: x,
    "absolute": _absolute,
    "fabs": _absolute,
    "sign": _sign,
    "heaviside": _heaviside,
    "floor": _plain(op.FLOOR),
    "ceil": _ceiling,
    "trunc": truncated,
    "rint": _plain(op.ROUND),
    "minimum": _plain(op.MINIMUM),
    "maximum": _plain(op.MAXIMUM),
    "fmin": lambda t, x, y: _unless_nan(t, op.MINIMUM, x, y),
    "fmax": lambda t, x, y: _unless_nan(t, op.MAXIMUM, x, y),
    "power": _power,
    "square": lambda t, x: t.do(op.MULTIPLY, x, x),
    "sqrt": _plain(op.SQRT),
    "hypot": lambda t, x, y: t.roughly(
        t.do(op.SQRT, t.do(op.ADD, t.do(op.MULTIPLY, x, x), t.do(op.MULTIPLY, y, y)))
    ),
    "exp": _plain(op.EXP),
    "expm1": lambda t, x: _plus(t, t.do(op.EXP, x), -1.0),
    "log": _plain(op.LOG),
    "log1p": lambda t, x: t.do(op.LOG, _plus(t, x, 1.0)),
    "log10": lambda t, x: _times(t, t.do(op.LOG, x), 1.0 / math.log(10.0)),
    "radians": lambda t, x: _times(t, x, math.pi / 180.0),
    "deg2rad": lambda t, x: _times(t, x, math.pi / 180.0),
    "cos": _cosine,
    "sin": lambda t, x: _cosine(t, x, 90.0),
    "tan": lambda t, x: t.do(op.DIVIDE, _cosine(t, x, 90.0), _cosine(t, x)),
    "cosh": lambda t, x: _hyperbolic(t, x, op.ADD),
    "sinh": lambda t, x: _hyperbolic(t, x, op.SUBTRACT),
    "tanh": _tanh,
    "less": _plain(op.LESS),
    "less_equal": _plain(op.LESS_EQUAL),
    "greater": lambda t, x, y: t.do(op.LESS, y, x),
    "greater_equal": lambda t, x, y: t.do(op.LESS_EQUAL, y, x),
    "equal": _equal,
    "not_equal": lambda t, x, y: denial(t, _equal(t, x, y)),
    "isnan": lambda t, x: denial(t, t.do(op.LESS_EQUAL, x, x)),
    "logical_not": lambda t, x: denial(t, truth(t, x)),
    "logical_and": lambda t, x, y: t.do(op.MULTIPLY, truth(t, x), truth(t, y)),
    "logical_or": lambda t, x, y: t.do(op.MAXIMUM, truth(t, x), truth(t, y)),
    "logical_xor": lambda t, x, y: _equal(t, truth(t, x), denial(t, y)),
}
# Where the result is a truth, these differ from the above, or have no meaning there.
ON_TRUTHS = ON_NUMBERS | {
    "add": _plain(op.MAXIMUM),
    "bitwise_or": _plain(op.MAXIMUM),
    "bitwise_and": _plain(op.MULTIPLY),
    "bitwise_xor": ON_NUMBERS["logical_xor"],
    "invert": denial,
}
