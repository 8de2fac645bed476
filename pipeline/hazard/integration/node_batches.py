"""The scenarios on a family's polar nodes, which the tables of all models and grounds share."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hazardcube.kernels.classical.point_scenarios import scenarios_on_nodes
from hazardcube.kernels.classical.polar import NEAR_KM, offsets_km
from hazardcube.kernels.compiling import Array
from hazardcube.kernels.scenario import RATE
from hazardcube.pipeline.hazard.integration.families import ZONE, Family
from hazardcube.pipeline.hazard.integration.integrand import Integrand

_LEAST_AZIMUTHS = 8
_AZIMUTHS_PER_KM_AT_THE_CUT, _AZIMUTHS_PER_RING_AT_THE_CUT = 8.0, 32.0  # of extent
_POINT_KM = 0.02
_HANGING_WALL_KM = 2.0  # even a point has one
_MOST_BYTES = 50_000_000


class Group(NamedTuple):
    """Magnitudes that need the same number of azimuths."""

    magnitudes: Array  # positions among the family's
    nodes: tuple[int, int]  # rings and azimuths
    copies: int  # of those azimuths in a turn, where the ruptures are alike from several sides
    batches: list[tuple[slice, Array]]  # for runs of the magnitudes, less those out of reach


class _Needs(NamedTuple):
    """All of an integrand that its batches depend on."""

    block: int
    is_smooth: bool
    has_hanging_wall: bool


def _azimuths_needed(family: Family, ring: int, needs: _Needs) -> Array:
    """For each magnitude. Seen from afar, a small rupture is much the same from every side."""
    counts = np.full(len(family.magnitudes), family.kept_azimuths[ring])
    if not needs.is_smooth:
        return counts
    radii_km = family.radii_km[ring // ZONE * ZONE :][:ZONE]
    extents = family.extents_km + _HANGING_WALL_KM * needs.has_hanging_wall
    gaps = np.maximum(radii_km[0] - extents, 0.0)
    swing = np.minimum(extents, radii_km[-1]) / (gaps + NEAR_KM)  # in ln distance
    # The error of the mean over a ring goes as the swing over the count squared.
    needed = (32.0 if family.is_coarse and family.narrowness == 1 else 64.0) * np.sqrt(swing)
    needed = np.maximum(64.0 * np.sqrt(swing), 50.0 * swing) if family.is_lumpy else needed
    # Whether a rupture is within reach turns on its side, by as much as its extent.
    if family.nodes.cut_rings:
        by_side = _AZIMUTHS_PER_KM_AT_THE_CUT * (radii_km[-1] > family.nodes.cut_km)
    else:
        spacing_km = family.radii_km[-1] - family.radii_km[-2]
        is_cut = radii_km[-1] + spacing_km > family.max_distances_km
        by_side = _AZIMUTHS_PER_RING_AT_THE_CUT / spacing_km * is_cut
    needed = np.maximum(needed, by_side * family.extents_km)
    needed = np.maximum(needed * family.refinement, _LEAST_AZIMUTHS)
    while (spare := (counts >= 2 * needed) & (counts % 2 == 0)).any():
        counts[spare] //= 2
    return np.where(extents < _POINT_KM, 1, counts)


def _batches(
    family: Family, magnitudes: Array, nodes: tuple[Array, Array, Array], block: int
) -> Iterator[tuple[slice, Array]]:
    kinds = family.ruptures.shape[1]
    step = max(block // (kinds * len(nodes[0])), 1)
    for start in range(0, len(magnitudes), step):
        some = magnitudes[start : start + step]
        ruptures = family.ruptures[some].swapaxes(0, 1).reshape(len(some) * kinds, -1)
        reach = np.tile(family.max_distances_km[some], kinds)
        batch = scenarios_on_nodes(np.ascontiguousarray(ruptures), *nodes, reach)
        batch = batch.reshape(len(batch), kinds, len(some), -1)
        if len(reached := np.flatnonzero(batch[RATE].any(axis=(0, 2)))):
            first, last = int(reached[0]), int(reached[-1]) + 1
            own = np.ascontiguousarray(batch[:, :, first:last]).reshape(len(batch), -1)
            yield slice(start + first, start + last), own


def _groups(family: Family, rings: slice, needs: _Needs) -> list[Group]:
    radii, spacing = family.radii_km[rings], np.gradient(family.radii_km)[rings]
    needed, groups = _azimuths_needed(family, rings.start, needs), []
    for count in np.unique(needed).tolist():
        copies, magnitudes = math.gcd(count, family.symmetry), np.flatnonzero(needed == count)
        shape = len(radii), count // copies
        around = offsets_km(radii, spacing, family.nodes.first_turns()[rings], count)
        east, north, steps = (each.reshape(-1, count)[:, : shape[1]].flatten() for each in around)
        batches = list(_batches(family, magnitudes, (east, north, steps), needs.block))
        groups.append(Group(magnitudes, shape, copies, batches))
    return groups


class NodeBatches:
    """Keeps the latest, as all of one family's tables are built at about the same time."""

    def __init__(self) -> None:
        self._kept: dict[tuple[Family, int, _Needs], list[Group]] = {}
        self._bytes = 0

    def on(self, family: Family, rings: slice, integrand: Integrand) -> list[Group]:
        has_hanging_wall = bool({"rx", "ry0"} & integrand.inputs)
        needs = _Needs(
            integrand.node_block or integrand.block, integrand.is_smooth, has_hanging_wall
        )
        if (groups := self._kept.get(key := (family, rings.start, needs))) is None:
            if self._bytes > _MOST_BYTES:
                self._kept, self._bytes = {}, 0
            self._kept[key] = groups = _groups(family, rings, needs)
            self._bytes += sum(batch.nbytes for group in groups for _, batch in group.batches)
        return groups
