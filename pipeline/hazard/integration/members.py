"""The sets of epicentres that make up a family."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hazardcube.kernels.classical import polar
from hazardcube.kernels.compiling import Array
from hazardcube.kernels.geo import planar, sphere
from hazardcube.kernels.scenario import MAG, ZTOR
from hazardcube.pipeline.hazard.integration.lumps import Patches, bands_km2, times_the_azimuths
from hazardcube.pipeline.model.sources.area import Area

_COMPACT_KM2, _VAST_KM2, _NARROW_MAGNITUDES = 5000.0, 50_000.0, 0.45
_CLUSTER, _SHARP_CLUSTER = 0.25, 0.6  # shares of the rate around them
_LONG_KM = 30.0  # from the epicentre; with shorter ruptures, only a sharp cluster shows
_MOST_TIMES, _MOST_TIMES_IF_FEW = 4, 6  # the usual azimuths; few magnitudes make cheap tables
_SHALLOW_KM, _TELLING_RATE = 4.0, 5e-5  # of one point and kind of rupture: half a rare map's
_FARTHER_IF_LISTED = 2.0


class Nearness(NamedTuple):
    """How near each point a site must be to list it exactly."""

    chords: Array
    farthest_km: float

    @classmethod
    def within(cls, distances_km: Array) -> "Nearness":
        return cls(distances_km / sphere.EARTH_RADIUS_KM, float(distances_km.max()))


class Points:
    def __init__(self, vectors: Array, rates: Array, near_km: Array) -> None:
        # Sorted into boxes of about 50 km, so that a block of points is compact.
        order = np.lexsort(np.floor(vectors * 128.0).T)
        self.vectors, self.rates = vectors[order], np.ascontiguousarray(rates[order])
        self.near_km = near_km[order]
        padded = np.pad(self.vectors, ((0, -len(order) % polar.BLOCK), (0, 0)), mode="edge")
        blocks = padded.reshape(-1, polar.BLOCK, 3)
        centres = blocks.mean(axis=1)
        radii = np.linalg.norm(blocks - centres[:, None], axis=2).max(axis=1)
        self.blocks = np.column_stack([centres, radii])
        self.centre, self.radius_km = sphere.enclosing_cap(vectors)

    @cached_property
    def patches(self) -> Patches:
        return Patches(self.vectors)

    @cached_property
    def usual_rates(self) -> Array:
        """`[column]`: of the point that an earthquake comes from, on average."""
        return (self.rates**2).sum(axis=0) / (self.rates.sum(axis=0) + 1e-300)


@dataclass(frozen=True, eq=False)
class Member:
    channel: int
    epicentres: Area | Points
    basis: Array
    ruptures: Array  # the family's
    likely: Array  # the basis, or if that stands in for many, one like them: it sets the steps
    hot_spot: float = 0.0  # the `passing` rate of the hottest that its points are part of

    @property
    def is_a_zone(self) -> bool:
        return isinstance(self.epicentres, Area)

    @property
    def rates(self) -> Array:
        """Annual, by magnitude, of all its epicentres."""
        place = self.epicentres
        if isinstance(place, Area):
            return self.likely[0]
        return place.rates.sum(axis=0) @ self.likely

    @cached_property
    def has_few_magnitudes(self) -> bool:
        own = self.ruptures[self.rates > 0.0, 0, MAG]
        return bool(len(own) and np.ptp(own) < _NARROW_MAGNITUDES)

    @cached_property
    def extents_km(self) -> Array:
        """By magnitude; 0 where it has no rate."""
        return planar.extents_km(self.ruptures) * (self.rates > 0.0)

    @cached_property
    def _point_rates(self) -> Array:
        assert isinstance(self.epicentres, Points)
        return self.epicentres.rates @ self.likely.sum(axis=1)

    @property
    def is_a_vast_zone(self) -> bool:
        return isinstance(place := self.epicentres, Area) and place.plane.area > _VAST_KM2

    @cached_property
    def is_compact(self) -> bool:
        """In km², or beside its longest ruptures."""
        if self.extents_km.max() > (place := self.epicentres).radius_km:
            return True
        if isinstance(place, Area):
            return bool(place.plane.area < _COMPACT_KM2)
        rates = self._point_rates
        return bool(rates.sum() < _COMPACT_KM2 * place.patches.highest_density(rates))

    @cached_property
    def is_stark(self) -> bool:
        """Too compact, clustered, or of too few magnitudes, to average the errors of tables."""
        if self.has_few_magnitudes or self.is_compact:
            return True
        if isinstance(place := self.epicentres, Area):
            return False
        if place.patches.have_clusters(self._point_rates, _SHARP_CLUSTER):
            return True
        long = self.likely @ (self.extents_km > _LONG_KM)
        return bool(long.any()) and place.patches.have_clusters(place.rates @ long, _CLUSTER)

    def _passing(self) -> float:
        """See `times_the_azimuths`. Points have an edge for ruptures that reach beyond them all."""
        bands = bands_km2(self.extents_km)
        if isinstance(place := self.epicentres, Area):
            return float(self.likely[0] @ bands / place.plane.area)
        if not (are_long := self.extents_km > place.radius_km).any():
            return self.hot_spot
        rates = place.rates @ (self.likely @ (bands * are_long))
        return max(place.patches.highest_density(rates), self.hot_spot)

    @cached_property
    def narrowness(self) -> int:
        """How many times the usual azimuths its long ruptures need, and it can afford."""
        most = _MOST_TIMES_IF_FEW if self.has_few_magnitudes else _MOST_TIMES
        return min(times_the_azimuths(self._passing()), most)

    @cached_property
    def near_on_tables(self) -> Nearness | None:
        """Only those points pay for it that often have shallow ruptures, or are stark."""
        assert isinstance(self.epicentres, Points)
        shallow = self.ruptures[..., planar.WEIGHT] * (self.ruptures[..., ZTOR] < _SHALLOW_KM)
        rates = (self.epicentres.rates @ (self.likely @ shallow)).max(axis=1)
        do_tell = (rates > _TELLING_RATE) | self.is_stark
        return Nearness.within(do_tell * self.epicentres.near_km) if do_tell.any() else None

    @cached_property
    def near_if_listed(self) -> Nearness:
        assert isinstance(self.epicentres, Points)
        return Nearness.within(_FARTHER_IF_LISTED * self.epicentres.near_km)
