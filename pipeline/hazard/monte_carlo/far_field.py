"""Tables of the motions of point and area sources' far events, and where they pay."""

import threading
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from hazardcube.kernels.classical.point_scenarios import scenarios_on_nodes
from hazardcube.kernels.compiling import Array
from hazardcube.kernels.geo import planar, sphere
from hazardcube.kernels.gmm.model import LN_MEDIAN, SIGMA
from hazardcube.kernels.monte_carlo import looking_up
from hazardcube.kernels.monte_carlo.drawing import positions_among
from hazardcube.kernels.scenario import HYPO_DEPTH, MAG
from hazardcube.pipeline.hazard.calculation import Calculation, RegionModel
from hazardcube.pipeline.hazard.integration.integrator import kinds_of_ground
from hazardcube.pipeline.hazard.monte_carlo.synthetic import SyntheticSource
from hazardcube.pipeline.model.gmm.bound import BoundModel
from hazardcube.pipeline.model.sites import Sites
from hazardcube.pipeline.model.sources.kinds import DistributedSource
from hazardcube.pipeline.model.sources.reach import shares_in_reach
from hazardcube.pipeline.model.sources.ruptures import RuptureStyle

_FAR_EXTENTS = 10.0  # nearer than so many of its extents, a rupture's direction matters too much
_FARTHEST_KM = 2000.0  # seen from above, distances beyond this shrink too fast
_LEAST_SIGMAS = 1.0  # with less scatter, a curve has steps, which interpolation would blur
_PAIRS_FOR_A_CELL, _LEAST_PAIRS = 4.0, 1e5  # of an event and a site
_MOST_CELLS = 2**24  # their numbers are held in float32
_BATCH, _SITES_AT_A_TIME = 8192, 32  # so that the events and their part of a table stay in cache


def models_of(region: RegionModel, draws: Array) -> Array:
    """Each event takes one model, by the weights: their mean rate, at the cost of one."""
    return positions_among(np.cumsum(region.gmms.spliced.weights)[:-1], draws)


def _by_rupture(parts: list[tuple[Array, ...]]) -> tuple[Array, Array, Array]:
    """Events of one rupture read one small part of a table."""
    ruptures, epicentres, keys = map(np.concatenate, zip(*parts))
    order = np.argsort(ruptures.astype(np.uint16), kind="stable")
    return ruptures[order], epicentres.take(order, axis=0), keys[order]


