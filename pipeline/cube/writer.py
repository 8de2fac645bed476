"""Writing a cube: its skeleton by the driver, and each tile by the worker that computed it."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.pipeline.cube.arrays import CODEC, LAYOUT, chunk_key
from hazardcube.pipeline.cube.layout import (
    FLAG,
    FORMAT_VERSION,
    MOTION_UNITS,
    NO_FLAG,
    Variable,
    units_for,
)
from hazardcube.pipeline.cube.reader import Cube
from hazardcube.pipeline.files.folder import Folder
from hazardcube.pipeline.model.gmm.ims import spectral_period, units_of
from hazardcube.pipeline.model.sites import SiteSet, Window

_WGS84 = (
    'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],'
    'PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433],AXIS["Latitude",NORTH],'
    'AXIS["Longitude",EAST],AUTHORITY["EPSG","4326"]]'
)


Coordinates = dict[str, tuple[Variable, Array]]


@dataclass(frozen=True, eq=False)
class Contents:
    """What a cube holds. A method gives its own `variables` and `coordinates`."""

    sites: SiteSet
    ims: Sequence[str]
    return_periods: Sequence[float]
    levels: Array
    variables: dict[str, Variable]
    coordinates: Coordinates


def data_variables(contents: Contents) -> dict[str, Variable]:
    return contents.variables | {"hazard_flag": FLAG, "vs30": Variable((), "Vs30", "m/s")}


def _site_coordinates(sites: SiteSet) -> Coordinates:
    coordinates = {}
    for name, standard, units, axis in (
        ("lon", "longitude", "degrees_east", "X"),
        ("lat", "latitude", "degrees_north", "Y"),
    ):
        dims = (name,) if sites.spacing else ("site",)
        extra = {"standard_name": standard} | ({"axis": axis} if sites.spacing else {})
        coordinates[name] = Variable(dims, standard, units, extra=extra), getattr(sites, name)
    if sites.names is not None:
        coordinates["name"] = Variable(sites.dims, "site name"), sites.names
    crs = {
        "grid_mapping_name": "latitude_longitude",
        "semi_major_axis": 6378137.0,
        "inverse_flattening": 298.257223563,
        "crs_wkt": _WGS84,
        "spatial_ref": _WGS84,
    }
    coordinates["spatial_ref"] = Variable((), "coordinate system", extra=crs), np.array(0, "int32")
    return coordinates


def coordinates_of(contents: Contents) -> Coordinates:
    periods = np.array([spectral_period(im) for im in contents.ims], float)
    return {
        "im": (Variable(("im",), "intensity measure"), np.array(contents.ims)),
        "period": (Variable(("im",), "spectral period", "s"), periods),
        "im_units": (Variable(("im",), "units"), np.array([units_of(im) for im in contents.ims])),
        "return_period": (
            Variable(("return_period",), "return period", "year"),
            np.array(contents.return_periods, float),
        ),
        "intensity": (
            Variable(("im", "level"), "ground-motion level", MOTION_UNITS),
            contents.levels,
        ),
        **_site_coordinates(contents.sites),
        **contents.coordinates,
    }


def leading_shapes(contents: Contents) -> dict[str, tuple[int, ...]]:
    """Each data variable's shape at one site."""
    sizes = {
        dim: size
        for variable, values in coordinates_of(contents).values()
        for dim, size in zip(variable.dims, values.shape)
    }
    return {
        name: tuple(sizes[dim] for dim in v.dims) for name, v in data_variables(contents).items()
    }


def _attributes(variable: Variable, dims: tuple[str, ...], ims: Sequence[str]) -> dict[str, Any]:
    units = {"units": units_for(variable.units, ims)} if variable.units else {}
    return {"_ARRAY_DIMENSIONS": dims, "long_name": variable.long_name, **units, **variable.extra}


