"""The Monte Carlo method: a rate is a count of exceedances over the catalogue's years."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from hazardcube.kernels.classical.exceedance import Tail
from hazardcube.kernels.compiling import Array
from hazardcube.kernels.geo import sphere
from hazardcube.pipeline.cube.layout import MOTION_UNITS, Variable, curve_variables
from hazardcube.pipeline.cube.maps import counting_errors
from hazardcube.pipeline.files import limits
from hazardcube.pipeline.hazard.calculation import Calculation
from hazardcube.pipeline.hazard.interface import Method
from hazardcube.pipeline.hazard.monte_carlo.counter import RegionCounter
from hazardcube.pipeline.hazard.monte_carlo.settings import MonteCarloSettings
from hazardcube.pipeline.hazard.monte_carlo.synthetic import SyntheticSource
from hazardcube.pipeline.model import ceilings
from hazardcube.pipeline.model.sites import Sites
from hazardcube.pipeline.model.sources.kinds import DiscSource, FaultSource, SurfaceSource
from hazardcube.pipeline.model.sources.reach import shares_in_reach
from hazardcube.pipeline.problems import warn

ENOUGH_EXCEEDANCES = 100  # a standard error of 10% in the rate
_GROUP_RADIUS_KM = 150.0


def _compact_groups(vectors: Array, members: Array) -> Iterator[Array]:
    """Halves a scattered tile until its sites share most of their events."""
    if len(members) == 1 or sphere.enclosing_cap(vectors[members])[1] <= _GROUP_RADIUS_KM:
        yield members
        return
    along = vectors[members, np.ptp(vectors[members], axis=0).argmax()]
    for half in np.array_split(members[np.argsort(along)], 2):
        yield from _compact_groups(vectors, half)


class MonteCarlo(Method):
    name = "monte-carlo"
    crisp_curves = {}  # it has no nodes, and states its sampling error instead
    # Each tile draws its events anew, which costs as much as counting them at tens of sites.
    least_tile_sites = 256

    def __init__(self, calc: Calculation, settings: MonteCarloSettings) -> None:
        super().__init__(calc)
        self.settings = settings

    @cached_property
    def years(self) -> float:
        return self.settings.years or ENOUGH_EXCEEDANCES * max(self.calc.settings.return_periods)

    @cached_property
    def _synthetic(self) -> dict[str, list[SyntheticSource]]:
        settings = self.settings
        sources: dict[str, list[SyntheticSource]] = {region: [] for region in self.calc.regions}
        for number, source in enumerate(self.calc.tree.mean_sources):
            regular = settings.timing == "regular"
            synthetic = SyntheticSource(source, number, self.years, settings.seed, regular)
            sources[source.region].append(synthetic)
        return sources

    @cached_property
    def _counters(self) -> list[RegionCounter]:
        calc = self.calc
        tail = calc.tail if self.settings.scatter else Tail.truncated(0.0, 0.0)
        return [
            RegionCounter(calc, region, self._synthetic[name], tail)
            for name, region in calc.regions.items()
        ]

    def check(self) -> None:
        self.refuse_branch_outputs()
        limits.enforce(self.years, ceilings.MONTE_CARLO_YEARS, "monte_carlo.years", "Use fewer.")
        events = self.years * sum(source.annual_rate for source in self.calc.tree.mean_sources)
        remedy = "Lower monte_carlo.years, or raise hazard.minimum_magnitude."
        limits.enforce(events, ceilings.SYNTHETIC_EVENTS, "synthetic events", remedy)
        if self.settings.save_catalogue:
            limits.enforce(events, ceilings.SAVED_EVENTS, "synthetic events to save", remedy)
        periods = self.calc.settings.return_periods
        if short := [period for period in periods if self.years < ENOUGH_EXCEEDANCES * period]:
            warn(
                f"{self.years:,.0f} synthetic years are too few for return periods from "
                f"{min(short):,g} years: the {max(short):,g}-year map rests on about "
                f"{self.years / max(short):.2g} exceedances. Set monte_carlo.years = "
                f"{ENOUGH_EXCEEDANCES * max(short):.0f} or more."
            )

    def variables(self) -> dict[str, Variable]:
        error = Variable(("im", "return_period"), "one standard error of hazard", MOTION_UNITS)
        return curve_variables() | {"hazard_error": error}

    def attributes(self) -> dict[str, Any]:
        return {"seed": self.settings.seed, "years": self.years}

    def table_bytes(self) -> int:
        return sum(counter.table_bytes for counter in self._counters)

    def seconds_per_site(self, vectors: Array) -> Array:
        seconds = np.full(len(vectors), 1e-4)
        per_event = self.years * (2e-8 + 5e-9 * len(self.calc.levels))
        looked_up = {each.source for counter in self._counters for each in counter.tabulated}
        for region in self.calc.regions.values():
            if discs := [s.annual_rate for s in region.sources if isinstance(s, DiscSource)]:
                seconds += 10.0 * per_event * np.mean(discs)
            if sources := [s for s in region.sources if not isinstance(s, DiscSource)]:
                sampled = sources[:: len(sources) // 500 + 1]
                rates = [
                    s.annual_rate
                    * (10 if isinstance(s, FaultSource | SurfaceSource) else 1)
                    * (0.25 if s in looked_up else 1.0)
                    for s in sampled
                ]
                shares = shares_in_reach(sampled, vectors, region.max_distance_km)
                seconds += per_event * (shares @ rates) * len(sources) / len(sampled)
        return seconds

    def compute(self, sites: Sites) -> dict[str, Array]:
        with self.lock:
            counters = self._counters
        counts = np.zeros((len(sites), *self.calc.levels.shape), np.int64)
        for group in _compact_groups(sites.vectors, np.arange(len(sites))):
            own = counts[group]
            for counter in counters:
                counter.add_counts(sites[group], own)
            counts[group] = own
        rates, periods = counts / self.years, self.calc.settings.return_periods
        errors = counting_errors(rates.astype(np.float32), self.calc.levels, periods, self.years)
        return {"rate": rates, "hazard_error": errors}

    def synthetic_sources(self) -> list[SyntheticSource]:
        return [source for some in self._synthetic.values() for source in some]
