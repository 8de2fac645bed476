"""Sites where a map's usual steps would show, against the plain integral."""

import numpy as np
import pytest
from scipy.special import ndtr

from hazardcube.pipeline.cube.maps import maps_from_curves
from hazardcube.pipeline.hazard.integration.directions import DIRECTIONS, turns_on_direction
from hazardcube.pipeline.hazard.integration.hinges import hinges_of
from hazardcube.pipeline.hazard.integration.slopes import Slopes
from hazardcube.pipeline.job.plan import make_plan
from hazardcube.pipeline.model.gmm.library import bind_builtin, builtin_models
from slow import classical as slow
from support import (
    LEVELS,
    assert_curves_agree,
    assert_motions_agree,
    box,
    curves,
    fault,
    feature,
    write_job,
    zone,
)

WEAK = {"levels": np.geomspace(1e-3, 0.03, 12).tolist()}
BOORE = {"BooreEtAl2014": 1}
ROCK = {"vs30": 760, "z1pt0": 41.3, "z2pt5": 0.607}


def a_fault(bins, trace, dip=40, bottom_km=15):
    magnitudes, rates = np.array(bins).tolist()
    shape = {"dip": dip, "rake": 90, "top_km": 0, "bottom_km": bottom_km}
    return fault(trace, **shape, magnitudes=magnitudes, rates=rates)


@pytest.mark.parametrize(
    ("model", "hinges"),
    [  # as the papers have them
        ("CampbellBozorgnia2014", (0, 7)),
        ("CampbellBozorgnia2008", (1, 0)),
        ("ZhaoEtAl2006Asc", (0, 15)),
        ("BooreEtAl2014", (0, 0)),
    ],
)
def test_the_depths_at_which_models_break_are_found(tmp_path, model, hinges):
    calc = make_plan(write_job(tmp_path, [fault()], gmm={"crust": {model: 1}}), {}).calc
    assert hinges_of(calc, calc.regions["crust"]) == hinges


@pytest.mark.parametrize(("dip", "bottom_km"), [(30, 15), (60, 16)])
def test_small_ruptures_on_both_sides_of_a_hinge_in_depth(tmp_path, dip, bottom_km):
    bins = np.column_stack([slow.gutenberg_richter(4, 1, 5.0, 5.5, 0.05), [6.6, 1e-4]])
    trace, site, models = [[50.0, 35.0], [50.0, 35.04]], [50.0, 36.5], {"CampbellBozorgnia2014": 1}
    tables = {"sites": {"points": [site]} | ROCK, "gmm": {"crust": models}}
    job = write_job(tmp_path, [a_fault(bins, trace, dip, bottom_km)], hazard=WEAK, **tables)
    scenarios = slow.fault_scenarios(site, trace, bins, dip, 90, 0, bottom_km)
    expected = slow.hazard_rates(scenarios, models, ["PGA"], WEAK["levels"])
    assert_curves_agree(curves(job)["rate"][0], expected, 0.015, floor=2e-3)


def rates_within(folder, sites, *shape, reach=180, others=()):
    """Of all ruptures within reach, as every one exceeds the lowest level."""
    hazard = {"levels": [1e-6, 1.0], "max_distance_km": reach}
    job = write_job(folder, [a_fault(*shape), *others], sites={"points": sites}, hazard=hazard)
    return curves(job)["rate"][:, 0, 0]


@pytest.mark.parametrize(("growth_km", "near_rate"), [(0.0, 0.0), (1.5, 0.0), (0.0, 1e-3)])
def test_the_end_of_a_fault_that_only_just_comes_within_reach(tmp_path, growth_km, near_rate):
    """A near fault makes most of the strong motions, and few of the weak."""
    magnitudes, rates = slow.gutenberg_richter(4, 1, 5.7, 6.2, 0.05)  # each takes the whole width
    within_km, km_per_degree = np.linspace(2.0, 12.0, 21), np.radians(slow.SPHERE.a)
    sites = [[50.0, 35.5 + (180.0 - km) / km_per_degree] for km in within_km.tolist()]
    shape = (magnitudes, rates), [[50, 35], [50, 35.5]], 90, 5
    near = [a_fault(([6.3], [near_rate]), [[50, 36.9], [50, 37.2]])] if near_rate else []
    reach = [[5.7, 180], [6.7, 180 + growth_km]]
    found = rates_within(tmp_path, sites, *shape, reach=reach, others=near) - near_rate
    within_km = within_km[:, None] + growth_km * (magnitudes - 5.7)
    plays_km = 0.5 * km_per_degree - slow.rupture_area(magnitudes, 90) / 5.0
    np.testing.assert_allclose(found, within_km @ (rates / plays_km), rtol=0.03)


