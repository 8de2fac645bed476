"""The sources that a job derives from its catalogue, and their checks. Loaded only when needed."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from hazardcube.pipeline.job.schema import Job
from hazardcube.pipeline.job.sources import default_region, source_files
from hazardcube.pipeline.job.stand_ins import catalogue_path, check_stand_ins
from hazardcube.pipeline.model.sites import SiteSet
from hazardcube.pipeline.model.sources.kinds import (
    FaultSource,
    KiteSource,
    RuptureSet,
    Source,
    SurfaceSource,
    refuse_non_poisson,
)
from hazardcube.pipeline.model.sources.mfd import Incremental
from hazardcube.pipeline.problems import InputError, warn

if TYPE_CHECKING:
    from hazardcube.pipeline.seismicity.build import Derived
    from hazardcube.pipeline.seismicity.consistency.scope import Subject
    from hazardcube.pipeline.seismicity.consistency.trial import Trial

InModels = list[tuple[str | None, Source]]


def _warn_of_double_counting(given: InModels, derived: "Derived | None") -> None:
    """A source that carries a fit's errors was derived by an earlier run."""
    faults = [(model, s) for model, s in given if isinstance(s, FaultSource | SurfaceSource)]
    fitted = [(model, s) for model, s in given if any(s.errors)]
    fitted += derived.unbuffered if derived else []
    if faults and fitted:
        from hazardcube.pipeline.seismicity.faults import warn_of_double_counting

        warn_of_double_counting(faults, fitted)


def derive_sources(
    job: Job, sites: SiteSet, given: InModels, overridden: Iterable[str]
) -> "Derived | None":
    derived = None
    if job.catalogue and job.catalogue.file:
        from hazardcube.pipeline.seismicity.build import derive

        paths, region = (
            [catalogue_path(job, name) for name in job.catalogue.files],
            default_region(job),
        )
        derived = derive(
            job.catalogue,
            paths,
            job.named_files,
            sites,
            region,
            str(job.file),
            given,
            job.logic_tree.source_models,
        )
    elif job.catalogue:
        check_stand_ins(job, job.catalogue, overridden)
    _warn_of_double_counting(given, derived)
    return derived


def _as_tested(source: Source) -> Sequence[Source]:
    """Sources whose distributions hold all over them."""
    if isinstance(source, KiteSource) and not source.fits(source.magnitudes).all():
        return [replace(source, mfds=(Incremental(*map(tuple, source.bins[0])),))]
    return source.by_magnitude() if isinstance(source, RuptureSet) else [source]


def subject_of(job: Job, sources: list[Source], sites: SiteSet) -> "Subject":
    from hazardcube.pipeline.seismicity.consistency.scope import Subject

    refuse_non_poisson(sources, "a test against a catalogue")
    sources = [part for source in sources for part in _as_tested(source)]
    if job.catalogue and all(entry.file in job.catalogue.replaces for entry in source_files(job)):
        return Subject(sources, sites, job.catalogue.sources)
    return Subject(sources, sites, job.catalogue.sources if job.catalogue else (), has_others=True)


def own_trial(
    job: Job, sources: list[Source], sites: SiteSet, derived: "Derived"
) -> "Trial | None":
    """The job's sources against the catalogue that they came from."""
    from hazardcube.pipeline.seismicity.consistency.settings import TrialSettings
    from hazardcube.pipeline.seismicity.consistency.trial import findings, try_model

    try:
        trial = try_model(subject_of(job, sources, sites), derived.catalogue, TrialSettings())
    except InputError as error:
        warn(f"The sources could not be tested against their catalogue: {error}")
        return None
    if trial.failed:
        warn(
            f"The catalogue rejects the sources: {'; '.join(findings(trial))}. `hazardcube test` "
            "shows where."
        )
    return trial
