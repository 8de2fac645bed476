"""The chance of an exceedance from ruptures whose number of occurrences has a given distribution.

If one occurrence exceeds with the chance x, and there are N, then at least one does with the chance
1 − E[(1 − x)^N] = x Σ P(N > j) (1 − x)^j. The second form keeps small chances precise.
"""

import numpy as np

from hazardcube.kernels.compiling import Array, kernel


@kernel
def add_chances(exceeding: Array, more_than: Array, are_exclusive: bool, out: Array) -> None:
    """Join to `out[column]` the chance that any of the ruptures exceeds.

    `exceeding[column, rupture]` is x, and `more_than[j, rupture]` is P(N > j).
    """
    chances = np.empty(exceeding.shape[1])
    for column in range(len(exceeding)):
        x = exceeding[column]
        chances[:] = 0.0
        for j in range(len(more_than) - 1, -1, -1):
            for i in range(len(chances)):
                chances[i] = chances[i] * (1.0 - x[i]) + more_than[j, i]
        total, none = 0.0, 1.0
        for i in range(len(chances)):
            total += chances[i] * x[i]
            none *= max(1.0 - chances[i] * x[i], 0.0)
        if are_exclusive:
            out[column] += total
        else:  # a sum is the more precise where two exceedances are out of the question
            out[column] += (1.0 - out[column]) * (total if total < 1e-8 else 1.0 - none)
