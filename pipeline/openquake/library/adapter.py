"""Calling a model of the library on our scenarios."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.scenario import Scenario
from hazardcube.pipeline.model.site_parameters import (
    SITE_PARAMETERS,
    SiteParameters,
    as_inputs,
)
from hazardcube.pipeline.openquake.library.installed import imported
from hazardcube.pipeline.openquake.library.instances import new_instance
from hazardcube.pipeline.problems import InputError

THEIR_NAMES = {name: name for name in Scenario._fields} | {"vs30_measured": "vs30measured"}
_REQUIREMENTS = ("REQUIRES_RUPTURE_PARAMETERS", "REQUIRES_DISTANCES", "REQUIRES_SITES_PARAMETERS")
_FOR_ZBOT = ("ztor", "width", "dip")


def their_columns(ours: Mapping[str, Array]) -> dict[str, Array]:
    columns, types = {THEIR_NAMES.get(k, k): v for k, v in ours.items()}, imported().site_types
    columns = {k: v.astype(types.get(k, float), copy=False) for k, v in columns.items()}
    if all(name in ours for name in _FOR_ZBOT):
        columns["zbot"] = ours["ztor"] + ours["width"] * np.sin(np.radians(ours["dip"]))
    return columns


@dataclass
class Adapter:
    """It travels as a name and parameters: each process makes its own instance."""

    label: str
    name: str
    parameters: dict[str, Any]
    version: str
    ims: Sequence[str]
    site_parameters: SiteParameters
    by_magnitude: bool = True  # the engine gives a model one magnitude at a time, and some need it
    by_vs30: bool = False  # a few take the first site's Vs30 for all, or insist on one

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "instance"}

    @functools.cached_property
    def instance(self) -> Any:
        if imported().version != self.version:
            raise InputError(
                f"a worker has OpenQuake {imported().version}, not {self.version}. Install the "
                "same one everywhere."
            )
        return new_instance(self.name, self.parameters)

    def computed(self, inputs: Mapping[str, Array]) -> Array:
        """In one call, whatever the magnitudes."""
        columns = their_columns(self.site_parameters.looked_up(inputs))
        columns["sids"] = np.arange(len(columns["mag"]), dtype=np.uint32)
        context = np.recarray(len(columns["mag"]), [(k, v.dtype) for k, v in columns.items()])
        for name, values in columns.items():
            context[name] = values
        instance, out = self.instance, np.zeros((4, len(self.ims), len(context)))
        try:
            with np.errstate(all="ignore"):
                instance.compute(context, [imported().im_from(im) for im in self.ims], *out)
        except Exception as error:
            if isinstance(error, KeyError) and (im := str(error).strip("'")) in self.ims:
                raise InputError(
                    f"{self.label} has no {im}. Leave out the IM, or choose another model."
                ) from None
            raise InputError(f"{self.label} fails in OpenQuake: {error!r:.300}") from error
        return out[:2]

    def __call__(self, inputs: Mapping[str, Array]) -> Array:
        if not (apart := ["mag"] * self.by_magnitude + ["vs30"] * self.by_vs30):
            return self.computed(inputs)
        out = np.empty((2, len(self.ims), len(inputs["mag"])))
        calls = np.zeros(out.shape[2], int)
        for name in apart:
            calls = calls * len(calls) + np.unique(inputs[name], return_inverse=True)[1]
        for call in np.unique(calls):
            rows = np.flatnonzero(calls == call)
            out[..., rows] = self.computed({k: v[rows] for k, v in inputs.items()})
        return out


def required_by(instance: Any) -> set[str]:
    return {"mag", *(name for key in _REQUIREMENTS for name in getattr(instance, key))}


def inputs_for(required: set[str]) -> list[str]:
    required = required - {"zbot"} | set(_FOR_ZBOT if "zbot" in required else ())
    if lacking := sorted(required - {*THEIR_NAMES.values(), *SITE_PARAMETERS}):
        raise InputError(f"it needs {', '.join(lacking)}, which we cannot supply.")
    ours = [ours for ours, theirs in THEIR_NAMES.items() if theirs in required]
    return as_inputs([*ours, *(name for name in SITE_PARAMETERS if name in required)])
