"""Changes to the distances that a model is given: a least distance, and sites off sea level."""

from dataclasses import dataclass, replace

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.scenario import (
    DIP,
    HYPO_DEPTH,
    REPI,
    RHYPO,
    RJB,
    RRUP,
    RX,
    WIDTH,
    ZTOR,
)
from hazardcube.pipeline.model.gmm.bound import BoundModel, Wrapper
from hazardcube.pipeline.model.site_parameters import MEASURE_ROW, SiteParameters

_NEEDED_FOR = {"rrup": ("rx", "ztor", "dip", "width"), "rhypo": ("hypo_depth",)}


@dataclass(frozen=True, eq=False)
class _NoNearer(Wrapper):
    least_km: float

    def moved(self, batch: Array, count: int, conditions: Array) -> Array:
        moved = batch[:, :count].copy()
        for row in (RJB, RRUP, REPI, RHYPO):
            np.maximum(moved[row], self.least_km, out=moved[row])
        return moved


def no_nearer_than(model: BoundModel, least_km: float) -> BoundModel:
    return replace(model, evaluator=_NoNearer(model.evaluator, least_km)) if least_km else model


def _across_squared(batch: Array, depth_km: float) -> Array:
    """The squared distance to the rupture, in the section across its strike."""
    dip, below = np.radians(batch[DIP]), depth_km - batch[ZTOR]
    cosine, sine = np.cos(dip), np.sin(dip)
    down_dip = np.clip(batch[RX] * cosine + below * sine, 0.0, batch[WIDTH])
    return (batch[RX] - down_dip * cosine) ** 2 + (below - down_dip * sine) ** 2


@dataclass(frozen=True, eq=False)
class _AtDepth(Wrapper):
    """Exact for a plane. A bent rupture's Rrup² changes by as much as its mean plane's does."""

    parameters: SiteParameters

    def moved(self, batch: Array, count: int, conditions: Array) -> Array:
        if depth := float(self.parameters.at("depth", conditions)):
            batch = batch[:, :count].copy()
            for row, change in (
                (RRUP, _across_squared(batch, depth) - _across_squared(batch, 0.0)),
                (RHYPO, depth * (depth - 2.0 * batch[HYPO_DEPTH])),
            ):
                batch[row] = np.sqrt(np.maximum(batch[row] ** 2 + change, 0.0))
        return batch


def at_site_depths(model: BoundModel, parameters: SiteParameters) -> BoundModel:
    """Rrup and Rhypo are then measured from each site's depth, if the sites have any."""
    inputs = model.about.inputs
    needed = [name for distance in inputs for name in _NEEDED_FOR.get(distance, ())]
    if "depth" not in parameters.tables or not needed:
        return model
    about = replace(model.about, inputs=tuple(dict.fromkeys((*inputs, *needed, MEASURE_ROW))))
    evaluator = _AtDepth(model.evaluator, parameters.only(["depth"]))
    return replace(model, about=about, evaluator=evaluator)
