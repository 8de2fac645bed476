"""Sources whose ruptures lie on one surface: simple, complex and kite faults."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.geo import fault, sphere
from hazardcube.pipeline.files.vector import unwrapped
from hazardcube.pipeline.model.sources.base import BaseSource
from hazardcube.pipeline.model.sources.floating import floating_places, whole_places
from hazardcube.pipeline.model.sources.hypocentres import Hypocentre, check_hypocentres
from hazardcube.pipeline.model.sources.kite import KiteSurface
from hazardcube.pipeline.model.sources.mfd import Bins
from hazardcube.pipeline.model.sources.ruptures import (
    Aspect,
    aspect_at,
    check_mechanism,
    check_sizing,
)
from hazardcube.pipeline.model.sources.scaling import Scaling, rupture_area_km2
from hazardcube.pipeline.model.sources.surface import Surface
from hazardcube.pipeline.problems import InputError


@dataclass(frozen=True, eq=False, kw_only=True)
class FaultSource(BaseSource):
    """`lon` and `lat` trace the line where the plane, extended, meets the surface.

    It dips to the right of the line from the first point to the last.
    """

    lon: Array
    lat: Array
    dip: float
    rake: float
    top_km: float
    bottom_km: float
    floating: bool = True
    scaling: Scaling = "WC1994"
    aspect: Aspect = 1.5
    trace_depth_km: float = 0.0  # where the trace is that of a buried edge instead
    hypocentres: tuple[Hypocentre, ...] = ()  # by default, each rupture's middle

    def __post_init__(self) -> None:
        check_mechanism(self.dip, self.rake)
        check_sizing(self.scaling, self.aspect, self.top_km, self.bottom_km)
        check_hypocentres(self.hypocentres, self.top_km, self.bottom_km)
        ends = sphere.unit_vectors(self.lon[[0, -1]], self.lat[[0, -1]])
        if not 0.01 < sphere.distance_km(*ends) < 4000.0:
            raise InputError("the ends of a fault's trace must be from 10 m to 4,000 km apart.")
        if not shapely.LineString(unwrapped(np.column_stack([self.lon, self.lat]))).is_simple:
            raise InputError("the trace crosses itself. Reorder its vertices, or split the fault.")

    @cached_property
    def _vertices(self) -> Array:
        vectors = sphere.unit_vectors(self.lon, self.lat)
        return vectors[np.append(True, sphere.distance_km(vectors[:-1], vectors[1:]) > 1e-4)]

    @cached_property
    def outline(self) -> Array:
        return sphere.along_great_circles(self._vertices, 10.0)

    @property
    def overhang_km(self) -> float:
        return self.bottom_km / float(np.tan(np.radians(self.dip)))

    @cached_property
    def frame(self) -> Array:
        return fault.fault_frame(self._vertices)

    @cached_property
    def trace(self) -> Array:
        """`[vertex, (x, y, length so far, dip integral)]` in the fault's plane, at the surface."""
        xy = np.array([fault.to_fault_plane(self.frame, tuple(v)) for v in self._vertices])
        xy[:, 1] -= self.trace_depth_km / np.tan(np.radians(self.dip))
        along = np.append(0.0, np.cumsum(np.hypot(*np.diff(xy, axis=0).T)))
        trace = np.column_stack([xy, along])
        return np.column_stack([trace, fault.true_dips(trace, self.dip)])

    @property
    def length_km(self) -> float:
        return float(self.trace[-1, fault.ALONG])

    @property
    def width_km(self) -> float:
        return (self.bottom_km - self.top_km) / float(np.sin(np.radians(self.dip)))

    @property
    def profiles(self) -> list[Array]:
        """Down the dip from each vertex: two rows of longitude, latitude and depth."""
        depths = np.array([self.top_km, self.bottom_km])
        across = np.outer(depths / np.tan(np.radians(self.dip)), [0.0, 1.0])
        ends = (sphere.from_equal_area(self.frame, xy + across) for xy in self.trace[:, :2])
        return [np.column_stack([*sphere.lon_lat(vectors), depths]) for vectors in ends]

    def rupture_sizes(self, magnitudes: Array) -> tuple[Array, Array]:
        """Lengths and widths: of the given aspect ratio, until the fault's edges force another."""
        if not self.floating:
            return np.full(len(magnitudes), self.length_km), np.full(len(magnitudes), self.width_km)
        area = rupture_area_km2(self.scaling, magnitudes, np.full(len(magnitudes), self.rake))
        width = np.maximum(
            np.sqrt(area / aspect_at(self.aspect, magnitudes)), area / self.length_km
        )
        width = np.minimum(width, self.width_km)
        return np.minimum(area / width, self.length_km), width


@dataclass(frozen=True, eq=False, kw_only=True)
class SurfaceSource(BaseSource):
    """A complex fault."""

    surface: Surface
    rake: float
    floating: bool = True
    scaling: Scaling = "WC1994"
    aspect: Aspect = 1.5

    def __post_init__(self) -> None:
        check_mechanism(90.0, self.rake)
        check_sizing(self.scaling, self.aspect, 0.0, 1.0)  # it checks its depths, and may be level

    @cached_property
    def outline(self) -> Array:
        """Its rim, and enough places within to show that it reaches the sites above it."""
        return np.vstack([*self.surface.rims, self.surface.places[::2, ::4].reshape(-1, 3)])

    @property
    def overhang_km(self) -> float:
        return 10.0  # the gaps in its outline

    @property
    def rims(self) -> list[Array]:
        return self.surface.rims

    def places(self) -> tuple[Array, Array]:
        """Unit vectors all over it, and their shares of its area."""
        areas = self.surface.areas.ravel()
        return self.surface.places.reshape(-1, 3), areas / areas.sum()

    @cached_property
    def windows(self) -> tuple[Array, Array]:
        """For each of `magnitudes`, where its ruptures lie, and how far they move."""
        if not self.floating:
            return whole_places(self.surface, len(self.magnitudes))
        areas = rupture_area_km2(self.scaling, self.magnitudes, np.array(self.rake))
        return floating_places(self.surface, areas, aspect_at(self.aspect, self.magnitudes))


@dataclass(frozen=True, eq=False, kw_only=True)
class KiteSource(SurfaceSource):
    """Its ruptures keep their aspect ratio. Those that then do not fit on it do not occur."""

    surface: KiteSurface
    is_pliant: bool = False  # they occur all the same, in a shape that fits

    def _sizes_km(self, magnitudes: Array) -> Array:
        areas = rupture_area_km2(self.scaling, magnitudes, np.array(self.rake))
        aspect = aspect_at(self.aspect, magnitudes)
        return np.sqrt(np.column_stack([areas * aspect, areas / aspect]))

    def fits(self, magnitudes: Array) -> Array:
        return np.array([self.surface.holds(*size) for size in self._sizes_km(magnitudes)], bool)

    @cached_property
    def bins(self) -> list[Bins]:
        magnitudes, rates = self.mfds[0].bins()
        return [(magnitudes, rates if self.is_pliant else rates * self.fits(magnitudes))]

    @cached_property
    def windows(self) -> tuple[Array, Array]:
        sizes = (self.surface.fitted(*size) for size in self._sizes_km(self.magnitudes))
        each = [self.surface.floating(*size) for size in sizes]
        return np.array([places for places, _ in each]), np.array([play for _, play in each])
