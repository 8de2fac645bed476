"""Showing that a scenario's result does not rest on what the model is told of its batch.

`if mask.any():` is told yes, and `if mask.all():` no. In a real job the answer may always be the
other one, so the model is run with that too, and must do the same to scenarios that allow both.
"""

from collections.abc import Callable, Mapping, Sequence

from hazardcube.kernels.gmm import program as op
from hazardcube.pipeline.model.gmm.recording.arithmetic import ON_NUMBERS
from hazardcube.pipeline.model.gmm.recording.tape import Tape, refuse

_MOST_QUESTIONS = 64  # each costs a run


def _implied(t: Tape, truth: int, holds: bool) -> dict[int, int]:
    facts, (operation, *operands) = {truth: t.one if holds else t.zero}, t.nodes[truth]
    if operation == op.CHOOSE and operands[1:] == [t.zero, t.one]:
        facts |= _implied(t, operands[0], not holds)
    elif operation == op.CHOOSE and operands[1:] == [t.one, t.zero] and not holds:
        facts[operands[0]] = t.zero
    elif operation == (op.MULTIPLY if holds else op.MAXIMUM):
        for each in operands:
            facts |= _implied(t, each, holds)
    return facts


def _simplified(t: Tape, outputs: Sequence[int], facts: Mapping[int, int]) -> list[int]:
    new = dict(facts)
    for node in t.needed_for(outputs):
        operation, operands = t.nodes[node][0], t.operands(node)
        if node in new or not operands:
            continue
        own = [new.get(each, each) for each in operands]
        if operation == op.MULTIPLY and t.zero in own:
            new[node] = t.zero
        elif operation == op.SUBTRACT:
            new[node] = ON_NUMBERS["subtract"](t, *own)
        else:
            new[node] = t.do(operation, *own)
    return [new.get(node, node) for node in outputs]


def _same(t: Tape, both: list[int], truth: int, holds: bool, known: Mapping[int, int]) -> bool:
    """Whether the two halves of `both` are the same arithmetic wherever the truth is so."""
    facts = {**known, **_implied(t, truth, holds)}
    found = _simplified(t, both, facts)
    if found[: len(both) // 2] == found[len(both) // 2 :]:
        return True
    is_either = not holds and t.nodes[truth][0] == op.MULTIPLY
    return is_either and all(_same(t, both, each, False, facts) for each in t.operands(truth))


def check_other_answers(tape: Tape, run: Callable[[], list[int]], outputs: list[int]) -> None:
    """`run` gives the outputs' nodes. A count is also tried as that of the whole batch."""
    granted = [truth for truth in dict.fromkeys(tape.asked) if truth not in tape.denied]
    others = [(truth, False) for truth in granted]
    others += [(truth, True) for truth in granted if truth in tape.counted]
    if len(others) > _MOST_QUESTIONS:
        refuse("too many questions about the whole batch")
    for truth, holds in others:
        told = tape.universal if holds else tape.denied
        told.append(truth)
        found = run()
        told.pop()
        if found != outputs and not _same(tape, outputs + found, truth, holds, {}):
            refuse("a result that rests on the rest of the batch")
