"""The sites of a job.ini, and their ground."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from hazardcube.kernels.geo import sphere
from hazardcube.kernels.scenario import CONDITION_NAMES
from hazardcube.pipeline.files.named import NamedFiles
from hazardcube.pipeline.files.table import FileOptions
from hazardcube.pipeline.files.vector import check_polygon, unwrapped_polygon
from hazardcube.pipeline.model.site_parameters import GIVEN
from hazardcube.pipeline.openquake.options import Options
from hazardcube.pipeline.openquake.site_model import NO_VALUE, NO_VS30, read_site_table
from hazardcube.pipeline.problems import InputError, warn

_REFERENCE_GROUND = {
    "vs30": "reference_vs30_value",
    "z1pt0": "reference_depth_to_1pt0km_per_sec",
    "z2pt5": "reference_depth_to_2pt5km_per_sec",
}


def _region_grid(corners: list[list[float]], spacing_km: float) -> dict[str, Any]:
    """The engine's region, widened by one spacing as it does, on a lattice that a raster can hold.

    The rows and the first column are the engine's. Its columns drift from row to row; ours keep
    the spacing that is true at the middle latitude.
    """
    if len(corners) < 3 or spacing_km <= 0:
        raise InputError("region needs three corners, and region_grid_spacing must be positive.")
    vectors = sphere.unit_vectors(*np.array([*corners, corners[0]]).T)
    frame = sphere.local_frame(sphere.enclosing_cap(vectors)[0])
    edges = sphere.to_equal_area(frame, sphere.along_great_circles(vectors, 50))
    # Rounding parts the copies of a corner, and the sliver between them may cross an edge.
    region = shapely.Polygon(edges[:-1][np.hypot(*np.diff(edges, axis=0).T) > 1e-6])
    check_polygon(region)
    ring = shapely.get_coordinates(region.buffer(spacing_km).exterior)
    degrees = np.column_stack(sphere.lon_lat(sphere.from_equal_area(frame, ring)))
    outline = unwrapped_polygon(shapely.Polygon(degrees))
    west, south, east, north = outline.bounds
    lat_step = float(np.degrees(spacing_km / sphere.EARTH_RADIUS_KM))
    lon_step = float(lat_step / np.cos(np.radians((south + north) / 2.0)))
    columns, rows = (east - west) // lon_step, (north - south) // lat_step
    west, north = west + lon_step / 2.0, north - lat_step / 2.0
    return {
        "bounds": [west, north - rows * lat_step, west + columns * lon_step, north],
        "spacing": [lon_step, lat_step],
        "mask": shapely.get_coordinates(outline).tolist(),
    }


def _ground(options: Options, site_model: str) -> dict[str, Any]:
    """The site model's columns, and the reference values for those that it lacks."""
    path = options.path.parent / site_model
    table = read_site_table(path, FileOptions(), top_only=True) if site_model else None
    kind = options.text("reference_vs30_type").lower() or "inferred"
    if kind not in ("measured", "inferred"):
        raise InputError(f"{options.path}: reference_vs30_type must be measured or inferred.")
    # The engine fills a CSV file from the reference, but takes NRML's sites to be inferred.
    ground: dict[str, Any] = {"vs30_measured": kind == "measured" and path.suffix.lower() != ".xml"}
    values = {name: options.number(option) for name, option in _REFERENCE_GROUND.items()}
    values["backarc"] = options.flag("reference_backarc") or None
    for name, value in (values | {"vs30_measured": None}).items():
        if table and table.has(name):
            if ground.get("vs30") != site_model:  # a table of Vs30 brings its other columns along
                ground[name] = site_model
        elif value not in (None, NO_VALUE):
            ground[name] = value
    parameters: dict[str, Any] = {}
    if (z1pt4 := options.number("reference_depth_to_1pt4km_per_sec")) is not None:
        parameters["z1pt4"] = z1pt4
    own = [name for name in GIVEN if table and table.has(name) and name != "depth"]
    if parameters := parameters | dict.fromkeys(own, site_model):
        ground["parameters"] = parameters
    if override := options.numbers("override_vs30"):
        ground["vs30_override"] = override
    elif "vs30" not in ground:
        if not own:
            raise InputError(f"{options.path}: give reference_vs30_value, or Vs30 in a site model.")
        ground["vs30"] = NO_VS30
    if ground.get("backarc") is True:
        warn(f"{options.path.name}: reference_backarc is applied here. OpenQuake 3.26 ignores it.")
    return ground


def _on_reference_ground(options: Options, file: str) -> dict[str, Any]:
    """Given a reference Vs30, the engine takes no ground from sites_csv but for `backarc`."""
    table = read_site_table(options.path.parent / file, FileOptions(), top_only=True)
    if unused := list(filter(table.has, ("vs30_measured", *_REFERENCE_GROUND))):
        warn(
            f"{file}: the reference values are used in place of its {', '.join(unused)}. To use "
            "its own, give it as site_model_file."
        )
    return {"columns": ["backarc"]} if unused else {}


def translate_sites(options: Options) -> dict[str, Any]:
    """The job's [grid] or [sites]."""
    site_model = options.text("site_model_file") or options.text("site_model_csv")
    if not site_model and not options.left.get("reference_vs30_value"):
        site_model = options.text("sites_csv")
    ground = _ground(options, site_model)
    given = [key for key in ("sites", "sites_csv", "region") if options.left.get(key)]
    if len(given) > 1 or not (given or site_model):
        raise InputError(f"{options.path}: give one of sites, sites_csv, region or a site model.")
    if given == ["sites"]:
        places = options.places("sites", with_depths=True)
        if any(depths := [sum(place[2:], 0.0) for place in places]):
            ground["parameters"] = ground.get("parameters", {}) | {"depth": depths}
        return {"sites": {"points": [place[:2] for place in places], **ground}}
    if given == ["region"]:
        corners, spacing = options.places("region"), options.number("region_grid_spacing")
        try:
            return {"grid": _region_grid(corners, spacing or 0.0) | ground}
        except InputError as error:
            raise InputError(f"{options.path}: {error}") from None
    file = options.text("sites_csv") or site_model
    if not site_model:
        ground |= _on_reference_ground(options, file)
    return {"sites": {"file": file, **ground}}


def on_the_same_ground(sites: dict[str, Any], own: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Other `sites` for a job.ini. Without a Vs30, they stand on the job's `own` ground."""
    has_vs30 = "vs30" in sites
    if isinstance(file := sites.get("file"), str):
        with suppress(InputError):  # it is told of when the sites are read, with their options
            has_vs30 |= read_site_table(
                NamedFiles(folder).path(file), FileOptions(), top_only=True
            ).has("vs30")
    if has_vs30:
        return sites
    ground = {key: own[key] for key in (*CONDITION_NAMES, "vs30_override") if key in own} | sites
    shared = {k: v for k, v in own.get("parameters", {}).items() if k != "depth"}
    if shared and isinstance(given := sites.get("parameters", {}), dict):
        ground["parameters"] = shared | given
    return ground
