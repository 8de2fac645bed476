"""Reading a stored cube a piece at a time, without the start-up cost of xarray."""

import json
import os
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hazardcube.pipeline.cube.arrays import StoredArray, open_group
from hazardcube.pipeline.cube.layout import CUBE_NAME, FORMAT_VERSION
from hazardcube.pipeline.files.folder import Folder
from hazardcube.pipeline.problems import InputError

_NEVER_EMPTY = ("hazard", "rate", "vs30")  # in a tile that has sites


class Cube:
    def __init__(self, folder: Folder) -> None:
        self.folder, self.name = folder, (name := str(folder))
        try:
            self.root = open_group(folder)
        except FileNotFoundError:
            raise InputError(f"{name}: there is no hazard cube here. Run a job first.") from None
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError(f"{name}: its metadata is damaged. Restore it from a copy.") from None
        self.attrs: dict[str, Any] = dict(self.root.attrs)
        if "format_version" not in self.attrs:
            raise InputError(f"{name}: this Zarr store is not a hazard cube.")
        if self.attrs["format_version"] > FORMAT_VERSION:
            raise InputError(f"{name} was written by a later HazardCube. Upgrade to read it.")

    @classmethod
    def finished(cls, result: str | os.PathLike[str]) -> "Cube":
        """The complete cube in a run's folder, or at this very path."""
        folder = Folder(result)
        cube = cls(folder if folder.has(".zgroup") else folder / CUBE_NAME)
        if not cube.attrs["complete"]:
            raise InputError(f"{cube.name} is unfinished. Run the same job again to finish it.")
        cube.refuse_holes()
        return cube

    def stored_tiles(self, name: str) -> set[tuple[int, ...]]:
        """The positions of the tiles that a variable has a file for."""
        keys = (key.split(".") for key in (self.folder / name).names())
        last = slice(-len(self.site_shape), None)
        return {tuple(map(int, key[last])) for key in keys if all(map(str.isdecimal, key))}

    def refuse_holes(self) -> None:
        """Zarr reads a lost file as NaN, which would pass for masked sites."""
        tiles = {
            name: self.stored_tiles(name)
            for name in _NEVER_EMPTY
            if name in self and self._is_by_tile(self.root[name])
        }
        everywhere = set().union(*tiles.values())
        for name, own in tiles.items():
            if lost := len(everywhere - own):
                raise InputError(
                    f"{self.name} is damaged: '{name}' lacks {lost:,} of its files, as after a "
                    "copy that was cut short. Restore it, or run the job again with --overwrite."
                )

    def _is_by_tile(self, array: Any) -> bool:
        """Another program's copy may be laid out otherwise."""
        is_flat = isinstance(array, StoredArray) or array.metadata.dimension_separator == "."
        return is_flat and array.chunks[-len(self.site_shape) :] == self.tile_shape

    def __contains__(self, name: str) -> bool:
        return name in self.root

    def values(self, name: str) -> NDArray:
        """All of a coordinate or a small variable."""
        return np.asarray(self.root[name][...])

    def dims(self, name: str) -> list[str]:
        return list(self.root[name].attrs["_ARRAY_DIMENSIONS"])

    @cached_property
    def ims(self) -> list[str]:
        return self.values("im").tolist()

    @cached_property
    def return_periods(self) -> list[float]:
        return self.values("return_period").tolist()

    @property
    def spacing(self) -> list[float] | None:
        """Of longitude and latitude; None for a list of sites."""
        return self.attrs.get("spacing")

    @property
    def warnings(self) -> list[str]:
        return json.loads(self.attrs["warnings"])

    @property
    def site_shape(self) -> tuple[int, ...]:
        return self.root["vs30"].shape

    @property
    def tile_shape(self) -> tuple[int, ...]:
        return self.root["vs30"].chunks

    def windows(self) -> Iterator[tuple[slice, ...]]:
        """The tiles."""
        chunks = self.tile_shape
        for index in np.ndindex(*(-(-n // step) for n, step in zip(self.site_shape, chunks))):
            yield tuple(slice(i * step, (i + 1) * step) for i, step in zip(index, chunks))

    def maps(self, im: str) -> NDArray:
        """The stored `hazard[return_period, *sites]` of one IM."""
        return self.root["hazard"][self.ims.index(im)]
