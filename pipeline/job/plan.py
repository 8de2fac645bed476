"""A job made ready to compute: all inputs read and checked, and nothing yet written."""

import hashlib
import json
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property, partial
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hazardcube.kernels import compiling
from hazardcube.pipeline.hazard.calculation import Calculation, RegionModel, levels_of
from hazardcube.pipeline.hazard.integration.spare import with_spare_time
from hazardcube.pipeline.hazard.interface import Method
from hazardcube.pipeline.hazard.realisations import MOST_ENUMERATED
from hazardcube.pipeline.job.amplification import amplified_method, refuse_amplification
from hazardcube.pipeline.job.derived import derive_sources, own_trial
from hazardcube.pipeline.job.ground_motion import Functions, GroundMotion, table_for
from hazardcube.pipeline.job.load import load_job
from hazardcube.pipeline.job.schema import Job
from hazardcube.pipeline.job.sites import build_sites
from hazardcube.pipeline.job.sources import branch_changes, load_sources, source_files
from hazardcube.pipeline.job.stand_ins import catalogue_path
from hazardcube.pipeline.model.gmm.tree import WeightedModels
from hazardcube.pipeline.model.regions import for_region
from hazardcube.pipeline.model.sites import SiteSet
from hazardcube.pipeline.model.sources.kinds import RuptureSet, Source, refuse_non_poisson
from hazardcube.pipeline.model.sources.reach import Reach, reaches_any
from hazardcube.pipeline.model.sources.tree import SourceTree, build_source_tree
from hazardcube.pipeline.problems import (
    InputError,
    Ledger,
    Problems,
    listed,
    recording,
    suggestion,
    warn,
)

if TYPE_CHECKING:
    from hazardcube.pipeline.seismicity.build import Derived
    from hazardcube.pipeline.seismicity.consistency.trial import Trial


@cache
def kernel_version() -> str:
    """A digest of the code and coefficients that results depend on."""
    stages = ("model", "catalogue", "seismicity", "cube", "hazard", "openquake", "job", "running")
    folders = [
        Path(compiling.__file__).parent,
        *(Path(__file__).parents[1] / name for name in stages),
    ]
    digest = hashlib.sha256(version("hazardcube").encode())
    for folder in folders:
        paths = (os.path.join(place, name) for place, _, names in os.walk(folder) for name in names)
        for path in sorted(path for path in paths if path.endswith((".py", ".csv"))):
            with open(path, "rb", buffering=0) as file:
                digest.update(file.read())
    return digest.hexdigest()[:16]


