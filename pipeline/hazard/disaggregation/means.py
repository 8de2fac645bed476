"""Maps of the mean magnitude and distance of what exceeds the hazard, over the usual tiles."""

from functools import cached_property

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.scenario import MAG, RATE, RRUP
from hazardcube.pipeline.cube.layout import Variable, curve_variables
from hazardcube.pipeline.cube.maps import at_return_periods
from hazardcube.pipeline.hazard.integration.costs import integration_seconds
from hazardcube.pipeline.hazard.integration.integrand import Exceedance, Integrand
from hazardcube.pipeline.hazard.integration.integrator import Integrator
from hazardcube.pipeline.hazard.interface import Method
from hazardcube.pipeline.model.sites import Sites
from hazardcube.pipeline.model.sources.kinds import refuse_non_poisson


class _Moments(Integrand):
    """Rates of exceedance, and the same times magnitude and times distance."""

    def __init__(self, exceedance: Exceedance) -> None:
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


class MeanMaps(Method):
    name = "classical"

    @cached_property
    def _integrators(self) -> list[Integrator]:
        calc = self.calc
        return [
            Integrator(
                calc, r, [r.sources], _Moments(Exceedance(r.gmms, calc.ln_levels, calc.tail, False))
            )
            for r in calc.regions.values()
        ]

    def check(self) -> None:
        self.refuse_branch_outputs()
        refuse_non_poisson(self.calc.tree.mean_sources, "disaggregation")

    def variables(self) -> dict[str, Variable]:
        dims = ("im", "return_period")
        return curve_variables() | {
            "mean_magnitude": Variable(dims, "mean magnitude of the exceedances", "1"),
            "mean_distance": Variable(dims, "mean Rrup of the exceedances", "km"),
        }

    def seconds_per_site(self, vectors: Array) -> Array:
        return 2.5 * integration_seconds(self.calc, vectors)

    def compute(self, sites: Sites) -> dict[str, Array]:
        with self.lock:
            integrators = self._integrators
        sums = np.sum([integrator.by_channel(sites)[0] for integrator in integrators], axis=0)
        rates, *moments = sums.reshape(len(sites), 3, *self.calc.levels.shape).swapaxes(0, 1)
        reading = rates, self.calc.levels, self.calc.settings.return_periods
        means = (at_return_periods(m / np.maximum(rates, 1e-30), *reading) for m in moments)
        return {"rate": rates} | dict(zip(("mean_magnitude", "mean_distance"), means))
