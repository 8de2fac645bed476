from concurrent.futures import CancelledError
from types import SimpleNamespace

import pytest

from hazardcube.pipeline.job.plan import make_plan
from hazardcube.pipeline.running.scheduling import run_on_threads
from hazardcube.pipeline.running.tiling import choose_tile_shape, make_tiles
from support import fault, write_job

WIDE = {"bounds": [45, 32, 60, 40], "spacing": 0.05}


class Recorder:
    def __init__(self):
        self.started = []

    def compute(self, tile, core):
        self.started.append(tile)


def test_the_dearest_tiles_start_first_and_all_sites_are_covered(tmp_path):
    plan = make_plan(write_job(tmp_path, [fault()], grid=WIDE), {})
    tiles, recorder = make_tiles(plan.method, (32, 32)), Recorder()
    run_on_threads(recorder, tiles, 1, lambda tile, tally: None)
    assert recorder.started == tiles
    assert sum(tile.sites for tile in tiles) == 300 * 160
    first, last = (plan.calc.sites.select(tile.window) for tile in (tiles[0], tiles[-1]))
    assert abs(first.lon.mean() - 50.5) < 3 and abs(first.lat.mean() - 35.5) < 3
    assert not plan.method.compute(last)["rate"].any()


def test_no_core_is_given_out_after_an_interrupt():
    cores = []

    def compute(tile, core):
        with core():
            cores.append(core)

    def interrupt(tile, tally):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_on_threads(SimpleNamespace(compute=compute), range(9), 2, interrupt)
    with pytest.raises(CancelledError), cores[0]():
        pass


def test_a_dearer_job_gets_smaller_tiles(tmp_path):
    job = write_job(tmp_path, [fault()], grid=WIDE)
    dear = {"method": "fuzzy", "fuzzy.magnitude": 0.3, "fuzzy.distance_km": 5}
    cheap_shape, dear_shape = (
        choose_tile_shape(make_plan(job, each).method) for each in ({}, dear)
    )
    assert dear_shape < cheap_shape
