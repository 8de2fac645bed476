"""A family's integrand, tabulated on its polar nodes: the route for many sites on like ground."""

import threading
from collections.abc import Iterator

import numpy as np

from hazardcube.kernels.classical.point_scenarios import scenarios_on_nodes
from hazardcube.kernels.classical.polar import NEAR_KM, offsets_km
from hazardcube.kernels.classical.tabulating import fill_ring, fold, store_ring
from hazardcube.kernels.compiling import Array
from hazardcube.kernels.scenario import RATE
from hazardcube.pipeline.hazard.integration.families import ZONE, Family
from hazardcube.pipeline.hazard.integration.integrand import Integrand

_LEAST_AZIMUTHS = 8
_POINT_KM = 0.02
_HANGING_WALL_KM = 2.0  # even a point has one


def table_bytes(family: Family, width: int, is_halved: bool = False) -> int:
    columns = sum(len(member.basis) for member in family.members)
    return (2 if is_halved else 4) * int(family.kept_azimuths.sum()) * columns * width


class FamilyTables:
    """One table `[basis column × node, result]` for each member, on one kind of ground.

    They are built on first use, in blocks of rings, by all the threads that need them. With a
    `padded_width`, results are filled up to it with zeros, and kept in 16 bits.
    """

    def __init__(
        self, family: Family, integrand: Integrand, conditions: Array, padded_width: int = 0
    ) -> None:
        self.family, self.integrand, self.conditions = family, integrand, conditions
        step = max(integrand.block // (family.ruptures.shape[1] * family.nodes.azimuths), 1)
        step = min(1 << (step.bit_length() - 1), ZONE)
        starts = range(0, family.nodes.rings, step)
        self._blocks = [(slice(start, start + step), threading.Lock()) for start in starts]
        self._built: set[int] = set()
        width, kind = padded_width or integrand.result_width, "u2" if padded_width else "u4"
        self._ends = np.cumsum([0, *(len(member.basis) for member in family.members)])
        self._tables = np.zeros((self._ends[-1], family.kept_azimuths.sum(), width), kind)

    def _azimuths_needed(self, radii_km: Array, kept: int) -> Array:
        """For each magnitude. Seen from afar, a small rupture is much the same from every side."""
        family = self.family
        counts = np.full(len(family.magnitudes), kept)
        if not self.integrand.is_smooth:
            return counts
        extents = family.extents_km + _HANGING_WALL_KM * bool({"rx", "ry0"} & self.integrand.inputs)
        gaps = np.maximum(radii_km[0] - extents, 0.0)
        swing = np.minimum(extents, radii_km[-1]) / (gaps + NEAR_KM)  # in ln distance
        # The error of the mean over a ring goes as the swing over the count squared.
        needed = (32.0 if family.is_coarse else 64.0) * np.sqrt(swing)
        needed = np.maximum(64.0 * np.sqrt(swing), 50.0 * swing) if family.is_lumpy else needed
        needed = np.maximum(needed * family.refinement, _LEAST_AZIMUTHS)
        while (spare := (counts >= 2 * needed) & (counts % 2 == 0)).any():
            counts[spare] //= 2
        return np.where(extents < _POINT_KM, 1, counts)

    def _folded(self, rings: slice) -> Iterator[tuple[Array, Array]]:
        """Some magnitudes, and `[magnitude, ring, azimuth, column]` summed over their ruptures."""
        family, integrand, kinds = self.family, self.integrand, self.family.ruptures.shape[1]
        radii, spacing = family.radii_km[rings], np.gradient(family.radii_km)[rings]
        zone_km = family.radii_km[rings.start // ZONE * ZONE :][:ZONE]
        needed = self._azimuths_needed(zone_km, family.kept_azimuths[rings.start])
        for count in np.unique(needed).tolist():
            nodes = offsets_km(radii, spacing, family.nodes.first_turns()[rings], count)
            magnitudes = np.flatnonzero(needed == count)
            step = max(integrand.block // (kinds * len(nodes[0])), 1)
            folded = np.empty((len(magnitudes), len(nodes[0]), integrand.width), np.float32)
            for start in range(0, len(magnitudes), step):
                some, out = magnitudes[start : start + step], folded[start : start + step]
                ruptures = family.ruptures[some].swapaxes(0, 1).reshape(len(some) * kinds, -1)
                reach = np.tile(family.max_distances_km[some], kinds)
                batch = scenarios_on_nodes(np.ascontiguousarray(ruptures), *nodes, reach)
                if batch[RATE].any():
                    fold(integrand.terms(batch, self.conditions), out.reshape(-1, integrand.width))
                else:
                    out[:] = 0.0
            yield magnitudes, folded.reshape(len(magnitudes), len(radii), count, -1)

    def _build_block(self, rings: slice) -> None:
        family, integrand, kept = self.family, self.integrand, self.family.kept_azimuths
        azimuths, first = int(kept[rings.start]), int(kept[: rings.start].sum())
        parts, run = list(self._folded(rings)), integrand.run
        members = [(member.channel, member.basis) for member in family.members]
        collapse = integrand.collapser(members, family.magnitudes)
        terms = np.empty((len(family.magnitudes), integrand.width // run, azimuths, run), "f4")
        values = np.empty((len(self._tables), integrand.result_width // run, azimuths, run), "f4")
        for ring in range(len(family.radii_km[rings])):
            for magnitudes, folded in parts:
                fill_ring(folded, ring, magnitudes, terms)
            collapse(terms, values)
            store_ring(values, first + ring * azimuths, self._tables)

    def of(self, member: int) -> Array:
        """The table of the member at this position, as `add_products` takes it."""
        for wait in (False, True) if len(self._built) < len(self._blocks) else ():
            # First take the blocks that no other thread is at.
            for number, (rings, lock) in enumerate(self._blocks):
                if number not in self._built and lock.acquire(blocking=wait):
                    try:
                        if number not in self._built:
                            self._build_block(rings)
                            self._built.add(number)
                    finally:
                        lock.release()
        own = self._tables[self._ends[member] : self._ends[member + 1]]
        return own.reshape(-1, own.shape[-1])
