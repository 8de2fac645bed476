"""Sections of faults, and ruptures that each break some of them whole."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.geo import sphere
from hazardcube.kernels.geo.sections import ALONE, CLOUD, JOINED, Ruptures, Sections
from hazardcube.kernels.geo.sphere import EARTH_RADIUS_KM
from hazardcube.pipeline.model.sources.surface import (
    Surface,
    as_points,
    check_gaps,
    km_to_rectangles,
)
from hazardcube.pipeline.problems import InputError

_STRAIGHT_KM = 0.02
_ASTRAY_KM = 100.0  # a hypocentre so far outside its rupture is a slip of the pen
_GAP_SPACINGS = 3.0  # a cloud's rim follows any bay that is wider than this


@dataclass(frozen=True, eq=False)
class Section:
    kind: int
    values: Array  # as `Sections` has them
    line: Array
    rim: Array
    places: Array  # unit vectors, about evenly over it
    middle: Array  # a unit vector and a depth
    depths_km: tuple[float, float]
    area_km2: float
    dip: float
    width_km: float
    ztor_km: float

    @classmethod
    def of_surface(cls, surface: Surface, is_alone: bool = False) -> "Section":
        top = np.vstack([surface.corners[0, :, 0, 0], surface.corners[0, -1, 0, 1]])
        frame = sphere.local_frame(sphere.enclosing_cap(top[:, :3])[0])
        edge = shapely.LineString(sphere.to_equal_area(frame, top[:, :3])).simplify(_STRAIGHT_KM)
        line, areas = sphere.from_equal_area(frame, shapely.get_coordinates(edge)), surface.areas
        rows, columns = (np.cumsum(np.append(0.0, areas.sum(axis=k))) for k in (1, 0))
        halves = [np.interp([x[-1] / 2.0], x, np.arange(len(x))) for x in (columns, rows)]
        return cls(
            ALONE if is_alone else JOINED, surface.mesh.cells.ravel(), line, surface.rims[0],
            surface.places[areas > 0.1 * areas.max()],
            np.append(*surface.point_at(*halves)), surface.depths_km, surface.area_km2,
            float(np.average(surface.dips, weights=areas)), surface.width_km, top[:, 3].min(),
        )  # fmt: skip

    @classmethod
    def of_cloud(cls, rows: Array) -> "Section":
        """Points of longitude, latitude and depth. They have no width, and no top edge."""
        from scipy.spatial import KDTree

        points = as_points(np.unique(rows, axis=0))
        vectors, depths = points[:, :3], points[:, 3]
        in_km = vectors * (EARTH_RADIUS_KM - depths[:, None])
        frame = sphere.local_frame(sphere.enclosing_cap(vectors)[0])
        local = np.column_stack([sphere.to_equal_area(frame, vectors), depths])
        local -= [0.0, 0.0, depths.mean()]
        flat, dip = shapely.multipoints(local[:, :2]), 90.0
        hull = flat.convex_hull
        if hull.area > 1e-3 * hull.length:
            spacing = np.median(gaps_km := KDTree(in_km).query(in_km, 2)[0][:, 1])
            check_gaps(gaps_km, "the gridded surface")
            sides = shapely.length(shapely.get_parts(shapely.delaunay_triangles(flat, 0.0, True)))
            ratio = (_GAP_SPACINGS * spacing - sides.min()) / max(np.ptp(sides), 1e-9)
            hull = shapely.concave_hull(flat, float(np.clip(ratio, 0.0, 1.0)))
            normal = np.linalg.svd(local - local.mean(axis=0), full_matrices=False)[2][-1]
            dip = float(np.degrees(np.arccos(min(abs(normal[2]), 1.0))))
        xy = shapely.get_coordinates(hull.simplify(_STRAIGHT_KM))
        rim = sphere.from_equal_area(frame, np.vstack([xy, xy[:1]]))
        middle = points[((local - local.mean(axis=0)) ** 2).sum(axis=1).argmin()]
        span = float(depths.min()), float(depths.max())
        return cls(CLOUD, in_km.T.ravel(), rim, rim, vectors, middle, span, 1.0, dip, 0.0, span[0])

    @cached_property
    def cap(self) -> Array:
        centre, radius_km = sphere.enclosing_cap(self.rim)
        return np.append(centre, radius_km + 0.1)

    @property
    def length_km(self) -> float:
        """As U counts it."""
        line = self.line[[0, -1]] if self.kind == ALONE else self.line
        return float(sphere.distance_km(line[:-1], line[1:]).sum())


def _ends(lengths: Sequence[int]) -> Array:
    return np.cumsum([0, *lengths])


@dataclass(frozen=True, eq=False)
class RuptureList:
    """Rupture i breaks the sections `members[member_ends[i] : member_ends[i + 1]]`."""

    sections: tuple[Section, ...]
    members: Array
    member_ends: Array
    magnitudes: Array
    rakes: Array
    given_hypocentres: Array | None = None  # [rupture, (unit vector, depth)]

    @classmethod
    def of(
        cls,
        broken: Sequence[Sequence[Section]],
        magnitudes: Array,
        rakes: Array,
        hypocentres: Array | None = None,
    ) -> "RuptureList":
        index: dict[Section, int] = {}
        members = np.array([index.setdefault(s, len(index)) for own in broken for s in own])
        ends = _ends([len(own) for own in broken])
        ruptures = cls(tuple(index), members, ends, magnitudes, rakes, hypocentres)
        if hypocentres is not None:
            ruptures._check_hypocentres()
        return ruptures

    @classmethod
    def joined(cls, lists: Sequence["RuptureList"]) -> "RuptureList":
        if len(lists) == 1:
            return lists[0]
        firsts = _ends([len(each.sections) for each in lists])
        return cls(
            tuple(section for each in lists for section in each.sections),
            np.hstack([each.members + first for each, first in zip(lists, firsts)]),
            _ends(np.hstack([np.diff(each.member_ends) for each in lists]).tolist()),
            np.hstack([each.magnitudes for each in lists]),
            np.hstack([each.rakes for each in lists]),
            np.vstack([each.hypocentres for each in lists]),
        )

    def _check_hypocentres(self) -> None:
        caps = self._of_members("cap")
        beyond_km = sphere.distance_km(self.hypocentres[self.owners, :3], caps[:, :3]) - caps[:, 3]
        if (beyond_km := self._by_rupture(np.minimum, beyond_km)).max() > _ASTRAY_KM:
            raise InputError(
                f"the hypocentre of rupture {beyond_km.argmax() + 1} is over "
                f"{beyond_km.max():,.0f} km from its surface. Check the longitudes and latitudes."
            )

    @property
    def has_clouds(self) -> bool:
        return any(section.kind == CLOUD for section in self.sections)

    @property
    def depths_km(self) -> tuple[float, float]:
        tops, bottoms = zip(*(section.depths_km for section in self.sections))
        return min(tops), max(bottoms)

    def sections_of(self, rupture: int) -> list[Section]:
        start, end = self.member_ends[rupture : rupture + 2]
        return [self.sections[member] for member in self.members[start:end]]

    @cached_property
    def owners(self) -> Array:
        """Each member's rupture."""
        return np.repeat(np.arange(len(self.rakes)), np.diff(self.member_ends))

    def _of_members(self, name: str) -> Array:
        return np.array([getattr(section, name) for section in self.sections])[self.members]

    def _by_rupture(self, combine: np.ufunc, values: Array) -> Array:
        return combine.reduceat(values, self.member_ends[:-1])

    @property
    def area_shares(self) -> Array:
        """Of each member in its rupture."""
        areas = self._of_members("area_km2")
        return areas / self._by_rupture(np.add, areas)[self.owners]

    def _chords(self) -> tuple[Array, Array]:
        """Where each member's top edge starts, and the way to its end, in km."""
        ends = EARTH_RADIUS_KM * np.array([section.line[[0, -1]] for section in self.sections])
        return ends[self.members, 0], (ends[:, 1] - ends[:, 0])[self.members]

    @cached_property
    def hypocentres(self) -> Array:
        """If not given: the middle of the section with the least Rrup from the bounding box's."""
        if self.given_hypocentres is not None:
            return self.given_hypocentres
        frame = sphere.local_frame(
            sphere.enclosing_cap(np.array([s.cap[:3] for s in self.sections]))[0]
        )
        flats = [sphere.to_equal_area(frame, section.rim) for section in self.sections]
        low = self._by_rupture(np.minimum, np.array([xy.min(0) for xy in flats])[self.members])
        high = self._by_rupture(np.maximum, np.array([xy.max(0) for xy in flats])[self.members])
        centres = EARTH_RADIUS_KM * sphere.from_equal_area(frame, (low + high) / 2.0)[self.owners]
        (starts, chords), middles = self._chords(), self._of_members("middle")
        tops = (starts + chords / 2.0) * (
            1.0 - self._of_members("ztor_km")[:, None] / EARTH_RADIUS_KM
        )
        in_km = middles[:, :3] * (EARTH_RADIUS_KM - middles[:, 3:])
        apart = km_to_rectangles(centres - in_km, chords, 2.0 * (in_km - tops))
        return middles[np.lexsort((apart, self.owners))[self.member_ends[:-1]]]

    def _placings(self) -> tuple[Array, Array]:
        """As `Ruptures` has them, and each rupture's length. Sections follow the common strike."""
        (starts, chords), lengths = self._chords(), self._of_members("length_km")
        strikes = self._by_rupture(np.add, chords)
        # Where as much runs one way as the other, the first section decides.
        strikes += 1e-4 * chords[self.member_ends[:-1]]
        signs = np.where((chords * strikes[self.owners]).sum(axis=1) < 0.0, -1.0, 1.0)
        strikes = self._by_rupture(np.add, signs[:, None] * chords)
        strikes /= np.maximum(np.linalg.norm(strikes, axis=1, keepdims=True), 1e-12)
        shifts = ((starts + (signs < 0.0)[:, None] * chords) * strikes[self.owners]).sum(axis=1)
        shifts -= self._by_rupture(np.minimum, shifts)[self.owners]
        placings = np.column_stack([signs, shifts + (signs < 0.0) * lengths])
        return placings, self._by_rupture(np.maximum, shifts + lengths)

    @cached_property
    def packed(self) -> tuple[Sections, Ruptures]:
        values, lines = [s.values for s in self.sections], [s.line for s in self.sections]
        sections = Sections(
            np.array([s.kind for s in self.sections]), np.array([s.cap for s in self.sections]),
            np.hstack(values), _ends([*map(len, values)]),
            np.vstack(lines), _ends([*map(len, lines)]),
        )  # fmt: skip
        shares, caps = self.area_shares, sections.caps[self.members]
        means = [
            self._by_rupture(np.add, shares * self._of_members(name))
            for name in ("dip", "width_km", "ztor_km")
        ]
        centres = sphere.normalised(self._by_rupture(np.add, caps[:, :3]))
        radii = sphere.distance_km(caps[:, :3], centres[self.owners]) + caps[:, 3]
        (placings, lengths), hypocentres = self._placings(), self.hypocentres
        columns = [self.magnitudes, self.rakes, np.minimum(means[0], 90.0), *means[1:]]
        columns += [hypocentres[:, 3], hypocentres[:, :3], lengths, centres]
        facts = np.column_stack([*columns, self._by_rupture(np.maximum, radii)])
        return sections, Ruptures(facts, self.member_ends, self.members, placings)
