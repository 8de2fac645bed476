"""Maps that are read where a curve is nearly flat, or its rates are in doubt."""

import numpy as np
import pytest
from scipy.special import ndtr

from hazardcube.pipeline.cube.maps import maps_from_curves
from hazardcube.pipeline.hazard.integration.slopes import Slopes
from hazardcube.pipeline.hazard.settling import UNSURE, are_unsure, finer_calculations, settle
from hazardcube.pipeline.job.plan import make_plan
from slow import classical as slow
from support import box, curves, write_job, zone

LEVELS = np.geomspace(0.002, 1, 28)


@pytest.mark.parametrize("share", [0.97, 0.93])
def test_a_return_period_that_takes_nearly_all_the_ruptures_within_reach(tmp_path, share):
    ring, bins, style = box(50.0, 35.0, 50.4, 35.4), ([6.5], [0.01]), ([[30, 90, 0, 1]], [[10, 1]])
    site, models = [50.2, 35.9], {"BooreEtAl2014": 1}
    scenarios = slow.point_scenarios(site, *slow.area_points([ring], 0.002), bins, *style)
    expected = slow.hazard_rates(scenarios, models, ["PGA"], LEVELS, 60)
    periods = [1.0 / (share * expected[0, 0])]
    hazard = {"levels": LEVELS.tolist(), "max_distance_km": 60, "return_periods": periods}
    features = [zone(ring, magnitudes=bins[0], rates=bins[1], planes=style[0], depths=style[1])]
    found = curves(write_job(tmp_path, features, sites={"points": [site] * 32}, hazard=hazard))
    ours, theirs = (
        maps_from_curves(rates, LEVELS[None], periods)[0] for rates in (found["rate"][0], expected)
    )
    assert theirs > 0.01
    np.testing.assert_allclose(ours, theirs, rtol=0.005)


@pytest.mark.parametrize(
    ("law", "reach", "is_settled"),
    [
        ({"b": 1, "mmin": 5, "mmax": 7}, 200, False),
        ({"b": 1, "mmin": 5, "mmax": 7}, 16.5, True),
        ({"magnitude": 7.4}, 200, True),
    ],
)
def test_a_plateau_is_safe_with_short_ruptures_well_within_reach(tmp_path, law, reach, is_settled):
    features = [zone(box(50.0, 35.0, 50.2, 35.2), **law, rate=1.03 / 475)]
    hazard = {"ims": ["SA(0.2)"], "levels": LEVELS.tolist(), "max_distance_km": reach}
    job = write_job(tmp_path, features, sites={"points": [[50.1, 35.1]] * 32}, hazard=hazard)
    plan = make_plan(job, {})
    first = plan.method._curves(plan.calc.sites.select(), with_doubts=True)
    assert Slopes(plan.calc).on_a_plateau(first["rate"]).all()
    assert first[UNSURE].tolist() == [is_settled] * 32
    ours, fine = (
        maps_from_curves(curves(job, compute=steps)["rate"], LEVELS[None], [475])[0]
        for steps in ({}, {"refinement": 8, "table_gb": 0})
    )
    np.testing.assert_allclose(ours, fine, rtol=0.005)


def test_only_sites_whose_maps_still_move_are_taken_again(tmp_path):
    calc = make_plan(write_job(tmp_path, hazard={"levels": LEVELS.tolist()}), {}).calc
    sites, asked = calc.sites.select()[:4], []
    exact = (LEVELS / 0.1) ** -np.array([2.0, 0.2, 0.2, 0.005])[:, None, None] / 475
    errors = np.array([1e-2, 1e-2, 1e-3, 1e-4])[:, None, None]

    def finer(times):
        def compute(some):
            asked.append(some.ids.tolist())
            return {"rate": (exact * (1 + errors / times**2))[some.ids]}

        return compute

    found = {"rate": exact * (1 + errors)}
    found[UNSURE] = are_unsure(found, lambda _: 0 * exact, Slopes(calc))
    settle(found, sites, Slopes(calc), [finer(4), finer(8), finer(16)])
    # The first is steep, the third moves by 0.5%, and the last one's rate is as good as it gets.
    assert asked == [[1, 2, 3], [1]]
    left = errors / np.array([1, 64, 16, 16])[:, None, None]
    np.testing.assert_allclose(found["rate"], exact * (1 + left))


def test_sites_are_taken_again_if_their_doubt_shows_or_their_curve_falls_just_short(tmp_path):
    calc = make_plan(write_job(tmp_path, hazard={"levels": LEVELS.tolist()}), {}).calc
    sites, asked = calc.sites.select()[:5], []
    rates = (LEVELS / 0.1) ** -np.array([3.0, 1.0, 1.0, 2.0, 2.0])[:, None, None] / 475
    rates[3:] = np.array([0.998, 0.5])[:, None, None] / 475 * ndtr(np.log(0.1 / LEVELS) / 0.45)

    def finer(some):
        asked.append(some.ids.tolist())
        return {"rate": rates[some.ids]}

    def measured(some):
        asked.append(some if some is None else some.tolist())
        return 2.5 * doubts if some is None else doubts[some]

    # These are 0.4%, 1.2% and 0.4% in motion.
    doubts = rates * np.array([0.012, 0.012, 0.004, 0.0, 0.0])[:, None, None]
    found = {"rate": rates.copy()}
    found[UNSURE] = are_unsure(found, measured, Slopes(calc))
    settle(found, sites, Slopes(calc), [finer, finer])
    assert asked == [None, [0, 1, 2], [1, 3]]
    assert list(found) == ["rate"]


@pytest.mark.parametrize(
    ("changes", "refinements"),
    [
        ({}, [4, 8]),
        ({"compute.refinement": 1.5}, [6, 8]),
        ({"compute.refinement": 3}, [8]),
        ({"compute.refinement": 8}, []),
        ({"compute.refinement": 0.5}, []),
        ({"hazard.truncation": 0}, []),
    ],
)
def test_no_step_is_finer_than_a_job_may_ask_for(tmp_path, changes, refinements):
    calc = make_plan(write_job(tmp_path), changes).calc
    assert [each.refinement for each in finer_calculations(calc)] == pytest.approx(refinements)


@pytest.mark.parametrize(("remnant", "is_unsure"), [(3e-5, False), (1e-7, True), (0.0, True)])
def test_a_value_in_the_last_gap_of_a_truncated_curve_is_unsure(tmp_path, remnant, is_unsure):
    hazard = {"levels": [0.1, 0.125, 0.16, 0.2], "return_periods": [10_000], "truncation": 2}
    calc = make_plan(write_job(tmp_path, [zone(box(50, 35, 51, 36))], hazard=hazard), {}).calc
    rates = np.array([[[9e-4, 3e-4, remnant, 0.0]]])
    found = are_unsure({"rate": rates}, lambda _: np.zeros(rates.shape), Slopes(calc))
    assert found.tolist() == [is_unsure]
