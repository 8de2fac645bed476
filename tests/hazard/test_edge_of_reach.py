"""Maps that hang on sources at the maximum distance, against the plain integral."""

import numpy as np
import pandas as pd
import pytest

from hazardcube.kernels.geo import planar
from hazardcube.pipeline.cube.maps import maps_from_curves
from hazardcube.pipeline.hazard.integration.families import Family
from hazardcube.pipeline.hazard.integration.listing import ScenarioLister
from hazardcube.pipeline.job.plan import make_plan
from slow import classical as slow
from support import box, curves, fault, feature, write_features, write_job, zone

LEVELS = np.geomspace(0.002, 1, 28)
BOORE = {"BooreEtAl2014": 1}
STYLE = {"planes": [[30, 60, 90, 1]], "depths": [[10, 1]]}
KM_PER_DEGREE = np.radians(slow.SPHERE.a)


def assert_maps_agree(found, expected, periods, rtol):
    ours, theirs = (maps_from_curves(each, LEVELS[None], periods)[0] for each in (found, expected))
    counts = theirs > 0.01
    assert counts.sum() >= 10
    np.testing.assert_allclose(ours[counts], theirs[counts], rtol=rtol)


def hazard(periods, reach):
    return {"levels": LEVELS.tolist(), "return_periods": periods, "max_distance_km": reach}


@pytest.mark.parametrize("in_a_tree", [False, True])
def test_slivers_of_a_zone(tmp_path, in_a_tree):
    """In a tree they make the low quantile, and a near zone makes nearly all of the mean."""
    ring, bins, periods = box(50.0, 35.0, 50.4, 35.4), ([6.5], [0.05]), [475, 2475]
    places = [[50.2, 35.4 + km / KM_PER_DEGREE] for km in np.linspace(98, 110, 33).tolist()]
    features = [zone(ring, magnitudes=bins[0], rates=bins[1], **STYLE)]
    tables = {"sites": {"points": places}, "hazard": hazard(periods, 100)}
    if in_a_tree:
        near = zone(box(50.0, 36.2, 50.4, 36.6), magnitudes=bins[0], rates=bins[1], **STYLE)
        tables["sources"] = [
            {"file": write_features(tmp_path / f"{name}.geojson", own), "model": name}
            for name, own in (("far", features), ("near", [near]))
        ]
        tables["logic_tree"] = {"source_models": {"far": 0.5, "near": 0.5}}
        tables["hazard"] |= {"quantiles": [0.1]}
    found = curves(write_job(tmp_path, features, **tables))
    found = found["rate_quantile"][:, 0] if in_a_tree else found["rate"]
    lon, lat, shares = slow.area_points([ring], 0.001)
    epicentres = [each[lat > 35.25] for each in (lon, lat, shares)]
    listed = (slow.point_scenarios(each, *epicentres, bins, *STYLE.values()) for each in places)
    expected = [slow.hazard_rates(each, BOORE, ["PGA"], LEVELS, 100) for each in listed]
    assert_maps_agree(found, np.array(expected), periods, 0.01)


def beside_a_grid(folder, vs30_step, levels=LEVELS, plain_reach=150):
    """A job whose sites have only the nearest rows in reach, and its plain integral."""
    lon, lat = (each.ravel() for each in np.meshgrid(*[np.arange(10) / 10] * 2))
    lon, lat = lon + 52.05, lat + 35.05
    law = {"a": 3, "b": 1, "mmin": 5, "mmax": 7.5, "bin_width": 0.25}
    features = [feature("Point", xy, **law, **STYLE) for xy in np.c_[lon, lat].tolist()]
    bearings, radii = np.arange(64) * 0.7, np.linspace(1.5, 1.95, 64)
    places = np.c_[52.5 + 1.23 * radii * np.sin(bearings), 35.5 + radii * np.cos(bearings)]
    grounds = 760 - vs30_step * np.arange(64)
    rows = [f"{x},{y},{vs30}" for (x, y), vs30 in zip(places, grounds)]
    (folder / "sites.csv").write_text("\n".join(["lon,lat,vs30", *rows]))
    settings = hazard([475, 2475], 150) | {"levels": levels.tolist()}
    bins, expected = slow.gutenberg_richter(3, 1, 5, 7.5, 0.25), []
    for place, vs30 in zip(places, grounds):
        scenarios = slow.point_scenarios(place, lon, lat, np.ones(100), bins, *STYLE.values())
        ground = (vs30, *slow.ROCK[1:])
        expected.append(
            slow.hazard_rates(scenarios, BOORE, ["PGA"], levels, plain_reach, conditions=ground)
        )
    job = write_job(folder, features, sites={"file": "sites.csv"}, hazard=settings)
    return job, np.array(expected)


