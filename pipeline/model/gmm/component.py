"""Converting a model's horizontal component to the geometric mean of the two as recorded.

The ratios are those of Boore and Kishida (2017) and of Beyer and Bommer (2006), with the values
and the treatment of sigma that OpenQuake's `horiz_comp_to_geom_mean` has.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.gmm.model import LN_MEDIAN, SIGMA
from hazardcube.pipeline.model.gmm.bound import BoundModel, Wrapper
from hazardcube.pipeline.model.gmm.ims import is_common, period_of
from hazardcube.pipeline.problems import InputError, listed, warn

GEOMETRIC_MEAN = "geometric mean"
COMPONENTS = (
    GEOMETRIC_MEAN,
    "RotD50",
    "GMRotI50",
    "larger horizontal",
    "either horizontal",
    "random horizontal",
)
# Periods in s, and the component's median over the geometric mean there; linear in log period.
_MEDIAN_RATIOS = {
    "RotD50": ((0.09, 0.58, 4.59, 8.93), (1.009, 1.028, 1.042, 1.077)),
    "larger horizontal": ((0.1, 0.53, 4.48, 8.70), (1.117, 1.165, 1.195, 1.266)),
}


def conversion(component: str, im: str) -> tuple[float, float]:
    """The ratio of the medians, and the standard deviation of that ratio."""
    if component not in COMPONENTS:
        raise InputError(f"the component '{component}' cannot be converted to the geometric mean.")
    ln_period = math.log(max(period_of(im), 0.01))
    if component in _MEDIAN_RATIOS and im != "PGV":
        periods, ratios = _MEDIAN_RATIOS[component]
        return float(np.interp(ln_period, np.log(periods), ratios)), 0.0
    if component == "GMRotI50":
        spread = float(np.interp(ln_period, np.log([0.15, 0.8]), [0.03, 0.04]))
        return 1.0, 0.02 if im == "PGA" else spread
    if component == "random horizontal":
        return 1.0, float(np.interp(ln_period, np.log([0.15, 0.8]), [0.07, 0.11]))
    return 1.0, 0.0


def _sigma_ratio(component: str, im: str) -> float:
    """The component's sigma over that of the geometric mean, once the ratio's own is taken out."""
    if component == "random horizontal":
        return 1.03 if im == "PGA" else 1.05
    return 1.0


@dataclass(frozen=True, eq=False)
class _Converted(Wrapper):
    ln_ratios: Array
    variances: Array
    sigma_ratios: Array

    def adjust(self, out: Array) -> None:
        out[LN_MEDIAN] -= self.ln_ratios
        if self.variances.any():
            out[SIGMA] = (
                np.sqrt(np.maximum(out[SIGMA] ** 2 - self.variances, 1e-6)) / self.sigma_ratios
            )


def as_geometric_mean(model: BoundModel) -> BoundModel:
    if model.about.component == GEOMETRIC_MEAN:
        return model
    component = model.about.component
    if others := [im for im in model.ims if not is_common(im)]:
        warn(f"{model.name}: no conversion to the geometric mean is known for {listed(others)}.")
    rows = [
        (*conversion(component, im), _sigma_ratio(component, im))
        if is_common(im)
        else (1.0, 0.0, 1.0)
        for im in model.ims
    ]
    ratios, spreads, sigma_ratios = np.array(rows, np.float32).T[:, :, None]
    converted = _Converted(model.evaluator, np.log(ratios), spreads**2, sigma_ratios)
    return replace(model, about=replace(model.about, component=GEOMETRIC_MEAN), evaluator=converted)
