"""The fast routes against the slow integral, on seeded random models."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

from hazardcube.pipeline.model.basins import default_z1pt0_m, default_z2pt5_km
from slow import classical as slow
from support import (
    LAW,
    LEVELS,
    assert_curves_agree,
    assert_motions_agree,
    box,
    curves,
    feature,
    run_job,
    write_job,
    zone,
)

IMS = ["PGA", "SA(1.0)"]
TREES = [
    {"BooreEtAl2014": 0.3, "Idriss2014": 0.7},
    {"AbrahamsonEtAl2014": 0.5, "ChiouYoungs2014": 0.5},
    {"CampbellBozorgnia2014": 0.5, "AkkarEtAlRhyp2014": 0.5},
]
ROUTES = {"listed": 1, "tabulated": 20}  # copies of each site


def random_model(seed):
    random = np.random.default_rng(seed)
    law = {"a": 4.0, "b": random.uniform(0.7, 1.2), "mmin": 5.0, "mmax": random.uniform(6.5, 7.8)}
    planes = [[random.uniform(0, 360), random.uniform(30, 90), rake, 0.5] for rake in (90, -10)]
    depths = [[random.uniform(2, 9), 0.3], [random.uniform(9, 19), 0.7]]
    sites = random.uniform([50.0, 34.9], [51.0, 35.9], (3, 2)).round(3).tolist()
    return random, law | {"bin_width": 0.25}, planes, depths, sites


def fast(folder, features, sites, seed, copies=1, **tables):
    ground = {"points": sites * copies, "z1pt0": 41.3, "z2pt5": 0.607}
    tables |= {"sites": ground, "gmm": {"crust": TREES[seed]}, "hazard": {"ims": IMS}}
    return curves(write_job(folder, features, **tables))["rate"][: len(sites)]


def assert_converges(compute, expected):
    """By default the azimuths leave some error in a curve's steep end, but little in its maps."""
    assert_curves_agree(compute(), expected, 0.02, floor=1e-4)
    assert_motions_agree(compute(), expected, 0.015, floor=1e-5)
    assert_curves_agree(compute(compute={"refinement": 3}), expected, 0.025)


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("seed", range(3))
def test_area_with_a_hole(tmp_path, seed, route):
    _, law, planes, depths, sites = random_model(seed)
    rings = [box(50.1, 35.0, 50.8, 35.6), box(50.3, 35.2, 50.5, 35.3)]
    source = feature("Polygon", rings, **law, planes=planes, depths=depths)
    points, bins = slow.area_points(rings, 0.0125), slow.gutenberg_richter(*law.values())
    expected = [
        slow.hazard_rates(
            slow.point_scenarios(site, *points, bins, planes, depths), TREES[seed], IMS, LEVELS
        )
        for site in sites
    ]
    assert_converges(partial(fast, tmp_path, [source], sites, seed, ROUTES[route]), expected)


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("weights", [(1, 1), (3, 1), (1, 1, 1, 1), (4, 1, 4, 1)])
def test_dipping_planes_spread_around_a_turn(tmp_path, weights, route):
    law = {"a": 4.0, "b": 1.0, "mmin": 6.0, "mmax": 7.0, "bin_width": 0.25}
    planes = [
        [20 + 360 * k / len(weights), 35, 90, w / sum(weights)] for k, w in enumerate(weights)
    ]
    ring, sites = box(50.0, 35.0, 50.5, 35.3), [[50.6, 35.1], [50.2, 35.4], [49.9, 34.9]]
    source = feature("Polygon", [ring], **law, planes=planes, depths=[[8, 1]])
    points, bins = slow.area_points([ring], 0.0125), slow.gutenberg_richter(*law.values())
    scenarios = [slow.point_scenarios(site, *points, bins, planes, [[8, 1]]) for site in sites]
    expected = [slow.hazard_rates(each, TREES[1], IMS, LEVELS) for each in scenarios]
    assert_motions_agree(fast(tmp_path, [source], sites, 1, ROUTES[route]), expected, 0.01, 1e-5)


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("strike", [0, 5.6])
def test_long_ruptures_of_one_strike_around_the_site(tmp_path, strike, route):
    """Nodes on straight spokes would put the curve's end a third too high, by the strike."""
    law = {"a": 5.0, "b": 1.0, "mmin": 7.0, "mmax": 7.25, "bin_width": 0.25}
    ring, site, planes = box(50.0, 35.0, 50.8, 35.8), [50.4, 35.4], [[strike, 90, 0, 1]]
    source = feature("Polygon", [ring], **law, planes=planes, depths=[[5, 1]])
    points, bins = slow.area_points([ring], 0.004), slow.gutenberg_richter(*law.values())
    scenarios = slow.point_scenarios(site, *points, bins, planes, [[5, 1]])
    expected = [slow.hazard_rates(scenarios, TREES[0], IMS, LEVELS)]
    assert_curves_agree(fast(tmp_path, [source], [site], 0, ROUTES[route]), expected, 0.035)


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("count, distinct_b", [(5, 5), (400, 2), (400, 100)])
def test_rate_grid(tmp_path, route, count, distinct_b):
    random, law, planes, depths, sites = random_model(count + distinct_b)
    grid = pd.DataFrame(
        random.uniform([50, 35, 0], [51, 36, 2], (count, 3)), columns=["lon", "lat", "a"]
    )
    grid["b"] = np.resize(np.linspace(0.8, 1.1, distinct_b), count)
    grid.to_csv(tmp_path / "grid.csv", index=False)
    entry = {"file": "grid.csv", "planes": planes, "depths": depths} | law
    expected = np.zeros((len(sites), len(IMS), len(LEVELS)))
    for b, rows in grid.groupby("b"):
        bins = slow.gutenberg_richter(0.0, b, 5.0, law["mmax"], 0.25)
        for site, total in zip(sites, expected):
            columns = rows.lon.to_numpy(), rows.lat.to_numpy(), 10 ** rows.a.to_numpy()
            total += slow.hazard_rates(
                slow.point_scenarios(site, *columns, bins, planes, depths), TREES[0], IMS, LEVELS
            )
    compute = partial(fast, tmp_path, None, sites, 0, ROUTES[route], sources=[entry])
    if count == 5:  # lone points are summed exactly
        assert_curves_agree(compute(), expected, 0.001)
    else:
        assert_converges(compute, expected)


