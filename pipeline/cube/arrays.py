"""A cube's arrays, read straight from their chunks.

Importing Zarr, and its event loop, would add a tenth to a short run. So what `writer` wrote is read
here, and Zarr is left what another program has laid out otherwise.
"""

import itertools
import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
from numcodecs import Blosc, blosc
from numpy.typing import NDArray

from hazardcube.pipeline.files.folder import Folder, at_once
from hazardcube.pipeline.problems import InputError

blosc.use_threads = False  # tiles use every core already
CODEC = Blosc("lz4", clevel=5, shuffle=Blosc.SHUFFLE)
LAYOUT = {"order": "C", "filters": None, "dimension_separator": ".", "zarr_format": 2}


def chunk_key(name: str, position: Any) -> str:
    return f"{name}/{'.'.join(map(str, position)) or 0}"


def _with_zarr(folder: Folder) -> Any:
    import zarr

    from hazardcube.pipeline.cube.store import FolderStore

    return zarr.open_group(FolderStore(folder), mode="r", zarr_format=2)


class StoredArray:
    """What we use of `zarr.Array`."""

    def __init__(self, folder: Folder, name: str, layout: Any, attrs: dict[str, Any]) -> None:
        self._folder, self._name, self.attrs = folder, name, attrs
        self.shape, self.chunks = tuple(layout["shape"]), tuple(layout["chunks"])
        self.dtype, self.ndim, fill = (
            np.dtype(layout["dtype"]),
            len(self.shape),
            layout["fill_value"],
        )
        self.fill_value = None if fill is None else self.dtype.type(fill)

    @cached_property
    def _in_zarr(self) -> Any:
        return _with_zarr(self._folder)[self._name]

    def _chunk(self, position: tuple[int, ...]) -> NDArray:
        key = chunk_key(self._name, position)
        if (content := self._folder.read(key)) is None:
            blank = np.zeros((), self.dtype) if self.fill_value is None else self.fill_value
            return np.broadcast_to(blank, self.chunks)
        # Blosc trusts the length in its header, and would read past the end of a cut file.
        if len(content) >= 16 and int.from_bytes(content[12:16], "little") == len(content):
            with suppress(RuntimeError, ValueError):
                return np.frombuffer(CODEC.decode(content), self.dtype).reshape(self.chunks)
        raise InputError(
            f"{self._folder} is damaged: {key} cannot be unpacked. Restore it, or run the job "
            "again with --overwrite."
        )

    def __getitem__(self, key: Any) -> Any:
        parts = list(key) if isinstance(key, tuple) else [key]
        at = next((i for i, part in enumerate(parts) if part is ...), len(parts))
        parts[at : at + 1] = [slice(None)] * (self.ndim - len(parts) + (at < len(parts)))
        is_plain = [
            isinstance(part, int | np.integer) or (isinstance(part, slice) and part.step is None)
            for part in parts
        ]
        if not all(is_plain) or len(parts) != self.ndim:
            return self._in_zarr[key]
        wanted = [range(size)[part] for size, part in zip(self.shape, parts)]
        spans = [span if isinstance(span, range) else range(span, span + 1) for span in wanted]
        found = np.empty([len(span) for span in spans], self.dtype)

        def fill(position: tuple[int, ...]) -> None:
            here, there = [], []
            for span, index, size in zip(spans, position, self.chunks):
                start, stop = max(span.start, index * size), min(span.stop, (index + 1) * size)
                here.append(slice(start - span.start, stop - span.start))
                there.append(slice(start - index * size, stop - index * size))
            found[tuple(here)] = self._chunk(position)[tuple(there)]

        along = (range(s.start // n, -(-s.stop // n)) for s, n in zip(spans, self.chunks))
        positions = itertools.product(*along) if found.size else ()
        list(map(fill, positions)) if self._folder.is_local else at_once(fill, positions)
        return found[tuple(slice(None) if isinstance(span, range) else 0 for span in wanted)]


class StoredGroup(Mapping[str, StoredArray]):
    """What we use of `zarr.Group`."""

    def __init__(self, arrays: dict[str, StoredArray], attrs: dict[str, Any]) -> None:
        self._arrays, self.attrs = arrays, attrs

    def __getitem__(self, name: str) -> StoredArray:
        return self._arrays[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._arrays)

    def __len__(self) -> int:
        return len(self._arrays)

    array_keys = __iter__


def _is_ours(layout: dict[str, Any]) -> bool:
    is_plain = all(layout.get(key) == value for key, value in LAYOUT.items())
    is_filled_plainly = layout["fill_value"] is None or np.dtype(layout["dtype"]).kind in "fiu"
    return is_plain and is_filled_plainly and (layout["compressor"] or {}).get("id") == "blosc"


def open_group(folder: Folder) -> Any:
    group, attrs, consolidated = at_once(folder.read, (".zgroup", ".zattrs", ".zmetadata"))
    if not (group and attrs and consolidated):
        return _with_zarr(folder)
    metadata = dict(json.loads(consolidated)["metadata"])
    ending = "/.zarray"
    layouts = {key.removesuffix(ending): v for key, v in metadata.items() if key.endswith(ending)}
    if not all(map(_is_ours, layouts.values())):
        return _with_zarr(folder)
    arrays = {
        name: StoredArray(folder, name, layout, metadata.get(f"{name}/.zattrs", {}))
        for name, layout in layouts.items()
    }
    return StoredGroup(arrays, json.loads(attrs))
