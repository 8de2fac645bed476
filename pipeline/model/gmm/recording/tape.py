"""The arithmetic that a model does for one scenario, as a graph without repeats."""

import math
import operator
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial, reduce, wraps
from typing import Any, NoReturn

import numpy as np

from hazardcube.kernels.gmm import program as op
from hazardcube.kernels.gmm.program import JointProgram

NUMBER, SITE = -1, -2  # in place of an operation
EVERY = -1  # the selection of all scenarios
# What a model is told of the batch's length. Nothing else in a model is likely to be so long.
_LENGTH = 7919
_COMMUTING = (op.ADD, op.MULTIPLY, op.MINIMUM, op.MAXIMUM)
_MOST_NODES = 200_000
_APPROXIMATE = (op.LOG, op.EXP, op.COS)
_STEPPING = (op.LESS, op.LESS_EQUAL, op.FLOOR, op.ROUND)
# Those that are done at once on numbers, as the kernel would do them.
_FOLDED: dict[int, Callable[..., Any]] = {
    op.ADD: operator.add,
    op.SUBTRACT: operator.sub,
    op.MULTIPLY: operator.mul,
    op.LESS: operator.lt,
    op.LESS_EQUAL: operator.le,
    op.MINIMUM: np.minimum,
    op.MAXIMUM: np.maximum,
}
_last = threading.local()


class Unrecordable(BaseException):
    """The model does more than arithmetic. It is no `Exception`, so few models catch it."""


def refuse(what: str) -> NoReturn:
    _last.refusal = what
    raise Unrecordable(what)


@contextmanager
def upholding_refusals() -> Iterator[None]:
    """A bare `except:` in the model must not turn one into a branch of the record."""
    _last.refusal = None
    yield
    if _last.refusal is not None:
        refuse(_last.refusal)


def or_refused(function: Callable[..., Any]) -> Callable[..., Any]:
    """A stand-in's failure is none that a real array would have, so the model may not handle it."""

    @wraps(function)
    def guarded(*arguments: Any, **options: Any) -> Any:
        try:
            return function(*arguments, **options)
        except Exception as error:
            refuse(repr(error))

    return guarded


