"""Logic trees against running every path as a job of its own."""

import itertools

import numpy as np
import pytest

from hazardcube.pipeline import InputError, check
from hazardcube.pipeline.hazard.realisations import Factor, mean_rate
from hazardcube.pipeline.model.sources.forks import Choice
from hazardcube.pipeline.model.sources.mfd import GutenbergRichter
from support import FAULT, box, curves, fault, run_job, write_features, write_job, zone

SITES = {"points": [[50.3, 35.4], [51.2, 35.1]]}
GMM = {
    "crust": {"BooreEtAl2014": 0.3, "KaleEtAl2015Iran": 0.7},
    "stable": {"Idriss2014": 0.6, "SadighEtAl1997": 0.4},
}
B_SHIFTS, MMAX, MODELS = (
    {-0.1: 0.25, 0.1: 0.75},
    {6.5: 0.5, 7.5: 0.5},
    {"with": 0.2, "without": 0.8},
)


def zones(b_shift=0.0, mmax=7.0):
    common = {"rate": 0.05, "b": 1.0 + b_shift, "mmin": 5.0}
    return [
        zone(id="west", region="crust", mmax=mmax, **common),
        zone(box(51, 35, 52, 36), id="east", region="stable", mmax=7.0, **common),
    ]


@pytest.fixture(scope="module")
def paths(tmp_path_factory):
    """The weight and the rates `[site, im, level]` of each of the 32 paths."""
    folder, weights, rates = tmp_path_factory.mktemp("paths"), [], []
    for path in itertools.product(*(d.items() for d in (MODELS, B_SHIFTS, MMAX, *GMM.values()))):
        (model, b_shift, mmax, crust, stable), shares = zip(*path)
        features = zones(b_shift, mmax) + [fault(**FAULT, region="crust")] * (model == "with")
        gmm = {"crust": {crust: 1}, "stable": {stable: 1}}
        rates.append(curves(write_job(folder, features, sites=SITES, gmm=gmm))["rate"])
        weights.append(np.prod(shares))
    return np.array(weights), np.array(rates, float)


def tree_tables(folder, **hazard):
    faults = write_features(folder / "faults.geojson", [fault(**FAULT, region="crust")])
    nothing = write_features(folder / "none.geojson", [zone(magnitude=5, rate=0, region="crust")])
    sources = [
        {"file": write_features(folder / "zones.geojson", zones())},
        {"file": faults, "model": "with"},
        {"file": nothing, "model": "without"},
    ]
    branch_sets = [
        {
            "parameter": "b_shift",
            "values": list(B_SHIFTS),
            "weights": list(B_SHIFTS.values()),
            "sources": ["west", "east"],
        },
        {
            "parameter": "mmax",
            "values": list(MMAX),
            "weights": list(MMAX.values()),
            "sources": ["west"],
        },
    ]
    tree = {"source_models": MODELS, "branch_sets": branch_sets}
    return {"sources": sources, "logic_tree": tree, "sites": SITES, "gmm": GMM, "hazard": hazard}


def test_mean_of_rates(tmp_path, paths):
    found = curves(write_job(tmp_path, **tree_tables(tmp_path)))["rate"]
    np.testing.assert_allclose(found, np.tensordot(*paths, 1), rtol=3e-3, atol=1e-9)


def test_mean_of_probabilities(tmp_path, paths):
    weights, rates = paths
    tables = tree_tables(tmp_path, average="probabilities", investigation_time=500)
    expected = -np.log(np.tensordot(weights, np.exp(-500 * rates), 1)) / 500
    assert (expected < 0.98 * np.tensordot(weights, rates, 1)).any()
    np.testing.assert_allclose(curves(write_job(tmp_path, **tables))["rate"], expected, 3e-3, 1e-9)


