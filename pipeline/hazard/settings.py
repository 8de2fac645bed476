"""The keys of `[hazard]` and `[compute]`, which all methods share."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from hazardcube.pipeline.files.section import NotNegative, Positive, Section
from hazardcube.pipeline.model import ceilings
from hazardcube.pipeline.model.gmm.ims import im_name
from hazardcube.pipeline.model.regions import Region
from hazardcube.pipeline.model.return_periods import read_return_period


def _distinct(values: list[Any]) -> list[Any]:
    if len(set(values)) < len(values):
        raise ValueError("a value is given twice")
    return values


def _rising(levels: list[float]) -> list[float]:
    if any(low >= high for low, high in zip(levels, levels[1:])):
        raise ValueError("each level must be above the one before")
    return levels


def _by_magnitude(pairs: list[tuple[float, float]]) -> list[tuple[float, float]]:
    if len(dict(pairs)) < len(set(pairs)) or len(set(pairs)) < 2:
        raise ValueError("give pairs of [magnitude, km], with one distance for each magnitude")
    return sorted(set(pairs))


Im = Annotated[str, AfterValidator(im_name)]
ReturnPeriod = Annotated[float, BeforeValidator(read_return_period)]
Levels = Annotated[
    list[Positive], Field(min_length=2, max_length=ceilings.LEVELS), AfterValidator(_rising)
]
DistancePair = tuple[Annotated[float, Field(ge=0, le=11)], Annotated[float, Field(ge=0, le=2000)]]
MaxDistance = (
    Annotated[float, Field(gt=0, le=2000)]
    | Annotated[list[DistancePair], Field(min_length=2), AfterValidator(_by_magnitude)]
)


class HazardSettings(Section):
    ims: Annotated[list[Im], Field(min_length=1), AfterValidator(_distinct)] = ["PGA"]
    return_periods: Annotated[
        list[ReturnPeriod], Field(min_length=1), AfterValidator(_distinct)
    ] = [475.0, 2475.0]
    levels: Levels | dict[Im, Levels] | None = None
    truncation: NotNegative | Literal["none"] = 3.0
    truncate: Literal["both", "upper"] = "both"
    max_distance_km: MaxDistance | dict[Region, MaxDistance] = 300.0
    min_distance_km: Annotated[float, Field(ge=0, le=100)] = 0.0
    minimum_magnitude: NotNegative | dict[Region, NotNegative] = 0.0
    component: Literal["as-published", "geometric-mean"] = "as-published"
    average: Literal["rates", "probabilities"] = "rates"
    investigation_time: Positive = 50.0
    quantiles: Annotated[list[Annotated[float, Field(ge=0, le=1)]], AfterValidator(_distinct)] = []
    branches: bool = False


class ComputeSettings(Section):
    tile_size: Annotated[int, Field(ge=1, le=1024)] | None = None
    refinement: Annotated[float, Field(ge=0.25, le=8)] = 1.0
    spare_seconds: NotNegative = 0.5
    table_gb: NotNegative = 4.0
