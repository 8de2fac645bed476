import json
import shutil

import numpy as np
import pandas as pd
import pytest
import rasterio
from scipy.optimize import brentq
from scipy.stats import norm

from hazardcube.kernels.design.percentiles import raise_envelope
from hazardcube.pipeline import HazardWarning, InputError, scenario
from hazardcube.pipeline.hazard.design.scenario import scenario_maps
from hazardcube.pipeline.job.load import load_job
from hazardcube.pipeline.job.plan import make_plan
from hazardcube.pipeline.problems import Problems
from hazardcube.pipeline.running.designing import _changed_keys
from hazardcube.pipeline.running.scenario_ruptures import Request, choose_ruptures
from slow import classical as slow
from support import (
    DATA,
    FAULT,
    LAW,
    command,
    fault,
    feature,
    run_job,
    write_features,
    write_job,
    zone,
)

DESIGN = DATA / "design"
IMS = ["PGA", "SA(0.2)", "SA(1.0)"]
TRACE = [[50.0, 35.5], [51.0, 35.5]]
POINTS = [[50.05, 35.45], [50.5, 35.3], [51.2, 35.8]]
WEIGHTS = {
    "AbrahamsonEtAl2014": {"default": 0.5, "SA(1.0)": 0.0},
    "ChiouYoungs2014": {"default": 0.3, "SA(1.0)": 0.4},
    "AkkarEtAlRhyp2014": {"default": 0.2, "SA(1.0)": 0.6},
}


def percentile(medians, sigmas, weights, z):
    return brentq(lambda x: weights @ norm.cdf(x, medians, sigmas) - norm.cdf(z), -60, 9)


def engine_errors(folder, kind):
    """Logs of our motions over those from the engine's medians and sigmas."""
    table, errors = pd.read_csv(DESIGN / "scenarios.csv").query(f"rupture == 'rupture-{kind}'"), []
    shares = dict(zip(table.model.unique(), WEIGHTS.values()))
    ground = {"file": str(DESIGN / "sites.csv")}
    job = write_job(folder, sites=ground, gmm={"crust": shares}, hazard={"ims": IMS})
    maps = scenario(job, rupture=DESIGN / f"rupture-{kind}.xml")
    for (im, site), rows in table.groupby(["im", "site"]):
        weights = np.array([shares[m].get(im, shares[m]["default"]) for m in rows.model])
        for name, z in (("median", 0), ("p84", 1)):
            expected = percentile(rows.ln_median, rows.sigma, weights, z)
            errors.append(np.log(maps[name].sel(im=im).values[site]) - expected)
    return np.array(errors)


@pytest.mark.parametrize("kind", ["simple", "complex", "plane", "planes", "interface", "slab"])
def test_rupture_files_against_the_engine(tmp_path, kind):
    errors = engine_errors(tmp_path, kind)
    assert len(errors) == 72 and abs(errors).max() < 0.01


def test_envelopes_of_mixtures_against_root_finding():
    random = np.random.default_rng(3)
    medians, sigmas = random.normal(-2, 1, (3, 60)), random.uniform(0.2, 0.9, (3, 60))
    medians[0, ::7] = -50.0  # a table's motion beyond its last distance
    medians, sigmas, weights = np.float32(medians), np.float32(sigmas), np.array([0.2, 0.5, 0.3])
    for z in (0.0, 1.0):
        highest, rulers = np.full(20, -np.inf), np.zeros(20, int)
        sites, owners = np.arange(60) % 20, np.arange(60) // 20
        raise_envelope(medians, sigmas, weights, z, sites, owners, highest, rulers)
        each = np.reshape(
            [percentile(*pair, weights, z) for pair in zip(medians.T, sigmas.T)], (3, 20)
        )
        np.testing.assert_allclose(highest, each.max(axis=0), atol=1e-4)
        assert (rulers == each.argmax(axis=0)).all()


def slow_median(scenarios, model):
    """The greatest median: the level that is exceeded with a chance of a half."""

    def excess(x):
        return slow.exceedance(scenarios, model, ["PGA"], [np.exp(x)]).max() - 0.5

    return np.exp(brentq(excess, -9, 2, xtol=1e-4))


