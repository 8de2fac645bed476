"""What one branch of the logic tree does to a source."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

from hazardcube.pipeline.model.sources.kinds import (
    DistributedSource,
    FaultSource,
    PointSources,
    Source,
)
from hazardcube.pipeline.model.sources.mfd import GutenbergRichter, Kept, Mfd
from hazardcube.pipeline.model.sources.tree_settings import BranchSetSettings
from hazardcube.pipeline.model.sources.two_slopes import TwoSlopes
from hazardcube.pipeline.problems import InputError

NO_LAW = "whose rates are no Gutenberg–Richter law"


class Change:
    """It changes the source's ruptures if it `reshapes`, and otherwise their rates."""

    reshapes: ClassVar[bool] = False

    def obstacle(self, source: Source) -> str | None:
        """Why it cannot act on the source, as a clause to follow the source's name."""
        return None

    def reshaped(self, source: Source) -> Source:
        return source

    def rerated(self, mfd: Mfd, source: Source) -> Mfd:
        """`source` has the shape that earlier branches gave it."""
        return mfd


class LawChange(Change):
    """A change to Gutenberg–Richter laws."""

    laws: ClassVar[tuple[type, ...]] = (GutenbergRichter,)
    lack: ClassVar[str] = NO_LAW

    def obstacle(self, source: Source) -> str | None:
        return None if all(isinstance(mfd, self.laws) for mfd in source.mfds) else self.lack

    def rerated(self, mfd: Mfd, source: Source) -> Mfd:
        if not isinstance(mfd, self.laws):
            raise InputError("an earlier branch has replaced the law that this one changes.")
        return self.law(mfd, source)

    def law(self, law: Any, source: Source) -> Mfd:
        raise NotImplementedError


def check_one_rate(source: Source) -> None:
    if isinstance(source, PointSources) and (source.scale != 1.0).any():
        raise InputError("one a-value cannot be set on a grid.")


@dataclass(frozen=True)
class SetLaw(LawChange):
    a: float
    b: float
    mmax: float | None = None

    def law(self, law: GutenbergRichter, source: Source) -> Mfd:
        check_one_rate(source)
        return replace(law, a=self.a, b=self.b, mmax=law.mmax if self.mmax is None else self.mmax)


@dataclass(frozen=True)
class VaryLaw(LawChange):
    name: str  # b or mmax
    value: float
    is_shift: bool
    keep: Kept | None

    laws = (GutenbergRichter, TwoSlopes)

    def law(self, law: GutenbergRichter | TwoSlopes, source: Source) -> Mfd:
        values = {"b": law.b, "mmax": law.mmax}
        values[self.name] = values[self.name] + self.value if self.is_shift else self.value
        return law.varied(values["b"], values["mmax"], self.keep)


@dataclass(frozen=True)
class SetAttribute(Change):
    """Of a fault, or of the ruptures of a point or area source."""

    name: str
    value: Any
    is_shift: bool

    reshapes = True

    def obstacle(self, source: Source) -> str | None:
        holder = source.style if isinstance(source, DistributedSource) else source
        if self.name in ("scaling", "aspect") and not getattr(source, "floating", True):
            return "whose ruptures break the whole fault"
        if self.name == "dip" and not isinstance(source, FaultSource):
            return "which is no simple fault"
        if self.name == "aspect" and isinstance(getattr(holder, "aspect", None), tuple):
            return "whose aspect ratio varies with magnitude"
        return None if hasattr(holder, self.name) else f"which has no {self.name}"

    def reshaped(self, source: Source) -> Source:
        holder: Any = source.style if isinstance(source, DistributedSource) else source
        value = getattr(holder, self.name) + self.value if self.is_shift else self.value
        changed: Any = replace(holder, **{self.name: value})
        return replace(source, style=changed) if isinstance(source, DistributedSource) else changed


def changes_of(settings: BranchSetSettings) -> list[Change]:
    """One for each branch."""
    values: list[Any] = settings.values
    name, is_shift = settings.parameter.removesuffix("_shift"), "_shift" in settings.parameter
    if name in ("ab", "ab_mmax"):
        return [SetLaw(*value) for value in values]
    if name in ("b", "mmax"):
        return [VaryLaw(name, value, is_shift, settings.keep) for value in values]
    return [SetAttribute(name, value, is_shift) for value in values]
