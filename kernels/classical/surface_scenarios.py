"""One site's scenarios from ruptures that float over a curved surface.

The square of a magnitude's places is halved until each piece is small beside its distance from the
site, and each piece then takes a two-point Gauss rule in both directions.
"""

import math
from typing import NamedTuple

import numpy as np

from hazardcube.kernels.classical.merging import SLOTS, Merging, merge_positions
from hazardcube.kernels.classical.point_scenarios import share_within
from hazardcube.kernels.classical.polar import NEAR_KM
from hazardcube.kernels.compiling import Array, kernel, subroutine
from hazardcube.kernels.geo.sphere import Vector
from hazardcube.kernels.geo.surface import (
    DEEP,
    FLAT,
    Mesh,
    measure_cells,
    top_km,
    window_at,
    window_distance,
    write_rupture,
)
from hazardcube.kernels.literals import variable
from hazardcube.kernels.scenario import DIP, FIELD_COUNT, MAG, RAKE, RATE, RRUP
from hazardcube.kernels.vector_math import hypot

_DEPTH_SCALE_KM = 100.0  # models' depth terms matter at any distance
_BAND_SCALE_KM = 10.0  # above a hinge in Ztor, they change fast
_LEAST_WITHIN_KM = 15.0
_GAUSS = 0.5 / math.sqrt(3.0)
_HALVINGS = 10
_RUN = 2056  # positions merged at a time


class Floating(NamedTuple):
    """One source's ruptures."""

    sizes: Array  # [magnitude, (magnitude, annual rate, reach, play along, play down)], in km
    places: Array  # [magnitude, along, down, window]
    rake: float


@subroutine
def _share_above(depths: Array, places: Array, hinge_km: float) -> float:
    """Of the play down the dip, midway along the surface: where Ztor is less than `hinge_km`."""
    low, high = 0.0, 1.0
    for _ in range(_HALVINGS):
        middle = (low + high) / 2.0
        is_above = top_km(depths, window_at(places, 0.5, middle)) < hinge_km
        low, high = (middle, high) if is_above else (low, middle)
    return 1.0 if high == 1.0 else low


@kernel
def surface_scenarios(
    mesh: Mesh, floating: Floating, site: Vector, opening: float, merging: Merging, batch: Array,
    filled: int,
) -> int:  # fmt: skip
    """Append to `batch[:, filled:]`; return the new length, or −1 if it may be too short.

    No piece is longer than `opening` × (distance + NEAR_KM).
    """
    cells, columns, deep = mesh.cells, mesh.depths.shape[1], variable(DEEP)
    squared, with_rx = np.empty((2, cells.shape[2])), int(merging.by_side)
    nearest_km = measure_cells(cells, deep, site, squared)
    if nearest_km > floating.sizes[:, 2].max():
        return filled
    measure_cells(cells, variable(FLAT), site, squared)
    slots, positions = np.full((SLOTS, 2), -1, np.int64), np.empty((FIELD_COUNT, _RUN))
    pieces = np.empty((128, 4))  # the middle and the sides of those still to visit
    for index in range(len(floating.sizes)):
        magnitude, rate, reach_km, play_along, play_down = floating.sizes[index]
        positions[MAG, 0], positions[RAKE, 0], count = magnitude, floating.rake, variable(0)
        places, waiting = floating.places[index], int(nearest_km <= reach_km)
        pieces[0, 0], pieces[0, 1], pieces[0, 2], pieces[0, 3] = 0.5, 0.5, 1.0, 1.0
        band = 0.0
        if waiting and merging.hinge_km > 0.0 and play_down > 0.0:
            band = _share_above(mesh.depths, places, merging.hinge_km)
        if 0.0 < band < 1.0:  # no piece straddles the hinge
            pieces[1, 0], pieces[1, 1], pieces[1, 2], pieces[1, 3] = 0.5, band / 2.0, 1.0, band
            pieces[0, 1], pieces[0, 3], waiting = (1.0 + band) / 2.0, 1.0 - band, 2
        while waiting:
            waiting -= 1
            x, y, wide, high = (
                pieces[waiting, 0],
                pieces[waiting, 1],
                pieces[waiting, 2],
                pieces[waiting, 3],
            )
            along_km, down_km = wide * play_along, high * play_down
            rrup = window_distance(cells, columns, deep, squared, window_at(places, x, y), site)
            longest_km = opening * (rrup + NEAR_KM)
            if rrup + hypot(along_km, down_km) > reach_km:  # the maximum distance may cut it
                longest_km = min(longest_km, opening * max(reach_km - nearest_km, _LEAST_WITHIN_KM))
            deepest_km = min(longest_km, opening * _DEPTH_SCALE_KM)
            if y < band:
                deepest_km = min(deepest_km, opening * _BAND_SCALE_KM)
            if rrup - hypot(along_km, down_km) > reach_km:
                pass
            elif along_km > longest_km or down_km > deepest_km:
                axis = 0 if along_km / longest_km > down_km / deepest_km else 1
                pieces[waiting, axis + 2] /= 2.0
                for field in range(4):
                    pieces[waiting + 1, field] = pieces[waiting, field]
                pieces[waiting, axis] -= pieces[waiting, axis + 2] / 2.0
                pieces[waiting + 1, axis] += pieces[waiting, axis + 2] / 2.0
                waiting += 2
            else:
                across, down = 1 + (along_km > longest_km / 8), 1 + (down_km > deepest_km / 8)
                first, least, most = count, math.inf, 0.0
                for node in range(across * down):
                    u = x + wide * _GAUSS * (2 * (node % across) - across + 1)
                    v = y + high * _GAUSS * (2 * (node // across) - down + 1)
                    window = window_at(places, u, v)
                    write_rupture(mesh, squared, window, site, with_rx, positions, count)
                    least, most = (
                        min(least, positions[RRUP, count]),
                        max(most, positions[RRUP, count]),
                    )
                    count += 1
                for i in range(first, count):
                    within = share_within(positions[RRUP, i], reach_km, 0.8 * (most - least) + 1e-9)
                    positions[RATE, i] = rate * wide * high / (across * down) * within
            if count > _RUN - 4 or (count and not waiting):
                if filled + count > batch.shape[1]:
                    return -1
                filled = merge_positions(
                    positions, count, variable(DIP), merging, slots, batch, filled
                )
                count = 0
    return filled
