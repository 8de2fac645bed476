"""The keys of `[grid]` and `[sites]`."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from hazardcube.pipeline.files.section import NotNegative, Positive, Section
from hazardcube.pipeline.model.site_parameters import GIVEN
from hazardcube.pipeline.problems import suggestion

Place = tuple[Annotated[float, Field(ge=-360, le=360)], Annotated[float, Field(ge=-90, le=90)]]


def _known(name: str) -> str:
    if name not in GIVEN:
        hint = suggestion(name, GIVEN) or f" Choose from: {', '.join(GIVEN)}."
        raise ValueError(f"there is no site parameter '{name}'.{hint}".removesuffix("."))
    return name


class Ground(Section):
    """Each of the first three is a number, a GeoTIFF or a table."""

    vs30: Positive | str | None = None
    z1pt0: NotNegative | str | None = None
    z2pt5: NotNegative | str | None = None
    vs30_measured: Annotated[bool | str, Field(union_mode="left_to_right")] = False
    backarc: bool | str | None = None  # true, false, a GeoTIFF or a table
    vs30_fallback: Positive | None = None
    vs30_override: list[Annotated[float, Field(ge=50, le=5000)]] = []
    # Each is a number, a word, a GeoTIFF, a table, or a list with a value for each of `points`.
    parameters: dict[Annotated[str, AfterValidator(_known)], float | str | list[float]] = {}


class GridSettings(Ground):
    bounds: tuple[float, float, float, float]
    spacing: Positive | tuple[Positive, Positive] = 0.1
    mask: str | Annotated[list[Place], Field(min_length=3)] | None = None


class SiteListSettings(Ground):
    file: str | None = None
    points: Annotated[list[Place], Field(min_length=1)] | None = None
    names: list[str] | None = None
    columns: list[Literal["vs30", "vs30_measured", "z1pt0", "z2pt5", "backarc"]] | None = None

    @model_validator(mode="after")
    def _one_list(self) -> Self:
        if (self.file is None) == (self.points is None):
            raise ValueError("give either `file` or `points`")
        if self.names is not None and len(self.names) != len(self.points or ()):
            raise ValueError("`names` needs one name for each of `points`")
        return self
