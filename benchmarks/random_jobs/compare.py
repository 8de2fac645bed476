"""Our curves for a job.ini, and how far they are from the engine's."""

import tempfile
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray

from hazardcube.pipeline.job.plan import make_plan

from .engine import Answer, Files, write_files

FLOOR, TOLERANCE = 1e-5, 0.02
_SAME_SITE_DEGREES = 2e-4


@dataclass(frozen=True, order=True)
class Difference:
    size: float
    place: str

    def __str__(self) -> str:
        return f"{self.size:.2%} ({self.place})"


def our_cube(files: Files, overrides: dict[str, Any] | None = None) -> xarray.Dataset:
    """A cube's curves by site. Writing it and its report would take most of the time."""
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        plan = make_plan(write_files(files, Path(scratch)), overrides or {})
        rates = plan.method.compute(sites := plan.calc.sites.select())
    between = {"rate": (), "rate_quantile": ("quantile",), "rate_branch": ("branch",)}
    return xarray.Dataset(
        {
            k: (("site", *dims, "im", "level"), rates[k])
            for k, dims in between.items()
            if k in rates
        },
        {
            "lon": ("site", sites.lon),
            "lat": ("site", sites.lat),
            "im": plan.job.hazard.ims,
            "quantile": plan.job.hazard.quantiles,
            "intensity": (("im", "level"), plan.calc.levels),
        },
    )


def _relative(ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
    """Zero where both are below the floor. A missing value is infinitely wrong."""
    errors = np.nan_to_num(abs(ours - theirs) / np.maximum(theirs, FLOOR), nan=np.inf)
    return np.where((ours < FLOOR) & (theirs < FLOOR), 0.0, errors)


def _pairs(cube: xarray.Dataset, answer: Answer) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Our probabilities and the engine's, `[site, IM, level]`, of each statistic and path."""
    lon, lat = np.array(answer["sites"]).T[..., None]
    apart = np.hypot((cube.lon.values - lon + 180.0) % 360.0 - 180.0, cube.lat.values - lat)
    found = np.where(apart.min(axis=1) < _SAME_SITE_DEGREES, 1.0, np.nan)[:, None, None]
    cube = cube.isel(site=apart.argmin(axis=1)).sel(im=list(answer["levels"]))
    wanted = np.array(list(answer["levels"].values()))
    gaps = np.nan_to_num(abs(cube.intensity.values[:, None] / wanted[..., None] - 1.0), nan=1.0)
    found = found * np.where(gaps.min(axis=2) < 1e-5, 1.0, np.nan)
    ims, levels = np.arange(len(wanted))[:, None], gaps.argmin(axis=2)

    def probabilities(rate: xarray.DataArray) -> np.ndarray:
        rates = rate.transpose(..., "site", "im", "level").values[..., ims, levels]
        return -np.expm1(-answer["years"] * rates) * found

    statistics = np.moveaxis(answer["hcurves-stats"], 1, 0) if "hcurves-stats" in answer else []
    for name, theirs in zip(answer["statistics"], statistics):
        if name == "mean":
            yield name, probabilities(cube.rate), theirs
        elif name.startswith("quantile-"):
            yield name, probabilities(cube.rate_quantile.sel(quantile=float(name[9:]))), theirs
    paths = np.moveaxis(answer["hcurves-rlzs"], 1, 0) if "hcurves-rlzs" in answer else []
    if len(paths) == 1 and not len(statistics):
        yield "the one path", probabilities(cube.rate), paths[0]
    elif len(paths) > 1 and "rate_branch" in cube:
        # The two name their paths differently, so each path is held to the other's nearest.
        ours = probabilities(cube.rate_branch)
        sizes = _relative(ours[:, None], paths[None]).max(axis=(2, 3, 4))
        for mine, theirs in {*enumerate(sizes.argmin(1)), *zip(sizes.argmin(0), range(len(paths)))}:
            yield f"path {theirs}", ours[mine], paths[theirs]


def difference(cube: xarray.Dataset, answer: Answer) -> Difference | None:
    """The largest, or None if no probability of either reaches the floor."""
    found = []
    for name, ours, theirs in _pairs(cube, answer):
        if not ((ours < FLOOR) & (theirs < FLOOR)).all():
            errors = _relative(ours, theirs)
            at = site, im, level = np.unravel_index(errors.argmax(), errors.shape)
            im, levels = list(answer["levels"].items())[im]
            place = f"{name}, {im} {levels[level]:.3g}, site {site}"
            found.append(Difference(errors[at], f"{place}: {ours[at]:.4g} for {theirs[at]:.4g}"))
    return max(found, default=None)
