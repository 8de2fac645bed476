"""Where, inside each α-cut, the extremes are looked for. Corners alone would miss those within."""

import math
from collections.abc import Iterable
from copy import copy
from dataclasses import replace
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.fuzzy.candidates import SPARE
from hazardcube.pipeline.hazard.calculation import FINEST, Calculation
from hazardcube.pipeline.hazard.fuzzy.stencils import Stencils
from hazardcube.pipeline.hazard.fuzzy.widths import Intervals, SourceCuts, laws_in
from hazardcube.pipeline.model.sources.mfd import Bins, GutenbergRichter, Incremental, Mfd, Mixture

# Bins are centred on multiples of this, and models have their hinges there, so hinges are hit.
MAGNITUDE_STEP = 0.05
_HANGING_WALL_STEP_KM, _USUAL_SPAN_KM = 1.0, 10.0
FAR_TIMES = 6.0  # the offsets' scale: a scenario so far away needs few of them
B_STEP, _TERMWISE_B_STEP = 0.05, 0.005


def across(low: float, high: float, step: float) -> list[float]:
    """Both ends, and the multiples of `step` between."""
    inner = np.arange(math.ceil(low / step), math.floor(high / step) + 1) * step
    return sorted({round(value, 9) for value in (low, high, *inner.tolist())})


def meets_floors(inputs: set[str], distance: Intervals) -> bool:
    return "rrup" in inputs and distance[0][0] < 0.0


def offset_scale_km(near: float, far: float) -> float:
    """About the largest. Models bend over so many km whatever the offset, so a wide one's knots
    serve only afar, and a narrow one's no nearer than the usual one's."""
    return max(-near, far, _USUAL_SPAN_KM / 2.0) * max((far - near) / _USUAL_SPAN_KM, 1.0)


def times_farther(calc: Calculation) -> float:
    """With finer steps, than the usual distance from which a scenario takes fewer offsets."""
    # No few follow a curve's very end, and steps that shared their error would seem settled.
    if calc.refinement >= FINEST or (calc.has_kinks and calc.refinement > 1.0):
        return math.inf
    return max(calc.refinement * calc.compute.refinement, 1.0)


def distance_step_km(near: float, far: float) -> float:
    return max(_HANGING_WALL_STEP_KM, (far - near) / 20.0)


def shift_grid(
    magnitude: tuple[float, float], distance: tuple[float, float], step_km: float | None
) -> tuple[list[float], list[float]]:
    """One cut's offsets of magnitude and of distance. Without a step, two distances."""
    ends = sorted({round(end, 9) for end in distance})
    return across(*magnitude, MAGNITUDE_STEP), across(*distance, step_km) if step_km else ends


class Shifts(NamedTuple):
    """Offsets of (magnitude, distance), from α = 1 outward, and where those of each cut end."""

    points: Array
    ends: Array

    @classmethod
    def of(cls, by_cut: Iterable[Iterable[tuple[float, float]]]) -> "Shifts":
        points: dict[tuple[float, float], None] = {}
        ends = []
        for own in by_cut:
            points |= dict.fromkeys((round(m, 9), round(r, 9)) for m, r in own)
            ends.append(len(points))
        return cls(np.array(list(points)), np.array(ends))


class ShiftSearch:
    """Without a hanging wall, motion falls with distance, so only a cut's two ends matter."""

    def __init__(self, magnitude: Intervals, distance: Intervals, hanging_wall: bool) -> None:
        cuts = list(zip(magnitude, distance))[::-1]
        cuts = cuts[:1] if cuts[0] == cuts[-1] else cuts  # then one set of bounds serves them all
        step_km = distance_step_km(*distance[0]) if hanging_wall else None
        grids = [shift_grid(*cut, step_km) for cut in cuts]
        self.everywhere = Shifts.of(product(*grid) for grid in grids)
        # These suffice where the widest cut's grid, the probe, shows that hazard is monotonic.
        self.corners = Shifts.of([(m[0], r[1]), (m[1], r[0])] for m, r in cuts)
        self.probe, self.probe_shape = (
            np.array(list(product(*grids[-1]))),
            (len(grids[-1][0]), len(grids[-1][1])),
        )


def varied(mfd: Mfd, b_offset: float, mmax_offset: float) -> Mfd:
    if isinstance(mfd, Mixture):
        parts = tuple((weight, varied(part, b_offset, mmax_offset)) for weight, part in mfd.parts)
        return replace(mfd, parts=parts)
    if isinstance(mfd, GutenbergRichter):
        law = mfd.snapped()
        return law.varied(law.b + b_offset, law.mmax + mmax_offset)
    return mfd


@lru_cache(maxsize=8192)  # inner cuts, settling and the numerical error ask for them again
def varied_bins(mfd: Mfd, b_offset: float, mmax_offset: float) -> Bins:
    return varied(mfd, b_offset, mmax_offset).bins()


