"""The fuzzy method: α-cuts of the inputs, or the choice of model by cell."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.fuzzy.defuzzify import centre_of_area
from hazardcube.pipeline.cube.layout import Variable, curve_variables
from hazardcube.pipeline.hazard.calculation import Calculation, RegionModel
from hazardcube.pipeline.hazard.fuzzy.cells import Cells, Counts, make_cells
from hazardcube.pipeline.hazard.fuzzy.choice import ChoiceBounds
from hazardcube.pipeline.hazard.fuzzy.costs import SECONDS_PER_TABLE_BYTE, group_seconds
from hazardcube.pipeline.hazard.fuzzy.groups import CutGroup, cut_groups
from hazardcube.pipeline.hazard.fuzzy.judge import Judge
from hazardcube.pipeline.hazard.fuzzy.settings import FuzzySettings, Widths
from hazardcube.pipeline.hazard.fuzzy.sources import regions_of_cuts
from hazardcube.pipeline.hazard.fuzzy.widths import check_widths
from hazardcube.pipeline.hazard.integration.costs import integration_seconds
from hazardcube.pipeline.hazard.integration.integrator import (
    Integrator,
    warn_if_tables_do_not_fit,
)
from hazardcube.pipeline.hazard.integration.slopes import Slopes
from hazardcube.pipeline.hazard.interface import Method
from hazardcube.pipeline.hazard.settling import UNSURE, finer_calculations, have_moved, settle
from hazardcube.pipeline.model.sites import Sites
from hazardcube.pipeline.problems import InputError, listed, warn

_SITES_AT_A_TIME = 64
_MOST_GROUPS_COSTED = 20
_READINGS_AGREE = 0.005  # in map values
_ARRIVING = "arriving"  # among curves: see `CutGroup.add_to`
_SMALL_DOUBT = 0.04  # the first finer steps leave little of it, and the finest are dear here
_SECONDS_PER_BOUND = 1e-7  # to read its map, and store it


def _nest(lower: Array, upper: Array) -> None:
    """Put `[alpha, ...]` in order, which rounding and a table's negative weights upset a little."""
    np.maximum(upper[-1], 0.0, out=upper[-1])
    np.clip(lower[-1], 0.0, upper[-1], out=lower[-1])
    for cut in reversed(range(len(lower) - 1)):
        np.clip(lower[cut], 0.0, lower[cut + 1], out=lower[cut])
        np.maximum(upper[cut], upper[cut + 1], out=upper[cut])


