"""The two ways of summing families by tables: on a few kinds of ground, or on a ladder of them."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial, reduce

import numpy as np

from hazardcube.kernels.classical.shifting import read_shifted
from hazardcube.kernels.classical.tabulating import (
    add_dots,
    add_products,
    add_rung_products,
)
from hazardcube.kernels.classical.weights import Weights
from hazardcube.kernels.compiling import Array
from hazardcube.kernels.scenario import VS30, Z1PT0, Z2PT5
from hazardcube.pipeline.hazard.integration.edges import EdgeErrors
from hazardcube.pipeline.hazard.integration.families import Family
from hazardcube.pipeline.hazard.integration.integrand import Integrand, ModelPart
from hazardcube.pipeline.hazard.integration.ladder import (
    Footing,
    Ladder,
    distinct_ground,
    probes_of,
)
from hazardcube.pipeline.hazard.integration.node_batches import NodeBatches
from hazardcube.pipeline.hazard.integration.tables import (
    FamilyTables,
    blank_tables,
    build_all,
    table_bytes,
)
from hazardcube.pipeline.model.sites import Sites

_LEVEL_STEP, _STEP_IN_SIGMAS = 0.42, 0.9
_SHIFT_MARGIN = 0.1
_MOST_FROM_THE_FRINGE = 0.5
_VECTOR = 16  # tables' rows are filled up to a multiple of this
_SUMS_AT_A_TIME = 8_000_000
# `[site, result]`: about how wrong the least sure channel is. At all sites and roughly, or closely
# at those whose positions are given.
Doubts = Callable[[Array | None], Array]


@dataclass
class Sums:
    """By channel. One that reaches no site is zero when looked up."""

    results: defaultdict[int, Array]  # [site, result]
    strengths: defaultdict[int, Array]  # [site], of the families
    fringe_strengths: defaultdict[int, Array]  # of their zones near the maximum distance
    with_faults: Container[int]  # these channels need their strengths
    minds_fringe: bool  # and then all do
    # [site]: all came from families of mostly short ruptures, with no ladder or low truncation.
    # Nodes move each a little, and lose none within reach. A plateau hardly enlarges such errors.
    are_plain: Array
    edges: EdgeErrors | None = None
    doubts: Doubts | None = None

    @classmethod
    def zeros(
        cls, sites: int, width: int, with_faults: Container[int], minds_fringe: bool
    ) -> "Sums":
        results: defaultdict[int, Array] = defaultdict(lambda: np.zeros((sites, width), np.float32))
        blank = partial(np.zeros, sites)
        strengths = defaultdict[int, Array](blank), defaultdict[int, Array](blank)
        return cls(results, *strengths, with_faults, minds_fringe, blank(bool))

    def clear(self, sites: Array) -> None:
        for result in self.results.values():
            result[sites] = 0.0
        if self.edges:
            self.edges.clear(sites)

    def largest(self) -> Array:
        """`[site, result]`, of any channel. There must be one."""
        return reduce(np.maximum, self.results.values())

    def at_the_fringe(self) -> Array:
        """The sites whose hazard comes mostly from zones near the maximum distance."""
        far, whole = (
            reduce(np.maximum, each.values(), np.zeros(1))
            for each in (self.fringe_strengths, self.strengths)
        )
        return np.flatnonzero((far > _MOST_FROM_THE_FRINGE * whole) & (far > 0.0))


def _weights(
    family: Family, member: int, sites: Sites, chosen: Array, sums: Sums
) -> Iterator[tuple[Array, Weights]]:
    """With their sites' positions among the `chosen`. It notes the member's strength there."""
    own = family.members[member]
    for some, weights in family.weights_near(own, sites.vectors[chosen]):
        if sums.minds_fringe or own.channel in sums.with_faults:
            add_dots(weights, family.strengths[own], chosen[some], sums.strengths[own.channel])
        if sums.minds_fringe and (far := family.fringe_strengths.get(own)) is not None:
            add_dots(weights, far, chosen[some], sums.fringe_strengths[own.channel])
        if sums.edges:
            sums.edges.add(family, own, weights, chosen[some])
        yield some, weights


class LikeGround:
    """Tables for each kind of ground that the job has."""

    def __init__(self, integrand: Integrand, kinds: Array, read: list[int]) -> None:
        self.integrand, self.kinds, self.read = integrand, kinds, read
        self.tables: dict[Family, list[FamilyTables]] = {}  # one for each kind
        self.for_remote: dict[Family, list[FamilyTables]] = {}
        self._batches = NodeBatches()

    def bytes_of(self, family: Family) -> int:
        family = replace(family, is_coarse=True) if self.integrand.is_dear else family
        return len(self.kinds) * table_bytes(family, self.integrand.result_width)

    @property
    def scenario_count(self) -> float:
        """At most, that each model is given for the tables."""
        every = itertools.chain(*self.tables.values(), *self.for_remote.values())
        return sum(tables.family.scenario_count for tables in every)

    def _tables_of(self, family: Family) -> list[FamilyTables]:
        blanks = blank_tables(family, len(self.kinds), self.integrand.result_width)
        return [
            FamilyTables(family, self.integrand, kind, self._batches, blank)
            for kind, blank in zip(self.kinds, blanks)
        ]

    def take(self, family: Family) -> None:
        own = replace(family, is_coarse=True) if self.integrand.is_dear else family
        self.tables[family] = self._tables_of(own)

    def refine_for_remote_sites(self, sites: Sites, room_bytes: float) -> int:
        """Take finer tables of zones too, if some of these need them; return their bytes."""
        taken = 0
        for family in () if self.integrand.is_dear else self.tables:
            if not (finer := family.for_remote_sites()):
                continue
            remote = sites.vectors[family.remoteness.holds_at(sites.vectors)]
            is_needed = any(len(family.reached(member, remote)) for member in family.members)
            if is_needed and taken + (size := self.bytes_of(finer)) < room_bytes:
                self.for_remote[family] = self._tables_of(finer)
                taken += size
        return taken

    def _add_from(
        self, by_kind: list[FamilyTables], sums: Sums, sites: Sites, among: Array
    ) -> None:
        for tables in by_kind:
            alike = (sites.conditions[:, self.read] == tables.conditions[self.read]).all(axis=1)
            chosen = np.flatnonzero(alike & among)
            for number, member in enumerate(tables.family.members):
                for some, weights in _weights(tables.family, number, sites, chosen, sums):
                    add_products(
                        weights, tables.of(number), chosen[some], sums.results[member.channel]
                    )

    def add_to(self, sums: Sums, sites: Sites) -> Array:
        """Returns the positions of the sites that it cannot serve."""
        all_sites, are_remote = np.ones(len(sites), bool), np.zeros(len(sites), bool)
        if self.for_remote:  # the families share one judge of that
            are_remote = next(iter(self.for_remote)).remoteness.holds_at(sites.vectors)
        for family, by_kind in self.tables.items():
            finer = self.for_remote.get(family, [])
            self._add_from(finer, sums, sites, are_remote)
            self._add_from(by_kind, sums, sites, ~are_remote if finer else all_sites)
        return np.zeros(0, int)


class _ModelTables:
    """One model's tables on each rung, at levels that are evenly spaced above the rung's shift."""

    def __init__(
        self, part: ModelPart, ladder: Ladder, sample: Array, ln_levels: Array, refinement: float
    ) -> None:
        self.part, self.ladder, self.ln_levels = part, ladder, ln_levels
        self.step = min(_LEVEL_STEP, _STEP_IN_SIGMAS * ladder.least_sigma) / refinement
        shifts = np.vstack([ladder.measure(sample)[0], *(rung.shift for rung in ladder.rungs)])
        self.shifts = shifts.min(axis=0) - _SHIFT_MARGIN, shifts.max(axis=0) + _SHIFT_MARGIN
        self.lowest = np.nanmin(ln_levels, axis=1) - self.shifts[1] - self.step
        span = np.nanmax(ln_levels, axis=1) - self.shifts[0] - self.lowest
        self.steps = math.ceil(span.max() / self.step) + 2
        above = self.lowest[:, None] + self.step * np.arange(self.steps)
        levels = ((above + rung.shift[:, None]).astype(np.float32) for rung in ladder.rungs)
        self.likeness = ladder.likeness(above) / np.float32(self.step)
        self.integrands = list(map(part.at_levels, levels))
        self.width = _VECTOR * math.ceil(self.integrands[0].result_width / _VECTOR)
        self.tables: dict[Family, tuple[Array, list[FamilyTables]]] = {}

    def take(self, family: Family, batches: NodeBatches) -> None:
        values = blank_tables(family, len(self.integrands), self.width, is_halved=True)
        self.tables[family] = (
            values,
            [
                FamilyTables(family, integrand, rung.conditions, batches, blank)
                for integrand, rung, blank in zip(self.integrands, self.ladder.rungs, values)
            ],
        )

    def serves(self, footing: Footing) -> Array:
        low, high = self.shifts
        return footing.fits & ((footing.shifts >= low) & (footing.shifts <= high)).all(axis=1)

    def on_rungs(self, family: Family, rungs: Array) -> list[FamilyTables]:
        return [self.tables[family][1][rung] for rung in np.unique(rungs[rungs >= 0])]

    def add_products(
        self, family: Family, member: int, weights: Weights, sites: Array, rungs: Array, out: Array
    ) -> None:
        """To `out[site, 2, column]`, for the two `rungs` of each site, which must be built."""
        columns = family.column_ends[member], family.column_ends[member + 1]
        add_rung_products(weights, self.tables[family][0], columns, sites, rungs, out)

    def add_curves(self, summed: Array, footing: Footing, targets: Array, out: Array) -> None:
        above = self.ln_levels - (footing.shifts + self.lowest)[..., None]
        places = np.nan_to_num(above / self.step, nan=2 * self.steps)
        found = np.zeros((len(targets), out[:, self.part.columns].shape[1]), np.float32)
        read_shifted(
            summed, footing.shares, places, footing.strays, self.likeness, self.part.weights, found
        )
        out[targets, self.part.columns] += found


class VariedGround:
    """Tables for each model at the rungs of its ladder, which each site reads at its own shift."""

    def __init__(self, models: list[_ModelTables]) -> None:
        self.models, self._batches = models, NodeBatches()
        self.members: dict[int, list[tuple[Family, int]]] = defaultdict(list)  # by channel

    @classmethod
    def fitted(
        cls, families: Sequence[Family], parts: list[ModelPart], conditions: Array, levels: Array
    ) -> "VariedGround | None":
        """None if some model cannot be tabulated so."""
        probes, grounds, refinement = (
            probes_of(families),
            distinct_ground(conditions),
            families[0].refinement,
        )
        if not probes.size:
            return None
        # The shift is greatest for soft soil in deep basins, and least for rock.
        mixed = np.log(conditions[:, [Z1PT0, Z2PT5]] + 1e-3) - 2.0 * np.log(conditions[:, [VS30]])
        ends = [*(f(v, axis=0) for f in (np.argmin, np.argmax) for v in (conditions, mixed))]
        sample = conditions[
            np.unique(np.hstack([*ends, np.linspace(0, len(conditions) - 1, 48, dtype=int)]))
        ]
        models = []
        for part in parts:
            ladder = Ladder(part.model, probes, grounds, refinement)
            if not ladder.rungs or ladder.footing(sample).fits.mean() < 0.5:
                return None
            models.append(_ModelTables(part, ladder, sample, np.log(levels), refinement))
        return cls(models)

    def bytes_of(self, family: Family) -> int:
        width = sum(model.width * len(model.integrands) for model in self.models)
        return table_bytes(replace(family, is_coarse=True), width, is_halved=True)

    @property
    def scenario_count(self) -> float:
        rungs = sum(len(model.integrands) for model in self.models) / len(self.models)
        return rungs * sum(family.scenario_count for family in self.models[0].tables)

    def take(self, family: Family) -> None:
        family = replace(family, is_coarse=True)
        for model in self.models:
            model.take(family, self._batches)
        for number, member in enumerate(family.members):
            self.members[member.channel].append((family, number))

    def _build(self, family: Family, footings: list[Footing]) -> None:
        by_model = (m.on_rungs(family, each.rungs) for m, each in zip(self.models, footings))
        build_all([*itertools.chain(*by_model)])

    def _add_some(self, sums: Sums, sites: Sites, chosen: Array, footings: list[Footing]) -> None:
        build = cache(partial(self._build, footings=footings))
        for channel, members in self.members.items():
            summed: list[Array] = []
            for family, member in members:
                for some, weights in _weights(family, member, sites, chosen, sums):
                    build(family)
                    summed = summed or [
                        np.zeros((len(chosen), 2, m.width), "f4") for m in self.models
                    ]
                    for model, footing, out in zip(self.models, footings, summed):
                        model.add_products(family, member, weights, some, footing.rungs[some], out)
            for model, footing, out in zip(self.models, footings, summed):
                model.add_curves(out, footing, chosen, sums.results[channel])

    def add_to(self, sums: Sums, sites: Sites) -> Array:
        """Returns the positions of the sites that it cannot serve."""
        served = np.ones(len(sites), bool)
        step = min(max(_SUMS_AT_A_TIME // sum(2 * model.width for model in self.models), 1), 1024)
        for start in range(0, len(sites), step):
            some = slice(start, start + step)
            footings = [model.ladder.footing(sites.conditions[some]) for model in self.models]
            served[some] = np.all(
                [m.serves(each) for m, each in zip(self.models, footings)], axis=0
            )
            footings = [Footing(*(values[served[some]] for values in each)) for each in footings]
            self._add_some(sums, sites, start + np.flatnonzero(served[some]), footings)
        return np.flatnonzero(~served)
