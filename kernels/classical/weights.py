"""Sites' rates on polar nodes, without their many zeros."""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from hazardcube.kernels.compiling import Array, inlined, kernel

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
def _thin_ring(values: Array, first: np.uint64, step: np.uint64, kept: int, out: Array) -> None:
    """Share a ring of `len(out)` values, `step` apart, among `kept` of them."""
    stride = len(out) // kept
    for node in range(kept):
        out[node] = values[first + np.uint64(node * stride) * step]
    for k in range(1, stride):
        share = _F(1.0 - k / stride)
        for node in range(kept):
            ahead, behind = node * stride + k, (node if node else kept) * stride - k
            out[node] += share * (
                values[first + np.uint64(ahead) * step] + values[first + np.uint64(behind) * step]
            )


@kernel
def move_weights(dense: Array, kept: Array, site: int, out: Weights) -> None:
    """Append a site's `dense[node, column]`, filled up to fours, and clear that for the next.

    A table has only `kept[ring]` of a ring's azimuths, which share the weights of those between.
    """
    (ends, rows, factors), azimuths = out, len(dense) // len(kept)
    columns, thinned = np.uint64(dense.shape[1]), np.empty(azimuths, np.float32)
    count, row, flat = np.uint64(ends[site]), np.uint32(0), dense.ravel()
    for column in range(columns):
        for ring in range(len(kept)):
            first, own = np.uint64(ring * azimuths) * columns + column, kept[ring]
            if own == azimuths and columns == 1:
                count = _gather_ring(flat, first, own, row, rows, factors, count)
            else:
                _thin_ring(flat, first, columns, own, thinned)
                count = _gather_ring(thinned, np.uint64(0), own, row, rows, factors, count)
            row = np.uint32(row + own)
    while count & np.uint64(3):
        rows[count], factors[count] = rows[count - np.uint64(1)], 0.0
        count += np.uint64(1)
    ends[site + 1] = count
    for i in range(len(flat)):
        flat[i] = 0.0
