"""Which sites lie far from all of a region's points and areas.

Far cells of an area are large, which does no harm where nearer ones outweigh them. A remote site
has no others, and few enough to afford smaller ones.
"""

import itertools
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.geo import sphere
from hazardcube.pipeline.model.sources.area import Area
from hazardcube.pipeline.model.sources.kinds import AreaSource, PointSources

_BOX_SHARE, _LEAST_BOX_KM = 0.25, 20.0  # of the maximum distance
_STRIDES = np.array([1 << 40, 1 << 20, 1])
_NEIGHBOURS = np.array(list(itertools.product((-1, 0, 1), repeat=3))) @ _STRIDES


def _places_in(area: Area, step_km: float) -> Array:
    west, south, east, north = area.plane.bounds
    lattice = np.mgrid[west:east:step_km, south:north:step_km].reshape(2, -1).T
    inner = sphere.from_equal_area(area.frame, lattice)
    return np.vstack([area.outline, inner[area.contains(inner)]])


class Remoteness:
    """Space is cut into boxes. A site is remote if no epicentre is in its box or the next ones."""

    def __init__(self, sources: Iterable[AreaSource | PointSources], reach_km: float) -> None:
        self.sources, self.box_km = list(sources), max(_BOX_SHARE * reach_km, _LEAST_BOX_KM)
        self.areas = {source.area for source in self.sources if isinstance(source, AreaSource)}

    def _boxes(self, vectors: Array) -> Array:
        return np.floor(vectors * (sphere.EARTH_RADIUS_KM / self.box_km)).astype(int) @ _STRIDES

    @cached_property
    def _near_boxes(self) -> Array:
        places = [_places_in(area, self.box_km) for area in self.areas]
        places += [source.outline for source in self.sources if isinstance(source, PointSources)]
        return np.unique(np.unique(self._boxes(np.vstack(places)))[:, None] + _NEIGHBOURS)

    def holds_at(self, sites: Array) -> Array:
        near, own = self._near_boxes, self._boxes(sites)
        return near.take(np.searchsorted(near, own), mode="clip") != own
