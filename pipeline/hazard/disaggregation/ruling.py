"""The disaggregation maps, with the source and the region that contribute most at each site.

Areas, grids and surfaces cost little more apart than together, so the pass for the means sums each
apart. Faults and single points are far quicker together. Those are then computed singly, the
likeliest first, only while what is left of their sum could still rule.
"""

import json
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.geo.sphere import EARTH_RADIUS_KM
from hazardcube.pipeline.cube.layout import Variable
from hazardcube.pipeline.cube.maps import at_return_periods
from hazardcube.pipeline.hazard.calculation import Calculation, RegionModel
from hazardcube.pipeline.hazard.disaggregation.means import MeanMaps
from hazardcube.pipeline.hazard.integration.integrator import Integrator
from hazardcube.pipeline.hazard.integration.packing import strength_of
from hazardcube.pipeline.hazard.interface import Method
from hazardcube.pipeline.model.sites import Sites
from hazardcube.pipeline.model.sources.kinds import DiscSource, FaultSource, PointSources, Source

_MOST_NAMES = 100  # of a region's points or discs: more are one grid, cut into pieces
_POOLS = {PointSources: "points", DiscSource: "discs"}
_VALUES_AT_A_TIME = 20_000_000
_TOGETHER = 0  # each region's first channel
_GAP_KM = 10.0  # between the places of an outline


def _contributors(name: str, region: RegionModel) -> dict[str, list[Source]]:
    """Sources that share an id, as in two source models, contribute as one."""
    pooled: dict[type, str] = {
        kind: f"{plural} of {name}"
        for kind, plural in _POOLS.items()
        if len({source.id for source in region.sources if type(source) is kind}) > _MOST_NAMES
    }
    groups = defaultdict(list)
    for source in region.sources:
        groups[pooled.get(type(source), source.id)].append(source)
    return groups


def _are_small(sources: list[Source]) -> bool:
    """Whether they are faults, or all at one point."""
    if all(isinstance(source, PointSources) for source in sources):
        return len(np.unique(np.vstack([source.outline for source in sources]), axis=0)) == 1
    return all(isinstance(source, FaultSource) for source in sources)


class _Rulers:
    """The greatest share so far `[site, im, return period]`, and whose it is."""

    def __init__(self, calc: Calculation, curves: Array) -> None:
        self.calc, self.curves = calc, curves
        self.share = self.share_of(np.zeros(curves.shape, np.float32))
        self.code = np.full(self.share.shape, np.nan)

    def share_of(self, rates: Array, some: Array | slice = slice(None)) -> Array:
        curves, periods = self.curves[some], self.calc.settings.return_periods
        shares = np.minimum(rates / np.maximum(curves, 1e-30), 1.0)
        return at_return_periods(shares, curves, self.calc.levels, periods)

    def enter(self, codes: Array | int, share: Array, some: Array | slice = slice(None)) -> None:
        wins = share > self.share[some]
        self.code[some] = np.where(wins, np.reshape(codes, (-1, 1, 1)), self.code[some])
        self.share[some] = np.where(wins, share, self.share[some])

    def enter_sums(self, parts: Iterable[tuple[int, Array]]) -> None:
        by_code: dict[int, Array] = {}
        for code, rates in parts:
            by_code[code] = by_code.get(code, 0.0) + rates
        for code in sorted(by_code):
            self.enter(code, self.share_of(by_code[code]))


