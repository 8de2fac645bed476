"""Curves on soil, against closed forms for one earthquake."""

import numpy as np
import pytest
import rasterio
from rupture_jobs import ONE, listing, model
from scipy.stats import norm, truncnorm

from hazardcube.pipeline import InputError, disaggregate, run
from hazardcube.pipeline.job.plan import make_plan
from nrml import POINT, source_model, write_ini
from support import LEVELS, assert_curves_agree, curves, feature, write_job

TABLE = "#vs30_ref=760\nampcode,level,PGA,sigma_PGA\nA,1,2,0.4\nB,0.5,1,0\nB,0.05,3,0\n"
MODELS = {"Low": lambda mag: (np.log(0.1), 0.5), "High": lambda mag: (np.log(0.2), 0.5)}


def job_with(folder, table=TABLE, codes="AB", **tables):
    (folder / "ratios.csv").write_text(table)
    (folder / "s.csv").write_text("lon,lat,ampcode\n" + "".join(f"0.1,0,{c}\n" for c in codes))
    tables = {"sites": {"file": "s.csv"}, "amplification": {"file": "ratios.csv"}} | tables
    return write_job(folder, [feature("Point", [0, 0], magnitude=6.0, rate=0.01)], **tables)


def test_each_branch_is_amplified(tmp_path):
    hazard = {"truncation": "none", "branches": True}
    job = job_with(tmp_path, gmm={"crust": {"Low": 0.5, "High": 0.5}}, hazard=hazard)
    plan = make_plan(job, {}, MODELS)
    found = plan.method.compute(plan.calc.sites.select())["rate_branch"][:, :, 0]
    medians, rock = np.array([[0.1], [0.2]]), np.geomspace(1e-4, 10, 20_000)
    scattered = 0.01 * norm.sf(np.log(LEVELS / (2 * medians)) / np.hypot(0.5, 0.4))
    assert_curves_agree(found[0], scattered, 0.003)
    # B's motion on soil falls from 0.58 g to 0.5 g on the way, so add up the rock's that exceed.
    exceeds = rock * np.interp(rock, [0.05, 0.5], [3, 1]) > np.array(LEVELS)[:, None]
    chances = norm.pdf(np.log(rock / medians), scale=0.5) * np.log(rock[1] / rock[0])
    assert_curves_agree(found[1], 0.01 * chances @ exceeds.T, 0.01)


def test_a_job_ini_has_its_curves_at_the_soil_intensities(tmp_path):
    files = {"s.xml": source_model(POINT), "a.csv": '#,,"vs30_ref=760"\nampcode,PGA\nA,2\n'}
    levels = np.array([0.01, 0.02, 0.05, 0.1, 0.2])
    rock = curves(write_ini(tmp_path, files), **{"hazard.levels": levels.tolist()})["rate"]
    soil = {"amplification_csv": "a.csv", "soil_intensities": " ".join(map(str, 2 * levels))}
    assert_curves_agree(curves(write_ini(tmp_path, files, **soil))["rate"], rock, 0.005)


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"codes": "AC"}, "no function for the ampcode C"),
        ({"sites": {"points": [[0, 0]]}}, "each site needs an ampcode"),
        ({"sites": {"file": "s.csv", "vs30": 400}}, "rock of 760 m/s"),
        ({"hazard": {"ims": ["SA(1)"]}}, r"no column for SA\(1.0\)"),
        ({"method": "monte-carlo"}, "monte-carlo method cannot apply"),
        ({"table": "Ratios\n" + TABLE.upper() + "B,2,1,\n"}, "line 7: SIGMA_PGA is empty"),
        ({"table": TABLE + "B,0.5,2,0\n"}, "two rows for one level"),
        ({"table": TABLE.replace("sigma", "Sigma") + "b.,1,1,0\n"}, "no part of 'B'"),
        ({"table": TABLE + "B,0.7,0,0\n"}, "line 6: a ratio must be"),
        ({"table": TABLE.partition("\n")[2]}, "vs30_ref"),
    ],
)
def test_refusals(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        make_plan(job_with(tmp_path, **changes), {})


def test_disaggregation_is_refused(tmp_path):
    with pytest.raises(InputError, match="disaggregation cannot apply"):
        disaggregate(job_with(tmp_path), site=(0.1, 0.0))


@pytest.mark.parametrize("truncation", [0, 1])
def test_a_curve_with_corners_is_not_overshot(tmp_path, truncation):
    levels = 0.2 * np.exp([-1.0, -0.56, -0.3, -0.08, -0.04, 0.04, 0.08, 0.3, 0.56, 0.62, 1.0])
    hazard = {"truncation": truncation, "levels": levels.tolist()}
    table = "#vs30_ref=760\nampcode,PGA\nA,2\n"
    job = job_with(tmp_path, table, "A", gmm={"crust": {"Low": 1}}, hazard=hazard)
    plan = make_plan(job, {}, {"Low": MODELS["Low"]})
    found = plan.method.compute(plan.calc.sites.select())["rate"][0, 0]
    z = np.log(levels / 0.2) / 0.5
    expected = truncnorm.sf(z, -1, 1) if truncation else z < 0
    np.testing.assert_allclose(found, 0.01 * expected, rtol=0.005, atol=1e-12)


def test_sources_that_are_not_poisson_are_refused(tmp_path):
    files = {"s.xml": model(listing("n", ONE)), "a.csv": "#vs30_ref=760\nampcode,PGA\nA,2\n"}
    job = write_ini(tmp_path, files, amplification_csv="a.csv", soil_intensities="0.1 0.2")
    with pytest.raises(InputError, match=r"\[amplification\] needs Poisson sources, but 'n'"):
        make_plan(job, {})


def test_the_results_say_that_they_are_on_soil(tmp_path):
    grid = {"bounds": [0, 0, 0.2, 0.2], "spacing": 0.1, "parameters": {"ampcode": "A"}}
    job_with(tmp_path)
    point = feature("Point", [0, 0], magnitude=6.0, rate=0.01)
    job = write_job(tmp_path, [point], grid=grid, amplification={"file": "ratios.csv"})
    assert "on soil" in run(job, tmp_path / "out").attrs["ground_meaning"]
    assert "amplified to soil" in (tmp_path / "out" / "report.html").read_text()
    with rasterio.open(tmp_path / "out" / "geotiff" / "PGA_475y.tif") as raster:
        assert "on soil" in raster.tags()["ground_meaning"]
