"""The keys of `[logic_tree]`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from hazardcube.pipeline.files.section import Section
from hazardcube.pipeline.model.regions import Region

SOURCE_MODEL = "source_model"  # the name of the first fork
Parameter = Literal[
    "b", "b_shift", "mmax", "mmax_shift", "ab", "ab_mmax", "dip", "dip_shift", "top_km",
    "top_km_shift", "bottom_km", "bottom_km_shift", "aspect", "aspect_shift", "scaling", "model",
    "nrml",
]  # fmt: skip
_FORMS = {"ab": "pairs [a, b]", "ab_mmax": "triples [a, b, mmax]"}
_FORMS |= dict.fromkeys(("scaling", "model", "nrml"), "names or text")


def _form(value: float | tuple[float, ...] | str) -> str | None:
    if isinstance(value, tuple):
        return {2: _FORMS["ab"], 3: _FORMS["ab_mmax"]}.get(len(value))
    return _FORMS["model"] if isinstance(value, str) else "single numbers"


class BranchSetSettings(Section):
    parameter: Parameter
    values: Annotated[list[float] | list[tuple[float, ...]] | list[str], Field(min_length=1)]
    weights: list[float]
    keep: Literal["rate", "moment", "a"] | None = None
    name: str | None = None
    labels: list[str] | None = None
    uncertainty: str | None = None
    sources: list[str] | None = None
    region: Region | None = None
    models: list[str] | None = None
    after: dict[str, list[int]] = {}

    @model_validator(mode="after")
    def _matching(self) -> Self:
        if len(self.values) != len(self.weights):
            raise ValueError("`weights` needs one weight for each of `values`")
        if self.labels is not None and len(self.labels) != len(self.values):
            raise ValueError("`labels` needs one label for each of `values`")
        form = _FORMS.get(self.parameter, "single numbers")
        if any(_form(value) != form for value in self.values):
            raise ValueError(f"`values` are {form} for '{self.parameter}'")
        if (self.parameter == "nrml") != bool(self.uncertainty):
            raise ValueError("`uncertainty` and the parameter 'nrml' go together")
        if self.keep and self.parameter.partition("_")[0] not in ("b", "mmax", "ab"):
            raise ValueError("`keep` is for branches on b and Mmax")
        if self.parameter == "model" and (self.sources or self.region or self.models):
            raise ValueError("a set of models acts on no other source; limit it with `after`")
        return self


class LogicTreeSettings(Section):
    source_models: dict[str, float] = {}
    branch_sets: list[BranchSetSettings] = []
    only_sources: list[str] = []
    skip_regions: list[Region] = []
    collapse_models: list[Region] = []
    samples: Annotated[int, Field(ge=0)] = 0
    seed: Annotated[int, Field(ge=0)] = 0
