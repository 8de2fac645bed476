"""The models of an OpenQuake that the user has installed. No other module imports it.

A job gives only a name in the library's registry, and parameters that are plain data.
"""

import copy
import functools
import importlib.util
import inspect
import math
import threading
import tomllib
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.gmm.model import (
    ACTIVE_CRUST,
    INTERFACE,
    SLAB,
    STABLE_CONTINENT,
    Description,
)
from hazardcube.kernels.scenario import Scenario
from hazardcube.pipeline.files.reading import register
from hazardcube.pipeline.model.gmm.bound import LIBRARY, BoundModel, Origin
from hazardcube.pipeline.model.gmm.component import GEOMETRIC_MEAN
from hazardcube.pipeline.model.gmm.ims import is_common, kind_of
from hazardcube.pipeline.model.gmm.settings import UNSTATED, LibraryModelSettings
from hazardcube.pipeline.model.gmm.slow import slow_evaluator
from hazardcube.pipeline.model.gmm.usage import Usage
from hazardcube.pipeline.model.site_parameters import (
    SITE_PARAMETERS,
    WORDS,
    SiteParameters,
    as_inputs,
)
from hazardcube.pipeline.openquake.mixtures import Part, mixed_from, with_sigma_times
from hazardcube.pipeline.openquake.model_names import names_a_file, with_paths_from
from hazardcube.pipeline.problems import InputError

# The engine's own requirements would replace our Numba, and need a GDAL that few systems have.
INSTALL = (
    "pip install alpha_shapes decorator fiona h3 pyzmq toml && "
    "pip install --no-deps openquake.engine==3.26.2"
)
_THEIR_NAMES = {name: name for name in Scenario._fields} | {"vs30_measured": "vs30measured"}
_REQUIREMENTS = ("REQUIRES_RUPTURE_PARAMETERS", "REQUIRES_DISTANCES", "REQUIRES_SITES_PARAMETERS")
# Others, such as CampbellBozorgnia2019, give ten times as much: m/s.
_CAV_IN_G = ("CampbellBozorgnia2008", "SandikkayaAkkar2017")
_FOR_ZBOT = ("ztor", "width", "dip")
_COMPONENTS = {
    "GEOMETRIC_MEAN": GEOMETRIC_MEAN,
    "RotD50": "RotD50",
    "GMRotI50": "GMRotI50",
    "GREATER_OF_TWO_HORIZONTAL": "larger horizontal",
    "RANDOM_HORIZONTAL": "random horizontal",
}
_REGIONS = {
    "ACTIVE_SHALLOW_CRUST": ACTIVE_CRUST,
    "STABLE_CONTINENTAL": STABLE_CONTINENT,
    "SUBDUCTION_INTERFACE": INTERFACE,
    "SUBDUCTION_INTRASLAB": SLAB,
}
_QUIETLY = threading.RLock()  # the warning filters are shared by all threads


def is_installed() -> bool:
    return bool(importlib.util.find_spec("openquake")) and bool(
        importlib.util.find_spec("openquake.hazardlib")
    )


@functools.cache
def _library() -> SimpleNamespace:
    try:
        with _QUIETLY, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            from openquake.baselib import __version__
            from openquake.hazardlib import imt, site
            from openquake.hazardlib.gsim import base
            from openquake.hazardlib.gsim.mgmpe import modifiable_gmpe
    except Exception as error:
        raise InputError(f"OpenQuake cannot be imported: {error!r:.200}. Try: {INSTALL}") from error
    modifiers = [
        name
        for name, function in inspect.getmembers(modifiable_gmpe, inspect.isfunction)
        if function.__module__ == modifiable_gmpe.__name__
        and list(inspect.signature(function).parameters)[:2] == ["ctx", "imt"]
    ]
    return SimpleNamespace(
        version=__version__, im_from=imt.from_string, models=base.registry,
        aliases=base.gsim_aliases, modifiers=modifiers, site_types=site.site_param_dt,
    )  # fmt: skip


def library_names() -> Iterable[str]:
    return _library().models.keys()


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
            for other in value.keys() - {"gmpe", "gmpe_name", "weight", *_library().modifiers}:
                raise InputError(f"the modifier {other} is not one of ModifiableGMPE's.")
        if names_a_file(key) and isinstance(value, str) and Path(value).exists():
            register(Path(value))  # other names are of files that come with the library


