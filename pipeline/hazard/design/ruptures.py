"""The rupture of a scenario, in every position that its source leaves open."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.design.one_rupture import to_rectangle, to_stretch, to_windows
from hazardcube.kernels.geo import fault, planar, sphere
from hazardcube.kernels.geo.sections import to_sites
from hazardcube.kernels.geo.surface import windows_at
from hazardcube.kernels.scenario import (
    DIP,
    FIELD_COUNT,
    HYPO_DEPTH,
    MAG,
    RAKE,
    RATE,
    REPI,
    RHYPO,
    WIDTH,
    ZTOR,
)
from hazardcube.pipeline.model.sources.kinds import (
    FaultSource,
    KiteSource,
    RuptureSet,
    SurfaceSource,
)
from hazardcube.pipeline.model.sources.mfd import Incremental
from hazardcube.pipeline.model.sources.ruptures import RuptureStyle
from hazardcube.pipeline.problems import InputError

Place = tuple[float, float]
# Positions are these shares of the rupture's own length and width apart.
_STEP_ALONG, _STEP_DOWN = 0.125, 0.25
_MOST_ALONG, _MOST_DOWN = 400, 20


@dataclass(frozen=True, eq=False, kw_only=True)
class Rupture(ABC):
    name: str
    region: str
    magnitude: float
    positions: Array  # a row for each, as its kind has them
    cap: tuple[Array, float]
    hypocentre: tuple[float, float, float] | None = None  # if it is not the middle

    @abstractmethod
    def _fill(self, sites: Array, batch: Array) -> None:
        """The geometry, into `batch[field, position × site]`."""

    @property
    @abstractmethod
    def lines(self) -> list[Array]:
        """Unit vectors to draw it, or its fault, by."""

    def scenarios(self, sites: Array) -> Array:
        """For unit vectors: all of them in its first position, then in the next."""
        batch = np.empty((FIELD_COUNT, len(self.positions) * len(sites)))
        self._fill(np.ascontiguousarray(sites), batch)
        if self.hypocentre:
            apart_km = sphere.distance_km(sites, sphere.unit_vectors(*self.hypocentre[:2]))
            batch[REPI] = np.tile(apart_km, len(self.positions))
            batch[HYPO_DEPTH] = self.hypocentre[2]
        batch[MAG], batch[RATE] = self.magnitude, 1.0
        batch[RHYPO] = np.hypot(batch[REPI], batch[HYPO_DEPTH])
        return batch

    def nearest_to(self, place: Place) -> "Rupture":
        """In the one position whose middle is nearest."""
        apart_km = self.scenarios(sphere.unit_vectors(*place)[None])[REPI]
        return replace(self, positions=self.positions[[apart_km.argmin()]])


@dataclass(frozen=True, eq=False, kw_only=True)
class Rectangles(Rupture):
    """Positions are planar ruptures about the epicentre, which is the cap's centre."""

    def _fill(self, sites: Array, batch: Array) -> None:
        for rupture, part in zip(self.positions, np.split(batch, len(self.positions), axis=1)):
            own = np.empty(part.shape)
            to_rectangle(rupture, tuple(self.cap[0]), sites, own)
            part[:] = own

    @property
    def lines(self) -> list[Array]:
        frame, lines = sphere.local_frame(self.cap[0]), []
        for r in self.positions:
            along = r[planar.HALF_LENGTH] * np.array([-1, 1, 1, -1, -1])
            across = r[planar.TOP_OFFSET] + r[WIDTH] * r[planar.COS_DIP] * np.array([0, 0, 1, 1, 0])
            sin, cos = r[planar.SIN_STRIKE], r[planar.COS_STRIKE]
            corners = np.column_stack([along * sin + across * cos, along * cos - across * sin])
            lines.append(sphere.from_equal_area(frame, corners))
        return lines


@dataclass(frozen=True, eq=False, kw_only=True)
class Stretches(Rupture):
    """Positions are a start and an end along the trace, and a top and a bottom down the dip."""

    source: FaultSource

    @cached_property
    def _dips(self) -> Array:
        trace = self.source.trace
        integrals = np.interp(self.positions[:, :2], trace[:, fault.ALONG], trace[:, -1])
        return (np.diff(integrals) / np.diff(self.positions[:, :2]))[:, 0]

    def _fill(self, sites: Array, batch: Array) -> None:
        source, own = self.source, np.empty((FIELD_COUNT, len(sites)))
        sin, cos = math.sin(math.radians(source.dip)), math.cos(math.radians(source.dip))
        for k, (start, end, top, bottom) in enumerate(self.positions.tolist()):
            to_stretch(source.frame, source.trace, start, end, (top, bottom, sin, cos), sites, own)
            own[RAKE], own[DIP], own[WIDTH] = source.rake, min(self._dips[k], 90.0), bottom - top
            own[ZTOR], own[HYPO_DEPTH] = top * sin, (top + bottom) / 2.0 * sin
            batch[:, k * len(sites) : (k + 1) * len(sites)] = own

    @property
    def lines(self) -> list[Array]:
        return [self.source.outline]


