"""`run`, `check`, `test` and `disaggregate`, as Python calls them."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from hazardcube.pipeline.files.folder import Folder
from hazardcube.pipeline.job.ground_motion import Functions
from hazardcube.pipeline.job.plan import make_plan
from hazardcube.pipeline.model.sources.kinds import PointSources
from hazardcube.pipeline.running.execute import Resources, execute
from hazardcube.pipeline.running.tiling import (
    bytes_per_site,
    choose_tile_shape,
    core_seconds,
    make_tiles,
)

if TYPE_CHECKING:
    import xarray

_PROCESS_BYTES = 400_000_000  # Python, the libraries and the compiled kernels
_BYTES_FOR_A_SITE = 150  # its ground, and its share of the maps on their way out
_KINDS = {
    "AreaSource": "areas",
    "FaultSource": "faults",
    "SurfaceSource": "faults",
    "KiteSource": "faults",
    "RuptureSet": "faults",
    "DiscSource": "discs",
}


def run(
    job: str | os.PathLike[str],
    out: str | os.PathLike[str],
    client: Any = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    models: Functions | None = None,
) -> "xarray.Dataset":
    """Compute `job` (a job.toml, a job.ini or a bundled study) into the folder `out`.

    Tiles run on the cluster of a `distributed.Client`, or else on threads, one for each core.
    `overrides` maps dotted keys to values, as `--set` does. `models` maps names in the job's
    `[gmm]` to functions on arrays. Called again, it computes only the tiles that are missing.
    """
    import xarray

    resources = Resources(lambda: nullcontext(client))
    cube = execute(make_plan(job, overrides or {}, models), Folder(out), resources, overwrite)
    return xarray.open_zarr(cube.folder.url)


@dataclass(frozen=True)
class Summary:
    """What a job holds, and rough estimates of what it needs."""

    title: str
    method: str
    sites: int
    grid_shape: tuple[int, ...] | None  # rows, columns
    sources: dict[str, int]  # areas, points, faults and discs
    models: dict[str, dict[str, float]]  # weights, by region and model
    ims: list[str]
    return_periods: list[float]
    core_seconds: float
    memory_bytes: int  # of one process
    disk_bytes: int  # before compression
    warnings: list[str]


def check(
    job: str | os.PathLike[str],
    *,
    overrides: Mapping[str, Any] | None = None,
    models: Functions | None = None,
) -> Summary:
    """Read and validate everything that `run` would, and compute nothing."""
    plan = make_plan(job, overrides or {}, models)
    sources: Counter[str] = Counter()
    for source in plan.calc.tree.mean_sources:
        count = len(source.lon) if isinstance(source, PointSources) else 1
        sources[_KINDS.get(type(source).__name__, "points")] += count
    tiles = make_tiles(plan.method, choose_tile_shape(plan.method))
    tile_bytes = max(tile.sites for tile in tiles) * bytes_per_site(plan.method)
    table_bytes = plan.method.table_bytes()
    return Summary(
        title=plan.job.title,
        method=plan.job.method,
        sites=plan.calc.sites.count,
        grid_shape=plan.calc.sites.shape if plan.calc.sites.spacing else None,
        sources=dict(sources),
        models={name: region.gmms.labelled_weights() for name, region in plan.calc.regions.items()},
        ims=list(plan.job.hazard.ims),
        return_periods=list(plan.job.hazard.return_periods),
        core_seconds=core_seconds(plan.method, tiles),
        memory_bytes=_PROCESS_BYTES
        + _BYTES_FOR_A_SITE * plan.calc.sites.count
        + table_bytes
        + 8 * tile_bytes,
        disk_bytes=plan.calc.sites.count * bytes_per_site(plan.method),
        warnings=list(plan.ledger.warnings),
    )


def test(
    job: str | os.PathLike[str],
    catalogue: str | os.PathLike[str] | Sequence[str | os.PathLike[str]] = (),
    out: str | os.PathLike[str] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    **options: Any,
) -> "xarray.Dataset":
    """Test the sources of `job` against a catalogue, or several merged; by default, its own.

    The options are the flags of `hazardcube test`, such as `since=2000`. The result's `passed` is
    the verdict. With `out`, a page, its plot and a table are written there.
    """
    from hazardcube.pipeline.catalogue.api import file_names
    from hazardcube.pipeline.products.trial import as_dataset
    from hazardcube.pipeline.running.testing import try_job

    outcome = try_job(job, file_names(catalogue), out, overrides or {}, options)
    return as_dataset(outcome.trial, outcome.warnings)


vars(test)["__test__"] = False  # or pytest would collect it from any module that imports it


def disaggregate(
    job: str | os.PathLike[str],
    site: str | tuple[float, float],
    out: str | os.PathLike[str] | None = None,
    *,
    im: str = "PGA",
    return_period: float | str | None = None,
    level: float | None = None,
    magnitude_bin: float = 0.5,
    distance_bin_km: float = 10.0,
    epsilon_bin: float = 1.0,
    overrides: Mapping[str, Any] | None = None,
    models: Functions | None = None,
) -> "xarray.Dataset":
    """Share out the rate of exceeding a level at `site`: a name, or a longitude and a latitude.

    The level is given, or is that of a return period (475 years by default). With `out`, the tables
    and the plot are written there.
    """
    from hazardcube.pipeline.hazard.disaggregation.site import BinWidths
    from hazardcube.pipeline.products.disaggregation import as_dataset, write_outputs
    from hazardcube.pipeline.running.disaggregating import site_result

    widths = BinWidths(magnitude_bin, distance_bin_km, epsilon_bin)
    result = site_result(job, site, im, return_period, level, widths, overrides or {}, models)
    if out is not None:
        with Folder(out).on_disk() as folder:
            write_outputs(result, folder)
    return as_dataset(result)


def disaggregation_maps(
    job: str | os.PathLike[str],
    out: str | os.PathLike[str],
    client: Any = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    models: Functions | None = None,
) -> "xarray.Dataset":
    """As `run`, with each map's mean magnitude and distance, and the source that rules it."""
    import xarray

    from hazardcube.pipeline.running.disaggregating import mean_maps_plan

    plan, resources = (
        mean_maps_plan(job, overrides or {}, models),
        Resources(lambda: nullcontext(client)),
    )
    return xarray.open_zarr(execute(plan, Folder(out), resources, overwrite).folder.url)
