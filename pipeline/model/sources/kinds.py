"""Every kind of source, for the stages that take any of them."""

from collections.abc import Iterable

from hazardcube.pipeline.model.sources.base import FitErrors
from hazardcube.pipeline.model.sources.distributed import (
    AreaSource,
    DiscSource,
    DistributedSource,
    PointSources,
    points_with,
)
from hazardcube.pipeline.model.sources.faults import FaultSource, KiteSource, SurfaceSource
from hazardcube.pipeline.model.sources.rupture_set import RuptureSet
from hazardcube.pipeline.problems import InputError, listed

__all__ = [
    "AreaSource",
    "DiscSource",
    "DistributedSource",
    "FaultSource",
    "FitErrors",
    "KiteSource",
    "PointSources",
    "RuptureSet",
    "Source",
    "SurfaceSource",
    "points_with",
    "refuse_non_poisson",
]

Source = AreaSource | PointSources | FaultSource | SurfaceSource | RuptureSet | DiscSource


def refuse_non_poisson(sources: Iterable[Source], what: str) -> None:
    if names := dict.fromkeys(f"'{source.id}'" for source in sources if source.occurrence):
        raise InputError(
            f"{what} needs Poisson sources, but {listed(names, 3)} occur by their probabilities, "
            "or in a mutex or cluster group. Only classical hazard and scenarios take those, on "
            "the models' own ground."
        )