@pytest.mark.parametrize("vs30_step", [0, 7])
def test_the_nearest_rows_of_a_grid_of_points(tmp_path, vs30_step):
    job, expected = beside_a_grid(tmp_path, vs30_step)
    found = curves(job)["rate"]
    assert found.min() >= 0.0 and (np.diff(found) <= 0.005 * found[..., :-1]).all()  # 16 bits
    assert_maps_agree(found, expected, [475, 2475], 0.01)


def test_listed_points_are_in_reach_or_out_of_it(tmp_path):
    levels = np.array([1e-7, 1.0])  # all ruptures exceed the first
    (job, least), (_, most) = (beside_a_grid(tmp_path, 7, levels, km) for km in (149.99, 150.01))
    plan = make_plan(job, {"compute.table_gb": 0})
    found = plan.method._curves(plan.calc.sites.select())["rate"]  # before any settling
    np.testing.assert_allclose(found[..., 0], np.clip(found, least, most)[..., 0], rtol=1e-5)


def test_doubts_are_about_as_large_as_the_errors(tmp_path):
    job, expected = beside_a_grid(tmp_path, 0)
    plan, expected = make_plan(job, {}), expected[:, 0]
    (integrator,) = plan.method._integrators.values()
    sums = integrator.sums(plan.calc.sites.select(), with_doubts=True)
    errors = abs(sums.results[0] - expected)
    shown = (errors > 0.01 * expected) & (expected > 1e-4)
    assert shown.sum() > 50
    rough, close = (sums.doubts(some)[shown] / errors[shown] for some in (None, np.arange(64)))
    low, middle = np.percentile(close, [5, 50])
    assert low > 0.9 and 1.0 < middle < 3.0
    assert np.percentile(rough, 5) > 0.9


def around(random, low_km, high_km, count):
    bearings, degrees = random.uniform(0, 7, count), np.linspace(low_km, high_km, count) / 111.2
    return np.c_[50.2 + 1.22 * degrees * np.sin(bearings), 35.2 + degrees * np.cos(bearings)]


SMALL = {"a": 5.7, "b": 1, "mmin": 4, "mmax": 5, "bin_width": 0.5}


@pytest.mark.parametrize(
    ("step", "law", "near", "kilometres", "reach"),
    [
        (0.1, (0.8, 0.5, 7.5, 7.75, 0.25), SMALL, (160, 250), 150),
        (0.05, (2.7, 0.9, 6.5, 8.25, 0.25), None, (60, 200), 400),
    ],
    ids=["at the edge, behind small earthquakes nearby", "long ruptures, well within reach"],
)
def test_large_earthquakes_on_a_small_grid(tmp_path, step, law, near, kilometres, reach):
    lon, lat = (each.ravel() for each in np.meshgrid(*[step * (np.arange(8) - 3.5)] * 2))
    lon, lat, keys = lon + 50.2, lat + 35.2, dict(zip(SMALL, law))
    features = [feature("Point", xy, **keys, **STYLE) for xy in np.c_[lon, lat].tolist()]
    background = [zone(box(46, 32, 54.5, 38.5), **near, **STYLE)] if near else []
    places, periods = around(np.random.default_rng(1), *kilometres, 48), [2475, 10_000]
    settings = hazard(periods, reach) | {"ims": ["SA(3.0)"]}
    tables = {"sites": {"points": places.tolist()}, "hazard": settings}
    found = curves(write_job(tmp_path, features + background, **tables))["rate"]
    bins = slow.gutenberg_richter(*law)
    listed = (
        slow.point_scenarios(xy, lon, lat, np.ones(64), bins, *STYLE.values()) for xy in places
    )
    expected = np.array(
        [slow.hazard_rates(each, BOORE, ["SA(3.0)"], LEVELS, reach) for each in listed]
    )
    expected += curves(write_job(tmp_path, background, **tables))["rate"] if near else 0.0
    assert_maps_agree(found, expected, periods, 0.015)