def _mmax_offsets(mfd: Mfd, low: float, high: float) -> set[float]:
    """The ends, and each bin edge between: within a bin, hazard is monotonic in Mmax."""
    offsets = {round(low, 9), round(high, 9)}
    for law in laws_in(mfd):
        shift = law.mmax - law.mmin
        offsets |= {round(m - shift, 9) for m in across(low + shift, high + shift, law.bin_width)}
    return offsets


def law_offsets(
    mfd: Mfd, b: tuple[float, float], mmax: tuple[float, float], b_step: float
) -> list[tuple[float, float]]:
    """One cut's pairs of offsets of b and Mmax."""
    if not laws_in(mfd):
        return [(0.0, 0.0)]
    return list(product(across(*b, b_step), sorted(_mmax_offsets(mfd, *mmax))))


def leader(rates: Array, sign: float) -> int:
    """The row with the most events above every magnitude (the fewest, for −1), or else −1.

    If hazard rises with magnitude, that row gives its extreme.
    """
    above = sign * np.cumsum(rates[:, ::-1], axis=1, dtype=float)
    best = above.max(axis=0)
    leaders = np.flatnonzero((above >= best - 1e-9 * abs(best)).all(axis=1))
    return int(leaders[0]) if len(leaders) else -1


def _leading_first(rates: Array, sign: float) -> tuple[Array, int]:
    """The candidates, and how many of them, now first, can be the extreme."""
    first = leader(rates, sign)
    return (np.roll(rates, -first, axis=0), 1) if first >= 0 else (rates, len(rates))


def _bin_by_bin(mfd: Mfd, pairs: list[tuple[float, float]]) -> tuple[Mfd, Mfd]:
    """With each bin at its least rate and centre, and at its greatest."""
    if isinstance(mfd, Mixture):
        weights = [weight for weight, _ in mfd.parts]
        sides = zip(*(_bin_by_bin(part, pairs) for _, part in mfd.parts))
        least, greatest = (replace(mfd, parts=tuple(zip(weights, own))) for own in sides)
        return least, greatest
    if not isinstance(mfd, GutenbergRichter):
        return mfd, mfd
    laws = [varied_bins(mfd, *pair) for pair in pairs]
    centres, rates = np.zeros((2, len(laws), max(len(own) for own, _ in laws)))
    for row, (own, own_rates) in enumerate(laws):
        centres[row, : len(own)], rates[row, : len(own)] = own, own_rates
    low, high = (
        Incremental(tuple(end(centres, 0)), tuple(end(rates, 0))) for end in (np.min, np.max)
    )
    return low, high


@lru_cache(maxsize=8192)  # each takes hundreds of laws, and settling asks for it again
def _termwise_sides(
    mfd: Mfd, b: tuple[float, float], mmax: tuple[float, float]
) -> list[list[Bins]]:
    pairs = law_offsets(mfd, b, mmax, _TERMWISE_B_STEP)
    return [[each.bins()] for each in _bin_by_bin(mfd, pairs)]


class RateCandidates:
    """The rates by magnitude that one source can have in each cut, over its b and Mmax."""

    def __init__(self, mfd: Mfd, cuts: SourceCuts, termwise: bool) -> None:
        def sides_of(b: tuple[float, float], mmax: tuple[float, float]) -> list[list[Bins]]:
            if termwise:
                return _termwise_sides(mfd, b, mmax)
            return [[varied_bins(mfd, *pair) for pair in law_offsets(mfd, b, mmax, B_STEP)]] * 2

        def row(bins: Bins) -> Array:
            return np.bincount(self.magnitudes.searchsorted(bins[0]), bins[1], len(self.magnitudes))

        # Each cut's last bin may end early, and so have a centre of its own.
        laws = list(map(sides_of, cuts.b_value, cuts.mmax))
        self.magnitudes = np.unique(np.hstack([m for cut in laws for side in cut for m, _ in side]))
        self.widest_magnitudes = np.union1d(*(np.hstack([m for m, _ in side]) for side in laws[0]))
        by_cut, leading = [], []
        for cut in laws:
            sides = [list(map(row, side)) for side in cut]
            ordered, counts = zip(*map(_leading_first, np.array(sides), (-1.0, 1.0)))
            leading.append(counts)
            by_cut.append(np.array(ordered))
        # [side, candidate, magnitude]: those of a cut run from ends[alpha] to ends[alpha + 1].
        spare = (0, 0), (0, 0), (0, SPARE)
        self.rates = np.pad(np.concatenate(by_cut, axis=1), spare).astype(np.float32)
        self.leading = np.array(leading).T.copy()
        self.ends = np.cumsum([0, *(rates.shape[1] for rates in by_cut)])

    def read_from(self, knots: Array) -> "RateCandidates":
        """The same, as rates on the `knots` between which hazard is read."""
        other, shares = copy(self), Stencils.of(self.magnitudes, knots).matrix(len(knots))
        rates = self.rates[..., : len(shares)] @ shares
        other.magnitudes, other.rates = knots, np.pad(rates, ((0, 0), (0, 0), (0, SPARE)))
        return other
