"""The one reader of tables: CSV however it was saved, and xlsx."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import dropwhile
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator

from hazardcube.kernels.compiling import Array
from hazardcube.pipeline.files import rows as splitting
from hazardcube.pipeline.files.number_rows import NumberRows, is_plain
from hazardcube.pipeline.files.numerals import (
    decimal_mark_of,
    is_number,
    is_unknown,
    read_number,
)
from hazardcube.pipeline.files.reading import binary_format, decode, read_head, read_text, register
from hazardcube.pipeline.files.section import Section
from hazardcube.pipeline.files.titles import (
    Aliases,
    column_key,
    refuse_lookalikes,
    renamed,
    with_units,
)
from hazardcube.pipeline.problems import InputError, listed

_LONG_BYTES = 50_000
_DEGREES = ("deg", "degree", "degrees", "°", "dd")
PLACE_COLUMNS: Aliases = {
    "lon": with_units(("lon", "longitude", "long", "lng"), *_DEGREES, "E", "°E", "deg E"),
    "lat": with_units(("lat", "latitude"), *_DEGREES, "N", "°N", "deg N"),
}


def _from_flags(value: Any) -> Any:
    if not isinstance(value, list | tuple):
        return value
    if not all(isinstance(each, str) and "=" in each for each in value):
        raise ValueError("write each as TITLE=NAME")
    return dict(each.rsplit("=", 1) for each in value) or None


Renaming = Annotated[dict[str, str] | None, BeforeValidator(_from_flags)]


class FileOptions(Section):
    """Settles what a file leaves ambiguous. In a job: `[files."name.csv"]`."""

    encoding: str | None = None
    decimal_mark: Literal[".", ","] | None = None
    swap_lon_lat: bool = False
    sheet: str | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    calendar: Literal["gregorian", "solar-hijri"] | None = None
    depth_unit: Literal["km", "m"] | None = None
    columns: Renaming = None


@dataclass(frozen=True)
class Table:
    path: Path
    header: list[str]
    rows: Sequence[list[str]]
    lines: Sequence[int]  # each row's line in the file
    aliases: Aliases
    options: FileOptions
    delimiter: str = ""

    def __len__(self) -> int:
        return len(self.rows)

    def where(self, row: int) -> str:
        return f"{self.path}, line {self.lines[row]}"

    def index(self, name: str) -> int | None:
        """The position of the column called `name`, or else by the first of its aliases."""
        keys = [column_key(title) for title in self.header]
        for wanted in map(column_key, (name, *self.aliases.get(name, ()))):
            if keys.count(wanted) > 1:
                raise InputError(f"{self.path}: two columns are named '{wanted}'. Keep one.")
            if wanted in keys:
                return keys.index(wanted)
        return None

    def has(self, name: str) -> bool:
        return self.index(name) is not None

    def exactly(self, title: str) -> "Table":
        """The one column with this very title, where letter case tells columns apart."""
        if self.header.count(title) > 1:
            raise InputError(f"{self.path}: two columns are named '{title}'. Keep one.")
        return self.only(self.header.index(title))

    def only(self, column: int) -> "Table":
        rows = [row[column : column + 1] for row in self.rows]
        return self.with_cells([self.header[column]], rows)

    def with_cells(self, header: list[str], rows: list[list[str]]) -> "Table":
        """Other columns for the same lines, with the decimal mark that the whole table shows."""
        other = replace(self, header=header, rows=rows)
        vars(other)["_decimal_mark"] = self._decimal_mark
        return other

    def where_true(self, chosen: Iterable[object]) -> "Table":
        kept = [row for row, is_chosen in enumerate(chosen) if is_chosen]
        return replace(self, rows=[self.rows[i] for i in kept], lines=[self.lines[i] for i in kept])

    def retitled(self, names: dict[str, str]) -> "Table":
        """With other titles for those columns in `names` that it has."""
        new = {column_key(old): name for old, name in names.items()}
        return replace(self, header=[new.get(column_key(old), old) for old in self.header])

    def other_columns(self, known: Sequence[str]) -> list[str]:
        taken = {self.index(name) for name in known}
        return [title for i, title in enumerate(self.header) if title and i not in taken]

    def refuse_lookalikes(self, unused: Iterable[str], needed: Aliases) -> None:
        """Refuse an `unused` column of numbers that resembles one that is `needed` and absent."""
        if absent := {name: others for name, others in needed.items() if not self.has(name)}:
            refuse_lookalikes(self.path, filter(self._holds_numbers, unused), absent)

    def _holds_numbers(self, title: str) -> bool:
        column = self.header.index(title)
        return any(is_number(row[column]) for row in self.rows[:1000] if column < len(row))

    def texts(self, name: str) -> list[str]:
        column = self.index(name)
        if column is None:
            raise InputError(f"{self.path}: no column '{name}' among {listed(self.header, 12)}.")
        return [row[column].strip() if column < len(row) else "" for row in self.rows]

    @cached_property
    def _decimal_mark(self) -> str | None:
        return self.options.decimal_mark or decimal_mark_of(self.rows, self.delimiter)

    def numbers(self, name: str, allow_empty: bool = False) -> Array:
        """The column as finite floats; empty cells are NaN if they are allowed."""
        if isinstance(self.rows, NumberRows) and (column := self.index(name)) is not None:
            return self.rows.values[:, column].copy()
        return self._numbers(name, self.texts(name), allow_empty)

    def optional_numbers(self, name: str) -> Array:
        """NaN for an absent column, an empty cell, and a word such as NA."""
        if not self.has(name):
            return np.full(len(self), np.nan)
        if isinstance(self.rows, NumberRows):
            return self.numbers(name)
        cells = self.texts(name)
        if unknown := set(filter(is_unknown, set(cells))):
            cells = ["" if cell in unknown else cell for cell in cells]
        return self._numbers(name, cells, True)

    def _numbers(self, name: str, cells: list[str], allow_empty: bool) -> Array:
        if self._decimal_mark == "." and "_" not in "".join(cells):
            with suppress(ValueError):
                values = np.array(cells, dtype=float)
                if np.isfinite(values).all():
                    return values
        values = np.full(len(cells), np.nan)
        for row, cell in enumerate(cells):
            if cell or not allow_empty:
                try:
                    values[row] = read_number(
                        cell, self._decimal_mark, bool(self.options.decimal_mark)
                    )
                except InputError as error:
                    raise InputError(f"{self.where(row)}: {name} {error}") from None
        return values

    def require(self, valid: Array, message: str) -> None:
        """Refuse the first row that is not `valid`."""
        if not valid.all():
            raise InputError(f"{self.where(int(np.argmin(valid)))}: {message}")

    def lon_lat(self) -> tuple[Array, Array]:
        lon, lat = self.numbers("lon"), self.numbers("lat")
        if self.options.swap_lon_lat:
            lon, lat = lat, lon
        self.require(
            abs(lat) <= 90,
            "the latitude is beyond ±90°. If it is the longitude, set `swap_lon_lat = true`.",
        )
        self.require(abs(lon) <= 360, "the longitude is beyond ±360°. Give degrees on WGS 84.")
        return lon, lat


def known_keys(aliases: Aliases, options: FileOptions) -> set[str]:
    names = (alias for name, others in aliases.items() for alias in (name, *others))
    return set(map(column_key, (*names, *(options.columns or ()))))


def read_rows(path: Path, known: set[str], options: FileOptions) -> tuple[splitting.Rows, str]:
    """The rows that are not empty, and the delimiter, which the `known` titles help to find."""
    if path.suffix.lower() in splitting.WORKBOOK_SUFFIXES:
        rows, delimiter = splitting.sheet_rows(path, options.sheet), ""
    elif kind := binary_format(read_head(path)):
        raise InputError(f"{path}: this is {kind}, not a table. Give CSV or xlsx.")
    else:
        text = read_text(path, options.encoding)
        delimiter = splitting.delimiter_of(text, known)
        rows = splitting.text_rows(path, text, delimiter)
    return [(line, row) for line, row in rows if "".join(row).strip()], delimiter


def header_row(rows: splitting.Rows, known: set[str]) -> int | None:
    """Of the first rows, that with the most `known` titles. A row of numbers is none."""
    top = [row for _, row in rows[: splitting.HEADER_WITHIN_ROWS]]
    matches = [sum(column_key(cell) in known for cell in row) for row in top]
    if not any(matches):
        return None
    best = matches.index(max(matches))
    return None if sum(map(is_number, top[best])) > len(top[best]) / 2 > matches[best] else best


def table_of(
    path: Path,
    header: Sequence[str],
    rows: splitting.Rows,
    aliases: Aliases,
    options: FileOptions,
    delimiter: str = "",
) -> Table:
    titles = [cell.strip() for cell in header]
    rows = [(line, row) for line, row in rows if not splitting.is_comment(row, delimiter)]
    if not rows:
        raise InputError(f"{path}: the table has no rows.")
    if delimiter == " ":
        titles = splitting.spaced_titles(titles)
        rows = splitting.spaced_rows(path, rows, titles)
    splitting.check_widths(path, rows, len(titles), delimiter)
    lines, cells = zip(*rows)
    titles = renamed(path, titles, options.columns or {})
    return Table(path, titles, list(cells), list(lines), aliases, options, delimiter)


def _is_title(row: list[str]) -> bool:
    """A line of several words might be a header that we do not know, so only one cell will do."""
    return not is_number(row[0]) and not "".join(row[1:]).strip()


def _long_table_of_numbers(
    path: Path, aliases: Aliases, options: FileOptions, top_only: bool
) -> Table | None:
    """A quicker way to the same table, if all below its first line is plain numbers."""
    head, known = read_head(path).rpartition(b"\n")[0], known_keys(aliases, options)
    header, _, start = head.partition(b"\n")
    if len(start) < _LONG_BYTES or not is_plain(start) or options.decimal_mark == ",":
        return None
    text = decode(head, path, options.encoding).replace("\r\n", "\n").replace("\r", "\n")
    if b'"' in header or splitting.delimiter_of(text, known) != ",":
        return None
    top = splitting.text_rows(path, text, ",")
    if header_row(top, known) != 0 or not all("".join(row) for _, row in top[1:]):
        return None
    table = table_of(path, top[0][1], top[1:], aliases, options, ",")
    if top_only:
        register(path)
        return table
    body = read_text(path, options.encoding).partition("\n")[2]
    rows = NumberRows.of(body, len(table.header))
    return replace(table, rows=rows, lines=range(2, len(rows) + 2)) if rows else None


def read_table(
    path: Path,
    aliases: Aliases,
    options: FileOptions | None = None,
    headerless: Sequence[str] = (),
    top_only: bool = False,
) -> Table:
    """Read a table whose header has some of the names in `aliases`.

    Titles above the header and empty rows are passed over. A file with no header is given the
    columns `headerless`, if there are any. With `top_only`, for asking which columns there are, a
    long table may lack its later rows.
    """
    options = options or FileOptions()
    if table := _long_table_of_numbers(path, aliases, options, top_only):
        return table
    known = known_keys(aliases, options)
    rows, delimiter = read_rows(path, known, options)
    if (start := header_row(rows, known)) is not None:
        return table_of(path, rows[start][1], rows[start + 1 :], aliases, options, delimiter)
    if not headerless:
        raise InputError(f"{path}: found no header. It needs columns such as {listed(aliases)}.")
    rows = list(dropwhile(lambda row: _is_title(row[1]), rows))
    return table_of(path, headerless, rows, aliases, options, delimiter)