@pytest.mark.parametrize("vs30_step", [0, 7])
def test_a_site_in_doubt_has_the_same_curve_alone(tmp_path, vs30_step):
    plan = make_plan(beside_a_grid(tmp_path, vs30_step)[0], {})
    sites = plan.calc.sites.select()
    alone = [plan.method.compute(sites[i : i + 1])["rate"][0] for i in range(len(sites))]
    np.testing.assert_array_equal(plan.method.compute(sites)["rate"], alone)


def test_few_sites_beside_a_wide_grid_are_listed(tmp_path, monkeypatch):
    """Much of their hazard comes from near the maximum distance, and its errors average out."""
    lon, lat = (each.ravel() for each in np.mgrid[52:55:0.1, 32:39:0.1])
    pd.DataFrame({"lon": lon, "lat": lat, "a": 1.8}).to_csv(tmp_path / "grid.csv", index=False)
    random = np.random.default_rng(0)
    rows = random.uniform([49.6, 35, 250], [50.6, 36, 800], (80, 3))
    pd.DataFrame(rows, columns=["lon", "lat", "vs30"]).to_csv(tmp_path / "sites.csv", index=False)
    source = {"file": "grid.csv", "b": 1, "mmin": 5, "mmax": 7.3, **STYLE}
    tables = {"sites": {"file": "sites.csv"}, "hazard": hazard([475, 2475], 300)}
    job, listed, runs = write_job(tmp_path, sources=[source], **tables), [], ScenarioLister.runs
    monkeypatch.setattr(
        ScenarioLister, "runs", lambda *given: listed.extend(given[1].ids) or runs(*given)
    )
    found = curves(job)["rate"]
    assert len(listed) <= 4
    bins = slow.gutenberg_richter(1.8, 1, 5, 7.3, 0.1)
    for site, (*place, vs30) in enumerate(rows[:5]):
        scenarios = slow.point_scenarios(place, lon, lat, np.ones(len(lon)), bins, *STYLE.values())
        ground = (vs30, *slow.ROCK[1:])
        expected = slow.hazard_rates(scenarios, BOORE, ["PGA"], LEVELS, 300, conditions=ground)
        ours, theirs = (
            maps_from_curves(each, LEVELS[None], [475, 2475])[0] for each in (found[site], expected)
        )
        np.testing.assert_allclose(ours, theirs, rtol=0.005)


def test_a_model_need_have_no_value_at_a_maximum_distance_that_no_rupture_comes_near(tmp_path):
    (tmp_path / "c.csv").write_text("im,c\nPGA,0.9\n")
    model = {"coefficients": "c.csv", "log": "ln", "units": "g", "sigma": "0.7 - 0.003*rrup"}
    model["median"] = "c*(mag - 6) - ln(rrup + 10) + 1"
    features = [zone(box(50.0, 35.0, 50.4, 35.4), magnitudes=[6.5], rates=[0.01], **STYLE)]
    tables = {"sites": {"points": [[50.2, 35.5]]}, "models": {"Own": model}}
    tables["gmm"] = {"crust": {"Own": 1}}
    far, near = (
        curves(write_job(tmp_path, features, hazard=hazard([475], km), **tables))["rate"]
        for km in (300, 150)
    )
    np.testing.assert_allclose(far, near, rtol=0.01, atol=1e-6)


