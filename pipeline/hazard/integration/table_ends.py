"""Where a table ends within reach, its model has a step, which nodes and merging misplace.

So the hazard from about that distance is summed apart, and a share of it is in doubt. A site that
is listed cuts its nodes there.
"""

from dataclasses import dataclass, replace

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.gmm.model import LN_MEDIAN, SIGMA
from hazardcube.kernels.scenario import FIELD_NAMES, MAG, RATE, REPI, RHYPO, RJB, RRUP
from hazardcube.pipeline.hazard.calculation import RegionModel
from hazardcube.pipeline.model.gmm.bound import BoundModel, End, Wrapper
from hazardcube.pipeline.model.gmm.tree import LN_NO_MOTION, WeightedModels
from hazardcube.pipeline.model.sources.kinds import AreaSource, PointSources, Source

_BAND = 1.12  # times nearer and farther: over one step of any route
_JUST_BEYOND_KM, _LEAST_SLOPE = 0.01, 0.2
MISPLACED_SHARE = 0.25  # of the band: half a step


@dataclass(frozen=True, eq=False)
class _AboutItsEnd(Wrapper):
    end: End

    def __call__(self, batch: Array, count: int, conditions: Array, out: Array) -> float:
        moved = batch[:, :count].copy()
        km, end_km = moved[FIELD_NAMES.index(self.end.metric)], self.end.at(moved[MAG])
        is_outside = (km < end_km / _BAND) | (km > end_km * _BAND)
        np.minimum(km, end_km, out=km)
        checksum = self.evaluator(moved, count, conditions, out)
        out[LN_MEDIAN, :, :count][:, is_outside] = LN_NO_MOTION
        return checksum


def _no_motion(batch: Array, count: int, conditions: Array, out: Array) -> float:
    out[LN_MEDIAN], out[SIGMA:] = LN_NO_MOTION, 1.0
    return 0.0


def _longest_km(source: Source) -> float:
    """At most, from a hypocentre to any part of its rupture."""
    is_spread = isinstance(source, AreaSource | PointSources)
    return source.overhang_km + (0.0 if is_spread else 2.0 * source.cap[1])


def ends_in_reach(region: RegionModel) -> list[End]:
    ends = list(dict.fromkeys(model.end for model in region.gmms.models if model.end))
    longest_km = max(map(_longest_km, region.sources), default=0.0) if ends else 0.0
    further_km = {"repi": longest_km, "rhypo": longest_km, "rrup": 0.0, "rjb": 0.0}
    nearest_km = (min(end.lasts_km) / _BAND - further_km[end.metric] for end in ends)
    return [end for end, km in zip(ends, nearest_km) if km < region.max_distance_km]


def about_their_ends(region: RegionModel) -> WeightedModels | None:
    """Its models, each with motion only about its end. None if no end is within reach."""
    ends = ends_in_reach(region)

    def band(model: BoundModel) -> BoundModel:
        if model.end and model.end in ends:
            return replace(model, evaluator=_AboutItsEnd(model.evaluator, model.end), end=None)
        return replace(model, evaluator=_no_motion, end=None)

    return replace(region.gmms, models=tuple(map(band, region.gmms.models))) if ends else None


def cut_off_beyond(end: End, batch: Array, radii_km: Array) -> Array:
    """Of scenarios on nodes with these rings, take out and return what lies beyond the `end`."""
    row, end_km = FIELD_NAMES.index(end.metric), end.at(batch[MAG])
    level_km = batch[{RRUP: RJB, RHYPO: REPI}.get(row, row)]
    slopes = np.maximum(level_km / np.maximum(batch[row], 1e-6), _LEAST_SLOPE)
    spacing_km = slopes * np.interp(batch[REPI], radii_km, np.gradient(radii_km))
    within = (end_km - batch[row]) / spacing_km + 0.5
    cut = np.flatnonzero((within > 0.0) & (within < 1.0))
    beyond = batch[:, cut]
    beyond[row] = np.maximum(beyond[row], end_km[cut] + _JUST_BEYOND_KM)
    beyond[RATE] *= 1.0 - within[cut]
    batch[row, cut] = np.minimum(batch[row, cut], end_km[cut])
    batch[RATE, cut] *= within[cut]
    return beyond
