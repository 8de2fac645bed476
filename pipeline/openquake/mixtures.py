"""Those of OpenQuake's models whose exceedance is a weighted sum over normal distributions."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.gmm.model import SIGMA
from hazardcube.pipeline.model.gmm.bound import BoundModel, Wrapper
from hazardcube.pipeline.problems import InputError, check_weights


class Part(NamedTuple):
    share: float
    name: str
    parameters: dict[str, Any]
    sigma_factor: float = 1.0
    is_final: bool = True  # or else it may be a mixture itself


def _by_sigma(mixture: Any) -> list[tuple[float, float]]:
    try:
        pairs = list(zip(mixture["weights"], mixture["factors"], strict=True))
        if len(mixture) == 2 and all(weight >= 0 < factor for weight, factor in pairs):
            return pairs
    except (KeyError, TypeError, ValueError):
        pass
    raise InputError("mixture_model needs positive `factors`, and as many `weights`.")


def mixed_from(instance: Any, name: str, parameters: dict[str, Any]) -> list[Part]:
    """Empty unless `instance`, which has this class name and these parameters, is a mixture."""
    plain = {key: value for key, value in parameters.items() if key != "mixture_model"}
    kinds = [key for key in ("weights_signs", "mixture_model", "weights") if hasattr(instance, key)]
    if not kinds:
        return []
    if kinds == ["weights_signs"]:  # the median, moved down and up by its epistemic uncertainty
        parts = [Part(w, name, plain | {"sgn": int(sign)}) for w, sign in instance.weights_signs]
    elif kinds == ["mixture_model"]:
        parts = [Part(w, name, plain, factor) for w, factor in _by_sigma(instance.mixture_model)]
    elif kinds == ["weights"] and name == "AvgPoeGMPE":
        parts = [
            Part(own["weight"], model, {k: v for k, v in own.items() if k != "weight"}, 1.0, False)
            for branch in plain.values()
            for model, own in branch.items()
        ]
    else:
        raise InputError("this kind of mixture is not supported. Give each part its own branch.")
    shares = check_weights((part.share for part in parts), "its mixture")
    return [part._replace(share=share) for part, share in zip(parts, shares)]


@dataclass(frozen=True, eq=False)
class _Widened(Wrapper):
    factor: float

    def adjust(self, out: Array) -> None:
        out[SIGMA:] *= self.factor


def with_sigma_times(model: BoundModel, factor: float) -> BoundModel:
    return model if factor == 1.0 else replace(model, evaluator=_Widened(model.evaluator, factor))
