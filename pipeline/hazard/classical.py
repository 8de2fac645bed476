"""The classical integral, over a logic tree."""

from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.pipeline.cube.layout import Variable, curve_variables
from hazardcube.pipeline.files import limits
from hazardcube.pipeline.hazard import realisations
from hazardcube.pipeline.hazard.calculation import Calculation
from hazardcube.pipeline.hazard.integration.costs import extra_seconds, integration_seconds
from hazardcube.pipeline.hazard.integration.integrand import Exceedance
from hazardcube.pipeline.hazard.integration.integrator import (
    Integrator,
    warn_if_tables_do_not_fit,
)
from hazardcube.pipeline.hazard.integration.slopes import Slopes
from hazardcube.pipeline.hazard.integration.sums import Doubts, Sums
from hazardcube.pipeline.hazard.interface import Method
from hazardcube.pipeline.hazard.non_poisson import EquivalentRates, check_groups
from hazardcube.pipeline.hazard.realisations import Factor
from hazardcube.pipeline.hazard.settling import UNSURE, are_unsure, finer_calculations, settle
from hazardcube.pipeline.model import ceilings
from hazardcube.pipeline.model.sites import Sites
from hazardcube.pipeline.model.sources.cohort import Cohort
from hazardcube.pipeline.model.sources.forks import SKIPPED, Choice, path_count
from hazardcube.pipeline.problems import InputError, warn

_VALUES_AT_A_TIME = 4_000_000
_SECONDS_PER_PATH = 1.5e-8  # to find the quantiles of one value


class _Weighting(NamedTuple):
    ims: slice
    choices: list[Choice]
    paths: Array
    weights: Array


def _together(by_region: list[Doubts], shape: tuple[int, ...], sites: Array | None) -> Array:
    """`[site, im, level]`, with each region's least sure model."""
    found = (doubts(sites) for doubts in by_region)
    return np.sum([own.reshape(len(own), -1, *shape).max(axis=1) for own in found], axis=0)