@dataclass(frozen=True, eq=False)
class Plan:
    """`method_for` makes the job's method, so that each process can make its own."""

    job: Job
    calc: Calculation
    method_for: Callable[[Calculation], Method]
    ledger: Ledger
    derived: "Derived | None" = None  # what was made from a catalogue
    trial: "Trial | None" = None  # of the sources, against that catalogue

    @cached_property
    def method(self) -> Method:
        return self.method_for(self.calc)

    def on_rock(self, what: str) -> "Plan":
        """Itself, for `what` works from the models' own motions."""
        refuse_amplification(self.job, what)
        return self

    @property
    def title(self) -> str:
        return self.job.title

    @property
    def resolved_job(self) -> str:
        """As JSON, with its defaults."""
        return self.job.model_dump_json(exclude_none=True)

    def __getstate__(self) -> dict[str, Any]:
        # A method holds locks and large tables: each process makes its own. And workers need the
        # sources, which the tree holds, but not the catalogue that they came from.
        return {k: v for k, v in vars(self).items() if k not in ("method", "derived", "trial")}

    @property
    def input_hashes(self) -> dict[str, str]:
        """By each file's path from the job's folder."""
        folder = self.job.file.parent
        inputs = {path: sha for path, sha in self.ledger.inputs.items() if path != self.job.file}
        return {
            (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix(): sha
            for path, sha in inputs.items()
        }

    @property
    def origins(self) -> dict[str, dict[str, str]]:
        """Each model's tier and version."""
        ours = version("hazardcube")
        return {
            model.name: {"tier": model.origin.tier, "version": model.origin.version or ours}
            for region in self.calc.regions.values()
            for model in region.gmms.models
        }

    @cached_property
    def fingerprint(self) -> str:
        """Equal for two plans only if they give the same cube."""
        presentation: Any = {"title": True, "compute": {"tile_size"}}
        settings = self.job.model_dump(mode="json", exclude=presentation, exclude_defaults=True)
        identity = json.dumps(
            [
                settings,
                self.input_hashes,
                self.origins,
                kernel_version(),
                type(self.method).__name__,
            ]
        )
        return hashlib.sha256(identity.encode()).hexdigest()


def _warn_of_uncounted(name: str, region: RegionModel) -> None:
    magnitudes = np.hstack([source.magnitudes for source in region.sources])
    if len(left_out := magnitudes[region.reach.at(magnitudes) < 0.0]):
        (low, _), (high, _) = region.reach.pairs[0], region.reach.pairs[-1]
        warn(
            f"The maximum distance of {name} is given from M {low:g} to {high:g}, so its ruptures "
            f"of M {listed(f'{m:g}' for m in np.unique(left_out))} are left out."
        )


def _check_regions(job: Job, tree: SourceTree) -> None:
    problems = Problems()
    known = {*job.gmm, *(cohort.region for cohort in tree.cohorts), "default"}
    for key in ("max_distance_km", "minimum_magnitude"):
        setting = getattr(job.hazard, key)
        for name in setting.keys() - known if isinstance(setting, dict) else ():
            problems.add(f"hazard.{key}: there is no region '{name}'.{suggestion(name, known)}")
    for region, source in {s.region: s for s in reversed(tree.mean_sources)}.items():
        if table_for(job, region) is None:
            problems.add(
                f"source '{source.id}' is in the region '{region}', which has no "
                f"[gmm.{region}] table.{suggestion(region, job.gmm)}"
            )
        elif for_region(job.hazard.max_distance_km, region) is None:
            problems.add(f"hazard.max_distance_km has neither '{region}' nor 'default'.")
    if not tree.mean_sources:
        also = " and hazard.minimum_magnitude" * bool(job.hazard.minimum_magnitude)
        problems.add(f"there is no source with a rate above zero. Check [[sources]]{also}.")
    problems.raise_any()


def _regions(job: Job, tree: SourceTree, gmms: dict[str, WeightedModels]) -> dict[str, RegionModel]:
    regions = {}
    for region in dict.fromkeys(source.region for source in tree.mean_sources):
        sources = [source for source in tree.mean_sources if source.region == region]
        max_distance_km: Any = for_region(job.hazard.max_distance_km, region)
        models = gmms[table_for(job, region) or ""]
        regions[region] = RegionModel(models, Reach.of(max_distance_km), sources)
        _warn_of_uncounted(region, regions[region])
    return regions


def _counted_sources(job: Job, tree: SourceTree) -> list[Source]:
    """All that have earthquakes in the job's method."""
    if job.method != "fuzzy" or job.fuzzy.choice:
        return tree.mean_sources
    from hazardcube.pipeline.hazard.fuzzy.sources import risen_sources

    return tree.mean_sources + risen_sources(tree, job.fuzzy)


def _check_reach(sites: SiteSet, sources: list[Source], regions: dict[str, RegionModel]) -> None:
    distances = {name: region.max_distance_km for name, region in regions.items()}
    for most in (400, sites.count):
        vectors = sites.sample(most).vectors
        if any(reaches_any(source, vectors, distances[source.region]) for source in sources):
            return
    raise InputError(
        "no source is within hazard.max_distance_km of any site. Check the sites against the "
        "sources. If a table has longitude and latitude swapped, set its `swap_lon_lat`."
    )


def _check_clouds(regions: dict[str, RegionModel]) -> None:
    for region in regions.values():
        names = [
            s.id for s in region.sources if isinstance(s, RuptureSet) and s.ruptures.has_clouds
        ]
        for model in region.gmms.models if names else ():
            if lacking := sorted({"rx", "ry0", "width"} & set(model.about.inputs)):
                raise InputError(
                    f"source '{names[0]}' has a gridded surface, which lacks the {listed(lacking)} "
                    f"that {model.name} reads. Give it planes, or choose another model."
                )


def _method_for(job: Job, sites: SiteSet) -> Callable[[Calculation], Method]:
    if job.amplification:
        return amplified_method(job, job.amplification, sites)
    # Each is imported only if it is used, as its kernels take time to load.
    if job.method == "monte-carlo":
        from hazardcube.pipeline.hazard.monte_carlo.method import MonteCarlo

        return partial(MonteCarlo, settings=job.monte_carlo)
    if job.method == "fuzzy":
        from hazardcube.pipeline.hazard.fuzzy.method import Fuzzy
        from hazardcube.pipeline.job.record_counts import read_counts

        choice, models = job.fuzzy.choice, [name for named in job.gmm.values() for name in named]
        counts = read_counts(job.named_files, choice, models) if choice else {}
        return partial(Fuzzy, settings=job.fuzzy, counts=counts)
    from hazardcube.pipeline.hazard.classical import Classical

    return Classical


def _source_tree(
    job: Job, sources: list[tuple[str | None, Source]], derived: "Derived | None"
) -> SourceTree:
    named = [entry.model for entry in source_files(job)]
    if derived and job.catalogue:
        sources = sources + derived.sources
        named += [entry.model for entry in job.catalogue.sources]
    models = {model for model in named if model is not None}
    minimum, changes = job.hazard.minimum_magnitude, partial(branch_changes, job)
    return build_source_tree(job.logic_tree, sources, models, job.gmm, minimum, changes)


def read_source_model(
    job_name: str | os.PathLike[str], overrides: Mapping[str, Any]
) -> tuple[Job, list[Source], SiteSet]:
    """A job's mean sources and its sites, whether or not its ground-motion models can be had."""
    job = load_job(job_name, overrides, problems := Problems())
    problems.raise_any()
    sites, sources = build_sites(job.named_files, job.site_settings), load_sources(job)
    tree = _source_tree(job, sources, derive_sources(job, sites, sources, overrides))
    if not tree.mean_sources:
        raise InputError(f"{job.file}: there is no source with a rate above zero.")
    return job, tree.mean_sources, sites


def _warn_of_sampling(job: Job) -> None:
    if samples := job.logic_tree.samples:
        asked = {"quantiles": job.hazard.quantiles, "branches": job.hazard.branches}
        sampled = " and ".join(name for name, is_asked in asked.items() if is_asked)
        count, seed = min(samples, MOST_ENUMERATED), job.logic_tree.seed
        rest = f"The {sampled} come from {count:,} paths, sampled with the seed {seed}."
        warn(
            "The mean is exact, over all paths of the logic tree. "
            + (rest if sampled else f"It needs no sample of {samples:,}.")
        )


def make_plan(
    job_name: str | os.PathLike[str],
    overrides: Mapping[str, Any],
    functions: Functions | None = None,
    tested: bool = True,
) -> Plan:
    """Each part is read even if another is faulty, so that all faults are told at once."""
    ledger, problems = Ledger(), Problems()
    job = sites = sources = derived = tree = counted = None
    with recording(ledger):
        with problems.noted():
            job = load_job(job_name, overrides, problems)
        if job is None:
            problems.raise_any()
        assert job is not None
        with problems.noted(str(job.file)):
            sites = build_sites(job.named_files, job.site_settings)
        with problems.noted():
            sources = load_sources(job)
        if sites and not problems.messages:
            with problems.noted():
                derived = derive_sources(job, sites, sources or [], overrides)
        if sources is not None and not ((job.catalogue or not sources) and problems.messages):
            with problems.noted(str(job.file)):
                built = _source_tree(job, sources, derived)
                _check_regions(job, built)
                tree, counted = built, _counted_sources(job, built)
        motion = GroundMotion(job, functions or {}, sites, counted)
        with problems.noted():
            gmms = motion.build()
        problems.raise_any()
        sites = motion.sites
        assert sites and tree and counted
        with problems.noted(str(job.file)):
            regions = _regions(job, tree, gmms)
            _check_reach(sites, counted, regions)
            _check_clouds(regions)
            if job.method != "classical":
                refuse_non_poisson(counted, f"the {job.method} method")
            calc = Calculation(sites, tree, regions, levels_of(job.hazard), job.hazard, job.compute)
            calc = with_spare_time(calc)
            trial = (
                own_trial(job, tree.mean_sources, sites, derived) if derived and tested else None
            )
            plan = Plan(job, calc, _method_for(job, sites), ledger, derived, trial)
            plan.method.check()
        problems.raise_any()
        motion.warn(gmms)
        _warn_of_sampling(job)
        for name in job.files:
            if not {job.named_files.path(name), catalogue_path(job, name)} & ledger.inputs.keys():
                warn(f'[files."{name}"] names a file that the job does not read.')
    return plan
