"""Intensity measures: their names, periods and units."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from hazardcube.pipeline.problems import InputError


class _Kind(NamedTuple):
    units: str
    per_g: float = 1.0  # its rough size where PGA is 1 g, which scales the default levels
    forms: tuple[bool, ...] = (False,)  # whether a number follows it in brackets


_KINDS = {
    "PGA": _Kind("g"),
    "PGV": _Kind("cm/s", 100.0),
    "SA": _Kind("g", forms=(True,)),
    "AvgSA": _Kind("g", forms=(False, True)),
    "PGD": _Kind("cm", 100.0),
    "IA": _Kind("m/s", 10.0),
    "CAV": _Kind("g s", 2.0),
    "EAS": _Kind("g s", 0.5, (True,)),  # at a frequency in Hz
    "RSD575": _Kind("s", 100.0),
    "RSD595": _Kind("s", 100.0),
}
_SPELLINGS = {kind.upper(): kind for kind in _KINDS}
_PEAK_PERIODS = {"PGA": 0.0, "PGV": -1.0}  # as `period` reaches the models


def im_name(text: str) -> str:
    """The usual spelling: 'sa(1)' is 'SA(1.0)'."""
    match = re.fullmatch(r"(\w+)(?:\((\d+\.?\d*|\.\d+)\))?", text.replace(" ", "").upper())
    if match and (kind := _SPELLINGS.get(match[1])) and bool(match[2]) in _KINDS[kind].forms:
        if not match[2]:
            return kind
        if float(match[2]) > 0.0:
            return f"{kind}({float(match[2])})"
    raise InputError(
        f"the IM '{text}' is not supported. Use PGA, PGV or SA(period in s); or, with a model that "
        "has it, AvgSA, AvgSA(period in s), PGD, IA, CAV, EAS(frequency in Hz), RSD575 or RSD595."
    )


def kind_of(im: str) -> str:
    return im.partition("(")[0]


def is_common(im: str) -> bool:
    """PGA, PGV and SA. The others come only from OpenQuake's models and Python functions."""
    return kind_of(im) in (*_PEAK_PERIODS, "SA")


def period_of(im: str) -> float:
    """In seconds; 0 for PGA and −1 for PGV."""
    if not is_common(im):
        raise InputError(f"{im} is not supported here. Use PGA, PGV or SA(period in s).")
    return _PEAK_PERIODS[im] if im in _PEAK_PERIODS else float(im[3:-1])


def spectral_period(im: str) -> float | None:
    """Its place in a response spectrum, if it has one."""
    return period_of(im) if kind_of(im) in ("PGA", "SA") else None


def units_of(im: str) -> str:
    return _KINDS[kind_of(im)].units


def size_per_g(im: str) -> float:
    return _KINDS[kind_of(im)].per_g


def other_units(ims: Iterable[str]) -> str:
    """As in '; cm/s for PGV; m/s for IA'."""
    kinds = dict.fromkeys(kind_of(im) for im in ims if units_of(im) != "g")
    return "".join(f"; {units_of(kind)} for {kind}" for kind in kinds)
