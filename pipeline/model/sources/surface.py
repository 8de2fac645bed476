"""The curved surface of a complex fault, from its edges or from separate planes."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.geo import sphere
from hazardcube.kernels.geo.sphere import EARTH_RADIUS_KM
from hazardcube.kernels.geo.surface import Mesh
from hazardcube.pipeline.files import limits
from hazardcube.pipeline.problems import InputError

_CELL_KM = 5.0
# A surface that is near the vertical may lean either way. One that lies over has crossed edges.
_OVERTURNED_DIP, _MOST_OVERTURNED = 70.0, 0.1
_LEVEL_KM = 0.01
_WIDEST_GAP_KM = 1000.0


def as_points(line: Array) -> Array:
    """From rows of longitude, latitude and depth to unit vectors with the depth beside them."""
    limits.enforce(len(line), limits.VERTICES, "vertices", "Simplify the edges.")
    if not (abs(line[:, :2]) <= [360.0, 90.0]).all():
        raise InputError("a vertex is no longitude, latitude and depth, in that order.")
    if not 0.0 <= line[:, 2].min() <= line[:, 2].max() <= 1000.0:
        raise InputError(
            f"depths from {line[:, 2].min():g} to {line[:, 2].max():g} are not within 0 to "
            "1,000 km. Give them in km, positive downward."
        )
    return np.column_stack([sphere.unit_vectors(line[:, 0], line[:, 1]), line[:, 2]])


def check_gaps(gaps_km: Array, what: str) -> None:
    if gaps_km.max() > _WIDEST_GAP_KM:
        raise InputError(
            f"a vertex of {what} is {gaps_km.max():,.0f} km from the next. Check the longitudes "
            "and latitudes."
        )


def km_so_far(points: Array) -> Array:
    flat = sphere.distance_km(points[:-1, :3], points[1:, :3])
    return np.append(0.0, np.cumsum(np.hypot(flat, np.diff(points[:, 3]))))


def _evenly(points: Array, pieces: int) -> Array:
    """The line through `points`, cut into pieces of equal length."""
    so_far = km_so_far(points)
    wanted = np.linspace(0.0, so_far[-1], pieces + 1)
    found = np.column_stack([np.interp(wanted, so_far, values) for values in points.T])
    return np.column_stack([sphere.normalised(found[:, :3]), found[:, 3]])


def _corners(nodes: Array) -> Array:
    """From `[row + 1, column + 1, 4]` to `[row, column, upper or lower, start or end, 4]`."""
    pairs = np.stack([nodes[:, :-1], nodes[:, 1:]], axis=2)
    return np.stack([pairs[:-1], pairs[1:]], axis=2)


def _sides(places: Array) -> tuple[Array, Array, Array]:
    """Each cell's middle, and its mean sides along the strike and down the dip."""
    along = (places[:, :, :, 1] - places[:, :, :, 0]).mean(axis=2)
    return places.mean(axis=(2, 3)), along, (places[:, :, 1] - places[:, :, 0]).mean(axis=2)


def km_to_rectangles(offsets: Array, along: Array, down: Array) -> Array:
    """From places at `offsets` from the middles of rectangles with these sides."""
    for side in along, down:
        share = (offsets * side).sum(axis=-1) / np.maximum((side**2).sum(axis=-1), 1e-12)
        offsets = offsets - np.clip(share, -0.5, 0.5)[..., None] * side
    return np.linalg.norm(offsets, axis=-1)


def _check_edges(edges: list[Array], may_be_level: bool = False) -> None:
    for number, (upper, lower) in enumerate(zip(edges, edges[1:]), 1):
        pair = f"edges {number} and {number + 1}"
        if (upper[-1, :3] - upper[0, :3]) @ (lower[-1, :3] - lower[0, :3]) <= 0.0:
            raise InputError(f"{pair} run in opposite directions. Reverse one of them.")
        deeper = lower[:, 3] - upper[:, 3]
        if deeper.max() < _LEVEL_KM and not (may_be_level and deeper.min() > -_LEVEL_KM):
            raise InputError(
                f"{pair} do not deepen. Give the edges from the top down, each below the last."
            )
        if deeper.min() < -_LEVEL_KM:
            raise InputError(f"{pair} cross in depth. Keep each edge below the last, all along.")


