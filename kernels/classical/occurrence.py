"""The chance of an exceedance from ruptures whose number of occurrences has a given distribution.

If one occurrence exceeds with the chance x, and there are N, then at least one does with the chance
1 − E[(1 − x)^N] = x Σ P(N > j) (1 − x)^j. The second form keeps small chances precise.
"""

import numpy as np

from hazardcube.kernels.compiling import Array, kernel


@kernel
def add_chances(
    exceeding: Array, more_than: Array, owners: Array, are_exclusive: Array, out: Array
) -> None:
    """Join to `out[source, column]` the chance that any of the source's ruptures exceeds.

    `exceeding[column, rupture]` is x, `more_than[j, rupture]` is P(N > j), and `owners[rupture]`
    is its source. `are_exclusive[source]` tells of that source's ruptures.
    """
    chances = np.empty(exceeding.shape[1])
    ends = np.append(np.flatnonzero(owners[1:] != owners[:-1]) + 1, len(owners))
    for column in range(len(exceeding)):
        x = exceeding[column]
        chances[:] = 0.0
        for j in range(len(more_than) - 1, -1, -1):
            for i in range(len(chances)):
                chances[i] = chances[i] * (1.0 - x[i]) + more_than[j, i]
        start = 0
        for end in ends:
            source, total, none = owners[start], 0.0, 1.0
            for i in range(np.uint64(start), np.uint64(end)):
                total += chances[i] * x[i]
                none *= max(1.0 - chances[i] * x[i], 0.0)
            if not are_exclusive[source]:
                # A sum is the more precise where two exceedances are out of the question.
                total = (1.0 - out[source, column]) * (total if total < 1e-8 else 1.0 - none)
            out[source, column] += total
            start = end
