"""Replacements for the few functions that do not ask their arguments how they are to be done.

They are lent to a model's modules while it is recorded. On anything but stand-ins, and in other
threads, each does what the original does.
"""

import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np

from hazardcube.pipeline.model.gmm.recording.arithmetic import truth
from hazardcube.pipeline.model.gmm.recording.arrays import Positions, StandIn, sample_of
from hazardcube.pipeline.model.gmm.recording.functions import full_like, stacked, stand_in_among
from hazardcube.pipeline.model.gmm.recording.tape import Tape, refuse

_LENDING = threading.Lock()
_recording = threading.local()


def filled(tape: Tape, shape: Any, value: Any, dtype: Any = float) -> StandIn | None:
    """None unless the shape ends with the length of some scenarios."""
    *leading, length = np.atleast_1d(shape).tolist() or [0]
    if (selection := tape.selection_of(length)) is None:
        return None
    return full_like(StandIn(tape, np.zeros((*leading, 1), int), dtype, selection), value)


def _new(own: Callable[..., Any], value: Any, shape: Any, dtype: Any = float, **more: Any) -> Any:
    tape = getattr(_recording, "tape", None)
    made = None if tape is None or more else filled(tape, shape, value, dtype)
    return own(shape, dtype=dtype, **more) if made is None else made


def _full(shape: Any, fill_value: Any, dtype: Any = None, **more: Any) -> Any:
    dtype = np.asarray(sample_of(fill_value)).dtype if dtype is None else dtype
    return _new(partial(np.full, fill_value=fill_value), fill_value, shape, dtype, **more)


def _whole(a: Any) -> Any:
    return stacked(a) if type(a) in (list, tuple) and stand_in_among(a) is not None else a


def _of_list(own: Callable[..., Any], a: Any, *arguments: Any, **more: Any) -> Any:
    return own(_whole(a), *arguments, **more)


def _size(a: Any, *arguments: Any, **more: Any) -> int:
    [inner] = a if type(a) is tuple and len(a) == 1 else [a]
    return len(inner) if type(inner) is Positions else np.size(a, *arguments, **more)


class _TruthType(type):
    """`np.bool_`, which converts an array, names a dtype, and has instances."""

    dtype = np.dtype(bool)

    def __call__(cls, value: Any = False) -> Any:
        return value.astype(bool) if type(value) is StandIn else np.bool_(value)

    def __instancecheck__(cls, value: Any) -> bool:
        return isinstance(value, np.bool_)


def _converted(own: Callable[..., Any], a: Any, dtype: Any = None, **more: Any) -> Any:
    if type(a := _whole(a)) is not StandIn or more:
        return own(a, dtype, **more)
    return a.astype(a.dtype if dtype is None else dtype, copy=own is np.array)


def _interp1d(own: Callable[..., Any], x: Any, y: Any, kind: Any = "linear", **more: Any) -> Any:
    class Interpolator(own):  # type: ignore[misc, valid-type]
        def __call__(self, at: Any) -> Any:
            if type(at) is not StandIn:
                return super().__call__(at)
            if kind != "linear" or self.y.ndim > 1:
                refuse("interpolation other than on a line")
            xs, ys = self.x.astype(float), self.y.astype(float)
            if not isinstance(self.fill_value, str):
                ends = np.nan if self.bounds_error else self.fill_value
                found = np.interp(at, xs, ys, *np.broadcast_to(ends, 2))
                if self.bounds_error:  # it raises, whatever the model would make of a NaN
                    found.doubted(truth, (at < xs[0]) | (at > xs[-1]))
                return found
            slopes = np.diff(ys) / np.diff(xs)
            below, above = np.minimum(at - xs[0], 0.0), np.maximum(at - xs[-1], 0.0)
            return np.interp(at, xs, ys) + slopes[0] * below + slopes[-1] * above

    return (
        Interpolator(x, y, kind, **more) if hasattr(_recording, "tape") else own(x, y, kind, **more)
    )


class _Lent(ModuleType):
    def __init__(self, module: ModuleType, **replacements: Any) -> None:
        super().__init__(module.__name__)
        vars(self).update(replacements, __getattr__=partial(getattr, module))


def _replacements() -> dict[int, Any]:
    """By the identity of each function, and of its module."""
    by_module: dict[ModuleType, dict[str, Any]] = {
        np: {
            "zeros": partial(_new, np.zeros, 0),
            "empty": partial(_new, np.empty, 0),
            "ones": partial(_new, np.ones, 1),
            "full": _full,
            "array": partial(_converted, np.array),
            "asarray": partial(_converted, np.asarray),
            "max": partial(_of_list, np.max),
            "min": partial(_of_list, np.min),
            "size": _size,
            "bool_": _TruthType("bool_", (), {}),
        }
    }
    if interpolate := sys.modules.get("scipy.interpolate"):
        by_module[interpolate] = {"interp1d": partial(_interp1d, interpolate.interp1d)}
    found = {id(module): _Lent(module, **named) for module, named in by_module.items()}
    for module, named in by_module.items():
        found |= {id(getattr(module, name)): function for name, function in named.items()}
    return found


@contextmanager
def making_stand_ins(tape: Tape, namespaces: Iterable[dict[str, Any]]) -> Iterator[None]:
    """Meanwhile, the arrays that code in these modules makes for the scenarios are stand-ins."""
    with _LENDING:
        lent, _recording.tape = _replacements(), tape
        places = [
            (names, key, own)
            for names in namespaces
            for key, own in list(names.items())
            if id(own) in lent
        ]
        try:
            for names, key, own in places:
                names[key] = lent[id(own)]
            yield
        finally:
            del _recording.tape
            for names, key, own in places:
                names[key] = own
