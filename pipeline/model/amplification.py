"""Amplification functions: lognormal ratios of the motion on soil to that on rock."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.pipeline.files.named import NamedFiles
from hazardcube.pipeline.files.reading import read_text
from hazardcube.pipeline.files.section import Section
from hazardcube.pipeline.files.table import Table
from hazardcube.pipeline.model.gmm.ims import im_name
from hazardcube.pipeline.problems import InputError

_RATIOS, _MOST_SIGMA = (0.01, 100.0), 1.5


class AmplificationSettings(Section):
    file: str
    vs30_tolerance: float = 0.0


class Function(NamedTuple):
    """Linear between its levels of motion on rock, and constant beyond them."""

    levels: Array
    medians: Array  # [im, level]
    sigmas: Array  # [im, level], in ln units


@dataclass(frozen=True, eq=False)
class Amplification:
    functions: dict[str, Function]  # by `ampcode`
    rock_vs30: float


def _by_im(table: Table) -> dict[tuple[bool, str], str]:
    """The titles of the columns of ratios and, under True, of their sigmas."""
    columns = {}
    for title in table.other_columns(["ampcode", "level"]):
        if title in ("from_mag", "from_rrup"):
            raise InputError(f"{table.path}: amplification by {title} is not supported.")
        try:
            name = re.sub(r"(?i)^sigma[_ ]", "", title)
            key = name != title, im_name(name)
        except InputError as error:
            raise InputError(f"{table.path}: a column's title: {error}") from None
        if key in columns:
            raise InputError(f"{table.path}: {title} has a column already. Keep one.")
        columns[key] = title
    return columns


def read_amplification(files: NamedFiles, file: str, ims: list[str]) -> Amplification:
    table = files.table(file, {"ampcode": (), "level": ()})
    reference = re.search(r"(?i)vs30_ref\s*=\s*(\d+\.?\d*)", read_text(table.path))
    if not reference or not len(table):
        raise InputError(f"{table.path}: it needs a first line such as `#vs30_ref=760`, and rows.")
    columns, codes = _by_im(table), np.array(table.texts("ampcode"))
    medians: Array = np.zeros((len(ims), len(table)))
    sigmas: Array = np.zeros_like(medians)
    for row, im in enumerate(ims):
        if (False, im) not in columns:
            raise InputError(f"{table.path}: it has no column for {im}. Add one, or drop the IM.")
        for is_sigma, values in (False, medians), (True, sigmas):
            if title := columns.get((is_sigma, im)):
                values[row] = table.exactly(title).numbers(title)
    table.require(
        np.all((medians >= _RATIOS[0]) & (medians <= _RATIOS[1]), axis=0),
        "a ratio must be {:g} to {:g}.".format(*_RATIOS),
    )
    in_range = (sigmas >= 0.0) & (sigmas <= _MOST_SIGMA)
    table.require(np.all(in_range, axis=0), f"a sigma must be 0 to {_MOST_SIGMA:g}.")
    levels, functions = table.numbers("level") if table.has("level") else np.ones(len(table)), {}
    for code in dict.fromkeys(codes.tolist()):
        own = np.flatnonzero(codes == code)
        own = own[np.argsort(levels[own])]
        if not np.diff(levels[own]).all():
            raise InputError(f"{table.path}: '{code}' has two rows for one level. Keep one.")
        functions[code] = Function(levels[own], medians[:, own], sigmas[:, own])
    return Amplification(functions, float(reference[1]))