class Fuzzy(Method):
    name = "fuzzy"
    crisp_curves = {"rate_upper": (-1,)}  # the cut at α = 1

    def __init__(
        self, calc: Calculation, settings: FuzzySettings, counts: dict[str, Counts]
    ) -> None:
        """`counts` are the models' records, where the settings choose models by cell."""
        super().__init__(calc)
        self.settings, self.counts = settings, counts

    @cached_property
    def _alphas(self) -> Array:
        return np.array(self.settings.alphas)

    @cached_property
    def cells(self) -> dict[str, Cells]:
        """By region; empty unless the job chooses models by cell."""
        settings, cells = self.settings.choice, {}
        if settings is None:
            return {}
        for name, region in self.calc.regions.items():
            models = tuple(model.name for model in region.gmms.models)
            magnitudes = np.hstack([source.magnitudes for source in region.sources])
            farthest_km = region.max_distance_km
            if settings.distance in ("repi", "rhypo"):
                farthest_km += max(source.overhang_km for source in region.sources)
            cells[name] = make_cells(settings, self.counts, models, magnitudes, farthest_km)
        return cells

    @cached_property
    def _regions(self) -> list[RegionModel]:
        return regions_of_cuts(self.calc, self.settings)

    @cached_property
    def _groups(self) -> list[CutGroup]:
        regions = () if self.cells else self._regions
        return [group for each in regions for group in cut_groups(self.calc, each, self.settings)]

    @cached_property
    def _choices(self) -> list[Integrator]:
        integrators = []
        for name, cells in self.cells.items():
            region = self.calc.regions[name]
            integrand = ChoiceBounds(self.calc, region, cells, self._alphas)
            integrators.append(Integrator(self.calc, region, [region.sources], integrand))
        return integrators

    @cached_property
    def _integrators(self) -> list[Integrator]:
        return [*self._choices, *(group.integrator for group in self._groups)]

    def check(self) -> None:
        settings = self.settings
        self.refuse_branch_outputs()
        if not settings.choice:
            ids = {source.id for cohort in self.calc.tree.cohorts for source in cohort.sources}
            check_widths(settings, [s for region in self._regions for s in region.sources], ids)
        warn_if_tables_do_not_fit(self._integrators)
        if not settings.choice:
            return
        for key in (*Widths.model_fields, "sources"):
            if getattr(settings, key):
                raise InputError(f"fuzzy.{key} cannot be used with [fuzzy.choice]. Run them apart.")
        for region, cells in self.cells.items():
            weights = self.calc.regions[region].gmms.weights_by_im
            if not weights.all():
                raise InputError(f"gmm.{region}: with [fuzzy.choice], no weight by IM may be 0.")
            if np.ptp(weights) > 0.011:
                warn(f"The weights in gmm.{region} are not used: [fuzzy.choice] weighs by records.")
            magnitudes, distances = cells.edges()
            empty = [
                f"M {magnitudes[row]:g} at {distances[column]:g} km"
                for row, column in np.argwhere(cells.weights.max(axis=0) == 0.0)
            ]
            if empty:
                warn(
                    f"No model of {region} has data in {len(empty)} cells (from {listed(empty)}). "
                    "All models are admitted there at every α, and the cells count as 0 in μ′."
                )

    def variables(self) -> dict[str, Variable]:
        variables = curve_variables(meaning="defuzzified")
        variables |= curve_variables("lower", "alpha", "lower bound of the α-cut")
        variables |= curve_variables("upper", "alpha", "upper bound of the α-cut")
        if self.settings.choice:
            variables["membership"] = Variable(("alpha",), "actual degree of membership, μ′", "1")
        return variables

    def coordinates(self) -> dict[str, tuple[Variable, Array]]:
        return {"alpha": (Variable(("alpha",), "degree of membership", "1"), self._alphas)}

    def seconds_per_site(self, vectors: Array) -> Array:
        if self.cells:
            return integration_seconds(self.calc, vectors, len(self._alphas), 6.0)
        groups = self._groups[:: len(self._groups) // _MOST_GROUPS_COSTED + 1]
        seconds = sum((group_seconds(each, vectors) for each in groups), np.zeros(1))
        storing = _SECONDS_PER_BOUND * 2 * len(self._alphas) * self.calc.levels.size
        return np.full(len(vectors), storing) + seconds * len(self._groups) / max(len(groups), 1)

    def table_seconds(self) -> float:
        return (
            super().table_seconds() if self.cells else SECONDS_PER_TABLE_BYTE * self.table_bytes()
        )

    def crisp_twin(self, calc: Calculation) -> Method:
        return Fuzzy(calc, self.settings.model_copy(update={"alphas": [1.0]}), self.counts)

    def table_bytes(self) -> int:
        own = sum(integrator.table_bytes for integrator in self._integrators)
        return own + (self._judge.crisp.table_bytes() if self._finer else 0)

    @cached_property
    def _with_every_cut(self) -> list[CutGroup]:
        return [group.with_every_cut() for group in self._groups if group.between]

    def _add_groups(self, bounds: Array, sites: Sites, arriving: Array) -> None:
        """Sites whose cuts cannot be read between a few are listed again, with every cut."""
        for group in (group for group in self._groups if not group.between):
            group.add_to(bounds, sites, arriving)
        if not (skipping := [group for group in self._groups if group.between]):
            return
        others, rougher = bounds.copy(), bounds.astype(np.float32)
        for group in skipping:
            group.add_to(bounds, sites, arriving, rougher)
        rough, close = (a.reshape(len(a), -1, *self.calc.levels.shape) for a in (rougher, bounds))
        again = np.flatnonzero(have_moved(Slopes(self.calc), rough, close, _READINGS_AGREE))
        if len(again):
            with self.lock:
                groups, found = self._with_every_cut, others[again]
            for group in groups:
                group.add_to(found, sites[again], np.zeros_like(arriving[again]))
            bounds[again] = found

    def _compute_some(self, sites: Sites) -> dict[str, Array]:
        bounds = np.zeros((len(sites), 2, len(self._alphas), *self.calc.levels.shape))
        width = bounds[0].size
        weight_sums, cells_used = np.zeros((len(sites), len(self._alphas))), np.zeros(len(sites))
        arriving = np.zeros((len(sites), 2, self.calc.levels.size), np.float32)
        self._add_groups(bounds.reshape(*bounds.shape[:3], -1), sites, arriving)
        for integrator in self._choices:
            for _, result in sorted(integrator.by_channel(sites).items()):
                bounds += result[:, :width].reshape(bounds.shape)
                if isinstance(integrator.integrand, ChoiceBounds):
                    used = result[:, None, width:] > 0.0
                    weakest = integrator.integrand.cells.weakest_admitted(self._alphas)
                    weight_sums += (used * weakest).sum(axis=2)
                    cells_used += used[:, 0].sum(axis=1)
        lower, upper = bounds.transpose(1, 2, 0, 3, 4)
        _nest(lower, upper)
        values = {"rate": centre_of_area(lower, upper, self._alphas)}
        values |= {"rate_lower": bounds[:, 0], "rate_upper": bounds[:, 1]}
        values[_ARRIVING] = arriving.reshape(len(sites), 2, *self.calc.levels.shape)
        if self.cells:
            values["membership"] = weight_sums / np.maximum(cells_used, 1.0)[:, None]
        return values

    def _curves_and_arriving(self, sites: Sites) -> tuple[dict[str, Array], Array]:
        with self.lock:
            self._integrators  # noqa: B018 (made once, for all threads)
        curves = self.in_parts(sites, _SITES_AT_A_TIME, self._compute_some)
        return curves, curves.pop(_ARRIVING)

    def unsettled(self, sites: Sites) -> dict[str, Array]:
        return self._curves_and_arriving(sites)[0]

    @cached_property
    def _finer(self) -> "list[Fuzzy]":
        """None where a site costs too much already."""
        if self.cells or self.settings.rupture_size == "crisp":
            return []
        return [Fuzzy(each, self.settings, self.counts) for each in finer_calculations(self.calc)]

    @cached_property
    def _twice_as_fine(self) -> "Fuzzy":
        """There is one if there are any `_finer`."""
        return Fuzzy(finer_calculations(self.calc, [2.0])[0], self.settings, self.counts)

    @cached_property
    def _judge(self) -> Judge:
        return Judge(self.calc, self._groups)

    def compute(self, sites: Sites) -> dict[str, Array]:
        (curves, arriving), slopes = self._curves_and_arriving(sites), Slopes(self.calc)
        with self.lock:
            if not (finer := [each.unsettled for each in self._finer]):
                return curves
            judge, from_twice = self._judge, [self._twice_as_fine.unsettled, *finer]
        verdict = judge.verdict(curves, arriving, sites)
        # These change the arrays of `curves`.
        settle(curves | {UNSURE: verdict.hanging}, sites, slopes, finer)
        settle(curves | {UNSURE: verdict.in_doubt}, sites, slopes, finer, _SMALL_DOUBT)
        settle(curves | {UNSURE: verdict.suspect}, sites, slopes, from_twice, _SMALL_DOUBT)
        return curves

    def review(self, stored: Mapping[str, Any]) -> None:
        if settings := self.settings.choice:
            ruling = np.asarray(stored["membership"][-1])
            if low := int((ruling < settings.warn_below).sum()):
                warn(
                    f"μ′(1) is below {settings.warn_below:g} at {low:,} sites, and as low as "
                    f"{np.nanmin(ruling):.2f}: the models have few records where these need them."
                )
