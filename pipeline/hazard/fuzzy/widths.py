"""Each source's fuzzy numbers: its own, or else from its fit, or else the job's."""

import math
from dataclasses import dataclass

from hazardcube.pipeline.hazard.fuzzy.settings import FuzzyNumber, FuzzySettings, symmetric
from hazardcube.pipeline.model.sources.kinds import Source
from hazardcube.pipeline.model.sources.mfd import GutenbergRichter, Mfd, Mixture
from hazardcube.pipeline.problems import InputError, listed, suggestion, warn

Intervals = tuple[tuple[float, float], ...]  # one for each α, rising
_LARGEST = {"magnitude": 2.0, "distance_km": 200.0}


@dataclass(frozen=True)
class SourceCuts:
    magnitude: Intervals
    distance_km: Intervals
    b_value: Intervals
    mmax: Intervals
    rate_fraction: Intervals


def is_crisp(cuts: Intervals) -> bool:
    return not any(low or high for low, high in cuts)


def laws_in(mfd: Mfd) -> list[GutenbergRichter]:
    if isinstance(mfd, Mixture):
        return [law for _, part in mfd.parts for law in laws_in(part)]
    return [mfd.snapped()] if isinstance(mfd, GutenbergRichter) else []


def _named_numbers(settings: FuzzySettings, source: Source) -> dict[str, tuple[str, FuzzyNumber]]:
    """For each parameter, the key that sets it and its number; β is scaled later."""
    numbers = {}
    own = f"fuzzy.sources.{source.id}", settings.sources.get(source.id)
    for prefix, widths in (("fuzzy", settings), own):
        if widths is None:
            continue
        for name in (*SourceCuts.__annotations__, "beta"):
            if (number := getattr(widths, name)) is not None:
                numbers["b_value" if name == "beta" else name] = f"{prefix}.{name}", number
        if widths.from_fit is not None:
            for name, error in zip(("b_value", "rate_fraction", "mmax"), source.errors):
                is_set_here = numbers.get(name, ("",))[0].startswith("fuzzy.sources")
                if error and not is_set_here:
                    numbers[name] = f"{prefix}.from_fit", symmetric(widths.from_fit * error)
    return numbers


def _refusal(name: str, low: float, high: float, source: Source) -> str | None:
    laws = [law for mfd in source.mfds for law in laws_in(mfd)]
    if max(-low, high) > _LARGEST.get(name, math.inf):
        return f"is wider than ±{_LARGEST[name]:g}; it is an offset from the crisp value"
    if name == "rate_fraction" and low < -1.0:
        return "makes the rate negative"
    if name == "b_value" and any(law.b + low <= 0.0 or law.b + high > 5.0 for law in laws):
        return "takes b outside 0 to 5"
    if name == "mmax" and any(law.mmax + low <= law.mmin for law in laws):
        return "makes Mmax no higher than Mmin"
    if name == "mmax" and any(law.mmax + high > 10.5 for law in laws):
        return "takes Mmax above 10.5; it is an offset from the crisp value"
    return None


def _check_cut(name: str, key: str, cut: tuple[float, float], source: Source, alpha: float) -> None:
    if cause := _refusal(name, *cut, source):
        raise InputError(
            f"{key}: for source '{source.id}', the cut at α = {alpha:g} {cause}. Narrow it."
        )


def cuts_of(settings: FuzzySettings, source: Source) -> SourceCuts:
    cuts = dict.fromkeys(SourceCuts.__annotations__, ((0.0, 0.0),) * len(settings.alphas))
    for name, (key, number) in _named_numbers(settings, source).items():
        scale = 1.0 / math.log(10.0) if key.endswith(".beta") else 1.0
        cuts[name] = tuple((scale * a, scale * b) for a, b in map(number.cut, settings.alphas))
        _check_cut(name, key, cuts[name][0], source, settings.alphas[0])
    return SourceCuts(**cuts)


def highest_mmax_offset(settings: FuzzySettings, source: Source) -> float:
    if not (named := _named_numbers(settings, source).get("mmax")):
        return 0.0
    highest = named[1].cut(settings.alphas[0])[1]
    _check_cut("mmax", named[0], (0.0, highest), source, settings.alphas[0])
    return highest


def check_widths(settings: FuzzySettings, sources: list[Source], ids: set[str]) -> None:
    """`ids` also has those of the sources that no cut brings above the minimum magnitude."""
    for name in settings.sources.keys() - ids:
        raise InputError(f"fuzzy.sources: there is no source '{name}'.{suggestion(name, ids)}")
    without_law, is_fuzzy = [], False
    for source in sources:
        cuts = cuts_of(settings, source)
        is_fuzzy |= not all(map(is_crisp, vars(cuts).values()))
        if not is_crisp(cuts.b_value + cuts.mmax) and not laws_in(source.mfds[0]):
            without_law.append(f"'{source.id}'")
    if without_law:
        warn(
            f"b and Mmax stay crisp for {listed(without_law)}: they have no Gutenberg–Richter law."
        )
    if settings.from_fit and not any(any(source.errors) for source in sources):
        raise InputError("fuzzy.from_fit: no source has a b_error, a rate_error or an mmax_error.")
    if not is_fuzzy:
        warn("Nothing is fuzzy, so every cut is the classical result. Give widths under [fuzzy].")
