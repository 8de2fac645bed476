"""The few kinds of ground at which one model is tabulated, so as to serve all of a job's sites.

Most of what the ground does is to shift the log median alike for every scenario, which only shifts
a hazard curve. The rest, the model's shape, changes slowly with Vs30: soft soil yields, and sigma
varies. So the model is tried on some probe scenarios, and has a rung wherever its shape strays from
the line between two others.
"""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from hazardcube.kernels.classical.point_scenarios import scenarios_on_nodes
from hazardcube.kernels.compiling import Array
from hazardcube.kernels.geo.planar import COLUMN_COUNT, WEIGHT
from hazardcube.kernels.gmm.model import LN_MEDIAN, SIGMA
from hazardcube.kernels.scenario import (
    BACKARC,
    DIP,
    HYPO_DEPTH,
    MAG,
    RAKE,
    RATE,
    VS30,
    VS30_MEASURED,
    ZTOR,
)
from hazardcube.pipeline.hazard.integration.families import Family
from hazardcube.pipeline.model.gmm.bound import BoundModel
from hazardcube.pipeline.model.site_parameters import CLASS_COLUMN, columns_read

_TOLERANCE = 0.018  # in ln motion, for the worst of the probes
# Between neighbours' shapes. Mixing two curves errs as its square, so a short ladder has it narrow.
_NARROW_GAP, _WIDEST_GAP, _SHORT_LADDER = 0.19, 0.28, 6
_TAIL_SIGMAS, _USUAL_SIGMAS = 2.0, 1.3  # above the median, of what exceeds a level
_LIKE_MOTION = 0.7  # in ln motion
_SITE_TOLERANCES = 3.0  # a site that strays by more is listed
_MOST_RUNGS = 40
_FIRST_TRIALS, _MOST_REMEMBERED = 32, 2048
_FLAGS = (VS30_MEASURED, BACKARC)
_PROBE_KM = np.array([3.0, 12.0, 30.0, 75.0, 190.0, 480.0, 1200.0])
_EDGE = 0.97  # of the maximum distance
_FAR_KM, _FAR_GAP = 150.0, 1.6  # a probe beyond the first stands for so many times its distance
_LEAST_PROBES, _MOST_PROBES, _PROBE_GAP = 4, 12, 0.9  # ruptures; the gap is in magnitudes
_PROBE_NEAR_KM, _DEPTH_IN_MAGNITUDES = 10.0, 1.5  # of one unit of ln(depth + 10 km)


def _unlike(ruptures: Array) -> list[int]:
    """Positions of a few, from the largest on: each is the least like those before it."""
    depths = np.log(ruptures[:, HYPO_DEPTH] + _PROBE_NEAR_KM)
    styles = np.sin(np.radians(ruptures[:, [RAKE, DIP]]))
    traits = np.column_stack([ruptures[:, MAG], _DEPTH_IN_MAGNITUDES * depths, styles / 2.0])
    chosen, gaps = [int(np.lexsort((depths, -ruptures[:, MAG]))[0])], np.full(len(traits), np.inf)
    while len(chosen) < _MOST_PROBES:
        gaps = np.minimum(gaps, np.linalg.norm(traits - traits[chosen[-1]], axis=1))
        if gaps.max() <= (_PROBE_GAP if len(chosen) >= _LEAST_PROBES else 0.0):
            break
        chosen.append(int(gaps.argmax()))
    return chosen


def probes_of(families: Sequence[Family]) -> Array:
    """A batch that spans the magnitudes, kinds of rupture and distances of them all."""
    ruptures = np.vstack([each.ruptures.reshape(-1, COLUMN_COUNT) for each in families])
    reach = families[0].reach.at(ruptures[:, MAG])
    counted = np.flatnonzero((ruptures[:, ZTOR] < reach) & (ruptures[:, WEIGHT] > 0.0))
    chosen = counted[_unlike(ruptures[counted])] if len(counted) else counted
    ruptures, reach = ruptures[chosen], reach[chosen]
    east, north = _PROBE_KM * np.sin(np.arange(7)), _PROBE_KM * np.cos(np.arange(7))
    batch = scenarios_on_nodes(ruptures, east, north, np.ones(7), reach)
    # A term may begin beyond the last of those in reach: that of a backarc does at 85 or 100 km.
    lasts_km = (_PROBE_KM * (batch[RATE] > 0.0).reshape(-1, 7)).max(axis=1)
    edges_km = _EDGE * np.sqrt(np.maximum(reach**2 - ruptures[:, HYPO_DEPTH] ** 2, 0.0))
    for i in np.flatnonzero(edges_km > lasts_km * np.where(lasts_km > _FAR_KM, _FAR_GAP, 1.0)):
        node = edges_km[i : i + 1], np.zeros(1), np.ones(1)
        batch = np.hstack([batch, scenarios_on_nodes(ruptures[i : i + 1], *node, reach[i : i + 1])])
    return np.ascontiguousarray(batch[:, batch[RATE] > 0.0])


