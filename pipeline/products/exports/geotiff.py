"""GeoTIFFs of maps, each with its QGIS style."""

import errno
import itertools
import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import rasterio.shutil
from numpy.typing import NDArray

from hazardcube.pipeline.cube.reader import Cube
from hazardcube.pipeline.files.disk import write_whole
from hazardcube.pipeline.files.threads import as_they_end, available_cores
from hazardcube.pipeline.products.exports.files import replacing, spooled
from hazardcube.pipeline.products.exports.frame import Frame
from hazardcube.pipeline.products.exports.layers import FLAG_MEANINGS, Layer
from hazardcube.pipeline.products.exports.style import qgis_style, xml_text

_COMPRESSION = "DEFLATE"
_BLOCK, _SMALL_BLOCKS = 512, (128, 256)  # pixels
_MOST_THREADS, _PIXELS_AT_A_TIME = 8, 12_000_000  # a map on its way takes some 30 bytes a pixel


def tags_of(cube: Cube) -> dict[str, str]:
    keys = ("title", "fingerprint", "rate_meaning", "ground_meaning")
    return {key: xml_text(cube.attrs[key]) for key in keys if key in cube.attrs}


def _profile(frame: Frame, bands: int) -> dict[str, Any]:
    return {
        "height": frame.shape[0],
        "width": frame.shape[1],
        "count": bands,
        "dtype": "float32",
        "crs": frame.crs,
        "transform": frame.transform,
        "nodata": np.nan,
    }


def _layer_tags(layer: Layer) -> dict[str, Any]:
    facts = {"im": layer.im, "return_period_years": layer.return_period}
    tags, meanings = {k: v for k, v in facts.items() if v}, layer.meanings or FLAG_MEANINGS
    if layer.kind == "category":
        tags |= {f"category_{code}": xml_text(meanings[code]) for code in layer.codes}
    if layer.kind == "flag":
        tags |= {f"flag_{flag}": meaning for flag, meaning in meanings.items()}
    return tags


def _write_band(raster: Any, band: int, layer: Layer, picture: NDArray) -> None:
    raster.write(picture.astype(np.float32, copy=False), band)
    raster.set_band_description(band, layer.description)
    raster.set_band_unit(band, layer.units)


def _cloud_optimised(layer: Layer, frame: Frame, tags: Mapping[str, str]) -> bytes:
    # An average would hide a flagged value among ordinary ones.
    overviews = "NEAREST" if layer.kind in ("flag", "category") or layer.flag_counts else "AVERAGE"
    options = {"predictor": "YES", "overview_resampling": overviews, "compress": _COMPRESSION}
    # A small map would be padded to the usual block, and all of that compressed.
    block = next((side for side in _SMALL_BLOCKS if max(frame.shape) <= side), _BLOCK)
    # Made in memory, because GDAL does not always tell of a full disk.
    with (
        rasterio.Env(),
        rasterio.open("", "w", driver="MEM", **_profile(frame, 1)) as raster,
        rasterio.MemoryFile() as memory,
    ):
        _write_band(raster, 1, layer, frame.picture(layer.values))
        raster.update_tags(**tags, **_layer_tags(layer))
        # This is free of the GIL.
        rasterio.shutil.copy(raster, memory.name, driver="COG", blocksize=block, **options)
        return memory.read()


def write_geotiffs(
    layers: Iterable[Layer], frame: Frame, tags: Mapping[str, str], folder: Path,
    threads: int | None = None,
) -> list[Path]:  # fmt: skip
    def write(numbered: tuple[int, Layer]) -> list[Path]:
        paths = []
        for layer in numbered[1].with_its_flags():
            raster, style = (folder / f"{layer.stem}{frame.suffix}.{e}" for e in ("tif", "qml"))
            write_whole(raster, _cloud_optimised(layer, frame, tags))
            write_whole(style, qgis_style(layer, tags["title"]))
            paths += [raster, style]
            # Flags left by an earlier export would be taken for this map's.
            for ending in ("tif", "qml"):
                (folder / f"{layer.stem}_flag{frame.suffix}.{ending}").unlink(missing_ok=True)
        return paths

    folder.mkdir(parents=True, exist_ok=True)
    room = max(_PIXELS_AT_A_TIME // math.prod(frame.shape), 1)
    threads = min(threads or available_cores(), _MOST_THREADS, room)
    written = {item[0]: paths for item, paths in as_they_end(write, enumerate(layers), threads)}
    return [path for number in sorted(written) for path in written[number]]


def write_multiband(
    layers: Iterable[Layer], frame: Frame, tags: Mapping[str, str], path: Path
) -> list[Path]:
    """All maps in one file, whose style shows the first."""
    first = next(layers := iter(layers))
    options = {"driver": "GTiff", "tiled": True, "interleave": "band", "predictor": 3}
    options["compress"] = _COMPRESSION
    with (
        rasterio.Env(GDAL_CACHEMAX=64_000_000),
        spooled(itertools.chain([first], layers), path.parent) as spool,
        replacing(path) as scratch,
    ):

        def picture(band: int) -> NDArray:
            return frame.picture(spool.read(band - 1).reshape(first.values.shape))

        profile = _profile(frame, len(spool.layers))
        with rasterio.open(scratch, "w", bigtiff="IF_SAFER", **options, **profile) as raster:
            raster.update_tags(**tags)
            for band, layer in enumerate(spool.layers, 1):
                _write_band(raster, band, layer, picture(band))
                raster.update_tags(band, **_layer_tags(layer))
        # Too large to make in memory, so it is read back to find out about a full disk.
        with rasterio.open(scratch) as raster:
            for band in raster.indexes:
                if not np.array_equal(raster.read(band), picture(band), equal_nan=True):
                    raise OSError(errno.EIO, "It was not written whole; is the disk full?", path)
    write_whole(path.with_suffix(".qml"), qgis_style(first, tags["title"]))
    return [path, path.with_suffix(".qml")]
