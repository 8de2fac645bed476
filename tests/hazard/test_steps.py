"""Places where the usual steps would be too coarse, against the plain integral."""

import numpy as np
import pandas as pd
import pytest

from hazardcube.kernels.classical.point_scenarios import scenarios_on_nodes
from hazardcube.kernels.geo.planar import fit_ruptures
from hazardcube.kernels.scenario import RATE
from hazardcube.pipeline.hazard.settings import ComputeSettings
from hazardcube.pipeline.job.plan import make_plan
from slow import classical as slow
from support import LEVELS, assert_curves_agree, box, curves, fault, feature, write_job, zone

BASIN = {"z1pt0": 41.3, "z2pt5": 0.607}
AS_USERS_HAVE_IT = {"compute.spare_seconds": ComputeSettings().spare_seconds}


@pytest.mark.parametrize("kind", ["simple", "complex"])
def test_a_model_that_tells_buried_ruptures_within_a_kilometre(tmp_path, kind):
    """Each rupture has the fault's whole length, and floats down its dip."""
    trace, sites, models = (
        [[50.0, 35.0], [50.0, 35.08]],
        [[50.25, 35.1], [50.9, 35.4]],
        {"CampbellBozorgnia2008": 1},
    )
    magnitudes = np.linspace(5.6995, 5.7005, 10).tolist()  # with few, the steps are finer anyway
    law = {"rake": 90, "magnitudes": magnitudes, "rates": [0.005] * 10, "aspect": 4}
    source = feature("LineString", trace, dip=90, top_km=0, bottom_km=12, **law)
    if kind == "complex":
        law["aspect"] = 8.8956**2 / slow.rupture_area(5.7, 90)
        edges = [[[*place, km] for place in trace] for km in (0, 12)]
        source = feature("MultiLineString", edges, **law)
    job = write_job(tmp_path, [source], sites={"points": sites} | BASIN, gmm={"crust": models})
    listed = (
        slow.fault_scenarios(site, trace, ([5.7], [0.05]), 90, 90, 0, 12, 4, 0.05) for site in sites
    )
    expected = [slow.hazard_rates(each, models, ["PGA"], LEVELS) for each in listed]
    assert_curves_agree(curves(job)["rate"], expected, 0.01, floor=1e-5)


def test_a_small_job_sums_a_small_grid_exactly(tmp_path):
    lon, lat = (axis.ravel() for axis in np.mgrid[50:50.39:0.05, 35:35.39:0.05])
    pd.DataFrame({"lon": lon, "lat": lat}).to_csv(tmp_path / "grid.csv", index=False)
    entry = {"file": "grid.csv", "magnitude": 6, "rate": 0.01, "strike": 30, "depth_km": 8}
    sites = np.random.default_rng(1).uniform([49.8, 34.8], [50.6, 35.6], (100, 2)).tolist()
    job = write_job(tmp_path, sources=[entry], sites={"points": sites})
    ruptures = ([6.0], [0.01]), [[30, 90, 0, 1]], [[8, 1]]
    listed = (slow.point_scenarios(site, lon, lat, 1.0, *ruptures) for site in sites[:12])
    expected = [slow.hazard_rates(each, {"BooreEtAl2014": 1}, ["PGA"], LEVELS) for each in listed]
    assert_curves_agree(curves(job, **AS_USERS_HAVE_IT)["rate"][:12], expected, 0.005)


def test_a_small_job_follows_a_far_zones_curve_to_its_end(tmp_path):
    ring, site, levels = box(50, 35, 51, 36), [55.5, 35.5], np.geomspace(3e-4, 3e-3, 24).tolist()
    hazard = {"max_distance_km": 600, "levels": levels}
    source = zone(ring, magnitude=6, rate=1, strike=0, depth_km=8)
    job = write_job(tmp_path, [source], sites={"points": [site]}, hazard=hazard)
    ruptures = ([6.0], [1.0]), [[0, 90, 0, 1]], [[8, 1]]
    scenarios = slow.point_scenarios(site, *slow.area_points([ring], 0.01), *ruptures)
    expected = slow.hazard_rates(scenarios, {"BooreEtAl2014": 1}, ["PGA"], levels, 600)
    assert_curves_agree(curves(job, **AS_USERS_HAVE_IT)["rate"][0], expected, 0.04, floor=1e-4)


