"""Computing a few of the cuts, and reading the others between them."""

import math

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.fuzzy.sums import add_between
from hazardcube.pipeline.hazard.fuzzy.magnitudes import are_many_and_close, steps_in
from hazardcube.pipeline.hazard.fuzzy.stencils import Stencils
from hazardcube.pipeline.hazard.fuzzy.widths import SourceCuts, is_crisp, laws_in
from hazardcube.pipeline.model.sources.kinds import Source
from hazardcube.pipeline.model.sources.mfd import Mixture
from hazardcube.pipeline.model.sources.reach import Reach

# About how far a unit of each number moves ln motion, and how far it may move between two cuts.
_LEVERS = {"magnitude": 1.0, "distance_km": 0.05, "b_value": 1.0, "mmax": 0.5}
_MOST_MOVE = 0.28
_FEWEST_CUTS = 4  # for a cubic, which a parabola can check
_LEAST_EVEN_SPAN = 1.5  # in magnitude

Member = tuple[Source, SourceCuts]


def _changes_abruptly(source: Source, cuts: SourceCuts, reach: Reach) -> bool:
    """Whether, on some branch, Mmax leaves so few bins that count that each one more is a leap, or
    passes the last that can."""
    mfd, (low, high) = source.mfds[0], cuts.mmax[0]
    least = max(mfd.minimum if isinstance(mfd, Mixture) else 0.0, reach.pairs[0][0])
    for law in () if is_crisp(cuts.mmax) else laws_in(mfd):
        last_share = law.mmin + law.bin_width * len(law.shares) if law.shares else math.inf
        has_few = law.mmax + low - max(law.mmin, least) < _LEAST_EVEN_SPAN
        if has_few or law.mmax + high > min(last_share, reach.pairs[-1][0]):
            return True
    return False


def _crosses_a_step(source: Source, cuts: SourceCuts, reach: Reach) -> bool:
    """Of the maximum distance. The bounds jump as each bin does."""
    (down, up), more = cuts.magnitude[0], max(cuts.mmax[0][1], 0.0)
    least, most = source.magnitudes.min() + down, source.magnitudes.max() + up + more
    are_fixed = is_crisp(cuts.magnitude) and is_crisp(cuts.mmax)
    return not are_fixed and any(least <= high and low <= most for low, high in steps_in(reach))


def fewer_alphas(
    alphas: list[float], members: list[Member], reach: Reach, refinement: float
) -> list[float]:
    """Those between which the bounds can be interpolated, if the cuts narrow evenly."""
    move = 0.0
    for source, cuts in members:
        leaps = _changes_abruptly(source, cuts, reach) or _crosses_a_step(source, cuts, reach)
        if leaps or not are_many_and_close(source.magnitudes):
            return alphas
        ends = np.array([np.array(getattr(cuts, name)) * lever for name, lever in _LEVERS.items()])
        shares = np.interp(alphas, [alphas[0], 1.0], [0.0, 1.0])[:, None]
        if not np.allclose(ends, ends[:, :1] + shares * (ends[:, -1:] - ends[:, :1])):
            return alphas
        move = max(move, abs(ends[:, 0] - ends[:, -1]).sum(axis=0).max())
    gaps = max(move / _MOST_MOVE * refinement, (_FEWEST_CUTS - 1) * max(refinement, 1.0))
    count = math.ceil(gaps) + 1
    return np.linspace(alphas[0], 1.0, count).tolist() if count < len(alphas) else alphas


def _read(stencils: Stencils, known: Array) -> Array:
    out = np.zeros((2 * len(known), len(stencils.firsts), known.shape[-1]), np.float32)
    add_between(known.reshape(-1, *known.shape[2:]), *stencils, out)
    return out.reshape(len(known), 2, *out.shape[1:])


class Between:
    """From bounds `[site, side, cut, value]` at the `computed` alphas to those at all."""

    def __init__(self, alphas: list[float], computed: list[float]) -> None:
        places, knots = np.array(alphas), np.array(computed)
        self._cubics, self._parabolas = Stencils.of(places, knots), Stencils.of(places, knots, 3)

    def closely(self, known: Array) -> Array:
        return _read(self._cubics, known)

    def roughly(self, known: Array) -> Array:
        """Where this differs, neither reading is to be trusted."""
        return _read(self._parabolas, known)