@pytest.mark.parametrize("seed", range(3))
def test_bent_fault(tmp_path, seed):
    random, _, _, _, sites = random_model(seed)
    trace = (np.linspace([50.3, 35.2], [50.7, 35.5], 4) + random.normal(0, 0.025, (4, 2))).tolist()
    dip, rake, bins = (
        random.uniform(35, 80),
        [90, 30.5, -90][seed],
        ([6.0, 6.6, 7.4], [1e-2, 3e-3, 1e-3]),
    )
    sites = [*sites[:2], [50.55, 35.3]]  # the last is on the hanging wall
    shape = {"dip": dip, "rake": rake, "top_km": 2, "bottom_km": 16}
    source = feature("LineString", trace, **shape, magnitudes=bins[0], rates=bins[1])
    expected = [
        slow.hazard_rates(
            slow.fault_scenarios(site, trace, bins, *shape.values()), TREES[seed], IMS, LEVELS
        )
        for site in sites
    ]
    assert_curves_agree(fast(tmp_path, [source], sites, seed), expected, 0.03, floor=1e-5)


@pytest.mark.parametrize("vs30s", [np.linspace(200, 1100, 64), np.resize([250.0, 900.0], 64)])
def test_each_site_has_its_own_ground(tmp_path, vs30s):
    _, law, planes, depths, _ = random_model(7)
    sites = pd.DataFrame({"lon": 50.4, "lat": np.linspace(35.0, 35.8, 64), "vs30": vs30s})
    sites.to_csv(tmp_path / "sites.csv", index=False)
    ring = box(50.1, 35.0, 50.6, 35.4)
    tables = {"sites": {"file": "sites.csv"}, "gmm": {"crust": TREES[1]}, "hazard": {"ims": IMS}}
    found = curves(write_job(tmp_path, [zone(ring, **law, planes=planes, depths=depths)], **tables))
    points, bins = slow.area_points([ring], 0.0125), slow.gutenberg_richter(*law.values())
    for row, (lon, lat, vs30) in sites.iloc[[0, 63]].iterrows():
        scenarios = slow.point_scenarios((lon, lat), *points, bins, planes, depths)
        ground = (vs30, 0.0, default_z1pt0_m(vs30), default_z2pt5_km(vs30), 0.0)
        expected = slow.hazard_rates(scenarios, TREES[1], IMS, LEVELS, conditions=ground)
        assert_curves_agree(found["rate"][row], expected, 0.025)


def test_sites_that_differ_only_in_backarc_have_their_own_curves(tmp_path):
    law, planes, depths = (
        {"a": 4.0, "b": 1.0, "mmin": 6.0, "mmax": 7.5},
        [[0, 45, 90, 1]],
        [[90, 1]],
    )
    sites = pd.DataFrame({"lon": 50.4, "lat": np.linspace(36.0, 36.2, 64), "backarc": [0, 1] * 32})
    sites.to_csv(tmp_path / "sites.csv", index=False)
    ring, tree = box(50.1, 35.0, 50.6, 35.4), {"AbrahamsonEtAl2015SSlab": 1.0}
    source = zone(ring, **law, bin_width=0.25, planes=planes, depths=depths, bottom_km=120)
    tables = {"sites": {"file": "sites.csv"}, "gmm": {"slab": tree}, "hazard": {"ims": IMS}}
    found = curves(write_job(tmp_path, [source], **tables))["rate"]
    points, bins = slow.area_points([ring], 0.025), slow.gutenberg_richter(*law.values(), 0.25)
    for row, (lon, lat, backarc) in sites[:2].iterrows():
        scenarios = slow.point_scenarios((lon, lat), *points, bins, planes, depths, bottom=120.0)
        ground = (*slow.ROCK[:4], backarc)
        expected = slow.hazard_rates(scenarios, tree, IMS, LEVELS, conditions=ground)
        assert_curves_agree(found[row], expected, 0.025)


