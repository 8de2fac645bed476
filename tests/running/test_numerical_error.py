"""The numerical error that a run states, against its true error."""

import json
import signal
import threading
import time

import numpy as np
import pytest
import rasterio

from hazardcube.pipeline.cube.maps import maps_from_curves
from hazardcube.pipeline.cube.reader import Cube
from hazardcube.pipeline.hazard.integration.slopes import Slopes
from hazardcube.pipeline.hazard.numerical_error import _hardest_first, numerical_error
from hazardcube.pipeline.job.plan import make_plan
from hazardcube.pipeline.problems import InputError
from hazardcube.pipeline.running import execute
from slow import classical as slow
from support import LEVELS, fault, feature, run_job, write_job

LON, LAT = (axis.ravel() for axis in np.mgrid[50:50.7:0.1, 35:35.8:0.1])
RUPTURE = {"magnitude": 7.4, "rate": 1e-3, "strike": 0}
POINTS = [feature("Point", place, **RUPTURE) for place in zip(LON.tolist(), LAT.tolist())]
SITE, PAST_THE_END, FAR_IN_LINE = [50.74, 35.33], [50.7, 35.9], [50.8, 36.1]


def stated(folder, refinement, site=SITE, **tables):
    sites = {"points": [site] * 40}
    return run_job(folder, POINTS, sites=sites, compute={"refinement": refinement}, **tables)


def true_motion(site=SITE):
    scenarios = slow.point_scenarios(
        site, LON, LAT, 1.0, ([7.4], [1e-3]), [[0, 90, 0, 1]], [[10, 1]]
    )
    rates = slow.hazard_rates(scenarios, {"BooreEtAl2014": 1}, ["PGA"], LEVELS)
    return maps_from_curves(rates, np.array([LEVELS]), [475])[0].item()


def test_it_is_the_true_error_and_grows_as_the_nodes_get_coarser(tmp_path):
    fine, coarse = (stated(tmp_path / str(each), each) for each in (1, 0.25))
    assert coarse.numerical_error_percent > 3 * fine.numerical_error_percent
    for cube in (fine, coarse):
        error = 100 * abs(cube.hazard.values.flat[0] / true_motion() - 1)
        assert cube.numerical_error_percent == pytest.approx(error, abs=0.15)
    assert "numerical error" not in fine.warnings
    assert "numerical error" in (tmp_path / "1" / "out" / "report.html").read_text()


def test_it_covers_the_quantiles(tmp_path):
    """Of two models, the outer quantiles are each one's own maps, whose errors differ."""
    models = {"BooreEtAl2014": 0.5, "AkkarEtAlRhyp2014": 0.5}
    tables = {"gmm": {"crust": models}, "hazard": {"quantiles": [0.01, 1.0]}}
    cube = stated(tmp_path, 0.25, FAR_IN_LINE, **tables)
    scenarios = slow.point_scenarios(
        FAR_IN_LINE, LON, LAT, 1.0, ([7.4], [1e-3]), [[0, 90, 0, 1]], [[10, 1]]
    )
    rates = np.array([slow.hazard_rates(scenarios, {name: 1}, ["PGA"], LEVELS) for name in models])
    true = maps_from_curves(np.sort(rates, axis=0), np.array([LEVELS]), [475])[0].ravel()
    true_mean = maps_from_curves(rates.mean(axis=0), np.array([LEVELS]), [475])[0].item()
    error = 100 * abs(cube.hazard_quantile.values[:, 0, 0, 0] / true - 1).max()
    assert error > 100 * abs(cube.hazard.values.flat[0] / true_mean - 1) + 0.3
    assert cube.numerical_error_percent == pytest.approx(error, abs=0.15)


def test_it_sees_the_error_of_a_site_that_took_its_faults_twice(tmp_path):
    """That second pass has halved steps, as the check has, which must then be finer still."""
    trace, bins = [[50.6, 35.0], [50.65, 35.2]], slow.gutenberg_richter(4.5, 0.9, 5.5, 6.5, 0.1)
    law = {"magnitudes": bins[0].tolist(), "rates": bins[1].tolist()}
    features = [fault(trace, dip=40, rake=90, top_km=0, bottom_km=15, **law)]
    levels = np.geomspace(0.01, 2, 60).tolist()
    hazard = {"levels": levels, "truncation": 2, "return_periods": [2475]}
    cube = run_job(tmp_path, features, sites={"points": [SITE] * 32}, hazard=hazard)
    assert (
        Slopes(make_plan(tmp_path / "job.toml", {}).calc)
        .need_finer_faults(np.moveaxis(cube.rate.values, -1, 0))
        .all()
    )
    assert 0.0 < cube.numerical_error_percent < 0.5


