"""The maps and curves that a report carries, thinned until they fit."""

import itertools
import json
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hazardcube.pipeline.cube.reader import Cube
from hazardcube.pipeline.model.gmm.ims import spectral_period
from hazardcube.pipeline.products.exports.classes import classes_of
from hazardcube.pipeline.products.exports.layers import Layer, Selection, layers_of, variants_of
from hazardcube.pipeline.products.exports.reading import active_sites, curves_at, lon_lat_of
from hazardcube.pipeline.products.reporting.packing import (
    MAP_STEPS,
    RATE_STEPS,
    pack_bytes,
    pack_integers,
    pack_positive,
)

MOST_MAP_VALUES = 2_400_000
MOST_RATES = 6_500_000
_MOST_CELLS = 250_000
_MOST_DOTS = 20_000  # scattered sites are drawn one by one
_MOST_PIXELS = 4_000_000  # of the browser's picture of the grid, masked cells included
_LONGEST_SIDE = 8_000  # of that picture
_MOST_MAPS = 3_000
_LONGEST_NAME = 60


def spread(active: NDArray, most: int, least_stride: int = 1) -> tuple[NDArray, int]:
    """At most `most` flat positions: of each square block, the active site nearest its middle."""
    stride = max(math.ceil((np.count_nonzero(active) / most) ** (1.0 / active.ndim)), least_stride)
    while True:
        blocks = active
        for axis, size in enumerate(active.shape):
            blocks = np.logical_or.reduceat(blocks, np.arange(0, size, stride), axis)
        if np.count_nonzero(blocks) <= most:
            break
        stride += 1 + stride // 8
    chosen, middle = np.full(blocks.shape, -1), [(stride - 1) / 2.0] * active.ndim
    offsets = itertools.product(*(range(min(stride, size)) for size in active.shape))
    for offset in sorted(offsets, key=lambda offset: math.dist(offset, middle)):
        there = active[tuple(slice(start, None, stride) for start in offset)]
        found = np.nonzero(there & (chosen[tuple(map(slice, there.shape))] < 0))
        index = tuple(block * stride + start for block, start in zip(found, offset))
        chosen[found] = np.ravel_multi_index(index, active.shape)
        if (chosen[blocks] >= 0).all():
            break
    return np.sort(chosen[blocks]), stride


def extent_of(cube: Cube) -> list[float]:
    """West, south, east and north. East is beyond 180 where the sites cross the antimeridian."""
    lon, lat = np.sort(cube.values("lon")), cube.values("lat")
    if not cube.spacing:
        around = np.sort(lon % 360.0)
        gaps = np.diff(around, append=around[0] + 360.0)
        west = (around[(gaps.argmax() + 1) % len(around)] + 180.0) % 360.0 - 180.0
        lon = np.array([west, west + 360.0 - gaps.max()])
    across, down = np.array(cube.spacing or (0.0, 0.0)) / 2.0
    return [*map(float, (lon[0] - across, lat.min() - down, lon[-1] + across, lat.max() + down))]


def _map(layer: Layer, shown: NDArray) -> dict[str, Any]:
    """Its classes, its range and its counts of flags are those of all sites, shown or not."""
    classes, flag_counts = classes_of(layer), layer.flag_counts
    found = {
        "im": layer.im,
        "period": layer.return_period,
        "variant": layer.variant,
        "units": layer.units,
        **classes._asdict(),
        "isAllFlagged": not layer.ordinary_values.size,
        "flagCounts": flag_counts,
        "values": pack_positive(layer.values.ravel()[shown], MAP_STEPS),
    }
    if layer.flags is not None and flag_counts:
        found["flags"] = pack_bytes(layer.flags.ravel()[shown].tobytes())
    return found


def _sites(cube: Cube, shown: NDArray, stride: int) -> dict[str, Any]:
    sites: dict[str, Any] = {"stride": stride, "shown": len(shown), "extent": extent_of(cube)}
    if cube.spacing:
        sites |= {"shape": cube.site_shape, "spacing": cube.spacing, "cells": pack_integers(shown)}
    else:
        lon, lat = (pack_integers(np.round(axis * 1e6)) for axis in lon_lat_of(cube, shown))
        sites |= {"microLon": lon, "microLat": lat}
    if "name" in cube:
        names = cube.values("name").ravel()[shown].tolist()
        sites["names"] = [name[:_LONGEST_NAME] for name in names]
    return sites | {"vs30": pack_positive(cube.values("vs30").ravel()[shown], MAP_STEPS)}


def _content(cube: Cube, selection: Selection, active: NDArray, share: float) -> dict[str, Any]:
    variants = variants_of(cube, selection)
    maps = len(variants) * len(selection.ims) * len(selection.return_periods)
    most = min(MOST_MAP_VALUES / maps, _MOST_CELLS if cube.spacing else _MOST_DOTS)
    least_stride = max(math.sqrt(active.size / _MOST_PIXELS), max(active.shape) / _LONGEST_SIDE)
    shown, stride = spread(
        active, max(int(share * most), 1), math.ceil(least_stride) if cube.spacing else 1
    )
    curved, levels = [v for v in variants if v.is_motion], cube.values("intensity")
    # Curves are many times the size of maps, so they may be kept for only some of the sites shown.
    most_curves, is_shown = share * MOST_RATES / (len(curved) * levels.size), np.zeros_like(active)
    is_shown.flat[shown] = True
    with_curves = shown
    if len(shown) > most_curves:
        with_curves = spread(is_shown, max(int(most_curves), 1))[0]
    rates = curves_at(cube, curved, with_curves)
    return {
        "sites": _sites(cube, shown, stride) | {"count": int(np.count_nonzero(active))},
        "ims": [
            {"name": im, "period": spectral_period(im), "levels": row[np.isfinite(row)].tolist()}
            for im, row in zip(cube.ims, levels)
        ],
        "periods": selection.return_periods,
        "maps": [
            _map(layer, shown) for layer in layers_of(cube, selection) if layer.kind != "category"
        ],
        "curves": {
            "count": len(with_curves),
            "sites": pack_integers(np.searchsorted(shown, with_curves)),
            "variants": [variant.label for variant in curved],
            "rates": [[pack_positive(of_im, RATE_STEPS) for of_im in each] for each in rates],
        },
    }


def script_json(content: Any) -> str:
    """JSON in which no text can end the script element that holds it."""
    return json.dumps(content, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def content_of(cube: Cube, most_bytes: int) -> tuple[dict[str, Any], str]:
    """With its `script_json`."""
    standard, active, share = Selection.standard(cube), active_sites(cube), 1.0
    most_periods = max(_MOST_MAPS // (len(variants_of(cube, standard)) * len(cube.ims)), 1)
    periods = cube.return_periods[:: math.ceil(len(cube.return_periods) / most_periods)]
    selection = Selection(cube.ims, periods, standard.alphas)
    while True:
        content = _content(cube, selection, active, share)
        size = len(script := script_json(content))
        if size <= most_bytes or content["sites"]["shown"] == 1:
            return content, script
        share *= 0.8 * max(most_bytes / size, 0.1)
