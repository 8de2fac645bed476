"""A source's candidates as rates on one set of magnitudes, each with ruptures of its own size."""

import itertools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hazardcube.kernels.classical.polar import NEAR_KM
from hazardcube.kernels.compiling import Array
from hazardcube.kernels.fuzzy.candidates import SPARE
from hazardcube.kernels.fuzzy.extremes import Space
from hazardcube.pipeline.hazard.fuzzy.search import (
    B_STEP,
    MAGNITUDE_STEP,
    RateCandidates,
    across,
    law_offsets,
    leader,
    varied_bins,
)
from hazardcube.pipeline.hazard.fuzzy.stencils import Stencils
from hazardcube.pipeline.hazard.fuzzy.widths import SourceCuts
from hazardcube.pipeline.hazard.integration.grouping import group_families
from hazardcube.pipeline.model.sources.kinds import FaultSource, KiteSource, Source
from hazardcube.pipeline.model.sources.mfd import MAGNITUDE_DECIMALS, Bins, Incremental, Mfd
from hazardcube.pipeline.model.sources.reach import Reach

_LARGEST = 10.5
_LONG_KM = 50.0  # from the epicentre
_STEEP = 2.0  # in ln maximum distance, for a unit of magnitude
ENOUGH_BINS, _WIDEST_BIN = 5, 0.11


class Sizing(NamedTuple):
    most_exact: int  # so many magnitudes are all computed, and more are read from a lattice
    stride: float  # between the lattice's knots, in MAGNITUDE_STEP
    reach: Reach  # it settles which bins count, before their offset
    extra_knots: Array = np.zeros(0)
    kite: KiteSource | None = None  # and so does this
    ends_sharply: bool = False  # whether neither places nor magnitudes blur its curve's end
    is_shared: bool = False  # the lattice, even if it has so few bins that nothing averages

    def counts(self, bins: Array) -> Array:
        return (self.reach.at(bins) >= 0.0) & (self.kite.fits(bins) if self.kite else True)


def are_many_and_close(bins: Array) -> bool:
    """Over such bins, a hinge between two knots averages out."""
    return len(bins) >= ENOUGH_BINS and bool(np.diff(np.sort(bins)).max() < _WIDEST_BIN)


def places_among(known: Array, magnitudes: Array) -> Array:
    """Their positions. Each is one of the `known`, but for rounding."""
    places = np.searchsorted((known[:-1] + known[1:]) / 2.0, magnitudes)
    assert (abs(known[places] - magnitudes) < 10.0**-MAGNITUDE_DECIMALS).all()
    return places


def knots_near_whole(source: Source) -> Array:
    """More magnitudes about that whose rupture takes a fault's whole length.

    Beyond the fault's end, the share of ruptures that come near rises to a cusp there.
    """
    if not isinstance(source, FaultSource) or not source.floating:
        return np.zeros(0)
    step = MAGNITUDE_STEP / 2.0
    lengths_km = source.rupture_sizes(step * np.arange(round(_LARGEST / step)))[0]
    steps = np.count_nonzero(lengths_km < source.length_km - 1e-6) + np.arange(-14, 5)
    return step * np.union1d(steps[steps % 2 == 0], steps[-10:-3])


def knots_of_stark_sources(
    sources: list[Source], likely: list[Bins], reach: Reach, are_rough: list[bool]
) -> dict[int, Array]:
    """More magnitudes for the points and areas, by position, whose places average out little.

    From one usual knot to the next, the ends of their long ruptures would leap past a site. Those
    that are rough in magnitude too take more all the way.
    """
    channels = [
        [replace(source, mfds=(Incremental(tuple(own.clip(0.0, _LARGEST)), tuple(rates)),))]
        for source, (own, rates) in zip(sources, likely)
    ]
    lattice = MAGNITUDE_STEP * np.arange(round(_LARGEST / MAGNITUDE_STEP) + 1)
    found = {}
    for family in group_families(channels, reach, 1.0)[0]:
        long = family.magnitudes[family.extents_km > _LONG_KM].min(initial=math.inf)
        for member in (each for each in family.members if each.is_stark or each.narrowness > 1):
            is_wanted = are_rough[member.channel] | (lattice > long - MAGNITUDE_STEP)
            found[member.channel] = lattice[is_wanted]
    return found


def steps_in(reach: Reach) -> list[tuple[float, float]]:
    """The magnitudes between which the maximum distance makes a step, or nearly one."""
    return [
        (low, high)
        for (low, first_km), (high, last_km) in itertools.pairwise(reach.pairs)
        if abs(math.log((last_km + NEAR_KM) / (first_km + NEAR_KM))) > _STEEP * (high - low)
    ]


