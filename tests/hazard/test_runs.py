import numpy as np
import pytest

from hazardcube.pipeline.hazard.fuzzy.joint import JointBounds
from hazardcube.pipeline.hazard.integration.integrand import Exceedance
from hazardcube.pipeline.job.plan import make_plan
from support import LAW, fault, feature, write_job

FUZZY = {"method": "fuzzy", "fuzzy": {"magnitude": 0.2, "distance_km": 4, "alphas": [0, 1]}}


@pytest.mark.parametrize("integrand, keys", [(Exceedance, {}), (JointBounds, FUZZY)])
def test_sites_in_a_run_have_the_results_that_they_have_alone(
    tmp_path, monkeypatch, integrand, keys
):
    """On unlike ground, with sites out of reach among them, and some with too many scenarios."""
    random = np.random.default_rng(0)
    rows = random.uniform([48.5, 34.5, 200], [54, 36.5, 900], (40, 3))
    rows[-1, :2] = 60, 40
    np.savetxt(tmp_path / "sites.csv", rows, "%.3f", ",", header="lon,lat,vs30", comments="")
    plan = make_plan(write_job(tmp_path, [fault()], sites={"file": "sites.csv"}, **keys), {})
    sites, method = plan.calc.sites.select(), plan.method
    alone = np.concatenate([method.compute(sites[i : i + 1])["rate"] for i in range(len(sites))])
    assert 10 < np.count_nonzero(alone[:, 0, 0]) < 40
    np.testing.assert_array_equal(method.compute(sites)["rate"], alone)

    totals, total = [], integrand.total
    monkeypatch.setattr(integrand, "total", lambda *given: totals.append(given[3]) or total(*given))
    monkeypatch.setattr(integrand, "longest_in_a_run", 0)
    np.testing.assert_allclose(method.compute(sites)["rate"], alone, rtol=1e-5)
    assert totals


@pytest.mark.parametrize("keys", [{}, FUZZY])
def test_a_site_with_a_few_scenarios_rounds_alike_alone_and_in_a_run(tmp_path, keys):
    point = feature("Point", [50.4, 35.5], **LAW | {"mmax": 5.8, "strike": 30, "dip": 50})
    gmm = {"active_shallow_crust": {"AbrahamsonEtAl2014": 1.0}}
    points = np.random.default_rng(0).uniform([50, 35], [51, 36], (30, 2)).tolist()
    plan = make_plan(write_job(tmp_path, [point], gmm=gmm, sites={"points": points}, **keys), {})
    sites, method = plan.calc.sites.select(), plan.method
    alone = [method.compute(sites[i : i + 1]) for i in range(len(sites))]
    for name, together in method.compute(sites).items():
        assert together.any()
        np.testing.assert_array_equal(together, np.concatenate([each[name] for each in alone]))