class RulingMaps(MeanMaps):
    @cached_property
    def _groups(self) -> dict[str, dict[str, list[Source]]]:
        """By name, and then by region."""
        groups: dict[str, dict[str, list[Source]]] = defaultdict(dict)
        for region, model in self.calc.regions.items():
            for name, sources in _contributors(region, model).items():
                groups[name][region] = sources
        return groups

    @cached_property
    def _codes(self) -> dict[str, dict[str, int]]:
        """Of the sources, and of the regions if there are several."""
        names = {"source": list(self._groups)}
        if len(self.calc.regions) > 1:
            names["region"] = list(self.calc.regions)
        return {kind: {n: code for code, n in enumerate(own, 1)} for kind, own in names.items()}

    @cached_property
    def _small(self) -> dict[str, list[Integrator]]:
        """What computes each of them singly. None needs a table."""
        calc = self.calc
        return {
            name: [
                Integrator(calc, calc.regions[region], [sources], self._exceedance(region))
                for region, sources in group.items()
            ]
            for name, group in self._groups.items()
            if all(map(_are_small, group.values()))
        }

    @cached_property
    def _apart(self) -> dict[str, list[str]]:
        """For each region, the names of its channels after the first."""
        large = {name: group for name, group in self._groups.items() if name not in self._small}
        return {r: [name for name in large if r in large[name]] for r in self.calc.regions}

    def _channels(self, region: str) -> list[list[Source]]:
        together = [s for name in self._small for s in self._groups[name].get(region, ())]
        return [together, *(self._groups[name][region] for name in self._apart[region])]

    def variables(self) -> dict[str, Variable]:
        variables, dims = super().variables(), ("im", "return_period")
        for kind, codes in self._codes.items():
            meaning = f"the {kind} that contributes most: its position in `categories`, from 1"
            extra = {"categories": json.dumps(list(codes))}
            variables[f"ruling_{kind}"] = Variable(dims, meaning, extra=extra)
            variables[f"ruling_{kind}_share"] = Variable(dims, "its share of the rate", "1")
        return variables

    def seconds_per_site(self, vectors: Array) -> Array:
        return 1.3 * super().seconds_per_site(vectors)

    def crisp_twin(self, calc: Calculation) -> Method:
        return MeanMaps(calc)

    def _promise(self, name: str, sites: Sites) -> Array:
        """Roughly how much hazard it makes at each site; 0 only where it makes none."""
        promise = np.zeros(len(sites))
        for region, sources in self._groups[name].items():
            for source in sources:
                apart_km = EARTH_RADIUS_KM * cdist(sites.vectors, source.outline).min(axis=1)
                reach_km = self.calc.regions[region].max_distance_km + source.overhang_km
                magnitudes, rates = source.bins[0]
                strength = source.annual_rate * strength_of(magnitudes, rates / rates.sum())
                promise += strength * (apart_km < reach_km + _GAP_KM) / (apart_km + _GAP_KM) ** 2
        return promise

    def _search(self, rulers: _Rulers, sites: Sites, left: Array) -> None:
        """Enter the small sources, whose shares sum to `left`, until no other could rule."""
        names = list(self._small)
        codes = np.array([self._codes["source"][name] for name in names])
        promise = np.column_stack([self._promise(name, sites) for name in names])
        while len(some := np.flatnonzero((left > rulers.share).any((1, 2)) & promise.any(axis=1))):
            chosen = promise[some].argmax(axis=1)
            promise[some, chosen] = 0.0
            rates = np.zeros((len(some), self.calc.levels.size), np.float32)
            for number in np.unique(chosen):
                own = chosen == number
                for integrator in self._small[names[number]]:
                    rates[own] += integrator.by_channel(sites[some[own]])[0]
            share = rulers.share_of(rates.reshape(-1, *self.calc.levels.shape), some)
            rulers.enter(codes[chosen], share, some)
            left[some] -= share

    def _compute_some(self, sites: Sites) -> dict[str, Array]:
        sums, codes = self._sums(sites), self._codes
        values = self._means(len(sites), sums.values())
        parts = [(region, channel, each[:, 0]) for (region, channel), each in sums.items()]
        rulers = {kind: _Rulers(self.calc, values["rate"]) for kind in codes}
        if "region" in codes:
            rulers["region"].enter_sums((codes["region"][r], rates) for r, _, rates in parts)
        rulers["source"].enter_sums(
            (codes["source"][self._apart[region][channel - 1]], rates)
            for region, channel, rates in parts
            if channel != _TOGETHER
        )
        if together := [rates for _, channel, rates in parts if channel == _TOGETHER]:
            self._search(rulers["source"], sites, rulers["source"].share_of(np.sum(together, 0)))
        for kind, found in rulers.items():
            values |= {f"ruling_{kind}": found.code, f"ruling_{kind}_share": found.share}
        return values

    def compute(self, sites: Sites) -> dict[str, Array]:
        with self.lock:
            channels = sum(len(names) + 1 for names in self._apart.values())
        size = 3 * channels * self.calc.levels.size + len(self._small)
        return self.in_parts(sites, max(_VALUES_AT_A_TIME // size, 8), self._compute_some)
