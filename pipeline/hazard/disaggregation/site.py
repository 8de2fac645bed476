"""The rate of exceeding one level at one site, by magnitude, distance, epsilon and source."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from hazardcube.kernels.classical.exceedance import WIDEST_SIGMAS
from hazardcube.kernels.compiling import Array
from hazardcube.kernels.geo import sphere
from hazardcube.kernels.gmm.model import LN_MEDIAN, SIGMA
from hazardcube.kernels.scenario import MAG, RATE, RRUP
from hazardcube.pipeline.cube.layout import ON_CURVE
from hazardcube.pipeline.cube.maps import maps_from_curves
from hazardcube.pipeline.hazard.calculation import Calculation, RegionModel
from hazardcube.pipeline.hazard.classical import Classical
from hazardcube.pipeline.hazard.integration.grouping import group_families
from hazardcube.pipeline.hazard.integration.listing import ScenarioLister
from hazardcube.pipeline.hazard.integration.numerics import Numerics
from hazardcube.pipeline.model.sites import Sites, SiteSet
from hazardcube.pipeline.model.sources.kinds import DiscSource
from hazardcube.pipeline.problems import InputError, suggestion

_REFINEMENT = 3.0  # so that few nodes straddle the edge of a distance bin
_SAME_GROUND_KM = 20.0
_OPEN_ENDED_EPSILON = 4.0


@dataclass(frozen=True)
class BinWidths:
    magnitude: float = 0.5
    distance_km: float = 10.0
    epsilon: float = 1.0


@dataclass(frozen=True, eq=False)
class Disaggregation:
    lon: float
    lat: float
    im: str
    level: float
    edges: tuple[Array, Array, Array]  # of magnitude, Rrup and epsilon
    rates: Array  # [magnitude, distance, epsilon]
    by_source: dict[str, float]
    mean_magnitude: float
    mean_distance_km: float
    mean_threshold_epsilon: float  # at which a rupture's motion just reaches the level
    mean_exceeding_epsilon: float  # of the motions that exceed it, which the bins hold

    @property
    def mode(self) -> tuple[list[tuple[float, float]], float]:
        """The ends of the fullest bin on each axis, and its share."""
        index = np.unravel_index(self.rates.argmax(), self.rates.shape)
        ends = [(float(axis[i]), float(axis[i + 1])) for i, axis in zip(index, self.edges)]
        return ends, float(self.rates[index] / self.rates.sum())


def at_one_site(calc: Calculation, site: str | tuple[float, float]) -> Calculation:
    """For a named site of the job, or for any place, on the ground of its nearest site."""
    sites, names = calc.sites.select(), calc.sites.names
    named = None
    if isinstance(site, str):
        known = [] if names is None else names.ravel()[sites.ids].tolist()
        if site not in known:
            raise InputError(
                f"no site is named '{site}'.{suggestion(site, known)} Or give LON,LAT."
            )
        if known.count(site) > 1:
            raise InputError(f"{known.count(site)} sites are named '{site}'. Give LON,LAT.")
        named = known.index(site)
        site = sites.lon[named], sites.lat[named]
    if not (abs(site[0]) <= 360.0 and abs(site[1]) <= 90.0):
        raise InputError(f"the site {site[0]:g}, {site[1]:g} is no longitude and latitude.")
    apart_km = sphere.distance_km(sites.vectors, sphere.unit_vectors(*site))
    nearest = int(apart_km.argmin()) if named is None else named
    twins = (sites.lon == sites.lon[nearest]) & (sites.lat == sites.lat[nearest])
    if named is None and len(np.unique(sites.conditions[twins], axis=0)) > 1:
        raise InputError(
            f"the job has {twins.sum()} sites at {sites.lon[nearest]:g}, {sites.lat[nearest]:g}, "
            "on different ground. Give the name of one."
        )
    has_discs = any(isinstance(source, DiscSource) for source in calc.tree.mean_sources)
    if (has_discs or calc.sites.conditions.ndim > 1) and apart_km[nearest] > _SAME_GROUND_KM:
        raise InputError(
            f"the site {site[0]:g}, {site[1]:g} is {apart_km[nearest]:.0f} km from the job's "
            "nearest, so the job does not describe it."
        )
    lon, lat = (sites.lon[nearest], sites.lat[nearest]) if has_discs else site
    one = SiteSet(
        np.array([lon]), np.array([lat]), None, np.ones(1, bool), sites.conditions[nearest]
    )
    return replace(calc, sites=one)


def level_at(calc: Calculation, return_period: float) -> float:
    curves = Classical(calc).compute(calc.sites.select())["rate"]
    level, flag = (a.item() for a in maps_from_curves(curves, calc.levels, [return_period]))
    if flag != ON_CURVE:
        raise InputError(
            f"the site's hazard curve does not reach {return_period:g} years. Extend "
            "hazard.levels, or choose another return period."
        )
    return level


def _edges(calc: Calculation, widths: BinWidths) -> tuple[Array, Array, Array]:
    def covering(low: float, high: float, step: float) -> Array:
        return step * np.arange(np.floor(low / step + 1e-9), np.ceil(high / step - 1e-9) + 1)

    magnitudes = np.hstack([source.magnitudes for source in calc.tree.mean_sources])
    farthest_km = max(region.max_distance_km for region in calc.regions.values())
    lower, upper = float(calc.tail.lower), float(calc.tail.upper)
    inner = covering(-_OPEN_ENDED_EPSILON, _OPEN_ENDED_EPSILON, widths.epsilon)
    ends = [
        np.copysign(np.inf, end) if abs(end) >= WIDEST_SIGMAS else end for end in (lower, upper)
    ]
    return (
        covering(magnitudes.min(), magnitudes.max() + 1e-6, widths.magnitude),
        covering(0.0, farthest_km, widths.distance_km),
        np.array([ends[0], *inner[(inner > lower + 1e-6) & (inner < upper - 1e-6)], ends[1]]),
    )


def _by_epsilon(
    region: RegionModel, batch: Array, site: Sites, level: float, edges: Array
) -> tuple[Array, Array]:
    """Rates of exceedance `[epsilon, scenario]`, and their sums times each kind of epsilon."""
    rates, z_sum = np.zeros((len(edges) - 1, batch.shape[1])), np.zeros(2)
    for model, weight in zip(region.gmms.models, region.gmms.weights):
        motion = model.evaluate(batch, batch.shape[1], site.conditions[0])[:, 0].astype(float)
        z = (np.log(level) - motion[LN_MEDIAN]) / motion[SIGMA]
        if edges[0] == edges[-1]:  # no scatter
            shares, moments = (z <= 0.0)[None], np.zeros(len(z))
        else:
            above = ndtr(-np.maximum(z, edges[:, None]))
            kept = ndtr(-edges[0]) - ndtr(-edges[-1])
            shares = -np.diff(above, axis=0) / kept
            # ∫ ε φ(ε) dε from z to the truncation is φ(z) − φ(truncation).
            start = np.clip(z, edges[0], edges[-1])
            moments = np.exp(-(start**2) / 2.0) - np.exp(-(edges[-1] ** 2) / 2.0)
            moments /= np.sqrt(2.0 * np.pi) * kept
        rates += weight * batch[RATE] * shares
        z_sum += weight * np.array([shares.sum(axis=0) * z, moments]) @ batch[RATE]
    return rates, z_sum


def disaggregate_site(calc: Calculation, level: float, widths: BinWidths) -> Disaggregation:
    """`calc` has one site and one IM. The rates are the mean over its logic tree."""
    site, edges = calc.sites.select(), _edges(calc, widths)
    rates, sums = np.zeros([len(axis) - 1 for axis in edges]), np.zeros(4)
    by_source: dict[str, float] = {}
    for region in calc.regions.values():
        numerics = Numerics.of(calc, region, _REFINEMENT)
        channels = [[source] for source in region.sources]
        families, others = group_families(channels, region.reach, _REFINEMENT)
        members: list[list] = [[] for _ in channels]
        for family in families:
            for member in family.members:
                members[member.channel].append((family, [member]))
        for source, own, rest in zip(region.sources, members, others):
            for _, listed, count in ScenarioLister(own, rest, numerics).scenarios(site):
                batch = listed[:, :count].copy()
                terms, z_sum = _by_epsilon(region, batch, site, level, edges[2])
                bins = [np.digitize(batch[f] + 1e-9, e[1:-1]) for f, e in zip((MAG, RRUP), edges)]
                np.add.at(rates, tuple(bins), terms.T)
                sums += [*(batch[[MAG, RRUP]] @ terms.sum(axis=0)), *z_sum]
                by_source[source.id] = by_source.get(source.id, 0.0) + float(terms.sum())
    if not rates.any():
        raise InputError(
            f"no rupture exceeds {level:g} at this site: there is nothing to share out."
        )
    ranked = dict(
        sorted((item for item in by_source.items() if item[1]), key=lambda item: -item[1])
    )
    place = float(site.lon[0]), float(site.lat[0])
    means = (sums / rates.sum()).tolist()
    return Disaggregation(*place, calc.settings.ims[0], level, edges, rates, ranked, *means)