def test_no_rupture_comes_within_reach_from_beyond_its_farthest_epicentre():
    random = np.random.default_rng(0)
    for _ in range(200):
        low, high = [7, 10, 0, 10, 0, 5, 1], [8, 50_000, 360, 90, 90, 600, 1]
        ruptures = planar.fit_ruptures(*random.uniform(low, high, (3, 7)).T, 1.5, 0.0, 650.0)
        offset = random.normal(0, 10 ** random.uniform(1, 3.3), 2)
        rrup = min(planar.planar_distances(each, *offset)[1] for each in ruptures)
        assert np.hypot(*offset) <= planar.farthest_km(ruptures, rrup)


def shallow_fault(lon, magnitudes, rates):
    """Each rupture takes its whole width."""
    shape = {"dip": 90, "rake": 90, "top_km": 0, "bottom_km": 5}
    return fault([[lon, 35], [lon, 35.5]], **shape, magnitudes=magnitudes, rates=rates)


@pytest.mark.parametrize(
    ("faults", "magnitudes", "within_km", "rtol"),
    [
        (24, np.arange(5.725, 6.2, 0.05), np.linspace(4.0, 12.0, 21), 0.02),
        (1, np.array([6.0]), np.linspace(0.7, 3.0, 21), 0.04),
    ],
    ids=["many like faults, each of them minor", "one magnitude"],
)
@pytest.mark.parametrize(
    "reach", [180, [[5, 180], [6.5, 180], [8, 400]]], ids=["one", "by magnitude"]
)
def test_the_ends_of_faults(tmp_path, faults, magnitudes, within_km, rtol, reach):
    rates = np.full(len(magnitudes), 1e-3)
    lons = (50 + np.arange(faults) / 5000).tolist()
    features = [shallow_fault(lon, magnitudes.tolist(), rates.tolist()) for lon in lons]
    places = [[50.0, 35.5 + (180.0 - km) / KM_PER_DEGREE] for km in within_km.tolist()]
    plays_km = 0.5 * KM_PER_DEGREE - slow.rupture_area(magnitudes, 90) / 5.0
    expected = faults * within_km * (rates / plays_km).sum()
    settings = {"levels": [1e-6, 1.0], "max_distance_km": reach}  # all ruptures exceed the first
    found = curves(write_job(tmp_path, features, sites={"points": places}, hazard=settings))
    np.testing.assert_allclose(found["rate"][:, 0, 0], expected, rtol=rtol)


@pytest.mark.parametrize("table_gb", [0, 1])
def test_a_zone_loses_nothing_by_being_spread_only_within_its_reach(
    tmp_path, monkeypatch, table_gb
):
    """It shares its nodes with a far zone of great earthquakes, which needs many more rings."""
    small = zone(box(50.0, 35.0, 50.4, 35.4), a=4.0, b=1.0, mmin=5.0, mmax=7.3, **STYLE)
    great = zone(box(60.0, 35.0, 60.4, 35.4), a=4.0, b=1.0, mmin=5.0, mmax=8.4, **STYLE)
    places = [[50.3, 35.4 + km / KM_PER_DEGREE] for km in np.linspace(60, 190, 66).tolist()]
    tables = {"sites": {"points": places}, "hazard": hazard([475], 100)}
    job = write_job(tmp_path, [small, great], compute={"table_gb": table_gb}, **tables)

    def rates():
        plan = make_plan(job, {})
        return plan.method.unsettled(plan.calc.sites.select())["rate"]

    found = rates()
    every_ring = property(lambda family: dict.fromkeys(family.members, family.reach_km))
    monkeypatch.setattr(Family, "reaches_km", every_ring)
    assert 20 < found.any(axis=(1, 2)).sum() < 50
    np.testing.assert_allclose(found, rates(), rtol=1e-5)
