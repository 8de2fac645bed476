"""All that a method needs: a model, and the settings that every method shares."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hazardcube.kernels.classical.exceedance import Tail
from hazardcube.kernels.compiling import Array
from hazardcube.pipeline.hazard.settings import ComputeSettings, HazardSettings
from hazardcube.pipeline.model.gmm.ims import size_per_g, units_of
from hazardcube.pipeline.model.gmm.tree import WeightedModels
from hazardcube.pipeline.model.sites import SiteSet
from hazardcube.pipeline.model.sources.kinds import Source
from hazardcube.pipeline.model.sources.reach import Reach
from hazardcube.pipeline.model.sources.tree import SourceTree
from hazardcube.pipeline.problems import InputError

DEFAULT_LEVELS_G = np.geomspace(1e-4, 10.0, 51)
UNREACHED_LN_LEVEL = 80.0
FINEST = 8.0  # refinement
_SITES_FOR_POOLING = 32
_SMOOTH_SIGMAS, _BLUNT_SIGMAS = 2.0, 3.0


@dataclass(frozen=True, eq=False)
class RegionModel:
    """One tectonic region: its models, and its sources at the logic tree's mean rates."""

    gmms: WeightedModels
    reach: Reach
    sources: list[Source]

    @property
    def max_distance_km(self) -> float:
        return self.reach.farthest_km


def levels_of(settings: HazardSettings) -> Array:
    """`[im, level]`; NaN where an IM has fewer levels than another."""
    given, ims = settings.levels, settings.ims
    if isinstance(given, list) and len(set(map(units_of, ims))) > 1:
        units = ", ".join(f"{im} is in {units_of(im)}" for im in ims if units_of(im) != "g")
        rest = " and the rest in g" * ("g" in map(units_of, ims))
        raise InputError(f"hazard.levels: {units}{rest}. Give levels by IM.")
    by_im = given if isinstance(given, dict) else dict.fromkeys(ims, given)
    rows = [by_im.get(im) or DEFAULT_LEVELS_G * size_per_g(im) for im in ims]
    levels = np.full((len(ims), max(map(len, rows))), np.nan)
    for padded, row in zip(levels, rows):
        padded[: len(row)] = row
    return levels


@dataclass(frozen=True, eq=False)
class Calculation:
    sites: SiteSet
    tree: SourceTree
    regions: dict[str, RegionModel]
    levels: Array
    settings: HazardSettings
    compute: ComputeSettings
    spare: float = 1.0  # a small job is listed, with steps so many times finer than it asks for
    is_pooled: bool = False  # however few its sites are: they are a sample of a job that is

    @property
    def refinement(self) -> float:
        """Of the steps over the ruptures' places."""
        return self.compute.refinement * self.spare

    def without_tables(self) -> "Calculation":
        """So that every scenario is listed."""
        return replace(self, compute=self.compute.model_copy(update={"table_gb": 0.0}))

    @cached_property
    def ln_levels(self) -> Array:
        return np.nan_to_num(np.log(self.levels), nan=UNREACHED_LN_LEVEL).astype(np.float32)

    @property
    def is_smooth(self) -> bool:
        """Whether the scatter is wide enough for curves to be read between computed values."""
        return bool(min(-self.tail.lower, self.tail.upper) >= _SMOOTH_SIGMAS)

    @property
    def has_kinks(self) -> bool:
        """Whether the truncation is so low that it leaves one in a curve for each magnitude."""
        return bool(self.tail.upper < _BLUNT_SIGMAS)

    @property
    def pooling(self) -> float:
        """For `add_summed`. A few sites cost little, and take each scenario on its own."""
        return (self.is_pooled or self.sites.count >= _SITES_FOR_POOLING) / self.refinement

    @cached_property
    def tail(self) -> Tail:
        hazard = self.settings
        cut = math.inf if hazard.truncation == "none" else hazard.truncation
        return Tail.truncated(-cut if hazard.truncate == "both" else -math.inf, cut)
