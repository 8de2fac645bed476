"""Checking what an export is asked for, before anything is written."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from hazardcube.pipeline.cube.reader import Cube
from hazardcube.pipeline.model.gmm.ims import im_name, units_of
from hazardcube.pipeline.model.return_periods import read_return_period
from hazardcube.pipeline.problems import InputError, listed, suggestion
from hazardcube.pipeline.products.exports.layers import CM_S2, Selection

_CHOOSING = {"--im", "--return-period", "--alpha"}
RISK_OPTIONS = ("--collapse-risk", "--collapse-at-design", "--beta", "--direction-factor")
# The options that each format takes, beside --units.
FORMATS = {
    "geotiff": {*_CHOOSING, "--crs"},
    "multiband": {*_CHOOSING, "--crs"},
    "geopackage": {*_CHOOSING, "--crs", "--level"},
    "table": _CHOOSING,
    "curves": {*_CHOOSING, "--places"},
    "fuzzy-plot": {"--im", "--return-period", "--places"},
    "netcdf": set(),
    "risk-targeted": {"--im", "--return-period", "--crs", *RISK_OPTIONS},
}
_OF_GRIDS = ("geotiff", "multiband", "geopackage")
_INGREDIENTS = ("--level", "--places", *RISK_OPTIONS)  # other formats may do without these
_UNITS = {"g": "g", "cm/s2": CM_S2, "cm/s^2": CM_S2, CM_S2: CM_S2, "gal": CM_S2}


def several(given: Any) -> list[Any]:
    """One value stands for a list of one, so that "475" is not read as 4, 7 and 5."""
    is_many = isinstance(given, Iterable) and not isinstance(given, str)
    return list(given) if is_many else [given]


def choose_formats(cube: Cube, names: Sequence[str], given: Mapping[str, bool]) -> list[str]:
    usual = "curves" if given["--places"] else "geotiff" if cube.spacing else "table"
    formats = list(dict.fromkeys(str(name).lower() for name in names)) or [usual]
    for name in formats:
        if name not in FORMATS:
            raise InputError(f"--format: there is no format '{name}'.{suggestion(name, FORMATS)}")
        if name in _OF_GRIDS and not cube.spacing:
            raise InputError(
                f"--format {name} needs a grid, and {cube.name} holds scattered sites. Use "
                "--format table, curves or netcdf."
            )
        if name == "risk-targeted" and given["--crs"] and not cube.spacing:
            raise InputError(f"--crs needs a grid, and {cube.name} holds scattered sites.")
        if name == "fuzzy-plot" and "alpha" not in cube:
            raise _not_fuzzy("--format fuzzy-plot", cube)
    for option in (option for option, is_given in given.items() if is_given):
        others = [name for name in formats if option not in FORMATS[name]]
        if others and (option not in _INGREDIENTS or others == formats):
            takers = [name for name in FORMATS if option in FORMATS[name]]
            raise InputError(
                f"{option} does not apply to --format {others[0]}. Leave it out, or use it with: "
                f"{listed(takers, 7)}."
            )
    return formats


def _not_fuzzy(option: str, cube: Cube) -> InputError:
    return InputError(
        f"{option} needs α-cuts, and {cube.name} is {cube.attrs['method']}. Run the job with "
        "--method fuzzy."
    )


def _number(option: str, value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        raise InputError(f"{option}: '{value}' is no number. Write one such as 0.5.") from None


def _stored_alpha(cube: Cube, value: Any) -> float:
    if "alpha" not in cube:
        raise _not_fuzzy("--alpha", cube)
    stored, wanted = cube.values("alpha").tolist(), _number("--alpha", value)
    for alpha in stored:
        if abs(alpha - wanted) < 1e-6:
            return alpha
    raise InputError(
        f"--alpha: {cube.name} has no cut at {wanted:g}. Choose from "
        f"{listed((f'{alpha:g}' for alpha in stored), 21)}, or add it to the job's fuzzy.alphas."
    )


def select(
    cube: Cube, ims: Sequence[str], periods: Sequence[Any], alphas: Sequence[Any], units: str
) -> Selection:
    standard = Selection.standard(cube)
    names = list(dict.fromkeys(map(im_name, ims))) or standard.ims
    for name in names:
        if name not in cube.ims:
            raise InputError(
                f"--im: {cube.name} has no {name}. Choose from {listed(cube.ims, 30)}."
            )
    acceleration = _UNITS.get(str(units).lower().replace(" ", ""))
    if acceleration is None:
        raise InputError(f"--units: '{units}' is not supported. Use g or cm/s2.")
    if acceleration != "g" and "g" not in map(units_of, names):
        raise InputError(
            f"--units is for accelerations, and {names[0]} is always in {units_of(names[0])}. "
            "Leave it out."
        )
    return replace(
        standard,
        ims=names,
        return_periods=[*dict.fromkeys(map(read_return_period, periods))] or cube.return_periods,
        alphas=sorted({_stored_alpha(cube, alpha) for alpha in alphas}) or standard.alphas,
        acceleration=acceleration,
    )


def read_levels(values: Sequence[Any], selection: Selection) -> list[float]:
    levels = sorted({_number("--level", value) for value in values})
    for level in levels:
        if not 0.0 < level < math.inf:
            raise InputError(f"--level: {level:g} is no ground motion. Give one above 0.")
    if levels and len({units_of(im) for im in selection.ims}) > 1:
        raise InputError("--level cannot serve IMs of different units. Choose with --im.")
    return levels
