"""Finding the models that turn on the site's direction by more than a hanging wall.

Merging takes all directions as alike on the footwall, and on both sides from afar.
"""

from weakref import WeakKeyDictionary

import numpy as np

from hazardcube.kernels.classical.point_scenarios import scenarios_on_nodes
from hazardcube.kernels.compiling import Array
from hazardcube.kernels.geo.planar import fit_ruptures
from hazardcube.kernels.gmm.model import SIGMA
from hazardcube.kernels.scenario import RJB, RX, RY0
from hazardcube.pipeline.hazard.calculation import Calculation, RegionModel
from hazardcube.pipeline.model.gmm.bound import BUILT_IN, BoundModel
from hazardcube.pipeline.problems import InputError

DIRECTIONS = frozenset({"rx", "ry0"})
_RADII_KM, _AZIMUTHS, _FAR_KM = np.array([8.0, 15.0, 30.0, 60.0, 100.0, 200.0]), 12, 50.0
_RAKES = np.array([90.0, 0.0, -90.0])
_ON_THE_FOOTWALL, _FROM_AFAR = 0.005, 0.06  # in ln motion; ChiouYoungs2014 nearly has the second
_found: WeakKeyDictionary[RegionModel, bool] = WeakKeyDictionary()


def _probes(magnitudes: Array) -> Array:
    """Ruptures 10 km wide, of each magnitude and rake, seen from all around."""
    mag, rake = (each.ravel() for each in np.meshgrid(magnitudes, _RAKES))
    ones, turns = np.ones(len(mag)), 2.0 * np.pi * (np.arange(_AZIMUTHS) + 0.25) / _AZIMUTHS
    ruptures = fit_ruptures(
        mag, 100.0 * ones, 0.0 * ones, 45.0 * ones, rake, 5.0 * ones, ones, 1.0, 0.0, 20.0
    )
    east, north = (np.outer(_RADII_KM, part(turns)).ravel() for part in (np.sin, np.cos))
    return scenarios_on_nodes(ruptures, east, north, np.ones(len(east)), np.inf * ones)


def turns_on_direction(model: BoundModel, magnitudes: Array, ground: Array) -> bool:
    around = _probes(magnitudes)
    around = around[:, (around[RX] < 0.0) | (around[RJB] > _FAR_KM)]
    behind = around.copy()
    behind[RX], behind[RY0] = -around[RJB], 0.0
    both, count = np.ascontiguousarray(np.hstack([around, behind])), around.shape[1]
    try:
        motions = model.evaluate(both, 2 * count, ground)[: SIGMA + 1]
    except InputError:  # the job may never meet these scenarios, so assume the worst
        return True
    changes = abs(motions[..., :count] - motions[..., count:])
    return bool((changes > np.where(around[RX] < 0.0, _ON_THE_FOOTWALL, _FROM_AFAR)).any())


def _probed(calc: Calculation, region: RegionModel) -> bool:
    others = [model for model in region.gmms.models if model.origin.tier != BUILT_IN]
    models = [model for model in others if DIRECTIONS & set(model.about.inputs)]
    if not (models and region.sources):
        return False
    magnitudes = np.hstack([source.magnitudes for source in region.sources])
    some = np.linspace(magnitudes.min(), magnitudes.max(), 4)
    ground = calc.sites.at(np.array([calc.sites.active.argmax()])).conditions[0]
    return any(turns_on_direction(model, some, ground) for model in models)


def some_turn_on_direction(calc: Calculation, region: RegionModel) -> bool:
    """None of the built-in models does."""
    if region not in _found:
        _found[region] = _probed(calc, region)
    return _found[region]
