"""NRML's magnitude distributions."""

import math
from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from hazardcube.pipeline.files.xml import child, number, numbers, only_attributes
from hazardcube.pipeline.model.sources.kinds import FaultSource, Source, SurfaceSource, points_with
from hazardcube.pipeline.model.sources.mfd import GutenbergRichter, Incremental, Mfd, moment_nm
from hazardcube.pipeline.model.sources.two_slopes import TwoSlopes
from hazardcube.pipeline.openquake import youngs_coppersmith
from hazardcube.pipeline.problems import InputError

MFDS = {
    *("truncGutenbergRichterMFD", "incrementalMFD", "arbitraryMFD", "YoungsCoppersmithMFD"),
    *("taperedGutenbergRichterMFD", "alternativeCharacteristicMFD"),
}
MOMENT_CONSTANT = 9.1  # log10 M0 − 1.5 M, where the engine turns slip into rates
_TAPER_START, _UNTAPERED_CORNER = 4.0, 9.05  # magnitudes


def _values(element: Element, name: str) -> list[float]:
    return numbers(child(element, name).text, f"<{name}>")


def _evenly(first: float, width: float, rates: list[float]) -> Incremental:
    if width <= 0.0:
        raise InputError(f"the bin width {width:g} must be positive.")
    return Incremental(tuple(first + width * np.arange(len(rates))), tuple(rates))


def read_incremental(mfd: Element) -> Incremental:
    return _evenly(number(mfd, "minMag"), number(mfd, "binWidth"), _values(mfd, "occurRates"))


def fault_area_km2(source: Source) -> float:
    """As the engine takes it: a simple fault with floating ruptures is cut to whole km."""
    if isinstance(source, SurfaceSource):
        return source.surface.area_km2
    if not isinstance(source, FaultSource):
        raise InputError("only a fault has an area to slip on.")
    sides = np.array([source.length_km, source.width_km])
    # A segment that is oblique to the fault's line sweeps a parallelogram down the dip.
    _, across, lengths, _ = np.diff(source.trace, axis=0).T
    skew = across / lengths * math.cos(math.radians(source.dip))
    fullness = np.average(np.sqrt(1.0 - skew**2), weights=lengths)
    return float(fullness * (np.maximum(sides.round(), 1.0) if source.floating else sides).prod())


def from_slip(
    law: GutenbergRichter, source: Source, slip_mm: float, rigidity_gpa: float, constant: float
) -> GutenbergRichter:
    """The continuous law that releases the fault's moment with all its events above M 0."""
    if not (slip_mm > 0.0 and rigidity_gpa > 0.0 and law.b < 1.5):
        raise InputError("slipRate and rigidity must be positive, and bValue below 1.5.")
    moment_rate = 1e12 * slip_mm * rigidity_gpa * fault_area_km2(source)
    tail = 10.0 ** (-law.b * law.mmax)
    per_event = law.b / (1.5 - law.b) * 10.0 ** (1.5 * law.mmax + constant) * tail / (1.0 - tail)
    return replace(law, a=math.log10(moment_rate / per_event))


def with_slip(source: Source, element: Element) -> Source:
    """The source with the rates that its slip gives, if its `element` states a slip."""
    mfd = element.find("truncGutenbergRichterMFD")
    if mfd is None or "slipRate" not in mfd.attrib:
        return source
    (law,), slip = source.mfds, (number(mfd, "slipRate"), number(mfd, "rigidity"))
    assert isinstance(law, GutenbergRichter)
    return replace(source, mfds=(from_slip(law, source, *slip, MOMENT_CONSTANT),))


def _gutenberg_richter(mfd: Element, bin_width: float, *others: str) -> GutenbergRichter:
    only_attributes(mfd, "aValue", "bValue", "minMag", "maxMag", *others)
    a = 0.0 if "slipRate" in mfd.attrib else number(mfd, "aValue")
    b, mmin, mmax = (number(mfd, name) for name in ("bValue", "minMag", "maxMag"))
    return GutenbergRichter(a, b, mmin, mmax, bin_width, snap=True)


def _tapered(law: GutenbergRichter, corner: float) -> Incremental:
    """Each bin is scaled by the tapered Pareto law's share of it, over that with a far corner."""
    if not law.mmin < corner <= 12.0:
        raise InputError(f"cornerMag {corner:g} must be above minMag, and at most 12.")
    moments, start = moment_nm(law.edges()), moment_nm(_TAPER_START)
    tapered, untapered = (
        np.diff(moments ** (-law.b / 1.5) * np.exp((start - moments) / moment_nm(magnitude)))
        for magnitude in (corner, _UNTAPERED_CORNER)
    )
    magnitudes, rates = law.bins()
    return Incremental(tuple(magnitudes), tuple(rates * abs(tapered / untapered)))


