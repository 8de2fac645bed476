"""Finding the models that turn on the site's direction by more than a hanging wall.

Merging takes all directions as alike on the footwall, and nearly so on the other side from afar.
"""

from weakref import WeakKeyDictionary

import numpy as np

from hazardcube.kernels.classical.merging import WALL_KM, WALL_WIDTHS
from hazardcube.kernels.classical.point_scenarios import scenarios_on_nodes
from hazardcube.kernels.compiling import Array
from hazardcube.kernels.geo.planar import fit_ruptures
from hazardcube.kernels.gmm.model import SIGMA
from hazardcube.kernels.scenario import BACKARC, RJB, RRUP, RX, RY0, VS30, WIDTH
from hazardcube.pipeline.hazard.calculation import Calculation, RegionModel
from hazardcube.pipeline.model.gmm.bound import BUILT_IN, BoundModel
from hazardcube.pipeline.problems import InputError

DIRECTIONS = frozenset({"rx", "ry0"})
_RADII_KM, _AZIMUTHS = np.array([10.0, 30.0, 70.0, 110.0, 160.0, 250.0]), 8
_RAKES, _DIPS, _WIDTHS_KM = (90.0, 0.0, -90.0), (20.0, 50.0, 90.0), (10.0, 40.0)
# In ln motion. Chiou and Youngs (2014) fade as 1 − Rjb / (Rrup + 1), and the rest sooner.
_ANYWHERE, _FADING = 0.005, 1.1
_found: WeakKeyDictionary[RegionModel, bool] = WeakKeyDictionary()


def _probes(magnitudes: Array, reads_ry0: bool) -> Array:
    """Ruptures of each magnitude, rake, dip and width, seen from where merging is coarse."""
    mag, rake, dip, km = map(np.ravel, np.meshgrid(magnitudes, _RAKES, _DIPS, _WIDTHS_KM))
    ones, turns = np.ones(len(mag)), 2.0 * np.pi * (np.arange(_AZIMUTHS) + 0.25) / _AZIMUTHS
    depths_km = 0.5 * km * np.sin(np.radians(dip)) + 1.0
    ruptures = fit_ruptures(mag, km**2, 0.0 * ones, dip, rake, depths_km, ones, 1.0, 0.0, 50.0)
    east, north = (np.outer(_RADII_KM, part(turns)).ravel() for part in (np.sin, np.cos))
    around = scenarios_on_nodes(ruptures, east, north, np.ones(len(east)), np.inf * ones)
    wall_km = np.maximum(WALL_KM, WALL_WIDTHS * around[WIDTH] * reads_ry0)
    return around[:, (around[RX] < 0.0) | (around[RJB] > wall_km)]


def turns_on_direction(model: BoundModel, magnitudes: Array, ground: Array) -> bool:
    around = _probes(magnitudes, "ry0" in model.about.inputs)
    behind = around.copy()
    behind[RX], behind[RY0] = -around[RJB], 0.0
    both, count = np.ascontiguousarray(np.hstack([around, behind])), around.shape[1]
    try:
        motions = model.evaluate(both, 2 * count, ground)[: SIGMA + 1]
    except InputError:  # the job may never meet these scenarios, so assume the worst
        return True
    changes = abs(motions[..., :count] - motions[..., count:])
    fading = (1.0 - around[RJB] / (around[RRUP] + 1.0)) * (around[RX] >= 0.0)
    return bool((changes > _ANYWHERE + _FADING * fading).any())


def _probed(calc: Calculation, region: RegionModel) -> bool:
    others = [model for model in region.gmms.models if model.origin.tier != BUILT_IN]
    models = [model for model in others if DIRECTIONS & set(model.about.inputs)]
    if not (models and region.sources):
        return False
    magnitudes = np.hstack([source.magnitudes for source in region.sources])
    some, every = np.linspace(magnitudes.min(), magnitudes.max(), 3), calc.sites.active_conditions()
    ends = [end(every[:, column]) for column in (VS30, BACKARC) for end in (np.argmin, np.argmax)]
    grounds = np.unique(every[ends], axis=0)
    return any(turns_on_direction(model, some, ground) for model in models for ground in grounds)


def some_turn_on_direction(calc: Calculation, region: RegionModel) -> bool:
    """None of the built-in models does."""
    if region not in _found:
        _found[region] = _probed(calc, region)
    return _found[region]
