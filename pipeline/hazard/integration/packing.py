"""Sources as the plain arrays that kernels take."""

import math
from collections.abc import Sequence

import numpy as np

from hazardcube.kernels.classical.fault_rules import Faults
from hazardcube.kernels.classical.surface_scenarios import Floating
from hazardcube.kernels.compiling import Array
from hazardcube.kernels.geo import planar, sphere
from hazardcube.kernels.geo.sections import INDEX
from hazardcube.pipeline.model.sources.kinds import (
    DiscSource,
    FaultSource,
    PointSources,
    RuptureSet,
    SurfaceSource,
)
from hazardcube.pipeline.model.sources.mfd import Bins, moment_nm
from hazardcube.pipeline.model.sources.reach import DISC_CENTRE_KM, Reach, within
from hazardcube.pipeline.model.sources.sections import RuptureList

_BAND = 0.5
_LEAST_MOMENT = 0.01  # of the greatest that a bin has
_GROWTH = 0.7  # about how log10 of a rupture's share of hazard grows with its magnitude


def _ends(parts: Sequence[Array]) -> Array:
    return np.cumsum([0, *map(len, parts)])


def strength_of(magnitudes: Array, rates: Array) -> Array:
    return rates @ 10.0 ** (_GROWTH * magnitudes)


def few_magnitudes(magnitudes: Array, rates: Array) -> Bins:
    """Two for each half unit, with the same rate, and the same first three moments of magnitude.

    The bands end where most models have their hinges.
    """
    bands = np.floor(magnitudes / _BAND + 1e-6)
    found: list[tuple[float, float]] = []
    for band in np.unique(bands):
        own, weights = magnitudes[bands == band], rates[bands == band]
        if len(np.unique(own[weights > 0.0])) <= 2:
            found += zip(own, weights)
            continue
        total = weights.sum()
        mean = own @ weights / total
        variance, third = ((own - mean) ** power @ weights / total for power in (2, 3))
        skew = third / variance / 2.0
        low, high = (skew + sign * math.sqrt(skew**2 + variance) for sign in (-1.0, 1.0))
        found += [
            (mean + low, total * high / (high - low)),
            (mean + high, total * low / (low - high)),
        ]
    return np.array([magnitude for magnitude, _ in found]), np.array([rate for _, rate in found])


def _least_large(magnitudes: Array, rates: Array) -> float:
    """Where the two highest bands start, less those with next to none of the moment."""
    moments = rates * moment_nm(magnitudes)
    highest = magnitudes[moments >= _LEAST_MOMENT * moments.max(initial=0.0)].max(initial=0.0)
    return (math.floor(highest / _BAND + 1e-6) - 1 - 1e-6) * _BAND


def _sizes(fault: FaultSource, bins: Bins, reach: Reach) -> Array:
    return np.column_stack([*bins, *fault.rupture_sizes(bins[0]), reach.at(bins[0])])


def pack_faults(faults: Sequence[FaultSource], reach: Reach, by_few_sizes: bool = False) -> Faults:
    planes = []
    for fault in faults:
        sin_dip, cos_dip = np.sin(np.radians(fault.dip)), np.cos(np.radians(fault.dip))
        top, bottom = fault.top_km / sin_dip, fault.bottom_km / sin_dip
        planes.append((top, bottom, sin_dip, cos_dip, fault.rake))
    sizes = [_sizes(fault, fault.bins[0], reach) for fault in faults]
    large = [_least_large(*fault.bins[0]) for fault in faults]
    size_ends = [_ends(sizes)] * 3
    reaches_km = np.array([own[:, -1].max(initial=0.0) for own in sizes])
    if by_few_sizes:
        few = [_sizes(fault, few_magnitudes(*fault.bins[0]), reach) for fault in faults]
        mixed = [
            np.vstack([some[some[:, 0] < least], every[every[:, 0] >= least]])
            for some, every, least in zip(few, sizes, large)
        ]
        ends = _ends(sizes := [*sizes, *few, *mixed])
        size_ends = [ends[k * len(faults) :][: len(faults) + 1] for k in range(3)]
    strengths = [strength_of(*fault.bins[0]) + 1e-30 for fault in faults]
    traces, frames = [fault.trace for fault in faults], [fault.frame for fault in faults]
    return Faults(
        np.array(frames), np.array(planes), np.vstack(traces), _ends(traces), np.vstack(sizes),
        size_ends[0], size_ends[1], size_ends[2], np.array(large), reaches_km, np.array(strengths),
    )  # fmt: skip


def pack_floating(source: SurfaceSource, reach: Reach) -> Floating:
    (places, plays), magnitudes = source.windows, source.magnitudes
    rates = np.bincount(np.searchsorted(magnitudes, source.bins[0][0]), source.bins[0][1])
    sizes = np.column_stack([magnitudes, rates, reach.at(magnitudes), plays])
    return Floating(sizes, places, float(source.rake))


def choose_ruptures(source: RuptureSet, reach: Reach) -> Array:
    """Those with a rate, as `rupture_scenarios` takes them."""
    index = np.flatnonzero(source.rupture_rates > 0.0)
    magnitudes = source.ruptures.magnitudes[index]
    return np.array([index, source.rupture_rates[index], reach.at(magnitudes)])


def is_short(source: RuptureSet) -> bool:
    """Whether a call for it alone, at each site, costs more than its ruptures do."""
    return len(source.shares) <= 100


def join_ruptures(sources: Sequence[RuptureSet], reach: Reach) -> tuple[RuptureList, Array]:
    """One list for them all, and the choice from it."""
    chosen, start = [choose_ruptures(source, reach) for source in sources], 0
    for source, own in zip(sources, chosen):
        own[INDEX] += start
        start += len(source.shares)
    return RuptureList.joined([source.ruptures for source in sources]), np.hstack(chosen)


def pack_lone_points(sources: Sequence[PointSources]) -> tuple[Array, Array, Array]:
    """Unit vectors, where each one's ruptures end, and the ruptures weighted by annual rate."""
    owned = []
    for source in sources:
        fitted = {i: source.style.ruptures(source.bins[i][0]) for i in set(source.mfd_index)}
        for index, scale in zip(source.mfd_index, source.scale):
            ruptures = fitted[index].copy()
            ruptures[:, :, planar.WEIGHT] *= scale * source.bins[index][1][:, None]
            owned.append(ruptures.reshape(-1, planar.COLUMN_COUNT))
    return np.vstack([source.outline for source in sources]), _ends(owned), np.vstack(owned)


class DiscIndex:
    """Finds the discs that are centred on a site, among one for every cell of a grid."""

    def __init__(self, discs: Sequence[DiscSource]) -> None:
        self.order = np.argsort([disc.lat for disc in discs], kind="stable")
        self.lat = np.array([discs[index].lat for index in self.order])
        self.vectors = sphere.unit_vectors([discs[index].lon for index in self.order], self.lat)

    def at(self, lat: float, vector: Array) -> Array:
        """Their positions among the discs given."""
        start, end = np.searchsorted(self.lat, [lat - 0.01, lat + 0.01])
        return self.order[start:end][within(self.vectors[start:end], vector, DISC_CENTRE_KM)]
