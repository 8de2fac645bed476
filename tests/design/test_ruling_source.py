import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import rasterio

from hazardcube.pipeline import disaggregate, disaggregation_maps, export
from hazardcube.pipeline.cube.maps import at_return_periods
from hazardcube.pipeline.hazard.classical import Classical
from hazardcube.pipeline.hazard.disaggregation.means import MeanMaps
from hazardcube.pipeline.running.disaggregating import mean_maps_plan
from support import FAULT, LAW, fault, feature, write_job, zone


def test_rulers_and_shares_are_those_of_each_sites_disaggregation(tmp_path):
    stable = feature("Point", [49.7, 36.1], **LAW, id="=lone", region="stable")
    sources = [zone(**LAW, id="zone"), fault(**FAULT | {"a": 3.4}, id="fault"), stable]
    gmm = {"active_shallow_crust": {"BooreEtAl2014": 1}, "stable": {"ChiouYoungs2014": 1}}
    job, out = write_job(tmp_path, sources, gmm=gmm), tmp_path / "out"
    cube, seen = disaggregation_maps(job, out).squeeze(), set()
    table = pd.read_csv(export(out, formats="table")[0]).set_index(["lon", "lat"])
    for site in [(50.5, 35.5), (50.9, 35.1), (49.7, 36.1), (50.1, 35.9)]:
        rates, here = disaggregate(job, site).source_rate, cube.sel(lon=site[0], lat=site[1])
        ruler = json.loads(cube.ruling_source.categories)[int(here.ruling_source) - 1]
        assert ruler == rates.idxmax() == table.PGA_475y_ruling_source_name[site].lstrip("'")
        assert float(here.ruling_source_share) == pytest.approx(
            float(rates.max() / rates.sum()), abs=0.01
        )
        lone = float(rates.sel(source="=lone") / rates.sum()) if "=lone" in rates.source else 0.0
        assert float(here.ruling_region_share) == pytest.approx(max(lone, 1 - lone), abs=0.01)
        with rasterio.open(out / "geotiff" / "PGA_475y_ruling_source.tif") as raster:
            assert raster.tags()[f"category_{next(raster.sample([site]))[0]:g}"] == ruler
        seen.add(ruler)
    assert seen == {"zone", "fault", "=lone"}
    assert 'label="fault"' in (out / "geotiff" / "PGA_475y_ruling_source.qml").read_text()
    assert "ruling-source/PGA_475y.png" in (out / "report.html").read_text()


def test_many_points_count_as_one_and_a_site_out_of_reach_has_no_ruler(tmp_path):
    points = [feature("Point", [50 + k / 120, 35.0], **LAW, id=f"p{k}") for k in range(120)]
    plan = mean_maps_plan(
        write_job(tmp_path, points, sites={"points": [[50.5, 35.2], [59, 31]]}), {}
    )
    names = json.loads(plan.method.variables()["ruling_source"].extra["categories"])
    assert names == ["points of active_shallow_crust"]
    sites = plan.calc.sites.select()
    np.testing.assert_array_equal(plan.method.compute(sites)["ruling_source"].ravel(), [1, np.nan])
    assert np.isnan(plan.method.compute(sites[1:])["ruling_source"]).all()


def test_rulers_and_means_on_varied_ground_against_each_source_alone(tmp_path):
    random = np.random.default_rng(5)
    starts = random.uniform([49.5, 34.8], [51.5, 36.4], (10, 2))
    sources = [
        fault([at.tolist(), (at + random.normal(0, 0.3, 2)).tolist()], **FAULT, id=f"f{k % 9}")
        for k, at in enumerate(starts)
    ]
    sources += [zone(**LAW, id="zone"), feature("Point", [49.7, 36.1], **LAW, id="point")]
    rows = random.uniform([49.5, 34.8, 200], [51.5, 36.4, 1000], (64, 3))
    pd.DataFrame(rows, columns=["lon", "lat", "vs30"]).to_csv(tmp_path / "s.csv", index=False)
    job = write_job(
        tmp_path, sources, sites={"file": "s.csv"}, hazard={"return_periods": [99, 2e3]}
    )
    plan = mean_maps_plan(job, {})
    calc, sites = plan.calc, plan.calc.sites.select()[:24]
    assert plan.method.table_bytes() > 0
    found = plan.method.compute(sites)

    listed = replace(calc, compute=calc.compute.model_copy(update={"table_gb": 0.0}))
    means = MeanMaps(listed).compute(sites)
    np.testing.assert_allclose(found["mean_magnitude"], means["mean_magnitude"], atol=0.02)
    np.testing.assert_allclose(found["mean_distance"], means["mean_distance"], rtol=0.02)
    ((key, region),), alone = calc.regions.items(), []
    for name in json.loads(plan.method.variables()["ruling_source"].extra["categories"]):
        own = replace(region, sources=[source for source in region.sources if source.id == name])
        alone.append(Classical(replace(listed, regions={key: own})).compute(sites)["rate"])
    total = np.sum(alone, axis=0)
    shares = at_return_periods(
        alone / np.maximum(total, 1e-30), total[None], calc.levels, [99, 2e3]
    )
    rulers = np.nan_to_num(found["ruling_source"], nan=1).astype(int) - 1
    for share in (found["ruling_source_share"], np.take_along_axis(shares, rulers[None], 0)[0]):
        np.testing.assert_allclose(share, shares.max(axis=0), atol=0.01)
    assert len(np.unique(rulers)) > 5
