"""A model of the library, from a name in its registry and parameters that are plain data."""

import copy
import tomllib
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hazardcube.pipeline.files.reading import register
from hazardcube.pipeline.openquake.library.installed import QUIETLY, imported
from hazardcube.pipeline.openquake.model_names import names_a_file
from hazardcube.pipeline.problems import InputError


def _items(key: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Every parameter, however deep."""
    yield key, value
    if isinstance(value, dict):
        for item in value.items():
            yield from _items(*item)
    elif isinstance(value, list):
        for each in value:
            yield from _items(key, each)


def _check_parameters(name: str, parameters: dict[str, Any]) -> None:
    """ModifiableGMPE would call whatever function of its module a parameter names."""
    for key, value in _items(name, parameters):
        if key.startswith("_"):
            raise InputError(f"the parameter {key} is not supported.")
        if isinstance(value, dict) and "ModifiableGMPE" in (key, value.get("gmpe_name")):
            for other in value.keys() - {"gmpe", "gmpe_name", "weight", *imported().modifiers}:
                raise InputError(f"the modifier {other} is not one of ModifiableGMPE's.")
        if names_a_file(key) and isinstance(value, str) and Path(value).exists():
            register(Path(value))  # other names are of files that come with the library


def spelled_out(name: str, parameters: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    """An alias stands for a class and some parameters."""
    if name not in imported().aliases:
        return name, parameters
    [(name, preset)] = tomllib.loads(imported().aliases[name]).items()
    return name, preset | parameters


def new_instance(name: str, parameters: dict[str, Any]) -> Any:
    library = imported()
    if parameters:
        name, parameters = spelled_out(name, parameters)
    _check_parameters(name, parameters)
    try:
        with QUIETLY, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return library.models[name](**copy.deepcopy(parameters))
    except (Exception, SystemExit) as error:
        raise InputError(f"OpenQuake cannot make it: {error!r:.300}") from error
