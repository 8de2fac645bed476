"""Sites' rates on polar nodes, without their many zeros."""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from hazardcube.kernels.compiling import Array, inlined, kernel, subroutine

_F = np.float32
_BITS = 32


class Weights(NamedTuple):
    """Site i has `factors[ends[i]:ends[i + 1]]` on those `rows` of a table, which rise."""

    ends: Array
    rows: Array
    factors: Array


@inlined
def _non_zeros(values: Array, first: np.uint64, count: int) -> np.uint32:
    """A bit for each of `count` values."""
    found = np.uint32(0)
    for node in range(np.uint32(count)):
        found = np.uint32(found | np.uint32(values[first + node] != 0.0) << node)
    return found


@inlined
def _gather_ring(
    values: Array, first: np.uint64, size: int, row: np.uint32, rows: Array, factors: Array,
    count: np.uint64,
) -> np.uint64:  # fmt: skip
    """Append those of `size` values that are not zero; return the new count."""
    for start in range(0, size, _BITS):
        at = np.uint64(start)
        if size - start >= _BITS:  # a loop of a known length is unrolled
            found = _non_zeros(values, first + at, _BITS)
        else:
            found = _non_zeros(values, first + at, size - start)
        if found == 2**_BITS - 1:
            for node in range(np.uint64(_BITS)):
                rows[count + node] = row + at + node
                factors[count + node] = values[first + at + node]
            count, found = count + np.uint64(_BITS), np.uint32(0)
        while found:
            place = at + np.uint64(trailing_zeros(found))
            rows[count], factors[count] = row + place, values[first + place]
            count, found = count + np.uint64(1), np.uint32(found & (found - 1))
    return count


@inlined
def _thin_ring(values: Array, first: np.uint64, kept: int, out: Array) -> None:
    """Share a ring of `len(out)` values among `kept` of them."""
    stride = len(out) // kept
    for node in range(kept):
        out[node] = values[first + np.uint64(node * stride)]
    for k in range(1, stride):
        share = _F(1.0 - k / stride)
        for node in range(kept):
            ahead, behind = node * stride + k, (node if node else kept) * stride - k
            out[node] += share * (
                values[first + np.uint64(ahead)] + values[first + np.uint64(behind)]
            )


@inlined
def _end_site(dense: Array, site: int, count: np.uint64, out: Weights) -> None:
    """Fill its weights up to fours, and clear `dense` for the next."""
    while count & np.uint64(3):
        out.rows[count], out.factors[count] = out.rows[count - np.uint64(1)], 0.0
        count += np.uint64(1)
    out.ends[site + 1] = count
    for i in range(len(dense)):
        dense[i] = 0.0


@subroutine
def move_weights(dense: Array, kept: Array, site: int, out: Weights) -> None:
    """Append a site's `dense[node]`, and clear that.

    A table has only `kept[ring]` of a ring's azimuths, which share the weights of those between.
    """
    (ends, rows, factors), azimuths = out, len(dense) // len(kept)
    count, row, thinned = np.uint64(ends[site]), np.uint32(0), np.empty(azimuths, np.float32)
    for ring in range(len(kept)):
        first, own = np.uint64(ring * azimuths), kept[ring]
        if own == azimuths:
            count = _gather_ring(dense, first, own, row, rows, factors, count)
        else:
            _thin_ring(dense, first, own, thinned)
            count = _gather_ring(thinned, np.uint64(0), own, row, rows, factors, count)
        row = np.uint32(row + own)
    _end_site(dense, site, count, out)


@inlined
def add_row(values: Array, row: np.uint64, share: np.float32, out: Array, to: np.uint64) -> None:
    for column in range(np.uint64(out.shape[1])):
        out[to, column] += share * _F(values[row, column])


@subroutine
def move_columns(dense: Array, kept: Array, site: int, out: Weights) -> None:
    """The same for `dense[node, column]`. A table's rows go by column, and then by node."""
    azimuths, columns = len(dense) // len(kept), np.uint64(dense.shape[1])
    used, count, row = np.empty((2, len(dense)), np.uint32), 0, 0  # nodes, and their first rows
    for ring in range(len(kept)):
        first, stride = ring * azimuths, azimuths // kept[ring]
        for azimuth in range(0, azimuths, stride):
            node, is_used = np.uint64(first + azimuth), False
            for k in range(1, stride):
                for beside in (azimuth + k, (azimuth if azimuth else azimuths) - k):
                    add_row(dense, np.uint64(first + beside), _F(1.0 - k / stride), dense, node)
            for column in range(columns):
                is_used |= dense[node, column] != 0.0
            used[0, count], used[1, count] = node, row
            count, row = count + is_used, row + 1
    end = np.uint64(out.ends[site])
    for column in range(columns):
        for i in range(count):
            factor = dense[used[0, i], column]
            out.rows[end], out.factors[end] = column * np.uint64(row) + used[1, i], factor
            end += np.uint64(factor != 0.0)
    _end_site(dense.ravel(), site, end, out)


@kernel
def share_with_neighbours(
    weights: Weights, neighbours: Array, shares: Array, columns: int, out: Weights
) -> None:
    """Each weight goes to the `neighbours[node]` of its node, times their `shares[node]`."""
    nodes = np.uint32(len(neighbours))
    dense = np.zeros(columns * len(neighbours), np.float32)
    for site in range(len(weights.ends) - 1):
        for i in range(weights.ends[site], weights.ends[site + 1]):
            node = weights.rows[i] % nodes
            first = weights.rows[i] - node
            for k in range(neighbours.shape[1]):
                dense[first + neighbours[node, k]] += weights.factors[i] * shares[node, k]
        zero, count = np.uint64(0), np.uint64(out.ends[site])
        count = _gather_ring(dense, zero, len(dense), np.uint32(0), out.rows, out.factors, count)
        _end_site(dense, site, count, out)
