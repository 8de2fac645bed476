"""A family's integrand, tabulated on its polar nodes: the route for many sites on like ground."""

import threading
from collections.abc import Iterator

import numpy as np

from hazardcube.kernels.classical.tabulating import fill_ring, fold, store_ring
from hazardcube.kernels.compiling import Array
from hazardcube.pipeline.hazard.integration.families import ZONE, Family
from hazardcube.pipeline.hazard.integration.integrand import Integrand
from hazardcube.pipeline.hazard.integration.node_batches import NodeBatches


def table_bytes(family: Family, width: int, is_halved: bool = False) -> int:
    columns = family.column_ends[-1]
    return (2 if is_halved else 4) * int(family.kept_azimuths.sum()) * columns * width


def blank_tables(family: Family, count: int, width: int, is_halved: bool = False) -> Array:
    """`[count, basis column, node, result]`. Only what is built takes memory."""
    shape = count, family.column_ends[-1], family.kept_azimuths.sum(), width
    return np.zeros(shape, "u2" if is_halved else "u4")


class FamilyTables:
    """One table `[basis column × node, result]` for each member, on one kind of ground.

    They are built on first use, in blocks of rings, by all the threads that need them. They fill
    one of `blank_tables`, which may be wider than the results.
    """

    def __init__(
        self,
        family: Family,
        integrand: Integrand,
        conditions: Array,
        batches: NodeBatches,
        blank: Array,
    ) -> None:
        self.batches, self._tables = batches, blank
        self.family, self.integrand, self.conditions = family, integrand, conditions
        step = max(integrand.block // (family.ruptures.shape[1] * family.nodes.azimuths), 1)
        step = min(1 << (step.bit_length() - 1), ZONE)
        starts = range(0, family.nodes.rings, step)
        self._blocks = [(slice(start, start + step), threading.Lock()) for start in starts]
        self._built: set[int] = set()

    def _folded(self, rings: slice) -> Iterator[tuple[Array, Array]]:
        """Some magnitudes, and `[magnitude, ring, azimuth, column]` summed over their ruptures."""
        integrand = self.integrand
        for magnitudes, nodes, batches in self.batches.on(self.family, rings, integrand):
            folded = np.zeros((len(magnitudes), *nodes, integrand.width), np.float32)
            for some, batch in batches:
                out = folded[some].reshape(-1, integrand.width)
                fold(integrand.terms_on(len(out), batch, self.conditions), out)
            yield magnitudes, folded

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

    def build(self) -> None:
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

    def of(self, member: int) -> Array:
        """The table of the member at this position, as `add_products` takes it."""
        self.build()
        own = self._tables[slice(*self.family.column_ends[member : member + 2])]
        return own.reshape(-1, own.shape[-1])