@dataclass(frozen=True, eq=False, kw_only=True)
class Windows(Rupture):
    """Positions are windows of a surface's mesh."""

    source: SurfaceSource

    def _fill(self, sites: Array, batch: Array) -> None:
        to_windows(self.source.surface.mesh, self.positions, sites, batch)
        batch[RAKE] = self.source.rake

    @property
    def lines(self) -> list[Array]:
        return self.source.surface.rims


@dataclass(frozen=True, eq=False, kw_only=True)
class Listed(Rupture):
    """Positions are among the ruptures of a set."""

    source: RuptureSet

    def _fill(self, sites: Array, batch: Array) -> None:
        own = np.empty((FIELD_COUNT, len(sites)))
        for index, part in zip(self.positions, np.split(batch, len(self.positions), axis=1)):
            to_sites(*self.source.ruptures.packed, int(index), sites, own)
            part[:] = own

    @property
    def lines(self) -> list[Array]:
        sections = (s for i in self.positions for s in self.source.ruptures.sections_of(i))
        return [section.rim for section in dict.fromkeys(sections)]


def of_set(source: RuptureSet, chosen: Array) -> list[Rupture]:
    """The ruptures at these positions, by rising magnitude."""
    magnitudes = source.ruptures.magnitudes[chosen]
    return [
        Listed(
            name=source.id, region=source.region, magnitude=magnitude, cap=source.cap,
            positions=chosen[magnitudes == magnitude], source=source,
        )
        for magnitude in np.unique(magnitudes).tolist()
    ]  # fmt: skip


def largest_on_sections(source: RuptureSet) -> list[Rupture]:
    """Those that no other exceeds in magnitude on at least one of their sections."""
    own = source.ruptures
    sizes = np.where(source.rupture_rates > 0.0, own.magnitudes, np.nan)[own.owners]
    largest = np.zeros(len(own.sections))
    np.fmax.at(largest, own.members, sizes)
    return of_set(source, np.unique(own.owners[sizes == largest[own.members]]))


def _shares(play: tuple[float, float], size: tuple[float, float]) -> tuple[Array, Array]:
    """Positions on the unit square, along and down. The ends are among them, as is the middle."""
    axes = []
    for room, own, step, most in zip(
        play, size, (_STEP_ALONG, _STEP_DOWN), (_MOST_ALONG, _MOST_DOWN)
    ):
        steps = min(2 * math.ceil(room / (2.0 * step * own) - 1e-6), most)
        axes.append(np.linspace(0.0, 1.0, steps + 1) if steps > 0 else np.array([0.5]))
    along, down = np.meshgrid(*axes, indexing="ij")
    return along.ravel(), down.ravel()


def on_fault(source: FaultSource | SurfaceSource, magnitude: float) -> Rupture:
    common = {"name": source.id, "region": source.region, "magnitude": magnitude, "cap": source.cap}
    if isinstance(source, FaultSource):
        length, width = (float(size[0]) for size in source.rupture_sizes(np.array([magnitude])))
        play = source.length_km - length, source.width_km - width
        along, down = _shares(play, (length, width))
        start = along * play[0]
        top = source.top_km / math.sin(math.radians(source.dip)) + down * play[1]
        positions = np.column_stack([start, start + length, top, top + width])
        return Stretches(**common, positions=positions, source=source)  # type: ignore[arg-type]
    if isinstance(source, KiteSource) and not source.fits(np.array([magnitude]))[0]:
        raise InputError(f"the kite fault '{source.id}' is too small for M {magnitude:g}.")
    places, plays = replace(source, mfds=(Incremental((magnitude,), (1.0,)),)).windows
    (rows, columns), (left, right, top, bottom) = source.surface.areas.shape, places[0, 0, 0]
    length = float(source.surface.lengths.sum(axis=1).mean())
    size = (
        length * (right - left) / columns,
        source.surface.area_km2 / length * (bottom - top) / rows,
    )
    along, down = _shares(tuple(plays[0]), size)
    windows = windows_at(places, np.zeros(len(along), np.int64), along, down).T.copy()
    return Windows(**common, positions=windows, source=source)  # type: ignore[arg-type]


def at_epicentre(
    name: str, region: str, style: RuptureStyle, magnitude: float, place: Place
) -> Rupture:
    """With each of the style's planes and depths."""
    positions = style.ruptures(np.array([magnitude]))[0]
    positions = positions[positions[:, planar.WEIGHT] > 0.0]
    cap = sphere.unit_vectors(*place), planar.extent_km(positions)
    return Rectangles(name=name, region=region, magnitude=magnitude, positions=positions, cap=cap)
