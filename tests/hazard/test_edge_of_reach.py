"""Maps that hang on sources at the maximum distance, against the plain integral."""

import numpy as np
import pytest

from hazardcube.pipeline.cube.maps import maps_from_curves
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


@pytest.mark.parametrize("vs30_step", [0, 7])
def test_the_nearest_rows_of_a_grid_of_points(tmp_path, vs30_step):
    lon, lat = (each.ravel() for each in np.meshgrid(*[np.arange(10) / 10] * 2))
    lon, lat, periods = lon + 52.05, lat + 35.05, [475, 2475]
    law = {"a": 3, "b": 1, "mmin": 5, "mmax": 7.5, "bin_width": 0.25}
    features = [feature("Point", xy, **law, **STYLE) for xy in np.c_[lon, lat].tolist()]
    bearings, radii = np.arange(64) * 0.7, np.linspace(1.5, 1.95, 64)
    places = np.c_[52.5 + 1.23 * radii * np.sin(bearings), 35.5 + radii * np.cos(bearings)]
    grounds = 760 - vs30_step * np.arange(64)
    rows = [f"{x},{y},{vs30}" for (x, y), vs30 in zip(places, grounds)]
    (tmp_path / "sites.csv").write_text("\n".join(["lon,lat,vs30", *rows]))
    job = write_job(tmp_path, features, sites={"file": "sites.csv"}, hazard=hazard(periods, 150))
    bins, expected = slow.gutenberg_richter(3, 1, 5, 7.5, 0.25), []
    for place, vs30 in zip(places, grounds):
        scenarios = slow.point_scenarios(place, lon, lat, np.ones(100), bins, *STYLE.values())
        ground = (vs30, *slow.ROCK[1:])
        expected.append(
            slow.hazard_rates(scenarios, BOORE, ["PGA"], LEVELS, 150, conditions=ground)
        )
    found = curves(job)["rate"]
    assert found.min() >= 0.0 and (np.diff(found) <= 0.0).all()
    assert_maps_agree(found, np.array(expected), periods, 0.01)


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
def test_the_ends_of_faults(tmp_path, faults, magnitudes, within_km, rtol):
    rates = np.full(len(magnitudes), 1e-3)
    lons = (50 + np.arange(faults) / 5000).tolist()
    features = [shallow_fault(lon, magnitudes.tolist(), rates.tolist()) for lon in lons]
    places = [[50.0, 35.5 + (180.0 - km) / KM_PER_DEGREE] for km in within_km.tolist()]
    plays_km = 0.5 * KM_PER_DEGREE - slow.rupture_area(magnitudes, 90) / 5.0
    expected = faults * within_km * (rates / plays_km).sum()
    settings = {"levels": [1e-6, 1.0], "max_distance_km": 180}  # all ruptures exceed the first
    found = curves(write_job(tmp_path, features, sites={"points": places}, hazard=settings))
    np.testing.assert_allclose(found["rate"][:, 0, 0], expected, rtol=rtol)
