"""Some of the random jobs against the answers of OpenQuake 3.26.2, and the tool that makes them."""

import json

import pytest

from benchmarks.random_jobs.compare import TOLERANCE, difference, our_cube
from benchmarks.random_jobs.dice import Dice
from benchmarks.random_jobs.engine import write_files
from benchmarks.random_jobs.jobs import draw_job
from benchmarks.random_jobs.trial import AGREES, DIFFERS, Trial, Verdict
from hazardcube.pipeline import check
from nrml import POINT, source_model, write_ini
from support import DATA

STORED = sorted((DATA / "random").iterdir())


def stored(folder):
    paths = (path for path in folder.rglob("*.*"))
    files = {path.relative_to(folder).as_posix(): path.read_text("utf-8") for path in paths}
    return files, json.loads(files.pop("engine.json"))


@pytest.mark.parametrize("folder", STORED, ids=lambda folder: folder.name)
def test_a_stored_job_has_the_engines_curves(folder):
    files, answer = stored(folder)
    cube = our_cube(files)
    assert (found := difference(cube, answer)).size <= TOLERANCE, found
    assert difference(cube.assign(rate=cube.rate * 1.05), answer).size > TOLERANCE
    assert difference(cube, answer | {"sites": [[10.0, 10.0]]}).size > TOLERANCE


@pytest.mark.parametrize("seed", range(3))
def test_a_drawn_job_is_repeatable_and_accepted(tmp_path, seed):
    files = draw_job(Dice(seed)).written()
    assert files == draw_job(Dice(seed)).written() != draw_job(Dice(seed + 1)).written()
    assert check(write_files(files, tmp_path)).sites


def test_shrinking_keeps_only_the_choices_that_a_fault_needs():
    def is_faulty(job):
        return job.options["use_rates"] == "true" and "region" in job.options

    class Planted(Trial):
        def compare(self, job):
            return Verdict(DIFFERS if is_faulty(job) else AGREES)

    seed = next(seed for seed in range(500) if is_faulty(draw_job(Dice(seed))))
    dice, _ = Planted(None, 0.0, {}).shrink(seed, DIFFERS)
    assert dice.made == {"options/use_rates": "true", "sites/way": "region"}


@pytest.mark.parametrize("closing", ["", ", -71.3217 -33.2698"])
def test_a_region_does_not_cross_itself_by_rounding(tmp_path, closing):
    region = "-71.3217 -33.2698, -71.2681 -32.7302, -70.6247 -32.7752, -70.6783 -33.1799" + closing
    options = {"sites": "", "region": region, "region_grid_spacing": 7}
    source = POINT.replace("50.5 35.5", "-71 -33")
    assert 80 < check(write_ini(tmp_path, {"s.xml": source_model(source)}, **options)).sites < 120
