"""Rates of exceedance on polar nodes, in few calls: short ones make threads wait for the GIL."""

import numpy as np

from hazardcube.kernels.classical.exceedance import LANES, LEAST_SORTED, Tail, probability, span
from hazardcube.kernels.compiling import Array, inlined, kernel

_F = np.float32
_ROUNDING = 1e-4  # of `span`, in ln motion


@inlined
def _gather(
    motions: Array, weights: Array, rates: Array, im: int, first: int, stride: int, nodes: int,
    listed: Array,
) -> int:  # fmt: skip
    """One magnitude's rates, medians and inverse sigmas, of all models; returns how many."""
    count = 0
    for model in range(len(motions)):
        weight = _F(weights[model, im])
        for start in range(first, len(rates) if weight > 0.0 else 0, stride):
            for node in range(np.uint64(nodes)):
                source, target = np.uint64(start) + node, np.uint64(count) + node
                listed[0, target] = weight * _F(rates[source])
                listed[1, target] = motions[model, 0, im, source]
                listed[2, target] = _F(1.0) / motions[model, 1, im, source]
            count += nodes
    for i in range(count, count + LANES):
        listed[0, i], listed[1, i], listed[2, i] = 0.0, 0.0, 1.0
    return count


@kernel
def add_on_nodes(
    motions: Array, weights: Array, rates: Array, bases: Array, ln_levels: Array, tail: Tail,
    first_column: int, out: Array,
) -> None:  # fmt: skip
    """out[basis, node, (im, level)] += Σ bases[basis, k] × weights[model, im] × rate × P.

    The scenarios are `(rupture, k, node)`, and `motions` is `[model, part, im, scenario]`.
    """
    (rows, magnitudes), nodes, levels = bases.shape, out.shape[1], ln_levels.shape[1]
    length = len(motions) * len(rates) // magnitudes + LANES
    listed, terms = np.empty((3, length), np.float32), np.empty(length, np.float32)
    sums, reached = np.empty((rows, levels, nodes + 8), np.float32), np.empty(rows, np.int64)
    shared, size = np.empty(rows, np.int64), np.uint64(nodes)
    for im in range(len(ln_levels)):
        for row in range(rows):
            reached[row] = 0
        for k in range(magnitudes):
            sharing = 0
            for row in range(rows):
                shared[sharing] = row
                sharing += bases[row, k] != 0.0
            count = _gather(
                motions, weights, rates, im, k * nodes, magnitudes * nodes, nodes, listed
            )
            for i in range(np.uint64(count)):
                terms[i] = listed[1, i] + tail.lower / listed[2, i]
            ln_certain = span(terms, count)[0] - _ROUNDING
            for level in range(levels):
                ln_level, total = ln_levels[im, level], _F(0.0)
                # Levels that every scenario is certain to exceed have the terms of the first.
                if level == 0 or not LEAST_SORTED < ln_level < ln_certain:
                    for i in range(np.uint64(count + -count % LANES)):
                        z = (ln_level - listed[1, i]) * listed[2, i]
                        terms[i] = term = listed[0, i] * probability(z, tail)
                        total += term
                    if total == 0.0:  # and so for every higher level
                        break
                    for start in range(nodes, count, nodes):
                        for node in range(size):
                            terms[node] += terms[np.uint64(start) + node]
                for i in range(sharing):
                    own, step = np.uint64(shared[i]), np.uint64(level)
                    if level < reached[own]:
                        for node in range(size):
                            sums[own, step, node] += bases[own, k] * terms[node]
                    else:
                        reached[own] = level + 1
                        for node in range(size):
                            sums[own, step, node] = bases[own, k] * terms[node]
        first = np.uint64(first_column + im * levels)
        for row in range(np.uint64(rows)):
            for node in range(size):
                for at in range(np.uint64(reached[row])):
                    out[row, node, first + at] += sums[row, at, node]
