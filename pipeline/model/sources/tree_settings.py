"""The keys of `[logic_tree]`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from hazardcube.pipeline.files.section import Section
from hazardcube.pipeline.model.regions import Region


class BranchSetSettings(Section):
    parameter: Literal["b", "b_shift", "mmax", "mmax_shift", "ab"]
    values: Annotated[list[float] | list[tuple[float, float]], Field(min_length=1)]
    weights: list[float]
    keep: Literal["rate", "moment", "a"] | None = None
    name: str | None = None
    sources: list[str] | None = None
    region: Region | None = None
    models: list[str] | None = None

    @model_validator(mode="after")
    def _matching(self) -> Self:
        if len(self.values) != len(self.weights):
            raise ValueError("`weights` needs one weight for each of `values`")
        if isinstance(self.values[0], tuple) != (self.parameter == "ab"):
            raise ValueError("`values` are pairs [a, b] for 'ab', and single numbers otherwise")
        return self


class LogicTreeSettings(Section):
    source_models: dict[str, float] = {}
    branch_sets: list[BranchSetSettings] = []
    only_sources: list[str] = []
    skip_regions: list[Region] = []
    collapse_models: list[Region] = []
    samples: Annotated[int, Field(ge=0)] = 0
    seed: Annotated[int, Field(ge=0)] = 0
