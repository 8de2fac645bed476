"""Each scenario's own bounds, against plain extremes; and the savings of termwise bounds."""

import numpy as np
import pytest
from scipy.stats import truncnorm

from hazardcube.kernels.classical.exceedance import Tail
from hazardcube.kernels.fuzzy.shift_bounds import shift_bounds
from hazardcube.pipeline.hazard.fuzzy import groups
from hazardcube.pipeline.hazard.fuzzy.terms import FarCuts
from hazardcube.pipeline.job.plan import make_plan
from support import assert_motions_agree, box, fault, write_job, zone

MODELS = {"crust": {"BooreEtAl2014": 0.4, "AbrahamsonEtAl2014": 0.6}}


@pytest.mark.parametrize("cut", [2.0, 8.0])
@pytest.mark.parametrize(("kinds", "nodes"), [(1, 1), (1, 32), (3, 15)])
def test_the_extremes_over_each_models_shifts(cut, kinds, nodes):
    random, count = np.random.default_rng(nodes), kinds * nodes
    ends = np.array([[0, 1, 3, 8], [8, 9, 9, 12]])
    medians = random.normal([[[-4.0]], [[-1.0]]], 0.5, (2, 12, count))
    sigmas, rates = random.uniform(0.4, 0.8, medians.shape), random.random((2, count))
    levels = np.tile(np.linspace(-9, 4, 20), (2, 1))
    motions, out = np.array([medians, sigmas], "f4"), np.zeros((6, 2, 20, nodes), "f4")
    arguments = motions.reshape(2, 2, -1), ends, rates.astype("f4"), levels.astype("f4")
    shift_bounds(*arguments, Tail.truncated(-cut, cut), out)
    chances = truncnorm.sf(
        (levels[..., None, None] - medians[:, None]) / sigmas[:, None], -cut, cut
    )
    for side, extreme in enumerate((np.min, np.max)):
        for alpha in range(3):
            terms = sum(
                own * extreme(chances[:, :, shifts[0] : shifts[3 - alpha]], axis=2)
                for shifts, own in zip(ends, rates)
            )
            expected = terms.reshape(2, 20, kinds, nodes).sum(axis=2)
            np.testing.assert_allclose(out[3 * side + alpha], expected, rtol=1e-3, atol=1e-7)


def termwise(folder, sources, **fuzzy):
    job = write_job(
        folder, sources, gmm=MODELS, method="fuzzy", fuzzy=fuzzy | {"bounds": "termwise"}
    )
    plan = make_plan(job, {})
    return plan.method._groups[0].integrand, plan.method.unsettled(plan.calc.sites.select())


@pytest.mark.parametrize("distance", [5, [-2, 0, 8]])
@pytest.mark.parametrize("source", [zone(), fault()], ids=["tables", "listed"])
def test_far_scenarios_need_only_three_cuts_of_distance(tmp_path, monkeypatch, source, distance):
    integrand, found = termwise(tmp_path, [source], magnitude=0.1, mmax=0.1, distance_km=distance)
    assert integrand.bounds.far
    monkeypatch.setattr(FarCuts, "of", lambda *_: None)
    _, expected = termwise(tmp_path, [source], magnitude=0.1, mmax=0.1, distance_km=distance)
    for name in ("rate_lower", "rate_upper"):
        assert_motions_agree(found[name], expected[name], 0.002, 1e-5)


def test_a_fault_of_one_magnitude_takes_every_cut_of_distance(tmp_path):
    source = fault(dip=60, rake=90, bottom_km=15, magnitude=6.6, rate=0.03)
    assert termwise(tmp_path, [source], magnitude=0.1, distance_km=5)[0].bounds.far is None


def test_cuts_whose_ends_close_in_unalike_are_all_computed():
    cuts = tuple((-5.0 * share, 5.0 * share**2) for share in np.linspace(1, 0, 6))
    assert FarCuts.of(cuts, False, 1.0) is None


def test_a_crisp_size_reads_short_bins_between_knots(tmp_path, monkeypatch):
    law = {"a": 4.0, "b": 1.0, "mmin": 5.0}
    sources = [zone(box(50, 35, 51.2, 36), mmax=mmax, **law) for mmax in (6.2, 6.83)]
    fuzzy = {"magnitude": 0.2, "mmax": 0.33, "rupture_size": "crisp"}
    few, found = termwise(tmp_path, sources, **fuzzy)
    monkeypatch.setattr(groups, "_SAVING", 1000)
    many, expected = termwise(tmp_path, sources, **fuzzy)
    assert len(few.magnitudes[0]) < 0.7 * len(many.magnitudes[0])
    for name in ("rate_lower", "rate_upper"):
        assert_motions_agree(found[name], expected[name], 0.002, 1e-5)
