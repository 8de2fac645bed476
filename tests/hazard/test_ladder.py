"""Tables on varied ground, against the plain integral with each site's own conditions."""

import numpy as np
import pandas as pd
import pytest

from hazardcube.pipeline.cube.maps import maps_from_curves
from hazardcube.pipeline.hazard.integration.packing import few_magnitudes
from hazardcube.pipeline.hazard.integration.varied_ground import VariedGround
from hazardcube.pipeline.job.plan import make_plan
from slow import classical as slow
from support import (
    LEVELS,
    assert_curves_agree,
    assert_motions_agree,
    box,
    curves,
    write_features,
    write_job,
    zone,
)

IMS = ["PGA", "SA(1.0)"]
LAW = {"b": 0.9, "mmin": 5.0, "mmax": 7.5, "bin_width": 0.25}
PLANES, DEPTHS = [[40, 50, 90, 1]], [[11, 1]]
CONDITIONS = ["vs30", "vs30_measured", "z1pt0", "z2pt5", "backarc"]


def varied_job(folder, models, spacing=0.05, **tables):
    """Basins and flags that do not follow from Vs30, and sites on both sides of class steps."""
    random = np.random.default_rng(5)
    sites = pd.DataFrame(random.uniform([50, 35], [50.9, 35.9], (70, 2)), columns=["lon", "lat"])
    sites["vs30"] = [359.9, 360, 759.9, 760, 760.1, *np.geomspace(170, 1400, 65).round(1)]
    sites[CONDITIONS[1:]] = random.uniform([0, 10, 0.2, 0], [1, 900, 6, 1], (70, 4)).round(1)
    sites[["vs30_measured", "backarc"]] = sites[["vs30_measured", "backarc"]].round()
    sites.to_csv(folder / "sites.csv", index=False)
    lon, lat = (axis.ravel() for axis in np.mgrid[50.1:50.8:spacing, 35.1:35.8:spacing])
    grid = pd.DataFrame({"lon": lon, "lat": lat, "a": 3.8 - np.log10(len(lon))})
    grid.to_csv(folder / "grid.csv", index=False)
    entry = {"file": "grid.csv", "planes": PLANES, "depths": DEPTHS} | LAW
    tables |= {"sites": {"file": "sites.csv"}, "gmm": {"crust": models}, "sources": [entry]}
    return write_job(folder, hazard={"ims": IMS}, **tables), sites, grid


def plain_rates(models, sites, grid):
    bins, columns = slow.gutenberg_richter(0.0, *LAW.values()), grid.to_numpy().T
    return [
        slow.hazard_rates(
            slow.point_scenarios(
                (site.lon, site.lat), *columns[:2], 10 ** columns[2], bins, PLANES, DEPTHS
            ),
            *(models, IMS, LEVELS),
            conditions=site[CONDITIONS].to_numpy(),
        )
        for _, site in sites.iterrows()
    ]


@pytest.mark.parametrize(
    "models",
    [
        {"AbrahamsonEtAl2014": 0.4, "CampbellBozorgnia2014": 0.3, "ChiouYoungs2014": 0.3},
        {"YoungsEtAl1997SInter": 0.5, "SadighEtAl1997": 0.5},
        {"AbrahamsonEtAl2015SSlab": 0.5, "BooreEtAl2014": 0.5},
    ],
    ids=["basins", "classes", "backarc"],
)
def test_maps_are_those_of_each_sites_own_ground(tmp_path, models):
    job, sites, grid = varied_job(tmp_path, models)
    plan, some = make_plan(job, {}), np.r_[:5, 5:70:4]
    assert isinstance(plan.method._integrators["crust"].route, VariedGround)
    found = plan.method.compute(plan.calc.sites.select())["rate"]
    assert_motions_agree(found[some], plain_rates(models, sites.iloc[some], grid), 0.015, 1e-4)


def against_listing(job, some, **overrides):
    """The maps on the ladder, and with listed scenarios."""
    maps = []
    for compute in ({}, {"compute.table_gb": 0}):
        plan = make_plan(job, overrides | compute)
        assert compute or isinstance(plan.method._integrators["crust"].route, VariedGround)
        rates = plan.method.compute(plan.calc.sites.select()[some])["rate"]
        maps.append(maps_from_curves(rates, plan.calc.levels, plan.calc.settings.return_periods)[0])
    assert maps[1].min() > 0.01
    return maps


def test_a_backarc_counts_under_a_short_maximum_distance(tmp_path):
    job, sites, _ = varied_job(tmp_path, {"AbrahamsonEtAl2015SSlab": 1}, 0.5)
    sites.assign(vs30=sites.vs30 + 1000).to_csv(tmp_path / "sites.csv", index=False)
    far = zone(box(51.7, 35, 52, 36), a=5, b=1, mmin=5.5, mmax=6.5, strike=0, depth_km=18)
    overrides = {"sources": [{"file": write_features(tmp_path / "far.geojson", [far])}]}
    overrides |= {"hazard.max_distance_km": 170, "hazard.return_periods": [475]}
    some = np.flatnonzero(sites.lon > 50.5)
    assert sites.backarc[some].nunique() == 2
    np.testing.assert_allclose(*against_listing(job, some, **overrides), rtol=0.015)


