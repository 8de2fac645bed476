"""OpenQuake's `GMPETable` files.

`Mw` lists the magnitudes. `Distances`, and `PGA`, `PGV` and `SA` in the groups `IMLs` (medians)
and `Total` (sigmas), are `[distance, period, magnitude]`; `T` beside them lists the periods. The
group `Amplification` holds such groups of factors for each value of the parameter `apply_to`.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.gmm.model import Description
from hazardcube.kernels.scenario import CONDITION_NAMES, FIELD_NAMES
from hazardcube.kernels.tabulated.magnitude_distance import Axes
from hazardcube.pipeline.files.reading import read_bytes
from hazardcube.pipeline.model.gmm.bound import TABLE, BoundModel, End, Origin
from hazardcube.pipeline.model.gmm.ims import period_of
from hazardcube.pipeline.model.gmm.settings import TableModelSettings
from hazardcube.pipeline.model.gmm.table import Amplification, MotionTable
from hazardcube.pipeline.openquake.hdf5 import array, member, opened
from hazardcube.pipeline.problems import InputError, current_ledger, warn

_METRICS = ("rrup", "rjb", "repi", "rhypo")
_MOST_VALUES = 20_000_000  # of one array
_PERIOD_ROUNDING = 1e-6  # periods are often stored as float32


def _array(group: Any, name: str, dimensions: int) -> Array:
    return array(group, name, dimensions, _MOST_VALUES)


def _text(holder: Any, attribute: str) -> str:
    value = holder.attrs.get(attribute, "")
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _require_rising(values: Array, what: str) -> None:
    if values.shape[-1] < 2 or (np.diff(values) <= 0.0).any():
        raise InputError(f"{what} must be two or more, each above the one before.")


def _axes(file: Any) -> Axes:
    magnitudes, distances = _array(file, "Mw", 1), _array(file, "Distances", 3)
    if distances.shape[2] != len(magnitudes):
        raise InputError("/Distances must have a column for each magnitude in /Mw.")
    axes = Axes(magnitudes, np.ascontiguousarray(distances[:, 0].T))
    _require_rising(axes.magnitudes, "the magnitudes")
    steps = np.diff(axes.distances_km)  # published tables repeat a distance through rounding
    if (steps < 0.0).any() or not steps.any(axis=1).all():
        raise InputError("the distances must be two or more, in rising order.")
    return axes


def _at_im(group: Any, im: str, axes: Axes, in_logs: bool = True, periods_in: Any = None) -> Array:
    """`[magnitude, distance]`, linear in log period between two periods."""
    kind, period = im.partition("(")[0], period_of(im)
    if kind not in group:
        raise InputError(f"it has no {kind} in {group.name}. Leave out {im}.")
    periods = _array(periods_in or group, "T", 1) if kind == "SA" else np.ones(1)
    values = _array(group, kind, 3).transpose(1, 2, 0)
    if values.shape != (len(periods), *axes.distances_km.shape):
        raise InputError(f"{group.name}/{kind} does not match the distances, periods and /Mw.")
    if len(periods) > 1:
        _require_rising(np.append(0.0, periods), "the periods")
    shares = np.ones(1)
    if kind == "SA":
        if (
            not periods[0] * (1 - _PERIOD_ROUNDING)
            <= period
            <= periods[-1] * (1 + _PERIOD_ROUNDING)
        ):
            raise InputError(
                f"{im} is outside its periods, which run from {periods[0]:g} to {periods[-1]:g} s. "
                "Leave out the IM, or choose another model."
            )
        rows = np.arange(len(periods))
        shares = np.maximum(1.0 - abs(np.interp(np.log(period), np.log(periods), rows) - rows), 0.0)
    values, shares = values[shares > 0.0], shares[shares > 0.0]
    if (values <= 0.0).any():
        raise InputError(f"{group.name}/{kind} has a value that is not positive.")
    return np.tensordot(shares, np.log(values) if in_logs else values, 1)


def _factors(level: Any, im: str, axes: Axes) -> Array:
    """ln of the median's factor, and sigma's factor. What is not given is not amplified."""
    medians, factors = member(level, "IMLs"), np.zeros((2, *axes.distances_km.shape))
    factors[1] = 1.0
    if im.partition("(")[0] in medians:
        factors[0] = _at_im(medians, im, axes)
        if "Total" in level:
            factors[1] = _at_im(member(level, "Total"), im, axes, False, medians)
    return factors


def _amplification(group: Any, ims: Sequence[str], axes: Axes) -> Amplification:
    parameter = _text(group, "apply_to").replace("vs30measured", "vs30_measured")
    if parameter not in (*FIELD_NAMES, *CONDITION_NAMES):
        raise InputError(f"its amplification is by '{parameter}', which we cannot supply.")
    try:
        names = sorted(group, key=float)
    except ValueError:
        raise InputError(
            f"each group in /Amplification must be named by its {parameter}."
        ) from None
    levels = np.array([float(name) for name in names])
    _require_rising(levels, "the levels of /Amplification")
    factors = np.empty((2, len(ims), len(levels), *axes.distances_km.shape))
    for row, im in enumerate(ims):
        for column, name in enumerate(names):
            factors[:, row, column] = _factors(member(group, name), im, axes)
    return Amplification(parameter, levels, factors)


def _read(file: Any, ims: Sequence[str]) -> MotionTable:
    axes, metric = _axes(file), _text(file["Distances"], "metric")
    if metric not in _METRICS:
        raise InputError(f"its distance metric '{metric}' is not one of {', '.join(_METRICS)}.")
    groups = [member(file, name) for name in ("IMLs", "Total")]
    ln_tables = np.array([[_at_im(group, im, axes) for im in ims] for group in groups])
    amplification = None
    if "Amplification" in file:
        amplification = _amplification(member(file, "Amplification"), ims, axes)
    return MotionTable(metric, axes, ln_tables, amplification)


def bind_table(
    name: str, settings: TableModelSettings, path: Path, ims: Sequence[str]
) -> BoundModel:
    with opened(path, read_bytes(path), "a GMPETable's") as file:
        table = _read(file, ims)
    first, last = table.axes.magnitudes[[0, -1]].round(5).tolist()
    inputs, hard_limits = {"mag", table.metric}, {"mag": (first, np.inf)}
    if extra := table.amplification:
        inputs.add(extra.parameter)
        hard_limits[extra.parameter] = extra.levels[0], extra.levels[-1]
        warn("The amplification in a GMPETable is applied here. OpenQuake 3.26 ignores it.")
    magnitudes, distances_km = table.axes
    end = End(table.metric, tuple(magnitudes.tolist()), tuple(distances_km[:, -1].tolist()))
    about = Description(
        name=name,
        citation=settings.citation,
        component=settings.component,
        inputs=tuple(sorted(inputs)),
        magnitudes=(first, last),
        max_distance_km=min(end.lasts_km),
        vs30=None,
    )
    origin = Origin(TABLE, f"sha256:{current_ledger().inputs.get(path, '')[:16]}")
    return BoundModel(about, tuple(ims), table, origin, hard_limits, end)
