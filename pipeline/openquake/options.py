"""The options of a job.ini, and the kinds of value that they hold."""

import ast
import configparser
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from hazardcube.pipeline.files import limits
from hazardcube.pipeline.files.reading import read_text
from hazardcube.pipeline.model import ceilings
from hazardcube.pipeline.problems import InputError


class Options:
    """The file's options, of all sections. Each is taken once, so the rest are known unread."""

    def __init__(self, path: Path) -> None:
        parser = configparser.ConfigParser(interpolation=None, inline_comment_prefixes=("#",))
        try:
            parser.read_string(read_text(path, limit=limits.JOB_FILE_BYTES), str(path))
        except configparser.Error as error:
            raise InputError(f"{path}: not a valid job.ini: {error}") from None
        self.path = path
        self.left: dict[str, str] = {}
        self._sections = {name: parser.options(name) for name in parser.sections()}
        for section in parser.sections():
            for key, value in parser.items(section):
                if self.left.setdefault(key, value.strip()) != value.strip():
                    raise InputError(f"{path}: '{key}' is given twice. Keep one.")

    def keys_in(self, section: str) -> list[str]:
        return self._sections.get(section, [])

    def text(self, key: str) -> str:
        value = self.left.pop(key, "")
        return value.replace("\\", "/") if key.endswith(("_file", "_csv")) else value

    @contextmanager
    def reading(self, keys: str) -> Iterator[None]:
        """If the block fails, those of `keys` that it leaves unread are not called unsupported."""
        try:
            yield
        except InputError:
            for key in keys.split():
                self.text(key)
            raise

    def required(self, key: str) -> str:
        if not self.left.get(key):
            raise InputError(f"{self.path}: '{key}' is missing.")
        return self.text(key)

    def flag(self, key: str) -> bool:
        text = self.text(key).lower()
        if text not in ("", "0", "1", "false", "true"):
            raise InputError(f"{self.path}: {key} must be true or false, not '{text}'.")
        return text in ("1", "true")

    def numbers(self, key: str) -> list[float]:
        text = self.text(key)
        try:
            values = [float(word) for word in text.strip("[]").replace(",", " ").split()]
        except ValueError:
            values = [np.nan]
        if not np.isfinite(values).all():
            raise InputError(f"{self.path}: {key} must be numbers, not '{text[:60]}'.")
        return values

    def number(self, key: str) -> float | None:
        values = self.numbers(key)
        if len(values) > 1:
            raise InputError(f"{self.path}: {key} must be one number, with a decimal point.")
        return values[0] if values else None

    def places(self, key: str, with_depths: bool = False) -> list[list[float]]:
        whole = self.text(key)
        try:
            places = [[float(word) for word in part.split()] for part in whole.split(",")]
        except ValueError:
            places = [[]]
        places = [place[:2] if place[2:] == [0.0] else place for place in places]
        sizes = (2, 3) if with_depths else (2,)
        if any(len(place) not in sizes or not np.isfinite(place).all() for place in places):
            depths = "each with a depth in km or none" if with_depths else "with no depths"
            raise InputError(f"{self.path}: write {key} as 'lon lat, lon lat', {depths}.")
        return places

    def literal(self, key: str) -> Any:
        """A Python literal, in which logscale(low, high, count) may stand for a list."""
        text = self.required(key)
        try:
            return _literal(
                ast.parse(f"({text})".replace("\N{NO-BREAK SPACE}", " "), mode="eval").body
            )
        except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
            raise InputError(f"{self.path}: {key}: cannot read '{text[:80]}'.") from None


def _literal(node: Any) -> Any:
    if isinstance(node, ast.Dict):
        return {_literal(key): _literal(value) for key, value in zip(node.keys, node.values)}
    if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "logscale":
        low, high, count = map(ast.literal_eval, node.args)
        if not (0 < low < high and count <= ceilings.LEVELS):
            raise ValueError
        return np.geomspace(low, high, count).tolist()
    return ast.literal_eval(node)
