"""Reading those further site parameters that a job's models need."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.pipeline.files.named import NamedFiles
from hazardcube.pipeline.files.raster import sample_raster
from hazardcube.pipeline.files.table import Table
from hazardcube.pipeline.job.ground import nearest_rows
from hazardcube.pipeline.job.site_settings import GridSettings, SiteListSettings
from hazardcube.pipeline.model.site_parameters import WHOLE_NUMBERS, WORDS, SiteParameters
from hazardcube.pipeline.model.sites import Sites, SiteSet
from hazardcube.pipeline.openquake.site_model import NO_VS30, is_site_raster, read_site_table
from hazardcube.pipeline.problems import InputError

_TRUTH = {"true": 1.0, "false": 0.0}
_DEPTHS_KM = (-9.0, 12.0)


def _column(table: Table, name: str) -> Array:
    texts = table.texts(name)
    if name in WORDS:
        return np.array(texts, str)
    if all(text.lower() in _TRUTH for text in texts):
        return np.array([_TRUTH[text.lower()] for text in texts])
    values = table.numbers(name, allow_empty=True)
    return np.nan_to_num(values) if name == "depth" else values


@dataclass
class SiteParameterReader:
    """A key in the job comes first, then the table that gives Vs30, then the sites' own table."""

    files: NamedFiles
    settings: GridSettings | SiteListSettings
    site_set: SiteSet

    def __post_init__(self) -> None:
        self._place = "grid" if isinstance(self.settings, GridSettings) else "sites"
        self._tables: dict[tuple[str, bool], Table] = {}
        self._values: dict[str, Array] = {}

    @cached_property
    def _sites(self) -> Sites:
        return self.site_set.select()

    def _table(self, file: str, top_only: bool = False) -> Table:
        if (file, top_only) not in self._tables:
            self._tables[file, top_only] = read_site_table(
                self.files.path(file), self.files.options_for(file), top_only=top_only
            )
        return self._tables[file, top_only]

    def _from_file(self, file: str, name: str) -> Array:
        lon, lat = self._sites.lon, self._sites.lat
        if is_site_raster(self.files.path(file)):
            if name in WORDS:
                raise InputError(f"{name} is a word, which {file} cannot hold. Use a table.")
            return sample_raster(self.files.path(file), lon, lat, name)
        table = self._table(file)
        values = _column(table, name)
        if file == getattr(self.settings, "file", None) and self.site_set.rows is not None:
            return values[self.site_set.rows]  # two of its sites may share a place
        return np.append(values, "" if name in WORDS else np.nan)[nearest_rows(table, lon, lat)]

    def _file_with(self, name: str) -> str | None:
        # A depth is the site's own, and not that of some ground near it.
        ground = None if name == "depth" or self.settings.vs30 == NO_VS30 else self.settings.vs30
        for file in (ground, getattr(self.settings, "file", None)):
            is_table = isinstance(file, str) and not is_site_raster(self.files.path(file))
            if is_table and self._table(str(file), top_only=True).has(name):
                return str(file)
        return None

    def _read(self, name: str) -> Array:
        if name in ("lon", "lat"):
            return self._sites.lat if name == "lat" else (self._sites.lon + 180.0) % 360.0 - 180.0
        given, key = self.settings.parameters.get(name), f"{self._place}.parameters.{name}"
        if isinstance(given, list):
            if self.site_set.rows is None or len(given) != self.site_set.rows.max() + 1:
                raise InputError(f"{key}: a list needs one value for each of sites.points.")
            return np.array(given, str if name in WORDS else float)[self.site_set.rows]
        if isinstance(given, str) and (name not in WORDS or "." in given):
            return self._from_file(given, name)
        if given is not None:
            return np.full(len(self._sites), given if isinstance(given, str) else float(given))
        if file := self._file_with(name):
            return self._from_file(file, name)
        if name == "depth":
            return np.zeros(len(self._sites))
        raise InputError(
            f"it needs the site parameter {name}. Give it as a column of the sites' table or site "
            f"model, or as {key}."
        )

    def values(self, name: str) -> Array:
        """At each active site."""
        if name not in self._values:
            values = self._read(name)
            if name in WORDS:
                wrong, kind = (values == "") | (values.dtype.kind != "U"), "a word"
            elif name in WHOLE_NUMBERS:
                wrong, kind = ~((values >= 0.0) & (values % 1.0 == 0.0)), "a whole number from 0"
            elif name == "depth":
                wrong = ~((values >= _DEPTHS_KM[0]) & (values <= _DEPTHS_KM[1]))
                kind = "in km below sea level, from {:g} to {:g}".format(*_DEPTHS_KM)
            else:
                wrong, kind = ~np.isfinite(values), "a number"
            if wrong.any():
                first = self._sites[wrong]
                raise InputError(
                    f"the site parameter {name} must be {kind}. It is missing or wrong at "
                    f"{len(first):,} sites, the first at {first.lon[0]:g}, {first.lat[0]:g}."
                )
            self._values[name] = values
        return self._values[name]

    def require(self, model: str, names: Collection[str]) -> None:
        try:
            for name in names:
                self.values(name)
        except InputError as error:
            raise InputError(f"{model}: {error}") from None

    def has(self, name: str) -> bool:
        """Whether it is given, and is not 0 everywhere."""
        is_given = name in self.settings.parameters or self._file_with(name)
        return bool(is_given and np.count_nonzero(self.values(name)))

    def sites_with(self, names: Collection[str]) -> SiteSet:
        sites = self.site_set
        if not names:
            return sites
        values = {name: self.values(name) for name in sorted(names)}
        parameters, rows = SiteParameters.of(values, sites.count)
        if sites.conditions.ndim == 1 and not rows.any():
            conditions = np.append(sites.conditions, rows[0])
        else:
            conditions = np.full((*sites.shape, sites.conditions.shape[-1] + 2), np.nan)
            conditions[sites.active] = np.hstack([self._sites.conditions, rows])
        return replace(sites, conditions=conditions, parameters=parameters)
