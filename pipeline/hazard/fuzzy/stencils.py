"""Reading a smooth function between the knots at which it was computed."""

from typing import NamedTuple

import numpy as np

from hazardcube.kernels.compiling import Array

_POINTS = 4


class Stencils(NamedTuple):
    """Lagrange's polynomial through the four nearest knots, or through all if they are fewer."""

    firsts: Array  # [...]: the first of each place's knots
    weights: Array  # float32 [..., 4]
    lefts: Array  # [...]: the last knot that is not beyond the place

    @classmethod
    def of(cls, places: Array, knots: Array, most: int = _POINTS) -> "Stencils":
        size = min(len(knots), most)
        lefts = np.maximum(np.searchsorted(knots, places + 1e-6) - 1, 0)
        firsts = np.clip(lefts - 1, 0, len(knots) - size)
        places = np.where(abs(places - knots[lefts]) < 1e-6, knots[lefts], places)
        weights = np.zeros((*places.shape, _POINTS))
        for i in range(size):
            weights[..., i] = 1.0
            for other in (knots[firsts + j] for j in range(size) if j != i):
                weights[..., i] *= (places - other) / (knots[firsts + i] - other)
        return cls(firsts, weights.astype(np.float32), lefts)

    def matrix(self, knots: int) -> Array:
        """The weights on every knot: `[..., knot]`."""
        dense = np.zeros((*self.firsts.shape, knots + _POINTS), np.float32)
        np.put_along_axis(dense, self.firsts[..., None] + np.arange(_POINTS), self.weights, -1)
        return dense[..., :knots]