def test_quantiles_and_branches(tmp_path, paths):
    weights, rates = paths
    cube = run_job(tmp_path, **tree_tables(tmp_path, quantiles=[0.16, 0.84], branches=True))
    np.testing.assert_allclose(cube.branch_weight, weights)
    np.testing.assert_allclose(cube.rate_branch.transpose("branch", "site", ...), rates, 3e-3, 1e-9)
    label = "source_model=with b_shift1=-0.1 mmax2=6.5 crust=BooreEtAl2014 stable=Idriss2014"
    assert cube.branch[0] == label
    for site, level in itertools.product(range(2), (3, 12)):
        own = cube.rate_branch[:, 0, level, site].values
        expected = np.interp(
            [0.16, 0.84], np.cumsum(weights[np.lexsort((weights, own))]), np.sort(own)
        )
        np.testing.assert_allclose(cube.rate_quantile[:, 0, level, site], expected, rtol=1e-5)
    low, high = cube.hazard_quantile
    assert (low < cube.hazard).all() and (cube.hazard < high).all()


def test_the_mean_of_three_to_the_forty_paths_is_exact():
    """Given the model, the sources are independent, which gives a closed form."""
    rates = np.random.default_rng(0).uniform(0, 0.01, (40, 3, 2, 5))
    model, branch = (
        Choice("m", ("a", "b"), (0.3, 0.7)),
        Choice("s", ("x", "y", "z"), (0.2, 0.5, 0.3)),
    )
    factors = [Factor((source + 1, 0), rates[source]) for source in range(40)]
    survival = model.weights @ np.tensordot(branch.weights, np.exp(-50 * rates), (0, 1)).prod(
        axis=0
    )
    np.testing.assert_allclose(
        mean_rate(factors, [model] + [branch] * 40, 50.0), -np.log(survival) / 50
    )


def test_a_large_tree_runs_and_samples_its_quantiles(tmp_path):
    strips = [
        zone(box(50 + i / 10, 35, 50.1 + i / 10, 36), id=f"z{i}", rate=0.01, b=1, mmin=5, mmax=7)
        for i in range(12)
    ]
    branch_sets = [
        {
            "parameter": "mmax_shift",
            "values": [-0.3, 0, 0.3],
            "weights": [0.3, 0.4, 0.3],
            "sources": [f"z{i}"],
        }
        for i in range(12)
    ]
    hazard = {"average": "probabilities", "quantiles": [0.5]}
    cube = run_job(
        tmp_path, strips, sites=SITES, logic_tree={"branch_sets": branch_sets}, hazard=hazard
    )
    assert "531,441 paths" in cube.warnings
    np.testing.assert_allclose(cube.hazard_quantile[0], cube.hazard, rtol=0.01)


def test_a_branch_can_keep_the_moment_rate():
    def moment(law):
        magnitudes, rates = law.bins()
        return rates @ 10 ** (1.5 * magnitudes + 9.05)

    law = GutenbergRichter(4.0, 1.0, 5.0, 7.0, 0.01)
    assert moment(law.varied(0.8, 7.6, "moment")) == pytest.approx(moment(law), rel=1e-3)
    assert moment(law.varied(0.8, 7.6, "rate")) > 2 * moment(law)


@pytest.mark.parametrize(
    "change, message",
    [
        ({"weights": [0.5, 0.4]}, r"branch_sets\[1\]: the weights sum to 0.9"),
        ({"sources": ["wast"]}, "no source 'wast'. Did you mean 'west'"),
        ({"values": [4.0, 7.0]}, "source 'west': Mmax 4 is not above Mmin 5"),
        ({"region": "nowhere"}, "acts on no source"),
    ],
)
def test_faulty_branch_sets(tmp_path, change, message):
    branch_set = {"parameter": "mmax", "values": [6.5, 7.0], "weights": [0.5, 0.5]} | change
    with pytest.raises(InputError, match=message):
        check(write_job(tmp_path, zones(), gmm=GMM, logic_tree={"branch_sets": [branch_set]}))
