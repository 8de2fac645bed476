"""Listing the scenarios of a simple fault that has its own hypocentres."""

import math
from functools import cache

import numpy as np

from hazardcube.kernels.classical.hypocentre_scenarios import hypocentre_scenarios
from hazardcube.kernels.classical.merging import Merging
from hazardcube.kernels.classical.polar import NEAR_KM
from hazardcube.kernels.compiling import Array
from hazardcube.kernels.geo import sphere
from hazardcube.pipeline.hazard.integration.packing import pack_faults
from hazardcube.pipeline.model.sources.hypocentres import placed
from hazardcube.pipeline.model.sources.kinds import FaultSource
from hazardcube.pipeline.model.sources.reach import Reach

_DEPTH_SCALE_KM = 40.0  # models' depth terms matter at any distance
_LEAST_STEP_KM = 0.2


def _tops(breaks: Array, step_km: float) -> tuple[Array, Array]:
    """A two-point Gauss rule between each pair of `breaks`, and its weights."""
    if len(breaks) == 1:
        return breaks, np.ones(1)
    pairs = zip(breaks, breaks[1:])
    pieces = (np.linspace(a, b, math.ceil((b - a) / step_km / 2.0) + 1)[1:] for a, b in pairs)
    edges = np.hstack([breaks[0], *pieces])
    halves = np.diff(edges) / 2.0
    nodes = (edges[:-1] + halves)[:, None] + np.outer(halves, [-1.0, 1.0]) / math.sqrt(3.0)
    return nodes.ravel(), np.repeat(halves, 2) / (edges[-1] - edges[0])


class HypocentreLister:
    def __init__(self, fault: FaultSource, reach: Reach, step: float, merging: Merging) -> None:
        self.fault, self.step, self.merging = fault, step, merging
        self._packed, self._strips = pack_faults([fault], reach), cache(self._cut_strips)

    def _cut_strips(self, scale_km: float) -> Array:
        """For sites at least `scale_km` − NEAR_KM away."""
        fault, sin_dip, strips = self.fault, self._packed.planes[0, 2], []
        depths = np.array([h.depth_km for h in fault.hypocentres if h.depth_km is not None])
        hinge = [self.merging.hinge_km] if self.merging.hinge_km else []
        for magnitude, rate, length, width, reach_km, *_ in self._packed.sizes:
            height = width * sin_dip
            span = fault.top_km, max(fault.bottom_km - height, fault.top_km)
            # The weights step wherever a rupture comes to hold another of the depths.
            breaks = np.unique(
                np.clip([*span, *hinge, *depths, *(depths - height)], *span).round(6)
            )
            tops, shares = _tops(breaks, max(self.step * scale_km, _LEAST_STEP_KM) * sin_dip)
            weights, along, depth = placed(fault.hypocentres, tops, np.full(len(tops), height))
            rates, upper = rate * shares[:, None] * weights, tops[:, None] / sin_dip
            columns = magnitude, rates, length, width, reach_km, upper, along, depth / sin_dip
            strips.append(np.stack(np.broadcast_arrays(*columns), axis=-1)[rates > 0.0])
        return np.vstack(strips)

    def append(self, site: Array, batch: Array, filled: int) -> int:
        fault = self.fault
        apart_km = sphere.distance_km(fault.outline, site).min() - fault.overhang_km - 5.0
        halvings = math.ceil(math.log2(_DEPTH_SCALE_KM / (max(apart_km, 0.0) + NEAR_KM)))
        strips = self._strips(_DEPTH_SCALE_KM / 2 ** max(halvings, 0))
        geometry = fault.frame, fault.trace, self._packed.planes[0], strips
        return hypocentre_scenarios(*geometry, tuple(site), self.step, self.merging, batch, filled)