def test_a_large_one_is_warned_of_with_its_remedy(tmp_path):
    hazard = {"max_distance_km": 12, "return_periods": [2475]}
    cube = stated(tmp_path, 0.25, PAST_THE_END, hazard=hazard)
    assert cube.numerical_error_percent > 2
    assert any("Set compute.refinement = 1" in text for text in json.loads(cube.warnings))


def test_fuzzy_runs_state_it_and_monte_carlo_runs_do_not(tmp_path):
    fuzzy = stated(
        tmp_path / "fuzzy", 0.25, FAR_IN_LINE, method="fuzzy", fuzzy={"rate_fraction": 0.3}
    )
    error = 100 * abs(fuzzy.hazard_lower.sel(alpha=1).values.flat[0] / true_motion(FAR_IN_LINE) - 1)
    assert error > 1
    assert fuzzy.numerical_error_percent == pytest.approx(error, abs=0.02)
    counted = stated(tmp_path / "counted", 1, method="monte-carlo", monte_carlo={"years": 1000})
    assert "numerical_error_percent" not in counted.attrs


def test_the_faintest_motion_that_counts_is_among_the_first_tried(tmp_path):
    sites = {"points": [[50.0 + 0.1 * i, 35.0 + 0.01 * i**2] for i in range(6)]}
    job = write_job(tmp_path, sites=sites, hazard={"return_periods": [475, 2475]})
    hazard = np.array([[[0.2, 0.0, 0.004, 0.011, 0.05, 0.1], [0.4, 0.02, 0.03, 0.04, 0.1, 0.2]]])
    order = _hardest_first({"hazard": hazard}, make_plan(job, {}).calc, np.array([0.01]))
    assert order[:2].tolist() == [0, 3]


def test_a_map_of_zero_where_there_is_a_motion_counts(tmp_path):
    cube, plan = stated(tmp_path, 1), make_plan(tmp_path / "job.toml", {})
    found = numerical_error(plan.method, {"hazard": 0.0 * cube.hazard.values}, 0.0, 1)
    assert found.percent == pytest.approx(100 * (1 - LEVELS[0] / cube.hazard.max().item()), abs=0.1)


def test_a_short_run_checks_few_sites(tmp_path):
    grid = {"bounds": [49.6, 35.0, 51.2, 36.2], "spacing": 0.1}
    assert 2 <= run_job(tmp_path, grid=grid).numerical_error_sites < 30


def test_a_run_that_fails_in_finding_it_is_finished_by_the_next(tmp_path, monkeypatch):
    """Its maps were written meanwhile, and must not pass for another job's."""

    def fail(*_):
        raise MemoryError

    with monkeypatch.context() as patched:
        patched.setattr(execute, "numerical_error", fail)
        with pytest.raises(MemoryError):
            run_job(tmp_path, title="First")
    with pytest.raises(InputError, match="unfinished"):
        Cube.finished(tmp_path / "out")
    assert run_job(tmp_path, title="Second").numerical_error_sites >= 2
    with rasterio.open(next((tmp_path / "out" / "geotiff").glob("*.tif"))) as raster:
        assert raster.tags()["title"] == "Second"


def test_an_interrupt_in_finding_it_leaves_nothing_to_complete_the_cube(tmp_path, monkeypatch):
    """The folder may be another job's by the time that a stray thread gets there."""

    def interrupted(*arguments):
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        time.sleep(0.05)
        return numerical_error(*arguments)

    before = set(threading.enumerate())
    monkeypatch.setattr(execute, "numerical_error", interrupted)
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        run_job(tmp_path)
    signal.signal(signal.SIGINT, usual)
    for thread in set(threading.enumerate()) - before:
        thread.join(10)
    with pytest.raises(InputError, match="unfinished"):
        Cube.finished(tmp_path / "out")
