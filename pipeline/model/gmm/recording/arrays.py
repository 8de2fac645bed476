"""Stand-ins for arrays whose last axis is the scenario. They hold no values, so none can leak."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.gmm import program as op
from hazardcube.pipeline.model.gmm.recording.arithmetic import (
    ON_NUMBERS,
    ON_TRUTHS,
    denial,
    truncated,
    truth,
)
from hazardcube.pipeline.model.gmm.recording.doubts import on_edge, overflowing
from hazardcube.pipeline.model.gmm.recording.tape import EVERY, Tape, or_refused, refuse

FUNCTIONS: dict[Callable[..., Any], Callable[..., Any]] = {}  # NumPy's, and what does their work


class Positions(NamedTuple):
    """What `np.nonzero` gives."""

    mask: "StandIn"

    def __len__(self) -> int:
        return self.mask.sum()

    def __getattr__(self, name: str) -> Any:
        return _lacking(name)


def _lacking(name: str) -> Any:
    if hasattr(np.ndarray, name) and not name.startswith("__"):
        refuse(f"an array's {name}")
    raise AttributeError(name)


def _each(function: Callable[..., int], *nodes: Array) -> Array:
    together = np.broadcast(*nodes)
    found = [function(*map(int, each)) for each in together]
    return np.array(found).reshape(together.shape)


class StandIn(NDArrayOperatorsMixin):
    """`nodes` has the array's shape, but a last axis of one. Views of it stand for views."""

    def __init__(self, tape: Tape, nodes: Array, dtype: Any, selection: int = EVERY) -> None:
        self.tape, self.nodes, self.dtype, self.selection = tape, nodes, np.dtype(dtype), selection
        if self.dtype.kind not in "biu" and self.dtype != np.float64:
            refuse(f"an array of {self.dtype}")

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return np.ndarray  # for models that ask `isinstance`

    def like(self, nodes: Array, dtype: Any = None) -> "StandIn":
        return StandIn(self.tape, nodes, self.dtype if dtype is None else dtype, self.selection)

    def adopted(self, other: Any) -> "StandIn":
        """For the same scenarios. A plain array must be the same for them all."""
        if type(other) is StandIn:
            if other.tape is not self.tape or other.selection != self.selection:
                refuse("arrays of different scenarios")
            return other
        values = np.atleast_1d(other)
        if values.dtype.kind not in "biuf":
            refuse(f"an array of {values.dtype}")
        if values.shape[-1] != 1 and (
            self.tape.selection_of(values.shape[-1]) != self.selection
            or (values != values[..., :1]).any()
        ):
            refuse("a plain array along the scenarios")
        nodes = [self.tape.number(value) for value in values[..., 0].ravel().tolist()]
        dtype = float if values.dtype.kind == "f" else values.dtype
        return self.like(np.array(nodes).reshape(*values.shape[:-1], 1), dtype)

    def combined(self, function: Callable[..., int], dtype: Any, *operands: Any) -> "StandIn":
        nodes = (self.adopted(each).nodes for each in operands)
        return self.like(_each(lambda *each: function(self.tape, *each), *nodes), dtype)

    def doubted(self, where: Callable[..., int], *operands: Any) -> "StandIn":
        """Leaves to the model the scenarios in which that function of the operands is true."""
        truths = self.combined(where, bool, *operands).nodes
        _each(lambda node, t: self.tape.doubt(node, self.selection, t), self.nodes, truths)
        return self

    def _applied(
        self, function: Callable[..., int], name: str, dtype: Any, *operands: Any
    ) -> "StandIn":
        result = self.combined(function, dtype, *operands)
        return result.doubted(lambda t, *nodes: on_edge(t, name, *nodes), *operands)

    def _fitting(self) -> "StandIn":
        return self.doubted(lambda t, x: overflowing(t, x, self.dtype), self)

    @or_refused
    def __array_ufunc__(self, ufunc: Any, method: str, *operands: Any, **options: Any) -> Any:
        [out] = options.pop("out", [None])
        if method != "__call__" or options or (out is not None and type(out) is not StandIn):
            refuse(f"this use of {ufunc.__name__}")
        dtype = ufunc(*map(sample_of, operands)).dtype
        function = (ON_TRUTHS if dtype.kind == "b" else ON_NUMBERS).get(ufunc.__name__)
        if function is None or (out is not None and not np.can_cast(dtype, out.dtype, "same_kind")):
            refuse(f"{ufunc.__name__} of {dtype}")
        result = self._applied(function, ufunc.__name__, dtype, *operands)
        if dtype.kind in "iu" and (dtype != np.int64 or ufunc is np.power):
            result._fitting()
        if out is None:
            return result
        out[...] = result
        return out

    @or_refused
    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function not in FUNCTIONS:
            refuse(function.__name__)
        return FUNCTIONS[function](*arguments, **options)

    def __array__(self, *_: Any, **__: Any) -> Any:
        refuse("a use of an array's values")

    __bool__ = __float__ = __int__ = __index__ = __array__

    def __getattr__(self, name: str) -> Any:
        return _lacking(name)

    def _split(self, key: Any) -> tuple[tuple, "StandIn | None"]:
        """An index of `nodes`, and the mask that follows it."""
        key, mask = key if type(key) is tuple else (key,), None
        if key and type(key[-1]) is tuple and len(key[-1]) == 1:
            key = (*key[:-1], *key[-1])
        if key and type(key[-1]) in (StandIn, Positions):
            mask = self.adopted(key[-1].mask if type(key[-1]) is Positions else key[-1])
            is_plain = all(isinstance(k, int | np.integer | slice) or k is ... for k in key[:-1])
            is_last = len(key) == self.ndim or any(k is ... for k in key)
            # NumPy puts the mask's axis first if a slice parts it from a number.
            is_number = [isinstance(k, int | np.integer) for k in key[:-1]]
            is_plain &= is_number == sorted(is_number)
            if mask.dtype.kind != "b" or mask.ndim > 1 or not (is_plain and is_last):
                refuse("an index that is not a mask of the scenarios")
            key = (*key[:-1], slice(None))
        scenarios = np.arange(self.tape.length(EVERY))
        taken = np.broadcast_to(scenarios, (*self.nodes.shape[:-1], len(scenarios)))[key]
        if taken.shape[-1:] != scenarios.shape or (taken != scenarios).any():
            refuse("an index among the scenarios")
        return key, mask

    def _selected(self, nodes: Array, mask: "StandIn") -> "StandIn":
        selection = self.tape.both(self.selection, mask.nodes.item())
        return StandIn(self.tape, nodes.copy(), self.dtype, selection)

    @or_refused
    def __getitem__(self, key: Any) -> "StandIn":
        key, mask = self._split(key)
        return self.like(self.nodes[key]) if mask is None else self._selected(self.nodes[key], mask)

    @or_refused
    def __setitem__(self, key: Any, value: Any) -> None:
        key, mask = self._split(key)
        target = self if mask is None else self._selected(self.nodes[key], mask)
        nodes = target.adopted(value).astype(self.dtype).nodes
        if mask is not None:
            nodes = _each(
                lambda *n: self.tape.do(op.CHOOSE, *n), mask.nodes, nodes, self.nodes[key]
            )
        self.nodes[key] = nodes

    def __iter__(self) -> Any:
        if self.ndim == 1:
            refuse("a loop over the scenarios")
        return (self.like(row) for row in self.nodes)

    @property
    def ndim(self) -> int:
        return self.nodes.ndim

    @property
    def shape(self) -> tuple[int, ...]:
        return (*self.nodes.shape[:-1], self.tape.length(self.selection))

    @property
    def size(self) -> int:
        return int(np.prod(self.shape))

    def __len__(self) -> int:
        return self.shape[0]

    @or_refused
    def copy(self, *_: Any) -> "StandIn":
        return self.like(self.nodes.copy())

    __copy__ = __deepcopy__ = copy

    @or_refused
    def astype(self, dtype: Any, copy: bool = True) -> "StandIn":
        if (dtype := np.dtype(dtype)) == self.dtype:
            return self.copy() if copy else self
        if dtype.kind == "b":
            return self._applied(truth, "sign", dtype, self)
        if dtype.kind in "iu" and self.dtype.kind == "f":
            return self._applied(truncated, "trunc", dtype, self)._fitting()
        found = self.like(self.nodes.copy(), dtype)
        return found if np.can_cast(self.dtype, dtype) else found._fitting()

    @or_refused
    def clip(self, min: Any = None, max: Any = None) -> "StandIn":
        raised: Any = self.copy() if min is None else np.maximum(self, min)
        return raised if max is None else np.minimum(raised, max)

    @or_refused
    def fill(self, value: Any) -> None:
        self[...] = value

    def _where_true(self) -> int:
        if self.ndim > 1:
            refuse("a question about a table")
        return self.tape.both(self.selection, self.astype(bool).nodes.item())

    @or_refused
    def any(self) -> np.bool_:
        return np.bool_(self.tape.has_any(self._where_true()))

    @or_refused
    def all(self) -> np.bool_:
        return ~self.combined(denial, bool, self.astype(bool)).any()

    @or_refused
    def sum(self) -> int:
        if self.dtype.kind != "b":
            refuse("a sum over the scenarios")
        return self.tape.length(self._where_true())

    def nonzero(self) -> tuple[Positions]:
        return (Positions(self.astype(bool)),)


def sample_of(value: Any) -> Any:
    """Something of its type, from which NumPy works out a result's."""
    if type(value) is StandIn:
        return np.ones(1, value.dtype)
    return value if np.isscalar(value) else np.ones(1, np.asarray(value).dtype)