def test_a_magnitude_at_a_place_and_a_points_largest(tmp_path):
    point = feature("Point", [50.4, 35.4], **LAW, id="p", strike=70, dip=40, rake=90, depth_km=8)
    job = write_job(
        tmp_path, [point], sites={"points": POINTS}, gmm={"crust": {"ChiouYoungs2014": 1}}
    )
    placed = scenario(job, magnitude=6.95, at=(50.4, 35.4), depth_km=8, strike=70, dip=40, rake=90)
    np.testing.assert_allclose(scenario(job, source="p")["median"], placed["median"], rtol=1e-5)
    for site, found in zip(POINTS, placed["median"].values[0]):
        bins = np.array([6.95]), np.ones(1)
        one = slow.point_scenarios(site, 50.4, 35.4, 1.0, bins, [[70, 40, 90, 1]], [[8, 1]])
        assert found == pytest.approx(slow_median(one, "ChiouYoungs2014"), rel=3e-3)


def test_a_rupture_shorter_than_its_fault_takes_the_worst_position(tmp_path):
    source = fault(TRACE, **FAULT | {"mmax": 6.6}, id="f")
    job = write_job(tmp_path, [source], sites={"points": POINTS})
    worst = scenario(job, source="f")["median"].values[0]
    for site, found in zip(POINTS, worst):
        every = slow.fault_scenarios(site, TRACE, ([6.55], [1.0]), 50, 90, 0, 15, step=0.5)
        assert found == pytest.approx(slow_median(every, "BooreEtAl2014"), rel=0.015)
    west = scenario(job, source="f", at=(50.0, 35.45))["median"].values[0]
    assert west[0] == pytest.approx(worst[0], rel=1e-3) and west[2] < 0.5 * worst[2]


def test_a_complex_fault_floats_as_the_same_simple_one_does(tmp_path):
    south = np.degrees(15 / np.tan(np.radians(50)) / 6371)
    edges = [[[*end, 0] for end in TRACE], [[x, y - south, 15] for x, y in TRACE]]
    law = {"rake": 90, "magnitude": 6.5, "rate": 0.01}
    sources = [
        feature("MultiLineString", edges, **law, id="c"),
        fault(TRACE, **law, dip=50, bottom_km=15, id="s"),
    ]
    job = write_job(tmp_path, sources, sites={"points": POINTS})
    np.testing.assert_allclose(*(scenario(job, source=name).p84 for name in "cs"), rtol=0.02)


def test_the_envelope_its_ruling_fault_and_the_report(tmp_path):
    sources = [
        zone(),
        fault(TRACE, **FAULT, id="North <1>"),
        fault([[50, 35.1], [50.6, 35]], **FAULT, id="South"),
    ]
    run_job(tmp_path, sources)
    job, folder = tmp_path / "job.toml", tmp_path / "out" / "hazard-exports"
    maps = scenario(job, tmp_path / "out")
    north, south = (scenario(job, source=name).p84.values for name in ("North <1>", "South"))
    np.testing.assert_allclose(maps.p84, np.maximum(north, south), rtol=1e-5)
    assert (maps.p84_fault == np.where(north > south, "North <1>", "South")).all()
    with rasterio.open(folder / "scenario_envelope_PGA_p84_fault.tif") as raster:
        assert raster.tags()[f"category_{next(raster.sample([(50.1, 35.1)]))[0]:g}"] == "South"
    with rasterio.open(folder / "scenario_envelope_PGA_p84.tif") as raster:
        np.testing.assert_array_equal(raster.read(1)[::-1], maps.p84[0])
    assert "North &lt;1&gt;" in (folder / "scenario_envelope_PGA_p84_fault.qml").read_text()
    assert "scenario_envelope_PGA.png" in (tmp_path / "out" / "report.html").read_text()
    with pytest.raises(InputError, match="other files or models"):
        scenario(write_job(tmp_path / "other", sources[1:]), tmp_path / "out")
    with pytest.raises(InputError, match=r"differs in grid\.vs30\."):
        scenario(job, tmp_path / "out", overrides={"grid.vs30": 300})


def test_a_folder_takes_only_the_scenarios_of_its_own_job(tmp_path):
    tree = {"branch_sets": [{"parameter": "mmax_shift", "values": [0, 0.2], "weights": [0.5, 0.5]}]}
    tree["source_models"] = {"only": 1.0}
    own = {"sites": {"points": POINTS}, "logic_tree": tree, "hazard": {"quantiles": [0.5]}}
    file = write_features(tmp_path / "faults.geojson", [fault()])
    run_job(tmp_path, sources=[{"file": file, "model": "only"}], **own)
    job, out = tmp_path / "job.toml", tmp_path / "out"
    for key, value in {"sources.1.top_km": 3, "sites.z1pt0": 500, "hazard.truncation": 2}.items():
        with pytest.raises(InputError, match=f"differs in {key.split('.')[0]}"):
            scenario(job, out, overrides={key: value})
    maps = scenario(job, out, ims=["PGV", "SA(1.0)"], overrides={"hazard.truncation": 3})
    assert maps.scenario.endswith("with hazard.truncation = 3") and len(maps.files) == 3


