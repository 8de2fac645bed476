"""Reading the source files that a job names."""

from dataclasses import replace

from hazardcube.pipeline.files.vector import VECTOR_SUFFIXES
from hazardcube.pipeline.job.schema import Job, SourceFile
from hazardcube.pipeline.model.sources.changes import Change, SetAttribute, changes_of
from hazardcube.pipeline.model.sources.kinds import DistributedSource, Source
from hazardcube.pipeline.model.sources.native import read_gis_sources, read_rate_grid
from hazardcube.pipeline.model.sources.tree_settings import BranchSetSettings
from hazardcube.pipeline.openquake.rupture_sets import Context
from hazardcube.pipeline.openquake.rupturing import scaling_named
from hazardcube.pipeline.openquake.sources import read_nrml_sources
from hazardcube.pipeline.openquake.uncertainties import read_change
from hazardcube.pipeline.problems import InputError, Problems, suggestion

_NRML_SUFFIXES = (".xml", ".nrml")
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")


def default_region(job: Job) -> str:
    """The region of a source that names none: the job's only one, if it has only one."""
    return next(iter(job.gmm)) if len(job.gmm) == 1 else "active_shallow_crust"


def _read(job: Job, entry: SourceFile, context: Context) -> list[Source]:
    path, defaults = job.named_files.path(entry.file), entry.given()
    suffix = path.suffix.lower()
    if entry.layer is not None and suffix != ".gpkg":
        raise InputError(f"{job.file}: `layer` is for a GeoPackage, which {entry.file} is not.")
    if entry.skip_incomplete and suffix not in VECTOR_SUFFIXES:
        raise InputError(f"{job.file}: `skip_incomplete` is for GIS files, unlike {entry.file}.")
    if suffix in _NRML_SUFFIXES:
        for key in defaults.keys() - {"bin_width"}:
            raise InputError(
                f"{job.file}: '{key}' cannot be set for {entry.file}; NRML has its own."
            )
        width, as_poisson = entry.bin_width or 0.1, entry.infer_occur_rates
        return read_nrml_sources(path, width, job.scaling, context, as_poisson)
    if entry.infer_occur_rates:
        raise InputError(f"{job.file}: `infer_occur_rates` is for NRML, unlike {entry.file}.")
    defaults = {"region": default_region(job)} | defaults
    if suffix in VECTOR_SUFFIXES:
        options = job.named_files.options_for(entry.file)
        return read_gis_sources(path, entry.layer, defaults, options, entry.skip_incomplete)
    if suffix in _TABLE_SUFFIXES:
        return read_rate_grid(path, job.named_files.options_for(entry.file), defaults)
    kinds = ", ".join((*_NRML_SUFFIXES, *VECTOR_SUFFIXES, *_TABLE_SUFFIXES))
    raise InputError(f"{path}: sources are read from files that end in {kinds}.")


def _shrunk(entry: SourceFile, source: Source) -> Source:
    is_chosen = source.region in entry.point_ruptures_in
    is_spared = source.id in entry.point_ruptures_except
    if isinstance(source, DistributedSource) and is_chosen and not is_spared:
        return replace(source, style=source.style.as_points())
    return source


def _centred(entry: SourceFile, source: Source) -> Source:
    if entry.shift_hypo and isinstance(source, DistributedSource):
        return replace(source, style=replace(source.style, is_centred=True))
    return source


def source_files(job: Job) -> list[SourceFile]:
    """The job's [[sources]], less those that its catalogue replaces."""
    replaced = job.catalogue.replaces if job.catalogue else []
    names = [entry.file for entry in job.sources]
    for name in replaced:
        if name not in names:
            raise InputError(
                f"{job.file}: catalogue.replaces: no [[sources]] has file = '{name}'."
                f"{suggestion(name, names)}"
            )
    if job.catalogue and job.catalogue.file:
        return [entry for entry in job.sources if entry.file not in replaced]
    return job.sources


def load_sources(job: Job) -> list[tuple[str | None, Source]]:
    """Each source, with the source model that it belongs to; None if it is in all of them."""
    sources: list[tuple[str | None, Source]] = []
    problems, seen = Problems(), set()
    paths = [job.named_files.path(entry.file) for entry in source_files(job)]
    nrml = [path for path in paths if path.suffix.lower() in _NRML_SUFFIXES]
    context = Context(job.hazard.investigation_time, nrml)
    for entry in source_files(job):
        if entry.model_dump_json() in seen:
            problems.add(f"{job.file}: {entry.file} is listed twice, which would double its rates.")
        seen.add(entry.model_dump_json())
        with problems.noted():
            sources += [
                (entry.model, _centred(entry, _shrunk(entry, source)))
                for source in _read(job, entry, context)
            ]
    if not problems.messages:
        ids = {source.id for _, source in sources}
        for name in {n for entry in job.sources for n in entry.point_ruptures_except} - ids:
            problems.add(f"{job.file}: there is no source '{name}' to keep its ruptures' size.")
    problems.raise_any()
    return sources


def branch_changes(job: Job, branch_set: BranchSetSettings) -> list[Change]:
    """What each branch does to a source."""
    if branch_set.uncertainty:
        return [read_change(branch_set.uncertainty, str(text)) for text in branch_set.values]
    if branch_set.parameter == "scaling":
        if any(entry.point_ruptures_in for entry in job.sources):
            raise InputError("branches on scaling are not supported with equivalent distances.")
        relations = (scaling_named(str(name), job.scaling) for name in branch_set.values)
        return [SetAttribute("scaling", relation, False) for relation in relations]
    return changes_of(branch_set)
