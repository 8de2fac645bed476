"""Rough estimates of the work at a site, which size the tiles. They were fitted on one machine."""

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.pipeline.hazard.calculation import Calculation, RegionModel
from hazardcube.pipeline.hazard.integration.integrator import LISTED, VARIED, likely_route
from hazardcube.pipeline.model.sources.kinds import (
    AreaSource,
    DiscSource,
    DistributedSource,
    FaultSource,
    PointSources,
    RuptureSet,
    SurfaceSource,
)
from hazardcube.pipeline.model.sources.reach import shares_in_reach
from hazardcube.pipeline.model.sources.scaling import rupture_area_km2

_MOST_SAMPLED = 500
_CELLS = 2500  # of an area that surrounds a site
# Seconds for one of each.
_SITE, _LISTED_SITE, _EPICENTRE, _POSITION = 2e-5, 1e-4, 4e-8, 2.5e-7
_MOTION, _PRODUCT = 1e-8, 7e-11


def _surface_positions(source: SurfaceSource) -> float:
    """At a site beside it: its cells are measured, and its ruptures placed as far as they move."""
    surface, length_km = source.surface, 2.0 * source.cap[1]
    areas = rupture_area_km2(source.scaling, source.magnitudes, np.array(source.rake))
    width_km = surface.area_km2 / length_km
    widths = np.minimum(np.sqrt(areas), width_km)
    along, down = np.maximum(length_km - areas / widths, 0.0), width_km - widths
    places = (1.0 + source.floating * along / 25.0) * (1.0 + source.floating * down / 20.0)
    return float(0.25 * surface.areas.size + 15.0 * places.sum())


def extra_seconds(calc: Calculation, region: RegionModel) -> float:
    """What its models take for one scenario, beyond what built-in ones would."""
    return len(calc.levels) * sum(model.extra_seconds for model in region.gmms.models)


def _region_seconds(
    calc: Calculation, region: RegionModel, vectors: Array, as_built_in: bool
) -> tuple[Array, Array]:
    """On the tables, and on the listed route."""
    models, (ims, levels) = len(region.gmms.models), calc.levels.shape
    per_scenario, route = _MOTION * models * ims, likely_route(calc, region.gmms.inputs)
    per_scenario += 0.0 if as_built_in else extra_seconds(calc, region)
    epicentres, scenarios, faults, positions = np.zeros((4, len(vectors)))
    sources = [source for source in region.sources if not isinstance(source, DiscSource)]
    scenarios += 4000 * (len(sources) < len(region.sources))
    sampled = sources[:: len(sources) // _MOST_SAMPLED + 1]
    shares = shares_in_reach(sampled, vectors, region.max_distance_km).T if sampled else ()
    for source, share in zip(sampled, shares):
        weight, magnitudes = len(sources) / len(sampled), len(source.magnitudes)
        if isinstance(source, FaultSource):
            faults += weight * (share > 0) * magnitudes
        elif isinstance(source, SurfaceSource):
            positions += weight * np.sqrt(share) * _surface_positions(source)
        elif isinstance(source, RuptureSet):
            scenarios += weight * share * len(source.shares) * (10 if source.occurrence else 1)
            positions += weight * share * len(source.ruptures.sections) * 10
        elif isinstance(source, DistributedSource):
            count = len(source.lon) if isinstance(source, PointSources) else _CELLS
            overlap = min(source.cap[1] / region.max_distance_km, 3.0) ** 2
            epicentres += (
                weight
                * share
                * count
                * (max(overlap, 0.1) if isinstance(source, AreaSource) else 1)
            )
            ruptures = magnitudes * len(source.style.planes) * len(source.style.depths)
            scenarios += weight * np.sqrt(share) * ruptures * min(count, 60) * (route == LISTED)
    # The more faults, the more of them are far, and minor unless the steps are refined.
    on_faults = 30.0 * faults ** (0.5 if calc.refinement <= 1.0 else 0.68)
    positions += on_faults
    scenarios += on_faults + 0.15 * positions
    width = 2 * models * ims * 27 if route == VARIED else ims * levels
    rows = np.minimum(4 * epicentres, 1600 if route == VARIED else 5000) * (route != LISTED)
    tabulated = (
        _EPICENTRE * epicentres + _PRODUCT * rows * width + (route == VARIED) * 60 * per_scenario
    )
    listed = (per_scenario + _POSITION * (route == LISTED)) * scenarios + _POSITION * positions
    return tabulated, listed + _LISTED_SITE * (scenarios > 0)


def integration_seconds(
    calc: Calculation, vectors: Array, times_tabulated: float = 1.0, times_listed: float = 1.0,
    as_built_in: bool = False,
) -> Array:  # fmt: skip
    """For each of these places: multiples of the classical method's costs."""
    parts = [_region_seconds(calc, each, vectors, as_built_in) for each in calc.regions.values()]
    tabulated, listed = np.sum(parts, axis=0)
    work = times_tabulated * (tabulated + _SITE) + times_listed * listed
    return work * calc.refinement**2
