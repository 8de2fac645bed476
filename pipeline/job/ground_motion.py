"""From a job's `[gmm]` and `[models]`, and the caller's functions, to each region's models."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.pipeline.job.schema import Job
from hazardcube.pipeline.job.site_parameters import SiteParameterReader
from hazardcube.pipeline.model.gmm.bound import BUILT_IN, FORMULA, BoundModel
from hazardcube.pipeline.model.gmm.component import COMPONENTS, as_geometric_mean
from hazardcube.pipeline.model.gmm.distances import at_site_depths, no_nearer_than
from hazardcube.pipeline.model.gmm.formula_settings import FormulaModelSettings
from hazardcube.pipeline.model.gmm.ims import is_common
from hazardcube.pipeline.model.gmm.library import bind_builtin, builtin_models
from hazardcube.pipeline.model.gmm.ranges import check_ground, warn_of_components, warn_of_ranges
from hazardcube.pipeline.model.gmm.settings import LibraryModelSettings, TableModelSettings
from hazardcube.pipeline.model.gmm.tree import WeightedModels, padded_to
from hazardcube.pipeline.model.gmm.usage import Usage
from hazardcube.pipeline.model.regions import for_region
from hazardcube.pipeline.model.sites import SiteSet
from hazardcube.pipeline.model.sources.kinds import Source
from hazardcube.pipeline.model.sources.reach import Reach, reaches_any
from hazardcube.pipeline.openquake.site_model import NO_VS30
from hazardcube.pipeline.problems import (
    InputError,
    Problems,
    check_weights,
    listed,
    suggestion,
    warn,
)

Functions = Mapping[str, Callable[..., Any]]
_MAGNITUDE_ROUNDING = 0.005
_FUZZY_SHIFTS = 10
_FROM_VS30 = {"vs30", "z1pt0", "z2pt5"}
_ROCK = np.array([[760.0, 0.0, 40.0, 0.6, 0.0]])  # for checking models where the sites are faulty


def table_for(job: Job, region: str) -> str | None:
    """The key in `[gmm]` that serves a region."""
    return next((key for key in (region, "default") if key in job.gmm), None)


def _weights(job: Job, table: str) -> Array:
    """`[model, im]`."""
    named, place = job.gmm[table], f"{job.file}: gmm.{table}"
    by_im, columns = any(isinstance(weight, dict) for weight in named.values()), []
    for im in job.hazard.ims:
        column = []
        for name, weight in named.items():
            if isinstance(weight, dict) and not weight.keys() & {im, "default"}:
                raise InputError(f"{place}: {name} has no weight for {im}, and no default.")
            given = weight if isinstance(weight, dict) else {"default": weight}
            column.append(given[im if im in given else "default"])
        columns.append(check_weights(column, f"{place}, for {im}" if by_im else place))
    return np.array(columns).T


@dataclass
class GroundMotion:
    """`sites` and `sources` are None if they could not be read: the models are still checked.

    `build` adds to `sites` the further parameters that the models read.
    """

    job: Job
    functions: Functions
    sites: SiteSet | None
    sources: list[Source] | None
    _usages: dict[tuple[str, ...], Usage] = field(default_factory=dict, init=False)

    def _tables(self) -> list[str]:
        """Those of `[gmm]` that some source needs. The others' models need not be available."""
        needed = {table_for(self.job, source.region) for source in self.sources or ()}
        return [key for key in self.job.gmm if key in needed or not self.sources]

    def _sources_of(self, name: str) -> list[Source]:
        tables = [key for key, named in self.job.gmm.items() if name in named]
        return [s for s in self.sources or () if table_for(self.job, s.region) in tables]

    def _reach_km(self, source: Source) -> float:
        setting: Any = for_region(self.job.hazard.max_distance_km, source.region)
        return Reach.of(setting).farthest_km

    def _usage(self, name: str) -> Usage:
        """Models of the same tables share it."""
        key = tuple(table for table, named in self.job.gmm.items() if name in named)
        if key not in self._usages:
            self._usages[key] = self._usage_by(self._sources_of(name))
        return self._usages[key]

    def _usage_by(self, sources: list[Source]) -> Usage:
        reach_km = max(map(self._reach_km, {s.region: s for s in sources}.values()), default=0.0)
        conditions = self.sites.active_conditions() if self.sites else _ROCK
        usage = Usage.of(sources, reach_km or 100.0, conditions)
        if self.sites:
            usage = replace(usage, site_parameters=self.sites.parameters)
        shifts = _FUZZY_SHIFTS if self.job.method == "fuzzy" else 1
        return replace(usage, shifts=shifts, is_listed_once=self.job.method == "classical")

    def _from_library(self, name: str) -> LibraryModelSettings | None:
        settings = self.job.models.get(name)
        if settings is None and name not in self.functions and name not in builtin_models():
            return LibraryModelSettings(openquake=name)
        return settings if isinstance(settings, LibraryModelSettings) else None

    def _missing(self, names: list[str], problems: Problems) -> set[str]:
        """Those that neither we nor OpenQuake's library, if it is installed, can give."""
        wanted = {name: found for name in names if (found := self._from_library(name))}
        if not wanted:
            return set()
        from hazardcube.pipeline.openquake import library

        installed, theirs = library.is_installed(), None
        with problems.noted(str(self.job.file)):
            theirs = list(library.library_names()) if installed else []
        if theirs is None:
            return set(wanted)
        missing = [name for name, settings in wanted.items() if settings.openquake not in theirs]
        if missing:
            problems.add(self._unknown(missing, theirs, None if installed else library.INSTALL))
        return set(missing)

    def _unknown(self, missing: list[str], theirs: list[str], install: str | None) -> str:
        job, name = self.job, missing[0]
        what = f"gmm: unknown models ({len(missing)}): {listed(missing, 40)}."
        if len(missing) == 1:
            table = next(table for table in self._tables() if name in job.gmm[table])
            known = [*builtin_models(), *job.models, *self.functions, *theirs]
            hint = "" if name in known else suggestion(name, known)
            what = f"gmm.{table}: unknown model '{name}'.{hint}"
        remedy = f"To use OpenQuake's models, install its library: `{install}`."
        return (
            f"{job.file}: {what} `hazardcube models` lists those built in; add your own under "
            f"[models]. {remedy if install else 'The installed OpenQuake has none such either.'}"
        )

    def _site_parameters(self, name: str) -> list[str]:
        if name in self.functions:
            from hazardcube.pipeline.model.gmm.function import site_parameters_of

            return site_parameters_of(self.functions[name])
        if theirs := self._from_library(name):
            from hazardcube.pipeline.openquake.library import site_parameters

            return site_parameters(name, theirs, self.job.file.parent)
        return []

    def _read_site_parameters(self, places: dict[str, str], problems: Problems) -> list[str]:
        """Adds to `sites` what the models need. Returns those models that have it all."""
        job, needed, served = self.job, set(), []
        reader = self.sites and SiteParameterReader(job.named_files, job.site_settings, self.sites)
        for name, place in places.items():
            with problems.noted(place):
                parameters = self._site_parameters(name)
                if reader:
                    reader.require(name, parameters)
                needed.update(parameters)
                served += [name] * bool(reader or not parameters)
        if reader:
            with problems.noted(str(job.file)):
                needed.update(
                    filter(reader.has, ["depth", "ampcode"] if job.amplification else ["depth"])
                )
            self.sites = reader.sites_with(needed)
        return served

    def _bind(self, name: str, ims: Sequence[str], usage: Usage) -> BoundModel:
        job, settings = self.job, self.job.models.get(name)
        # Each is imported only if it is used, as its kernels or its libraries take time to load.
        if name in self.functions:
            from hazardcube.pipeline.model.gmm.function import bind_function

            return bind_function(name, self.functions[name], ims, usage)
        for im in (im for im in ims if not is_common(im)):
            raise InputError(
                f"{name} has no {im}: only OpenQuake's models and Python functions give it. Leave "
                "out the IM, or choose another model."
            )
        if isinstance(settings, FormulaModelSettings):
            from hazardcube.pipeline.model.gmm.formula import bind_formula

            return bind_formula(name, settings, job.named_files, ims)
        if isinstance(settings, TableModelSettings):
            from hazardcube.pipeline.openquake.gmpe_table import bind_table

            return bind_table(name, settings, job.named_files.path(settings.table), ims)
        return bind_builtin(builtin_models()[name], ims)

    def _check_limits(self, model: BoundModel, usage: Usage) -> None:
        if not self.sites:
            return
        check_ground(model, usage)
        if self.job.site_settings.vs30 == NO_VS30 and _FROM_VS30.intersection(model.about.inputs):
            raise InputError(
                f"{model.name} needs Vs30, and the sites have none. Give reference_vs30_value, or "
                "Vs30 in a site model."
            )
        least = model.hard_limits.get("mag", (0.0,))[0]
        for source in self._sources_of(model.name) if least else ():
            if source.magnitudes[0] < least - _MAGNITUDE_ROUNDING and reaches_any(
                source, self.sites.select().vectors, self._reach_km(source)
            ):
                raise InputError(
                    f"{model.name} starts at M {least:g}, and source '{source.id}' at "
                    f"M {source.magnitudes[0]:g}. Raise the job's minimum magnitude."
                )

    def _parts(self, name: str, ims: Sequence[str]) -> list[tuple[float, BoundModel]]:
        """Its normal distributions, with their shares: one, unless it is a mixture."""
        job, usage = self.job, self._usage(name)
        if name in job.models and name in builtin_models():
            raise InputError(f"[models.{name}] has the name of a built-in model. Choose another.")
        if name not in self.functions and (theirs := self._from_library(name)):
            from hazardcube.pipeline.openquake.library import bind_library

            parts = bind_library(name, theirs, job.file.parent, ims, usage)
        else:
            parts = [(1.0, self._bind(name, ims, usage))]
        if len(parts) > 1 and job.method == "fuzzy" and job.fuzzy.choice:
            raise InputError(f"{name} is a mixture, which [fuzzy.choice] cannot weigh.")
        return [(share, self._adjusted(model, usage)) for share, model in parts]

    def _adjusted(self, model: BoundModel, usage: Usage) -> BoundModel:
        hazard = self.job.hazard
        self._check_limits(model, usage)
        # A model from elsewhere may have a component that has no conversion. The engine leaves it.
        is_ours = model.origin.tier in (BUILT_IN, FORMULA)
        if hazard.component == "geometric-mean" and (
            is_ours or model.about.component in COMPONENTS
        ):
            model = as_geometric_mean(model)
        model = at_site_depths(no_nearer_than(model, hazard.min_distance_km), usage.site_parameters)
        return padded_to(model, hazard.ims)

    def _check_functions(self, problems: Problems) -> None:
        in_tree = {name for named in self.job.gmm.values() for name in named}
        for name in self.functions:
            if name in builtin_models() or name in self.job.models:
                problems.add(
                    f"models: the name '{name}' is taken by another model. Choose another."
                )
            elif name not in in_tree:
                problems.add(f"models: '{name}' has no weight in [gmm], so it would not be used.")

    def build(self) -> dict[str, WeightedModels]:
        """By the keys of `[gmm]`. A model is not asked for an IM at which it has no weight."""
        job, problems, weights, tables = self.job, Problems(), {}, self._tables()
        self._check_functions(problems)
        for table, named in job.gmm.items():
            weights[table] = np.ones((len(named), len(job.hazard.ims)))
            with problems.noted():
                weights[table] = _weights(job, table)
        wanted: dict[str, Any] = {}
        for table in tables:
            for name, row in zip(job.gmm[table], weights[table]):
                wanted[name] = wanted.get(name, False) | (row > 0.0)
        missing, models = self._missing(list(wanted), problems), {}
        places = {
            name: f"{job.file}: gmm.{next(table for table in tables if name in job.gmm[table])}"
            for name in wanted
            if name not in missing and wanted[name].any()
        }
        for name in self._read_site_parameters(places, problems):
            ims = [im for im, used in zip(job.hazard.ims, wanted[name]) if used]
            with problems.noted(places[name]):
                models[name] = self._parts(name, ims)
        problems.raise_any()
        tree = {}
        for table in tables:
            rows = [(name, row) for name, row in zip(job.gmm[table], weights[table]) if row.any()]
            parts = [(model, share * row) for name, row in rows for share, model in models[name]]
            tree[table] = WeightedModels(
                tuple(m for m, _ in parts), np.array([w for _, w in parts])
            )
        return tree

    def warn(self, tree: dict[str, WeightedModels]) -> None:
        models = {model.name: model for each in tree.values() for model in each.models}
        regions = {n: dict.fromkeys(s.region for s in self._sources_of(n)) for n in models}
        warn_of_ranges([(model, self._usage(n), regions[n]) for n, model in models.items()])
        if self.job.hazard.component != "geometric-mean":
            warn_of_components(models.values())
        elif left := [n for n, model in models.items() if model.about.component not in COMPONENTS]:
            warn(f"No conversion to the geometric mean is known for {listed(left)}. None is made.")
        if "default" in tree and (unused := [key for key in self.job.gmm if key not in tree]):
            warn(f"No source is in the region of gmm.{unused[0]}, and some use gmm.default.")
