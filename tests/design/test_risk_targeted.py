import shutil

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from scipy.optimize import brentq
from scipy.stats import norm

from hazardcube.pipeline import HazardWarning, InputError, export
from hazardcube.pipeline.products.design.risk_maps import risk_targeted
from hazardcube.pipeline.products.design.risk_target import RiskTarget
from support import DATA, run_job

LEVELS = np.geomspace(1e-4, 10.0, 51)


def power_law_motion(k0, k, target):
    """For H = k0 a^−k, the rate of collapse is H(median capacity) exp(k²β²/2)."""
    median = (k0 * np.exp((k * target.beta) ** 2 / 2) * target.collapse_years) ** (1 / k)
    return median * np.exp(target.beta * norm.ppf(target.collapse_at_design))


def slow_motion(levels, rates, beta=0.6):
    """The other form of the integral: the fragility times the curve's density."""
    x = np.linspace(np.log(levels[0]), np.log(levels[-1]), 4000)
    curve = np.exp(np.interp(x, np.log(levels), np.log(np.maximum(rates, 1e-30))))
    middles, density = (x[1:] + x[:-1]) / 2, -np.diff(curve)

    def excess(a):
        return density @ norm.cdf((middles - a) / beta + norm.ppf(0.1)) + np.log(0.99) / 50

    return np.exp(brentq(excess, -9, 3))


def test_power_laws_meet_the_closed_form_however_short():
    random = np.random.default_rng(1)
    for _ in range(60):
        target = RiskTarget(*random.uniform([1e3, 0.02, 0.1], [2e4, 0.5, 1.0]))
        k, motion = random.uniform(1, 5), random.uniform(0.02, 1.5)
        k0 = (motion / power_law_motion(1.0, k, target)) ** k
        for levels in (LEVELS, motion * np.array([0.9, 1.1]), np.geomspace(1e-3, 9, 4)):
            found, flag = risk_targeted(k0 * levels**-k, levels, target)
            assert found == pytest.approx(motion, rel=2e-4)
            assert flag == 3 or len(levels) > 2


def test_the_usgs_curve(reference):
    levels, rates = pd.read_csv(reference / "reference" / "usgs-risk-target-curve.csv").to_numpy().T
    motion, flag = risk_targeted(rates, levels, RiskTarget(beta=0.8))
    assert flag == 0 and motion == pytest.approx(0.6456, rel=0.01)
    assert motion == pytest.approx(slow_motion(levels, rates, 0.8), rel=2e-4)


def test_a_cut_curve_is_flagged_or_right():
    rates = 0.05 * norm.sf(np.log(LEVELS / 0.05) / 0.8)
    whole, seen = slow_motion(LEVELS, rates), set()
    for cut in range(2, 50):
        ended = np.where(np.arange(51) < cut, rates, 0.0)
        curves = (rates[:cut], LEVELS[:cut]), (rates[cut:], LEVELS[cut:]), (ended, LEVELS)
        for curve, years in zip(curves, (0.0, 0.0, 1.0 / rates[cut])):
            motion, flag = risk_targeted(*curve, RiskTarget(), years)
            seen.add(int(flag))
            assert flag or motion == pytest.approx(whole, rel=0.01)
            assert flag != 3 or motion > 0.999 * whole
    assert seen == {0, 1, 2, 3}
    motions, flags = risk_targeted(np.outer([0.0, np.nan], rates), LEVELS, RiskTarget())
    assert motions[0] == 0 and np.isnan(motions[1]) and flags.tolist() == [1, -1]


@pytest.mark.parametrize("years", [0.0, 2e5])
def test_a_level_curve_that_drops_to_zero_is_not_continued_for_ever(years):
    """One rupture with no scatter: the rate of collapse is its rate times the fragility."""
    for last in (15, 30, 40):
        motion, flag = risk_targeted(0.002 * (np.arange(51) <= last), LEVELS, RiskTarget(), years)
        margin = np.exp(0.6 * (norm.ppf(0.1) - norm.ppf(-np.log(0.99) / 50 / 0.002)))
        assert flag == 3 and LEVELS[last] < motion / margin < 1.0001 * LEVELS[last + 1]


