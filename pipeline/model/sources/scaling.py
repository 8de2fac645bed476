"""Scaling relations: a rupture's median area A in km², from its magnitude and rake."""

import math
from collections.abc import Callable

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.pipeline.problems import InputError, suggestion

Line = tuple[float, float]  # log10 A = a + b M
Scaling = str | Line
_Relation = Callable[[Array, Array], Array]


def _line(a: float, b: float) -> _Relation:
    return lambda mag, rake: a + b * mag


def _by_style(strike_slip: Line, reverse: Line, normal: Line) -> _Relation:
    def relation(mag: Array, rake: Array) -> Array:
        level, up, down = (a + b * mag for a, b in (strike_slip, reverse, normal))
        dip_slip = np.where(rake > 0.0, up, down)
        return np.where((abs(rake) > 45.0) & (abs(rake) < 135.0), dip_slip, level)

    return relation


def _of_width(a: float, b: float, height_km: float, dip: float) -> _Relation:
    """From log10 of the length, on a fault of fixed width."""
    return _line(a + math.log10(height_km / math.sin(math.radians(dip))), b)


def _queen_charlotte(mag: Array, rake: Array) -> Array:
    """Square, until it is 20 km wide."""
    log_length = -2.57 + 0.62 * mag
    return log_length + np.minimum(log_length, math.log10(20.0))


# Under their names in OpenQuake. docs/job.md gives the sources.
RELATIONS: dict[str, _Relation] = {
    "WC1994": _by_style((-3.42, 0.9), (-3.99, 0.98), (-2.87, 0.82)),
    "PeerMSR": _line(-4.0, 1.0),
    "PointMSR": _line(-4.0, 0.0),
    "CEUS2011": _line(-4.366, 1.0),
    "StrasserInterface": _line(-3.476, 0.952),
    "StrasserIntraslab": _line(-3.225, 0.89),
    "Leonard2014_Interplate": _by_style((-3.99, 1.0), (-4.0, 1.0), (-4.0, 1.0)),
    "Leonard2014_SCR": _by_style((-4.18, 1.0), (-4.19, 1.0), (-4.19, 1.0)),
    "Leonard2010_SCR": _line(-4.19, 1.0),
    "Leonard2010_SCR_M0": _line(-4.22, 1.0),
    "Leonard2010_SCR_MX": _line(-4.0, 1.0),
    "GermanyMSR": _line(-2.44, 0.59),
    "BCHydroNVAMSR": _line(-7.883 / math.log(10.0), 2.095 / math.log(10.0)),
    "AllenHayesInterfaceLinear": _line(-3.63, 0.96),
    "AllenHayesInterfaceBilinear": lambda mag, rake: np.where(
        mag <= 8.63, -5.62 + 1.22 * mag, 2.23 + 0.31 * mag
    ),
    "AllenHayesIntraslab": _line(-3.89, 0.96),
    "ThingbaijamInterface": _line(-3.292, 0.949),
    "ThingbaijamStrikeSlip": _line(-3.486, 0.942),
    "ThingbaijamNormalFault": _line(-2.551, 0.808),
    "ThingbaijamReverseFault": _line(-4.362, 1.049),
    "WC1994_QCSS": _queen_charlotte,
    "GSCCascadia": _of_width(3.01, 0.001, 125.0, 90.0),
    "GSCEISO": _of_width(1.9, 0.001, 11.0, 18.0),
    "GSCEISB": _of_width(1.9, 0.001, 17.0, 18.0),
    "GSCEISI": _of_width(1.9, 0.001, 23.0, 18.0),
    "GSCOffshoreThrustsWIN": _of_width(-2.943, 0.677, 3.0, 15.0),
    "GSCOffshoreThrustsHGT": _of_width(-2.943, 0.677, 19.0, 25.0),
}
# Regressions of magnitude on area, M = a + b log10 A, and their standard deviations.
_MAGNITUDE_LINES = {
    "StrasserInterface": (4.441, 0.846, 0.286),
    "StrasserIntraslab": (4.054, 0.981, 0.193),
}
_WC1994_MAGNITUDE_LINES = (3.98, 1.02, 0.23), (4.33, 0.9, 0.25), (3.93, 1.02, 0.25)
# These hold both ways. OpenQuake gives magnitude these standard deviations.
_MAGNITUDE_SIGMAS = {name: 0.0 for name in RELATIONS if name.startswith("Leonard")} | {
    "AllenHayesInterfaceLinear": 0.266,
    "AllenHayesInterfaceBilinear": 0.266,
    "AllenHayesIntraslab": 0.19,
    "ThingbaijamInterface": 0.15,
    "ThingbaijamStrikeSlip": 0.184,
    "ThingbaijamNormalFault": 0.181,
    "ThingbaijamReverseFault": 0.121,
}


def check_scaling(scaling: Scaling) -> None:
    if isinstance(scaling, str):
        if scaling not in RELATIONS:
            raise InputError(
                f"the scaling relation {scaling} is not supported.{suggestion(scaling, RELATIONS)} "
                "Give its a and b, of log10 A = a + b M, as `scaling`; for NRML, under [scaling]."
            )
    elif not (0.0 <= scaling[1] <= 2.0 and -4.0 <= scaling[0] + 7.0 * scaling[1] <= 6.0):
        raise InputError(
            f"the scaling {list(scaling)} gives no rupture's area. Give [a, b] of "
            "log10 A = a + b M, with A in km²."
        )


def rupture_area_km2(scaling: Scaling, mag: Array, rake: Array) -> Array:
    return 10.0 ** (RELATIONS[scaling] if isinstance(scaling, str) else _line(*scaling))(mag, rake)


def magnitude_of_area(scaling: Scaling, area_km2: float, rake: float) -> tuple[float, float]:
    """The median magnitude of a rupture of that area, and its standard deviation."""
    strike_slip, reverse, normal = _WC1994_MAGNITUDE_LINES
    by_style = (reverse if rake > 0.0 else normal) if 45.0 < abs(rake) <= 135.0 else strike_slip
    if line := (_MAGNITUDE_LINES | {"WC1994": by_style}).get(str(scaling)):
        return line[0] + line[1] * math.log10(area_km2), line[2]
    if not isinstance(scaling, str) or scaling not in _MAGNITUDE_SIGMAS:
        raise InputError(f"the scaling relation {scaling} gives no magnitude from an area.")
    magnitudes = np.linspace(0.0, 12.0, 1201)
    log_areas = RELATIONS[scaling](magnitudes, np.array(rake))
    return float(np.interp(math.log10(area_km2), log_areas, magnitudes)), _MAGNITUDE_SIGMAS[scaling]