@pytest.mark.parametrize("study", ["tehran", "eight-cities", "tehran-fuzzy"])
def test_a_stored_job_is_its_own_even_without_a_newer_key(study):
    job = load_job(study, {}, Problems())
    stored = json.loads(job.model_dump_json(exclude_none=True))
    ours, chosen = (job.model_dump(mode="json", exclude_defaults=bare) for bare in (False, True))
    del stored["hazard"]["component"], stored["files"]
    expected = ["hazard.component"] * ("component" in chosen["hazard"])
    assert list(_changed_keys(ours, chosen, stored)) == expected
    stored["gmm"]["other"] = {}
    assert "gmm.other" in _changed_keys(ours, chosen, stored)


def test_a_folder_of_the_first_format_is_compared_too(tmp_path):
    shutil.copytree(DATA / "cube-v1", tmp_path / "old")
    with pytest.raises(InputError, match="It differs in"):
        scenario(write_job(tmp_path, [fault()]), tmp_path / "old")


def test_threads_change_nothing(tmp_path):
    calc = make_plan(write_job(tmp_path, [fault(), fault(TRACE)]), {}).calc
    ruptures = choose_ruptures(calc, Request()).ruptures
    one, many = (scenario_maps(calc, ruptures, cores) for cores in (1, 5))
    np.testing.assert_allclose(one.motions, many.motions, rtol=1e-6)
    np.testing.assert_array_equal(one.rulers, many.rulers)


def test_ruptures_of_other_shapes_have_other_names(tmp_path):
    calc = make_plan(write_job(tmp_path), {}).calc
    shapes = [{}, {"dip": 40}, {"strike": 40}, {"depth_km": 5}, {"scaling": "PeerMSR"}]
    chosen = [choose_ruptures(calc, Request(magnitude=7, at=(50, 35), **s)) for s in shapes]
    assert len({each.label for each in chosen}) == len({each.description for each in chosen}) == 5


@pytest.mark.parametrize(("magnitude", "floating"), [(8.2, True), (5.0, False)])
def test_a_magnitude_that_does_not_fit_its_fault_is_warned_of(tmp_path, magnitude, floating):
    job = write_job(tmp_path, [fault(**FAULT, id="f", floating=floating)])
    with pytest.warns(HazardWarning, match="is put on the whole of 'f'"):
        scenario(job, source="f", magnitude=magnitude)


def test_the_command_on_scattered_sites(tmp_path):
    job = write_job(tmp_path, sites={"points": [*POINTS, [58.0, 31.0]]})
    shown = command("scenario", job, "--magnitude", 6.5, "--at", "50.5,35.3", cwd=tmp_path)
    assert shown.returncode == 0 and "1 of the 4 sites are beyond" in shown.stderr, shown.stderr
    medians = pd.read_csv(next(tmp_path.glob("out/*/*.csv")))["PGA_median (g)"]
    assert medians.argmax() == 1 and medians[3] == 0


def test_a_magnitude_beyond_the_models_is_warned_of(tmp_path):
    with pytest.warns(HazardWarning, match="magnitudes 9"):
        scenario(write_job(tmp_path), magnitude=9, at=(50.5, 35.5))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "no fault"),
        ({"source": "zon"}, "Did you mean 'zone'"),
        ({"source": "zone"}, "epicentre with --at"),
        ({"source": "zone", "at": (52, 35)}, "is not at 52, 35"),
        ({"source": "zone", "dip": 30}, "--dip does not apply"),
        ({"magnitude": 7}, "both"),
        ({"magnitude": float("nan"), "at": (50, 35)}, "no moment magnitude"),
        ({"magnitude": 7, "at": (35, 50)}, "longitude comes before"),
        ({"magnitude": 7, "at": (50, 35), "dip": 0}, "dip 0"),
        ({"magnitude": 7, "at": (50, 35), "region": "slab"}, "--region"),
        ({"rupture": DESIGN / "sources.xml"}, "holds <sourceModel>"),
    ],
)
def test_refusals(tmp_path, options, words):
    with pytest.raises(InputError, match=words):
        scenario(write_job(tmp_path, [zone(**LAW, id="zone")]), tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()
