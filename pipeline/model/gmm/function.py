"""Users' own models, as Python functions on arrays."""

import contextlib
import hashlib
import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import cloudpickle
import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.gmm.model import Description
from hazardcube.kernels.scenario import Scenario
from hazardcube.pipeline.model.gmm.bound import FUNCTION, BoundModel, Origin
from hazardcube.pipeline.model.gmm.code_digest import code_digest
from hazardcube.pipeline.model.gmm.ims import is_common, period_of
from hazardcube.pipeline.model.gmm.recording.evaluator import Recordable, recorded
from hazardcube.pipeline.model.gmm.recording.tape import Unrecordable
from hazardcube.pipeline.model.gmm.settings import UNSTATED
from hazardcube.pipeline.model.gmm.slow import Direct, slow_evaluator
from hazardcube.pipeline.model.gmm.usage import Usage
from hazardcube.pipeline.model.site_parameters import SITE_PARAMETERS, SiteParameters, as_inputs
from hazardcube.pipeline.problems import InputError, suggestion

_OF_THE_IM = ("im", "period")


def _arguments(function: Callable[..., Any]) -> list[str]:
    """Those that we supply. Others must have defaults."""
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        raise InputError("it must be a function with named arguments.") from None
    parameters = [p for p in parameters if p.name not in SITE_PARAMETERS or p.default is p.empty]
    known = [*_OF_THE_IM, *Scenario._fields, *SITE_PARAMETERS]
    for each in parameters:
        by_name = each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)
        if not by_name or (each.name not in known and each.default is each.empty):
            hint = suggestion(each.name, known) or f" Name each from: {', '.join(known)}."
            raise InputError(f"we cannot supply its argument '{each}'.{hint}")
        if each.name in known and each.default is not each.empty:
            raise InputError(f"we supply its argument '{each.name}', so remove the default.")
    return [each.name for each in parameters if each.name in known]


def site_parameters_of(function: Callable[..., Any]) -> list[str]:
    try:
        return [name for name in _arguments(function) if name in SITE_PARAMETERS]
    except InputError:  # it is told of when the function is bound
        return []


@dataclass
class _Function:
    name: str
    function: Callable[..., Any]
    arguments: Sequence[str]
    ims: Sequence[str]
    site_parameters: SiteParameters

    def _at(self, im: str, inputs: Mapping[str, Array]) -> Any:
        given: dict[str, Any] = {"im": im, "period": period_of(im) if is_common(im) else None}
        given |= {name: values.copy() for name, values in inputs.items()}
        try:
            with np.errstate(all="ignore"):
                return self.function(**{name: given[name] for name in self.arguments})
        except Exception as error:
            raise InputError(f"{self.name} fails for {im}: {error!r}") from error

    def fill(self, inputs: Mapping[str, Array], out: Array, part: slice = slice(None)) -> None:
        for row, im in enumerate(self.ims[part]):
            result = self._at(im, inputs)
            try:
                out[0, row], out[1, row] = result if isinstance(result, tuple | list) else ()
            except (TypeError, ValueError):
                raise InputError(
                    f"{self.name} must return (ln_median, sigma), each a number or an array as "
                    "long as its arguments."
                ) from None

    def __call__(self, inputs: Mapping[str, Array]) -> Array:
        out = np.empty((2, len(self.ims), len(inputs["mag"])))
        try:
            self.fill(self.site_parameters.looked_up(inputs), out)
        except Unrecordable:
            raise InputError(
                f"{self.name} keeps arrays of scenarios from one call to the next. Make them anew "
                "in each."
            ) from None
        return out

    @property
    def recordable(self) -> Recordable:
        """On a copy where one can be made, so that the function keeps no stand-ins."""
        twin = self.function
        with contextlib.suppress(Exception):
            twin = cloudpickle.loads(cloudpickle.dumps(twin))
        modules = [getattr(getattr(f, "func", f), "__globals__", {}) for f in (self.function, twin)]
        return Recordable(replace(self, function=twin).fill, modules, self.site_parameters)


class _Travelling:
    """Takes a function to workers, even from a notebook, and sees that it is the same there."""

    def __init__(self, model: _Function, trials: dict[str, Array], results: Array) -> None:
        self.model, self.trials, self.results = model, trials, results
        self.packed: bytes | None = None

    def __getstate__(self) -> dict[str, Any]:
        try:
            return vars(self) | {
                "model": None,
                "packed": self.packed or cloudpickle.dumps(self.model),
            }
        except Exception as error:
            raise InputError(f"{self.model.name} cannot be sent to workers: {error}") from error

    def __call__(self, inputs: Mapping[str, Array]) -> Array:
        if self.packed:
            try:
                model = cloudpickle.loads(self.packed)
            except (ImportError, AttributeError) as error:
                raise InputError(f"a worker lacks a model's code: {error}. Install it.") from error
            if not np.allclose(model(self.trials), self.results, atol=1e-5, equal_nan=True):
                raise InputError(
                    f"{model.name} gives other values on a worker. Install the same code and data "
                    "everywhere, and restart the workers."
                )
            self.model, self.packed = model, None
        return self.model(inputs)


def bind_function(
    name: str, function: Callable[..., Any], ims: Sequence[str], usage: Usage
) -> BoundModel:
    try:
        arguments = _arguments(function)
    except InputError as error:
        raise InputError(f"the function {name}: {error}") from None
    if len(set(ims)) > 1 and not set(_OF_THE_IM).intersection(arguments):
        raise InputError(f"the function {name} needs an argument `im` or `period`.")
    if "im" not in arguments and (others := [im for im in ims if not is_common(im)]):
        raise InputError(f"the function {name} needs an argument `im` to give {others[0]}.")
    inputs = as_inputs(n for n in (*Scenario._fields, *SITE_PARAMETERS) if n in ("mag", *arguments))
    model, trials = (
        _Function(name, function, arguments, ims, usage.site_parameters.only(arguments)),
        [],
    )

    def checked(scenarios: Mapping[str, Array]) -> Array:
        """Results will be kept and read again, so a scenario's must depend on it alone."""
        results = model(scenarios)
        some = {field: values[:0:-7] for field, values in scenarios.items()}
        trials.append((some, model(some)))
        if not np.allclose(trials[-1][1], results[..., :0:-7], atol=1e-5, equal_nan=True):
            raise InputError(
                f"{name} gives a scenario other values when it comes with other scenarios. It "
                "must work element by element, and draw no random numbers."
            )
        return results

    # The code is digested first, as calling it may fill its caches. Its results then stand for
    # what the code does not show, such as the files that it reads.
    digest = hashlib.sha256(code_digest(function).encode())
    digest.update((usage.tried(checked, inputs).round(5) + 0.0).tobytes())
    about = Description(
        name=name, citation="", component=UNSTATED, inputs=tuple(inputs),
        magnitudes=(0.0, math.inf), max_distance_km=math.inf, vs30=None,
    )  # fmt: skip
    travelling = _Travelling(model, *trials[-1])
    quick = recorded(model.recordable, Direct(travelling, inputs), usage, len(ims))
    evaluator = quick or slow_evaluator(travelling, inputs, usage, len(ims))
    return BoundModel(about, tuple(ims), evaluator, Origin(FUNCTION, digest.hexdigest()[:16]))
