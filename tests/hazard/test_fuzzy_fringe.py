"""Bounds from tables where rings blur them: at the edge of reach, and at a curve's end."""

import numpy as np
import pandas as pd
import pytest

from hazardcube.pipeline.cube.maps import maps_from_curves
from hazardcube.pipeline.hazard.integration.slopes import Slopes
from hazardcube.pipeline.job.plan import make_plan
from support import box, curves, write_job, zone

LEVELS, PERIODS = np.geomspace(1e-4, 10, 51), [100, 475, 2475, 10_000]
IMS = ["PGA", "SA(0.2)", "SA(1.0)"]
OUTWARD = {"bounds": [53.8, 35.4, 55.0, 35.6], "spacing": [0.02, 0.2]}


def job(folder, is_a_zone, rise=0.0, **tables):
    hazard = {"ims": IMS, "levels": LEVELS.tolist(), "return_periods": PERIODS}
    tables |= {"grid": OUTWARD, "hazard": hazard | {"max_distance_km": 300}}
    law = {"b": 1.0, "mmin": 5.0 + rise, "mmax": 7.2 + rise}
    if is_a_zone:
        return write_job(folder, [zone(box(50, 35, 51, 36), rate=10.0, **law)], **tables)
    lon, lat = (axis.ravel() for axis in np.mgrid[50:51.01:0.1, 35:36.01:0.1])
    pd.DataFrame({"lon": lon, "lat": lat, "a": 3.9 + rise}).to_csv(folder / "grid.csv", index=False)
    return write_job(folder, sources=[{"file": "grid.csv"} | law], **tables)


def maps(rates):
    return maps_from_curves(rates, np.array([LEVELS] * len(IMS)), PERIODS)[0].clip(0.01)


@pytest.mark.parametrize("is_a_zone", [True, False])
@pytest.mark.parametrize("bounds", ["joint", "termwise"])
@pytest.mark.parametrize("cuts", [3, 11])  # which take tables of many rings, and of few
def test_the_upper_bound_is_the_hazard_of_the_larger_earthquakes(tmp_path, is_a_zone, bounds, cuts):
    alphas = np.linspace(0, 1, cuts).tolist()
    fuzzy = {"magnitude": {"gaussian": 0.5 / 3}, "bounds": bounds, "alphas": alphas}
    plan = make_plan(job(tmp_path, is_a_zone, method="fuzzy", fuzzy=fuzzy), {})
    (group,) = plan.method._groups
    assert group.integrator.tabulated
    assert group.integrand.is_dear == (cuts == 11)
    found = plan.method.compute(plan.calc.sites.select())["rate_upper"][:, 0]
    expected = curves(job(tmp_path, is_a_zone, 0.5, compute={"refinement": 3, "table_gb": 0}))
    np.testing.assert_allclose(maps(found), maps(expected["rate"]), rtol=0.015)


@pytest.mark.parametrize("bounds", ["joint", "termwise"])
def test_few_rings_leave_rates_positive_and_cuts_nested(tmp_path, bounds):
    source = zone(box(50.4, 35.4, 50.5, 35.5), rate=1.0, b=1.0, mmin=5.5, mmax=6.3)
    tables = {
        "grid": {"bounds": [49, 34.5, 52, 36.5], "spacing": 0.2},
        "hazard": {"ims": IMS, "levels": LEVELS.tolist()},
        "fuzzy": {"magnitude": {"gaussian": 0.07}, "bounds": bounds},
    }
    plan = make_plan(write_job(tmp_path, [source], method="fuzzy", **tables), {})
    assert plan.method._groups[0].integrand.is_dear
    found = plan.method.compute(plan.calc.sites.select())
    rising = np.concatenate([found["rate_lower"], found["rate_upper"][:, ::-1]], axis=1)
    assert (np.diff(rising, axis=1, prepend=0.0) >= 0.0).all()
    assert (found["rate"] >= 0.0).all()


@pytest.mark.parametrize(
    ("rates", "is_seen"),
    [
        ([1e-2, 1e-3, 1e-5, 0.0], False),
        ([1e-2, 1e-3, -1e-9, 1e-9], False),
        ([1e-2, 1e-3, 1e-5, -1e-6], True),
        ([1e-2, 1e-5, 2e-5, 0.0], True),
    ],
)
def test_a_curve_that_a_table_bends_upward_is_noticed(tmp_path, rates, is_seen):
    hazard = {"ims": ["PGA"], "levels": [0.1, 0.2, 0.4, 0.8], "return_periods": PERIODS}
    slopes = Slopes(make_plan(write_job(tmp_path, [zone()], hazard=hazard), {}).calc)
    assert slopes.rise_visibly(np.array([rates], np.float32)).tolist() == [is_seen]


def test_a_settled_site_keeps_the_remnant_at_its_curves_end(tmp_path):
    law = {"rate": 0.4, "b": 1.0, "mmin": 4.3, "mmax": 4.8, "top_km": 5, "bottom_km": 30}
    sources = [zone(box(50.4, 35.4, 50.45, 35.45), depth_km=15, **law)] * 3
    hazard = {"ims": IMS, "levels": LEVELS.tolist(), "return_periods": PERIODS, "truncation": 2}
    tables = {"grid": {"bounds": [50.2, 35.2, 51.0, 35.7], "spacing": 0.1}, "hazard": hazard}
    plan = make_plan(
        write_job(tmp_path, sources, method="fuzzy", fuzzy={"magnitude": 0.1}, **tables), {}
    )
    assert plan.method._groups[0].integrand.is_dear
    found = plan.method.compute(plan.calc.sites.select())["rate_upper"][:, -1]
    expected = curves(write_job(tmp_path, sources, compute={"refinement": 8}, **tables))
    np.testing.assert_allclose(maps(found), maps(expected["rate"]), rtol=0.015)
