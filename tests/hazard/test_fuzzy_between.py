"""Inner cuts of a zone, against classical runs at their ends."""

import numpy as np
import pytest

from hazardcube.pipeline.cube.maps import maps_from_curves
from hazardcube.pipeline.hazard.fuzzy.method import Fuzzy
from hazardcube.pipeline.job.plan import make_plan
from support import assert_motions_agree, curves, write_job, zone

LEVELS, PERIODS = np.geomspace(1e-4, 10, 51), [100, 475, 2475, 10_000]
OUTWARD = {"bounds": [50.4, 35.4, 54.0, 35.6], "spacing": [0.1, 0.2]}
RISING = [[4, 20], [5, 50], [6, 100], [7, 200], [8.5, 300]]
BRANCHES = {"parameter": "mmax_shift", "keep": "rate", "values": [0, 0.8, 1.7]}
RARELY_HIGH = {"branch_sets": [BRANCHES | {"weights": [0.6, 0.39, 0.01]}]}


def maps(rates):
    return maps_from_curves(rates, np.array([LEVELS] * 2), PERIODS)[0].clip(0.01)


def job(folder, mmax, hazard, **tables):
    hazard = {
        "ims": ["PGA", "SA(1.0)"],
        "levels": LEVELS.tolist(),
        "return_periods": PERIODS,
    } | hazard
    source = zone(rate=1.0, b=1.0, mmin=5.0, mmax=mmax)
    return write_job(folder, [source], grid=OUTWARD, hazard=hazard, **tables)


@pytest.mark.parametrize(
    ("mmax", "hazard", "tables"),
    [
        (7.8, {"max_distance_km": 100}, {}),
        (7.8, {"max_distance_km": 300}, {}),
        (6.8, {"max_distance_km": RISING}, {}),
        (7.0, {"max_distance_km": [[6.5, 150], [8, 250]]}, {}),
        (7.0, {"max_distance_km": [[4, 300], [7.4, 300]]}, {}),
        (6.8, {"minimum_magnitude": 6.5}, {"logic_tree": RARELY_HIGH}),
    ],
)
def test_where_mmax_brings_ruptures_into_reach(tmp_path, mmax, hazard, tables):
    found = curves(job(tmp_path, mmax, hazard, method="fuzzy", fuzzy={"mmax": 0.5}, **tables))
    for side, cut, rise in (("upper", 2, 0.4), ("upper", 8, 0.1), ("lower", 2, -0.4)):
        crisp = curves(job(tmp_path, mmax + rise, hazard, compute={"refinement": 2}, **tables))
        ours, theirs = maps(found[f"rate_{side}"][:, cut]), maps(crisp["rate"])
        np.testing.assert_allclose(ours, theirs, rtol=0.02)  # at the edge, knots of magnitude show


@pytest.mark.parametrize(("reach_km", "is_listed_again"), [(400, False), (100, True)])
def test_every_cut_is_paid_for_only_where_needed(tmp_path, reach_km, is_listed_again):
    fuzzy = {"method": "fuzzy", "fuzzy": {"mmax": 0.3}}
    plan = make_plan(job(tmp_path, 7.4, {"max_distance_km": reach_km}, **fuzzy), {})
    plan.method.compute(plan.calc.sites.select())
    assert (Fuzzy._with_every_cut.attrname in vars(plan.method)) == is_listed_again


@pytest.mark.parametrize("bounds", ["termwise", "joint"])
@pytest.mark.parametrize(
    ("mmax", "hazard"),
    [
        (6.8, {}),
        (6.6, {"minimum_magnitude": 6.5}),
        (6.5, {"max_distance_km": RISING}),
        (6.5, {"max_distance_km": [[6.5, 150], [8, 250]]}),
    ],
)
def test_a_short_last_bin_counts_once_at_its_own_centre(tmp_path, mmax, hazard, bounds):
    """The other bins' rates hardly change, so termwise bounds too are those of the ends."""
    fuzzy = {"mmax": 0.2, "bounds": bounds}
    rtol = 0.03 if hazard.get("max_distance_km") == RISING else 0.015  # one site barely in reach
    found = curves(job(tmp_path, mmax, hazard, method="fuzzy", fuzzy=fuzzy))
    for side, rise in (("upper", 0.06), ("lower", -0.06)):
        crisp = curves(job(tmp_path, mmax + rise, hazard))["rate"]
        np.testing.assert_allclose(maps(found[f"rate_{side}"][:, 7]), maps(crisp), rtol)


@pytest.mark.parametrize("size", ["follows", "crisp"])
def test_termwise_bounds_of_a_lone_bin_follow_its_centre(tmp_path, size):
    """Its rate is the same throughout the cut."""

    def rates(mmax, **tables):
        source = zone(rate=0.1, b=1.0, mmin=6.5, mmax=mmax, bin_width=0.5)
        return curves(write_job(tmp_path, [source], **tables))

    fuzzy = {"mmax": 0.2, "bounds": "termwise", "rupture_size": size}
    found = rates(6.8, method="fuzzy", fuzzy=fuzzy)
    for side, mmax in (("lower", 6.7), ("upper", 6.9)):
        assert_motions_agree(found[f"rate_{side}"][:, 5], rates(mmax)["rate"], 0.005, 1e-4)


@pytest.mark.parametrize("width", [0.05, 0.1])
@pytest.mark.parametrize("in_one_source", [False, True])
def test_hundreds_of_short_bins_between_them(tmp_path, in_one_source, width):
    """More magnitudes than sources of real rates would share."""
    maxima = np.linspace(6.3, 7.8, 16).round(1).tolist()
    law = {"rate": 0.05, "b": 1.0, "mmin": 5.0, "bin_width": width}
    sources, tables = [zone(**law, mmax=each) for each in maxima], {}
    if in_one_source:
        branches = {"parameter": "mmax", "values": maxima, "weights": [1 / 16] * 16}
        sources, tables = sources[:1], {"logic_tree": {"branch_sets": [branches]}}
    tables["sites"] = {"points": [[50.5, 35.5], [51.4, 35.5]]}
    fuzzy = {"mmax": {"gaussian": 0.15}, "bounds": "termwise"}
    found = curves(write_job(tmp_path, sources, method="fuzzy", fuzzy=fuzzy, **tables))
    expected = curves(write_job(tmp_path, sources, **tables))["rate"]
    assert_motions_agree(found["rate_upper"][:, -1], expected, 0.005, 1e-4)
