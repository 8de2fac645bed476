"""Epicentres so uneven that the errors of the usual polar nodes do not average out."""

import math

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.geo import sphere
from hazardcube.kernels.geo.planar import WEIGHT
from hazardcube.pipeline.model.sources.kinds import PointSources

_BOX_KM, _LUMP_SHARE, _MOST_IN_LUMPS = 20.0, 1 / 12, 0.1
_CLUSTER_BOXES_KM, _LEAST_CLUSTER_RATE = (10.0, 40.0), 1e-4  # a rarer one is on no map
_BAND_KM, _NARROW_FROM_KM = 20.0, 100.0
_TELLING_RATE, _TELLING_WEIGHT = 3e-4, 0.34
_NEAREST_POINTS, _NEAREST_KM = 9.0, 24.0


class Patches:
    """The 3 × 3 boxes about each of some points. Its methods take a value for each point."""

    def __init__(self, vectors: Array) -> None:
        frame = sphere.local_frame(sphere.enclosing_cap(vectors)[0])
        self._places_km = sphere.to_equal_area(frame, vectors).T.copy()

    def _reduced(self, values: Array, box_km: float, by: np.ufunc = np.add) -> Array:
        x, y = np.floor(self._places_km / box_km).astype(int)
        x, y = x - x.min(), y - y.min()
        boxes = np.zeros((x.max() + 3, y.max() + 3))
        by.at(boxes[1:, 1:], (x, y), values)
        boxes = by(by(boxes[:-2], boxes[1:-1]), boxes[2:])
        return by.reduce([boxes[x, y + step] for step in range(3)])

    def sums(self, rates: Array) -> Array:
        return self._reduced(rates, _BOX_KM)

    def have_clusters(self, rates: Array, share: float) -> bool:
        """Whether some patch has over this `share` of the rate around it. Even rates give 1/16."""
        near, wider = (self._reduced(rates, box_km) for box_km in _CLUSTER_BOXES_KM)
        return bool((near > np.maximum(share * wider, _LEAST_CLUSTER_RATE)).any())

    def highest_density(self, rates: Array) -> float:
        """In each km²."""
        return float(self.sums(rates).max()) / (3.0 * _BOX_KM) ** 2

    def near_km(self) -> Array:
        """About each point, the radius that holds only a few."""
        each_km2 = (3.0 * _BOX_KM) ** 2 / self.sums(np.ones(self._places_km.shape[1]))
        return np.minimum(np.sqrt(_NEAREST_POINTS * each_km2 / math.pi), _NEAREST_KM)

    def hot_spots(self, rates: Array) -> Array:
        """The most by which the density of a patch near each point passes that around it."""
        near, wider = (self._reduced(rates, km) / (3.0 * km) ** 2 for km in _CLUSTER_BOXES_KM)
        return self._reduced(near - wider, _BOX_KM, np.maximum)


def has_lumps(sources: list[PointSources]) -> bool:
    """Whether much of the rate is in points that stand out among those around them."""
    rates = np.hstack([source.point_rates for source in sources])
    around = Patches(np.vstack([source.outline for source in sources])).sums(rates)
    return bool(rates[rates > _LUMP_SHARE * around].sum() > _MOST_IN_LUMPS * rates.sum())


def bands_km2(extents_km: Array) -> Array:
    """A long rupture's strongest motion lies in a narrow band, which few azimuths widen.

    Its area, counting for more as the nodes at its ends lie farther apart.
    """
    return 2.0 * extents_km * _BAND_KM * (extents_km / _NARROW_FROM_KM) ** 2


def sharpness(ruptures: Array) -> float:
    """Above 1 if one of `ruptures[rupture]` has so much weight that the others hardly blur it."""
    return max(float(ruptures[:, WEIGHT].max()) / _TELLING_WEIGHT, 1.0)


def times_the_azimuths(passing: float) -> int:
    """At a source's edge or hot spot, which such bands cover `passing` times a year.

    Their widening shows if that is about as often as a map's motions come.
    """
    return int(math.sqrt(passing / _TELLING_RATE)) + 1