def test_a_counted_curve_with_a_level_end_is_continued_downward():
    rates = 0.05 * norm.sf(np.log(LEVELS / 0.05) / 0.8)
    counts = np.floor(rates * 2e4)
    end = np.count_nonzero(counts)
    counts[end - 2 : end] = 1
    motion, _ = risk_targeted(counts / 2e4, LEVELS, RiskTarget(), 2e4)
    assert motion == pytest.approx(slow_motion(LEVELS, rates), rel=0.08)


def test_few_years_and_few_levels_are_warned_of(tmp_path):
    levels = np.geomspace(0.001, 9, 8).tolist()
    sites = {"points": [[50.5, 35.5], [51.5, 35.1]]}
    run_job(tmp_path, method="monte-carlo", sites=sites, hazard={"levels": levels})
    with pytest.warns(HazardWarning) as caught:
        export(tmp_path / "out", formats="risk-targeted")
    told = " ".join(str(each.message) for each in caught)
    assert "47,500 synthetic years are too few" in told and "3.67 times apart" in told


def test_rasters_with_their_options_and_the_report(tmp_path):
    cube = run_job(tmp_path, hazard={"levels": LEVELS.tolist(), "return_periods": [2475]})
    export(tmp_path / "out", formats="risk-targeted", beta=0.7, direction_factor=1.1)
    site = cube.sel(lon=50.5, lat=35.3).squeeze()
    motion = slow_motion(LEVELS, site.rate.values, 0.7)
    for name, expected in (("targeted", 1.1 * motion), ("coefficient", motion / site.hazard)):
        with rasterio.open(tmp_path / "out" / "risk-targeted" / f"PGA_risk_{name}.tif") as raster:
            assert next(raster.sample([(50.5, 35.3)])) == pytest.approx(float(expected), rel=2e-3)
            tags = raster.tags()
        assert (tags["beta"], tags["direction_factor"]) == ("0.7", "1.1")
        assert tags["collapse_probability_in_50_years"] == "0.01"
    assert "risk-targeted/PGA_risk_targeted.png" in (tmp_path / "out" / "report.html").read_text()


def test_scattered_sites_and_short_curves(tmp_path):
    sites = {"points": [[50.5, 35.5], [52.2, 35.1]]}
    run_job(tmp_path, sites=sites, hazard={"levels": np.geomspace(0.001, 0.6, 15).tolist()})
    with pytest.warns(HazardWarning, match="1 risk-targeted values .* too short"):
        table = pd.read_csv(export(tmp_path / "out", formats="risk-targeted")[0])
    assert table.PGA_risk_targeted_flag.tolist() == [3, 0] and (table.beta == 0.6).all()


def test_a_cube_of_the_first_format(tmp_path):
    shutil.copytree(DATA / "cube-v1", tmp_path / "old")
    im = xr.open_zarr(tmp_path / "old" / "hazard.zarr").im.values[0]
    paths = export(tmp_path / "old", formats="risk-targeted", ims=im)
    with rasterio.open(paths[0]) as raster:
        assert np.nanmin(raster.read()) > 0


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"beta": 0}, "--beta"),
        ({"beta": float("nan")}, "--beta"),
        ({"collapse_at_design": 10}, "0.1 for 10%"),
        ({"collapse_risk": 0.01}, "1% in 50 years"),
        ({"return_periods": [475, 2475]}, "Give one"),
        ({"formats": "geotiff", "beta": 0.6}, "does not apply"),
    ],
)
def test_refusals(tmp_path, options, words):
    with pytest.raises(InputError, match=words):
        export(DATA / "cube-v1", tmp_path / "new", **{"formats": "risk-targeted"} | options)
    assert not (tmp_path / "new").exists()
