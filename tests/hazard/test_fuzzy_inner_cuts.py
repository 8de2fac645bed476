"""Cuts between the widest and the crisp one, against the crisp hazard at their ends."""

import numpy as np
import pytest

from hazardcube.pipeline.cube.maps import maps_from_curves
from hazardcube.pipeline.job.plan import make_plan
from slow import classical as slow
from slow.fuzzy import moved
from support import box, curves, fault, feature, write_job, zone

LEVELS, PERIODS = np.geomspace(1e-4, 10, 51), [100, 475, 2475, 10_000]
IMS = ["PGA", "SA(0.2)", "SA(2.0)"]
HAZARD = {"ims": IMS, "levels": LEVELS.tolist(), "return_periods": PERIODS}
FINE = {"refinement": 6, "table_gb": 0}


def maps(rates):
    return maps_from_curves(rates, np.array([LEVELS] * len(IMS)), PERIODS)[0].clip(0.01)


def assert_ends_agree(folder, sources_of, width, cuts, rtol, **tables):
    """`sources_of` takes a magnitude offset."""
    job = write_job(folder, sources_of(0.0), method="fuzzy", fuzzy={"magnitude": width}, **tables)
    found = curves(job)["rate_upper"]
    for cut in cuts:
        crisp = write_job(folder, sources_of(width * (1 - cut / 10)), compute=FINE, **tables)
        np.testing.assert_allclose(maps(found[:, cut]), maps(curves(crisp)["rate"]), rtol=rtol)


def active_zone(ring, magnitudes, rate):
    rates = rate * 10.0 ** (magnitudes[0] - magnitudes)
    return lambda rise: [zone(ring, magnitudes=(magnitudes + rise).tolist(), rates=rates.tolist())]


def test_where_a_compact_zones_curve_ends(tmp_path):
    source = active_zone(box(50.4, 35.4, 50.5, 35.5), np.arange(5.55, 6.3, 0.1), 0.27)
    grid = {"bounds": [49, 34.5, 52, 36.5], "spacing": [0.25, 0.5]}
    assert_ends_agree(
        tmp_path, source, 0.2, [3, 8], 0.005, grid=grid, hazard=HAZARD | {"truncation": 2}
    )


def test_where_only_an_offset_brings_a_zone_into_reach(tmp_path):
    source = active_zone(box(50, 35, 51, 36), np.arange(5.05, 6.5, 0.1), 5.0)
    tables = {
        "grid": {"bounds": [52.6, 35.4, 53.4, 35.6], "spacing": [0.02, 0.2]},
        "hazard": HAZARD | {"max_distance_km": [[5, 50], [6, 100], [7, 250]]},
    }
    assert_ends_agree(tmp_path, source, 0.3, [1, 4, 7], 0.01, **tables)


@pytest.mark.parametrize("model", ["Idriss2014", "ZhaoEtAl2006Asc"])
def test_above_a_fault_of_one_magnitude_where_rrup_meets_its_floor(tmp_path, model):
    trace, shape = (
        [[50.0, 35.0], [50.0, 35.5]],
        {"dip": 60, "rake": 90, "top_km": 0, "bottom_km": 18},
    )
    places = [[50.0 + east, 35.2] for east in (0.01, 0.03, 0.05, 0.08)]
    tables = {"sites": {"points": places * 8}, "gmm": {"crust": {model: 1}}, "hazard": HAZARD}
    fuzzy = {"magnitude": 0.2, "distance_km": 3, "alphas": [0, 0.25, 0.5, 0.75, 1]}
    source = fault(trace, **shape, magnitude=6.1, rate=0.005)
    found = curves(write_job(tmp_path, [source], method="fuzzy", fuzzy=fuzzy, **tables))
    for cut, share in ((1, 0.75), (3, 0.25)):
        bins = np.array([6.1 + 0.2 * share]), np.array([0.005])
        expected = []
        for site in places:
            scenarios = slow.fault_scenarios(site, trace, bins, *shape.values(), step=0.5)
            expected.append(
                slow.hazard_rates(moved(scenarios, -3 * share), {model: 1}, IMS, LEVELS)
            )
        ours, theirs = maps(found["rate_upper"][:4, cut]), maps(np.array(expected))
        np.testing.assert_allclose(ours[:, 2], theirs[:, 2], rtol=0.005)