def _knots_at_steps(wanted: Array, sizing: Sizing) -> Array:
    """No cubic may span a step in the maximum distance."""
    found: list[Array] = [np.zeros(0)]
    gap = MAGNITUDE_STEP / 2.0
    for low, high in steps_in(sizing.reach):
        close = gap * np.arange(math.floor(low / gap) - 2, math.ceil(high / gap) + 3)
        are_exact = (wanted > close[1]) & (wanted < close[-2]) & (not sizing.is_shared)
        found += [close, wanted[are_exact]]
    return np.hstack(found)


def knots_for(bins: Array, wanted: Array, sizing: Sizing) -> Array:
    """The magnitudes at which hazard is computed: all those `wanted`, if they are so few.

    Otherwise they are a lattice through the source's own `bins`. It starts on a multiple of 0.05,
    so that sources can share their tables, unless the bins are few.
    """
    wanted = np.unique(np.round(wanted, MAGNITUDE_DECIMALS))
    if len(wanted) <= sizing.most_exact:
        return np.unique(np.clip(wanted, 0.0, _LARGEST))
    stride = min(sizing.stride, 1.0) if len(bins) < ENOUGH_BINS else sizing.stride
    origin = float(bins[0] / MAGNITUDE_STEP)
    if sizing.is_shared or len(bins) >= ENOUGH_BINS:
        origin = round(origin)
    low, high = (wanted[[0, -1]] / MAGNITUDE_STEP - origin) / stride
    steps = np.arange(math.floor(low + 1e-4), math.ceil(high - 1e-4) + 1)
    if len(steps) == 2:  # a line would not do
        steps = np.arange(steps[0] - 1, steps[1] + 2)
    lattice = (origin + stride * steps) * MAGNITUDE_STEP
    extra = np.append(sizing.extra_knots, _knots_at_steps(wanted, sizing))
    lattice = np.append(lattice, extra[(extra > lattice[0]) & (extra < lattice[-1])])
    return np.unique(np.clip(lattice, 0.0, _LARGEST).round(MAGNITUDE_DECIMALS))


def with_fewer_magnitudes(candidates: RateCandidates, sizing: Sizing) -> RateCandidates:
    """Each cut's Mmax gives the last bin a centre of its own, which can be read between knots.

    That blurs a curve's very end, so it is done only to a blunt one.
    """
    knots = knots_for(candidates.widest_magnitudes, candidates.magnitudes, sizing)
    is_even = not (sizing.reach.varies or sizing.ends_sharply) and sizing.counts(knots).all()
    is_fewer = len(knots) < len(candidates.magnitudes)
    return candidates.read_from(knots) if is_even and is_fewer else candidates


class JointCandidates:
    """Every magnitude offset with every pair of b and Mmax, in each cut."""

    def __init__(self, mfd: Mfd, cuts: SourceCuts, sizing: Sizing) -> None:
        pairs = [law_offsets(mfd, b, mmax, B_STEP) for b, mmax in zip(cuts.b_value, cuts.mmax)]
        known = {pair: varied_bins(mfd, *pair) for pair in {p for own in pairs for p in own}}
        bins = np.unique(np.hstack([magnitudes for magnitudes, _ in known.values()]))
        rates = {
            pair: np.bincount(np.searchsorted(bins, magnitudes), own, len(bins))
            for pair, (magnitudes, own) in known.items()
        }
        laws = [np.array([rates[pair] for pair in own]) * sizing.counts(bins) for own in pairs]
        used = [np.flatnonzero(own.any(axis=0) | (np.arange(len(bins)) == 0)) for own in laws]
        shifted = [
            np.add.outer(across(*cut, MAGNITUDE_STEP), bins[own])
            for cut, own in zip(cuts.magnitude, used)
        ]
        wanted = np.hstack([each.ravel() for each in shifted])
        crisp = mfd.bins()[0]
        if not len(crisp):  # below the minimum magnitude: the first bin to rise above it stands in
            crisp = varied_bins(mfd, 0.0, cuts.mmax[0][1])[0][:1]
        self.magnitudes = knots_for(crisp, wanted, sizing)
        count = len(self.magnitudes)
        by_cut = [
            (own[:, some] @ Stencils.of(places, self.magnitudes).matrix(count)).reshape(-1, count)
            for own, some, places in zip(laws, used, shifted)
        ]
        rows = np.vstack(by_cut)
        above, each = rows[:, ::-1].cumsum(axis=1)[:, ::-1], np.maximum(rows, 0.0)
        leaders = np.array([[leader(own, sign) for own in laws] for sign in (-1.0, 1.0)])
        self.space = Space(
            rates=np.pad(rows, ((0, 0), (0, SPARE))).astype(np.float32),
            starts=np.cumsum([0, *map(len, by_cut)]),
            laws=np.array([len(own) for own in laws]),
            maxima=np.array([len({mmax for _, mmax in own}) for own in pairs]),
            leaders=np.maximum(leaders, 0),
            is_led=leaders >= 0,
            rows=np.zeros((len(laws), 2), int),
            margins=np.array([above.max(axis=0), each.max(axis=0), each.min(axis=0)], np.float32),
        )