class Classical(Method):
    name = "classical"

    @cached_property
    def _by_branch(self) -> bool:
        """Whether branches must be kept apart. A mean of rates needs only the mean source model."""
        hazard = self.calc.settings
        averages_probabilities = hazard.average == "probabilities" and self.has_branches()
        wanted = averages_probabilities or hazard.branches or bool(hazard.quantiles)
        return wanted or any(source.occurrence for source in self.calc.tree.mean_sources)

    @cached_property
    def _weights_differ(self) -> bool:
        return any(region.gmms.differ_by_im for region in self.calc.regions.values())

    def _choices_at(self, im: int) -> list[Choice]:
        tree = self.calc.tree
        models = [
            Choice(name, r.gmms.branch_names, tuple(r.gmms.branch_weights[:, im]))
            if name not in tree.collapsed
            else Choice(name, ("mean",), (1.0,))
            for name, r in self.calc.regions.items()
        ]
        return [*tree.forks, *models]

    @cached_property
    def _choices(self) -> list[Choice]:
        """The forks. Their weights are those of the first IM."""
        return self._choices_at(0)

    @cached_property
    def _weightings(self) -> list[_Weighting]:
        """One for all IMs, or one for each."""
        tree, weightings = self.calc.tree, []
        for im in range(len(self.calc.levels) if self._weights_differ else 1):
            ims, choices = slice(im, im + 1 if self._weights_differ else None), self._choices_at(im)
            paths = realisations.paths_and_weights(choices, tree.samples, tree.seed)
            weightings.append(_Weighting(ims, choices, *paths))
        return weightings

    def _cohorts(self, region: str) -> list[Cohort]:
        return [c for c in self.calc.tree.cohorts if c.region == region and c.weights]

    @cached_property
    def _integrators(self) -> dict[str, Integrator]:
        calc, integrators = self.calc, dict[str, Integrator]()
        for name, region in calc.regions.items():
            channels = [region.sources]
            if self._by_branch:
                cohorts = self._cohorts(name)
                channels = [c.mixed([(1.0, path)]) for c in cohorts for path in c.paths()]
            by_model = self._by_branch and name not in calc.tree.collapsed
            integrand = Exceedance(region.gmms, calc.ln_levels, calc.tail, by_model, calc.pooling)
            integrators[name] = EquivalentRates(calc, region, channels, integrand)
        return integrators

    def check(self) -> None:
        count, hazard = path_count(self._choices), self.calc.settings
        samples = self.calc.tree.samples
        if hazard.branches:
            if samples and self._weights_differ:
                raise InputError(
                    "sampled branches cannot be stored when weights differ by IM. Set "
                    "hazard.branches = false, or logic_tree.samples = 0."
                )
            remedy = "Set hazard.branches = false, and ask for quantiles."
            limits.enforce(samples or count, ceilings.STORED_BRANCHES, "branches to store", remedy)
        check_groups(self.calc.tree)
        warn_if_tables_do_not_fit(self._integrators.values())
        if hazard.quantiles and not samples and count > realisations.MOST_ENUMERATED:
            warn(
                f"The logic tree has {count:,} paths, so its quantiles come from a fixed sample of "
                f"{realisations.MOST_ENUMERATED:,}. The mean is exact."
            )

    def attributes(self) -> dict[str, Any]:
        if not any(source.occurrence for source in self.calc.tree.mean_sources):
            return {}
        years = self.calc.settings.investigation_time
        meaning = (
            "Some sources are not Poisson. Each rate is the one that gives their probability of "
            f"exceedance in {years:g} years, and holds for no other span of time."
        )
        return {"equivalent_rate_years": years, "rate_meaning": meaning}

    def variables(self) -> dict[str, Variable]:
        hazard, variables = self.calc.settings, curve_variables()
        if hazard.quantiles:
            variables |= curve_variables("quantile", "quantile", "quantile over the logic tree")
        if hazard.branches:
            variables |= curve_variables("branch", "branch", "one path of the logic tree")
        return variables

    def coordinates(self) -> dict[str, tuple[Variable, Array]]:
        hazard, coordinates = self.calc.settings, {}
        if hazard.quantiles:
            coordinates["quantile"] = (
                Variable(("quantile",), "quantile"),
                np.array(hazard.quantiles),
            )
        if hazard.branches:
            *_, paths, weights = self._weightings[0]
            forks = [(fork, c) for fork, c in enumerate(self._choices) if len(c.labels) > 1]
            labels = [
                " ".join(
                    f"{c.name}={c.labels[path[fork]]}" for fork, c in forks if path[fork] != SKIPPED
                )
                or "only"
                for path in paths
            ]
            if self.calc.tree.samples:  # a path may be drawn twice
                labels = [f"{number}: {label}" for number, label in enumerate(labels, 1)]
            dims: tuple[str, ...] = ("branch",)
            if self._weights_differ:
                dims = ("branch", "im")
                weights = np.column_stack([each.weights for each in self._weightings])
            coordinates["branch"] = Variable(("branch",), "logic-tree path"), np.array(labels)
            coordinates["branch_weight"] = Variable(dims, "weight of the path"), weights
        return coordinates

    def seconds_per_site(self, vectors: Array) -> Array:
        variants = max(len(cohort.paths()) for cohort in self.calc.tree.cohorts)
        seconds = integration_seconds(self.calc, vectors) * (variants if self._by_branch else 1)
        if self.calc.settings.quantiles:
            seconds += _SECONDS_PER_PATH * len(self._weightings[0].paths) * self.calc.levels.size
        return seconds

    def table_bytes(self) -> int:
        return sum(integrator.table_bytes for integrator in self._integrators.values())

    def table_seconds(self) -> float:
        return super().table_seconds() + sum(
            each.route.scenario_count * extra_seconds(self.calc, self.calc.regions[name])
            for name, each in self._integrators.items()
            if each.route
        )

    def _factors(self, sums: dict[str, Sums], sites: Sites) -> Iterator[Factor]:
        size = self.calc.levels.size
        fork_of = {choice.name: fork for fork, choice in enumerate(self._choices)}
        for region, own in sums.items():
            results, channel = own.results, 0
            for cohort in self._cohorts(region):
                paths = cohort.paths()
                variants = [results[channel + path] for path in range(len(paths))]
                channel += len(paths)
                rates: Array = np.array(variants, float).reshape(len(paths), len(sites), -1, size)
                if region not in self.calc.tree.collapsed:
                    rates = self.calc.regions[region].gmms.by_branch(rates)
                rates = rates.swapaxes(1, 2).reshape(len(paths), -1, len(sites) * size)
                forks = [*(fork_of[choice.name] for choice in cohort.forks), fork_of[region]]
                sizes = [len(choice.weights) for choice in cohort.forks]
                yield from realisations.factors_of(forks, sizes, paths, rates)

    def _statistics(
        self, all_factors: list[Factor], weighting: _Weighting, sites: int
    ) -> dict[str, Array]:
        hazard, levels = self.calc.settings, self.calc.levels
        shape, factors = (sites, *levels[weighting.ims].shape), []
        for forks, rates in all_factors:
            some = rates.reshape(-1, sites, *levels.shape)[:, :, weighting.ims]
            factors.append(Factor(forks, some.reshape(*rates.shape[:-1], -1)))
        years = hazard.investigation_time if hazard.average == "probabilities" else None
        curves = {"rate": realisations.mean_rate(factors, weighting.choices, years).reshape(shape)}
        if hazard.quantiles:
            found = realisations.weighted_quantiles(
                factors, weighting.paths, weighting.weights, hazard.quantiles, years
            )
            curves["rate_quantile"] = found.reshape(-1, *shape).swapaxes(0, 1)
        if hazard.branches:
            rates = realisations.path_rates(factors, weighting.paths)
            curves["rate_branch"] = rates.reshape(-1, *shape).swapaxes(0, 1)
        return curves

    def _over_branches(self, sums: dict[str, Sums], sites: Sites) -> dict[str, Array]:
        factors = list(self._factors(sums, sites))
        parts = [self._statistics(factors, each, len(sites)) for each in self._weightings]
        return {name: np.concatenate([part[name] for part in parts], axis=-2) for name in parts[0]}

    def _sums(self, sites: Sites, with_doubts: bool) -> dict[str, Sums]:
        with self.lock:
            integrators = self._integrators
        return {name: each.sums(sites, with_doubts) for name, each in integrators.items()}

    def _curves_from(self, sums: dict[str, Sums], sites: Sites) -> dict[str, Array]:
        if self._by_branch:
            return self._over_branches(sums, sites)
        rates = np.sum([each.results[0] for each in sums.values()], axis=0)
        return {"rate": rates.reshape(len(sites), *self.calc.levels.shape)}

    def judged(self, sites: Sites) -> tuple[dict[str, Array], Doubts]:
        """The unsettled curves, with which sites are `UNSURE`; and the doubts behind that."""
        sums = self._sums(sites, with_doubts=True)
        curves = self._curves_from(sums, sites)
        by_region = [each.doubts for each in sums.values() if each.doubts]
        are_plain = np.all([each.are_plain for each in sums.values()], axis=0)
        doubts = partial(_together, by_region, self.calc.levels.shape)
        curves[UNSURE] = are_unsure(curves, doubts, self._slopes, are_plain)
        return curves, doubts

    def _some_curves(self, sites: Sites, with_doubts: bool) -> dict[str, Array]:
        if with_doubts:
            return self.judged(sites)[0]
        return self._curves_from(self._sums(sites, with_doubts=False), sites)

    def _curves(self, sites: Sites, with_doubts: bool = False) -> dict[str, Array]:
        if not self._by_branch:
            return self._some_curves(sites, with_doubts)
        hazard = self.calc.settings
        curves = sum(len(c.paths()) for c in self.calc.tree.cohorts) * 4
        curves += len(self._weightings[0].paths) if hazard.branches else 0
        step = max(_VALUES_AT_A_TIME // (curves * self.calc.levels.size), 1)
        return self.in_parts(sites, step, lambda some: self._some_curves(some, with_doubts))

    @cached_property
    def _slopes(self) -> Slopes:
        return Slopes(self.calc)

    @cached_property
    def _finer(self) -> "list[Classical]":
        return [self.crisp_twin(each) for each in finer_calculations(self.calc)]

    def crisp_twin(self, calc: Calculation) -> "Classical":
        return type(self)(calc)

    def unsettled(self, sites: Sites) -> dict[str, Array]:
        return self._curves(sites)

    def compute(self, sites: Sites) -> dict[str, Array]:
        with self.lock:
            finer = [each._curves for each in self._finer]
        curves = self._curves(sites, with_doubts=bool(finer))
        settle(curves, sites, self._slopes, finer)
        return curves
