"""The spectrum that goes with one spectral acceleration (Lin, Harmsen, Baker and Luco 2013)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.gmm.model import LN_MEDIAN, SIGMA
from hazardcube.kernels.scenario import MAG, RATE, RRUP, VS30
from hazardcube.pipeline.cube.layout import ON_CURVE
from hazardcube.pipeline.cube.maps import maps_from_curves
from hazardcube.pipeline.hazard.calculation import Calculation, RegionModel
from hazardcube.pipeline.hazard.classical import Classical
from hazardcube.pipeline.hazard.design.correlation import correlation
from hazardcube.pipeline.hazard.integration.grouping import group_families
from hazardcube.pipeline.hazard.integration.listing import ScenarioLister
from hazardcube.pipeline.hazard.integration.numerics import Numerics
from hazardcube.pipeline.model.gmm.ims import period_of
from hazardcube.pipeline.model.sites import Sites
from hazardcube.pipeline.problems import InputError, listed, warn

WEIGHTINGS = ("exceedance", "occurrence")
_REFINEMENT = 2.0
_AT_A_TIME = 20_000


@dataclass(frozen=True, eq=False)
class ConditionalSpectrum:
    lon: float
    lat: float
    vs30: float
    im: str  # that it is conditional on
    level: float
    return_period: float
    weighting: str
    mean_magnitude: float
    mean_distance_km: float
    mean_epsilon: float
    ims: Sequence[str]
    correlation: Array
    mean: Array  # exp of the mean log, in g
    sigma: Array  # of the log
    uniform_hazard: Array  # NaN where its curve does not reach the return period

    @property
    def periods(self) -> Array:
        return np.array([period_of(im) for im in self.ims])


def _batches(calc: Calculation, region: RegionModel, site: Sites) -> Iterator[Array]:
    numerics = replace(Numerics.of(calc, region, _REFINEMENT), has_scatter=True)
    families, others = group_families([region.sources], region.reach, _REFINEMENT)
    lister = ScenarioLister([(family, family.members) for family in families], others[0], numerics)
    for _, batch, count in lister.scenarios(site):
        for start in range(0, count, _AT_A_TIME):
            yield batch[:, start : min(start + _AT_A_TIME, count)].copy()


def _sums(
    calc: Calculation, row: int, level: float, rho: Array, weighting: str
) -> tuple[float, Array, Array]:
    """The rate of exceedance; the weighted sums of 1, M, Rrup and ε; and those of two moments."""
    site, lower, upper = calc.sites.select(), float(calc.tail.lower), float(calc.tail.upper)
    rate, causes, moments = 0.0, np.zeros(4), np.zeros((2, len(rho)))
    for region in calc.regions.values():
        gmms = region.gmms.spliced
        for batch in _batches(calc, region, site):
            for model, share in zip(gmms.models, gmms.weights):
                motion = model.evaluate(batch, batch.shape[1], site.conditions[0]).astype(float)
                mu, sigma = motion[LN_MEDIAN], motion[SIGMA]
                epsilon, rates = (np.log(level) - mu[row]) / sigma[row], share * batch[RATE]
                weights = rates * (ndtr(-np.clip(epsilon, lower, upper)) - ndtr(-upper))
                rate += weights.sum() / (ndtr(upper) - ndtr(lower))
                if weighting == "occurrence":
                    possible = (epsilon > lower) & (epsilon < upper)
                    weights = rates * possible * np.exp(-(epsilon**2) / 2.0) / sigma[row]
                mean = mu + rho[:, None] * epsilon * sigma
                variance = sigma**2 * (1.0 - rho[:, None] ** 2)
                causes += [weights.sum(), *(batch[[MAG, RRUP]] @ weights), epsilon @ weights]
                moments += [mean @ weights, (variance + mean**2) @ weights]
    return rate, causes, moments


def conditional_spectrum_at(
    calc: Calculation, im: str, return_period: float | None, level: float | None, weighting: str
) -> ConditionalSpectrum:
    """`calc` has one site, and the spectrum's IMs. Either the period or the level is given."""
    if not calc.tail.scale:
        raise InputError("a conditional spectrum needs scatter. Set hazard.truncation above 0.")
    site, ims, row = calc.sites.select(), calc.settings.ims, calc.settings.ims.index(im)
    curves = Classical(calc).compute(site)["rate"][0]

    def uniform_hazard(years: float) -> Array:
        motions, flags = maps_from_curves(curves, calc.levels, [years])
        return np.where(flags == ON_CURVE, motions, np.nan)[:, 0]

    if level is None:
        assert return_period
        if np.isnan(level := float(uniform_hazard(return_period)[row])):
            raise InputError(
                f"the site's curve of {im} does not reach {return_period:g} years. Extend "
                "hazard.levels, or choose another return period."
            )
    rho = np.array([correlation(period_of(im), period_of(other)) for other in ims])
    rate, causes, moments = _sums(calc, row, level, rho, weighting)
    if not (rate > 0.0 and causes[0] > 0.0):
        raise InputError(
            f"no rupture gives {im} of {level:g} g at this site. Choose another level."
        )
    mean, squares = moments / causes[0]
    sigma = np.where(rho < 1.0, np.sqrt(np.maximum(squares - mean**2, 0.0)), 0.0)
    years = return_period or 1.0 / rate
    uniform = uniform_hazard(years)
    if short := [name for name, motion in zip(ims, uniform) if np.isnan(motion)]:
        warn(
            f"The uniform hazard spectrum lacks {listed(short)}, whose curves do not reach "
            f"{years:,.0f} years. Extend hazard.levels."
        )
    magnitude, distance_km, epsilon = (causes[1:] / causes[0]).tolist()
    return ConditionalSpectrum(
        float(site.lon[0]), float(site.lat[0]), float(site.conditions[0, VS30]), im, level, years,
        weighting, magnitude, distance_km, epsilon, ims, rho, np.exp(mean), sigma, uniform,
    )  # fmt: skip
