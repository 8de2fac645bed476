import itertools

import numpy as np
import pytest

from hazardcube.pipeline.hazard.realisations import Factor, weighted_quantiles


@pytest.mark.parametrize("seed", range(6))
def test_quantiles_are_those_of_all_paths_sorted(seed):
    random = np.random.default_rng(seed)
    sizes = random.integers(2, 5, 1 + seed)
    paths = np.array(list(itertools.product(*map(range, sizes))))
    weights = np.prod([random.dirichlet(np.ones(n))[own] for n, own in zip(sizes, paths.T)], axis=0)
    # Factors of very unlike sizes make clusters of paths, and those of zero make ties.
    scales = 10.0 ** random.integers(-12, 0, (len(sizes), 40)) * (
        random.random((len(sizes), 40)) < 0.7
    )
    factors = [Factor((k,), random.random((n, 40)) * scales[k]) for k, n in enumerate(sizes)]
    quantiles = [0.0, 0.01, 0.16, 0.5, 0.84, 1.0]

    found = weighted_quantiles(factors, paths, weights, quantiles)

    rates = sum(factor.rates[own] for factor, own in zip(factors, paths.T))
    for column, result in zip(rates.T, found.T):
        order = np.lexsort((weights, column))
        expected = np.interp(quantiles, np.cumsum(weights[order]), column[order])
        np.testing.assert_allclose(result, expected, rtol=1e-7)
