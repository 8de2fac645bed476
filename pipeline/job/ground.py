"""The conditions at sites: from numbers, rasters, tables and OpenQuake site models."""

from typing import Any

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.geo import sphere
from hazardcube.kernels.scenario import CONDITION_NAMES
from hazardcube.pipeline.files.named import NamedFiles
from hazardcube.pipeline.files.number_rows import NumberRows
from hazardcube.pipeline.files.raster import sample_raster
from hazardcube.pipeline.files.table import Table
from hazardcube.pipeline.job.site_settings import GridSettings, Ground
from hazardcube.pipeline.model.basins import default_z1pt0_m, default_z2pt5_km
from hazardcube.pipeline.openquake.site_model import (
    NO_VALUE,
    NO_VS30,
    is_site_raster,
    read_site_table,
)
from hazardcube.pipeline.problems import InputError, warn

DEFAULT_VS30 = 760.0
_TRUTH = {"1": 1.0, "true": 1.0, "0": 0.0, "false": 0.0, "-999": np.nan}
_FLAGS = {
    "vs30_measured": _TRUTH | {"measured": 1.0, "inferred": 0.0},
    "backarc": _TRUTH | {"backarc": 1.0, "forearc": 0.0},
}
_RANGES = {"vs30": (50.0, 5000.0, "m/s"), "z1pt0": (0.0, 10_000.0, "m"), "z2pt5": (0.0, 30.0, "km")}
_FAR_KM, _TOO_FAR_KM = 5.0, 100.0


def _column(table: Table, name: str) -> Array:
    if name in _FLAGS:
        if isinstance(table.rows, NumberRows) and np.isin(table.numbers(name), (0, 1)).all():
            return table.numbers(name)
        words = [text.lower().removesuffix(".0") for text in table.texts(name)]
        table.require(
            np.isin(words, [*_FLAGS[name], ""]), f"{name.replace('_', '')} must be 1 or 0."
        )
        return np.array([_FLAGS[name].get(word, np.nan) for word in words])
    values = table.optional_numbers(name)
    values[values == NO_VALUE] = np.nan
    low, high, unit = _RANGES[name]
    table.require(
        ~((values < low) | (values > high)), f"{name} must be {low:g} to {high:g} {unit}."
    )
    return values


def nearest_rows(table: Table, lon: Array, lat: Array) -> Array:
    """For each site, the nearest row; or −1 if that is too far to say anything about it."""
    from scipy.spatial import KDTree

    places = KDTree(sphere.unit_vectors(*table.lon_lat()))
    chords, rows = places.query(sphere.unit_vectors(lon, lat))
    usable = chords <= sphere.chord(_TOO_FAR_KM)
    if far := int((usable & (chords > sphere.chord(_FAR_KM))).sum()):
        warn(
            f"{table.path.name}: {far:,} sites take their ground from a row over {_FAR_KM:g} km "
            f"away, at most {chords[usable].max() * sphere.EARTH_RADIUS_KM:.0f} km."
        )
    return np.where(usable, rows, -1)


def _from_file(files: NamedFiles, file: str, name: str, lon: Array, lat: Array) -> dict[str, Array]:
    """`name` at each site. A table of Vs30 also gives what else it has."""
    if is_site_raster(files.path(file)):
        return {name: sample_raster(files.path(file), lon, lat, name)}
    table = read_site_table(files.path(file), files.options_for(file), z=name)
    names = [name, *filter(table.has, CONDITION_NAMES[1:] if name == "vs30" else ())]
    rows = nearest_rows(table, lon, lat)
    return {name: np.append(_column(table, name), np.nan)[rows] for name in names}


def _check_range(name: str, values: Array, place: str) -> None:
    if name in _FLAGS:
        wrong, allowed = (values != 0.0) & (values != 1.0) & ~np.isnan(values), "all 1 or 0. Check"
    else:
        low, high, unit = _RANGES[name]
        wrong = (values < low) | (values > high)
        allowed = f"within {low:g} to {high:g} {unit}. Check the units, and"
    if wrong.any():
        raise InputError(
            f"{place}: values from {np.nanmin(values):g} to {np.nanmax(values):g} are not "
            f"{allowed} a raster's nodata."
        )


def ground_at(
    files: NamedFiles, ground: Ground, lon: Array, lat: Array, own: Table | None, case: int = 0
) -> Array:
    """Conditions `[site, condition]`, or `[condition]` if all sites share them.

    A key in the job comes first, then the table that gives Vs30, then the sites' `own` table.
    `case` chooses among `vs30_override`.
    """
    table_name = "grid" if isinstance(ground, GridSettings) else "sites"
    columns = getattr(ground, "columns", None)
    names = CONDITION_NAMES if columns is None else columns
    found = {name: _column(own, name) for name in filter(own.has, names)} if own else {}
    # As true or false, `vs30_measured` only fills what the tables leave out.
    measured = ("vs30_measured",) if isinstance(ground.vs30_measured, str) else ()
    for name in (*_RANGES, "backarc", *measured):
        setting = getattr(ground, name)
        if isinstance(setting, float | bool):
            if name in found:
                shown = str(setting).lower() if name in _FLAGS else f"{setting:g}"
                warn(f"{table_name}.{name} = {shown} is used, not the sites' own {name}.")
            found[name] = np.array(float(setting))
        elif setting not in (None, NO_VS30) and not (
            own and files.path(setting) == own.path and name in found
        ):
            found |= _from_file(files, setting, name, lon, lat)
        if name in found:
            _check_range(name, found[name], f"{table_name}.{name} = {setting}")
    if values := ground.vs30_override:
        kept = found.get("vs30", np.nan) if len(values) > 1 and len(lon) > 1 else np.nan
        found = {name: found[name] for name in found.keys() & _FLAGS}  # basins follow from Vs30
        found["vs30"] = np.where(np.isnan(kept), values[case], kept)
    vs30 = found.get("vs30", np.array(DEFAULT_VS30))
    if (gaps := np.isnan(vs30)).any():
        message = (
            f"{table_name}.vs30: {gaps.sum():,} sites have no Vs30, the first at "
            f"{lon[gaps][0]:g}, {lat[gaps][0]:g}."
        )
        if ground.vs30_fallback is None:
            raise InputError(f"{message} Mask them, or set {table_name}.vs30_fallback.")
        warn(f"{message} They take {ground.vs30_fallback:g} m/s.")
        vs30 = np.where(gaps, ground.vs30_fallback, vs30)
    defaults: tuple[Any, ...] = (
        vs30,
        float(ground.vs30_measured is True),
        default_z1pt0_m(vs30),
        default_z2pt5_km(vs30),
        0.0,  # forearc
    )
    given = (found.get(name, np.nan) for name in CONDITION_NAMES)
    filled = (np.where(np.isnan(value), default, value) for value, default in zip(given, defaults))
    return np.stack(np.broadcast_arrays(*filled), axis=-1)