def test_where_an_offset_brings_one_fault_into_reach_behind_another(tmp_path):
    magnitudes, rates = slow.gutenberg_richter(3.3, 0.9, 6.0, 7.2)

    def faults(rise):
        law = {"magnitudes": (magnitudes + rise).tolist(), "rates": rates.tolist()}
        traces = ([[lon, 35.2], [lon, 35.6]] for lon in (50.0, 50.3))
        return [fault(trace, dip=80, rake=0, bottom_km=15, **law) for trace in traces]

    tables = {
        "grid": {"bounds": [51.0, 35.3, 51.9, 35.5], "spacing": [0.01, 0.2]},
        "hazard": HAZARD | {"max_distance_km": [[4, 30], [6, 80], [8.5, 200]]},
    }
    assert_ends_agree(tmp_path, faults, 0.2, [2, 7], 0.01, **tables)


def test_a_complex_fault_meets_that_floor_as_a_simple_one_does(tmp_path):
    law = {"rake": 90, "magnitudes": [5.8, 6.2, 6.6], "rates": [0.01, 0.004, 0.001]}
    edges = [[[lon, lat, km] for lon in (50.1, 51)] for lat, km in ((35.45, 1), (35.25, 21))]
    plane = {"trace": "top-edge", "dip": 42, "top_km": 1, "bottom_km": 21}
    tables = {
        "sites": {"points": [[50.74, 35.41], [50.5, 35.41], [50.5, 35.34]]},
        "gmm": {"crust": {"ZhaoEtAl2006Asc": 1}},
        "fuzzy": {"distance_km": 5, "alphas": [0, 1]},
    }
    found, expected = (
        curves(write_job(tmp_path, [source], method="fuzzy", hazard=HAZARD, **tables))["rate_upper"]
        for source in (
            feature("MultiLineString", edges, **law),
            feature("LineString", [[50.1, 35.45], [51, 35.45]], **plane, **law),
        )
    )
    np.testing.assert_allclose(maps(found), maps(expected), rtol=0.005)


def test_however_many_magnitudes_the_cuts_of_such_faults_need(tmp_path):
    def faults(mmax):
        law = {"rate": 0.05, "b": 0.9, "mmin": 5.0, "mmax": mmax}
        traces = ([[lon, 35.2], [lon, 35.6]] for lon in (50.0, 50.3))
        return [fault(trace, dip=80, rake=0, bottom_km=15, **law) for trace in traces]

    tables = {
        "grid": {"bounds": [51.4, 35.3, 52.0, 35.5], "spacing": [0.02, 0.2]},
        "hazard": HAZARD | {"max_distance_km": [[4, 30], [6, 80], [8.5, 200]]},
    }
    fuzzy = {"magnitude": 0.33, "mmax": 0.47, "alphas": np.linspace(0, 1, 21).tolist()}
    plan = make_plan(write_job(tmp_path, faults(7.6), method="fuzzy", fuzzy=fuzzy, **tables), {})
    assert len(plan.method._groups[0].units[0].magnitudes) > 600
    found = plan.method.compute(plan.calc.sites.select())["rate_upper"][:, -1]
    expected = curves(write_job(tmp_path, faults(7.6), compute=FINE, **tables))["rate"]
    np.testing.assert_allclose(maps(found), maps(expected), rtol=0.01)


@pytest.mark.parametrize("is_hidden", [False, True], ids=["alone", "behind a near zone"])
def test_where_an_offset_makes_ruptures_long_enough_to_reach(tmp_path, is_hidden):
    def sources(rise):
        law = {"magnitudes": [7.8 + rise, 8.0 + rise], "rates": [0.1, 0.05]}
        near = zone(box(53, 35, 55, 37), magnitudes=[4.0 + rise], rates=[0.02])
        return [zone(box(50, 35, 50.3, 35.3), strike=75, **law), *[near] * is_hidden]

    grid = {"bounds": [53.5, 35, 55, 37], "spacing": 0.25}
    assert_ends_agree(tmp_path, sources, 0.2, [2], 0.015, grid=grid, hazard=HAZARD)


