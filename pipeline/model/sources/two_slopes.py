"""A magnitude distribution whose largest events follow a Gutenberg–Richter law of their own.

OpenQuake calls it the alternative characteristic distribution.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from hazardcube.pipeline.model.sources.mfd import Bins, GutenbergRichter, Kept, Law
from hazardcube.pipeline.problems import InputError


def _one_event(b: float, low: float, high: float) -> GutenbergRichter:
    """The continuous law that has one event a year."""
    return replace(GutenbergRichter.from_rate(1.0, b, low, high), snap=True)


@dataclass(frozen=True)
class TwoSlopes(Law):
    """The slope is `b` up to `upper_width` below `mmax`, and `upper_b` from there.

    The upper part releases `upper_share` of the moment, if the lower had no least magnitude.
    """

    annual_rate: float
    b: float
    upper_b: float
    mmin: float
    mmax: float
    upper_width: float
    upper_share: float
    bin_width: float

    def __post_init__(self) -> None:
        if not (self.annual_rate > 0.0 and 0.0 < self.upper_share < 1.0):
            raise InputError("the rate must be positive, and the share of moment between 0 and 1.")
        if not 0.0 < self.b < 1.5:
            raise InputError(f"the lower part's b, {self.b:g}, must be between 0 and 1.5.")
        if not self.mmin < self.corner < self.mmax:
            raise InputError(
                f"the upper part starts at M {self.corner:g}, which is not between Mmin "
                f"{self.mmin:g} and Mmax {self.mmax:g}."
            )
        self.bins()

    @classmethod
    def from_rates(cls, lower_rate: float, upper_rate: float, **shape: float) -> Self:
        """With so many events a year in each part."""
        even = cls(annual_rate=lower_rate + upper_rate, upper_share=0.5, **shape)
        lower, upper = np.multiply((lower_rate, upper_rate), even._moments_per_event())
        return replace(even, upper_share=float(upper / (lower + upper)))

    @property
    def corner(self) -> float:
        return self.mmax - self.upper_width

    def _unit_parts(self) -> tuple[GutenbergRichter, GutenbergRichter]:
        lower = _one_event(self.b, self.mmin, self.corner)
        return lower, _one_event(self.upper_b, self.corner, self.mmax)

    def _moments_per_event(self) -> tuple[float, float]:
        lower, upper = self._unit_parts()
        above_mmin = 1.0 - 10.0 ** ((self.b - 1.5) * (self.corner - self.mmin))
        return lower.moment_rate() / above_mmin, upper.moment_rate()

    def _parts(self) -> list[tuple[float, GutenbergRichter]]:
        counts = np.divide((1.0 - self.upper_share, self.upper_share), self._moments_per_event())
        return list(zip(self.annual_rate * counts / counts.sum(), self._unit_parts()))

    def moment_rate(self) -> float:
        return sum(rate * part.moment_rate() for rate, part in self._parts())

    def with_moment_of(self, other: "TwoSlopes") -> Self:
        factor = other.moment_rate() / self.moment_rate()
        return replace(self, annual_rate=self.annual_rate * factor)

    def varied(self, b: float, mmax: float, keep: Kept | None = None) -> Self:
        """With the same moment rate if that is to be kept, and otherwise the same rate."""
        new = replace(self, b=b, mmax=mmax)
        return new.with_moment_of(self) if keep == "moment" else new

    def bins(self) -> Bins:
        whole = GutenbergRichter(0.0, self.b, self.mmin, self.mmax, self.bin_width, snap=True)
        sides = np.minimum(whole.edges(), self.corner), np.maximum(whole.edges(), self.corner)
        rates = [
            -rate * np.diff(10.0 ** (part.a - part.b * edges))
            for (rate, part), edges in zip(self._parts(), sides)
        ]
        return whole.bins()[0], rates[0] + rates[1]
