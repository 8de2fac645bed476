"""Summing families by a ladder of tables, on any number of kinds of ground."""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from hazardcube.kernels.classical.shifting import read_shifted
from hazardcube.kernels.classical.tabulating import (
    add_rung_products,
)
from hazardcube.kernels.classical.weights import Weights
from hazardcube.kernels.compiling import Array
from hazardcube.kernels.scenario import VS30, Z1PT0, Z2PT5
from hazardcube.pipeline.hazard.integration.families import Family
from hazardcube.pipeline.hazard.integration.integrand import ModelPart
from hazardcube.pipeline.hazard.integration.ladder import (
    Footing,
    Ladder,
    distinct_ground,
    probes_of,
)
from hazardcube.pipeline.hazard.integration.node_batches import NodeBatches
from hazardcube.pipeline.hazard.integration.stark import error_weights, raised_by_their_errors
from hazardcube.pipeline.hazard.integration.sums import Sums, weights_of
from hazardcube.pipeline.hazard.integration.tables import (
    FamilyTables,
    blank_tables,
    build_all,
    table_bytes,
)
from hazardcube.pipeline.model.sites import Sites

_LEVEL_STEP, _STEP_IN_SIGMAS = 0.42, 0.9
_SHIFT_MARGIN = 0.1
_VECTOR = 16  # tables' rows are filled up to a multiple of this
_SUMS_AT_A_TIME = 8_000_000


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

    def blank(self, sites: int) -> Array:
        return np.zeros((sites, 2, self.width), np.float32)

    def _curves(self, summed: Array, footing: Footing) -> Array:
        above = self.ln_levels - (footing.shifts + self.lowest)[..., None]
        places = np.nan_to_num(above / self.step, nan=2 * self.steps)
        groups = self.integrands[0].result_width // (len(self.lowest) * self.steps)
        found = np.zeros((len(summed), groups * self.ln_levels.size), np.float32)
        read_shifted(
            summed, footing.shares, places, footing.strays, self.likeness, self.part.weights, found
        )
        return found

    def add_curves(self, summed: Array, footing: Footing, targets: Array, out: Array) -> None:
        out[targets, self.part.columns] += self._curves(summed, footing)

    def add_errors(
        self, summed: Array, errors: Array, unlike: Array, footing: Footing, targets: Array,
        out: Array,
    ) -> None:  # fmt: skip
        """About how wrong the curves are, given the `errors` that nodes leave in the sums.

        Each site's own ruptures may stray beyond the probes, by `unlike` times as much as those do.
        """
        raised, used = abs(errors), self.integrands[0].result_width
        curves = summed[..., :used].reshape(len(summed), 2, -1, self.steps)
        raised[..., :used] += raised_by_their_errors(curves).reshape(len(summed), 2, used)
        further = unlike[:, None, None] * abs(footing.strays)
        strayed = footing._replace(strays=footing.strays + further)
        found = self._curves(raised, strayed) - self._curves(summed, footing)
        out[targets, self.part.columns] += abs(found)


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
            errors: list[Array] = []
            unlike = np.zeros(len(chosen), np.float32)
            for family, member in members:
                for some, weights in weights_of(family, member, sites, chosen, sums):
                    build(family)
                    summed = summed or [model.blank(len(chosen)) for model in self.models]
                    products = [(weights, summed)]
                    own = family.members[member]
                    # These rings are too coarse for a lump, too.
                    if sums.edges and (own.is_stark or (family.has_lumps and not own.is_a_zone)):
                        errors = errors or [model.blank(len(chosen)) for model in self.models]
                        products.append((error_weights(family, own, weights), errors))
                        unlike[some] = np.maximum(
                            unlike[some], 1.0 if own.has_few_magnitudes else 0.5
                        )
                    for factors, by_model in products:
                        for model, footing, out in zip(self.models, footings, by_model):
                            rungs = footing.rungs[some]
                            model.add_products(family, member, factors, some, rungs, out)
            for model, footing, out in zip(self.models, footings, summed):
                model.add_curves(out, footing, chosen, sums.results[channel])
            for model, footing, out, wrong in zip(self.models, footings, summed, errors):
                stark = unlike > 0.0
                at = unlike[stark], Footing(*(values[stark] for values in footing)), chosen[stark]
                model.add_errors(out[stark], wrong[stark], *at, sums.errors[channel])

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