def _spelled_out(name: str, parameters: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    """An alias stands for a class and some parameters."""
    if name not in _library().aliases:
        return name, parameters
    [(name, preset)] = tomllib.loads(_library().aliases[name]).items()
    return name, preset | parameters


def _instance(name: str, parameters: dict[str, Any]) -> Any:
    library = _library()
    if parameters:
        name, parameters = _spelled_out(name, parameters)
    _check_parameters(name, parameters)
    try:
        with _QUIETLY, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return library.models[name](**copy.deepcopy(parameters))
    except (Exception, SystemExit) as error:
        raise InputError(f"OpenQuake cannot make it: {error!r:.300}") from error


@dataclass
class _Adapter:
    """It travels as a name and parameters: each process makes its own instance."""

    label: str
    name: str
    parameters: dict[str, Any]
    version: str
    ims: Sequence[str]
    site_parameters: SiteParameters
    by_magnitude: bool = True  # the engine gives a model one magnitude at a time, and some need it

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "instance"}

    @functools.cached_property
    def instance(self) -> Any:
        if _library().version != self.version:
            raise InputError(
                f"a worker has OpenQuake {_library().version}, not {self.version}. Install the "
                "same one everywhere."
            )
        return _instance(self.name, self.parameters)

    def _computed(self, inputs: Mapping[str, Array], rows: Any) -> Array:
        found = self.site_parameters.looked_up({k: v[rows] for k, v in inputs.items()})
        columns, types = (
            {_THEIR_NAMES.get(k, k): v for k, v in found.items()},
            _library().site_types,
        )
        columns = {k: v.astype(types.get(k, float), copy=False) for k, v in columns.items()}
        if all(name in found for name in _FOR_ZBOT):
            columns["zbot"] = found["ztor"] + found["width"] * np.sin(np.radians(found["dip"]))
        columns["sids"] = np.arange(len(columns["mag"]), dtype=np.uint32)
        context = np.recarray(len(columns["mag"]), [(k, v.dtype) for k, v in columns.items()])
        for name, values in columns.items():
            context[name] = values
        instance, out = self.instance, np.zeros((4, len(self.ims), len(context)))
        try:
            with np.errstate(all="ignore"):
                instance.compute(context, [_library().im_from(im) for im in self.ims], *out)
        except Exception as error:
            if isinstance(error, KeyError) and (im := str(error).strip("'")) in self.ims:
                raise InputError(
                    f"{self.label} has no {im}. Leave out the IM, or choose another model."
                ) from None
            raise InputError(f"{self.label} fails in OpenQuake: {error!r:.300}") from error
        return out[:2]

    def __call__(self, inputs: Mapping[str, Array]) -> Array:
        if not self.by_magnitude:
            return self._computed(inputs, slice(None))
        out = np.empty((2, len(self.ims), len(inputs["mag"])))
        for magnitude in np.unique(inputs["mag"]):
            rows = np.flatnonzero(inputs["mag"] == magnitude)
            out[..., rows] = self._computed(inputs, rows)
        return out


def _required(instance: Any) -> set[str]:
    return {"mag", *(name for key in _REQUIREMENTS for name in getattr(instance, key))}


def _inputs(required: set[str]) -> list[str]:
    required = required - {"zbot"} | set(_FOR_ZBOT if "zbot" in required else ())
    if lacking := sorted(required - {*_THEIR_NAMES.values(), *SITE_PARAMETERS}):
        raise InputError(f"it needs {', '.join(lacking)}, which we cannot supply.")
    ours = [ours for ours, theirs in _THEIR_NAMES.items() if theirs in required]
    return as_inputs([*ours, *(name for name in SITE_PARAMETERS if name in required)])


def _check_supported(instance: Any, ims: Sequence[str], parameters: SiteParameters) -> None:
    if getattr(instance, "conditional", False):
        raise InputError("a conditional model must be used through ModifiableGMPE.")
    kinds = {kind.__name__ for kind in instance.DEFINED_FOR_INTENSITY_MEASURE_TYPES}
    if (kinds or hasattr(instance, "params")) and hasattr(instance, "gmpe"):  # it wraps another
        kinds |= {kind.__name__ for kind in instance.gmpe.DEFINED_FOR_INTENSITY_MEASURE_TYPES}
    kinds |= set(getattr(instance, "params", {}).get("conditional_gmpe", ()))
    for im in ims:
        if (kinds or not is_common(im)) and not kinds & {im, kind_of(im)}:
            raise InputError(f"it has no {im}. Leave out the IM, or choose another model.")
    if "CAV" in ims and not type(getattr(instance, "gmpe", instance)).__name__.startswith(
        _CAV_IN_G
    ):
        raise InputError("its CAV is not known to be in g s. Choose another model.")
    for name in parameters.tables.keys() & set(WORDS):
        size = np.dtype(_library().site_types[name]).itemsize
        for word in parameters.tables[name].tolist():
            if len(word) > size or not word.isascii():
                raise InputError(f"OpenQuake has no {name} '{word}': it holds {size} letters.")