class FarField:
    """The ruptures that some sources share, and their tables, which are built on first use."""

    def __init__(
        self, region: RegionModel, style: RuptureStyle, sources: list[SyntheticSource],
        read: list[int],
    ) -> None:  # fmt: skip
        self.region, self.sources, self._read = region, sources, read
        self.magnitudes = np.unique(np.hstack([each.source.magnitudes for each in sources]))
        self.ruptures = style.ruptures(self.magnitudes).reshape(-1, planar.COLUMN_COUNT)
        self.extents_km = planar.extents_km(self.ruptures[:, None])
        self.reach_km = reach_km = np.maximum(region.reach.at(self.ruptures[:, MAG]), 0.0)
        # Rrup is at most the hypocentral distance, and at least the epicentral less the extent.
        self._outer_km = np.sqrt(np.maximum(reach_km**2 - self.ruptures[:, HYPO_DEPTH] ** 2, 0.0))
        inner_km = looking_up.NEAREST_KM + 0.01 + _FAR_EXTENTS * self.extents_km
        self._tabulated = np.flatnonzero(inner_km < self._outer_km)
        inner_km = np.where(inner_km < self._outer_km, inner_km, 2.0 * _FARTHEST_KM)
        bounds_km = np.column_stack([inner_km, self._outer_km, reach_km + self.extents_km + 0.1])
        self.bounds = looking_up.seen_from_above_km(bounds_km) ** 2
        self.radii_km = looking_up.ring_radii_km(max(region.max_distance_km, looking_up.NEAREST_KM))
        rows = int(self._tabulated.max(initial=-1)) + 1
        self.cells = rows * len(self.radii_km) * looking_up.AZIMUTHS
        self._tables: dict[tuple[BoundModel, bytes], Array] = {}
        self._lock = threading.Lock()

    def _numbers_of(self, synthetic: SyntheticSource) -> Array:
        """Where each of a source's own ruptures is among these."""
        kinds = len(self.ruptures) // len(self.magnitudes)
        first = kinds * np.searchsorted(self.magnitudes, synthetic.source.magnitudes)
        return (first[:, None] + np.arange(kinds)).ravel()

    def alike(self, sites: Sites) -> Iterator[Array]:
        """The positions of some sites at a time that share a table."""
        kinds = np.unique(sites.conditions[:, self._read], axis=0, return_inverse=True)[1].ravel()
        for kind in range(kinds.max() + 1):
            own = np.flatnonzero(kinds == kind)
            yield from np.array_split(own, -(-len(own) // _SITES_AT_A_TIME))

    def batches(
        self, centre: Array, radius_km: float
    ) -> Iterator[tuple[BoundModel, Array, Array, Array]]:
        """The ruptures, epicentres and keys of the events that may reach a circle, by model."""
        farthest_km = radius_km + self.reach_km + self.extents_km + 1.0
        least_cosines = np.cos(farthest_km / sphere.EARTH_RADIUS_KM)
        models, reach_km = self.region.gmms.spliced.models, radius_km + self.region.max_distance_km
        waiting: list[list[tuple[Array, ...]]] = [[] for _ in models]
        for synthetic in self.sources:
            numbers = self._numbers_of(synthetic)
            for patch in synthetic.patches_within(centre, reach_km + 1.0):
                for own, epicentres, keys, draws in synthetic.planar_events(patch):
                    near = epicentres @ centre >= least_cosines[ruptures := numbers[own]]
                    chosen = np.where(near, models_of(self.region, draws), -1)
                    for slot, parts in enumerate(waiting):
                        if len(some := np.flatnonzero(chosen == slot)):
                            parts.append((ruptures[some], epicentres.take(some, 0), keys[some]))
                        if sum(len(part[0]) for part in parts) >= _BATCH:
                            yield models[slot], *_by_rupture(parts)
                            parts.clear()
        for model, parts in zip(models, waiting):
            if parts:
                yield model, *_by_rupture(parts)

    def _build(self, model: BoundModel, conditions: Array) -> Array:
        nodes = len(self.radii_km) * looking_up.AZIMUTHS
        table = np.zeros((self.cells // nodes, nodes, len(model.ims)), np.int32)
        for number in self._tabulated:
            farthest_km = self._outer_km[number] if model.hard_limits else np.inf
            radii = np.minimum(self.radii_km, farthest_km)
            east, north = (np.outer(radii, way).ravel() for way in looking_up.azimuth_directions())
            rupture = self.ruptures[number : number + 1]
            batch = scenarios_on_nodes(rupture, east, north, np.ones(nodes), np.ones(1))
            motion = model.evaluate(batch, nodes, conditions)
            table[number] = looking_up.table_entries(motion[LN_MEDIAN], motion[SIGMA]).T
        return table.reshape(self.cells, -1)

    def table(self, model: BoundModel, conditions: Array) -> Array:
        key = model, conditions[self._read].tobytes()
        if key not in self._tables:
            with self._lock:
                if key not in self._tables:
                    self._tables[key] = self._build(model, conditions)
        return self._tables[key]


def far_fields(
    calc: Calculation, region: RegionModel, sources: Sequence[SyntheticSource], scatter: bool
) -> tuple[list[FarField], int]:
    """Those that pay and fit, and their bytes. The whole job decides, so no tiling can."""
    read, grounds = kinds_of_ground(calc.sites, set(region.gmms.inputs))
    if grounds is None and calc.sites.conditions.ndim == 1:  # too few sites for a classical table
        grounds = calc.sites.active_conditions()
    is_smooth = scatter and min(-calc.tail.lower, calc.tail.upper) >= _LEAST_SIGMAS
    if grounds is None or not is_smooth or region.max_distance_km > _FARTHEST_KM:
        return [], 0
    by_style = defaultdict(list)
    for each in sources:
        if isinstance(each.source, DistributedSource):
            by_style[each.source.style].append(each)
    tables, sample = len(grounds) * len(region.gmms.spliced.models), calc.sites.sample(64).vectors
    fields, taken, room = [], 0, 1e9 * calc.compute.table_gb / len(calc.regions)
    for style, own in by_style.items():
        shares = shares_in_reach([each.source for each in own], sample, region.max_distance_km)
        events = [each.years * each.source.annual_rate for each in own]
        pairs = calc.sites.count * float(shares.mean(axis=0) @ events)
        if pairs < _LEAST_PAIRS:
            continue
        field = FarField(region, style, own, read)
        size = 4 * len(calc.levels) * field.cells * tables
        pays = 0 < field.cells < min(pairs / (_PAIRS_FOR_A_CELL * tables), _MOST_CELLS)
        if pays and taken + size <= room:
            fields.append(field)
            taken += size
    return fields, taken
