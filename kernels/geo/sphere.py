"""Places as unit vectors, which know no antimeridian and no pole."""

import math

import numpy as np
from numpy.typing import ArrayLike

from hazardcube.kernels.compiling import Array, inlined

EARTH_RADIUS_KM = 6371.0
Vector = tuple[float, float, float]


def unit_vectors(lon: ArrayLike, lat: ArrayLike) -> Array:
    """`[..., 3]` for places in degrees."""
    lon, lat = np.radians(lon), np.radians(lat)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def lon_lat(vectors: Array) -> tuple[Array, Array]:
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def normalised(vectors: Array) -> Array:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def distance_km(a: Array, b: Array) -> Array:
    """Great-circle distance between unit vectors."""
    return 2.0 * EARTH_RADIUS_KM * np.arcsin(np.minimum(np.linalg.norm(a - b, axis=-1) / 2.0, 1.0))


def chord(arc_km: float) -> float:
    """The straight distance between unit vectors that are `arc_km` apart."""
    return 2.0 * math.sin(min(arc_km / EARTH_RADIUS_KM, math.pi) / 2.0)


def enclosing_cap(vectors: Array) -> tuple[Array, float]:
    """The centre and the radius in km of a circle around all of `vectors`."""
    total = vectors.sum(axis=0)
    centre = normalised(total) if np.linalg.norm(total) > 1e-9 else vectors[0]
    return centre, float(distance_km(vectors, centre).max())


def along_great_circles(vectors: Array, step_km: float) -> Array:
    """The line through `vectors`, with vertices added so that none are over `step_km` apart."""
    arcs = distance_km(vectors[:-1], vectors[1:])
    counts = np.maximum(np.ceil(arcs / step_km - 1e-6), 1).astype(int)
    edge = np.repeat(np.arange(len(arcs)), counts)
    fraction = (np.arange(len(edge)) - (np.cumsum(counts) - counts)[edge]) / counts[edge]
    angle = np.maximum(arcs[edge] / EARTH_RADIUS_KM, 1e-12)
    before, after = np.sin((1 - fraction) * angle), np.sin(fraction * angle)
    between = normalised(before[:, None] * vectors[edge] + after[:, None] * vectors[edge + 1])
    return np.vstack([between, vectors[-1:]])


def local_frame(centre: Array) -> Array:
    """The rows east, north and up at `centre`."""
    lon = math.atan2(centre[1], centre[0])
    east = np.array([-math.sin(lon), math.cos(lon), 0.0])
    return np.array([east, np.cross(centre, east), centre])


def to_equal_area(frame: Array, vectors: Array) -> Array:
    """Lambert's azimuthal equal-area projection about the frame's centre: `[..., 2]` in km."""
    local = vectors @ frame.T
    return EARTH_RADIUS_KM * local[..., :2] * np.sqrt(2.0 / np.maximum(1.0 + local[..., 2:], 1e-12))


def from_equal_area(frame: Array, xy_km: Array) -> Array:
    xy = xy_km / EARTH_RADIUS_KM
    squared = (xy**2).sum(axis=-1, keepdims=True)
    horizontal = xy * np.sqrt(np.maximum(1.0 - squared / 4.0, 0.0))
    return np.concatenate([horizontal, 1.0 - squared / 2.0], axis=-1) @ frame


@inlined
def point_from_equal_area(frame: Array, x_km: float, y_km: float) -> Vector:
    x, y = x_km / EARTH_RADIUS_KM, y_km / EARTH_RADIUS_KM
    squared = x * x + y * y
    shrink, up = math.sqrt(max(1.0 - squared / 4.0, 0.0)), 1.0 - squared / 2.0
    return (
        shrink * (x * frame[0, 0] + y * frame[1, 0]) + up * frame[2, 0],
        shrink * (x * frame[0, 1] + y * frame[1, 1]) + up * frame[2, 1],
        shrink * (x * frame[0, 2] + y * frame[1, 2]) + up * frame[2, 2],
    )


@inlined
def vector_at(vectors: Array, row: int) -> Vector:
    return vectors[row, 0], vectors[row, 1], vectors[row, 2]


@inlined
def squared_chord(a: Vector, b: Vector) -> float:
    return (a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2


@inlined
def arc_km(a: Vector, b: Vector) -> float:
    """Great-circle distance by the series of the arcsine: good to 2 m at 2,000 km."""
    squared = squared_chord(a, b)
    return EARTH_RADIUS_KM * math.sqrt(squared) * (1.0 + squared * (1 / 24 + squared * (3 / 640)))


@inlined
def heading(origin: Vector, target: Vector) -> tuple[float, float]:
    """East and north, at no set length, along the true azimuth from `origin` to `target`."""
    x, y, z = origin
    x = 1e-9 if abs(x) + abs(y) < 1e-12 else x  # at a pole, north is taken along longitude 0
    east = x * target[1] - y * target[0]
    return east, target[2] * (x * x + y * y) - z * (x * target[0] + y * target[1])


@inlined
def offset_km(origin: Vector, target: Vector) -> tuple[float, float]:
    """How far `target` lies east and north of `origin`: true distance along the true azimuth."""
    east, north = heading(origin, target)
    norm = math.sqrt(east * east + north * north)
    scale = arc_km(origin, target) / norm if norm > 0.0 else 0.0
    return east * scale, north * scale