class Tape:
    """A node is a number, a value of the site, a field of the batch, or an operation on nodes.

    Truths are 1 and 0. A selection is the node of a truth, or EVERY.
    """

    def __init__(self) -> None:
        self.nodes: list[tuple] = []
        self._numbers: dict[tuple, int] = {}
        self._selections = [EVERY]
        self.asked: list[int] = []  # truths of which the model asked whether any scenario has them
        self.denied: list[int] = []  # those of which it is told that none has
        self.universal: list[int] = []  # those of which it is told that all have
        self.counted: set[int] = set()  # those of which it asked how many have
        self._emptied: int | None = None  # the last selection that was said to have no scenario
        # Nodes that may differ from NumPy's in their last digits, and the truths under which.
        self.rough: dict[int, int] = {}
        self.doubts: dict[int, set[int]] = {}  # truths under which a node is not to be trusted
        self.zero, self.one = self.number(0.0), self.number(1.0)

    def _node(self, *parts: float) -> int:
        if parts not in self._numbers:
            if len(self.nodes) >= _MOST_NODES:
                refuse("too many steps")
            self._numbers[parts] = len(self.nodes)
            self.nodes.append(parts)
        return self._numbers[parts]

    def number(self, value: float) -> int:
        return self._node(NUMBER, math.nan if math.isnan(value) else float(value))

    def site_value(self, position: int) -> int:
        return self._node(SITE, position)

    def field(self, row: int) -> int:
        return self._node(op.LOAD, row)

    def value_of(self, node: int) -> float | None:
        return self.nodes[node][1] if self.nodes[node][0] == NUMBER else None

    def do(self, operation: int, *operands: int) -> int:
        if operation in _COMMUTING:
            operands = tuple(sorted(operands))
        if (operation, operands[0]) in ((op.ADD, self.zero), (op.MULTIPLY, self.one)):
            return operands[1]
        if operation == op.CHOOSE and operands[1] == operands[2]:
            return operands[1]
        values = [self.value_of(each) for each in operands]
        if operation == op.CHOOSE and values[0] is not None:
            return operands[1] if values[0] else operands[2]
        if operation in _FOLDED and None not in values:
            return self.number(_FOLDED[operation](*values))
        node = self._node(operation, *operands)
        if operation in _APPROXIMATE:
            return self.roughly(node)
        passed_on = operands[1:] if operation == op.CHOOSE else operands
        inherited = [self.rough.get(each, self.zero) for each in passed_on]
        if operation not in _STEPPING and set(inherited) != {self.zero} and node not in self.rough:
            self.rough[node] = (
                self.do(op.CHOOSE, operands[0], *inherited)
                if operation == op.CHOOSE
                else self.either(inherited)
            )
        return node

    def roughly(self, node: int) -> int:
        if self.value_of(node) is None:
            self.rough[node] = self.one
        return node

    def either(self, truths: Iterable[int]) -> int:
        first, *others = sorted(set(truths) - {self.zero}) or [self.zero]
        return first if first == self.one else reduce(partial(self.do, op.MAXIMUM), others, first)

    def both(self, selection: int, truth: int) -> int:
        is_whole = selection == EVERY or truth == self.zero
        found = truth if is_whole else self.do(op.MULTIPLY, selection, truth)
        return selection if found in (self.one, *self.universal) else found

    def doubt(self, node: int, selection: int, truth: int) -> int:
        if truth != self.zero:
            where = truth if selection == EVERY else self.do(op.MULTIPLY, selection, truth)
            self.doubts.setdefault(node, set()).add(where)
        return node

    def unserved(self, outputs: Sequence[int]) -> list[int]:
        """The truths under which the outputs are not the model's."""
        needed = self.needed_for([*outputs, *self.denied])
        return sorted({*self.denied, *(t for node in needed for t in self.doubts.get(node, ()))})

    def length(self, selection: int) -> int:
        """Each has its own, by which an array that is made to its length is known."""
        self.counted.add(selection)
        if not self.has_any(selection):
            self._emptied = selection
            return 0
        if selection not in self._selections:
            self._selections.append(selection)
        return _LENGTH - self._selections.index(selection)

    def selection_of(self, length: int) -> int | None:
        if length == 0 and self._emptied in (self.zero, *self.denied):
            return self._emptied
        position = _LENGTH - length
        return self._selections[position] if 0 <= position < len(self._selections) else None

    def has_any(self, truth: int) -> bool:
        """After "no", the record serves only scenarios without that truth."""
        if truth in (EVERY, self.zero):
            return truth == EVERY
        self.asked.append(truth)
        return truth not in self.denied

    def operands(self, node: int) -> tuple[int, ...]:
        operation, *operands = self.nodes[node]
        return () if operation in (NUMBER, SITE, op.LOAD) else tuple(operands)

    def needed_for(self, outputs: Sequence[int]) -> list[int]:
        needed = set(outputs)
        for node in range(max(outputs, default=-1), -1, -1):
            needed.update(self.operands(node) if node in needed else ())
        return sorted(needed)

    def has_asked_about(self, row: int) -> bool:
        """Whether some question about the whole batch rests on this field."""
        return self.field(row) in self.needed_for(self.asked)

    def program(self, outputs: Sequence[int], site_values: int) -> JointProgram:
        """What is the same for all of a site's scenarios is a scalar, and is computed once."""
        scalars, scalar_of, uniform, varying = [0.0] * site_values, {}, [], []
        for node in self.needed_for(outputs):
            (operation, first, *_), operands = self.nodes[node], self.operands(node)
            if operation == op.LOAD or any(each not in scalar_of for each in operands):
                varying.append(node)
            elif operation == SITE:
                scalar_of[node] = first
            else:
                scalar_of[node] = len(scalars)
                scalars.append(first if operation == NUMBER else 0.0)
                if operands:
                    uniform.append([operation, *map(scalar_of.get, (node, *operands)), 0, 0][:5])
        registers = _Registers(self, scalar_of, varying, outputs)
        for node in varying:
            registers.compute(node)
        results = np.array([registers.holding(node) for node in outputs], np.uint32)
        steps = (np.array(each, np.uint32).reshape(-1, 5) for each in (uniform, registers.steps))
        return JointProgram(np.array(scalars), next(steps), next(steps), results, registers.count)


class _Registers:
    """Each is used again once nothing needs it, so that a block's stay in cache."""

    def __init__(
        self, tape: Tape, scalar_of: dict[int, int], varying: list[int], outputs: Sequence[int]
    ) -> None:
        self.tape, self.scalar_of, self.count = tape, scalar_of, 0
        self.steps: list[list[int]] = []
        self._held: dict[int, int] = {}
        self._free: list[int] = []
        self._last_reader = {each: node for node in varying for each in tape.operands(node)}
        self._last_reader |= dict.fromkeys(outputs, -1)

    def _step(self, operation: int, *arguments: int) -> int:
        if not self._free:
            self._free, self.count = [self.count], self.count + 1
        self.steps.append([operation, target := self._free.pop(), *arguments, 0, 0][:5])
        return target

    def holding(self, node: int) -> int:
        if node not in self._held:
            self._held[node] = self._step(op.SPREAD, self.scalar_of[node])
        return self._held[node]

    def compute(self, node: int) -> None:
        (operation, first, *_), operands = self.tape.nodes[node], self.tape.operands(node)
        scalars = [each for each in operands if each in self.scalar_of]
        if operation == op.LOAD:
            self._held[node] = self._step(op.LOAD, first)
        elif scalars and operation in (op.ADD, op.MULTIPLY):
            [other] = set(operands) - {scalars[0]}
            with_scalar = op.SHIFT if operation == op.ADD else op.SCALE
            self._held[node] = self._step(
                with_scalar, self._held[other], self.scalar_of[scalars[0]]
            )
        else:
            self._held[node] = self._step(operation, *map(self.holding, operands))
        # Only now: a loop whose target is one of its operands is not vectorised.
        for each in operands:
            if each in self._held and (each in scalars or self._last_reader[each] == node):
                self._free.append(self._held.pop(each))
