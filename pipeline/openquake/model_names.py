"""How OpenQuake's files name a ground-motion model, translated into a job's `[models]`."""

import ast
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from hazardcube.pipeline.problems import InputError

_LONGEST_DETAIL = 48


def names_a_file(parameter: str) -> bool:
    return parameter.endswith(("_file", "_table"))


def _attribute(text: str) -> Any:
    try:
        value = ast.literal_eval(text.strip())
    except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
        return {"true": True, "false": False}.get(text, text)
    return list(value) if isinstance(value, tuple) else value


def _without_reopened_tables(text: str) -> str:
    """The engine lets `a.b = 1` follow `a = {}`, which TOML forbids."""

    def kept(empty: re.Match[str]) -> str:
        reopened = re.search(rf"^\s*{re.escape(empty[1])}\.", text, re.MULTILINE)
        return "" if reopened else empty[0]

    return re.sub(r"^[ \t]*([\w.]+)\s*=\s*\{\s*\}[ \t]*$", kept, text, flags=re.MULTILINE)


def parse_model(text: str, attributes: Mapping[str, str]) -> tuple[str, dict[str, Any]]:
    """A model's name and parameters, from a bare name or a TOML table, and XML attributes."""
    name = text.strip()
    parameters: dict[str, Any] = {}
    if name.startswith("["):
        try:
            tables = tomllib.loads(_without_reopened_tables(name))
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(f"the model '{name.split()[0]}' is not valid TOML: {error}.") from None
        if len(tables) != 1 or not isinstance(next(iter(tables.values())), dict):
            raise InputError(f"name one model, not {', '.join(tables)}.")
        [(name, parameters)] = tables.items()
    if not name or re.match(r"\w+\s+\w+\s*=", name):
        raise InputError(
            f"'{' '.join(name.split())[:60]}' is no model's name. Parameters follow a [Name] line."
        )
    for key in attributes.keys() & parameters.keys():
        raise InputError(f"{name}: the parameter {key} is given twice. Keep one.")
    return name, parameters | {key: _attribute(value) for key, value in attributes.items()}


def with_paths_from(folder: Path, parameters: dict[str, Any]) -> dict[str, Any]:
    def moved(key: str, value: Any) -> Any:
        if isinstance(value, dict):
            return with_paths_from(folder, value)
        if isinstance(value, str) and names_a_file(key):
            return Path(os.path.normpath(folder / value.replace("\\", "/"))).as_posix()
        return value

    return {key: moved(key, value) for key, value in parameters.items()}


def _details(parameters: Mapping[str, Any]) -> Iterator[str]:
    """The words that tell one use of a model from another."""
    for key, value in parameters.items():
        if isinstance(value, dict):
            yield from [key] * (key != "gmpe")
            yield from _details(value)
        elif isinstance(value, str):
            yield Path(value).stem if names_a_file(key) else value
        else:
            yield f"{key}={value}"


class ModelNames:
    """Gives each model that has parameters a short label of its own, and its `[models]` entry."""

    def __init__(self) -> None:
        self.entries: dict[str, dict[str, Any]] = {}

    def label(self, text: str, attributes: Mapping[str, str], folder: Path) -> str:
        """`folder` is that of the file that names the model, from the job's."""
        name, parameters = parse_model(text, attributes)
        parameters = with_paths_from(folder, parameters)
        entry: dict[str, Any] = {"openquake": name, "parameters": parameters}
        if name == "GMPETable":
            if list(parameters) != ["gmpe_table"]:
                given = ", ".join(parameters) or "none"
                raise InputError(f"GMPETable takes one parameter, gmpe_table; it has {given}.")
            entry = {"table": parameters["gmpe_table"]}
        elif not parameters:
            return name
        for label, known in self.entries.items():
            if known == entry:
                return label
        detail = "".join(",".join(_details(parameters)).split())
        if len(detail) > _LONGEST_DETAIL:
            detail = f"{detail[: _LONGEST_DETAIL // 2]}..{detail[2 - _LONGEST_DETAIL // 2 :]}"
        label, number = f"{name}({detail})", 1
        while label in self.entries:
            number += 1
            label = f"{name}({detail})#{number}"
        self.entries[label] = entry
        return label