@pytest.mark.parametrize(
    "hazard, cut",
    [
        ({"truncation": "none"}, (-np.inf, np.inf)),
        ({"truncation": 1.5}, (-1.5, 1.5)),
        ({"truncation": 1.5, "truncate": "upper"}, (-np.inf, 1.5)),
        ({"truncation": 0}, (-1e-6, 1e-6)),
    ],
)
def test_truncation(tmp_path, hazard, cut):
    source = feature("Point", [50.0, 35.0], **LAW, strike=30, depth_km=8)
    job = write_job(tmp_path, [source], sites={"points": [[50.1, 35.1]]}, hazard=hazard)
    bins = slow.gutenberg_richter(*LAW.values())
    scenarios = slow.point_scenarios(
        (50.1, 35.1), 50.0, 35.0, 1.0, bins, [[30, 90, 0, 1]], [[8, 1]]
    )
    expected = slow.hazard_rates(scenarios, {"BooreEtAl2014": 1}, ["PGA"], LEVELS, cut=cut)
    assert_curves_agree(curves(job)["rate"][0], expected, 0.004)


@pytest.mark.parametrize("route", ROUTES)
def test_a_tiny_far_zone_keeps_its_whole_rate(tmp_path, route):
    sliver = [[50.0, 35.0], [50.001, 35.0], [50.3, 35.3], [50.0, 35.0]]
    sites = {"points": [[51.5, 35.0], [50.0, 36.3]] * ROUTES[route]}
    job = write_job(tmp_path, [zone(sliver)], sites=sites, hazard={"levels": [1e-7, 1.0]})
    np.testing.assert_allclose(curves(job)["rate"][:, 0, 0], 10**-1.5 - 10**-3.5, rtol=1e-4)


@pytest.mark.parametrize("route", ROUTES)
def test_maximum_distance_cuts_a_disc_out_of_a_wide_zone(tmp_path, route):
    source = zone(box(-2, -2, 2, 2), magnitude=6, rate=1, scaling="PointMSR", depth_km=10)
    hazard = {"levels": [1e-7, 1.0], "max_distance_km": 100}
    job = write_job(
        tmp_path, [source], sites={"points": [[0, 0], [0.3, 0.2]] * ROUTES[route]}, hazard=hazard
    )
    share = np.pi * (100**2 - 10**2) / (6371.0**2 * np.radians(4) * 2 * np.sin(np.radians(2)))
    np.testing.assert_allclose(curves(job)["rate"][:, 0, 0], share, rtol=0.005)


def test_discs_give_the_independent_values_for_seven_cities(tmp_path, reference):
    cities = pd.read_csv(reference / "papers" / "cities.csv")
    discs = [
        feature(
            "Point",
            [c.lon, c.lat],
            radius_km=300,
            rate=c.rate_m5,
            b=c.b,
            mmin=5,
            mmax=c.mmax,
            bin_width=(c.mmax - 5) / 30,
            depth_km=c.depth_km,
            rake=c.rake,
            dip=45 if c.rake else 90,
        )
        for c in cities.itertuples()
    ]
    models = dict.fromkeys(["BooreEtAl2014", "Idriss2014", "KaleEtAl2015Iran"], 1 / 3)
    hazard = {"truncation": "none", "return_periods": [50, 475, 2475], "max_distance_km": 400}
    sites = {"points": cities[["lon", "lat"]].to_numpy().tolist()}
    cube = run_job(tmp_path, discs, gmm={"crust": models}, hazard=hazard, sites=sites)
    np.testing.assert_allclose(
        980.665 * cube.hazard[0].T, cities.filter(like="check_pga"), rtol=0.02
    )


def test_tables_that_do_not_fit_are_warned_of_and_give_way_to_the_listed_route(tmp_path):
    listed = run_job(tmp_path / "listed", compute={"table_gb": 0})
    assert "do not fit in compute.table_gb" in listed.warnings
    np.testing.assert_allclose(listed.hazard, run_job(tmp_path).hazard, rtol=0.005)


def test_merging_keeps_a_hanging_wall_apart_from_beyond_the_ruptures_end(tmp_path):
    law = {"a": 4.5, "b": 0.9, "mmin": 6.0, "mmax": 7.5, "bin_width": 0.5}
    ring, site, planes = box(50.4, 35.0, 50.8, 35.6), [50.78, 35.3], [[40, 40, 90, 1]]
    models, ground = {"AbrahamsonEtAl2014": 1}, {"points": [site], "z1pt0": 41.3, "z2pt5": 0.607}
    points, bins = slow.area_points([ring], 0.005), slow.gutenberg_richter(*law.values())
    scenarios = slow.point_scenarios(site, *points, bins, planes, [[9, 1]])
    source = zone(ring, **law, planes=planes, depths=[[9, 1]])
    job = write_job(tmp_path, [source], sites=ground, gmm={"crust": models}, hazard={"ims": IMS})
    expected = slow.hazard_rates(scenarios, models, IMS, LEVELS)
    assert_motions_agree(curves(job)["rate"], expected, 0.005, 1e-4)
