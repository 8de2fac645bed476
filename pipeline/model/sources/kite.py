"""Kite surfaces, which are given by profiles down the dip, and where ruptures float on them."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.geo import sphere
from hazardcube.pipeline.model.sources.surface import Surface, as_points, check_gaps, km_so_far
from hazardcube.pipeline.problems import InputError

_CELL_KM, _MOST_ROWS, _MOST_COLUMNS = 2.5, 40, 300
_SLIVER_KM = 1e-3  # the height of the rows below a narrow strip's foot
_ALONG, _DOWN, _STARTS = 65, 2, 1025
_LEAST_PLAY_KM = 0.05


def _at(profile: Array, down_km: Array) -> Array:
    so_far = km_so_far(profile)
    return np.column_stack([np.interp(down_km, so_far, values) for values in profile.T])


def _strip(pair: tuple[Array, Array], edges_km: Array, column_km: float) -> tuple[Array, float]:
    """The corners of the cells between two profiles, and its width."""
    width = min(km_so_far(profile)[-1] for profile in pair)
    slivers = _SLIVER_KM * np.arange(len(edges_km))[::-1]
    start, end = (_at(profile, np.minimum(edges_km, width - slivers)) for profile in pair)
    length = sphere.distance_km(start[:, :3], end[:, :3]).mean()
    shares = np.linspace(0.0, 1.0, math.ceil(length / column_km) + 1)[:, None]
    nodes = start[:, None] + shares * (end - start)[:, None]
    nodes[..., :3] = sphere.normalised(nodes[..., :3])
    pairs = np.stack([nodes[:, :-1], nodes[:, 1:]], axis=2)
    return np.stack([pairs[:-1], pairs[1:]], axis=2), width


class KiteSurface(Surface):
    """Points equally far down two neighbouring profiles are joined, to the shorter one's end."""

    def __init__(self, lines: Sequence[Array]) -> None:
        """Each line has rows of longitude, latitude and depth, from the top down."""
        if len(lines) < 2 or min(map(len, lines)) < 2:
            raise InputError("a kite surface needs two profiles, each of two vertices.")
        profiles = [as_points(line) for line in lines]
        for number, profile in enumerate(profiles, 1):
            if profile[-1, 3] - profile[0, 3] < 0.05:
                raise InputError(f"profile {number} does not deepen. Give it from the top down.")
            check_gaps(np.diff(km_so_far(profile)), f"profile {number}")
        tops = np.array([profile[0, :3] for profile in profiles])
        steps = sphere.distance_km(tops[:-1], tops[1:])
        if steps.min() < 1e-4 or not 0.01 < steps.sum() < 10_000.0:
            raise InputError(
                "its profiles must start at different places, from 10 m to 10,000 km apart in all."
            )
        lengths = np.array([km_so_far(profile)[-1] for profile in profiles])
        widest = np.minimum(lengths[:-1], lengths[1:]).max()
        rows = min(math.ceil(widest / _CELL_KM), _MOST_ROWS)
        self.row_km, column_km = widest / rows, max(_CELL_KM, steps.sum() / _MOST_COLUMNS)
        edges_km = np.linspace(0.0, widest, rows + 1)
        strips = [_strip(pair, edges_km, column_km) for pair in zip(profiles, profiles[1:])]
        self.widths_km = np.hstack([np.full(part.shape[1], width) for part, width in strips])
        super().__init__(np.concatenate([part for part, _ in strips], axis=1))
        if (self.leaning * self.areas).sum() < -1e-3 * self.area_km2:
            self.widths_km = self.widths_km[::-1]
            super().__init__(self.corners[:, ::-1, :, ::-1])

    @cached_property
    def dips(self) -> Array:
        """Those of the profiles, which need not run straight down the slope."""
        upper, lower = self.corners.mean(axis=3).transpose(2, 0, 1, 3)
        flat = sphere.distance_km(upper[..., :3], lower[..., :3])
        return np.degrees(np.arctan2(abs(lower[..., 3] - upper[..., 3]), flat))

    def with_true_dips(self) -> Surface:
        return Surface(self.corners)

    @cached_property
    def _along_km(self) -> Array:
        """At each column's edges."""
        return np.append(0.0, np.cumsum(np.average(self.lengths, axis=0, weights=self.areas)))

    @property
    def width_km(self) -> float:
        return float(np.average(self.widths_km, weights=np.diff(self._along_km)))

    def _columns(self, along_km: Array) -> Array:
        return np.interp(along_km, self._along_km, np.arange(len(self._along_km)))

    def _room(self, starts_km: Array, length_km: float, width_km: float) -> Array:
        """How far a rupture can move down from each start; negative if it does not fit."""
        left, right = (self._columns(starts_km + km)[:, None] for km in (1e-6, length_km - 1e-6))
        columns = np.arange(len(self.widths_km))
        touched = (columns + 1 > left) & (columns <= right)
        return np.where(touched, self.widths_km, self.widths_km.max()).min(axis=1) - width_km

    def holds(self, length_km: float, width_km: float) -> bool:
        starts = self._along_km[self._along_km + length_km <= self._along_km[-1]]
        return bool((self._room(starts, length_km, width_km) >= 0.0).any())

    def fitted(self, length_km: float, width_km: float) -> tuple[float, float]:
        """The nearest shape of that area that it holds; the same, if there is none."""
        if self.holds(length_km, width_km):
            return length_km, width_km
        area = length_km * width_km
        widths = np.append(np.unique(self.widths_km), area / self._along_km[-1] + _SLIVER_KM)
        nearest_first = widths[np.argsort(abs(np.log(widths / width_km)))].tolist()
        shapes = ((area / width, width) for width in nearest_first)
        return next((shape for shape in shapes if self.holds(*shape)), (length_km, width_km))

    def floating(self, length_km: float, width_km: float) -> tuple[Array, Array]:
        """One size's windows and play, as `floating_places` gives them: all places are as likely.

        A size that it does not hold takes the whole surface.
        """
        if not self.holds(length_km, width_km):
            rows, columns = self.areas.shape
            return np.tile([0.0, columns, 0.0, rows], (_ALONG, _DOWN, 1)), np.zeros(2)
        last = self._along_km[-1] - length_km
        starts = np.union1d(np.linspace(0.0, last, _STARTS), self._along_km[self._along_km <= last])
        room = self._room(starts, length_km, width_km)
        chances = np.where(room < 0.0, 0.0, room + _LEAST_PLAY_KM) * np.diff(starts, append=last)
        chances += 1e-12 * (room >= 0.0)
        usable = chances > 0.0
        cumulative = np.cumsum(chances[usable]) - chances[usable]
        even = np.linspace(0.0, cumulative[-1], _ALONG)
        left = np.interp(even, cumulative, starts[usable])
        top = np.outer(np.interp(even, cumulative, room[usable]), np.linspace(0.0, 1.0, _DOWN))
        ends = [self._columns(left + km)[:, None] + 0.0 * top for km in (0.0, length_km)]
        places = np.stack([*ends, top / self.row_km, (top + width_km) / self.row_km], axis=-1)
        return places, np.array([np.ptp(left), top.max()])
