"""Finding the depths at which a model's slope breaks, so that no step straddles them.

Some models tell ruptures that reach the ground from buried ones within a kilometre or so, which is
less than the steps down a fault's dip. Others gain with the hypocentre's depth, from some depth on.
"""

from contextlib import suppress
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from hazardcube.kernels.classical.point_scenarios import scenarios_on_nodes
from hazardcube.kernels.compiling import Array
from hazardcube.kernels.geo.planar import fit_ruptures
from hazardcube.kernels.gmm.model import LN_MEDIAN
from hazardcube.kernels.scenario import FIELD_NAMES, HYPO_DEPTH, ZTOR
from hazardcube.pipeline.hazard.calculation import Calculation, RegionModel
from hazardcube.pipeline.model.sources.kinds import FaultSource, SurfaceSource
from hazardcube.pipeline.problems import InputError

_STEP_KM, _DEEPEST_TOP_KM, _DEEPEST_HYPOCENTRE_KM = 0.5, 5.0, 30.0
_RAKES = np.array([90.0, 0.0, -90.0])
_LEAST_TOP_BREAK, _LEAST_HYPOCENTRE_BREAK = 0.1, 0.005  # in ln motion for each km
_ALIKE = 0.99  # a ramp has the same break at both ends, and more ruptures lie at the upper one


class Hinges(NamedTuple):
    """Depths in km; zero where there is none."""

    top_km: float
    hypocentre_km: float


_found: WeakKeyDictionary[RegionModel, Hinges] = WeakKeyDictionary()


def _breaks(
    calc: Calculation, region: RegionModel, field: int, depths_km: Array, magnitude: float
) -> Array:
    """The largest of any model, at each depth but the first and the last."""
    breaks, ones = np.zeros(len(depths_km) - 2), np.ones(len(_RAKES))
    models = [model for model in region.gmms.models if FIELD_NAMES[field] in model.about.inputs]
    if not models:
        return breaks
    ruptures = fit_ruptures(
        magnitude * ones, 100.0 * ones, 0.0 * ones, 60.0 * ones, _RAKES, 10.0 * ones, ones,
        1.0, 0.0, 20.0,
    ).repeat(len(depths_km), axis=0)  # fmt: skip
    west_km = np.array([-region.max_distance_km / 2.0])
    batch = scenarios_on_nodes(ruptures, west_km, np.zeros(1), np.ones(1), np.ones(len(ruptures)))
    batch[field] = np.tile(depths_km, len(_RAKES))
    ground = calc.sites.at(np.array([calc.sites.active.argmax()])).conditions[0]
    for model in models:
        with suppress(InputError):  # it need have no value at depths that the job lacks
            medians = model.evaluate(batch, batch.shape[1], ground)[LN_MEDIAN]
            bends = abs(np.diff(medians.reshape(-1, len(depths_km)), 2)) / _STEP_KM
            breaks = np.maximum(breaks, bends.max(axis=0))
    return breaks


def _probed(calc: Calculation, region: RegionModel) -> Hinges:
    floating = [s for s in region.sources if isinstance(s, FaultSource | SurfaceSource)]
    if not floating:
        return Hinges(0.0, 0.0)
    # The job's own magnitudes and distances are within the range of its models.
    magnitudes = np.hstack([source.magnitudes for source in floating])
    if not len(magnitudes):  # only a fuzzy Mmax gives these faults any
        magnitudes = np.hstack([source.magnitudes for source in region.sources])

    def sharpest(field: int, deepest_km: float, magnitude: float, least: float) -> float:
        depths_km = np.arange(0.0, deepest_km + _STEP_KM / 2.0, _STEP_KM)
        breaks = _breaks(calc, region, field, depths_km, magnitude)
        first = np.argmax(breaks >= _ALIKE * breaks.max())
        return float(depths_km[1 + first]) if breaks.max() > least else 0.0

    return Hinges(
        sharpest(ZTOR, _DEEPEST_TOP_KM, magnitudes.max(), _LEAST_TOP_BREAK),
        # The smallest ruptures have the most room down the dip.
        sharpest(HYPO_DEPTH, _DEEPEST_HYPOCENTRE_KM, magnitudes.min(), _LEAST_HYPOCENTRE_BREAK),
    )


def hinges_of(calc: Calculation, region: RegionModel) -> Hinges:
    """Those of the sharpest breaks. A region with no fault needs none."""
    if region not in _found:
        _found[region] = _probed(calc, region)
    return _found[region]
