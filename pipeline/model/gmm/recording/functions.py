"""NumPy's functions on stand-ins, besides the element-wise ones."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np

from hazardcube.kernels.gmm import program as op
from hazardcube.pipeline.model.gmm.recording.arithmetic import ON_NUMBERS
from hazardcube.pipeline.model.gmm.recording.arrays import FUNCTIONS, StandIn, sample_of
from hazardcube.pipeline.model.gmm.recording.tape import refuse


def stand_in_among(values: Iterable[Any]) -> Any:
    return next((value for value in values if type(value) is StandIn), None)


def _where(test: Any, *choices: Any) -> Any:
    if not choices:
        return test.nonzero()
    dtype, first = np.result_type(*map(sample_of, choices)), stand_in_among([test, *choices])
    test = first.adopted(test).astype(bool)
    return first.combined(lambda tape, *nodes: tape.do(op.CHOOSE, *nodes), dtype, test, *choices)


def _select(condlist: Sequence[Any], choicelist: Sequence[Any], default: Any = 0) -> Any:
    for test, choice in zip(condlist[::-1], choicelist[::-1], strict=True):
        default = np.where(test, choice, default)
    return default


def _clip(a: Any, a_min: Any = None, a_max: Any = None) -> Any:
    return stand_in_among([a, a_min, a_max]).adopted(a).clip(a_min, a_max)


def _interp(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Any:
    xp, fp = np.asarray(xp, float), np.asarray(fp, float)
    if not (np.diff(xp) > 0.0).all():
        refuse("interpolation between points that do not rise")
    found: Any = np.nan
    for start, value, slope in zip(
        [-np.inf, *xp], [fp[0], *fp], [0.0, *np.diff(fp) / np.diff(xp), 0.0]
    ):
        # Not `>=`, which is doubted on its edge: the line has no step there.
        reached = x.combined(ON_NUMBERS["greater_equal"], bool, x, start)
        found = np.where(reached, slope * (x - start) + value if slope else value, found)
    found = found if left is None else np.where(x < xp[0], left, found)
    return found if right is None else np.where(x > xp[-1], right, found)


def _polyval(p: Any, x: Any) -> Any:
    found = np.zeros_like(x)
    for coefficient in p:
        found = found * x + coefficient
    return found


def _round(a: Any, decimals: int = 0) -> Any:
    if decimals < 0 or a.dtype.kind != "f":
        refuse("this rounding")
    return np.rint(a * 10.0**decimals) / 10.0**decimals


def full_like(a: StandIn, fill_value: Any, dtype: Any = None) -> StandIn:
    made = a.like(a.nodes.copy(), dtype)
    made.fill(fill_value)
    return made


def stacked(arrays: Sequence[Any]) -> StandIn:
    first = stand_in_among(arrays)
    rows = [first.adopted(each) for each in arrays]
    return first.like(np.array([row.nodes for row in rows]), np.result_type(*map(sample_of, rows)))


def _reduced(ufunc: Any, a: Any, axis: int | None = None) -> Any:
    if axis != 0 or a.ndim == 1 or a.dtype.kind != "f":
        return a.sum() if ufunc is np.add and axis is None else refuse(f"a total by {ufunc}")
    found, *others = a.copy()
    for row in others:
        found = ufunc(found, row)
    return found


FUNCTIONS |= {
    np.where: _where,
    np.select: _select,
    np.clip: _clip,
    np.interp: _interp,
    np.polyval: _polyval,
    np.round: _round,
    np.around: _round,
    np.full_like: full_like,
    np.zeros_like: lambda a, dtype=None: full_like(a, 0, dtype),
    np.empty_like: lambda a, dtype=None: full_like(a, 0, dtype),
    np.ones_like: lambda a, dtype=None: full_like(a, 1, dtype),
    np.stack: stacked,
    np.sum: partial(_reduced, np.add),
    np.max: partial(_reduced, np.maximum),
    np.min: partial(_reduced, np.minimum),
    np.copy: lambda a: a.copy(),
    np.any: StandIn.any,
    np.all: StandIn.all,
    np.nonzero: StandIn.nonzero,
    np.count_nonzero: lambda a: a.astype(bool).sum(),
    np.atleast_1d: lambda a: a,
    np.squeeze: lambda a: a.like(a.nodes.reshape([*(n for n in a.shape[:-1] if n > 1), 1])),
    np.shape: lambda a: a.shape,
    np.size: lambda a: a.size,
    np.ndim: lambda a: a.ndim,
}