def test_spare_time_goes_to_small_jobs_alone_whatever_their_method(tmp_path):
    def spare(spacing, **more):
        grid = {"bounds": [50, 35, 51, 36], "spacing": spacing}
        return make_plan(write_job(tmp_path, grid=grid), AS_USERS_HAVE_IT | more).calc.spare

    assert spare(0.5) > spare(0.1) >= spare(0.04) == 1
    assert spare(0.5, method="fuzzy", fuzzy={"rate_fraction": 0.3}) == spare(0.5)
    assert spare(0.5, **{"compute.refinement": 0.5}) == 1
    assert spare(0.5, **{"compute.spare_seconds": 0}) == 1


def test_a_search_over_two_offsets_has_no_time_to_spare(tmp_path):
    job = write_job(tmp_path, [fault()], sites={"points": [[50.4, 35.4]]}, method="fuzzy")

    def spare(**fuzzy):
        plan = make_plan(job, AS_USERS_HAVE_IT | {"fuzzy": {"magnitude": 0.25} | fuzzy})
        return plan.method._groups[0].calc.spare

    assert spare(distance_km=10, rupture_size="crisp") == 1
    assert spare(distance_km=10) == spare(rupture_size="crisp") == 3


def test_lumpy_points_pass_sharply_out_of_reach(tmp_path):
    """One strong point among weak ones, from 4 km within the maximum distance to 4 km beyond."""
    lon, lat = (axis.ravel() for axis in np.mgrid[50:53.2:0.5, 35:39:0.5])
    a = np.where((lon == 50) & (lat == 35), 4.0, 0.0)
    pd.DataFrame({"lon": lon, "lat": lat, "a": a}).to_csv(tmp_path / "grid.csv", index=False)
    law = {"b": 1.0, "mmin": 6.0, "mmax": 6.5, "bin_width": 0.5}
    entry = {"file": "grid.csv", "strike": 70, "depth_km": 8} | law
    ruptures = slow.gutenberg_richter(0.0, *law.values()), [[70, 90, 0, 1]], [[8, 1]]
    turns, km = np.random.default_rng(0).uniform([3.0, 194], [4.8, 214], (400, 2)).T
    places = [50, 35] + np.column_stack([km * np.sin(turns) / 92, km * np.cos(turns) / 111])
    rrup = np.array([slow.point_scenarios(p, 50, 35, 1.0, *ruptures)["rrup"][0] for p in places])
    chosen = (abs(rrup - 200) > 2.5) & (abs(rrup - 200) < 4)
    sites = {"points": places[chosen][:40].tolist()}
    job = write_job(tmp_path, sources=[entry], sites=sites, hazard={"levels": [1e-7, 1.0]})
    shares = curves(job)["rate"][:, 0, 0] / (1e4 * ruptures[0][1][0])
    assert len(shares) == 40
    np.testing.assert_allclose(shares, rrup[chosen][:40] < 200, atol=0.03)


def test_a_zone_that_is_mostly_out_of_reach_of_a_remote_site(tmp_path):
    ring, law = box(50, 35, 51.5, 36), {"magnitude": 6, "rate": 1, "strike": 0, "depth_km": 8}
    sites = [[50.2 + 0.1 * i, 33.5 + 0.02 * i] for i in range(8)]
    job = write_job(tmp_path, [zone(ring, **law)], sites={"points": sites * 4})
    ruptures = ([6.0], [1.0]), [[0, 90, 0, 1]], [[8, 1]]
    listed = (slow.point_scenarios(s, *slow.area_points([ring], 0.008), *ruptures) for s in sites)
    expected = [each["rate"] @ (each["rrup"] <= 200) for each in listed]
    found = curves(job, **{"hazard.levels": [1e-7, 1.0]})["rate"][:8, 0, 0]
    np.testing.assert_allclose(found, expected, rtol=0.015)