def _kinds_of(conditions: Array) -> Array:
    """A number for each set of flags and site classes."""
    classes = conditions[:, CLASS_COLUMN : CLASS_COLUMN + 1].sum(axis=1)
    return (conditions[:, _FLAGS[0]] + 2.0 * conditions[:, _FLAGS[1]] + 4.0 * classes).astype(int)


def distinct_ground(conditions: Array) -> Array:
    """A site for each Vs30 and set of flags, with Vs30 rising."""
    keys = conditions[:, VS30] + 1e4 * _kinds_of(conditions)
    grounds = conditions[np.unique(keys, return_index=True)[1]]
    return grounds[np.argsort(grounds[:, VS30], kind="stable")]


def _apart(shapes: Array, others: Array) -> Array:
    return abs(shapes - others).sum(axis=-3).max(axis=(-2, -1))


class Rung(NamedTuple):
    conditions: Array
    shift: Array  # [im]: the mean ln median of the probes
    shape: Array  # [the rest of the ln median or the tail's length, im, probe]


class Footing(NamedTuple):
    """Where some sites stand on a ladder."""

    rungs: Array  # [site, 2]; the second is −1 where it does not count
    shares: Array  # of the second
    shifts: Array  # [site, im]
    strays: Array  # [site, im, probe]: how far its motions lie above those between the rungs
    fits: Array


