"""What the branches of an NRML source tree do, where our own job files have no such parameter."""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from xml.etree.ElementTree import Element

from hazardcube.pipeline.files.xml import child, number, numbers, only_attributes, parse_xml
from hazardcube.pipeline.model.sources.area import Area
from hazardcube.pipeline.model.sources.changes import Change, LawChange, check_one_rate
from hazardcube.pipeline.model.sources.kinds import (
    AreaSource,
    FaultSource,
    KiteSource,
    RuptureSet,
    Source,
    SurfaceSource,
)
from hazardcube.pipeline.model.sources.mfd import GutenbergRichter, Mfd
from hazardcube.pipeline.model.sources.scaling import magnitude_of_area
from hazardcube.pipeline.model.sources.two_slopes import TwoSlopes
from hazardcube.pipeline.openquake.distributions import (
    MOMENT_CONSTANT,
    fault_area_km2,
    from_slip,
    read_incremental,
)
from hazardcube.pipeline.openquake.sources import fault_of, read_area
from hazardcube.pipeline.problems import InputError, suggestion

_FAULT = FaultSource | SurfaceSource


@dataclass(frozen=True)
class _SetRates(Change):
    mfd: Mfd

    def obstacle(self, source: Source) -> str | None:
        return "whose ruptures have their own rates" if isinstance(source, RuptureSet) else None

    def rerated(self, mfd: Mfd, source: Source) -> Mfd:
        check_one_rate(source)
        return self.mfd


class _OfFaultLaw(LawChange):
    def obstacle(self, source: Source) -> str | None:
        return super().obstacle(source) if isinstance(source, _FAULT) else "which is no fault"


@dataclass(frozen=True)
class _Slip(_OfFaultLaw):
    slip_mm: float
    rigidity_gpa: float
    constant: float

    def law(self, law: GutenbergRichter, source: Source) -> Mfd:
        return from_slip(law, source, self.slip_mm, self.rigidity_gpa, self.constant)


@dataclass(frozen=True)
class _MmaxOfArea(_OfFaultLaw):
    deviations: float

    def law(self, law: GutenbergRichter, source: Source) -> Mfd:
        if not (isinstance(source, _FAULT) and source.floating):
            raise InputError("a characteristic source has no scaling relation to give Mmax.")
        median, sigma = magnitude_of_area(source.scaling, fault_area_km2(source), source.rake)
        return replace(law, mmax=median + self.deviations * sigma)


@dataclass(frozen=True)
class _OfTwoSlopes(LawChange):
    values: dict[str, float]
    is_shift: bool
    keeps_moment: bool

    laws = (TwoSlopes,)
    lack = "which has no <alternativeCharacteristicMFD>"

    def law(self, law: TwoSlopes, source: Source) -> Mfd:
        values = {k: value + self.is_shift * getattr(law, k) for k, value in self.values.items()}
        new = replace(law, **values)
        return new.with_moment_of(law) if self.keeps_moment else new


@dataclass(frozen=True)
class _Outline(Change):
    """The engine takes the polygon alone, and leaves the source its depths."""

    area: Area

    reshapes = True

    def obstacle(self, source: Source) -> str | None:
        return None if isinstance(source, AreaSource) else "which is no area"

    def reshaped(self, source: Source) -> Source:
        assert isinstance(source, AreaSource)
        return replace(source, area=self.area)


@dataclass(frozen=True)
class _FaultGeometry(Change):
    parts: list[Element]
    kind: str  # simple, complex or characteristic

    reshapes = True

    def obstacle(self, source: Source) -> str | None:
        kind = None
        if isinstance(source, _FAULT) and not isinstance(source, KiteSource):
            kind = "simple" if isinstance(source, FaultSource) else "complex"
            kind = kind if source.floating else "characteristic"
        return None if kind == self.kind else f"which is no {self.kind} fault"

    def reshaped(self, source: Source) -> Source:
        geometry = ("lon", "lat", "dip", "top_km", "bottom_km", "trace_depth_km", "surface")
        names = (field.name for field in fields(source) if field.name not in geometry)
        common = {name: getattr(source, name) for name in names}
        return fault_of(self.parts, {k: v for k, v in common.items() if v != ()})


def _plain(model: Element, count: int) -> list[float]:
    if len(values := numbers(model.text, "<uncertaintyModel>")) != count or len(model):
        raise InputError(
            f"<uncertaintyModel> must hold {('one number', 'two numbers')[count - 1]}."
        )
    return values


def _slip(model: Element) -> Change:
    data = child(model, "faultActivityData")
    data.attrib = {name: value for name, value in data.attrib.items() if value}
    only_attributes(data, "slipRate", "rigidity", "constant_term")
    constant = number(data, "constant_term") if "constant_term" in data.attrib else MOMENT_CONSTANT
    if not math.isclose(constant, MOMENT_CONSTANT, abs_tol=1.0):
        raise InputError(f"constant_term {constant:g} is not near 9.1, as it is for N·m.")
    return _Slip(number(data, "slipRate"), number(data, "rigidity"), constant)


def _two_slopes(*names: str, shifts: bool, keeps_moment: bool) -> Callable[[Element], Change]:
    return lambda m: _OfTwoSlopes(dict(zip(names, _plain(m, len(names)))), shifts, keeps_moment)


def _geometry(kind: str) -> Callable[[Element], Change]:
    return lambda model: _FaultGeometry([child(model, f"{kind}FaultGeometry")], kind)


_READERS: dict[str, Callable[[Element], Change]] = {
    "incrementalMFDAbsolute": lambda m: _SetRates(read_incremental(child(m, "incrementalMFD"))),
    "truncatedGRFromSlipAbsolute": _slip,
    "recomputeMmax": lambda model: _MmaxOfArea(*_plain(model, 1)),
    "bACAbsolute": _two_slopes("upper_b", shifts=False, keeps_moment=False),
    "bACRelative": _two_slopes("upper_b", shifts=True, keeps_moment=True),
    "maxMagAndDeltaMagACRelative": _two_slopes(
        "mmax", "upper_width", shifts=True, keeps_moment=True
    ),
    "maxMagAndDeltaMagACRelativeNoMoBalance": _two_slopes(
        "mmax", "upper_width", shifts=True, keeps_moment=False
    ),
    "areaSourceGeometryAbsolute": lambda model: _Outline(read_area(child(model, "areaGeometry"))),
    "simpleFaultGeometryAbsolute": _geometry("simple"),
    "complexFaultGeometryAbsolute": _geometry("complex"),
    "characteristicFaultGeometryAbsolute": lambda model: _FaultGeometry(
        list(child(model, "surface")), "characteristic"
    ),
}
UNCERTAINTY_TYPES = frozenset(_READERS)


def read_change(kind: str, model: str) -> Change:
    """`model` is the text of a branch's <uncertaintyModel>, with its tags."""
    if kind not in _READERS:
        raise InputError(
            f"the uncertainty type {kind} is not supported.{suggestion(kind, _READERS)}"
        )
    return _READERS[kind](parse_xml(model, "the branch"))
