"""Rectangular ruptures about an epicentre, as point and area sources make them.

A set of them is an array `[rupture, column]`. Its first columns are those of a scenario (`MAG` to
`HYPO_DEPTH`); the rest are named here.
"""

from typing import Any

import numpy as np

from hazardcube.kernels.compiling import Array, inlined
from hazardcube.kernels.geo.sphere import EARTH_RADIUS_KM
from hazardcube.kernels.scenario import (
    DIP,
    HYPO_DEPTH,
    MAG,
    RAKE,
    RATE,
    REPI,
    RHYPO,
    RJB,
    RRUP,
    RX,
    RY0,
    WIDTH,
    ZTOR,
)
from hazardcube.kernels.vector_math import clip, hypot

# TOP_OFFSET: how far the top edge lies from the epicentre, horizontally, in the direction of dip.
SIN_STRIKE, COS_STRIKE, SIN_DIP, COS_DIP, HALF_LENGTH, TOP_OFFSET, WEIGHT = range(6, 13)
COLUMN_COUNT = 13


def fit_ruptures(
    mag: Array,
    area_km2: Array,
    strike: Array,
    dip: Array,
    rake: Array,
    depth_km: Array,
    weight: Array,
    aspect: float,
    top_km: float,
    bottom_km: float,
) -> Array:
    """Centre a rectangle on each hypocentre, and fit it into the seismogenic layer.

    One too wide for the layer grows longer, keeping its area. One that sticks out of the layer
    slides along its dip until it is inside; the hypocentre stays where it is.
    """
    sin_dip, cos_dip = np.sin(np.radians(dip)), np.cos(np.radians(dip))
    width = np.minimum(np.sqrt(area_km2 / aspect), (bottom_km - top_km) / sin_dip)
    height = width * sin_dip
    ztor = np.maximum(np.minimum(depth_km - height / 2.0, bottom_km - height), top_km)
    ruptures = np.empty((len(mag), COLUMN_COUNT))
    for column, values in {
        MAG: mag,
        RAKE: rake,
        DIP: dip,
        WIDTH: width,
        ZTOR: ztor,
        HYPO_DEPTH: depth_km,
        SIN_STRIKE: np.sin(np.radians(strike)),
        COS_STRIKE: np.cos(np.radians(strike)),
        SIN_DIP: sin_dip,
        COS_DIP: cos_dip,
        HALF_LENGTH: area_km2 / width / 2.0,
        TOP_OFFSET: (ztor - depth_km) * cos_dip / sin_dip,
        WEIGHT: weight,
    }.items():
        ruptures[:, column] = values
    return ruptures


def extents_km(ruptures: Array) -> Array:
    """How far from the epicentre any of `ruptures[..., rupture]` reaches, horizontally."""
    top = ruptures[..., TOP_OFFSET]
    bottom = top + ruptures[..., WIDTH] * ruptures[..., COS_DIP]
    return np.hypot(ruptures[..., HALF_LENGTH], np.maximum(abs(top), abs(bottom))).max(axis=-1)


def extent_km(ruptures: Array) -> float:
    return float(extents_km(ruptures).max())


def commonest_strike_share(ruptures: Array) -> float:
    """The most weight of `ruptures[rupture]` that lies along one line, to within 10° or so."""
    across = np.outer(ruptures[:, SIN_STRIKE], ruptures[:, COS_STRIKE])
    return float(((abs(across - across.T) < 0.17) @ ruptures[:, WEIGHT]).max())


def rotational_symmetry(ruptures: Array) -> int:
    """How many times in a turn `ruptures[magnitude, rupture]` look the same: 1, 2, 4 or 8."""
    strikes = np.degrees(np.arctan2(ruptures[..., SIN_STRIKE], ruptures[..., COS_STRIKE]))
    others = np.delete(ruptures, [SIN_STRIKE, COS_STRIKE], axis=-1).reshape(strikes.size, -1)

    def turned(degrees: float) -> Array:
        millionths = np.round(1e6 * (strikes.ravel() + degrees)) % 360e6
        rows = np.column_stack([others, millionths])
        return rows[np.lexsort(rows.T)]

    times = 1
    while times < 8 and np.array_equal(turned(0.0), turned(180.0 / times)):
        times *= 2
    return times


@inlined
def farthest_km(ruptures: Array, rrup_km: float) -> float:
    """No site beyond it from the epicentre has so small an Rrup to any of the ruptures."""
    extent = 0.0
    for i in range(len(ruptures)):
        across = abs(ruptures[i, TOP_OFFSET]) + ruptures[i, WIDTH] * ruptures[i, COS_DIP]
        extent = max(extent, hypot(ruptures[i, HALF_LENGTH], across))
    return extent + rrup_km * (1.0 + (rrup_km / EARTH_RADIUS_KM) ** 2)  # as verticals converge


@inlined
def planar_distances(r: Any, east_km: float, north_km: float) -> tuple[float, float, float, float]:
    """Rjb, Rrup, Rx and Ry0 from rupture `r` to a site at this offset from its epicentre."""
    along = east_km * r[SIN_STRIKE] + north_km * r[COS_STRIKE]
    rx = east_km * r[COS_STRIKE] - north_km * r[SIN_STRIKE] - r[TOP_OFFSET]
    ry0 = max(abs(along) - r[HALF_LENGTH], 0.0)
    rjb = hypot(ry0, rx - clip(rx, 0.0, r[WIDTH] * r[COS_DIP]))
    down_dip = clip(rx * r[COS_DIP] - r[ZTOR] * r[SIN_DIP], 0.0, r[WIDTH])
    across, depth = rx - down_dip * r[COS_DIP], r[ZTOR] + down_dip * r[SIN_DIP]
    # Verticals converge, so the straight line to a deep place is shorter than on a flat Earth.
    level_squared = (ry0 * ry0 + across * across) * (1.0 - depth / EARTH_RADIUS_KM)
    return rjb, np.sqrt(level_squared + depth * depth), rx, ry0


@inlined
def write_scenario(batch: Array, i: int, r: Array, east_km: float, north_km: float) -> None:
    """Fill scenario `i` from rupture `r`, with the rupture's weight as its rate."""
    rjb, rrup, rx, ry0 = planar_distances(r, east_km, north_km)
    repi = hypot(east_km, north_km)
    for field in range(RJB):
        batch[field, i] = r[field]
    batch[RJB, i], batch[RRUP, i], batch[RX, i], batch[RY0, i] = rjb, rrup, rx, ry0
    batch[REPI, i], batch[RHYPO, i] = repi, hypot(repi, r[HYPO_DEPTH])
    batch[RATE, i] = r[WEIGHT]
