"""Small jobs, written as users write them, and ways to run them."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np

from hazardcube.pipeline import run
from hazardcube.pipeline.job.plan import make_plan

DATA = Path(__file__).parents[1] / "data"
LEVELS = np.geomspace(0.005, 3.0, 24).tolist()
LAW = {"a": 3.5, "b": 1.0, "mmin": 5.0, "mmax": 7.0}
# Tests are small, and are to try the steps and the routes that maps take.
AS_A_MAP = {"spare_seconds": 0}
FAULT = {"dip": 50, "rake": 90, "bottom_km": 15, "a": 3.0, "b": 0.9, "mmin": 6.0, "mmax": 7.2}


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(k)} = {_toml(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value)


def feature(kind, coordinates, **properties):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def box(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def zone(ring=None, **properties):
    return feature("Polygon", [ring or box(50.0, 35.0, 51.0, 36.0)], **(properties or LAW))


def fault(trace=None, **properties):
    trace = trace or [[50.2, 35.3], [50.5, 35.5], [50.9, 35.55]]
    return feature("LineString", trace, **(properties or FAULT))


def write_features(path, features):
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path.name


def write_job(folder, features=None, **tables):
    """A job over one zone and 48 cells. Tables replace the defaults; `hazard` adds to them."""
    folder.mkdir(parents=True, exist_ok=True)
    settings = {"gmm": {"active_shallow_crust": {"BooreEtAl2014": 1.0}}} | tables
    if "sites" not in tables:
        settings.setdefault("grid", {"bounds": [49.6, 35.0, 51.2, 36.2], "spacing": 0.2})
    if "sources" not in tables:
        name = write_features(folder / "sources.geojson", features or [zone()])
        settings["sources"] = [{"file": name}]
    hazard = {"ims": ["PGA"], "return_periods": [475], "levels": LEVELS, "max_distance_km": 200}
    settings["hazard"] = hazard | tables.get("hazard", {})
    settings["compute"] = AS_A_MAP | tables.get("compute", {})
    path = folder / "job.toml"
    path.write_text("\n".join(f"{key} = {_toml(value)}" for key, value in settings.items()))
    return path


def run_job(folder, features=None, **tables):
    return run(write_job(folder, features, **tables), folder / "out").load()


def curves(job, **overrides):
    """The method's values `[site, ...]` at all of a job's sites, with no cube written."""
    if "compute" in overrides:
        overrides["compute"] = AS_A_MAP | overrides["compute"]
    plan = make_plan(job, overrides)
    return plan.method.compute(plan.calc.sites.select())


def command(*arguments, cwd=None):
    """The `hazardcube` command, in a process of its own."""
    program = Path(sys.executable).with_name("hazardcube")
    return subprocess.run([program, *map(str, arguments)], capture_output=True, text=True, cwd=cwd)


def compare_with_engine(reference, cube, job, percent):
    expected = reference / "reference" / "jobs" / job / "expected.csv"
    arguments = [reference / "tools" / "compare.py", cube, expected, str(percent)]
    result = subprocess.run([sys.executable, *arguments], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


def assert_curves_agree(found, expected, rtol, floor=1e-6):
    """Wherever the expected rate is above `floor`, of which there must be some."""
    found, expected = np.asarray(found), np.asarray(expected)
    significant = expected > floor
    assert significant.sum() >= 5
    np.testing.assert_allclose(found[significant], expected[significant], rtol=rtol)
    assert (found[~significant] < 3 * floor).all()


def assert_motions_agree(found, expected, rtol, floor=1e-6):
    """The maps that curves on LEVELS give, at every rate from near their top down to `floor`."""
    pairs = zip(*(np.reshape(rates, (-1, len(LEVELS))) for rates in (found, expected)))
    for ours, theirs in pairs:
        rates = np.geomspace(0.7 * theirs[0], max(floor, 1.5 * theirs[-1]), 30)
        motions = [
            np.exp(np.interp(-np.log(rates), -np.log(np.maximum(curve, 1e-30)), np.log(LEVELS)))
            for curve in (ours, theirs)
        ]
        np.testing.assert_allclose(*motions, rtol=rtol)
