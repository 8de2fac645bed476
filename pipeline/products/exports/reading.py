"""Maps and curves out of a cube, a tile at a time, so that no cube is too large to export."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hazardcube.pipeline.cube.layout import NO_FLAG
from hazardcube.pipeline.cube.maps import counting_errors, maps_from_curves
from hazardcube.pipeline.cube.reader import Cube

BATCH_BYTES = 200_000_000


class Variant(NamedTuple):
    """The hazard itself, whose label is empty, or one of its quantiles, bounds and the like."""

    label: str
    variable: str
    leading: tuple[int, ...] = ()

    @property
    def is_motion(self) -> bool:
        """Whether it is ground motion that is read from curves of its own."""
        return self.variable.startswith("hazard") and self.variable != "hazard_error"


class Wanted(NamedTuple):
    """One map of a variable."""

    leading: tuple[int, ...]  # its position among the quantiles or α-cuts, if there are any
    row: int  # of its IM
    return_period: float


def curves_name(map_name: str) -> str:
    return "rate" if map_name == "hazard_error" else map_name.replace("hazard", "rate")


def _maps_first(found: NDArray) -> NDArray:
    """From `[*sites, map, 1]`."""
    return np.moveaxis(found[..., 0], -1, 0)


def _read_batch(cube: Cube, name: str, batch: Sequence[Wanted]) -> tuple[NDArray, NDArray]:
    # A chunk holds every IM and level of its tile, so each is unpacked once for the whole batch.
    values = np.empty((len(batch), *cube.site_shape), np.float32)
    flags = np.zeros(values.shape, np.int8)
    columns = {period: column for column, period in enumerate(cube.return_periods)}
    # Only `hazard` has stored flags: those of quantiles and bounds come from their curves.
    has_own_flags = name in ("hazard_quantile", "hazard_lower", "hazard_upper")
    needs_curves = has_own_flags or any(each.return_period not in columns for each in batch)
    names = [name, *["hazard_flag"] * (name == "hazard"), *[curves_name(name)] * needs_curves]
    arrays, levels = {key: cube.root[key] for key in names}, cube.values("intensity")
    from_curves: dict[float, list[int]] = defaultdict(list)
    for number, each in enumerate(batch):
        if has_own_flags or each.return_period not in columns:
            from_curves[each.return_period].append(number)
    for window in cube.windows():
        tile = {key: array[(..., *window)] for key, array in arrays.items()}
        for period, numbers in from_curves.items():
            chosen = [batch[number] for number in numbers]
            those: tuple[Any, ...] = (numbers, *window)
            curves = np.array([tile[curves_name(name)][(*c.leading, c.row)] for c in chosen])
            reading = (
                np.moveaxis(curves, (0, 1), (-2, -1)),
                levels[[c.row for c in chosen]],
                [period],
            )
            if name == "hazard_error":
                values[those] = _maps_first(counting_errors(*reading, cube.attrs["years"]))
            else:
                values[those], flags[those] = map(_maps_first, maps_from_curves(*reading))
        for number, (leading, row, period) in enumerate(batch):
            here: tuple[int | slice, ...] = (number, *window)
            if period in columns:
                values[here] = tile[name][(*leading, row, columns[period])]
                if name == "hazard":
                    flags[here] = tile["hazard_flag"][row, columns[period]]
    for each_values, each_flags in zip(values, flags):
        each_flags[np.isnan(each_values)] = NO_FLAG
    return values, flags


def read_maps(cube: Cube, name: str, wanted: Sequence[Wanted]) -> Iterator[tuple[NDArray, NDArray]]:
    """Each map's values and flags. Return periods that are not stored come from the curves."""
    step = max(BATCH_BYTES // (5 * math.prod(cube.site_shape)), 1)
    for start in range(0, len(wanted), step):
        # Copies, so that the caller's last map does not keep a whole batch alive.
        yield from (
            (values.copy(), flags.copy())
            for values, flags in zip(*_read_batch(cube, name, wanted[start : start + step]))
        )


def at_sites(cube: Cube, name: str, sites: NDArray, leading: Sequence[int] = ()) -> NDArray:
    """A variable as `[..., site]`, at flat positions; of its first dimension, only `leading`."""
    array, tile_shape = cube.root[name], cube.tile_shape
    shape = array.shape[: -len(tile_shape)]
    found = np.empty((len(leading) or shape[0], *shape[1:], len(sites)), array.dtype)
    index = np.array(np.unravel_index(sites, cube.site_shape))
    within = index % np.array(tile_shape)[:, None]
    corners = np.ravel_multi_index(tuple(index - within), cube.site_shape)
    order = np.argsort(corners, kind="stable")
    for members in np.split(order, np.flatnonzero(np.diff(corners[order])) + 1):
        corner = (index - within)[:, members[0]].tolist()
        tile = array[(..., *(slice(at, at + step) for at, step in zip(corner, tile_shape)))]
        tile = tile[list(leading)] if leading else tile
        found[..., members] = tile[(..., *within[:, members])]
    return found


def curves_at(cube: Cube, variants: Sequence[Variant], sites: NDArray) -> NDArray:
    """`[variant, im, level, site]`. Variants of one variable must be next to each other."""
    found = []
    for name in dict.fromkeys(variant.variable for variant in variants):
        leading = [index for v in variants if v.variable == name for index in v.leading]
        curves = at_sites(cube, curves_name(name), sites, leading)
        found.append(curves if leading else curves[None])
    return np.concatenate(found) if len(found) > 1 else found[0]


def lon_lat_of(cube: Cube, sites: NDArray) -> tuple[NDArray, NDArray]:
    index = np.unravel_index(sites, cube.site_shape)
    return cube.values("lon")[index[-1]], cube.values("lat")[index[0]]


def active_sites(cube: Cube) -> NDArray:
    """False where the grid is masked."""
    return cube.root["hazard_flag"][0, 0] != NO_FLAG
