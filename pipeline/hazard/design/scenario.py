"""The median and the 84th percentile of motion from some ruptures, and which of them rules."""

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.design.percentiles import raise_envelope
from hazardcube.kernels.gmm.model import LN_MEDIAN, SIGMA
from hazardcube.kernels.scenario import RRUP
from hazardcube.pipeline.hazard.calculation import Calculation, RegionModel
from hazardcube.pipeline.hazard.design.ruptures import Rupture
from hazardcube.pipeline.model.site_parameters import columns_read
from hazardcube.pipeline.model.sites import Sites, SiteSet
from hazardcube.pipeline.model.sources.reach import within
from hazardcube.pipeline.problems import InputError, warn

SIGMAS = {"median": 0.0, "p84": 1.0}
_PAIRS_AT_A_TIME = 400_000  # of a rupture's position and a site
_EVALUATED_AT_A_TIME = 20_000
_MOST_SITES, _MOST_THREADS = 2048, 8  # each thread holds some 200 MB


@dataclass(frozen=True, eq=False)
class ScenarioMaps:
    sites: SiteSet
    ims: Sequence[str]
    ruptures: Sequence[Rupture]
    names: list[str]  # of the ruptures, each once
    motions: Array  # [median or 84th percentile, im, *sites]; 0 beyond the maximum distance
    rulers: Array  # as `motions`: positions in `names`, counted from 1; NaN where there is none


def _pairs(
    ruptures: Sequence[tuple[int, Rupture]], sites: Sites, reach_km: float
) -> Iterator[tuple[Array, Array, Array]]:
    """Scenarios within reach, with the site and the owner of each."""
    waiting, count = [], 0
    for number, (owner, rupture) in enumerate(ruptures, 1):
        near = np.flatnonzero(within(sites.vectors, rupture.cap[0], rupture.cap[1] + reach_km))
        if len(near):
            batch = rupture.scenarios(sites.vectors[near])
            kept = batch[RRUP] <= reach_km
            where = np.tile(near, len(rupture.positions))[kept]
            waiting.append((batch[:, kept], where, np.full(len(where), owner)))
            count += len(where)
        if count and (count > _PAIRS_AT_A_TIME or number == len(ruptures)):
            batch, where, owners = map(np.hstack, zip(*waiting))
            yield batch, where, owners
            waiting, count = [], 0


def _raise(
    region: RegionModel, ruptures: Sequence[tuple[int, Rupture]], sites: Sites, highest: Array,
    rulers: Array,
) -> None:  # fmt: skip
    gmms = region.gmms
    read = columns_read(gmms.inputs, sites.conditions)
    ground_of = np.unique(sites.conditions * read, axis=0, return_inverse=True)[1].ravel()
    for batch, where, owners in _pairs(ruptures, sites, region.max_distance_km):
        order = np.argsort(ground_of[where], kind="stable")
        for start in range(0, len(order), _EVALUATED_AT_A_TIME):
            chosen = order[start : start + _EVALUATED_AT_A_TIME]
            at, ends = where[chosen], np.flatnonzero(np.diff(ground_of[where[chosen]])) + 1
            motions = np.empty((2, highest.shape[1], len(gmms.models), len(at)), np.float32)
            # A model takes one kind of ground at a time.
            for first, end in zip([0, *ends], [*ends, len(at)]):
                part = np.ascontiguousarray(batch[:, chosen[first:end]])
                for slot, model in enumerate(gmms.models):
                    found = model.evaluate(part, end - first, sites.conditions[at[first]])
                    motions[:, :, slot, first:end] = found[LN_MEDIAN : SIGMA + 1]
            for im, weights in enumerate(gmms.weights_by_im.T):
                medians, sigmas = (each[im, weights > 0.0] for each in motions)
                for k, z in enumerate(SIGMAS.values()):
                    raise_envelope(
                        medians, sigmas, weights[weights > 0.0], z, at, owners[chosen],
                        highest[k, im], rulers[k, im],
                    )  # fmt: skip


def scenario_maps(calc: Calculation, ruptures: Sequence[Rupture], cores: int) -> ScenarioMaps:
    """At each site, the greatest percentile of any rupture in any of its positions."""
    sites, codes = calc.sites.select(), dict[str, int]()
    owned = [(codes.setdefault(rupture.name, len(codes) + 1), rupture) for rupture in ruptures]
    shape = len(SIGMAS), len(calc.settings.ims)
    motions, ruling = np.full((2, *shape, calc.sites.active.size), np.nan, np.float32)
    threads = min(cores, _MOST_THREADS)
    step = max(_PAIRS_AT_A_TIME // max(len(rupture.positions) for rupture in ruptures), 1)
    step = min(step, _MOST_SITES, math.ceil(len(sites) / threads))

    def fill(start: int) -> int:
        """Returns the number of its sites that nothing reaches."""
        some = sites[start : start + step]
        highest, rulers = np.full((*shape, len(some)), -np.inf), np.zeros((*shape, len(some)), int)
        for name, region in calc.regions.items():
            if own := [each for each in owned if each[1].region == name]:
                _raise(region, own, some, highest, rulers)
        motions[..., some.ids], ruling[..., some.ids] = (
            np.exp(highest),
            np.where(rulers, rulers, np.nan),
        )
        return int(np.count_nonzero(rulers[0, 0] == 0))

    with ThreadPoolExecutor(threads) as pool:
        unreached = sum(pool.map(fill, range(0, len(sites), step)))
    if unreached == len(sites):
        raise InputError(
            "no rupture is within hazard.max_distance_km of any site. Check its place, and that "
            "longitude comes before latitude."
        )
    if unreached:
        warn(
            f"{unreached:,} of the {len(sites):,} sites are beyond hazard.max_distance_km, and are "
            "given as 0."
        )
    motions, ruling = (each.reshape(*shape, *calc.sites.shape) for each in (motions, ruling))
    return ScenarioMaps(calc.sites, calc.settings.ims, ruptures, list(codes), motions, ruling)
