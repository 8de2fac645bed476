"""Further site parameters, sites off sea level, a least distance, and further IMs."""

import pickle

import numpy as np
import pytest
import xarray as xr
from scipy.stats import truncnorm

from hazardcube.pipeline import InputError, export, run
from hazardcube.pipeline.job.plan import make_plan
from support import LEVELS, assert_curves_agree, assert_motions_agree, feature, write_job

ONE_QUAKE = {"magnitude": 6.0, "rate": 0.01, "depth_km": 8, "scaling": "PointMSR"}
KM = np.degrees(1 / 6371.0)
METHODS = {
    "classical": ({}, 0.01),
    "monte-carlo": ({"monte_carlo": {"years": 3_000_000}}, 0.1),
    "fuzzy": ({"fuzzy": {"distance_km": 1, "alphas": [0, 1]}}, 0.01),
}


def ln_median(km):
    return 1.5 - 1.2 * np.log(km + 2)


def on_ground(mag, rrup, region, geology, slope):
    return ln_median(rrup) - 0.004 * region * rrup + 0.4 * (geology == "clay") - 2 * slope, 0.6


def exceeded(medians):
    return 0.01 * truncnorm(-3, 3).sf((np.log(LEVELS) - np.ravel(medians)[:, None]) / 0.6)


def rates(folder, function, features=None, overrides=None, **tables):
    features = features or [feature("Point", [0, 0], **ONE_QUAKE)]
    job = write_job(folder, features, gmm={"crust": {"Mine": 1}}, **tables)
    plan = pickle.loads(pickle.dumps(make_plan(job, overrides or {}, {"Mine": function})))
    values = plan.method.compute(plan.calc.sites.select())
    return values["rate_upper"][:, -1, 0] if "rate_upper" in values else values["rate"][:, 0]


@pytest.mark.parametrize("method", METHODS)
def test_each_site_has_its_own_parameters_and_depth(tmp_path, method):
    rows = ["0,clay,0.1,0", "2,clay,0,-3", "2,rock,0.3,1"]
    text = "".join(f"{6 * KM},0,{row}\n" for row in rows)
    (tmp_path / "s.csv").write_text("lon,lat,region,geology,slope,depth\n" + text)
    tables, rtol = METHODS[method]
    found = rates(tmp_path, on_ground, sites={"file": "s.csv"}, method=method, **tables)
    region, slope, depth = np.array([[0, 2, 2], [0.1, 0, 0.3], [0, -3, 1]])
    medians, _ = on_ground(6, np.hypot(6, 8 - depth), region, np.array(["clay"] * 2 + [""]), slope)
    assert_curves_agree(found, exceeded(medians), rtol, floor=5e-4)


