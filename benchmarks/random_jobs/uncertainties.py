"""The uncertainty types of a source tree. To add one, give it a line in `UNCERTAINTIES`."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from . import geometry
from .dice import Dice
from .distributions import incremental
from .draft import Draft, Source, tag

Value = Callable[[Dice, Draft, Source, int], Any]  # of the branch with this index


@dataclass(frozen=True)
class Uncertainty:
    kinds: str  # the types of source that it fits, without "Source"; empty for all
    mfd: str  # likewise
    value: Value

    def fits(self, source: Source) -> bool:
        is_of_kind = not self.kinds or source.kind.removesuffix("Source") in self.kinds.split()
        return is_of_kind and self.mfd in ("", source.mfd)


def _among(*values: Any) -> Value:
    return lambda dice, job, source, index: values[index]


def _other_mmax(dice: Dice, job: Draft, source: Source, index: int) -> float:
    [mmax, *_] = re.findall(r'(?:maxMag="|<max_mag>)([\d.]+)', source.xml)
    return round(float(mmax) + (0.2, 0.35, 0.1)[index], 2)


def _other_law(dice: Dice, job: Draft, source: Source, index: int) -> str:
    return f"{3.5 + index / 4} {1 + index / 20} {_other_mmax(dice, job, source, index)}"


def _other_slip(dice: Dice, job: Draft, source: Source, index: int) -> str:
    return tag("faultActivityData", slipRate=2 + 3 * index, rigidity=32)


def _other_rates(dice: Dice, job: Draft, source: Source, index: int) -> str:
    return incremental(dice / index, 5.8)


def _other_area(dice: Dice, job: Draft, source: Source, index: int) -> str:
    return tag("areaGeometry", geometry.polygon(dice / index, job), geometry.layer(0, 90))


def _other_surface(draw: Callable[[Dice, Draft], str], around: str = "") -> Value:
    def value(dice: Dice, job: Draft, source: Source, index: int) -> str:
        surface = draw(dice / index, job).replace("Geometry>", f"Geometry {geometry.SPACING}>", 1)
        return tag(around, surface) if around else surface

    return value


_LAW, _TWO_SLOPES = "truncGutenbergRichterMFD", "alternativeCharacteristicMFD"
_FLOATING = "simpleFault complexFault"
_SINGLE = f"point area characteristicFault kiteFault {_FLOATING}"
_SHIFTS = _among("0.1 0.1", "0.2 -0.1", "0.0 0.0")
UNCERTAINTIES = {
    "bGRRelative": Uncertainty("", _LAW, _among(0.1, -0.15, 0.0)),
    "bGRAbsolute": Uncertainty("", _LAW, _among(0.9, 1.05, 1.2)),
    "abGRAbsolute": Uncertainty(_SINGLE, _LAW, _among("3.5 1.0", "2.9 0.85", "4.1 1.1")),
    "abMaxMagAbsolute": Uncertainty(_SINGLE, _LAW, _other_law),
    "maxMagGRRelative": Uncertainty("", _LAW, _among(0.2, -0.1, 0.13)),
    "maxMagGRRelativeNoMoBalance": Uncertainty("", _LAW, _among(0.25, 0.0, -0.1)),
    "maxMagGRAbsolute": Uncertainty("", _LAW, _other_mmax),
    "bACAbsolute": Uncertainty("", _TWO_SLOPES, _among(0.3, 0.5, 0.8)),
    "bACRelative": Uncertainty("", _TWO_SLOPES, _among(0.1, -0.1, 0.0)),
    "maxMagAndDeltaMagACRelative": Uncertainty("", _TWO_SLOPES, _SHIFTS),
    "maxMagAndDeltaMagACRelativeNoMoBalance": Uncertainty("", _TWO_SLOPES, _SHIFTS),
    "incrementalMFDAbsolute": Uncertainty(_SINGLE, "incrementalMFD", _other_rates),
    "truncatedGRFromSlipAbsolute": Uncertainty("simpleFault", _LAW, _other_slip),
    "recomputeMmax": Uncertainty("simpleFault", _LAW, _among(1, 2, 1.5)),
    "setMSRAbsolute": Uncertainty(_FLOATING, "", _among("WC1994", "PeerMSR", "CEUS2011")),
    "setAspectRatioAbsolute": Uncertainty(f"point area {_FLOATING}", "", _among(1.0, 2.5, 1.7)),
    "setAspectRatioRelative": Uncertainty(f"point area {_FLOATING}", "", _among(0.5, -0.2, 0.0)),
    "setLowerSeismDepthAbsolute": Uncertainty("simpleFault", "", _among(11.0, 13.0, 9.0)),
    "setLowerSeismDepthRelative": Uncertainty("simpleFault", "", _among(1.5, -1.0, 0.0)),
    "setUpperSeismDepthAbsolute": Uncertainty("simpleFault", "", _among(0.5, 1.5, 1.0)),
    "simpleFaultDipAbsolute": Uncertainty("simpleFault", "", _among(60.0, 80.0, 45.0)),
    "simpleFaultDipRelative": Uncertainty("simpleFault", "", _among(-5.0, 0.0, -10.0)),
    "areaSourceGeometryAbsolute": Uncertainty("area", "", _other_area),
    "simpleFaultGeometryAbsolute": Uncertainty(
        "simpleFault", "", _other_surface(geometry.simple_surface)
    ),
    "complexFaultGeometryAbsolute": Uncertainty(
        "complexFault", "", _other_surface(geometry.complex_surface)
    ),
    "characteristicFaultGeometryAbsolute": Uncertainty(
        "characteristicFault", "", _other_surface(geometry.simple_surface, "surface")
    ),
}
