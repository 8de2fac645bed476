"""Many distributions of magnitude as sums of a few, as on a grid with a b-value at each point."""

import math

import numpy as np

from hazardcube.kernels.compiling import Array

_TOLERANCE = 5e-5  # of each bin's rate
_HIGHEST_DEGREE = 9


def _by_polynomials(shapes: Array, magnitudes: Array) -> tuple[Array, Array] | None:
    """Each as their mean times a sum of Bernstein polynomials, which are never negative."""
    mean = np.exp(np.log(shapes).mean(axis=0))
    ratios, x = shapes / mean, np.interp(magnitudes, magnitudes[[0, -1]], [0.0, 1.0])
    for degree in range(min(_HIGHEST_DEGREE + 1, len(x) // 2)):
        terms = np.array(
            [math.comb(degree, k) * x**k * (1.0 - x) ** (degree - k) for k in range(degree + 1)]
        )
        shares = np.maximum(ratios @ np.linalg.pinv(terms), 0.0)
        if (abs(shares @ terms - ratios) <= _TOLERANCE * ratios).all():
            return shares, terms * mean
    return None


def as_sums(shapes: Array, magnitudes: Array) -> tuple[Array, Array]:
    """`shares[shape, column]` and `basis[column, magnitude]`, of which they are the product.

    Neither is negative anywhere, so that rounding in a table is not enlarged. If no fewer columns
    will do, there is one for each magnitude.
    """
    by_magnitude, all_shares, bases = (shapes, np.eye(len(magnitudes))), [], []
    spans, span_of = np.unique(shapes > 0.0, axis=0, return_inverse=True)
    for number, span in enumerate(spans):
        rows = span_of == number
        if not span.any():
            continue
        if not (found := _by_polynomials(shapes[rows][:, span], magnitudes[span])):
            return by_magnitude
        shares, basis = np.zeros((len(shapes), len(found[1]))), np.zeros((len(found[1]), len(span)))
        shares[rows], basis[:, span] = found
        all_shares.append(shares)
        bases.append(basis)
        if sum(map(len, bases)) >= len(magnitudes):
            return by_magnitude
    return np.hstack(all_shares), np.vstack(bases)
