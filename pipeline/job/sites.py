"""From a job's [grid] or [sites] to its SiteSet."""

from typing import Any

import numpy as np
import shapely

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.scenario import VS30
from hazardcube.pipeline.files import limits
from hazardcube.pipeline.files.named import NamedFiles
from hazardcube.pipeline.files.vector import check_polygon, read_features, unwrapped_polygon
from hazardcube.pipeline.job.ground import ground_at
from hazardcube.pipeline.job.site_settings import GridSettings, SiteListSettings
from hazardcube.pipeline.model import ceilings
from hazardcube.pipeline.model.sites import SiteSet
from hazardcube.pipeline.openquake.site_model import read_site_table
from hazardcube.pipeline.problems import InputError, warn

_DECIMALS = 10
_OFF_LATTICE_DEGREES = 1.1e-4  # lists are often rounded to four or five decimals
_LEAST_FILL = 0.1


def _cell_count(low: float, high: float, step: float, axis: str) -> int:
    count = (high - low) / step
    if abs(count - round(count)) > 1e-3 or round(count) < 1:
        raise InputError(
            f"grid.bounds: {high - low:g}° of {axis} is not a whole number of {step:g}° cells. "
            "The bounds are the outer edges of the cells."
        )
    return round(count)


def _mask_polygons(files: NamedFiles, mask: Any) -> list[Any]:
    if isinstance(mask, str):
        features = read_features(files.path(mask))
        for feature in features:
            if feature.geometry.geom_type != "MultiPolygon":
                raise InputError(f"{feature.place}: a mask is made of polygons.")
        return [part for feature in features for part in shapely.get_parts(feature.geometry)]
    polygon = unwrapped_polygon(shapely.Polygon(mask))
    try:
        check_polygon(polygon)
    except InputError as error:
        raise InputError(f"grid.mask: {error}") from None
    return [polygon]


def _inside(polygons: list[Any], lon: Array, lat: Array) -> Array:
    active = np.zeros((len(lat), len(lon)), bool)
    for polygon in polygons:
        west, south, east, north = polygon.bounds
        turned = (lon - west) % 360.0 + west
        columns, rows = turned <= east, (lat >= south) & (lat <= north)
        shapely.prepare(polygon)
        hits = shapely.intersects_xy(polygon, turned[columns], lat[rows, None])
        active[np.ix_(rows, columns)] |= hits
    return active


def _on_lattice(values: Array, shape: tuple[int, ...], index: Any, fill: Any) -> Array:
    placed = np.full((*shape, *values.shape[1:]), fill, values.dtype)
    placed[index] = values
    return placed


def _grid(files: NamedFiles, grid: GridSettings) -> SiteSet:
    if len(grid.vs30_override) > 1:
        raise InputError("grid.vs30_override: a map has one Vs30 in a cell. Run each value apart.")
    west, south, east, north = grid.bounds
    east += 360.0 if east < west else 0.0
    if not (-90.0 <= south < north <= 90.0 and abs(west) <= 360.0 and 0.0 < east - west <= 360.0):
        raise InputError("grid.bounds must be [west, south, east, north], in degrees.")
    steps = grid.spacing if isinstance(grid.spacing, tuple) else (grid.spacing, grid.spacing)
    cells = (east - west) / steps[0] * (north - south) / steps[1]
    limits.enforce(cells, ceilings.SITES, "sites in the grid", "Widen grid.spacing, or split it.")
    lon = west + steps[0] * (np.arange(_cell_count(west, east, steps[0], "longitude")) + 0.5)
    lat = south + steps[1] * (np.arange(_cell_count(south, north, steps[1], "latitude")) + 0.5)
    lon, lat = lon.round(_DECIMALS), lat.round(_DECIMALS)
    active = np.ones((len(lat), len(lon)), bool)
    if grid.mask is not None:
        active = _inside(_mask_polygons(files, grid.mask), lon, lat)
        if not active.any():
            raise InputError("grid.mask covers no cell centre. Check it against grid.bounds.")
    rows, columns = np.nonzero(active)
    conditions = ground_at(files, grid, lon[columns], lat[rows], None)
    if conditions.ndim > 1:
        conditions = _on_lattice(conditions, active.shape, active, np.nan)
    return SiteSet(lon, lat, steps, active, conditions)


