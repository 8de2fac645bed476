"""Bounds from tables, at sites that only a source's nearest edge reaches."""

import numpy as np
import pandas as pd
import pytest

from hazardcube.pipeline.cube.maps import maps_from_curves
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
