"""The sources of a region, in groups that are bounded by one integrand."""

import sys
from collections import defaultdict
from dataclasses import replace
from functools import partial

import numpy as np

from hazardcube.kernels.classical.polar import NEAR_KM
from hazardcube.kernels.compiling import Array
from hazardcube.kernels.fuzzy.envelopes import LOWER, UPPER
from hazardcube.pipeline.hazard.calculation import Calculation, RegionModel
from hazardcube.pipeline.hazard.fuzzy.alpha_cuts import CutBounds, SizedCutBounds
from hazardcube.pipeline.hazard.fuzzy.between import Between, Member, fewer_alphas
from hazardcube.pipeline.hazard.fuzzy.joint import JointBounds
from hazardcube.pipeline.hazard.fuzzy.magnitudes import (
    ENOUGH_BINS,
    JointCandidates,
    Sizing,
    are_many_and_close,
    knots_near_whole,
    knots_of_stark_sources,
    with_fewer_magnitudes,
)
from hazardcube.pipeline.hazard.fuzzy.search import RateCandidates, varied_bins
from hazardcube.pipeline.hazard.fuzzy.settings import FuzzySettings
from hazardcube.pipeline.hazard.fuzzy.sources import active_parts
from hazardcube.pipeline.hazard.fuzzy.widths import Intervals, SourceCuts, cuts_of, is_crisp
from hazardcube.pipeline.hazard.integration.grouping import MOST_LONE_POINTS
from hazardcube.pipeline.hazard.integration.integrator import Integrator
from hazardcube.pipeline.model.sites import Sites
from hazardcube.pipeline.model.sources.kinds import (
    AreaSource,
    DiscSource,
    KiteSource,
    PointSources,
    RuptureSet,
    Source,
    SurfaceSource,
)
from hazardcube.pipeline.model.sources.mfd import Bins, Incremental, Mfd
from hazardcube.pipeline.model.sources.reach import Reach

SMOOTH = 0  # spread so widely that their bounds have no kinks in α
SPREAD = 1  # other points and areas, and discs
FAULTS = 2
EXACT = 3  # kite faults, whose ruptures change shape abruptly where they cease to fit
LONE = 4  # so few points that nothing averages their errors
LISTED = 5  # ruptures whose surfaces are given, whatever their magnitudes
SINGLE = 6  # faults of one magnitude
_MOST_EXACT_MAGNITUDES = {
    SMOOTH: 0, SPREAD: 0, FAULTS: 48, SINGLE: 48, EXACT: 600, LONE: 600, LISTED: 0
}  # fmt: skip
_DISTANCE_DIVISIONS = {SMOOTH: 4, SPREAD: 10, FAULTS: 20, SINGLE: 20, EXACT: 20, LONE: 100}
_OF_FAULTS = (FAULTS, SINGLE, EXACT)
_FOR_THE_CLOSEST_KNOTS = 4.0  # the refinement, which is that of settled sites
_TAKE_EVERY_OFFSET = (LONE, SINGLE)  # nothing blurs the ends of their curves
_SAVING = 2  # times fewer magnitudes, which make it worth reading some between knots
_WIDE_AREA = 4.0  # times the range of the distance offsets
_MOST_TIMES_FINER = 4.0
LEAP = 20.0  # times, in the rate at the lowest level: then the offsets bring it within reach
_ON_ARRIVAL, _IF_FEW_BINS = 0.02, 0.25  # the shares of its hazard that are then in doubt
_WIDE_TABLES = 3000  # values at a node, of all sources together
_MOST_UNSHARED_MAGNITUDES = 128  # tables have them all; other sources can afford as many


def _kind_of(source: Source, cuts: SourceCuts, points: int) -> int:
    span_km = cuts.distance_km[0][1] - cuts.distance_km[0][0]
    if isinstance(source, AreaSource):
        return SMOOTH if source.area.radius_km >= _WIDE_AREA * span_km else SPREAD
    if isinstance(source, PointSources):
        return LONE if points <= MOST_LONE_POINTS else SPREAD if span_km else SMOOTH
    fault = SINGLE if len(source.magnitudes) == 1 else FAULTS
    return {DiscSource: SPREAD, KiteSource: EXACT, RuptureSet: LISTED}.get(type(source), fault)


def _for_all_magnitudes(reach: Reach) -> Reach:
    (low, first), (high, last) = reach.pairs[0], reach.pairs[-1]
    return Reach((*[(0.0, first)] * (low > 0.0), *reach.pairs, *[(11.0, last)] * (high < 11.0)))


def _for_offset(calc: Calculation, nearest_km: float) -> Calculation:
    """Steps grow with a fault's distance, and are too long where an offset brings it far nearer."""
    times = min(max(-nearest_km / NEAR_KM, 1.0), _MOST_TIMES_FINER)
    finer = {"refinement": times * calc.compute.refinement}
    return replace(calc, compute=calc.compute.model_copy(update=finer)) if times > 1.0 else calc