def test_the_top_of_a_fault_that_only_just_comes_within_reach(tmp_path):
    """From its footwall, the deeper ruptures are out of reach."""
    within_km, trace = np.linspace(2.0, 14.0, 13), [[0.0, -0.02], [0.0, 0.02]]
    sites = [[(km - 180.0) / np.radians(slow.SPHERE.a), 0.0] for km in within_km.tolist()]
    found = rates_within(tmp_path, sites, ([5.0], [1.0]), trace, 20, 8)
    play_km = 8.0 / np.sin(np.radians(20)) - np.sqrt(slow.rupture_area(5.0, 90) / 1.5)
    down_km = np.linspace(0.0, play_km, 10_000)[:, None]
    across_km, depths_km = down_km * np.cos(np.radians(20)), down_km * np.sin(np.radians(20))
    rrup = slow.through_the_earth(180.0 - within_km + across_km, depths_km)
    np.testing.assert_allclose(found, (rrup <= 180.0).mean(axis=0), rtol=0.02)


def test_the_kink_where_an_active_faults_curve_ends(tmp_path):
    """Beyond it, a weak and near fault goes on."""
    active = [[50.6, 35.0], [50.65, 35.2]], slow.gutenberg_richter(4.5, 0.9, 5.5, 6.5, 0.1)
    weak = [([[50.1 + i / 50, 35.0], [50.1 + i / 50, 35.1]], ([6.5], [1e-5])) for i in range(8)]
    site, levels = [50.0, 35.1], np.geomspace(0.01, 2, 60).tolist()
    hazard = {"levels": levels, "truncation": 2, "return_periods": [10_000]}
    features = [a_fault(bins, trace) for trace, bins in (active, *weak)]
    found = curves(write_job(tmp_path, features, sites={"points": [site] * 32}, hazard=hazard))
    listed = [slow.fault_scenarios(site, *each, 40, 90, 0, 15) for each in (active, *weak)]
    expected = slow.hazard_rates(slow.join(listed), BOORE, ["PGA"], levels, cut=(-2, 2))
    ours, theirs = (
        maps_from_curves(rates, np.array([levels]), [2475, 5000, 10_000])[0]
        for rates in (found["rate"][0], expected)
    )
    np.testing.assert_allclose(ours, theirs, rtol=0.004)


@pytest.mark.parametrize(
    ("vs30_step", "reach", "beside"),
    [
        (0, 185, None),
        (5, 185, None),
        (5, [[6, 185], [7.5, 185], [9, 500]], None),
        (5, 185, "weak zone"),
        (5, 185, "far points"),
    ],
)
def test_a_zone_that_only_just_comes_within_reach(tmp_path, vs30_step, reach, beside):
    ring, bins = box(50.0, 35.0, 50.4, 35.4), slow.gutenberg_richter(5, 0.9, 6.5, 7.5, 0.5)
    planes, depths = [[30, 60, 90, 1]], [[10, 1]]
    law = {"a": 5, "b": 0.9, "mmin": 6.5, "mmax": 7.5, "bin_width": 0.5}
    features = [zone(ring, **law, planes=planes, depths=depths)]
    weak = law | {"a": -2, "planes": planes, "depths": [[9, 1]]}
    if beside == "weak zone":
        features.append(zone(box(51.2, 35.0, 52.6, 37.3), **weak))
    if beside == "far points":
        features += [feature("Point", [40 + i / 50, 35], **weak) for i in range(60)]
    places = [[50.9, 37.2], [50.2, 35.2], [51.3, 37.0], [52.5, 35.2]]
    rows = [f"{x},{y},{760 - vs30_step * (i // 4)}" for i, (x, y) in enumerate(places * 16)]
    (tmp_path / "sites.csv").write_text("\n".join(["lon,lat,vs30", *rows]))
    tables = {"sites": {"file": "sites.csv"}, "hazard": {"max_distance_km": reach}}
    for place, rates in zip(places, curves(write_job(tmp_path, features, **tables))["rate"]):
        scenarios = slow.point_scenarios(
            place, *slow.area_points([ring], 0.004), bins, planes, depths
        )
        expected = slow.hazard_rates(scenarios, BOORE, ["PGA"], LEVELS, 185)
        assert_curves_agree(rates, expected, 0.02, floor=1e-4)


