"""A whole run: from a plan to the cube and its exports."""

import json
import time
from collections import Counter
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Any

from hazardcube.pipeline.cube.flags import warn_of_flags
from hazardcube.pipeline.cube.layout import ABOVE_LEVELS
from hazardcube.pipeline.cube.reader import Cube
from hazardcube.pipeline.cube.writer import data_variables, update_attributes
from hazardcube.pipeline.files.folder import Folder
from hazardcube.pipeline.files.threads import available_cores, meanwhile
from hazardcube.pipeline.hazard.numerical_error import WARN_ABOVE_PERCENT, numerical_error
from hazardcube.pipeline.job.plan import Plan
from hazardcube.pipeline.problems import InputError, recording, warn
from hazardcube.pipeline.running.outputs import write_maps, write_report_and_its_pictures
from hazardcube.pipeline.running.resume import Receipts, prepare_cube, refuse_other_results
from hazardcube.pipeline.running.scheduling import (
    Note,
    Tend,
    Watch,
    run_on_cluster,
    run_on_threads,
)
from hazardcube.pipeline.running.skeleton import contents_of
from hazardcube.pipeline.running.status import Claim, claimed
from hazardcube.pipeline.running.tiling import Tile, choose_tile_shape, core_seconds, make_tiles
from hazardcube.pipeline.running.worker import Tally, TileWorker, one_blas_thread

_CHECKING_THREADS = 4
Progress = Callable[[int, int], None]  # sites done, and sites in all


@dataclass(frozen=True)
class Resources:
    """Where tiles run: on the client that `connect` yields, or on threads if that is None.

    It is called only once the folder is ours and there are tiles to compute.
    """

    connect: Callable[[], AbstractContextManager[Any]] = nullcontext
    threads: int | None = None
    tend: Tend | None = None  # called every second, if the workers are ours to keep
    on_wait: Note = lambda awaited: None  # told, as often, what the run waits for, if anything


def _compute_missing_tiles(
    plan: Plan,
    cube: Cube,
    tiles: list[Tile],
    claim: Claim,
    resources: Resources,
    progress: Progress,
) -> Tally:
    status = claim.status
    # A folder that was copied or purged since may have kept a receipt and lost its tile.
    stored = set.intersection(*map(cube.stored_tiles, data_variables(contents_of(plan.method))))
    finished = Receipts(claim.folder, plan.fingerprint).read(stored & {t.index for t in tiles})
    total = sum(map(Tally.from_receipt, finished.values()), Tally())
    tiles = [tile for tile in tiles if tile.index not in finished]
    work_left, work_timed, first_done = sum(tile.seconds for tile in tiles), 0.0, None

    def done(tile: Tile, tally: Tally) -> None:
        nonlocal total, work_left, work_timed, first_done
        claim.confirm()
        total, work_left = total + tally, work_left - tile.seconds
        # The pace is taken from the first tile's end, after queues, compiling and tables.
        if first_done is None:
            first_done = time.monotonic()
        else:
            work_timed += tile.seconds
            status.seconds_left = max(work_left, 0) * (time.monotonic() - first_done) / work_timed
        status.sites_done = total.sites
        progress(total.sites, status.sites)

    def note_wait(awaited: str) -> None:
        status.waiting_for = awaited
        resources.on_wait(awaited)

    status.sites_done = total.sites
    progress(total.sites, status.sites)
    if tiles:
        worker = TileWorker(plan, claim.folder)
        watch = Watch(resources.tend, status.failures.append, note_wait)
        with resources.connect() as client:
            if client is None:
                run_on_threads(worker, tiles, resources.threads or available_cores(), done)
            else:
                run_on_cluster(worker, tiles, client, done, watch)
                note_wait("")
    return total


def _warn_of(tally: Tally) -> None:
    if tally.unreached == tally.sites:
        raise InputError(
            "no source reaches any site: no level is ever exceeded. Check the sites against the "
            "sources, hazard.max_distance_km and hazard.levels."
        )
    if tally.unreached:
        warn(f"No source reaches {tally.unreached:,} of the {tally.sites:,} sites.")
    warn_of_flags(tally.flags)
    warn_of_flags(Counter({ABOVE_LEVELS: tally.clipped_others}), "values of other maps")


def _numerical_error(
    plan: Plan, cube: Cube, tiles: list[Tile], resources: Resources
) -> dict[str, Any]:
    method, threads = plan.method, min(resources.threads or available_cores(), _CHECKING_THREADS)
    with one_blas_thread():
        error = numerical_error(method, cube.root, core_seconds(method, tiles), threads)
    if error is None:
        return {}
    if error.percent > WARN_ABOVE_PERCENT:
        finer = min(2.0 * max(plan.calc.compute.refinement, 0.5), 8.0)
        warn(
            f"The numerical error is {error.percent:.1f}%: a finer calculation differs by that "
            f"much for {error.place}. Set compute.refinement = {finer:g}."
        )
    return {"numerical_error_percent": error.percent, "numerical_error_sites": error.sites}


def execute(
    plan: Plan,
    out: Folder,
    resources: Resources,
    overwrite: bool = False,
    progress: Progress = lambda done, total: None,
) -> Cube:
    """Compute the tiles that `out` lacks, and write the exports."""
    if out.is_file:
        raise InputError(f"{out} is a file. Name a folder for the results.")
    refuse_other_results(out, plan, overwrite)
    with claimed(out, plan.fingerprint) as claim, recording(plan.ledger):
        cube = prepare_cube(out, plan, choose_tile_shape(plan.method), overwrite)
        claim.status.sites = plan.calc.sites.count
        tiles = None
        if cube.attrs["complete"]:
            claim.status.sites_done = plan.calc.sites.count
            progress(plan.calc.sites.count, plan.calc.sites.count)
            for message in cube.warnings:
                warn(message)
        else:
            tiles = make_tiles(plan.method, cube.tile_shape)
            _warn_of(_compute_missing_tiles(plan, cube, tiles, claim, resources, progress))
            plan.method.review(cube.root)
        claim.confirm()
        cube.attrs["title"], threads = plan.title, resources.threads or available_cores()
        # Maps need only the values. The cube is completed on this thread, which an interrupt stops.
        with (
            out.on_disk() as folder,
            meanwhile(partial(write_maps, cube, plan, folder, threads), threads),
        ):
            stated = {} if tiles is None else _numerical_error(plan, cube, tiles, resources)
            claim.confirm()
            changes = {"complete": True, "warnings": json.dumps(plan.ledger.warnings)}
            update_attributes(cube.folder, changes | stated | {"title": plan.title})
            Receipts(out, plan.fingerprint).close()
            finished = Cube(cube.folder)
            write_report_and_its_pictures(finished, plan, folder)
    return finished
