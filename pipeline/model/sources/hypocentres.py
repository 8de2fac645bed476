"""Where the ruptures of a simple fault start, if not in their middle."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.pipeline.problems import InputError, check_weights

READ_BY = frozenset({"hypo_depth", "repi", "rhypo"})  # the inputs of a model that they change


class Hypocentre(NamedTuple):
    """`along` and `down` are shares of the rupture's length and width; without `down`, it is at
    `depth_km`. With a depth, it serves only the ruptures that reach that depth.
    """

    weight: float
    along: float = 0.5
    down: float | None = None
    depth_km: float | None = None


def check_hypocentres(hypocentres: Sequence[Hypocentre], top_km: float, bottom_km: float) -> None:
    if hypocentres:
        check_weights((each.weight for each in hypocentres), "hypocentres")
    for _, along, down, depth_km in hypocentres:
        if not (0.0 <= along <= 1.0 and 0.0 <= (down or 0.0) <= 1.0):
            raise InputError("a hypocentre's place in its rupture must be from 0 to 1.")
        if depth_km is not None and not top_km <= depth_km <= bottom_km:
            raise InputError(
                f"the hypocentre depth {depth_km:g} km is outside the seismogenic layer, "
                f"{top_km:g} to {bottom_km:g} km."
            )


def placed(hypocentres: Sequence[Hypocentre], ztor: Array, height: Array) -> Array:
    """`[(weight, along, depth in km), rupture, hypocentre]`, for ruptures of that top and height.

    One that reaches none of the listed depths takes the nearest, moved to its edge.
    """
    weight, along, down, depth = np.array([h for h in hypocentres if h.weight > 0.0], float).T
    top, height = ztor[:, None], height[:, None]
    inside = np.clip(depth, top, top + height)
    missed = np.nan_to_num(abs(depth - inside))
    weights = weight * (missed <= missed.min(axis=1, keepdims=True) + 1e-9)
    depths = np.where(np.isnan(down), inside, top + down * height)
    return np.array(
        np.broadcast_arrays(weights / weights.sum(axis=1, keepdims=True), along, depths)
    )
