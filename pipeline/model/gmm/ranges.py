"""Where a job takes a model beyond what it was made for."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from hazardcube.kernels.gmm.model import ACTIVE_CRUST, INTERFACE, SLAB, STABLE_CONTINENT
from hazardcube.kernels.scenario import CONDITION_NAMES, VS30
from hazardcube.pipeline.model.gmm.bound import TABLE, BoundModel
from hazardcube.pipeline.model.gmm.settings import UNSTATED
from hazardcube.pipeline.model.gmm.usage import Usage
from hazardcube.pipeline.problems import InputError, listed, warn

_CRUSTAL = (ACTIVE_CRUST, STABLE_CONTINENT)
# Where a crustal model states no depths, a source this deep is still taken to be below the crust.
_BELOW_THE_CRUST_KM = 50.0


def warn_of_components(models: Iterable[BoundModel]) -> None:
    components: dict[str, list[str]] = {}
    for name, component in {model.name: model.about.component for model in models}.items():
        if component != UNSTATED:
            components.setdefault(component, []).append(name)
    if len(components) > 1:
        parts = "; ".join(f"{key} ({listed(names)})" for key, names in components.items())
        warn(
            f"The models predict different components: {parts}. "
            'Set hazard.component = "geometric-mean" to convert them.'
        )


def _is_for_another_region(model_region: str, name: str) -> bool:
    """Only where the name is plain about it. Crustal models are often borrowed for other crust."""
    kinds = {kind for kind in (SLAB, INTERFACE) if kind in name}
    if not kinds and "subduction" in name:
        kinds = {SLAB, INTERFACE}
    if not kinds and "crust" in name:
        kinds = set(_CRUSTAL)
    return bool(model_region and kinds) and model_region not in kinds


def _beyond(model: BoundModel, usage: Usage, regions: Iterable[str]) -> Iterator[str]:
    about = model.about
    for what, used, limits in (
        ("magnitudes", usage.magnitudes, about.magnitudes),
        ("Vs30", usage.conditions[:, VS30], about.vs30),
    ):
        low, high = np.min(used), np.max(used)
        if limits and (low < limits[0] or high > limits[1]):
            span = f"{low:.4g}" if low == high else f"{low:.4g} to {high:.4g}"
            yield f"{what} {span} (its range: {limits[0]:g} to {limits[1]:g})"
    if usage.max_distance_km > about.max_distance_km:
        end = ", and it gives no motion beyond" if model.origin.tier == TABLE else ""
        limit = f"{about.max_distance_km:g}{end}"
        yield f"distances to {usage.max_distance_km:g} km (its range: {limit})"
    shallowest, deepest = usage.depths_km
    if about.depths_km:
        if shallowest < about.depths_km[0] or deepest > about.depths_km[1]:
            span = (
                f"{deepest:.3g}" if shallowest == deepest else f"{shallowest:.3g} to {deepest:.3g}"
            )
            yield f"depths {span} km (its range: {about.depths_km[0]:g} to {about.depths_km[1]:g})"
    elif about.region in _CRUSTAL and deepest > _BELOW_THE_CRUST_KM:
        yield f"depths to {deepest:.3g} km (it is for the crust)"
    if others := [name for name in regions if _is_for_another_region(about.region, name)]:
        yield f"the region {listed(others)} (it is for {about.region} earthquakes)"


def warn_of_ranges(uses: Sequence[tuple[BoundModel, Usage, Iterable[str]]]) -> None:
    """One warning tells all the ways in which a job leaves a range, for all models alike.

    Each model comes with the regions that it serves.
    """
    alike: dict[str, dict[str, None]] = {}
    for model, usage, regions in uses:
        if beyond := "; ".join(_beyond(model, usage, regions)):
            alike.setdefault(beyond, {})[model.name] = None
    for beyond, names in alike.items():
        subject = "Each of " * (len(names) > 1) + ", ".join(names)
        warn(f"{subject} is used outside its range: {beyond}.")
    for model, _, _ in uses:
        if model.about.caution:
            warn(f"{model.name}: {model.about.caution}")
        if (stand_in := getattr(model.about, "pga_stand_in", "")) and "PGA" in model.ims:
            warn(f"{model.name} has no PGA: its {stand_in} stands in.")


def check_ground(model: BoundModel, usage: Usage) -> None:
    for name, values in zip(CONDITION_NAMES, usage.conditions.T):
        low, high = model.hard_limits.get(name, (-np.inf, np.inf))
        if values.min() < low or values.max() > high:
            raise InputError(
                f"{model.name} has values for {name} from {low:g} to {high:g}, and the sites have "
                f"{values.min():g} to {values.max():g}. Extend its table."
            )
