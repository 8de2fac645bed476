"""Epicentres so uneven that the errors of the usual polar nodes do not average out."""

import math

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.geo import sphere
from hazardcube.pipeline.model.sources.kinds import PointSources

_BOX_KM, _LUMP_SHARE, _MOST_IN_LUMPS = 20.0, 1 / 12, 0.1
_CLUSTER_BOXES_KM, _LEAST_CLUSTER_RATE = (10.0, 40.0), 1e-4  # a rarer one is on no map
_BAND_KM, _NARROW_FROM_KM = 20.0, 100.0
_TELLING_RATE = 3e-4


class Patches:
    """The 3 × 3 boxes about each of some points. Its methods take `rates[point, ...]`."""

    def __init__(self, vectors: Array) -> None:
        frame = sphere.local_frame(sphere.enclosing_cap(vectors)[0])
        self._places_km = sphere.to_equal_area(frame, vectors).T.copy()

    def sums(self, rates: Array, box_km: float = _BOX_KM) -> Array:
        x, y = np.floor(self._places_km / box_km).astype(int)
        x, y = x - x.min(), y - y.min()
        boxes = np.zeros((x.max() + 3, y.max() + 3, *rates.shape[1:]))
        np.add.at(boxes[1:, 1:], (x, y), rates)
        boxes = boxes[:-2] + boxes[1:-1] + boxes[2:]
        return boxes[x, y] + boxes[x, y + 1] + boxes[x, y + 2]

    def have_clusters(self, rates: Array, share: float) -> bool:
        """Whether some patch has over this `share` of the rate around it. Even rates give 1/16."""
        near, wider = (self.sums(rates, box_km) for box_km in _CLUSTER_BOXES_KM)
        return bool((near > np.maximum(share * wider, _LEAST_CLUSTER_RATE)).any())

    def highest_density(self, rates: Array) -> Array:
        """In each km²."""
        return self.sums(rates).max(axis=0) / (3.0 * _BOX_KM) ** 2

    def highest_excess(self, rates: Array) -> Array:
        """How far the density of some patch passes that around it."""
        near, wider = (self.sums(rates, km) / (3.0 * km) ** 2 for km in _CLUSTER_BOXES_KM)
        return (near - wider).max(axis=0)


def has_lumps(sources: list[PointSources]) -> bool:
    """Whether much of the rate is in points that stand out among those around them."""
    rates = np.hstack([source.point_rates for source in sources])
    around = Patches(np.vstack([source.outline for source in sources])).sums(rates)
    return bool(rates[rates > _LUMP_SHARE * around].sum() > _MOST_IN_LUMPS * rates.sum())


def times_the_azimuths(densities: Array, extents_km: Array) -> int:
    """For a source with these annual rates in each km², by magnitude.

    A long rupture's strongest motion lies in a narrow band, which few azimuths widen. That shows
    at a source's edge, if such ruptures pass there about as often as a map's motions come.
    """
    bands_km2 = 2.0 * extents_km * _BAND_KM * (extents_km / _NARROW_FROM_KM) ** 2
    return int(math.sqrt(max(float(densities @ bands_km2), 0.0) / _TELLING_RATE)) + 1
