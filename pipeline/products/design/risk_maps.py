"""Risk-targeted motions and risk coefficients from a cube's curves."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hazardcube.kernels.design.risk import (
    ABOVE,
    BELOW,
    SHORT,
    SOUND,
    TOLERANCE,
    Nodes,
    targeted_motions,
)
from hazardcube.pipeline.cube.layout import NO_FLAG
from hazardcube.pipeline.cube.maps import maps_from_curves
from hazardcube.pipeline.cube.reader import Cube
from hazardcube.pipeline.problems import listed, warn
from hazardcube.pipeline.products.design.picture import Places, draw_maps
from hazardcube.pipeline.products.design.risk_target import RiskTarget
from hazardcube.pipeline.products.exports.frame import Frame
from hazardcube.pipeline.products.exports.geotiff import write_geotiffs
from hazardcube.pipeline.products.exports.layers import CM_S2, Layer, Selection, im_stem
from hazardcube.pipeline.products.exports.reading import BATCH_BYTES
from hazardcube.pipeline.products.exports.site_table import write_site_table

_MEANINGS = {
    BELOW: "below the lowest level: a motion is given as 0, and a coefficient not at all",
    ABOVE: "above the highest level: a motion is given as that level, which is too low, and a "
    "coefficient not at all",
    SHORT: "from a curve that is too short for the integral: it was continued as a power law, "
    f"which adds over {TOLERANCE:.0%}",
}

_ENOUGH_COLLAPSES = 40  # for a standard error of a few percent
_WIDEST_STEP = 2.05  # between levels, as a ratio


class _RiskLayer(Layer):
    @property
    def ordinary_values(self) -> NDArray:
        """Those from a continued curve are coloured like the rest."""
        return self.values[(self.flags == SOUND) | (self.flags == SHORT)]


def risk_targeted(
    curves: NDArray, levels: NDArray, target: RiskTarget, years: float = 0.0
) -> tuple[NDArray, NDArray]:
    """Motions, before any factor for direction, and their flags, from `curves[..., level]`.

    Monte Carlo's curves are counts over `years`.
    """
    count = int(np.isfinite(levels).sum())
    flat = np.ascontiguousarray(curves[..., :count], np.float32).reshape(-1, count)
    nodes = Nodes.between(np.log(levels[:count].astype(float)), target.beta)
    motions, flags = targeted_motions(
        flat, nodes, target.beta, 1.0 / target.collapse_years, target.ln_margin, years
    )
    masked = np.isnan(flat[:, 0])
    motions[masked], flags[masked] = np.nan, NO_FLAG
    return motions.reshape(curves.shape[:-1]), flags.reshape(curves.shape[:-1])


def _maps(
    cube: Cube, ims: Sequence[str], target: RiskTarget, period: float
) -> Iterator[tuple[str, NDArray, NDArray]]:
    """Each IM, with the values and the flags `[motion or coefficient, *sites]`."""
    levels, rates = cube.values("intensity"), cube.root["rate"]
    years = float(cube.attrs.get("years", 0.0))
    step = max(BATCH_BYTES // (10 * int(np.prod(cube.site_shape))), 1)
    for some in (ims[start : start + step] for start in range(0, len(ims), step)):
        values = np.empty((len(some), 2, *cube.site_shape), np.float32)
        flags = np.empty(values.shape, np.int8)
        for window in cube.windows():
            tile = rates[(..., *window)]
            for own_values, own_flags, row in zip(values, flags, map(cube.ims.index, some)):
                curves = np.moveaxis(tile[row], 0, -1)
                motion, flag = risk_targeted(curves, levels[row], target, years)
                read = maps_from_curves(curves[..., None, :], levels[row : row + 1], [period])
                uniform, its_flag = (each[..., 0, 0] for each in read)
                either = np.where(
                    (flag == SOUND) | (its_flag == BELOW) | (its_flag == ABOVE), its_flag, flag
                )
                is_known = (either == SOUND) | (either == SHORT)
                coefficient = motion / np.where(is_known, uniform, np.nan)
                own_values[(..., *window)] = motion, coefficient
                own_flags[(..., *window)] = flag, either
        yield from zip(some, values, flags)


def _widest_step(levels: NDArray, motions: NDArray, target: RiskTarget) -> float:
    """The greatest ratio of the two levels about a motion, or about its median capacity."""
    levels = levels[np.isfinite(levels)]
    places = np.searchsorted(levels[1:-1], np.outer([1.0, np.exp(target.ln_margin)], motions))
    return float((levels[1:] / levels[:-1])[places].max(initial=1.0))


def _warn_of_curves(cube: Cube, steps: Mapping[str, float], target: RiskTarget) -> None:
    """Of errors that no flag shows."""
    years, enough = cube.attrs.get("years"), _ENOUGH_COLLAPSES * target.collapse_years
    if years and years < enough:
        warn(
            f"{years:,.0f} synthetic years are too few for risk-targeted motions, which rest on "
            f"about {years / target.collapse_years:.2g} collapses. Run with monte_carlo.years = "
            f"{np.ceil(enough / 1e3) * 1e3:.0f} or more."
        )
    if span := cube.attrs.get("equivalent_rate_years"):
        warn(
            "Some sources are not Poisson, and the risk integral takes their equivalent rates as "
            f"if they were. It is an approximation for a span of {span:g} year{'s' * (span != 1)}, "
            "and holds for no other."
        )
    if coarse := [im for im, step in steps.items() if step > _WIDEST_STEP]:
        warn(
            f"The levels of {listed(coarse)} are up to {max(steps.values()):.3g} times apart, "
            "which makes risk-targeted motions too low. Run with more hazard.levels."
        )


def write_risk_maps(
    cube: Cube, selection: Selection, target: RiskTarget, frame: Frame | None,
    tags: Mapping[str, str], folder: Path,
) -> list[Path]:  # fmt: skip
    """Rasters, or a table if there is no `frame`, and a picture of each IM."""
    (period,), pictures, counts = selection.return_periods, [], Counter[int]()
    levels, steps = dict(zip(cube.ims, cube.values("intensity"))), dict[str, float]()
    tags = {**tags, **target.tags, "uniform_hazard_return_period_years": f"{period:.10g}"}

    def layers() -> Iterator[Layer]:
        for im, values, flags in _maps(cube, selection.ims, target, period):
            units, stem = selection.units(im), im_stem(im)
            motion = _RiskLayer(
                f"{stem}_risk_targeted{selection.suffix * (units == CM_S2)}",
                f"{im}, risk-targeted, in {units}: {target}",
                units,
                values[0] * np.float32(selection.factor(im) * target.direction_factor),
                "motion",
                flags[0],
                im,
                variant="risk-targeted motion",
                meanings=_MEANINGS,
            )
            coefficient = replace(
                motion,
                stem=f"{stem}_risk_coefficient",
                description=f"{im}, risk coefficient, to {period:.10g} years: {target}",
                units="1",
                values=values[1],
                kind="other",
                flags=flags[1],
                variant=f"risk coefficient, to {period:,.0f} years",
            )
            steps[im] = _widest_step(
                levels[im], values[0][np.isin(flags[0], (SOUND, SHORT))], target
            )
            counts.update(motion.flag_counts)
            counts[NO_FLAG] += int(np.count_nonzero(flags[0] != flags[1]))
            path = folder / f"{stem}_risk_targeted.png"
            title = str(target).capitalize()
            pictures.append(draw_maps([motion, coefficient], Places.of(cube), title, path))
            yield from (motion, coefficient)

    if frame:
        paths = write_geotiffs(layers(), frame, tags, folder)
    else:
        path = folder / f"risk_targeted{selection.suffix}.csv"
        paths = [
            write_site_table(
                cube,
                layers(),
                path,
                {k: tags[k] for k in tags if k not in ("title", "fingerprint")},
            )
        ]
    for flag, meaning in _MEANINGS.items():
        if counts[flag]:
            remedy = f" Extend hazard.levels{', or simulate more years' * ('years' in cube.attrs)}."
            warn(
                f"{counts[flag]:,} risk-targeted values are {meaning} (flag {flag})."
                + remedy * (flag != BELOW)
            )
    if counts[NO_FLAG]:
        warn(
            f"{counts[NO_FLAG]:,} risk coefficients are flagged, as their curves do not reach "
            f"{period:,.0f} years."
        )
    _warn_of_curves(cube, steps, target)
    return paths + pictures