def _most_demanding(mfd: Mfd, cuts: SourceCuts, is_resized: bool) -> Bins:
    """With the largest ruptures of the widest cut, which need the finest steps."""
    magnitudes, rates = varied_bins(mfd, 0.0, cuts.mmax[0][1])
    return magnitudes + is_resized * cuts.magnitude[0][1], rates


def _sizings(
    calc: Calculation, reach: Reach, kind: int, sources: list[Source], likely: list[Bins],
    is_resized: bool,
) -> list[Sizing]:  # fmt: skip
    is_a_fault = kind in _OF_FAULTS
    most_exact = _MOST_EXACT_MAGNITUDES[EXACT if is_a_fault and not calc.is_smooth else kind]
    is_closest = calc.refinement >= _FOR_THE_CLOSEST_KNOTS
    # No cubic follows the remnant at a curve's end, or a bin into reach.
    if is_closest or (reach.varies and not is_resized):
        most_exact = max(most_exact, _MOST_UNSHARED_MAGNITUDES)
    if reach.varies and is_closest:
        most_exact = _MOST_EXACT_MAGNITUDES[EXACT]
    if reach.varies and (is_a_fault or kind == LONE):  # they come into reach all at once
        most_exact = sys.maxsize
    are_rough = [calc.has_kinks or not are_many_and_close(bins) for bins, _ in likely]
    extra = knots_of_stark_sources(sources, likely, reach, are_rough)

    def sizing(channel: int, source: Source) -> Sizing:
        is_fine = calc.refinement > 1.0 or not calc.is_smooth or isinstance(source, SurfaceSource)
        is_fine |= is_a_fault and are_rough[channel]
        stride = 0.5 if is_closest else 1.0 if is_fine else 2.0
        kite = source if isinstance(source, KiteSource) else None
        knots = extra.get(channel, knots_near_whole(source))
        return Sizing(
            most_exact, stride, reach, knots, kite, channel in extra and are_rough[channel]
        )

    return [sizing(channel, source) for channel, source in enumerate(sources)]


def _distinct(magnitudes: list[Array]) -> int:
    return len(np.unique(np.hstack(magnitudes)))


def _integrand(
    calc: Calculation, region: RegionModel, settings: FuzzySettings, kind: int,
    laws: list[tuple[Mfd, SourceCuts]], is_resized: bool, sizings: list[Sizing],
) -> JointBounds | CutBounds:  # fmt: skip
    shifts = laws[0][1].magnitude, laws[0][1].distance_km
    if settings.bounds == "joint" and kind != LISTED and (is_resized or is_crisp(shifts[0])):
        joint = [JointCandidates(*law, sizing) for law, sizing in zip(laws, sizings)]
        divisions, is_graded = _DISTANCE_DIVISIONS[kind], kind not in _TAKE_EVERY_OFFSET
        return JointBounds(calc, region, shifts[1], divisions, joint, is_graded)
    by_bin = [RateCandidates(*law, settings.bounds == "termwise") for law in laws]
    if settings.bounds == "termwise" and kind == SMOOTH and calc.is_smooth and not is_resized:
        fewer = list(map(with_fewer_magnitudes, by_bin, sizings))
        few, many = (_distinct([each.magnitudes for each in own]) for own in (fewer, by_bin))
        by_bin = fewer if _SAVING * few <= many else by_bin
    arguments = calc, region, settings, shifts, by_bin
    if not is_resized:
        return CutBounds(*arguments)
    are_blunt = all(are_many_and_close(each.widest_magnitudes) for each in by_bin)
    return SizedCutBounds(*arguments, sizings, are_blunt and kind not in _TAKE_EVERY_OFFSET)


