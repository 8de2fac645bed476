"""What every kind of source has. All are immutable, and hold their distributions in `mfds`."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.geo import sphere
from hazardcube.pipeline.model.sources.mfd import Bins, Mfd
from hazardcube.pipeline.model.sources.occurrence import Occurrence


class FitErrors(NamedTuple):
    """Standard errors of a fit to a catalogue."""

    b: float = 0.0
    rate_fraction: float = 0.0
    mmax: float = 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class BaseSource:
    id: str
    region: str
    mfds: tuple[Mfd, ...]  # one, except where points have their own
    errors: FitErrors = FitErrors()
    occurrence: Occurrence | None = None  # unless it is a Poisson process

    @cached_property
    def bins(self) -> list[Bins]:
        return [mfd.bins() for mfd in self.mfds]

    @cached_property
    def magnitudes(self) -> Array:
        return np.unique(np.hstack([magnitudes for magnitudes, _ in self.bins]))

    @property
    def annual_rate(self) -> float:
        return float(self.bins[0][1].sum())

    @property
    def mean_annual_rate(self) -> float:
        """With the chance that its group lets it act."""
        return self.annual_rate * (self.occurrence.rate_factor if self.occurrence else 1.0)

    @property
    def outline(self) -> Array:
        """Unit vectors of its points, its boundary or its trace."""
        raise NotImplementedError

    @property
    def overhang_km(self) -> float:
        """How far its ruptures can reach beyond its outline."""
        return 0.0

    @cached_property
    def cap(self) -> tuple[Array, float]:
        """The centre and radius in km of a circle that holds all of its ruptures."""
        centre, radius = sphere.enclosing_cap(self.outline)
        return centre, radius + self.overhang_km
