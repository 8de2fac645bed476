"""Users' own models: a formula and a table of coefficients."""

import math
from collections.abc import Sequence

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.gmm import program as op
from hazardcube.kernels.gmm.model import LN_G_IN_CM_S2, Description
from hazardcube.kernels.gmm.program import Program, run_program
from hazardcube.kernels.scenario import CONDITION_NAMES
from hazardcube.pipeline.files.named import NamedFiles
from hazardcube.pipeline.files.table import Table
from hazardcube.pipeline.model.gmm.bound import FORMULA, BoundModel, Origin
from hazardcube.pipeline.model.gmm.coefficients import CoefficientTable
from hazardcube.pipeline.model.gmm.formula_parser import VARIABLES, Graph
from hazardcube.pipeline.model.gmm.formula_settings import FormulaModelSettings
from hazardcube.pipeline.model.gmm.ims import im_name, period_of
from hazardcube.pipeline.problems import InputError, Problems

# ln of what takes an acceleration to g, and a velocity to cm/s
_LN_UNITS = {
    "g": (0.0, 0.0),
    "cm/s2": (-LN_G_IN_CM_S2, 0.0),
    "m/s2": (math.log(100.0) - LN_G_IN_CM_S2, math.log(100.0)),
}
_UNITS = "<units>"  # a coefficient that no formula can name


def _periods(table: Table) -> list[float]:
    """From names such as SA(0.2), or from plain periods with 0 for PGA."""
    periods = []
    for row, text in enumerate(table.texts("im")):
        name = text if text[:1].isalpha() else f"SA({text.replace(',', '.')})"
        try:
            periods.append(0.0 if text and not text.strip("0.,") else period_of(im_name(name)))
        except InputError as error:
            raise InputError(f"{table.where(row)}: {error}") from None
        if periods[-1] in periods[:-1]:
            raise InputError(f"{table.where(row)}: {text} has a row already.")
    return periods


def _outputs(graph: Graph, settings: FormulaModelSettings, place: str) -> list[int]:
    """The nodes of ln median, sigma, tau and phi."""
    to_ln, nodes, problems = math.log(10.0) if settings.log == "log10" else 1.0, {}, Problems()
    for name, text in settings.define.items():
        with problems.noted(f"{place}.define.{name}"):
            if name in VARIABLES or name in graph.coefficients:
                raise InputError("this name is taken by a variable or a coefficient.")
            Graph(graph.coefficients, settings.define).parse(text)
    problems.raise_any()
    for key in ("median", "sigma", "tau", "phi"):
        with problems.noted(f"{place}.{key}"):
            text = getattr(settings, key)
            nodes[key] = graph.scaled(graph.parse(text), to_ln) if text else graph.number(math.nan)
    problems.raise_any()
    if not settings.sigma:
        squares = (graph.node(op.MULTIPLY, nodes[key], nodes[key]) for key in ("tau", "phi"))
        nodes["sigma"] = graph.node(op.SQRT, graph.node(op.ADD, *squares))
    nodes["median"] = graph.node(op.ADD, nodes["median"], graph.node("coefficient", _UNITS, False))
    return list(nodes.values())


def _assemble(
    graph: Graph, outputs: list[int], rows: list[dict[str, float]], pga: dict[str, float]
) -> Program:
    nodes = list(graph.nodes)
    register = {n: node[1] for n, node in enumerate(nodes) if node[0] == "condition"}
    constants = [n for n, node in enumerate(nodes) if node[0] in ("number", "coefficient")]
    operations = [n for n, node in enumerate(nodes) if isinstance(node[0], int)]
    register |= {n: place for place, n in enumerate(constants + operations, len(CONDITION_NAMES))}
    steps: dict[bool, list[list[int]]] = {False: [], True: []}
    varying: set[int] = set()
    read = set(outputs)
    for n in operations:
        operation, *operands = nodes[n]
        if operation == op.LOAD or varying.intersection(operands):
            varying.add(n)
        if operation != op.LOAD:
            read.update(operands if n in varying else ())
            operands = [register[operand] for operand in operands]
        steps[n in varying].append([operation, register[n], *operands, 0, 0][:5])

    def value(node: tuple, row: dict[str, float]) -> float:
        return node[1] if node[0] == "number" else (pga if node[2] else row)[node[1]]

    return Program(
        np.array([[value(nodes[n], row) for n in constants] for row in rows]),
        np.array(steps[False], np.uint32).reshape(-1, 5),
        np.array([register[n] for n in read - varying], np.uint32),
        np.array(steps[True], np.uint32).reshape(-1, 5),
        np.array([register[n] for n in outputs], np.uint32),
        len(CONDITION_NAMES) + len(constants) + len(operations),
    )


def coefficient_file(settings: FormulaModelSettings, files: NamedFiles) -> Table:
    return files.table(settings.coefficients, {"im": ("imt", "period")})


def bind_formula(
    name: str,
    settings: FormulaModelSettings,
    files: NamedFiles,
    ims: Sequence[str],
) -> BoundModel:
    table = coefficient_file(settings, files)
    columns = table.other_columns(["im"])
    for column in set(columns) & set(VARIABLES):
        raise InputError(f"{table.path}: the column '{column}' has a variable's name. Rename it.")
    graph = Graph(columns, settings.define)
    outputs = _outputs(graph, settings, f"models.{name}")
    used = [node for node in graph.nodes if node[0] == "coefficient"]
    values = {c: table.exactly(c).numbers(c) for _, c, _ in used if c in columns}
    coefficients = CoefficientTable(
        {t: {c: values[c][row] for c in values} for row, t in enumerate(_periods(table))}
    )

    def row_of(im: str) -> dict[str, float]:
        units = _LN_UNITS[settings.units][im == "PGV"]
        return coefficients.at(im, name) | {"period": period_of(im), _UNITS: units}

    pga = row_of("PGA") if any(at_pga for _, _, at_pga in used) else {}
    program = _assemble(graph, outputs, [row_of(im) for im in ims], pga)
    described = {"citation", "component", "magnitudes", "max_distance_km", "vs30"}
    about = Description(
        name=name, inputs=tuple(sorted(graph.inputs)), **settings.model_dump(include=described)
    )
    return BoundModel(about, tuple(ims), _Formula(program), Origin(FORMULA))


class _Formula:
    def __init__(self, program: Program) -> None:
        self.program = program

    def __call__(self, batch: Array, count: int, conditions: Array, out: Array) -> float:
        return run_program(self.program, batch, count, conditions[: len(CONDITION_NAMES)], out)
