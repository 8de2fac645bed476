"""From uniform numbers to synthetic events. Every tile draws its own, so this must be quick."""

import numpy as np

from hazardcube.kernels.compiling import Array, kernel
from hazardcube.kernels.geo.sphere import point_from_equal_area


@kernel
def positions_among(steps: Array, values: Array) -> Array:
    """How many of the rising `steps` are at most each value.

    All values are bisected together: a search for one random value mispredicts half its branches.
    """
    positions, size = np.zeros(len(values), np.int64), len(steps)
    while size > 0:
        half = (size + 1) // 2
        for i in range(len(values)):
            positions[i] += half * (steps[np.uint64(positions[i] + half - 1)] <= values[i])
        size -= half
    return positions


@kernel
def places_in_squares(frame: Array, squares: Array, chosen: Array, u: Array, v: Array) -> Array:
    """Unit vectors. Squares are rows of x, y and half side in the frame's equal-area projection."""
    places = np.empty((len(chosen), 3))
    for i in range(len(chosen)):
        x, y, half = squares[chosen[i], 0], squares[chosen[i], 1], squares[chosen[i], 2]
        x, y = x + half * (2.0 * u[i] - 1.0), y + half * (2.0 * v[i] - 1.0)
        places[i, 0], places[i, 1], places[i, 2] = point_from_equal_area(frame, x, y)
    return places