def _layout(shape: Sequence[int], chunks: Sequence[int], dtype: Any, fill: Any) -> dict[str, Any]:
    """An array's `.zarray`, in version 2 of Zarr's format."""
    sizes = {"shape": [*map(int, shape)], "chunks": [*map(int, chunks)]}
    values = {"dtype": np.dtype(dtype).str, "fill_value": fill, "compressor": CODEC.get_config()}
    return sizes | values | LAYOUT


def create_cube(
    cube: Folder, contents: Contents, tile_shape: tuple[int, ...], provenance: dict[str, Any]
) -> None:
    """An incomplete cube, whose values are all NaN. Each tile is one chunk of every variable."""
    attributes = {
        "Conventions": "CF-1.10",
        "format_version": FORMAT_VERSION,
        "complete": False,
        "hazardcube_version": version("hazardcube"),
        **({"spacing": list(contents.sites.spacing)} if contents.sites.spacing else {}),
    }
    metadata: dict[str, Any] = {".zgroup": {"zarr_format": 2}, ".zattrs": attributes | provenance}
    coordinates, sites, files = coordinates_of(contents), contents.sites, {}
    for name, (variable, values) in coordinates.items():
        metadata[f"{name}/.zarray"] = _layout(values.shape, values.shape, values.dtype, None)
        metadata[f"{name}/.zattrs"] = _attributes(variable, variable.dims, contents.ims)
        files[chunk_key(name, [0] * values.ndim)] = CODEC.encode(np.ascontiguousarray(values))
    shapes = leading_shapes(contents)
    for name, variable in data_variables(contents).items():
        dims = (*variable.dims, *sites.dims)
        auxiliary = [
            key for key, (c, _) in coordinates.items() if key not in dims and {*c.dims} <= {*dims}
        ]
        georeference = {"grid_mapping": "spatial_ref", "_CRS": {"wkt": _WGS84}}
        metadata[f"{name}/.zarray"] = _layout(
            (*shapes[name], *sites.shape),
            (*shapes[name], *tile_shape),
            variable.dtype,
            "NaN" if variable.dtype == "float32" else NO_FLAG,
        )
        metadata[f"{name}/.zattrs"] = (
            _attributes(variable, dims, contents.ims)
            | {"coordinates": " ".join(auxiliary)}
            | (georeference if sites.spacing else {})
        )
    files |= {name: json.dumps(content, indent=2).encode() for name, content in metadata.items()}
    for name in (*coordinates, *shapes) if cube.is_local else ():
        (cube / name).make()
    cube.store(files)
    consolidated = {"metadata": metadata, "zarr_consolidated_format": 1}
    cube.store({".zmetadata": json.dumps(consolidated).encode()})  # a cube that has it is whole


def write_tile(cube: Cube, window: Window, active: Array, values: dict[str, Array]) -> None:
    """`values` are `[site, ...]`, for the sites that are `active` in the window.

    The chunks are encoded here, since Zarr does not force what it writes to the disk.
    """
    chunks = {}
    filled: tuple[Any, ...] = (..., *np.nonzero(active))
    for name, by_site in values.items():
        array = cube.root[name]
        block = np.full(array.chunks, array.fill_value, array.dtype)
        block[filled] = np.moveaxis(by_site, 0, -1)
        position = [part.start // size for part, size in zip(window, array.chunks[-active.ndim :])]
        chunks[chunk_key(name, [0] * (by_site.ndim - 1) + position)] = CODEC.encode(block)
    cube.folder.store(chunks)


def update_attributes(cube: Folder, changes: dict[str, Any]) -> None:
    """Edited in place: consolidating anew would list the store, and trip over the receipts."""
    consolidated = json.loads(cube.read(".zmetadata") or b"")
    consolidated["metadata"][".zattrs"] |= changes
    attributes = json.dumps(consolidated["metadata"][".zattrs"], indent=2)
    # Plain readers trust the first and we the second, so we call it complete only once they do.
    cube.store({".zmetadata": json.dumps(consolidated).encode()})
    cube.store({".zattrs": attributes.encode()})
