"""Finding a shallow Ztor at which a model's slope breaks, so that no step straddles it.

Some models tell ruptures that reach the ground from buried ones within a kilometre or so, which is
less than the steps down a fault's dip.
"""

from contextlib import suppress
from weakref import WeakKeyDictionary

import numpy as np

from hazardcube.kernels.classical.point_scenarios import scenarios_on_nodes
from hazardcube.kernels.geo.planar import fit_ruptures
from hazardcube.kernels.gmm.model import LN_MEDIAN
from hazardcube.kernels.scenario import ZTOR
from hazardcube.pipeline.hazard.calculation import Calculation, RegionModel
from hazardcube.pipeline.model.sources.kinds import FaultSource, SurfaceSource
from hazardcube.pipeline.problems import InputError

_TOPS_KM = np.arange(0.0, 5.1, 0.5)
_RAKES = np.array([90.0, 0.0, -90.0])
_LEAST_BREAK = 0.1  # in ln motion for each km
_found: WeakKeyDictionary[RegionModel, float] = WeakKeyDictionary()


def _probed(calc: Calculation, region: RegionModel) -> float:
    models = [model for model in region.gmms.models if "ztor" in model.about.inputs]
    floating = [s for s in region.sources if isinstance(s, FaultSource | SurfaceSource)]
    if not (models and floating):
        return 0.0
    # The job's own magnitude and distances are within the range of its models.
    magnitude, ones = max(source.magnitudes.max() for source in floating), np.ones(len(_RAKES))
    ruptures = fit_ruptures(
        magnitude * ones, 100.0 * ones, 0.0 * ones, 60.0 * ones, _RAKES, 10.0 * ones, ones,
        1.0, 0.0, 20.0,
    ).repeat(len(_TOPS_KM), axis=0)  # fmt: skip
    west_km = np.array([-region.max_distance_km / 2.0])
    batch = scenarios_on_nodes(ruptures, west_km, np.zeros(1), np.ones(1), np.ones(len(ruptures)))
    batch[ZTOR] = np.tile(_TOPS_KM, len(_RAKES))
    ground = calc.sites.at(np.array([calc.sites.active.argmax()])).conditions[0]
    breaks = np.zeros(len(_TOPS_KM) - 2)
    for model in models:
        with suppress(InputError):  # it need have no value at depths that the job lacks
            medians = model.evaluate(batch, batch.shape[1], ground)[LN_MEDIAN]
            bends = abs(np.diff(medians.reshape(-1, len(_TOPS_KM)), 2)) / _TOPS_KM[1]
            breaks = np.maximum(breaks, bends.max(axis=0))
    return float(_TOPS_KM[1 + breaks.argmax()]) if breaks.max() > _LEAST_BREAK else 0.0


def hinge_km(calc: Calculation, region: RegionModel) -> float:
    """That of the sharpest break, or zero if there is none or the region has no fault."""
    if region not in _found:
        _found[region] = _probed(calc, region)
    return _found[region]