def test_maps_near_the_end_of_a_truncated_curve(tmp_path):
    job, *_ = varied_job(tmp_path, {"BooreEtAl2014": 1}, 0.5)
    active = zone(a=5, b=0.9, mmin=5, mmax=6, bin_width=0.25, strike=0)
    overrides = {"sources": [{"file": write_features(tmp_path / "active.geojson", [active])}]}
    overrides |= {"hazard.truncation": 2, "hazard.return_periods": [475, 10000]}
    np.testing.assert_allclose(*against_listing(job, np.r_[:70:5], **overrides), rtol=0.015)


@pytest.mark.parametrize("place", [1, 3])
def test_the_one_strong_zone_is_probed_wherever_it_stands(tmp_path, place):
    job, *_ = varied_job(tmp_path, {"ChiouYoungs2014": 1}, 0.5)
    zones = [zone(a=2, b=1, mmin=4, mmax=5, strike=0, depth_km=km) for km in (5, 7, 9)]
    zones.insert(place, zone(a=4.5, planes=PLANES, **LAW))
    sources = [{"file": write_features(tmp_path / "zones.geojson", zones)}]
    plan = make_plan(job, {"sources": sources, "compute.table_gb": 0})
    listed = plan.method.compute(plan.calc.sites.select()[8:30:4])["rate"]
    assert_motions_agree(curves(job, sources=sources)["rate"][8:30:4], listed, 0.025, 4e-4)


def test_a_model_whose_basin_term_is_no_shift_is_listed(tmp_path):
    (tmp_path / "c.csv").write_text("im,c\nPGA,-4.5\n1.0,-5.5\n")
    own = {"coefficients": "c.csv", "sigma": "0.6", "log": "ln", "units": "g"}
    own["median"] = "c + mag - (1.3 - 0.05 * z2pt5) * ln(rrup + 10)"
    job, *_ = varied_job(tmp_path, {"Own": 1}, 0.1)
    overrides = {"models": {"Own": own}}
    listed = curves(job, **overrides, compute={"table_gb": 0})["rate"]
    assert_motions_agree(curves(job, **overrides)["rate"], listed, 0.01, 1e-4)


def test_branches_and_cuts_use_the_ladder_too(tmp_path):
    models = {"BooreEtAl2014": 0.7, "Idriss2014": 0.3}
    job, sites, grid = varied_job(tmp_path, models)
    by_branch = curves(job, **{"hazard.branches": True})["rate_branch"]
    for branch, name in enumerate(models):
        expected = plain_rates({name: 1}, sites[10:13], grid)
        assert_motions_agree(by_branch[10:13, branch], expected, 0.015, 1e-4)
    fuzzy = {"method": "fuzzy", "fuzzy": {"magnitude": 0.2, "b_value": 0.1, "alphas": [0, 1]}}
    plan = make_plan(job, fuzzy | {"compute.table_gb": 0, "fuzzy.bounds": "termwise"})
    listed = plan.method.compute(plan.calc.sites.select()[10:13])
    found = curves(job, **fuzzy, **{"fuzzy.bounds": "termwise"})
    assert (found["rate_lower"] <= found["rate_upper"]).all()
    for side in ("rate_lower", "rate_upper"):
        assert_motions_agree(found[side][10:13], listed[side], 0.015, 1e-4)


@pytest.mark.parametrize("copies", [1, 20])
def test_a_sparse_grid_of_one_strike_does_not_jump_with_the_route(tmp_path, copies):
    lon, lat = (axis.ravel() for axis in np.mgrid[30:31.3:0.2, 40:41.3:0.2])
    pd.DataFrame({"lon": lon, "lat": lat}).to_csv(tmp_path / "grid.csv", index=False)
    law = {"a": 3.0, "b": 1.0, "mmin": 5.0, "mmax": 7.5}
    entry = {"file": "grid.csv", "strike": 0, "depth_km": 8, "bottom_km": 15} | law
    sites, models = (
        [[30.6, 40.6], [30.41, 40.31], [30.63, 40.52], [30.5, 40.77]],
        "BooreAtkinson2008",
    )
    tables = {"sites": {"points": sites * copies}, "gmm": {"crust": {models: 1}}}
    found = curves(write_job(tmp_path, sources=[entry], hazard={"ims": IMS}, **tables))["rate"]
    ruptures = slow.gutenberg_richter(*law.values()), [[0, 90, 0, 1]], [[8, 1]], 0.0, 15.0
    listed = (slow.point_scenarios(site, lon, lat, 1.0, *ruptures) for site in sites)
    expected = [slow.hazard_rates(each, {models: 1}, IMS, LEVELS) for each in listed]
    assert_curves_agree(found[:4], expected, 0.03, floor=1e-5)


def test_few_magnitudes_keep_each_bands_moments():
    random = np.random.default_rng(0)
    magnitudes, rates = np.arange(5.05, 7.7, 0.1), random.uniform(0, 1, 27) ** 3
    few, weights = few_magnitudes(magnitudes, rates)
    assert len(few) == 12 and (weights > 0).all()
    for power in range(4):
        found, expected = (
            np.bincount((m * 2).astype(int), w * m**power)
            for m, w in ((few, weights), (magnitudes, rates))
        )
        np.testing.assert_allclose(found, expected)
