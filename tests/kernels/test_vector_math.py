import numba
import numpy as np
import pytest
from scipy import stats

from hazardcube.kernels import vector_math
from hazardcube.kernels.classical.exceedance import Tail, add_by_scenario
from hazardcube.kernels.monte_carlo.counting import draw_epsilons

RANDOM = np.random.default_rng(1)


def compiled(function):
    return numba.njit(lambda values: np.array([function(x) for x in values]))


@pytest.mark.parametrize(
    "function, exact, values",
    [
        (vector_math.exp, np.exp, RANDOM.uniform(-80, 80, 2000)),
        (vector_math.log, np.log, 10 ** RANDOM.uniform(-30, 30, 2000)),
        (vector_math.log, np.log, np.array([0.0, -1.0, np.inf, np.nan, 1.0])),
        (vector_math.tanh, np.tanh, RANDOM.uniform(-500, 500, 200) ** 3 / 1e5),
        (vector_math.cos_degrees, lambda x: np.cos(np.radians(x)), RANDOM.uniform(-720, 720, 999)),
    ],
)
def test_functions_match_numpy(function, exact, values):
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(compiled(function)(values), exact(values), 2e-9, atol=2e-9)


@pytest.mark.parametrize("cut", [(-np.inf, np.inf), (-3, 3), (-np.inf, 2), (-0.5, 0.5)])
def test_tail_is_the_truncated_normal(cut):
    z = np.linspace(-7, 7, 1001, dtype=np.float32)
    ones, out = np.ones_like(z), np.zeros((1, 1, len(z)), np.float32)
    add_by_scenario(-z[None], ones[None], ones, np.zeros((1, 1), "f4"), Tail.truncated(*cut), out)
    expected = stats.truncnorm(*cut).sf(z.astype(float))
    atol = 0 if np.isinf(cut[1]) else 1e-6
    np.testing.assert_allclose(out[0, 0], expected, rtol=2e-5, atol=atol)


def test_drawn_epsilons_are_truncated_normal_and_independent_between_sites():
    keys = np.arange(200_000, dtype=np.uint64)
    ends, sites = len(keys) * np.arange(1, 3), np.arange(2)
    here, there = draw_epsilons(np.tile(keys, 2), ends, sites, *stats.norm.sf([2, -3])).reshape(
        2, -1
    )
    assert stats.kstest(here, stats.truncnorm(-3, 2).cdf).pvalue > 0.01
    assert abs(np.corrcoef(here, there)[0, 1]) < 0.01
