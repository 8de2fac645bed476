"""The pooled tail against SciPy's, scenario by scenario."""

import numpy as np
import pytest
from scipy import stats

from hazardcube.kernels.classical.exceedance import Tail, add_summed

LN_LEVELS = np.log(np.geomspace(0.01, 2.0, 20, dtype=np.float32))[None]


@pytest.mark.parametrize("cut, sigma", [(3.0, 0.6), (2.0, 0.25), (1.0, 0.7), (8.5, 0.5)])
def test_pooling_moves_no_motion_by_a_quarter_percent(cut, sigma):
    random, weights = np.random.default_rng(0), np.array([[0.2], [0.8]])
    medians = random.uniform(-6.0, -1.0, (2, 1, 8000))
    sigmas = sigma * random.uniform(0.9, 1.2, medians.shape)
    motions, rates = np.stack([medians, sigmas], axis=1).astype("f4"), random.random(8000) * 1e-4

    def plain(shift):
        z = (LN_LEVELS[0, :, None, None] + shift - medians[:, 0]) / sigmas[:, 0]
        chances = (stats.norm.sf(z) - stats.norm.sf(cut)) / (1.0 - 2.0 * stats.norm.sf(cut))
        return chances.clip(0.0, 1.0) @ rates @ weights[:, 0]

    pooled, each = np.zeros((2, *LN_LEVELS.shape))
    for pooling, out in ((1.0, pooled), (0.0, each)):
        ends, tail = np.array([0, len(rates)]), Tail.truncated(-cut, cut)
        add_summed(motions, weights, rates, ends, LN_LEVELS, tail, pooling, out[None])
    counts = plain(0.0) > 1e-4
    np.testing.assert_allclose(each[0, counts], plain(0.0)[counts], rtol=1e-4)
    assert not np.array_equal(pooled, each)
    assert ((plain(0.0025) < pooled[0]) & (pooled[0] < plain(-0.0025)))[counts].all()