def _lattice_axis(values: Array) -> tuple[Array, float, Array] | None:
    """An evenly spaced axis through all of `values`, its step, and their places on it."""
    distinct = np.unique(values.round(7))
    if len(distinct) < 2:
        return None
    gaps = np.diff(distinct)
    steps = int(np.round(gaps / gaps.min()).sum())
    if steps + 1 > 2 * len(distinct):
        return None
    step = round(float(distinct[-1] - distinct[0]) / steps, 12)
    index = np.round((values - distinct[0]) / step).astype(int)
    axis = (distinct[0] + step * np.arange(steps + 1)).round(_DECIMALS)
    if abs(axis[index] - values).max() > min(_OFF_LATTICE_DEGREES, step / 100.0):
        return None
    return axis, step, index


def _increasing(lon: Array) -> Array:
    """Longitudes that run on past 180° if the antimeridian is not the widest gap among them."""
    distinct = np.unique(lon)
    gaps = np.diff(distinct)
    if len(gaps) and gaps.max() > 360.0 - np.ptp(distinct) + 1e-6:
        return np.where(lon <= distinct[gaps.argmax()], lon + 360.0, lon)
    return lon


def _on_each_ground(lon: Array, lat: Array, names: Array | None, cases: list[Array]) -> SiteSet:
    """A site whose ground differs among the `cases` is listed once for each."""
    grounds = np.stack([np.broadcast_to(each, (len(lon), each.shape[-1])) for each in cases], 1)
    varies = np.ptp(grounds[..., VS30], axis=1) > 0.0
    rows, case = np.nonzero(varies[:, None] | (np.arange(len(cases)) == 0))
    labels = [
        f"{row + 1 if names is None else names[row]}" + f":{ground[VS30]:g}" * bool(varies[row])
        for row, ground in zip(rows, grounds[rows, case])
    ]
    active = np.ones(len(rows), bool)
    return SiteSet(lon[rows], lat[rows], None, active, grounds[rows, case], np.array(labels), rows)


def _listed(files: NamedFiles, settings: SiteListSettings) -> SiteSet:
    file = settings.file
    table = read_site_table(files.path(file), files.options_for(file)) if file else None
    lon, lat = table.lon_lat() if table else np.array(settings.points, float).T
    labels = table.texts("name") if table and table.has("name") else settings.names
    names = None if labels is None else np.array(labels, str)
    if (count := len(settings.vs30_override)) > 1:
        cases = [ground_at(files, settings, lon, lat, table, case) for case in range(count)]
        if np.array_equal(cases[0], cases[1]):
            warn("sites.vs30_override has no effect: several values serve sites without Vs30.")
        return _on_each_ground(lon, lat, names, cases)
    conditions = ground_at(files, settings, lon, lat, table)
    across, down = _lattice_axis(_increasing(lon)), _lattice_axis(lat)
    if across and down:
        shape, index = (len(down[0]), len(across[0])), (down[2], across[2])
        # A few sites can lie on some lattice by chance, unless they fill it.
        least = shape[0] * shape[1] * (_LEAST_FILL if len(lon) >= 12 else 1.0)
        if len(lon) >= least and len(np.unique(np.ravel_multi_index(index, shape))) == len(lon):
            return SiteSet(
                across[0],
                down[0],
                (across[1], down[1]),
                _on_lattice(np.ones(len(lon), bool), shape, index, False),
                _on_lattice(conditions, shape, index, np.nan)
                if conditions.ndim > 1
                else conditions,
                None if names is None else _on_lattice(names, shape, index, ""),
                np.argsort(np.ravel_multi_index(index, shape)),
            )
    return SiteSet(lon, lat, None, np.ones(len(lon), bool), conditions, names, np.arange(len(lon)))


def build_sites(files: NamedFiles, settings: GridSettings | SiteListSettings) -> SiteSet:
    if isinstance(settings, GridSettings):
        return _grid(files, settings)
    return _listed(files, settings)