def _two_slopes(mfd: Element, bin_width: float) -> TwoSlopes:
    names = {"b": "bGR", "upper_b": "bAC", "upper_width": "deltaMagAC"}
    names |= {"mmin": "minMag", "mmax": "maxMag"}
    shape = {ours: number(mfd, theirs) for ours, theirs in names.items()} | {"bin_width": bin_width}
    if "refMagGR" not in mfd.attrib:
        only_attributes(mfd, *names.values(), "totalRate", "gamma")
        rate, share = number(mfd, "totalRate"), number(mfd, "gamma")
        return TwoSlopes(annual_rate=rate, upper_share=share, **shape)
    only_attributes(mfd, *names.values(), "refMagGR", "rateRefGR", "refMagAC", "rateRefAC")
    corner, rates = shape["mmax"] - shape["upper_width"], []
    for part, low, high in (("GR", shape["mmin"], corner), ("AC", corner, shape["mmax"])):
        # The rate given is that of the part's events above a reference magnitude.
        b, magnitude, rate = (number(mfd, name + part) for name in ("b", "refMag", "rateRef"))
        if rate <= 0.0 or magnitude >= high:
            raise InputError(f"rateRef{part} must be positive, and refMag{part} below {high:g}.")
        above = GutenbergRichter.from_rate(rate, b, magnitude, high)
        rates.append(replace(above, mmin=low).annual_rate())
    return TwoSlopes.from_rates(*rates, **shape)


def read_mfd(source: Element, bin_width: float) -> Mfd:
    """A law that rests on a slip rate has yet to be scaled: see `with_slip`."""
    found = [element for element in source if element.tag in MFDS]
    if len(found) != 1:
        raise InputError("it needs exactly one magnitude distribution.")
    mfd = found[0]
    if mfd.tag == "truncGutenbergRichterMFD":
        return _gutenberg_richter(mfd, bin_width, "slipRate", "rigidity")
    if mfd.tag == "taperedGutenbergRichterMFD":
        return _tapered(_gutenberg_richter(mfd, bin_width, "cornerMag"), number(mfd, "cornerMag"))
    if mfd.tag == "alternativeCharacteristicMFD":
        return _two_slopes(mfd, bin_width)
    if mfd.tag == "arbitraryMFD":
        return Incremental(tuple(_values(mfd, "magnitudes")), tuple(_values(mfd, "occurRates")))
    if mfd.tag == "incrementalMFD":
        return read_incremental(mfd)
    mmin, width = number(mfd, "minMag"), number(mfd, "binWidth")
    by_moment = "totalMomentRate" in mfd.attrib
    size = number(mfd, "totalMomentRate" if by_moment else "characteristicRate")
    if size <= 0.0:
        raise InputError("the rate of <YoungsCoppersmithMFD> must be positive.")
    b, mchar = number(mfd, "bValue"), number(mfd, "characteristicMag")
    rate = youngs_coppersmith.characteristic_rate(b, mchar, size) if by_moment else size
    return youngs_coppersmith.binned(b, mmin, mchar, rate, width)


def read_multi_mfd(mfd: Element, count: int, bin_width: float) -> dict[str, Any]:
    def each(name: str) -> list[float]:
        values = _values(mfd, name)
        if len(values) not in (1, count):
            raise InputError(f"<{name}> has {len(values)} values for {count} points.")
        return values * count if len(values) == 1 else values

    def ragged(name: str) -> list[list[float]]:
        values, ends = _values(mfd, name), np.cumsum(each("lengths")).astype(int)
        if len(values) != ends[-1]:
            raise InputError(f"<{name}> has {len(values)} values, but <lengths> sum to {ends[-1]}.")
        return [values[start:end] for start, end in zip([0, *ends], ends)]

    kind, scale = mfd.get("kind"), np.ones(count)
    widths = [bin_width] * count if mfd.find("bin_width") is None else each("bin_width")
    mfds: list[Mfd]
    if kind == "truncGutenbergRichterMFD":
        keys = list(zip(each("b_val"), each("min_mag"), each("max_mag"), widths))
        laws = {key: GutenbergRichter(0.0, *key, snap=True) for key in set(keys)}
        mfds, scale = [laws[key] for key in keys], 10.0 ** np.array(each("a_val"))
    elif kind == "incrementalMFD":
        mfds = list(map(_evenly, each("min_mag"), widths, ragged("occurRates")))
    elif kind == "arbitraryMFD":
        pairs = zip(ragged("magnitudes"), ragged("occurRates"))
        mfds = [Incremental(tuple(magnitudes), tuple(rates)) for magnitudes, rates in pairs]
    else:
        raise InputError(f"a multiMFD of kind {kind} is not supported.")
    return points_with(mfds, scale)