def _description(label: str, instance: Any, inputs: Sequence[str]) -> Description:
    component = instance.DEFINED_FOR_INTENSITY_MEASURE_COMPONENT
    doubts = [word for word in ("non_verified", "experimental") if getattr(instance, word, False)]
    return Description(
        name=label,
        citation="",
        component=_COMPONENTS.get(
            getattr(component, "name", ""), getattr(component, "value", UNSTATED).lower()
        ),
        inputs=tuple(inputs),
        magnitudes=(0.0, math.inf),  # the library states no ranges
        max_distance_km=math.inf,
        vs30=None,
        region=_REGIONS.get(getattr(instance.DEFINED_FOR_TECTONIC_REGION_TYPE, "name", ""), ""),
        caution=f"OpenQuake marks it as {' and '.join(doubts)}.".replace("_", "-") * bool(doubts),
    )


def _takes_mixed_magnitudes(adapter: _Adapter, inputs: Sequence[str], usage: Usage) -> bool:
    """Whether one call serves all magnitudes. It also finds a model that cannot run at all."""
    apart = usage.tried(adapter, inputs)
    try:
        mixed = usage.tried(replace(adapter, by_magnitude=False), inputs)
    except InputError:
        return False
    alike = mixed.shape == apart.shape and np.allclose(mixed, apart, 0.0, 1e-12, equal_nan=True)
    # With few magnitudes the trial could pass by chance, and a fuzzy run shifts them.
    return bool(alike and np.ptp(usage.magnitudes) >= 1.0)


def _parts(name: str, parameters: dict[str, Any]) -> list[Part]:
    instance = _instance(name, parameters)
    if not (parts := mixed_from(instance, *_spelled_out(name, parameters))):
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
        required = _required(_instance(settings.openquake, parameters))
        _inputs(required)
    except InputError as error:
        raise InputError(f"{label}: {error}") from error
    return [name for name in SITE_PARAMETERS if name in required]


def _with_undeclared(adapter: _Adapter, required: set[str], usage: Usage) -> list[str]:
    """Some models read an input that they do not declare, and count on another model asking."""
    while True:
        try:
            usage.tried(adapter, inputs := _inputs(required))
            return inputs
        except InputError as error:
            lacked = str(error.__cause__).rpartition("has no attribute ")[2]
            if lacked in required or lacked not in _THEIR_NAMES.values():
                raise
            required = required | {lacked}


def _bound(label: str, part: Part, ims: Sequence[str], usage: Usage) -> BoundModel:
    adapter = _Adapter(label, part.name, part.parameters, _library().version, ims, SiteParameters())
    required = _required(adapter.instance)
    adapter.site_parameters = usage.site_parameters.only(required)
    try:
        _check_supported(adapter.instance, ims, adapter.site_parameters)
    except InputError as error:
        raise InputError(f"{label}: {error}") from error
    inputs = _with_undeclared(adapter, required, usage)
    adapter.by_magnitude = not _takes_mixed_magnitudes(adapter, inputs, usage)
    about, origin = _description(label, adapter.instance, inputs), Origin(LIBRARY, adapter.version)
    model = BoundModel(about, tuple(ims), slow_evaluator(adapter, inputs, usage, len(ims)), origin)
    return with_sigma_times(model, part.sigma_factor)


def bind_library(
    label: str, settings: LibraryModelSettings, folder: Path, ims: Sequence[str], usage: Usage
) -> list[tuple[float, BoundModel]]:
    """Its normal parts, with their shares. Files that it names are relative to `folder`."""
    try:
        parts = _parts(settings.openquake, with_paths_from(folder.absolute(), settings.parameters))
    except InputError as error:
        raise InputError(f"{label}: {error}") from error
    return [(part.share, _bound(label, part, ims, usage)) for part in parts if part.share]