def test_a_sliver_of_a_zone_at_sites_that_have_a_nearer_one(tmp_path):
    """Every point rupture within reach exceeds the lowest level, so the rate goes as an area."""
    ring, law = box(50.0, 33.0, 52.0, 35.0), {"magnitudes": [4.0], "depth_km": 5}
    features = [zone(ring, **law, rates=[1.0]), zone(box(50, 38, 52, 39), **law, rates=[1e-9])]
    sites = [[50.5 + i / 40, 38.3 + i / 400] for i in range(40)]
    hazard = {"levels": [1e-12, 1.0], "max_distance_km": 400}
    found = curves(write_job(tmp_path, features, sites={"points": sites}, hazard=hazard))["rate"]
    lon, lat, shares = slow.area_points([ring], 0.005)
    lon, lat, shares = (each[lat > 34.6] for each in (lon, lat, shares))
    arcs = (np.hypot(*slow.offsets(lon, lat, *site)) for site in sites)
    expected = [shares @ (slow.through_the_earth(arc, 5.0) <= 400) for arc in arcs]
    np.testing.assert_allclose(found[:, 0, 0], expected, rtol=0.08)


def test_sites_that_no_fault_reaches_between_those_that_one_does(tmp_path):
    """More than one call takes, with long gaps and short."""
    is_near = np.random.default_rng(0).random(1800) < np.repeat([0.5, 0.0, 0.95], 600)
    sites = [[50.0, 35.6 if near else 37.3] for near in is_near]
    found = rates_within(tmp_path, sites, ([6.0], [0.01]), [[49.7, 35], [50.3, 35]], reach=230)
    np.testing.assert_allclose(found, 0.01 * is_near, rtol=1e-5)


def test_slopes_are_read_at_each_return_period_and_beside_it(tmp_path):
    """Power laws that pass 0.1 g once in 475 years, some with a break."""
    levels = np.geomspace(0.002, 3, 41)
    hazard = {"ims": ["PGA", "SA(1.0)"], "levels": {"PGA": levels.tolist(), "SA(1.0)": [0.1, 0.2]}}
    calc = make_plan(write_job(tmp_path, hazard=hazard), {}).calc

    def curve(slope, other=None, where=(0, 0)):
        above = np.log(levels / 0.1)
        extra = ((other or slope) - slope) * (np.clip(above, *where) - np.clip(0, *where))
        return np.hstack([np.exp(-slope * above - extra) / 475, 0 * levels])

    results = [curve(3), curve(6), curve(0.5), curve(3, 20, (0.3, 9)), curve(3, 7, (-0.5, -0.1))]
    assert Slopes(calc).too_steep_for_a_ladder(np.array(results)).tolist() == [0, 1, 0, 1, 0]
    assert Slopes(calc).need_finer_faults(np.array(results)).tolist() == [0, 1, 1, 0, 1]
    flat = [curve(0.5), curve(0.2), curve(3, 0.1, (0.3, 9))]
    assert Slopes(calc).on_a_plateau(np.array(flat)).tolist() == [0, 1, 0]