class CutGroup:
    """Sources of one kind that share their fuzzy magnitude and distance. Each is a channel."""

    def __init__(
        self,
        calc: Calculation,
        region: RegionModel,
        settings: FuzzySettings,
        kind: int,
        members: list[Member],
        memory_share: float,
        may_save_work: bool = True,
    ) -> None:
        listed = calc.without_tables()
        self.with_every_cut = partial(CutGroup, listed, region, settings, kind, members, 1.0, False)
        self.factors = [1.0 + np.array(cuts.rate_fraction, np.float32).T for _, cuts in members]
        self._on_arrival = [
            _IF_FEW_BINS if len(source.magnitudes) < ENOUGH_BINS else _ON_ARRIVAL
            for source, _ in members
        ]
        self.peaks_at_zero = all(is_crisp(own[-1:]) for _, c in members for own in vars(c).values())
        is_resized = settings.rupture_size == "follows" and not is_crisp(members[0][1].magnitude)
        is_resized, alphas = is_resized and kind != LISTED, settings.alphas
        self.is_resized, self.is_of_faults = is_resized, kind in _OF_FAULTS
        # Termwise bounds jump wherever Mmax crosses a bin's centre or edge.
        has_jumps = not all(is_crisp(cuts.mmax) for _, cuts in members)
        is_even = settings.bounds == "joint" or (is_resized and not has_jumps)
        is_gentle = may_save_work and kind == SMOOTH and calc.is_smooth and len(alphas) > 1
        if is_gentle and is_even:
            alphas = fewer_alphas(alphas, members, region.reach, calc.refinement)
        self.cuts = len(alphas)
        self.between = Between(settings.alphas, alphas) if alphas != settings.alphas else None
        settings = settings.model_copy(update={"alphas": alphas})
        laws = [(source.mfds[0], cuts_of(settings, source)) for source, _ in members]
        shifts = laws[0][1].magnitude, laws[0][1].distance_km
        sources = [source for source, _ in members]
        likely = [_most_demanding(*law, is_resized) for law in laws]
        sizings = _sizings(calc, region.reach, kind, sources, likely, is_resized)

        if settings.rupture_size == "crisp" and not any(map(is_crisp, shifts)):
            calc = replace(calc, spare=1.0)  # every pair of offsets is tried: no time is to spare
        self.calc = calc = _for_offset(calc, shifts[1][0][0]) if self.is_of_faults else calc
        bounds = partial(_integrand, calc, region, settings, kind, laws, is_resized)
        self.integrand = bounds(sizings)
        is_tabulated = kind in (SMOOTH, SPREAD) and calc.compute.table_gb and calc.spare == 1.0
        if is_tabulated and _distinct(self.integrand.magnitudes) > _MOST_UNSHARED_MAGNITUDES:
            self.integrand = bounds(
                [each._replace(most_exact=0, is_shared=True) for each in sizings]
            )
        if type(self.integrand) is not CutBounds:  # an offset takes no rupture out of the count
            region = replace(region, reach=_for_all_magnitudes(region.reach))
            sources = [
                replace(s, is_pliant=True) if isinstance(s, KiteSource) else s for s in sources
            ]
        is_large = len(members) * self.integrand.result_width >= _WIDE_TABLES
        # A crisp size is not settled, and few rings blur the kinks of a low truncation.
        is_safe = is_gentle and settings.rupture_size == "follows" and not calc.has_kinks
        self.integrand.is_dear = is_large and (is_safe or bool(self.between))
        self.region = region
        self.units = [
            replace(source, mfds=(Incremental(tuple(own), (1.0,) * len(own)),))
            for source, own in zip(sources, self.integrand.magnitudes)
        ]
        channels = [[source] for source in self.units]
        self.integrator = Integrator(calc, region, channels, self.integrand, memory_share, likely)

    def _add_arriving(self, channel: int, own: Array, arriving: Array) -> None:
        lowest = own[:, :, [0, -1], :: self.calc.levels.shape[1]].max(axis=3)
        for side, least, most in ((LOWER, 0, -1), (UPPER, -1, 0)):
            if len(some := np.flatnonzero(lowest[:, side, most] > LEAP * lowest[:, side, least])):
                share = self._on_arrival[channel] * self.factors[channel][side, most]
                arriving[some, side] += share * own[some, side, most]

    def add_to(
        self, bounds: Array, sites: Sites, arriving: Array, rougher: Array | None = None
    ) -> None:
        """`bounds` is `[site, side, alpha, value]`. `rougher` takes another reading of the cuts
        that were not computed.

        `arriving[site, side, value]` takes the doubts about sources that the magnitude offsets
        bring within reach. They then lie in slivers, which the crisp hazard may lack.
        """
        for channel, result in sorted(self.integrator.by_channel(sites).items()):
            own: Array = result.reshape(len(sites), 2, self.cuts, -1)
            factors = self.factors[channel][..., None]
            if self.is_resized:
                self._add_arriving(channel, own, arriving)
            if self.between:
                if rougher is not None:
                    rougher += self.between.roughly(own) * factors
                own = self.between.closely(own)
            own *= factors
            bounds += own


def cut_groups(calc: Calculation, region: RegionModel, settings: FuzzySettings) -> list[CutGroup]:
    groups: dict[tuple[int, Intervals, Intervals], list[Member]] = defaultdict(list)
    points = sum(len(each.lon) for each in region.sources if isinstance(each, PointSources))
    for whole in region.sources:
        cuts = cuts_of(settings, whole)
        key = _kind_of(whole, cuts, points), cuts.magnitude, cuts.distance_km
        groups[key] += [(source, cuts) for source in active_parts(settings, whole)]
    tabulated = sum(len(members) for key, members in groups.items() if key[0] in (SMOOTH, SPREAD))
    return [
        CutGroup(calc, region, settings, key[0], members, len(members) / max(tabulated, 1))
        for key, members in groups.items()
        if members
    ]
