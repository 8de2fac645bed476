"""An evaluator that replays a slow model's arithmetic, once it is shown to give the same values."""

import math
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.gmm import program as op
from hazardcube.kernels.gmm.model import LN_MEDIAN, NOT_GIVEN, PHI, SIGMA, TAU
from hazardcube.kernels.gmm.program import JointProgram, run_joint_program
from hazardcube.kernels.scenario import CONDITION_COUNT, CONDITION_NAMES, FIELD_NAMES, MAG
from hazardcube.pipeline.model.gmm.recording.arrays import StandIn
from hazardcube.pipeline.model.gmm.recording.lending import filled, making_stand_ins
from hazardcube.pipeline.model.gmm.recording.questions import check_other_answers
from hazardcube.pipeline.model.gmm.recording.tape import (
    EVERY,
    Tape,
    Unrecordable,
    or_refused,
    refuse,
    upholding_refusals,
)
from hazardcube.pipeline.model.gmm.slow import Direct
from hazardcube.pipeline.model.gmm.usage import Usage
from hazardcube.pipeline.model.site_parameters import SiteParameters
from hazardcube.pipeline.problems import InputError

_TOLERANCE = 1e-5  # in ln median and in sigma; they are kept in single precision
_MOST_DENIALS = 12
_STEP_SECONDS = 1.5e-10  # for one scenario
_LEAST_SHARE = 0.99  # of the trials for which the model has a value, that the record must serve


@dataclass(frozen=True)
class Recordable:
    """`fill(inputs, out, part)` sets `out[LN_MEDIAN or SIGMA, im]` for that slice of its IMs.

    TAU and PHI are room for it.
    """

    fill: Callable[[Mapping[str, Any], Any, slice], None]
    namespaces: Collection[dict[str, Any]]  # of the modules in which it makes arrays
    site_parameters: SiteParameters
    by_magnitude: bool = False  # whether it may count on a batch having one magnitude


@dataclass(frozen=True, eq=False)
class Recorded:
    """The model itself is called for scenarios that the record gives no value."""

    program: JointProgram
    site_parameters: SiteParameters
    direct: Direct

    @property
    def extra_seconds(self) -> float:
        return _STEP_SECONDS * len(self.program.varying) / (len(self.program.outputs) // 2)

    def replay(self, batch: Array, count: int, conditions: Array, out: Array) -> float:
        site = conditions[:CONDITION_COUNT]
        if parameters := self.site_parameters.tables:
            site = np.append(site, [self.site_parameters.at(key, conditions) for key in parameters])
        return run_joint_program(self.program, batch, count, site, out)

    def __call__(self, batch: Array, count: int, conditions: Array, out: Array) -> float:
        out[TAU] = out[PHI] = NOT_GIVEN
        if math.isfinite(checksum := self.replay(batch, count, conditions, out)):
            return checksum
        left = np.flatnonzero(~_is_sound(out[..., :count]))
        own = np.empty((*out.shape[:2], len(left)), np.float32)
        checksum = self.direct(batch[:, left], len(left), conditions, own)
        out[..., left] = own
        return checksum


def _is_sound(motions: Array) -> Array:
    median, sigma = motions[LN_MEDIAN], motions[SIGMA]
    return ((abs(median) < op.LARGEST) & (sigma > 0.0) & (sigma < op.LARGEST)).all(axis=0)


def _stand_ins(tape: Tape, inputs: Sequence[str], parameters: SiteParameters) -> dict[str, StandIn]:
    nodes = {name: tape.field(row) for row, name in enumerate(FIELD_NAMES)}
    nodes |= {name: tape.site_value(at) for at, name in enumerate(CONDITION_NAMES)}
    found = {k: StandIn(tape, np.array([node]), float) for k, node in nodes.items() if k in inputs}
    for at, (name, values) in enumerate(parameters.tables.items(), CONDITION_COUNT):
        found[name] = StandIn(tape, np.array([tape.site_value(at)]), values.dtype)
    return found


def _first_to_succeed(tape: Tape, run: Callable[[], list[int]]) -> list[int]:
    """The model is told that some scenario has whatever it asks about. If it then fails, as it
    will on hearing of one beyond its range, it is run again, and told that none has that."""
    while True:
        try:
            return run()
        except Unrecordable:
            granted = [truth for truth in tape.asked if truth not in tape.denied]
            if not granted or len(tape.denied) == _MOST_DENIALS:
                raise
            tape.denied.append(granted[-1])


def _outcome(run: Callable[[], list[int]]) -> list[int] | None:
    try:
        return run()
    except Unrecordable:
        return None


def record(model: Recordable, inputs: Sequence[str], ims: int) -> JointProgram:
    tape = Tape()

    def run(part: slice = slice(None)) -> list[int]:
        out: Any = filled(tape, (4, len(range(ims)[part]), tape.length(EVERY)), 0.0)
        tape.asked.clear()
        with upholding_refusals(), np.errstate(all="ignore"):
            or_refused(model.fill)(_stand_ins(tape, inputs, model.site_parameters), out, part)
        return out.nodes[: SIGMA + 1].ravel().tolist()

    with making_stand_ins(tape, model.namespaces):
        outputs = _first_to_succeed(tape, run)
        if model.by_magnitude and tape.has_asked_about(MAG):
            refuse("a question about the magnitude of the whole batch")
        unserved = tape.unserved(outputs)
        # IM by IM where that is the same arithmetic, as the cost is questions times IMs.
        for im in range(ims if tape.asked else 0):
            alone = partial(run, slice(im, im + 1))
            if _outcome(alone) != outputs[im::ims]:
                check_other_answers(tape, run, run())
                break
            check_other_answers(tape, alone, outputs[im::ims])
    for truth in unserved:
        outputs[0] = tape.do(op.CHOOSE, truth, tape.number(math.nan), outputs[0])
    return tape.program(outputs, CONDITION_COUNT + len(model.site_parameters.tables))


def _agrees(recorded: Recorded, usage: Usage, ims: int) -> bool:
    sites, found = usage.trial_sites(recorded.direct.inputs), []
    for batch, conditions in sites:
        found.append(np.empty((2, ims, batch.shape[1]), np.float32))
        recorded.replay(batch, batch.shape[1], conditions, found[-1])
    ours, theirs = np.concatenate(found, axis=2), recorded.direct.together(sites, ims)
    served = _is_sound(ours)
    return bool(
        served.sum() >= max(_LEAST_SHARE * _is_sound(theirs).sum(), 1)
        and (abs(ours[..., served] - theirs[..., served]) <= _TOLERANCE).all()
    )


def recorded(model: Recordable, direct: Direct, usage: Usage, ims: int) -> Recorded | None:
    """None if the model does more than arithmetic, or its record differs from it on the trials."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of scenarios that it is only told of
            found = Recorded(record(model, direct.inputs, ims), model.site_parameters, direct)
            return found if _agrees(found, usage, ims) else None
    except (Unrecordable, InputError):
        return None
