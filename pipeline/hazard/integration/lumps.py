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


def _around(vectors: Array, rates: Array, box_km: float = _BOX_KM) -> Array:
    """For each point, the sum of `rates[point, ...]` in the 3 × 3 boxes about it."""
    frame = sphere.local_frame(sphere.enclosing_cap(vectors)[0])
    x, y = np.floor(sphere.to_equal_area(frame, vectors) / box_km).T.astype(int)
    x, y = x - x.min() + 1, y - y.min() + 1
    boxes = np.zeros((x.max() + 2, y.max() + 2, *rates.shape[1:]))
    np.add.at(boxes, (x, y), rates)
    return np.sum([boxes[x + i, y + j] for i in (-1, 0, 1) for j in (-1, 0, 1)], axis=0)


def has_lumps(sources: list[PointSources]) -> bool:
    """Whether much of the rate is in points that stand out among those around them."""
    rates = np.hstack([source.point_rates for source in sources])
    around = _around(np.vstack([source.outline for source in sources]), rates)
    return bool(rates[rates > _LUMP_SHARE * around].sum() > _MOST_IN_LUMPS * rates.sum())


def has_clusters(vectors: Array, rates: Array, share: float) -> bool:
    """Whether some patch has over this `share` of the rate around it. Even rates give 1/16."""
    near, wider = (_around(vectors, rates, box_km) for box_km in _CLUSTER_BOXES_KM)
    return bool((near > np.maximum(share * wider, _LEAST_CLUSTER_RATE)).any())


def highest_density(vectors: Array, rates: Array) -> Array:
    """In each km², for each column of `rates[point, column]`."""
    return _around(vectors, rates).max(axis=0) / (3.0 * _BOX_KM) ** 2


def highest_excess(vectors: Array, rates: Array) -> Array:
    """How far the density of some patch passes that around it, for each column of `rates`."""
    near, wider = (_around(vectors, rates, km) / (3.0 * km) ** 2 for km in _CLUSTER_BOXES_KM)
    return (near - wider).max(axis=0)


def times_the_azimuths(densities: Array, extents_km: Array) -> int:
    """For a source with these annual rates in each km², by magnitude.

    A long rupture's strongest motion lies in a narrow band, which few azimuths widen. That shows
    at a source's edge, if such ruptures pass there about as often as a map's motions come.
    """
    bands_km2 = 2.0 * extents_km * _BAND_KM * (extents_km / _NARROW_FROM_KM) ** 2
    return int(math.sqrt(max(float(densities @ bands_km2), 0.0) / _TELLING_RATE)) + 1