@pytest.mark.parametrize("slopes", [0.0, 0.3], ids=["few kinds", "all differ"])
def test_tables_keep_the_kinds_of_ground_apart(tmp_path, slopes):
    random = np.random.default_rng(1)
    lon, lat = (each.ravel() for each in np.meshgrid(np.arange(10) / 10, np.arange(7) / 10))
    region, slope = random.choice([0, 3], 70), slopes * random.random(70)
    text = "".join(",".join(map(str, row)) + "\n" for row in zip(lon, lat, region, slope))
    (tmp_path / "s.csv").write_text("lon,lat,region,slope\n" + text)
    law = {"a": 3.5, "b": 1.0, "mmin": 5.0, "mmax": 5.5}
    zone = [feature("Polygon", [[[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]], **law)]
    sites = {"file": "s.csv", "parameters": {"geology": "clay"}}
    found = rates(tmp_path, on_ground, zone, sites=sites)
    for site in (0, 1, 2, 33, 69):

        def alone(mag, rrup, site=site):
            return on_ground(mag, rrup, region[site], "clay", slope[site])

        expected = rates(tmp_path, alone, zone, sites={"points": [[lon[site], lat[site]]]})
        assert_motions_agree(found[site], expected, 0.015, floor=1e-5)


def test_rrup_from_a_mountain_to_a_dipping_plane(tmp_path):
    plane = {"magnitude": 6.5, "rate": 0.01, "floating": False, "rake": 90, "dip": 45}
    fault = feature("LineString", [[0, -0.2], [0, 0.2]], top_km=0, bottom_km=15, **plane)
    sites = {"points": [[8 * KM, 0], [-4 * KM, 0]], "parameters": {"depth": [-2, -3]}}
    found = rates(tmp_path, lambda rrup: (ln_median(rrup), 0.6), [fault], sites=sites)
    assert_curves_agree(found, exceeded(ln_median(np.array([10 / 2**0.5, 5]))), 0.02, floor=1e-4)


def test_a_least_distance(tmp_path):
    tables = {"sites": {"points": [[0, 0], [20 * KM, 0]]}, "hazard": {"min_distance_km": 5}}
    found = rates(tmp_path, lambda rjb: (ln_median(rjb), 0.6), **tables)
    assert_curves_agree(found, exceeded(ln_median(np.array([5, 20]))), 0.01, floor=1e-4)


@pytest.mark.parametrize(
    "parameters, message",
    [
        ({"region": 1, "slope": 0}, "Mine: it needs the site parameter geology"),
        ({"region": 1.5, "slope": 0, "geology": "clay"}, "region must be a whole number"),
        ({"region": [1, 2], "slope": 0, "geology": "clay"}, "one value for each"),
        ({"region": 1, "slope": 0, "geology": "clay", "depth": 760}, "km below sea level"),
        ({"regoin": 1}, "Did you mean 'region'"),
    ],
)
def test_refusals(tmp_path, parameters, message):
    with pytest.raises(InputError, match=message):
        rates(tmp_path, on_ground, sites={"points": [[0, 0]], "parameters": parameters})


def test_a_site_without_vs30_is_computed_for_each_value(tmp_path):
    (tmp_path / "s.csv").write_text("lon,lat,vs30\n50.1,35,400\n50.2,35,-999\n")
    job = write_job(tmp_path, sites={"file": "s.csv", "vs30_override": [300, 800]})
    sites = make_plan(job, {}).calc.sites
    assert sites.names.tolist() == ["1", "2:300", "2:800"]
    assert sites.conditions[:, 0].tolist() == [400, 300, 800]
    sites = make_plan(job, {"sites.vs30_override": [500]}).calc.sites
    assert sites.select().conditions[:, 0].tolist() == [500, 500]


def test_further_ims_have_their_units_and_no_period(tmp_path):
    hazard = {"ims": ["SA(1)", "avgsa(1)", "IA"], "levels": {"IA": LEVELS}}
    tables = {"sites": {"points": [[0.1, 0]]}, "hazard": hazard}
    quake = [feature("Point", [0, 0], **ONE_QUAKE)]
    with pytest.raises(InputError, match=r"BooreEtAl2014 has no AvgSA\(1.0\)"):
        make_plan(write_job(tmp_path, quake, **tables), {})
    job = write_job(tmp_path, quake, gmm={"crust": {"Mine": 1}}, **tables)
    cube = run(job, tmp_path / "out", models={"Mine": lambda im, rjb: (ln_median(rjb), 0.6)})
    assert cube.im_units.values.tolist() == ["g", "g", "m/s"]
    np.testing.assert_array_equal(cube.period, [1.0, np.nan, np.nan])
    assert cube.hazard.units == "g; cm/s for PGV; m/s for IA"
    [path] = export(tmp_path / "out", formats=["netcdf"], units="cm/s2")
    with xr.open_dataset(path) as exported:
        assert exported.hazard.units == "cm s-2; m/s for IA"
        ratios = (exported.hazard / cube.hazard).values.ravel()
    np.testing.assert_allclose(ratios, [980.665, 980.665, 1], rtol=1e-5)
