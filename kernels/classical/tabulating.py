"""Filling tables on polar nodes, and multiplying by them."""

import numpy as np
from numba.extending import overload

from hazardcube.kernels.classical.weights import Weights
from hazardcube.kernels.compiling import Array, inlined, kernel
from hazardcube.kernels.vector_math import reinterpreter

_F = np.float32
_STRIP = 16
_float_from, _bits_of = reinterpreter(np.uint32, _F), reinterpreter(_F, np.uint32)


@kernel
def fold(terms: Array, out: Array) -> None:
    """out[node, column] = Σ over ruptures of terms[column, rupture × nodes + node].

    In strips of columns, so that turning them round does not miss the cache at every element.
    """
    nodes = len(out)
    strip = np.empty((_STRIP, nodes), np.float32)
    for first in range(0, len(terms), _STRIP):
        count = min(_STRIP, len(terms) - first)
        for k in range(count):
            row, summed = terms[first + k], strip[k]
            for node in range(nodes):
                summed[node] = row[node]
            for start in range(nodes, len(row), nodes):
                for node in range(nodes):
                    summed[node] += row[np.uint64(start + node)]
        for node in range(nodes):
            for k in range(count):
                out[node, np.uint64(first + k)] = strip[k, node]


@kernel
def add_by_basis(terms: Array, bases: Array, out: Array) -> None:
    """out[column, basis, node] += Σ bases[basis, k] × terms[column, (rupture, k, node)]."""
    nodes = out.shape[2]
    for column in range(len(terms)):
        for basis in range(len(bases)):
            for piece in range(terms.shape[1] // nodes):
                rate, start = bases[basis, piece % bases.shape[1]], np.uint64(piece * nodes)
                for node in range(np.uint64(nodes if rate else 0)):
                    out[column, basis, node] += rate * terms[column, start + node]


@kernel
def fill_rings(
    folded: Array, copies: int, first: int, around: int, rows: Array, is_added: bool, out: Array
) -> None:
    """Interpolate from a few azimuths to the nodes from `first`, of which a ring has `around`.

    `folded[k, ring, azimuth, column]` comes round `copies` times in a turn, and goes to
    `out[rows[k], group, node, column in it]`.
    """
    held, (groups, nodes, run) = folded.shape[2], out.shape[1:]
    for k in range(len(rows)):
        for node in range(nodes):
            ring, azimuth = divmod(first + node, around)
            before, past = divmod(azimuth * held * copies, around)
            low = folded[k, ring, before % held]
            high = folded[k, ring, (before + 1) % held]
            share = _F(past / around)
            for group in range(groups):
                target, start = out[rows[k], group, node], np.uint64(group * run)
                for column in range(run):
                    at = start + np.uint64(column)
                    value = low[at] + share * (high[at] - low[at])
                    target[column] = target[column] + value if is_added else value


def _is_whole(table: Array) -> bool:
    return table.itemsize == 4


@overload(_is_whole, inline="always")
def _settled_when_compiling(table):  # type: ignore[no-untyped-def]
    is_whole = table.dtype.bitwidth == 32
    return lambda table: is_whole


@inlined
def _stored(value: np.float32, table: Array) -> np.uint32:
    """A table holds a float32's bits, or only their upper half, which is good to 0.4%."""
    bits = _bits_of(value)
    return bits if _is_whole(table) else np.uint32((bits + np.uint32(0x8000)) >> np.uint32(16))


@inlined
def _value(table: Array, row: np.uint32, column: int) -> np.float32:
    bits = np.uint32(table[row, column])
    return _float_from(bits if _is_whole(table) else np.uint32(bits << np.uint32(16)))


@kernel
def store_nodes(values: Array, first: int, tables: Array) -> None:
    """From `values[basis column, group, node, column in it]`, at the nodes from `first`."""
    columns, groups, nodes, run = values.shape
    for column in range(columns):
        for group in range(groups):
            for node in range(nodes):
                source, target = values[column, group, node], tables[column, first + node]
                for k in range(run):
                    target[np.uint64(group * run + k)] = _stored(source[k], tables)


@kernel
def add_dots(weights: Weights, values: Array, targets: Array, out: Array) -> None:
    """out[targets[site]] += weights[site] · values."""
    for site in range(len(targets)):
        total = 0.0
        for i in range(weights.ends[site], weights.ends[site + 1]):
            total += weights.factors[np.uint64(i)] * values[weights.rows[np.uint64(i)]]
        out[targets[site]] += total


@kernel
def add_products(weights: Weights, table: Array, targets: Array, out: Array) -> None:
    """out[targets[site]] += weights[site] · table, where the target is not −1.

    Each site's sum runs in the order of the rows, so it does not depend on the other sites.
    """
    rows, factors, done = weights.rows, weights.factors, weights.ends[:-1].copy()
    step = max(400_000 // table[0].nbytes, 8)  # rows that stay in cache across the sites
    for limit in range(step, len(table) + step, step):
        for site in range(len(targets)):
            if targets[site] < 0:
                continue
            target, i = np.uint64(targets[site]), done[site]
            while i < weights.ends[site + 1] and rows[i] < limit:
                # Four rows for each load and store of the sums.
                a, b, c, d = rows[i], rows[i + 1], rows[i + 2], rows[i + 3]
                wa, wb, wc, wd = factors[i], factors[i + 1], factors[i + 2], factors[i + 3]
                for k in range(table.shape[1]):
                    out[target, k] += (
                        wa * _value(table, a, k)
                        + wb * _value(table, b, k)
                        + wc * _value(table, c, k)
                        + wd * _value(table, d, k)
                    )
                i += 4
            done[site] = i


@kernel
def add_rung_products(
    weights: Weights, tables: Array, columns: tuple[int, int], sites: Array, rungs: Array,
    out: Array,
) -> None:  # fmt: skip
    """out[sites[i], k] += weights[i] · some basis `columns` of `tables[rungs[i, k]]`, unless −1."""
    targets, rows = np.empty(len(sites), np.int64), out.reshape(-1, out.shape[2])
    for rung in range(len(tables)):
        for i in range(len(sites)):
            is_first, is_second = rungs[i, 0] == rung, rungs[i, 1] == rung
            targets[i] = 2 * sites[i] + is_second if is_first or is_second else -1
        if targets.max() >= 0:
            own = tables[rung][columns[0] : columns[1]]
            add_products(weights, own.reshape(-1, own.shape[2]), targets, rows)
