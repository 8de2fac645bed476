"""Exceedance on nodes against SciPy's."""

import numpy as np
import pytest
from scipy import stats

from hazardcube.kernels.classical.exceedance import Tail
from hazardcube.kernels.classical.node_exceedance import add_on_nodes


@pytest.mark.parametrize("limits", [(-3, 3), (-0.5, 0.5), (-np.inf, 2), (-np.inf, np.inf)])
@pytest.mark.parametrize("seed", range(6))
def test_it_adds_every_model_rupture_and_magnitude_to_its_own_columns(seed, limits):
    random = np.random.default_rng(seed)
    models, ims, kinds, magnitudes, rows = random.integers(1, 5, 5)
    shape = models, ims, kinds, magnitudes, (nodes := random.integers(1, 90))
    # Some magnitudes reach fewer levels than others, and some are certain to exceed the lowest.
    medians = random.uniform(-1, 0, shape) + random.uniform(-7, 0, (magnitudes, 1))
    sigmas, rates = random.uniform(0.4, 0.8, shape), random.random(shape[2:])
    weights = random.random((models, ims)) * (random.random((models, ims)) > 0.2)
    bases = random.random((rows, magnitudes)) * (random.random((rows, magnitudes)) > 0.3)
    ln_levels = np.sort(random.uniform(-7, 1, (ims, 9)))
    z = (ln_levels[:, None, None, None] - medians[..., None]) / sigmas[..., None]
    chances = stats.truncnorm.sf(z, *limits)
    expected = np.einsum("bk,mi,rkn,mirknl->bnil", bases, weights, rates, chances)

    motions = np.stack([medians, sigmas], 1).reshape(models, 2, ims, -1).astype("f4")
    out, tail = np.ones((rows, nodes, 5 + ln_levels.size), "f4"), Tail.truncated(*limits)
    bases, ln_levels = bases.astype("f4"), ln_levels.astype("f4")
    add_on_nodes(motions, weights, rates.ravel(), bases, ln_levels, tail, 3, out)
    np.testing.assert_allclose(out[..., 3:-2] - 1, expected.reshape(rows, nodes, -1), 1e-3, 2e-6)
    assert (out[..., [0, 1, 2, -2, -1]] == 1).all()


def test_a_level_between_vanishing_medians_is_not_taken_as_certain():
    motions = np.array([[-70, -90], [0.5, 0.5]], "f4").reshape(1, 2, 1, 2)
    ln_levels, out = np.array([[-100, -80]], "f4"), np.zeros((1, 2, 2), "f4")
    weights, bases, tail = np.ones((1, 1)), np.ones((1, 1), "f4"), Tail.truncated(-3, 3)
    add_on_nodes(motions, weights, np.ones(2), bases, ln_levels, tail, 0, out)
    np.testing.assert_allclose(out[0], [[1, 1], [1, 0]], atol=1e-4)