def test_ruptures_of_hundreds_of_kilometres_and_one_strike(tmp_path):
    ring, sites = box(48, 33, 53, 38), [[50.5, 35.5], [49.3, 34.1]]
    source = zone(ring, magnitude=8.3, rate=0.1, strike=20, depth_km=8)
    job = write_job(tmp_path, [source], sites={"points": sites * 16})
    ruptures = ([8.3], [0.1]), [[20, 90, 0, 1]], [[8, 1]]
    listed = (slow.point_scenarios(s, *slow.area_points([ring], 0.025), *ruptures) for s in sites)
    expected = [slow.hazard_rates(each, {"BooreEtAl2014": 1}, ["PGA"], LEVELS) for each in listed]
    assert_curves_agree(curves(job)["rate"][:2], expected, 0.01, floor=1e-4)


def test_a_deep_ruptures_cut_is_blurred_over_one_ring_only():
    one, east = np.ones(1), np.arange(100.0, 160.0, 4.0)
    rupture = fit_ruptures(6 * one, one, 0 * one, 90 * one, 0 * one, 150 * one, one, 1, 0, 200)
    shares = scenarios_on_nodes(rupture, east, 0 * east, 0 * east + 4, 200 * one)[RATE]
    edge_km = np.sqrt((200**2 - 149.5**2) / (1 - 149.5 / 6371))
    np.testing.assert_allclose(shares, np.clip((edge_km - east) / 4 + 0.5, 0, 1), atol=0.02)


@pytest.mark.parametrize(
    "side, step, magnitude, sites",
    [
        (1.0, 0.01, 7.9, [[49.93, 36.6], [51.1, 34.5], [50.1, 36.7]]),
        (0.03, 0.001, 7.5, [[50.02, 35.33], [50.1, 34.7], [49.95, 35.25]]),
    ],
    ids=["long ruptures", "a tiny zone"],
)
def test_beyond_an_active_zone_along_its_strike(tmp_path, side, step, magnitude, sites):
    ring = box(50, 35, 50 + side, 35 + side)
    source = zone(ring, magnitude=magnitude, rate=0.02, strike=0, depth_km=8)
    job = write_job(tmp_path, [source], sites={"points": sites * 11})
    ruptures = ([magnitude], [0.02]), [[0, 90, 0, 1]], [[8, 1]]
    listed = (slow.point_scenarios(s, *slow.area_points([ring], step), *ruptures) for s in sites)
    expected = [slow.hazard_rates(each, {"BooreEtAl2014": 1}, ["PGA"], LEVELS) for each in listed]
    assert_curves_agree(curves(job)["rate"][:3], expected, 0.03, floor=1e-4)


def test_the_rarest_motions_beside_one_of_many_faults(tmp_path):
    """The other faults make most of the common motions."""
    near = [[50.0, 35.0], [50.05, 35.4]], slow.gutenberg_richter(2.6, 0.9, 5.5, 7.0, 0.1)
    far = [([[50.5 + i / 20, 35.0], [50.5 + i / 20, 35.1]], ([6.5], [0.05])) for i in range(8)]
    features = [
        fault(trace, dip=60, rake=90, top_km=0, bottom_km=15, magnitudes=list(m), rates=list(r))
        for trace, bins in (near, *far)
        for m, r in [np.array(bins).tolist()]
    ]
    sites, models = [[50.03, 35.1]], {"AtkinsonBoore2006": 1}
    levels = np.geomspace(0.01, 20, 40).tolist()
    tables = {"gmm": {"crust": models}, "hazard": {"levels": levels}}
    job = write_job(tmp_path, features, sites={"points": sites} | BASIN, **tables)
    listed = (
        slow.join([slow.fault_scenarios(site, *each, 60, 90, 0, 15) for each in (near, *far)])
        for site in sites
    )
    expected = [slow.hazard_rates(each, models, ["PGA"], levels) for each in listed]
    assert_curves_agree(curves(job)["rate"], expected, 0.03, floor=1e-4)
