"""Arrays from OpenQuake's HDF5 files."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.pipeline.files import limits
from hazardcube.pipeline.problems import InputError

_MOST_VALUES = 200_000_000


@contextmanager
def opened(path: Path, content: bytes, kind: str) -> Iterator[Any]:
    try:
        with h5py.File(io.BytesIO(content), "r") as file:
            yield file
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (OSError, KeyError, RuntimeError, TypeError, AttributeError, ValueError):
        raise InputError(f"{path}: this is not {kind} HDF5 file, or it is damaged.") from None


def member(group: Any, name: str) -> Any:
    # A link to another file would escape the hash that the cube keeps of this one.
    if not isinstance(group.get(name, getlink=True), h5py.HardLink | h5py.SoftLink):
        raise InputError(f"it lacks {group.name.rstrip('/')}/{name}.")
    return group[name]


def _values(dataset: Any, most: int) -> Array:
    if dataset.external or dataset.is_virtual:
        raise InputError(f"{dataset.name} is stored in another file. Store it in this one.")
    limits.enforce(dataset.size, most, f"values in {dataset.name}", "Thin the table.")
    return dataset[:]


def array(group: Any, name: str, dimensions: int, most: int = _MOST_VALUES) -> Array:
    dataset = member(group, name)
    if getattr(dataset, "ndim", 0) != dimensions or dataset.dtype.kind not in "fiu":
        raise InputError(f"{dataset.name} must be a {dimensions}-dimensional array of numbers.")
    values = _values(dataset, most).astype(float)
    if not values.size or not np.isfinite(values).all():
        raise InputError(f"{dataset.name} is empty, or has a value that is not finite.")
    return values


def rows(group: Any, name: str, *columns: str) -> Array:
    if (values := array(group, name, 2)).shape[1] != len(columns):
        raise InputError(f"each row of {group.name}/{name} must be: {', '.join(columns)}.")
    return values


def texts(group: Any, name: str) -> list[str]:
    dataset = member(group, name)
    if getattr(dataset, "ndim", 0) != 1 or not h5py.check_string_dtype(dataset.dtype):
        raise InputError(f"{dataset.name} must be a 1-dimensional array of strings.")
    return [text.decode(errors="replace") for text in _values(dataset, _MOST_VALUES)]