class Surface:
    def __init__(self, corners: Array, plane_ends: Array | None = None) -> None:
        """`plane_ends` are the columns that part separate planes, if it is made of those."""
        self.corners, self.plane_ends = corners, plane_ends
        middles, along, down = _sides(corners[..., :3] * (EARTH_RADIUS_KM - corners[..., 3:]))
        normals, self.places = np.cross(down, along), sphere.normalised(middles)
        self.areas, self.lengths = (np.linalg.norm(each, axis=-1) for each in (normals, along))
        # The cosine of the dip, which is negative where a cell dips to the left.
        self.leaning = (normals * self.places).sum(axis=-1) / np.maximum(self.areas, 1e-12)
        if not self.areas.sum() > 1e-4:
            raise InputError("the surface has no area.")

    @classmethod
    def from_edges(cls, lines: Sequence[Array], may_be_level: bool = False) -> "Surface":
        """Edges of longitude, latitude and depth, from the top down.

        Points at the same share of each edge's length are joined down the dip.
        """
        if len(lines) < 2 or min(map(len, lines)) < 2:
            raise InputError("a surface needs a top and a bottom edge, each of two vertices.")
        edges = [as_points(line) for line in lines]
        lengths = [km_so_far(edge)[-1] for edge in edges]
        if not 0.01 < min(lengths) <= max(lengths) < 10_000.0:
            raise InputError("each edge must be from 10 m to 10,000 km long.")
        length = float(np.mean(lengths))
        columns = math.ceil(length / np.clip(length / 200.0, 1.0, _CELL_KM))
        edges = [_evenly(edge, columns) for edge in edges]
        _check_edges(edges, may_be_level)
        ribs = np.stack(edges, axis=1)
        width = float(np.mean([km_so_far(rib)[-1] for rib in ribs[:: columns // 20 + 1]]))
        rows = math.ceil(width / np.clip(width / 20.0, _CELL_KM / 2.0, _CELL_KM))
        nodes = np.stack([_evenly(rib, rows) for rib in ribs], axis=1)
        surface = cls(_corners(nodes))
        if (surface.leaning * surface.areas).sum() < -1e-3 * surface.area_km2:
            surface = cls(_corners(nodes[:, ::-1]))
        overturned = surface.leaning < -math.cos(math.radians(_OVERTURNED_DIP))
        if surface.areas[overturned].sum() > _MOST_OVERTURNED * surface.area_km2:
            raise InputError(
                "its edges cross on the map, so that it dips to both sides. Keep each deeper "
                "edge on one side, or split the fault where they cross."
            )
        return surface

    @classmethod
    def from_planes(cls, planes: Sequence[Array]) -> "Surface":
        """Each has its top left, top right, bottom left and bottom right corners."""
        quads = [as_points(plane).reshape(2, 2, 4) for plane in planes]
        for number, quad in enumerate(quads, 1):
            _check_edges(list(quad))
            short, long = np.sort(sphere.distance_km(quad[0, :, :3], quad[1, ::-1, :3]))
            if long > 3.0 * short + 100.0:
                raise InputError(
                    f"plane {number} is no rectangle: its diagonals are {short:,.0f} and "
                    f"{long:,.0f} km long. Check the longitudes and latitudes of its corners."
                )
        rows = math.ceil(max(km_so_far(quad[:, 0])[-1] for quad in quads) / (2.0 * _CELL_KM))
        strikes = np.array([quad[0, 1, :3] - quad[0, 0, :3] for quad in quads])
        longest = strikes[np.linalg.norm(strikes, axis=1).argmax()]
        forward = np.sign(strikes @ longest)[:, None] * strikes
        # All are turned one way, in order along it, so that Rx has one sign on each side.
        ahead = np.array([quad[0, :, :3].mean(axis=0) for quad in quads]) @ forward.sum(axis=0)
        parts = []
        for number in np.argsort(ahead):
            quad = quads[number] if strikes[number] @ longest >= 0.0 else quads[number][:, ::-1]
            columns = math.ceil(km_so_far(quad[0])[-1] / (2.0 * _CELL_KM))
            ribs = np.stack([_evenly(edge, columns) for edge in quad], axis=1)
            parts.append(_corners(np.stack([_evenly(rib, rows) for rib in ribs], axis=1)))
        widths = [part.shape[1] for part in parts]
        surface = cls(np.concatenate(parts, axis=1), np.cumsum([0, *widths]))
        if (surface.leaning * surface.areas).sum() < -1e-3 * surface.area_km2:
            return cls(surface.corners[:, ::-1, :, ::-1], np.cumsum([0, *widths[::-1]]))
        return surface

    @property
    def area_km2(self) -> float:
        return float(self.areas.sum())

    @property
    def depths_km(self) -> tuple[float, float]:
        return float(self.corners[..., 3].min()), float(self.corners[..., 3].max())

    @property
    def width_km(self) -> float:
        return self.area_km2 / float(self.lengths.sum(axis=1).mean())

    @cached_property
    def dips(self) -> Array:
        """Of each cell, in degrees."""
        return np.degrees(np.arccos(np.minimum(abs(self.leaning), 1.0)))

    def planes(self) -> list["Surface"]:
        """Itself, unless it is made of several."""
        if self.plane_ends is None:
            return [self]
        ends = self.plane_ends
        return [Surface(self.corners[:, start:end]) for start, end in zip(ends, ends[1:])]

    @cached_property
    def rims(self) -> list[Array]:
        """Unit vectors around it, or around each of its planes, from the top edge's start."""
        ends = [0, self.corners.shape[1]] if self.plane_ends is None else self.plane_ends
        parts = (self.corners[:, start:end, :, :, :3] for start, end in zip(ends, ends[1:]))
        return [
            np.vstack(
                [c[0, :, 0, 0], c[:, -1, 0, 1], c[-1, ::-1, 1, 1], c[::-1, 0, 1, 0], c[0, 0, 0, 0]]
            )
            for c in parts
        ]

    def point_at(self, column: Array, row: Array) -> tuple[Array, Array]:
        """Unit vectors and depths."""
        i, j = (np.minimum(x.astype(int), n - 1) for x, n in zip((row, column), self.areas.shape))
        down, along = np.stack([1 + i - row, row - i], 1), np.stack([1 + j - column, column - j], 1)
        found = np.einsum("nabk,na,nb->nk", self.corners[i, j], down, along)
        return sphere.normalised(found[:, :3]), found[:, 3]

    def _central_plane(self, ends: Array) -> int:
        """That with the least Rrup from the middle of their bounding box."""
        rim = np.vstack(self.rims)
        frame = sphere.local_frame(sphere.enclosing_cap(rim)[0])
        flat = sphere.to_equal_area(frame, rim)
        centre = sphere.from_equal_area(frame, (flat.min(axis=0) + flat.max(axis=0))[None] / 2.0)
        middles, *sides = _sides(self.corners[..., :3] * (EARTH_RADIUS_KM - self.corners[..., 3:]))
        apart = km_to_rectangles(EARTH_RADIUS_KM * centre - middles, *sides)
        return int(np.searchsorted(ends, apart.min(axis=0).argmin(), "right")) - 1

    def _planes_along_km(self) -> Array:
        """As `Mesh` has it. Each plane starts as far on as it lies along their common strike."""
        tops = [EARTH_RADIUS_KM * plane.corners[0, :, 0, :, :3] for plane in self.planes()]
        strike = sphere.normalised(np.sum([top[-1, 1] - top[0, 0] for top in tops], axis=0))
        edges = [
            top[0, 0] @ strike + np.cumsum([0.0, *np.linalg.norm(top[:, 1] - top[:, 0], axis=1)])
            for top in tops
        ]
        along = np.hstack([*(each[:-1] for each in edges), max(each[-1] for each in edges)])
        return along - along.min()

    def _of_planes(self) -> tuple[float, float, float, Array]:
        """Their mean top depth and width, by area, the middle of the most central one, and U."""
        if self.plane_ends is None:
            return math.nan, math.nan, math.nan, np.zeros(0)
        areas = self.areas.sum(axis=0)
        ztor = np.average(self.corners[0, :, 0, :, 3].min(axis=1), weights=areas)
        width = np.average(areas / self.lengths.mean(axis=0), weights=areas)
        middle = self.plane_ends[self._central_plane(self.plane_ends) :][:2].mean()
        return float(ztor), float(width), float(middle), self._planes_along_km()

    @cached_property
    def mesh(self) -> Mesh:
        layers = []
        for radii in (EARTH_RADIUS_KM - self.corners[..., 3:], EARTH_RADIUS_KM):
            middle, along, down = (
                x.reshape(-1, 3).T for x in _sides(self.corners[..., :3] * radii)
            )
            length = np.linalg.norm(along, axis=0)
            strike = along / np.maximum(length, 1e-12)
            products = (strike * down).sum(axis=0), (down * down).sum(axis=0)
            layers.append(np.vstack([middle - (along + down) / 2, strike, down, length, *products]))
        sums = np.array([self.areas, self.areas * self.dips, self.lengths]).cumsum(1).cumsum(2)
        arrays = np.array(layers), self.corners[..., 3], np.pad(sums, ((0, 0), (1, 0), (1, 0)))
        cells, depths, sums = map(np.ascontiguousarray, arrays)
        return Mesh(cells, depths, sums, *self._of_planes())