@pytest.mark.parametrize(("rate", "rtol"), [(0.1, 0.004), (1.0, 0.01)], ids=["steep", "ending"])
def test_beside_a_very_active_fault(tmp_path, rate, rtol):
    trace, shape = [[50, 35], [50, 35.35]], {"dip": 78, "rake": 0, "top_km": 0, "bottom_km": 20}
    places, models = [[50 + east, 35.15] for east in (0.08, 0.15)], {"BooreEtAl2014": 1}
    magnitudes = np.arange(5.55, 6.6, 0.1)
    rates = 0.2 * rate * 10.0 ** (0.9 * (5.55 - magnitudes))
    source = fault(trace, **shape, magnitudes=magnitudes.tolist(), rates=rates.tolist())
    tables = {"sites": {"points": places * 16}, "gmm": {"crust": models}, "hazard": HAZARD}
    fuzzy = {"magnitude": 0.2, "distance_km": 3, "alphas": [0, 0.25, 0.5, 0.75, 1]}
    found = curves(write_job(tmp_path, [source], method="fuzzy", fuzzy=fuzzy, **tables))
    bins = magnitudes + 0.15, rates
    for site, own in zip(places, found["rate_upper"][:, 1]):
        scenarios = slow.fault_scenarios(site, trace, bins, *shape.values(), step=0.8)
        expected = slow.hazard_rates(moved(scenarios, -2.25), models, IMS, LEVELS)
        np.testing.assert_allclose(maps(own), maps(expected), rtol=rtol)


@pytest.mark.parametrize("bounds", ["termwise", "joint"])
def test_where_a_far_faults_curve_ends(tmp_path, bounds):
    """Broadside to an upright fault that its ruptures fill, an offset just moves the site."""
    magnitudes = np.arange(6.05, 7.0, 0.1)

    def source(rise):
        law = {"magnitudes": (magnitudes + rise).tolist(), "rates": [0.05] * len(magnitudes)}
        return [fault([[0, -0.02], [0, 0.02]], dip=90, rake=0, bottom_km=5, **law)]

    def tables(nearer_km):
        points = [[(km - nearer_km) / 111.195, 0] for km in np.linspace(125, 290, 34)]
        hazard = HAZARD | {"truncation": 2, "max_distance_km": 300}
        return {"sites": {"points": points}, "hazard": hazard}

    fuzzy = {"magnitude": 0.2, "distance_km": 5, "bounds": bounds}
    found = curves(write_job(tmp_path, source(0), method="fuzzy", fuzzy=fuzzy, **tables(0)))
    for cut in (2, 4, 7):
        share = 1 - cut / 10
        crisp = curves(write_job(tmp_path, source(0.2 * share), compute=FINE, **tables(5 * share)))
        ours, theirs = maps(found["rate_upper"][:, cut]), maps(crisp["rate"])
        np.testing.assert_allclose(ours, theirs, rtol=0.005)


@pytest.mark.parametrize("width", [0.25, 0.33])
def test_a_grid_under_a_step_in_the_maximum_distance(tmp_path, width):
    magnitudes, rates = slow.gutenberg_richter(4.0, 0.9, 5.5, 7.0)

    def grid(rise):
        law = {"magnitudes": (magnitudes + rise).tolist(), "rates": (rates / 64).tolist()}
        places = np.mgrid[49.6:50.35:0.1, 35:35.75:0.1].reshape(2, -1).T
        return [feature("Point", place, **law) for place in places.tolist()]

    tables = {
        "grid": {"bounds": [50.7, 35.3, 51.7, 35.4], "spacing": [0.02, 0.1]},
        "hazard": HAZARD | {"max_distance_km": [[4, 60], [6.49, 60], [6.51, 150], [9, 150]]},
    }
    assert_ends_agree(tmp_path, grid, width, [0, 3, 7], 0.01, **tables)


def test_a_zone_whose_bins_cross_steps_in_the_maximum_distance(tmp_path):
    source = active_zone(box(50, 35, 51.5, 36.5), np.arange(5.05, 7.0, 0.1), 0.1)
    reach = [[4, 50], [5.96, 50], [5.97, 100], [6.96, 100], [6.97, 200], [9, 200]]
    tables = {
        "grid": {"bounds": [51.5, 35.5, 52.3, 35.9], "spacing": [0.05, 0.2], "vs30": 300},
        "hazard": HAZARD | {"max_distance_km": reach},
    }
    assert_ends_agree(tmp_path, source, 0.2, [1, 2, 5, 6, 9], 0.01, **tables)
