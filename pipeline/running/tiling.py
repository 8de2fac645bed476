"""Cutting the sites into tiles, sized and ordered by their cost."""

import math
from dataclasses import dataclass

import numpy as np

from hazardcube.kernels.geo import sphere
from hazardcube.pipeline.cube.writer import leading_shapes
from hazardcube.pipeline.hazard.interface import Method
from hazardcube.pipeline.model.sites import Window
from hazardcube.pipeline.running.skeleton import contents_of

_LONGEST_SECONDS = 10.0  # the most work that a killed worker should lose
_SHORTEST_SECONDS = 0.25  # below this, writing a tile costs about as much as computing it
_ENOUGH_TILES = 64
_LARGEST_BYTES = 16_000_000
_LARGEST_SITES = 128 * 128


@dataclass(frozen=True)
class Tile:
    index: tuple[int, ...]  # of its chunk
    window: Window
    sites: int
    seconds: float  # estimated, on one core


def bytes_per_site(method: Method) -> int:
    return 4 * sum(map(math.prod, leading_shapes(contents_of(method)).values()))


def choose_tile_shape(method: Method) -> tuple[int, ...]:
    """It does not depend on the number of workers, which may change during a run."""
    sites, side = method.calc.sites, method.calc.compute.tile_size
    if side is not None:
        lengths = (side, side) if sites.spacing else (side * side,)
        return tuple(map(min, lengths, sites.shape))
    seconds = method.seconds_per_site(sites.sample(256).vectors)
    # Tables are built by the threads that have tiles.
    with_tables = seconds.mean() + method.table_seconds() / sites.count
    count = max(sites.count / _ENOUGH_TILES, _SHORTEST_SECONDS / with_tables)
    count = max(min(count, _LONGEST_SECONDS / seconds.max()), method.least_tile_sites)
    count = min(count, _LARGEST_BYTES / bytes_per_site(method))
    count, shape = max(min(count, _LARGEST_SITES), 1.0), []
    for axes_left, length in zip(range(len(sites.shape), 0, -1), sites.shape):
        pieces = math.ceil(length / max(count ** (1.0 / axes_left), 1.0))
        shape.append(math.ceil(length / pieces))
        count /= shape[-1]
    return tuple(shape)


def make_tiles(method: Method, shape: tuple[int, ...]) -> list[Tile]:
    """Those that have sites, the dearest first, so that no long one is left to the end."""
    sites, found, middles = method.calc.sites, [], []
    for index in np.ndindex(*(math.ceil(size / step) for size, step in zip(sites.shape, shape))):
        window = tuple(slice(i * step, (i + 1) * step) for i, step in zip(index, shape))
        if count := int(sites.active[window].sum()):
            lon, lat = sites.lon[window[-1]], sites.lat[window[0]]
            found.append((index, window, count))
            middles.append((lon[len(lon) // 2], lat[len(lat) // 2]))
    seconds = method.seconds_per_site(sphere.unit_vectors(*np.array(middles).T))
    tiles = [Tile(*tile, tile[2] * float(each)) for tile, each in zip(found, seconds)]
    return sorted(tiles, key=lambda tile: -tile.seconds)


def core_seconds(method: Method, tiles: list[Tile]) -> float:
    """A rough estimate of a whole run's work, on one core."""
    return method.table_seconds() + sum(tile.seconds for tile in tiles)
