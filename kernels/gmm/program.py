"""Runs formulas and recorded models: lists of arithmetic steps, each a vectorised loop.

No code is generated from a formula, so it can do nothing but this arithmetic.
"""

import math
from typing import NamedTuple

import numpy as np

from hazardcube.kernels.compiling import Array, kernel
from hazardcube.kernels.gmm.model import LN_MEDIAN, SIGMA
from hazardcube.kernels.literals import variable
from hazardcube.kernels.vector_math import cos_degrees, exp, log

ADD, SUBTRACT, MULTIPLY, DIVIDE, LESS, LESS_EQUAL, MINIMUM, MAXIMUM = range(8)
CHOOSE, LOG, EXP, SQRT, COS, LOAD = range(8, 14)
FLOOR, ROUND, SPREAD, SHIFT, SCALE = range(14, 19)  # the last operand of the last three is a scalar
LARGEST = 100.0  # of an ln median or sigma that a joint program vouches for
_BLOCK, _JOINT_BLOCK = 128, 256


class Program(NamedTuple):
    """A step is (operation, target, a, b, c), where the last four are registers.

    The first registers hold the site's conditions, then the IM's `constants`. The a of LOAD is a
    field of the batch.
    """

    constants: Array  # [im, register]
    uniform: Array  # steps that are the same for every scenario
    spread: Array  # registers of those, which other steps or the outputs read
    varying: Array
    outputs: Array  # the registers of LN_MEDIAN, SIGMA, TAU and PHI
    registers: int


class JointProgram(NamedTuple):
    """For all IMs at once. The `uniform` steps work on scalars, which start with the site's."""

    scalars: Array
    uniform: Array
    varying: Array
    outputs: Array  # the registers of each IM's LN_MEDIAN, and then of each one's SIGMA
    registers: int


@kernel
def _run(steps: Array, r: Array, scalars: Array, batch: Array, start: int, count: int) -> None:
    for step in range(len(steps)):
        operation, to = steps[step, 0], steps[step, 1]
        a, b, c = steps[step, 2], steps[step, 3], steps[step, 4]
        if operation == ADD:
            for i in range(count):
                r[to, i] = r[a, i] + r[b, i]
        elif operation == SUBTRACT:
            for i in range(count):
                r[to, i] = r[a, i] - r[b, i]
        elif operation == MULTIPLY:
            for i in range(count):
                r[to, i] = r[a, i] * r[b, i]
        elif operation == DIVIDE:
            for i in range(count):
                r[to, i] = r[a, i] / r[b, i]
        elif operation == LESS:
            for i in range(count):
                r[to, i] = 1.0 if r[a, i] < r[b, i] else 0.0
        elif operation == LESS_EQUAL:
            for i in range(count):
                r[to, i] = 1.0 if r[a, i] <= r[b, i] else 0.0
        elif operation == MINIMUM:
            for i in range(count):
                r[to, i] = np.minimum(r[a, i], r[b, i])
        elif operation == MAXIMUM:
            for i in range(count):
                r[to, i] = np.maximum(r[a, i], r[b, i])
        elif operation == CHOOSE:
            for i in range(count):
                chosen, other = r[b, i], r[c, i]
                r[to, i] = chosen if r[a, i] != 0.0 else other
        elif operation == LOG:
            for i in range(count):
                r[to, i] = log(r[a, i])
        elif operation == EXP:
            for i in range(count):
                r[to, i] = exp(r[a, i])
        elif operation == SQRT:
            for i in range(count):
                r[to, i] = math.sqrt(r[a, i])
        elif operation == COS:
            for i in range(count):
                r[to, i] = cos_degrees(r[a, i])
        elif operation == FLOOR:
            for i in range(count):
                r[to, i] = np.floor(r[a, i])
        elif operation == ROUND:
            for i in range(count):
                r[to, i] = np.rint(r[a, i])
        elif operation == SPREAD:
            scalar = scalars[a, 0]
            for i in range(count):
                r[to, i] = scalar
        elif operation == SHIFT:
            scalar = scalars[b, 0]
            for i in range(count):
                r[to, i] = r[a, i] + scalar
        elif operation == SCALE:
            scalar = scalars[b, 0]
            for i in range(count):
                r[to, i] = r[a, i] * scalar
        else:
            for i in range(count):
                r[to, i] = batch[a, np.uint64(start + i)]


@kernel
def run_program(program: Program, batch: Array, count: int, conditions: Array, out: Array) -> float:
    """As the loop of a built-in model: fills `out[part, im, scenario]`, and returns a checksum."""
    r, checksum = np.empty((program.registers, _BLOCK)), 0.0
    for im in range(len(program.constants)):
        for register in range(len(conditions)):
            r[register, 0] = conditions[register]
        for register in range(program.constants.shape[1]):
            r[len(conditions) + register, 0] = program.constants[im, register]
        _run(program.uniform, r, r, batch, variable(0), variable(1))
        for register in program.spread:
            r[register, 1:count] = r[register, 0]
        median, sigma = program.outputs[LN_MEDIAN], program.outputs[SIGMA]
        for start in range(0, count, _BLOCK):
            length = min(_BLOCK, count - start)
            _run(program.varying, r, r, batch, start, length)
            for part in range(4):
                register = program.outputs[part]
                for i in range(length):
                    out[part, im, np.uint64(start + i)] = r[register, i]
            for i in range(length):
                is_sound = (r[sigma, i] > 0.0) & (abs(r[median, i]) + r[sigma, i] < 1e30)
                checksum += 0.0 if is_sound else math.nan
    return checksum


@kernel
def run_joint_program(
    program: JointProgram, batch: Array, count: int, site: Array, out: Array
) -> float:
    """Fills `out[LN_MEDIAN or SIGMA, im, scenario]`, and returns NaN unless all are sound."""
    scalars, r = np.empty((len(program.scalars), 1)), np.empty((program.registers, _JOINT_BLOCK))
    for place in range(len(scalars)):
        scalars[place, 0] = site[place] if place < len(site) else program.scalars[place]
    _run(program.uniform, scalars, scalars, batch, variable(0), variable(1))
    ims, unsound = len(program.outputs) // 2, 0
    for start in range(0, count, _JOINT_BLOCK):
        length = min(_JOINT_BLOCK, count - start)
        _run(program.varying, r, scalars, batch, start, length)
        for output, register in enumerate(program.outputs):
            part, im = divmod(output, ims)
            least = 0.0 if part == SIGMA else -LARGEST
            for i in range(length):
                value = np.float32(r[register, i])
                out[part, im, np.uint64(start + i)] = value
                unsound += not ((value > least) & (value < LARGEST))
    return math.nan if unsound else 0.0
