"""A synthetic catalogue that is never held whole: any part of it can be drawn again on demand.

A source's events are dealt among patches of ground, and each patch draws them in blocks from a
counter-based generator keyed by (seed, source, patch, block). So a tile draws only what is near it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.geo import planar, quadtree, sphere
from hazardcube.kernels.geo.disc import disc_scenarios
from hazardcube.kernels.geo.surface import windows_at
from hazardcube.kernels.monte_carlo.drawing import places_in_squares, positions_among
from hazardcube.pipeline.model.sources.hypocentres import placed
from hazardcube.pipeline.model.sources.kinds import (
    AreaSource,
    DiscSource,
    FaultSource,
    PointSources,
    RuptureSet,
    Source,
    SurfaceSource,
)

BLOCK = 16_384
_PATCHES_PER_RADIAN = 40.0  # about 160 km


@dataclass(frozen=True, eq=False)
class Patch:
    number: int
    first: int  # of its events, among the source's
    count: int
    members: Array  # cells of an area, or points
    weights: Array
    centre: Array
    radius_km: float  # of its epicentres


@dataclass(frozen=True, eq=False)
class Events:
    first: int
    rows: Array  # as the source's kernel takes them; for a disc, its scenarios
    keys: Array  # of their scatter
    draws: Array  # uniform numbers that choose their ground-motion models


def _pick(weights: Array, uniform: Array) -> Array:
    cumulative = np.cumsum(weights)
    return positions_among(cumulative[:-1], uniform * cumulative[-1])


class SyntheticSource:
    def __init__(self, source: Source, number: int, years: float, seed: int, regular: bool) -> None:
        self.source, self.number, self.years = source, number, years
        self.seed, self.regular = seed, regular

    def generator(self, *stream: int) -> np.random.Generator:
        key = np.random.SeedSequence(self.seed, spawn_key=(self.number, *stream))
        return np.random.Generator(np.random.Philox(key))

    @cached_property
    def count(self) -> int:
        expected = self.source.annual_rate * self.years
        return round(expected) if self.regular else int(self.generator(0).poisson(expected))

    @cached_property
    def _squares(self) -> Array:
        """An area as rows of x, y, half side and area. Cells on its edge are points."""
        assert isinstance(self.source, AreaSource)
        cells, children = self.source.area.quadtree
        leaves = cells[children[:, 0] == children[:, 1]]
        x, y, area = leaves[:, [quadtree.CENTROID_X, quadtree.CENTROID_Y, quadtree.AREA]].T
        half = leaves[:, quadtree.HALF_SIDE]
        squares = np.column_stack([x, y, np.where(area > 3.999 * half**2, half, 0.0), area])
        while (large := squares[:, 2] > 32.0).any():
            quarters = squares[large] * [1.0, 1.0, 0.5, 0.25]
            corners = [[east, north, 0.0, 0.0] for east in (-1, 1) for north in (-1, 1)]
            squares = np.vstack(
                [squares[~large], *(quarters + quarters[:, 2:3] * c for c in corners)]
            )
        return squares

    @cached_property
    def patches(self) -> list[Patch]:
        source = self.source
        if isinstance(source, FaultSource | SurfaceSource | RuptureSet | DiscSource):
            return [Patch(0, 0, self.count, np.zeros(1, int), np.ones(1), *source.cap)]
        if isinstance(source, AreaSource):
            places = sphere.from_equal_area(source.area.frame, self._squares[:, :2])
            weights, margin_km = self._squares[:, 3], 3.0 * self._squares[:, 2].max()
        else:
            places, weights, margin_km = source.outline, source.point_rates, 0.0
        boxes = np.floor(places * _PATCHES_PER_RADIAN) @ [1.0, 1e3, 1e6]
        order = np.argsort(boxes, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(boxes[order])) + 1)
        shares = np.array([weights[group].sum() for group in groups])
        counts = self.generator(1).multinomial(self.count, shares / shares.sum())
        patches = []
        for number, (group, count, end) in enumerate(zip(groups, counts, np.cumsum(counts))):
            centre, radius = sphere.enclosing_cap(places[group])
            patch = Patch(
                number, end - count, count, group, weights[group], centre, radius + margin_km
            )
            patches.append(patch)
        return patches

    def patches_within(self, centre: Array, reach_km: float) -> Iterator[Patch]:
        """Those whose ruptures may come so near."""
        source = self.source
        if sphere.distance_km(source.cap[0], centre) <= reach_km + source.cap[1]:
            for patch in self.patches:
                nearest_km = sphere.distance_km(patch.centre, centre) - patch.radius_km
                if nearest_km <= reach_km + source.overhang_km:
                    yield patch

    @cached_property
    def _magnitude_ladder(self) -> tuple[Array, Array]:
        """All bins end to end: distribution k's cumulative shares run from k to k + 1."""
        steps, magnitudes = [], []
        for index, (values, rates) in enumerate(self.source.bins):
            if len(rates):
                steps.append(index + np.append(np.cumsum(rates[:-1]) / rates.sum(), 1.0))
                magnitudes.append(np.searchsorted(self.source.magnitudes, values))
        return np.hstack(steps), np.hstack(magnitudes)

    def _magnitude_indices(self, mfd_index: Array | int, uniform: Array) -> Array:
        steps, indices = self._magnitude_ladder
        return indices[positions_among(steps[:-1], mfd_index + uniform * (1 - 1e-9))]

    @cached_property
    def _ruptures(self) -> Array:
        assert isinstance(self.source, AreaSource | PointSources)
        return self.source.style.ruptures(self.source.magnitudes)

    def _planar(self, patch: Patch, u: Array) -> tuple[Array, Array]:
        """Each event's flat position in `_ruptures`, and its epicentre."""
        source, members = self.source, patch.members[_pick(patch.weights, u[0])]
        if isinstance(source, PointSources):
            epicentres = source.outline.take(members, axis=0)
            mfd_index = source.mfd_index[members]
        else:
            assert isinstance(source, AreaSource)
            epicentres = places_in_squares(source.area.frame, self._squares, members, u[3], u[4])
            mfd_index = np.zeros(1)
        kinds = _pick(self._ruptures[0, :, planar.WEIGHT], u[2])
        magnitudes = self._magnitude_indices(mfd_index, u[1])
        return magnitudes * self._ruptures.shape[1] + kinds, epicentres

    def _planar_rows(self, patch: Patch, u: Array) -> Array:
        ruptures = self._ruptures.reshape(-1, planar.COLUMN_COUNT)
        numbers, epicentres = self._planar(patch, u)
        return np.vstack([ruptures.T.take(numbers, axis=1), epicentres.T])

    def _fault_rows(self, source: FaultSource, u: Array) -> Array:
        magnitudes = source.magnitudes[self._magnitude_indices(0, u[0])]
        length, width = source.rupture_sizes(magnitudes)
        sin_dip = np.sin(np.radians(source.dip))
        top = source.top_km / sin_dip
        start, upper = u[1] * (source.length_km - length), top + u[2] * (source.width_km - width)
        share, down = 0.5, upper + width / 2.0
        if source.hypocentres:
            weights, shares, depths = placed(source.hypocentres, upper * sin_dip, width * sin_dip)
            before = np.cumsum(weights[:, :-1], axis=1) <= u[3, :, None]
            chosen = np.arange(len(start)), before.sum(axis=1)
            share, down = shares[chosen], depths[chosen] / sin_dip
        place = start, length, upper, width, start + share * length, down
        return np.array([np.full(len(start), self.number), magnitudes, *place])

    def _surface_rows(self, source: SurfaceSource, u: Array) -> Array:
        chosen = self._magnitude_indices(0, u[0])
        windows = windows_at(source.windows[0], chosen, u[1], u[2])
        return np.vstack([source.magnitudes[chosen], np.full(len(chosen), source.rake), windows])

    def _disc_rows(self, source: DiscSource, u: Array) -> Array:
        magnitudes = source.magnitudes[self._magnitude_indices(0, u[0])]
        if source.distances_km is None:
            distances = source.radius_km * np.sqrt(u[1])
        else:
            distances = np.array(source.distances_km)[(u[1] * len(source.distances_km)).astype(int)]
        return disc_scenarios(magnitudes, distances, source.depth_km, source.rake, source.dip)

    def _blocks(self, patch: Patch) -> Iterator[tuple[int, Array, Array]]:
        for block, start in enumerate(range(0, patch.count, BLOCK)):
            count, random = min(BLOCK, patch.count - start), self.generator(2, patch.number, block)
            yield start, random.bit_generator.random_raw(count), random.random((6, count))

    def planar_events(self, patch: Patch) -> Iterator[tuple[Array, Array, Array, Array]]:
        """A point or area source's `events` in short: ruptures, epicentres, keys and draws."""
        for _, keys, uniform in self._blocks(patch):
            yield *self._planar(patch, uniform), keys, uniform[5]

    def events(self, patch: Patch) -> Iterator[Events]:
        for start, keys, uniform in self._blocks(patch):
            if isinstance(self.source, FaultSource):
                rows = self._fault_rows(self.source, uniform)
            elif isinstance(self.source, SurfaceSource):
                rows = self._surface_rows(self.source, uniform)
            elif isinstance(self.source, RuptureSet):
                rows = _pick(self.source.rupture_rates, uniform[0])[None].astype(float)
            elif isinstance(self.source, DiscSource):
                rows = self._disc_rows(self.source, uniform)
            else:
                rows = self._planar_rows(patch, uniform)
            yield Events(patch.first + start, rows, keys, uniform[5])
