"""Scenarios for which the kernel's arithmetic may part from NumPy's, and the model is called.

The kernel's logarithms, powers and cosines are good to about 1e-9. That is harmless, except on the
very edge of a step, where round inputs often are: sin(30°) against 0.5, or log10(100) rounded down.
"""

import numpy as np

from hazardcube.kernels.gmm import program as op
from hazardcube.pipeline.model.gmm.recording.arithmetic import denial
from hazardcube.pipeline.model.gmm.recording.tape import Tape

_MARGIN = 1e-7
_EXACT_INTEGERS = 2.0**53


def _near(t: Tape, x: int, y: int) -> int:
    gap = t.do(op.DIVIDE, t.do(op.SUBTRACT, x, y), t.number(_MARGIN))
    size = t.do(op.ADD, t.one, t.do(op.MULTIPLY, y, y))
    return t.do(op.LESS, t.do(op.MULTIPLY, gap, gap), size)


def on_edge(t: Tape, name: str, *operands: int) -> int:
    """The truth that the ufunc of this name is at a step, and an operand may be on either side."""
    x, rough = operands[0], t.either(t.rough.get(each, t.zero) for each in operands)
    if rough == t.zero:
        return t.zero
    if name in ("less", "less_equal", "greater", "greater_equal", "equal", "not_equal"):
        near = _near(t, *operands)
    elif name in ("floor", "ceil", "trunc", "rint"):
        x = t.do(op.ADD, x, t.number(0.5 if name == "rint" else 0.0))
        near = _near(t, x, t.do(op.ROUND, x))
    elif name in ("sign", "heaviside") or name.startswith("logical"):
        near = t.either(_near(t, each, t.zero) for each in operands if each in t.rough)
    else:
        return t.zero
    return t.do(op.MULTIPLY, rough, near)


def overflowing(t: Tape, x: int, dtype: np.dtype) -> int:
    """The truth that an integer type cannot hold it."""
    low, high = np.clip(
        [float(np.iinfo(dtype).min), float(np.iinfo(dtype).max)], -_EXACT_INTEGERS, _EXACT_INTEGERS
    )
    above, below = t.do(op.LESS_EQUAL, t.number(low), x), t.do(op.LESS_EQUAL, x, t.number(high))
    return denial(t, t.do(op.MULTIPLY, above, below))
