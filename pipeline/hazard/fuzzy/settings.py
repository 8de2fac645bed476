"""The keys of `[fuzzy]`. A fuzzy number is an offset from the crisp value."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from hazardcube.pipeline.files.section import NotNegative, Positive, Section

GAUSSIAN_SUPPORT_SIGMAS = 3.0


class FuzzyNumber(Section):
    triangular: tuple[float, float, float] | None = None
    trapezoidal: tuple[float, float, float, float] | None = None
    gaussian: NotNegative | None = None

    @model_validator(mode="after")
    def _one_ordered_shape(self) -> Self:
        if [self.triangular, self.trapezoidal, self.gaussian].count(None) != 2:
            raise ValueError("give one of triangular, trapezoidal and gaussian")
        corners = list(self.triangular or self.trapezoidal or ())
        if corners != sorted(corners):
            raise ValueError(f"{corners} is out of order: it must run from low to high")
        return self

    def cut(self, alpha: float) -> tuple[float, float]:
        if self.gaussian is not None:
            sigmas = math.sqrt(-2.0 * math.log(alpha)) if alpha > 0.0 else math.inf
            half = self.gaussian * min(sigmas, GAUSSIAN_SUPPORT_SIGMAS)
            return -half, half
        low, *peaks, high = list(self.triangular or self.trapezoidal or ())
        return (1 - alpha) * low + alpha * peaks[0], (1 - alpha) * high + alpha * peaks[-1]


def symmetric(half_width: float) -> FuzzyNumber:
    return FuzzyNumber(triangular=(-half_width, 0.0, half_width))


def _shorthand(value: Any) -> Any:
    if isinstance(value, int | float) and not isinstance(value, bool):
        if value < 0:
            raise ValueError(f"the half width {value} is negative")
        return {"triangular": (-value, 0.0, value)}
    if isinstance(value, list | tuple):
        return {"trapezoidal" if len(value) == 4 else "triangular": value}
    return value


def _cuts(alphas: list[float]) -> list[float]:
    if 1.0 not in alphas:
        raise ValueError("the cuts must include α = 1")
    return sorted(set(alphas))


Fuzzy = Annotated[FuzzyNumber, BeforeValidator(_shorthand)] | None
Alphas = Annotated[list[Annotated[float, Field(ge=0, le=1)]], Field(max_length=101)]


class Widths(Section):
    magnitude: Fuzzy = None
    distance_km: Fuzzy = None
    b_value: Fuzzy = None
    beta: Fuzzy = None
    mmax: Fuzzy = None
    rate_fraction: Fuzzy = None
    from_fit: NotNegative | None = None

    @model_validator(mode="after")
    def _one_slope(self) -> Self:
        if self.b_value and self.beta:
            raise ValueError("give b_value or beta, not both")
        return self


class ChoiceSettings(Section):
    counts: str | None = None
    flatfiles: dict[str, str] = {}
    rule: Literal["sum", "minimum"] = "sum"
    distance: Literal["rrup", "rjb", "repi", "rhypo"] = "rrup"
    magnitude_step: Annotated[Positive, Field(ge=0.1)] = 0.5
    distance_step_km: Annotated[Positive, Field(ge=1)] = 10.0
    warn_below: Annotated[float, Field(ge=0, le=1)] = 0.5


class FuzzySettings(Widths):
    alphas: Annotated[Alphas, AfterValidator(_cuts)] = [step / 10 for step in range(11)]
    bounds: Literal["joint", "termwise"] = "joint"
    rupture_size: Literal["follows", "crisp"] = "follows"
    sources: dict[str, Widths] = {}
    choice: ChoiceSettings | None = None
