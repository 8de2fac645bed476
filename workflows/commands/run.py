"""hazardcube run"""

import time
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hazardcube.pipeline.problems import InputError
from hazardcube.workflows import quick_start
from hazardcube.workflows.commands.arguments import (
    JobArgument,
    MethodOption,
    OutOption,
    OverwriteOption,
    SetOption,
    WorkersOption,
    output_folder,
    overrides_from,
)
from hazardcube.workflows.stopping import resumable
from hazardcube.workflows.terminal import duration, progress_display, wait_display

if TYPE_CHECKING:
    from hazardcube.pipeline.cube.reader import Cube
    from hazardcube.pipeline.files.folder import Folder


def _print_ranges(cube: "Cube") -> None:
    import numpy as np

    from hazardcube.pipeline.model.gmm.ims import units_of

    print(f"{'':<16}" + "".join(f"{f'{period:g} years':>22}" for period in cube.return_periods))
    for im in cube.ims:
        maps = cube.maps(im)
        ranges = (f"{np.nanmin(values):.3g} to {np.nanmax(values):.3g}" for values in maps)
        print(f"{f'{im}, {units_of(im)}':<16}" + "".join(f"{text:>22}" for text in ranges))


def _resources(
    workers: int | None, scheduler: str | None, profile: Path | None, out: "Folder"
) -> Any:
    from hazardcube.cluster import connect
    from hazardcube.pipeline.files.threads import available_cores
    from hazardcube.pipeline.running.execute import Resources

    if sum(option is not None for option in (workers, scheduler, profile)) > 1:
        raise InputError("give only one of --workers, --scheduler and --cluster.")
    if scheduler is not None:
        return Resources(partial(connect.running_scheduler, scheduler), on_wait=wait_display())
    if profile is not None:
        from hazardcube.cluster.batch import BatchSystem

        system = BatchSystem(profile, out)
        return Resources(system.workers, tend=system.tend, on_wait=wait_display())
    cores = workers or available_cores()
    return Resources(partial(connect.this_machine, cores), cores)


def run(
    job: JobArgument,
    out: OutOption = None,
    method: MethodOption = None,
    assignments: SetOption = None,
    workers: WorkersOption = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Use this running Dask cluster.")
    ] = None,
    cluster: Annotated[
        Path | None, typer.Option(metavar="PROFILE.toml", help="Use workers in batch jobs.")
    ] = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Compute a job's hazard cube and its maps, or finish an interrupted run."""
    start = time.monotonic()
    with resumable():
        with quick_start.without_collecting():
            from hazardcube.pipeline.cube.layout import CUBE_NAME
            from hazardcube.pipeline.job.plan import make_plan
            from hazardcube.pipeline.running.execute import execute
            from hazardcube.pipeline.running.outputs import STANDARD_OUTPUTS

            quick_start.load_kernels_without_the_compiler()
            quick_start.keep_freed_memory()
            plan = make_plan(job, overrides_from(method, assignments))
        if plan.calc.sites.spacing:
            quick_start.import_rasterio_meanwhile()
        folder = output_folder(out, plan.job.file)
        resources = _resources(workers, scheduler, cluster, folder)
        with progress_display() as progress:
            cube = execute(plan, folder, resources, overwrite, progress)
    elapsed = duration(time.monotonic() - start)
    print(f"{plan.job.title or job}: {plan.calc.sites.count:,} sites, {plan.job.method}, {elapsed}")
    _print_ranges(cube)
    for name in filter(folder.has, (CUBE_NAME, *STANDARD_OUTPUTS)):
        print(f"Wrote {folder / name}")
