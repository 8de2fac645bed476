"""Grids with a distribution of magnitudes at each point."""

import numpy as np
import pandas as pd
import pytest

from hazardcube.pipeline.hazard.integration.shapes import as_sums
from hazardcube.pipeline.job.plan import make_plan
from slow import classical as slow
from support import LEVELS, assert_motions_agree, curves, write_job

MAGNITUDES = np.arange(4.55, 8.0, 0.1)


@pytest.mark.parametrize(
    ("spread", "tops", "noise", "most"),
    [(0.1, [8], 0, 6), (0.3, [8], 0, 10), (0.2, [7, 8], 0, 15), (0.2, [8], 0.01, 35)],
)
def test_few_columns_give_every_bin_its_rate(spread, tops, noise, most):
    random = np.random.default_rng(0)
    shapes = 10.0 ** (-random.uniform(1 - spread, 1 + spread, (200, 1)) * MAGNITUDES)
    shapes *= random.choice(tops, (200, 1)) > MAGNITUDES
    shapes *= random.lognormal(0, noise, shapes.shape)
    shapes[0] = 0.0
    shares, basis = as_sums(shapes, MAGNITUDES)
    assert len(basis) <= most and shares.min() >= 0.0 and basis.min() >= 0.0
    np.testing.assert_allclose(shares @ basis, shapes, rtol=5e-5)


@pytest.mark.parametrize("vs30_step", [0, 5])
@pytest.mark.parametrize("is_ragged", [False, True])
def test_a_b_value_at_each_point(tmp_path, is_ragged, vs30_step):
    random, style = np.random.default_rng(1), ([[30, 60, 90, 1]], [[10, 1]])
    grid = pd.DataFrame(np.mgrid[50:50.6:0.04, 35:35.6:0.04].reshape(2, -1).T, columns=["x", "y"])
    grid = grid.assign(b=random.uniform(0.8, 1.2, len(grid)), a=1.5, mmin=5.0, mmax=7.0)
    grid["mmax"] -= is_ragged * 0.1 * random.integers(0, 8, len(grid))
    grid.rename(columns={"x": "lon", "y": "lat"}).to_csv(tmp_path / "grid.csv", index=False)
    sites = pd.DataFrame(random.uniform([49.6, 34.6], [51, 36], (70, 2)), columns=["lon", "lat"])
    sites.assign(vs30=760 - vs30_step * sites.index).to_csv(tmp_path / "sites.csv", index=False)
    source = {"file": "grid.csv", "planes": style[0], "depths": style[1]}
    job = write_job(tmp_path, sources=[source], sites={"file": "sites.csv"})
    found, grounds = curves(job)["rate"], make_plan(job, {}).calc.sites.select().conditions
    for i in (0, 33, 69):
        expected = 0.0
        for x, y, b, a, low, high in grid.itertuples(index=False):
            edges = np.arange(low, high + 0.05, 0.1)
            bins = edges[:-1] + 0.05, -np.diff(10 ** (a - b * edges))
            place = np.array([x]), np.array([y]), np.ones(1)
            each = slow.point_scenarios(sites.values[i], *place, bins, *style)
            expected += slow.hazard_rates(
                each, {"BooreEtAl2014": 1}, ["PGA"], LEVELS, 200, conditions=grounds[i]
            )
        assert_motions_agree(found[i], expected, rtol=0.01, floor=1e-4)
