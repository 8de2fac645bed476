"""Cells that stand in for a slow model, against the model itself."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from hazardcube.kernels.gmm.model import Description
from hazardcube.kernels.scenario import FIELD_COUNT, HYPO_DEPTH, MAG, RAKE, RJB, RRUP
from hazardcube.pipeline import InputError
from hazardcube.pipeline.model.gmm import slow
from hazardcube.pipeline.model.gmm.bound import BoundModel
from hazardcube.pipeline.model.gmm.component import as_geometric_mean
from hazardcube.pipeline.model.gmm.distances import at_site_depths, no_nearer_than
from hazardcube.pipeline.model.gmm.library import bind_builtin, builtin_models
from hazardcube.pipeline.model.gmm.tree import WeightedModels, padded_to
from hazardcube.pipeline.model.gmm.usage import Usage
from hazardcube.pipeline.model.site_parameters import SiteParameters
from hazardcube.pipeline.openquake.mixtures import with_sigma_times

INPUTS = ["mag", "rake", "rrup", "hypo_depth", "vs30"]


class Awkward:
    """Steps, hinges, a hinge across two axes, and a nonlinear site term."""

    def __init__(self):
        self.sizes = []

    def __call__(self, s):
        r, depth, vs30 = s["rrup"], s["hypo_depth"], s["vs30"]
        self.sizes.append(len(r))
        rock = s["mag"] - 6 - 1.3 * np.log(r + 5) + 0.9 * np.log(np.maximum(r, 70) / 70) - 0.004 * r
        rock += 0.3 * (depth > 15) + 0.2 * (r >= 123.4) + 0.01 * np.minimum(depth, 33.3)
        rock += 0.1 * (s["rake"] > 45) + 0.002 * np.maximum(depth - r, 0)
        soil = 0.25 * (vs30 < 360) - np.log(vs30 / 760) * (0.6 - 0.2 * np.log1p(np.exp(rock) / 0.1))
        sigma = 0.6 + 0.1 * np.clip(np.log((r + 1) / 100), 0, 1)
        return np.array([[rock + soil, 0.5 * rock], [sigma, sigma + 0.1]])


def usage(kinds):
    conditions = np.zeros((kinds, 5))
    conditions[:, 0] = np.linspace(200, 900, kinds)
    return Usage(np.array([5.0, 7.0]), (5, 50), 300.0, conditions)


def batches(seed, count=8, size=1500):
    random = np.random.default_rng(seed)
    for vs30 in [360.0, 359.99, *random.uniform(200, 900, count - 2)]:
        batch = np.zeros((FIELD_COUNT, size))
        batch[MAG], batch[RAKE] = random.choice([5.05, 7.0], size), random.choice([0, 90], size)
        batch[RRUP] = np.append([0, 70, 123.4, 123.39], np.expm1(random.uniform(0, 6, size - 4)))
        depths = random.uniform(10, 40, size)
        batch[HYPO_DEPTH] = np.where(random.random(size) < 0.3, depths.round(), depths)
        yield batch, np.array([vs30, 0, 0, 0, 0])


def evaluated(evaluator, batch, conditions):
    out = np.empty((4, 2, batch.shape[1]), np.float32)
    assert np.isfinite(evaluator(batch, batch.shape[1], conditions, out))
    return out[:2]


@pytest.mark.parametrize("kinds", [1, 100], ids=["exact ground", "interpolated ground"])
def test_the_motion_at_three_sigmas_is_within_two_thousandths(kinds):
    cells, direct = (
        slow.slow_evaluator(Awkward(), INPUTS, usage(kinds), 2),
        slow.Direct(Awkward(), INPUTS),
    )
    assert isinstance(cells, slow.Tabulated)
    for batch in batches(kinds, 4):
        median, sigma = abs(evaluated(cells, *batch) - evaluated(direct, *batch))
        assert (median + 3 * sigma).max() < 0.002


def test_the_model_gets_few_large_calls_and_then_none():
    model = Awkward()
    cells, (batch, ground) = slow.slow_evaluator(model, INPUTS, usage(1), 2), next(batches(0))
    batch[HYPO_DEPTH] = 15.0  # on a step
    evaluated(cells, batch, ground)
    assert len(model.sizes) <= 22 and max(model.sizes) > 1000
    model.sizes.clear()
    batch[RRUP] = np.linspace(0.1, 300, batch.shape[1])
    evaluated(cells, batch, ground)
    assert model.sizes == []


def test_results_depend_on_no_order_threads_or_dropping_of_cells(monkeypatch):
    work = list(batches(1, 4, 60))
    cells = slow.slow_evaluator(Awkward(), INPUTS, usage(1), 2)
    expected = [evaluated(cells, *each) for each in work]
    copy = pickle.loads(pickle.dumps(cells))
    assert copy._store is None
    monkeypatch.setattr(slow, "_MOST_BYTES", 1000)
    halves = [(b[:, half::2].copy(), ground) for b, ground in work[::-1] for half in (0, 1)]
    with ThreadPoolExecutor(3) as threads:
        found = list(threads.map(lambda each: evaluated(copy, *each), halves))
    for number, whole in enumerate(expected[::-1]):
        for half in (0, 1):
            np.testing.assert_array_equal(found[2 * number + half], whole[..., half::2])
    assert copy._store.leaves < cells._store.leaves / 2


def test_a_model_may_fail_where_the_job_does_not_go():
    def bounded(s):
        if (s["rjb"] > 200).any():
            raise InputError("too far")
        return np.array([[-np.log(s["rjb"])] * 2, [np.full(len(s["rjb"]), 0.5)] * 2])

    cells, batch = (
        slow.slow_evaluator(bounded, ["mag", "rjb"], usage(1), 2),
        np.ones((FIELD_COUNT, 99)),
    )
    batch[RJB] = np.geomspace(0.01, 199.9, 99)
    found = evaluated(cells, batch, np.zeros(5))[0, 0]
    np.testing.assert_allclose(found, -np.log(batch[RJB]), atol=0.002)
    with pytest.raises(InputError, match="too far"):
        evaluated(cells, batch * 2, np.zeros(5))


def test_a_model_whose_cells_would_not_serve_is_called_directly():
    for inputs, job in (
        ([*INPUTS, "rx"], usage(1)),
        ([*INPUTS, "ztor"], usage(100)),
        (INPUTS, replace(usage(100), mechanisms=8000)),
        (INPUTS, replace(usage(9), is_listed_once=True)),
    ):
        assert type(slow.slow_evaluator(Awkward(), inputs, job, 2)) is slow.Direct


def test_a_wrapped_model_still_takes_many_sites_in_one_call():
    ims, model = ["PGA", "SA(0.2)", "SA(1.0)"], Awkward()
    about = Description(
        name="Awkward", citation="", component="random horizontal", inputs=tuple(INPUTS),
        magnitudes=(0, 9), max_distance_km=300, vs30=None,
    )  # fmt: skip
    quick = bind_builtin(builtin_models()["BooreEtAl2014"], ims)
    depths, rows = SiteParameters.of({"depth": np.array([0.0, -2.0, 1.0])}, 3)
    bound = BoundModel(about, ims[::2], slow.Direct(model, INPUTS))
    bound = no_nearer_than(as_geometric_mean(with_sigma_times(bound, 1.2)), 20.0)
    bound = padded_to(at_site_depths(bound, depths), ims)
    spliced = WeightedModels((bound, quick), np.array([[1.0, 0, 1], [0, 1, 0]])).spliced.models[0]
    scenarios, grounds = zip(*batches(2, 3, 40))
    grounds = np.hstack([grounds, rows])
    for wrapped in (bound, spliced):
        expected = [wrapped.evaluate(batch, 40, own)[:2] for batch, own in zip(scenarios, grounds)]
        model.sizes.clear()
        np.testing.assert_array_equal(wrapped.at_sites(scenarios, grounds), expected)
        assert model.sizes == [120]
    assert not no_nearer_than(quick, 20.0).is_slow
