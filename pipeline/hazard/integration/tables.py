"""A family's integrand, tabulated on its polar nodes: the route for many sites on like ground."""

import threading
from collections.abc import Iterator, Sequence

import numpy as np

from hazardcube.kernels.classical.tabulating import add_by_basis, fill_ring, fold, store_ring
from hazardcube.kernels.compiling import Array
from hazardcube.pipeline.hazard.integration.families import ZONE, Family
from hazardcube.pipeline.hazard.integration.integrand import Integrand
from hazardcube.pipeline.hazard.integration.node_batches import NodeBatches

_MAGNITUDES_FOR_A_BASIS = 3  # with more, summing them first pays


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
        self.is_begun = False

    def _rings_by_magnitude(self, rings: slice, values: Array) -> Iterator[None]:
        """Fills `values[basis column, group, azimuth, column in it]` for each ring in turn."""
        family, integrand, parts = self.family, self.integrand, []
        for magnitudes, nodes, batches in self.batches.on(family, rings, integrand):
            folded = np.zeros((len(magnitudes), *nodes, integrand.width), np.float32)
            for some, batch in batches:
                out = folded[some].reshape(-1, integrand.width)
                fold(integrand.terms_on(len(out), batch, self.conditions), out)
            parts.append((magnitudes, folded))
        members = [(member.channel, member.basis) for member in family.members]
        collapse, run = integrand.collapser(members, family.magnitudes), integrand.run
        terms = np.empty((len(family.magnitudes), integrand.width // run, *values.shape[2:]), "f4")
        for ring in range(len(family.radii_km[rings])):
            for magnitudes, folded in parts:
                fill_ring(folded, ring, magnitudes, False, terms)
            collapse(terms, values)
            yield

    def _rings_by_basis(self, rings: slice, values: Array) -> Iterator[None]:
        """The same with the magnitudes summed first, which leaves less to turn round."""
        family, integrand, parts = self.family, self.integrand, []
        bases = np.vstack([member.basis for member in family.members]).astype(np.float32)
        for magnitudes, nodes, batches in self.batches.on(family, rings, integrand):
            sums = np.zeros((integrand.width, len(bases), nodes[0] * nodes[1]), np.float32)
            for some, batch in batches:
                own = bases.take(magnitudes[some], axis=1)
                terms = integrand.terms_on(own.shape[1] * sums.shape[2], batch, self.conditions)
                add_by_basis(terms, own, sums)
            parts.append(np.empty((len(bases), *nodes, integrand.width), np.float32))
            fold(sums.reshape(integrand.width, -1), parts[-1].reshape(-1, integrand.width))
        for ring in range(len(family.radii_km[rings])):
            for number, folded in enumerate(parts):
                fill_ring(folded, ring, np.arange(len(bases)), number > 0, values)
            yield

    def _build_block(self, rings: slice) -> None:
        family, integrand, kept = self.family, self.integrand, self.family.kept_azimuths
        azimuths, first = int(kept[rings.start]), int(kept[: rings.start].sum())
        run, columns = integrand.run, len(self._tables)
        values = np.empty((columns, integrand.result_width // run, azimuths, run), "f4")
        has_few = integrand.is_linear and _MAGNITUDES_FOR_A_BASIS * columns < len(family.magnitudes)
        fill = self._rings_by_basis if has_few else self._rings_by_magnitude
        for ring, _ in enumerate(fill(rings, values)):
            store_ring(values, first + ring * azimuths, self._tables)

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