@pytest.mark.parametrize("site", [[51.09, 34.63], [50.98, 34.67], [49.71, 35.91]])
def test_a_wide_hanging_wall_is_not_merged_with_what_lies_beside_it(tmp_path, site):
    ring, bins, models = box(50.0, 35.0, 50.6, 35.6), ([7.7], [0.01]), {"AbrahamsonEtAl2014": 1}
    style = [[strike, 30, 90, 0.25] for strike in (0, 90, 180, 270)], [[10, 1]]
    features = [zone(ring, magnitudes=bins[0], rates=bins[1], planes=style[0], depths=style[1])]
    job = write_job(tmp_path, features, sites={"points": [site]}, gmm={"crust": models})
    ground = make_plan(job, {}).calc.sites.select().conditions[0]
    scenarios = slow.point_scenarios(site, *slow.area_points([ring], 0.005), bins, *style)
    expected = slow.hazard_rates(scenarios, models, ["PGA"], LEVELS, 200, conditions=ground)
    found = curves(job, compute={"refinement": 2})["rate"][0]
    assert_curves_agree(found, expected, rtol=0.01, floor=1e-4)


@pytest.mark.parametrize(
    "wests, planes",
    [
        ([50.0, 52.1], [[0, 45, 90, 1]]),
        ([50.0], [[0, 45, 90, 0.5], [180, 45, 90, 0.5]]),
        ([49.87], [[0, 30, 90, 0.75], [90, 30, 90, 0.25]]),
    ],
)
def test_merging_makes_no_hanging_wall_of_far_ruptures_on_other_sides(tmp_path, wests, planes):
    """The mean of Rx = 90 and −90 km is right above the rupture."""
    rings, bins = [box(west, 35.0, west + 0.3, 35.3) for west in wests], ([7.5], [0.02])
    models, sites = {"AbrahamsonEtAl2014": 1}, [[51.2, 35.15], [51.3, 35.15], [51.4, 35.15]]
    law = {"magnitudes": bins[0], "rates": bins[1], "planes": planes, "depths": [[5, 1]]}
    ground = {"points": sites, "z1pt0": 41.3, "z2pt5": 0.607}
    job = write_job(tmp_path, [zone(r, **law) for r in rings], sites=ground, gmm={"crust": models})
    for site, found in zip(sites, curves(job)["rate"]):
        each = (
            slow.point_scenarios(site, *slow.area_points([ring], 0.01), bins, planes, [[5, 1]])
            for ring in rings
        )
        expected = sum(slow.hazard_rates(own, models, ["PGA"], LEVELS) for own in each)
        assert_curves_agree(found, expected, rtol=0.02, floor=1e-4)


@pytest.mark.parametrize("term", ["0.3 * (rx > 0)", "0.3 * (width > 12) * exp(-ry0 / 10)"])
def test_nothing_is_assumed_of_how_a_users_model_turns_on_direction(tmp_path, term):
    ring, bins, style = box(50, 35, 51, 36), ([7.5], [0.02]), ([[20, 60, 90, 1]], [[10, 1]])
    sites, median = [[49.4, 34.5], [50.8, 36.5], [51.6, 35.4]], f"a - 0.9 * ln(rrup + 6) + {term}"
    (tmp_path / "own.csv").write_text("im,a\nPGA,1.4\n")
    own = {"coefficients": "own.csv", "log": "ln", "units": "g", "median": median, "sigma": "0.6"}
    job = write_job(
        tmp_path,
        [zone(ring, magnitudes=bins[0], rates=bins[1], planes=style[0], depths=style[1])],
        sites={"points": sites},
        models={"Own": own},
        gmm={"crust": {"Own": 1}},
        hazard={"truncation": "none", "max_distance_km": 300},
    )
    for site, found in zip(sites, curves(job)["rate"]):
        each = slow.point_scenarios(site, *slow.area_points([ring], 0.005), bins, *style)
        ln_medians = eval(median, each | {"a": 1.4, "ln": np.log, "exp": np.exp})
        expected = ndtr((ln_medians - np.log(LEVELS)[:, None]) / 0.6) @ each["rate"]
        assert_motions_agree(found, expected, rtol=0.01, floor=1e-4)


def test_no_built_in_model_turns_on_direction_by_more_than_a_hanging_wall():
    models = [each for each in builtin_models().values() if DIRECTIONS & set(each.inputs)]
    assert len(models) >= 4
    for model in models:
        bound, ground = (
            bind_builtin(model, ["PGA", "SA(0.1)", "SA(0.2)", "SA(1.0)"]),
            np.array([760, 1, 41.3, 0.607, 0]),
        )
        assert not turns_on_direction(bound, np.arange(4.5, 8.6, 0.5), ground), model.name
