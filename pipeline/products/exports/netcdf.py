"""The whole cube as one NetCDF-4 file, copied a tile at a time."""

from pathlib import Path
from typing import Any

import h5netcdf
import h5py
import numpy as np

from hazardcube.pipeline.cube.layout import MOTION_UNITS
from hazardcube.pipeline.cube.reader import Cube
from hazardcube.pipeline.model.gmm.ims import other_units
from hazardcube.pipeline.products.exports.files import replacing
from hazardcube.pipeline.products.exports.layers import CM_S2, Selection


def _attributes(attributes: Any) -> dict[str, Any]:
    """NetCDF has no booleans and no NUL in text, and the names with an underscore are Zarr's."""
    found: dict[str, Any] = {}
    for key, value in attributes.items():
        if isinstance(value, str):
            found[key] = value.replace("\0", " ")
        elif not key.startswith("_"):
            found[key] = int(value) if isinstance(value, bool) else value
    return found


def _copy(cube: Cube, name: str, file: Any, selection: Selection) -> None:
    array, dims = cube.root[name], cube.dims(name)
    attributes, factors = _attributes(array.attrs), np.ones((), array.dtype)
    if attributes.get("units", "").startswith(MOTION_UNITS) and selection.acceleration == CM_S2:
        attributes["units"] = "cm s-2" + other_units(cube.ims)
        factors = np.array([selection.factor(im) for im in cube.ims], array.dtype)
        factors = factors.reshape([-1 if dim == "im" else 1 for dim in dims])
    if "flag_values" in attributes:
        attributes["flag_values"] = np.array(attributes["flag_values"], array.dtype)
    if array.dtype.kind in "UTO":
        texts = [*map(selection.units, cube.ims)] if name == "im_units" else cube.values(name)
        texts = np.frompyfunc(lambda text: text.replace("\0", " "), 1, 1)(np.array(texts, object))
        variable = file.create_variable(name, dims, h5py.string_dtype(), data=texts)
    elif "coordinates" not in attributes:
        variable = file.create_variable(name, dims, data=cube.values(name) * factors)
    else:
        # A chunk for each map of a tile: GIS programs read one map at a time.
        variable = file.create_variable(
            name,
            dims,
            array.dtype,
            fillvalue=array.fill_value,
            chunks=(*[1] * (len(dims) - len(cube.tile_shape)), *cube.tile_shape),
            compression="gzip",
            compression_opts=1,
            shuffle=True,
        )
        for window in cube.windows():
            variable[(..., *window)] = array[(..., *window)] * factors
    variable.attrs.update(attributes)


def write_netcdf(cube: Cube, selection: Selection, path: Path) -> Path:
    names = sorted(cube.root.array_keys())
    with replacing(path) as scratch, h5netcdf.File(scratch, "w") as file:
        file.attrs.update(_attributes(cube.attrs))
        file.dimensions = {
            dim: size for name in names for dim, size in zip(cube.dims(name), cube.root[name].shape)
        }
        for name in names:
            _copy(cube, name, file, selection)
    return path