def _knots(
    shape_at: Callable[[int], Array], ln_vs30: Array, tolerance: float, gap: float
) -> list[int] | None:
    """The fewest positions between which the shape is linear; None if it is too rough."""

    def is_line(points: list[int]) -> bool:
        first, *inner, last = points
        if last == first + 1:
            return True
        ends = shape_at(first), shape_at(last)
        shares = (ln_vs30[inner] - ln_vs30[first]) / (ln_vs30[last] - ln_vs30[first])
        line = ends[0] + shares[:, None, None, None] * (ends[1] - ends[0])
        strays = _apart(np.array([shape_at(i) for i in inner]), line).max() if inner else 0.0
        return bool(strays <= tolerance and _apart(*ends) <= gap)

    even = np.linspace(ln_vs30[0], ln_vs30[-1], _FIRST_TRIALS)
    tried = set(np.minimum(np.searchsorted(ln_vs30, even), len(ln_vs30) - 1).tolist())
    order = sorted(tried)
    waiting = list(zip(order, order[1:]))
    while waiting:  # bisection finds a step between classes of site exactly
        low, high = waiting.pop()
        if high > low + 1:
            tried.add(middle := (low + high) // 2)
            if not is_line([low, middle, high]):
                waiting += [(low, middle), (middle, high)]
        if len(tried) > 10 * _MOST_RUNGS:
            return None
    order, knots, start = sorted(tried), [0], 0
    for end in range(2, len(order)):
        if not is_line(order[start : end + 1]):
            knots.append(order[start := end - 1])
    return sorted({*knots, order[-1]})


class Ladder:
    def __init__(self, model: BoundModel, probes: Array, grounds: Array, refinement: float) -> None:
        """`rungs` is empty if the model's shape is too rough to be interpolated."""
        self.model, self.probes, self.tolerance = model, probes, _TOLERANCE / refinement**2
        self.read = columns_read(model.about.inputs, grounds)
        self._tried: dict[bytes, Array] = {}  # neighbouring tiles have much the same ground
        self.rungs: list[Rung] = []
        self.knots: dict[int, tuple[Array, Array]] = {}  # ln Vs30 and rungs, for each set of flags
        kinds = self._kinds(grounds)
        for kind in np.unique(kinds).tolist():
            own = grounds[kinds == kind]
            own = own[np.unique(own[:, VS30] * self.read[VS30], return_index=True)[1]]
            if not self._climb(kind, own) or len(self.rungs) > _MOST_RUNGS:
                self.rungs = []
                return

    def _kinds(self, conditions: Array) -> Array:
        return _kinds_of(conditions * self.read)

    def _climb(self, kind: int, grounds: Array) -> bool:
        @cache
        def rung_at(position: int) -> Rung:
            shifts, shapes = self.measure(grounds[position, None])
            return Rung(grounds[position], shifts[0], shapes[0])

        ln_vs30 = np.log(grounds[:, VS30])
        with_gap = partial(_knots, lambda at: rung_at(at).shape, ln_vs30, self.tolerance)
        if (knots := with_gap(_WIDEST_GAP)) and len(knots) < _SHORT_LADDER:
            knots = with_gap(_NARROW_GAP) or knots
        if knots is not None:
            self.knots[kind] = ln_vs30[knots], np.array([self._placed(rung_at(i)) for i in knots])
        return knots is not None

    def _placed(self, new: Rung) -> int:
        """Rungs of one shape are one: a model with a linear site term needs no more."""
        for position, rung in enumerate(self.rungs):
            if _apart(rung.shape, new.shape) <= self.tolerance / 8.0:
                return position
        self.rungs.append(new)
        return len(self.rungs) - 1

    def measure(self, grounds: Array) -> tuple[Array, Array]:
        """The shift and the shape on each."""
        if len(self._tried) > _MOST_REMEMBERED:
            self._tried = {}
        tried, keys = self._tried, [ground.tobytes() for ground in grounds * self.read]
        if new := [position for position, key in enumerate(keys) if key not in tried]:
            found = self.model.at_sites([self.probes] * len(new), grounds[new])
            tried.update(zip([keys[position] for position in new], map(np.array, found)))
        motions = np.array([tried[key] for key in keys])
        shifts = motions[:, LN_MEDIAN].mean(axis=-1, dtype=float)
        shapes = motions[:, LN_MEDIAN] - shifts[..., None], _TAIL_SIGMAS * motions[:, SIGMA]
        return shifts, np.stack(shapes, axis=1).astype(np.float32)

    @property
    def least_sigma(self) -> float:
        return min(float(rung.shape[1].min()) for rung in self.rungs) / _TAIL_SIGMAS

    def likeness(self, above: Array) -> Array:
        """`[im, level, probe]`: how like each probe's motion is to these, `above` the shift."""
        shape = np.mean([rung.shape for rung in self.rungs], axis=0)
        motions = shape[0] + shape[1] * (_USUAL_SIGMAS / _TAIL_SIGMAS)
        squares = ((above[:, :, None] - motions[:, None]) / _LIKE_MOTION) ** 2 / 2.0
        weights = np.exp(squares.min(axis=-1, keepdims=True) - squares) + 1e-20
        return (weights / weights.sum(axis=-1, keepdims=True)).astype(np.float32)

    def footing(self, conditions: Array) -> Footing:
        _, first, ground_of = np.unique(
            conditions * self.read, axis=0, return_index=True, return_inverse=True
        )
        grounds = conditions[first]
        rungs, shares = np.zeros((len(grounds), 2), int), np.zeros(len(grounds))
        for kind, (ln_vs30, numbers) in self.knots.items():
            own = self._kinds(grounds) == kind
            place = np.interp(np.log(grounds[own, VS30]), ln_vs30, np.arange(len(numbers)))
            rungs[own, 0], rungs[own, 1] = (
                numbers[place.astype(int)],
                numbers[np.ceil(place).astype(int)],
            )
            shares[own] = place % 1.0
        shifts, shapes = self.measure(grounds)
        low, high = np.array([rung.shape for rung in self.rungs])[rungs.T]
        line = low + shares[:, None, None, None].astype(np.float32) * (high - low)
        fits = _apart(shapes, line) <= _SITE_TOLERANCES * self.tolerance
        strays = (shapes - line)[:, 0] + (shapes - line)[:, 1] * (_USUAL_SIGMAS / _TAIL_SIGMAS)
        is_single = rungs[:, 0] == rungs[:, 1]
        rungs[is_single, 1], shares[is_single] = -1, 0.0
        return Footing(*(values[ground_of] for values in (rungs, shares, shifts, strays, fits)))
