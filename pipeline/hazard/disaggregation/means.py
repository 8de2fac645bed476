"""Maps of the mean magnitude and distance of what exceeds the hazard, over the usual tiles."""

from collections.abc import Iterable
from functools import cached_property, partial

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.scenario import MAG, RATE, RRUP
from hazardcube.pipeline.cube.layout import Variable, curve_variables
from hazardcube.pipeline.cube.maps import at_return_periods
from hazardcube.pipeline.hazard.integration.costs import integration_seconds
from hazardcube.pipeline.hazard.integration.integrand import Exceedance, Integrand, ModelPart
from hazardcube.pipeline.hazard.integration.integrator import Integrator, warn_if_tables_do_not_fit
from hazardcube.pipeline.hazard.interface import Method
from hazardcube.pipeline.model.sites import Sites
from hazardcube.pipeline.model.sources.kinds import Source


class _Moments(Integrand):
    """Rates of exceedance, and the same times magnitude and times distance."""

    def __init__(self, exceedance: Integrand) -> None:
        self.exceedance, self.width = exceedance, 3 * exceedance.width
        self.inputs = exceedance.inputs

    def terms(self, batch: Array, conditions: Array) -> Array:
        rates = self.exceedance.terms(batch, conditions)
        return np.vstack(
            [rates, *(rates * batch[field].astype(np.float32) for field in (MAG, RRUP))]
        )

    def total(self, channel: int, batch: Array, count: int, conditions: Array) -> Array:
        totals, weighted = [], batch[:, :count].copy()
        for factor in (1.0, weighted[MAG], weighted[RRUP]):
            weighted[RATE] = batch[RATE, :count] * factor
            totals.append(self.exceedance.total(channel, weighted, count, conditions))
        return np.hstack(totals)

    def parts(self) -> list[ModelPart]:
        return [
            part._replace(at_levels=partial(_moments_at, part), columns=slice(0, self.width))
            for part in self.exceedance.parts()
        ]


def _moments_at(part: ModelPart, ln_levels: Array) -> _Moments:
    return _Moments(part.at_levels(ln_levels))


class MeanMaps(Method):
    name = "classical"

    def _channels(self, region: str) -> list[list[Source]]:
        return [self.calc.regions[region].sources]

    def _exceedance(self, region: str) -> Exceedance:
        calc = self.calc
        return Exceedance(calc.regions[region].gmms, calc.ln_levels, calc.tail, False, calc.pooling)

    @cached_property
    def _integrators(self) -> dict[str, Integrator]:
        return {
            name: Integrator(
                self.calc, region, self._channels(name), _Moments(self._exceedance(name))
            )
            for name, region in self.calc.regions.items()
        }

    def check(self) -> None:
        self.refuse_branch_outputs()
        warn_if_tables_do_not_fit(self._integrators.values())

    def table_bytes(self) -> int:
        return sum(integrator.table_bytes for integrator in self._integrators.values())

    def variables(self) -> dict[str, Variable]:
        dims = ("im", "return_period")
        return curve_variables() | {
            "mean_magnitude": Variable(dims, "mean magnitude of the exceedances", "1"),
            "mean_distance": Variable(dims, "mean Rrup of the exceedances", "km"),
        }

    def seconds_per_site(self, vectors: Array) -> Array:
        return 2.5 * integration_seconds(self.calc, vectors)

    def _sums(self, sites: Sites) -> dict[tuple[str, int], Array]:
        """`[site, moment, im, level]`, by region and by channel that reaches any of the sites."""
        with self.lock:
            integrators = self._integrators
        return {
            (region, channel): sums.reshape(len(sites), 3, *self.calc.levels.shape)
            for region, integrator in integrators.items()
            for channel, sums in sorted(integrator.by_channel(sites).items())
        }

    def compute(self, sites: Sites) -> dict[str, Array]:
        return self._means(len(sites), self._sums(sites).values())

    def _means(self, count: int, sums: Iterable[Array]) -> dict[str, Array]:
        nothing = np.zeros((count, 3, *self.calc.levels.shape), np.float32)
        rates, *moments = sum(sums, nothing).swapaxes(0, 1)
        reading = rates, self.calc.levels, self.calc.settings.return_periods
        means = (at_return_periods(m / np.maximum(rates, 1e-30), *reading) for m in moments)
        return {"rate": rates} | dict(zip(("mean_magnitude", "mean_distance"), means))
