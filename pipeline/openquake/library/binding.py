"""From a job's settings for a model of the library to its bound, normal parts."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hazardcube.pipeline.model.gmm.bound import LIBRARY, BoundModel, Origin
from hazardcube.pipeline.model.gmm.recording.evaluator import recorded
from hazardcube.pipeline.model.gmm.settings import LibraryModelSettings
from hazardcube.pipeline.model.gmm.slow import Direct, slow_evaluator
from hazardcube.pipeline.model.gmm.usage import Usage
from hazardcube.pipeline.model.site_parameters import (
    SITE_PARAMETERS,
    SiteParameters,
)
from hazardcube.pipeline.openquake.library.abilities import check_supported, description
from hazardcube.pipeline.openquake.library.adapter import Adapter, inputs_for, required_by
from hazardcube.pipeline.openquake.library.installed import QUIETLY, imported
from hazardcube.pipeline.openquake.library.instances import new_instance, spelled_out
from hazardcube.pipeline.openquake.library.recording import recordable
from hazardcube.pipeline.openquake.library.trials import try_out
from hazardcube.pipeline.openquake.mixtures import Part, mixed_from, with_sigma_times
from hazardcube.pipeline.openquake.model_names import with_paths_from
from hazardcube.pipeline.problems import InputError


def _parts(name: str, parameters: dict[str, Any]) -> list[Part]:
    instance = new_instance(name, parameters)
    if not (parts := mixed_from(instance, *spelled_out(name, parameters))):
        return [Part(1.0, name, parameters)]
    if parts[0].is_final:
        return parts
    return [
        inner._replace(share=part.share * inner.share)
        for part in parts
        for inner in _parts(part.name, part.parameters)
    ]


def site_parameters(label: str, settings: LibraryModelSettings, folder: Path) -> list[str]:
    """Those that the model reads, beyond the five conditions."""
    try:
        parameters = with_paths_from(folder.absolute(), settings.parameters)
        required = required_by(new_instance(settings.openquake, parameters))
        inputs_for(required)
    except InputError as error:
        raise InputError(f"{label}: {error}") from error
    return [name for name in SITE_PARAMETERS if name in required]


def _bound(label: str, part: Part, ims: Sequence[str], usage: Usage) -> BoundModel:
    adapter = Adapter(label, part.name, part.parameters, imported().version, ims, SiteParameters())
    adapter.site_parameters = usage.site_parameters.only(required_by(adapter.instance))
    try:
        check_supported(adapter.instance, ims, adapter.site_parameters)
    except InputError as error:
        raise InputError(f"{label}: {error}") from error
    inputs = try_out(adapter, usage)
    about, origin = description(label, adapter.instance, inputs), Origin(LIBRARY, adapter.version)
    with QUIETLY:
        quick = recorded(recordable(adapter), Direct(adapter, inputs), usage, len(ims))
    evaluator = quick or slow_evaluator(adapter, inputs, usage, len(ims))
    return with_sigma_times(BoundModel(about, tuple(ims), evaluator, origin), part.sigma_factor)


def bind_library(
    label: str, settings: LibraryModelSettings, folder: Path, ims: Sequence[str], usage: Usage
) -> list[tuple[float, BoundModel]]:
    """Its normal parts, with their shares. Files that it names are relative to `folder`."""
    try:
        parts = _parts(settings.openquake, with_paths_from(folder.absolute(), settings.parameters))
    except InputError as error:
        raise InputError(f"{label}: {error}") from error
    return [(part.share, _bound(label, part, ims, usage)) for part in parts if part.share]
