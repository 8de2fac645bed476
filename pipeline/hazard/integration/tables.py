"""A family's integrand, tabulated on its polar nodes: the route for many sites on like ground."""

import threading
from collections.abc import Iterator, Sequence

import numpy as np

from hazardcube.kernels.classical.tabulating import fill_rings, store_nodes
from hazardcube.kernels.compiling import Array
from hazardcube.pipeline.hazard.integration.families import ZONE, Family
from hazardcube.pipeline.hazard.integration.integrand import Integrand
from hazardcube.pipeline.hazard.integration.node_batches import NodeBatches

_MAGNITUDES_FOR_A_BASIS = 3  # with more, summing them first pays
_TERMS_IN_CACHE = 1_000_000


def table_bytes(family: Family, width: int, is_halved: bool = False) -> int:
    columns = family.column_ends[-1]
    return (2 if is_halved else 4) * int(family.kept_azimuths.sum()) * columns * width


def blank_tables(family: Family, count: int, width: int, is_halved: bool = False) -> Array:
    """`[count, basis column, node, result]`. Only what is built takes memory."""
    shape = count, family.column_ends[-1], family.kept_azimuths.sum(), width
    return np.zeros(shape, "u2" if is_halved else "u4")


def _flat(folded: Array) -> Array:
    """A view of `[row, ring, azimuth, column]`, with one axis of nodes."""
    return folded.reshape(len(folded), -1, folded.shape[-1])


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
        self.is_begun = False

    def _blank(self, rows: int, width: int, nodes: int) -> Array:
        """`[row, group, node, column in it]`."""
        return np.empty((rows, width // self.integrand.run, nodes, self.integrand.run), "f4")

    def _by_magnitude(self, rings: slice, azimuths: int) -> Iterator[Array]:
        """The values of a few nodes at a time, in one array."""
        family, integrand, parts = self.family, self.integrand, []
        for group in self.batches.on(family, rings, integrand):
            folded = np.zeros((len(group.magnitudes), *group.nodes, integrand.width), np.float32)
            for some, batch in group.batches:
                integrand.fill_by_magnitude(batch, self.conditions, _flat(folded[some]))
            parts.append((group, folded))
        members = [(member.channel, member.basis) for member in family.members]
        collapse = integrand.collapser(members, family.magnitudes)
        most = _TERMS_IN_CACHE // (len(family.magnitudes) * integrand.width)
        step = max((n for n in range(1, min(most, azimuths) + 1) if not azimuths % n), default=1)
        terms = self._blank(len(family.magnitudes), integrand.width, step)
        values = self._blank(len(self._tables), integrand.result_width, step)
        for first in range(0, len(family.radii_km[rings]) * azimuths, step):
            for group, folded in parts:
                fill_rings(folded, group.copies, first, azimuths, group.magnitudes, False, terms)
            collapse(terms, values)
            yield values

    def _by_basis(self, rings: slice, azimuths: int) -> Iterator[Array]:
        """All at once, with the magnitudes summed first, which leaves less to turn round."""
        family, integrand = self.family, self.integrand
        bases = np.vstack([member.basis for member in family.members]).astype(np.float32)
        values = self._blank(len(bases), integrand.width, len(family.radii_km[rings]) * azimuths)
        for number, group in enumerate(self.batches.on(family, rings, integrand)):
            folded = np.zeros((len(bases), *group.nodes, integrand.width), np.float32)
            own = [(each, bases.take(group.magnitudes[some], 1)) for some, each in group.batches]
            integrand.fill_by_basis(own, self.conditions, _flat(folded))
            fill_rings(folded, group.copies, 0, azimuths, np.arange(len(bases)), number > 0, values)
        yield values

    def _build_block(self, rings: slice) -> None:
        kept, magnitudes = self.family.kept_azimuths, len(self.family.magnitudes)
        has_few = _MAGNITUDES_FOR_A_BASIS * len(self._tables) < magnitudes
        find = self._by_basis if has_few and self.integrand.is_linear else self._by_magnitude
        first = int(kept[: rings.start].sum())
        for values in find(rings, int(kept[rings.start])):
            store_nodes(values, first, self._tables)
            first += values.shape[2]

    def build(self) -> None:
        self.is_begun = True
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


def build_all(tables: Sequence[FamilyTables]) -> None:
    """First those that no thread has begun: threads at one table each clear its new memory."""
    for each in tables:
        if not each.is_begun:
            each.build()
    for each in tables:
        each.build()
