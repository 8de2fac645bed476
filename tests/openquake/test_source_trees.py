"""Source logic trees, distributions and attributes, against OpenQuake 3.26.2 with fine meshes."""

import json
import math
import random

import numpy as np
import pytest
from tree_jobs import FAULT, JOBS, OUTLINE, PLACES, RATES, SLIPPING, fork, write_tree_job

from hazardcube.pipeline import InputError, check
from hazardcube.pipeline.hazard.realisations import paths_and_weights
from hazardcube.pipeline.job.plan import make_plan
from hazardcube.pipeline.model.sources.forks import SKIPPED, Choice, path_count, weighted_paths
from nrml import AREA, CHARACTERISTIC, POINT, source_model, write_ini
from support import DATA

EXPECTED = json.loads((DATA / "source_trees.json").read_text())


def rates(job, **overrides):
    plan = make_plan(job, overrides)
    return plan.method.compute(plan.calc.sites.select())


@pytest.mark.parametrize("name", JOBS)
def test_the_engines_probabilities(tmp_path, name):
    found = rates(write_tree_job(tmp_path, name))
    for key, expected in EXPECTED[name].items():
        np.testing.assert_allclose(-np.expm1(-50 * found[key]).ravel(), expected, 0.02, 1e-5)


@pytest.mark.parametrize("name", ["nested", "extended", "slip"])
def test_the_mean_source_model_has_the_mean_rate_of_the_paths(tmp_path, name):
    job = write_tree_job(tmp_path, name, use_rates=True, quantiles="")
    by_path = rates(job, **{"hazard.branches": True})["rate"]
    np.testing.assert_allclose(rates(job)["rate"], by_path, 5e-3)


@pytest.mark.parametrize("name", ["hypocentre list", "hypocentre depths"])
def test_simulated_events_start_at_the_hypocentres(tmp_path, name):
    found = rates(write_tree_job(tmp_path, name), method="monte-carlo", monte_carlo={"years": 4e6})
    expected = -np.log1p(-np.array(EXPECTED[name]["rate"])) / 50
    assert (
        abs(found["rate"].ravel() - expected) < 4 * np.sqrt(expected / 4e6) + expected / 50
    ).all()


def test_a_branch_gives_an_area_its_polygon_but_not_its_depths(tmp_path):
    sets = fork("areaSourceGeometryAbsolute", "g", OUTLINE.replace("51", "50.2"))
    varied = rates(write_ini(tmp_path, {"s.xml": source_model(AREA)}, branch_sets=sets))
    direct = rates(write_ini(tmp_path, {"s.xml": source_model(AREA.replace("51", "50.2"))}))
    np.testing.assert_allclose(varied["rate"], direct["rate"], 1e-5)


def test_a_path_is_labelled_by_the_forks_that_it_comes_to(tmp_path):
    plan = make_plan(write_tree_job(tmp_path, "nested", individual_rlzs=True), {})
    labels = plan.method.coordinates()["branch"][1].tolist()
    assert len(labels) == 10 and {"b=0.1 x=6.5", "b=0.0 m=0.3 d=5.0"} < set(labels)


def test_the_cost_is_that_of_the_paths_and_not_of_all_combinations(tmp_path):
    sets = fork("bGRRelative", "b", *np.linspace(-0.2, 0.2, 20))
    sets += "".join(
        fork("maxMagGRRelative", f"m{n}_", 0, 0.1, 0.2, after=f"b{n}") for n in range(20)
    )
    job = write_ini(tmp_path, {"s.xml": source_model(POINT)}, branch_sets=sets)
    tree = make_plan(job, {}).calc.tree
    assert [len(cohort.paths()) for cohort in tree.cohorts] == [60] and len(tree.mean_sources) == 1
    assert rates(job)["rate"].max() > 0.0


@pytest.mark.parametrize("seed", range(10))
def test_paths_of_random_trees_are_counted_and_sampled_by_their_weights(seed):
    draw, forks = random.Random(seed), []
    for name in "abcde":
        earlier = [(each.name, branch) for each in forks for branch in range(2)]
        after = draw.sample(earlier, min(draw.randrange(3), len(earlier)))
        forks.append(Choice(name, ("x", "y"), (0.4, 0.6), tuple(after)))
    paths = weighted_paths(forks)
    assert path_count(forks) == len(paths) and math.isclose(sum(paths.values()), 1.0)
    assert SKIPPED not in next(zip(*paths))
    drawn, counts = np.unique(paths_and_weights(forks, 4000, 1)[0], axis=0, return_counts=True)
    np.testing.assert_allclose(counts / 4000, [paths[tuple(path)] for path in drawn], atol=0.025)


@pytest.mark.parametrize(
    "source, sets, message",
    [
        (POINT, fork("bGRRelative", "b", 0, after="c1"), "no earlier branch is 'c1'"),
        (POINT, fork("simpleFaultDipAbsolute", "d", 30, on="p"), "'p', which is no simple fault"),
        (POINT, fork("bACRelative", "b", 0.1, on="p"), "has no <alternativeCharacteristicMFD>"),
        (POINT, fork("abGRAbsolute", "a", 3), r"pairs \[a, b\]"),
        (POINT, fork("setMSRAbsolute", "s", "WC1995"), "Did you mean 'WC1994'"),
        (FAULT, fork("simpleFaultDipRelative", "d", 45), "branch 45.0 of 'd', source 'f': the dip"),
        (FAULT, fork("recomputeMmax", "m", "x"), "branch set 'm'.*not a finite number"),
        (FAULT.replace("WC1994", "PeerMSR"), fork("recomputeMmax", "m", 0), "gives no magnitude"),
        (CHARACTERISTIC, fork("setAspectRatioAbsolute", "r", 2, on="c"), "break the whole fault"),
        (FAULT.replace("<rake>", "<hypoList/><rake>"), "", "with a <slipList>"),
        (FAULT.replace("<rake>", PLACES.replace("0.75", "7") + "<rake>"), "", "from 0 to 1"),
        (SLIPPING.replace('rigidity="30"', ""), "", "rigidity .* is missing"),
        (
            POINT,
            fork("incrementalMFDAbsolute", "r", RATES.format(6, 1)) + fork("bGRRelative", "b", 0),
            "an earlier branch has replaced the law",
        ),
    ],
    ids=range(13),
)
def test_a_branch_that_cannot_act_is_refused(tmp_path, source, sets, message):
    with pytest.raises(InputError, match=message):
        check(write_ini(tmp_path, {"s.xml": source_model(source)}, branch_sets=sets))
