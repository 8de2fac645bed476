"""Magnitude–frequency distributions. Each gives its bins: magnitudes, and annual rates."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.pipeline.files import limits
from hazardcube.pipeline.model import ceilings
from hazardcube.pipeline.problems import InputError

Bins = tuple[Array, Array]
Kept = Literal["rate", "moment", "a", "pivot"]
MAGNITUDE_DECIMALS = 6  # magnitudes that agree to this are one bin
_CHARACTERISTIC_WIDTH = 0.5


def moment_nm(magnitude: Array | float) -> Array:
    """Hanks and Kanamori (1979)."""
    return np.power(10.0, 1.5 * np.asarray(magnitude) + 9.05)


def _check_range(low: float, high: float) -> None:
    if not 0.0 <= low <= high <= 10.5:
        raise InputError(f"magnitudes from {low:g} to {high:g} are not between 0 and 10.5.")


@dataclass(frozen=True)
class Incremental:
    magnitudes: tuple[float, ...]
    rates: tuple[float, ...]

    def __post_init__(self) -> None:
        if len(self.magnitudes) != len(self.rates) or not self.rates:
            raise InputError("there must be one rate for each magnitude.")
        if min(self.rates) < 0.0:
            raise InputError("a rate is negative.")
        _check_range(min(self.magnitudes), max(self.magnitudes))
        limits.enforce(len(self.rates), ceilings.MAGNITUDE_BINS, "magnitudes", "Use wider bins.")

    def bins(self) -> Bins:
        return np.round(self.magnitudes, MAGNITUDE_DECIMALS), np.array(self.rates)


@dataclass(frozen=True)
class GutenbergRichter:
    """A bin from m1 to m2 has the rate 10^(a − b·m1) − 10^(a − b·m2), at its centre.

    Bins start at `mmin`. If `mmax` falls inside the last one, that bin ends there. With `snap`,
    both ends are first rounded to a multiple of the width, as OpenQuake does.
    """

    a: float
    b: float
    mmin: float
    mmax: float
    bin_width: float = 0.1
    snap: bool = False
    keep: Kept = "rate"  # what holds by default when b or Mmax is varied
    shares: tuple[float, ...] | None = None  # of each bin, from the first; later bins have none
    pivot: float = 0.0  # with keep = "pivot", the magnitude about which the line turns

    def __post_init__(self) -> None:
        if not (0.0 < self.b <= 5.0 and self.bin_width > 0.0 and abs(self.a) < 40.0):
            raise InputError(
                f"a = {self.a:g}, b = {self.b:g} and bins of {self.bin_width:g} are no "
                "Gutenberg–Richter law: b and the bin width must be positive."
            )
        if self.mmax <= self.mmin:
            raise InputError(f"Mmax {self.mmax:g} is not above Mmin {self.mmin:g}.")
        _check_range(self.mmin, self.mmax)
        count = (self.mmax - self.mmin) / self.bin_width
        limits.enforce(count, ceilings.MAGNITUDE_BINS, "magnitude bins", "Use wider bins.")

    @classmethod
    def from_rate(
        cls, annual_rate: float, b: float, mmin: float, mmax: float, bin_width: float = 0.1
    ) -> "GutenbergRichter":
        """With `annual_rate` events between `mmin` and `mmax`."""
        unit = cls(0.0, b, mmin, mmax, bin_width)
        return replace(unit, a=math.log10(annual_rate / unit.annual_rate()))

    def annual_rate(self) -> float:
        return 10.0 ** (self.a - self.b * self.mmin) - 10.0 ** (self.a - self.b * self.mmax)

    def moment_rate(self) -> float:
        """N·m a year: what its bins release, or with `snap` the continuous law, as in OpenQuake."""
        if not self.snap:
            magnitudes, rates = replace(self, shares=None).bins()
            return float(rates @ moment_nm(magnitudes))
        slope, span = (1.5 - self.b) * math.log(10.0), self.mmax - self.mmin
        growth = math.expm1(slope * span) / slope if slope else span
        density = self.b * math.log(10.0) * 10.0 ** (self.a - self.b * self.mmin)
        return density * float(moment_nm(self.mmin)) * growth

    def varied(self, b: float, mmax: float, keep: Kept | None = None) -> "GutenbergRichter":
        """With another b and Mmax, and the same total rate, moment rate, a-value or pivot."""
        new, keep = replace(self, b=b, mmax=mmax), keep or self.keep
        if keep == "a":
            return new
        if keep == "pivot":
            return replace(new, a=self.a + (b - self.b) * self.pivot)
        total = GutenbergRichter.annual_rate if keep == "rate" else GutenbergRichter.moment_rate
        return replace(new, a=self.a + math.log10(total(self) / total(new)))

    def snapped(self) -> "GutenbergRichter":
        """The same bins, from ends that need no rounding."""
        if not self.snap:
            return self
        # Halves go up, where Python's round would take them to the even side.
        steps = (math.floor(m / self.bin_width + 0.5) for m in (self.mmin, self.mmax))
        low, high = (step * self.bin_width for step in steps)
        if low == high:
            low, high = low - self.bin_width / 2.0, high + self.bin_width / 2.0
        return replace(self, mmin=low, mmax=high, snap=False)

    def edges(self) -> Array:
        law = self.snapped()
        count = max(math.ceil((law.mmax - law.mmin) / law.bin_width - 1e-6), 1)
        return np.minimum(law.mmin + law.bin_width * np.arange(count + 1), law.mmax)

    def bins(self) -> Bins:
        edges = self.edges()
        rates = -np.diff(10.0 ** (self.a - self.b * edges))
        if self.shares is not None:
            rates *= np.append(self.shares, np.zeros(len(rates)))[: len(rates)]
        return np.round((edges[:-1] + edges[1:]) / 2.0, MAGNITUDE_DECIMALS), rates


@dataclass(frozen=True)
class Mixture:
    """A weighted sum of distributions, such as a logic tree's mean, from `minimum` upward."""

    parts: tuple[tuple[float, "Mfd"], ...]
    minimum: float = 0.0

    def bins(self) -> Bins:
        binned = [(weight, *mfd.bins()) for weight, mfd in self.parts]
        magnitudes, index = np.unique(np.hstack([m for _, m, _ in binned]), return_inverse=True)
        rates = np.bincount(index, np.hstack([weight * rates for weight, _, rates in binned]))
        kept = (magnitudes >= self.minimum - 1e-9) & (rates > 0.0)
        return magnitudes[kept], rates[kept]


