"""A scenario's maps as rasters or a table, pictures and a Dataset."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from hazardcube.kernels.geo import sphere
from hazardcube.kernels.scenario import VS30
from hazardcube.pipeline.cube.layout import MOTION_UNITS, units_for
from hazardcube.pipeline.hazard.design.scenario import SIGMAS, ScenarioMaps
from hazardcube.pipeline.model.gmm.ims import units_of
from hazardcube.pipeline.products.design.picture import Places, draw_maps
from hazardcube.pipeline.products.exports.frame import lattice_frame
from hazardcube.pipeline.products.exports.geotiff import write_geotiffs
from hazardcube.pipeline.products.exports.layers import Layer, im_stem
from hazardcube.pipeline.products.exports.site_table import write_table

if TYPE_CHECKING:
    import xarray

_NAME_BYTES = 150
_WORDS = {"median": "median", "p84": "84th percentile"}


def _layers(maps: ScenarioMaps, row: int, stem: str, with_rulers: bool) -> Iterator[Layer]:
    im, units = maps.ims[row], units_of(maps.ims[row])
    for name, motions in zip(SIGMAS, maps.motions[:, row]):
        words = _WORDS[name]
        yield Layer(
            f"{stem}{im_stem(im)}_{name}", f"{im}, {words} of a scenario, in {units}", units,
            motions, im=im, variant=words,
        )  # fmt: skip
    for name, rulers in zip(SIGMAS, maps.rulers[:, row]) if with_rulers else ():
        words = f"fault that rules the {_WORDS[name]}"
        yield Layer(
            f"{stem}{im_stem(im)}_{name}_fault", f"{im}, {words}", "1", rulers, "category", im=im,
            variant=words, meanings=dict(enumerate(maps.names, 1)),
        )  # fmt: skip


def write_scenario(
    maps: ScenarioMaps, label: str, with_rulers: bool, tags: Mapping[str, str], folder: Path
) -> list[Path]:
    name = re.sub(r"[^\w.-]+", "_", label).strip("_.")
    stem = "scenario_" + name.encode()[:_NAME_BYTES].decode(errors="ignore")
    sites, rows = maps.sites, range(len(maps.ims))
    start = f"{stem}_" if sites.spacing else ""
    layers = (layer for row in rows for layer in _layers(maps, row, start, with_rulers))
    if sites.spacing:
        frame = lattice_frame(sites.lon, sites.lat, *sites.spacing)
        paths = write_geotiffs(layers, frame, tags, folder)
    else:
        where, scenario = (sites.active, sites.lon, sites.lat, sites.names), tags["scenario"]
        paths = [write_table(*where, layers, folder / f"{stem}.csv", {"scenario": scenario})]
    lines = [np.column_stack(sphere.lon_lat(line)) for r in maps.ruptures for line in r.lines]
    places = Places(sites.lon, sites.lat, sites.spacing)
    title = ": ".join(filter(None, (tags["title"], tags["scenario"])))
    for row, im in enumerate(maps.ims):
        shown = list(_layers(maps, row, "", with_rulers))
        paths.append(draw_maps(shown, places, title, folder / f"{stem}_{im_stem(im)}.png", lines))
    return paths


def as_dataset(maps: ScenarioMaps, with_rulers: bool, tags: Mapping[str, str]) -> "xarray.Dataset":
    import xarray

    sites, dims = maps.sites, ("im", *maps.sites.dims)
    dataset = xarray.Dataset(
        {
            name: (dims, values, {"units": units_for(MOTION_UNITS, maps.ims)})
            for name, values in zip(SIGMAS, maps.motions)
        },
        {"im": list(maps.ims), "lon": (dims[-1], sites.lon), "lat": (dims[1], sites.lat)},
        dict(tags),
    )
    dataset["vs30"] = sites.dims, np.where(sites.active, sites.conditions[..., VS30], np.nan)
    if sites.names is not None:
        dataset.coords["name"] = sites.dims, sites.names
    for name, rulers in zip(SIGMAS, maps.rulers) if with_rulers else ():
        names = np.array(["", *maps.names], object)
        dataset[f"{name}_fault"] = dims, names[np.nan_to_num(rulers).astype(int)]
    return dataset
