"""Sources whose ruptures lie about epicentres: areas, points and discs."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.geo import planar, sphere
from hazardcube.pipeline.model.sources.area import Area
from hazardcube.pipeline.model.sources.base import BaseSource
from hazardcube.pipeline.model.sources.mfd import Mfd
from hazardcube.pipeline.model.sources.ruptures import (
    RuptureStyle,
    check_mechanism,
)


@dataclass(frozen=True, eq=False, kw_only=True)
class DistributedSource(BaseSource):
    style: RuptureStyle

    @cached_property
    def overhang_km(self) -> float:
        magnitudes = self.magnitudes  # none, if only a fuzzy Mmax gives it any
        return planar.extent_km(self.style.ruptures(magnitudes)) if len(magnitudes) else 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class AreaSource(DistributedSource):
    area: Area

    @property
    def outline(self) -> Array:
        return self.area.outline


@dataclass(frozen=True, eq=False, kw_only=True)
class PointSources(DistributedSource):
    """Point i has the rates of `mfds[mfd_index[i]]`, times `scale[i]`."""

    lon: Array
    lat: Array
    mfd_index: Array
    scale: Array

    @cached_property
    def outline(self) -> Array:
        return sphere.unit_vectors(self.lon, self.lat)

    @cached_property
    def point_rates(self) -> Array:
        return np.array([rates.sum() for _, rates in self.bins])[self.mfd_index] * self.scale

    @property
    def annual_rate(self) -> float:
        return float(self.point_rates.sum())


@dataclass(frozen=True, eq=False, kw_only=True)
class DiscSource(BaseSource):
    """The disc around one site, which acts on that site alone.

    Epicentres are uniform over it, or else lie at the `distances_km` observed.
    """

    lon: float
    lat: float
    radius_km: float
    depth_km: float
    rake: float
    dip: float
    distances_km: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        check_mechanism(self.dip, self.rake)

    @cached_property
    def outline(self) -> Array:
        return sphere.unit_vectors([self.lon], [self.lat])


def points_with(mfds: list[Mfd], scale: Array) -> dict[str, Any]:
    """The `mfds`, `mfd_index` and `scale` of points that each come with a distribution."""
    index: dict[Mfd, int] = {}
    mfd_index = np.array([index.setdefault(mfd, len(index)) for mfd in mfds])
    return {"mfds": tuple(index), "mfd_index": mfd_index, "scale": scale}