class Law:
    """A further kind of distribution, which others know only by its bins."""

    def bins(self) -> Bins:
        raise NotImplementedError


Mfd = Incremental | GutenbergRichter | Mixture | Law


def spans(mfd: Mfd) -> Array:
    """`[(from, to, annual rate, b), bin]`: the magnitudes that each bin with a rate stands for.

    b is the slope within the bin. A table's bins are as wide as its commonest step.
    """
    if isinstance(mfd, Mixture):
        rows = np.hstack([spans(part) * [[1], [1], [weight], [1]] for weight, part in mfd.parts])
        return rows[:, (rows[0] + rows[1]) / 2.0 >= mfd.minimum - 1e-6]
    magnitudes, rates = mfd.bins()
    if isinstance(mfd, GutenbergRichter):
        edges = mfd.edges()
        rows = np.array([edges[:-1], edges[1:], rates, np.full(len(rates), mfd.b)])
    else:
        steps, counts = np.unique(np.diff(np.unique(magnitudes)).round(4), return_counts=True)
        is_regular = len(steps) and counts.max() > 1
        half = min(steps[counts.argmax()], 1.0) / 2.0 if is_regular else 0.05
        rows = np.array([magnitudes - half, magnitudes + half, rates, np.zeros(len(rates))])
    return rows[:, rates > 0.0]


def rates_above(mfd: Mfd, magnitudes: Array) -> Array:
    """Annual rates at or above `magnitudes`, with each bin spread over what it stands for."""
    low, high, rates, b = spans(mfd)
    beta, reached = np.maximum(b, 1e-6) * math.log(10.0), np.clip(magnitudes[:, None], low, high)
    return np.expm1(beta * (high - reached)) / np.expm1(beta * (high - low)) @ rates


def with_moment_rate(mfd: Incremental, moment_rate: float) -> Incremental:
    magnitudes, rates = mfd.bins()
    return replace(mfd, rates=tuple(rates * moment_rate / (rates @ moment_nm(magnitudes))))


def youngs_coppersmith(
    b: float, mmin: float, mchar: float, characteristic_rate: float, bin_width: float
) -> Incremental:
    """Youngs and Coppersmith (1985): exponential up to Mchar − 0.25, then uniform for 0.5 more.

    The uniform part has the density that the exponential has one unit below its start.
    """
    start = mchar - _CHARACTERISTIC_WIDTH / 2.0
    if start <= mmin:
        raise InputError(f"Mchar {mchar:g} must be more than 0.25 above Mmin {mmin:g}.")
    density = characteristic_rate / _CHARACTERISTIC_WIDTH
    a = math.log10(density / (max(b, 1e-9) * math.log(10.0))) + b * (start - 1.0)
    law = GutenbergRichter(a, b, mmin, start + _CHARACTERISTIC_WIDTH, bin_width)
    magnitudes, rates = law.bins()
    edges = law.edges()
    below = -np.diff(10.0 ** (a - b * np.minimum(edges, start)))
    rates = below + density * np.diff(np.maximum(edges, start))
    return Incremental(tuple(magnitudes), tuple(rates))
