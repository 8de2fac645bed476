"""How a source turns a magnitude into ruptures."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.geo import planar
from hazardcube.kernels.scenario import HYPO_DEPTH, WIDTH, ZTOR
from hazardcube.pipeline.model.sources.scaling import Scaling, check_scaling, rupture_area_km2
from hazardcube.pipeline.problems import InputError, check_weights

Aspect = float | tuple[tuple[float, float], ...]  # length over width, or that at rising magnitudes


def aspect_at(aspect: Aspect, magnitudes: Array) -> Any:
    """Linear between the magnitudes given, and constant beyond them."""
    return np.interp(magnitudes, *np.transpose(aspect)) if isinstance(aspect, tuple) else aspect


def check_mechanism(dip: float, rake: float) -> None:
    if not 0.0 < dip <= 90.0:
        raise InputError(f"the dip {dip:g} must be above 0° and at most 90°.")
    if not -180.0 <= rake <= 180.0:
        raise InputError(f"the rake {rake:g} must be between −180° and 180°.")


def check_sizing(scaling: Scaling, aspect: Aspect, top_km: float, bottom_km: float) -> None:
    check_scaling(scaling)
    magnitudes, ratios = zip(*aspect) if isinstance(aspect, tuple) else ((), (aspect,))
    if min(ratios) <= 0.0:
        raise InputError(f"the aspect ratio {min(ratios):g} must be positive.")
    if (np.diff(magnitudes) <= 0.0).any():
        raise InputError("the magnitudes of its aspect ratios must rise.")
    if not 0.0 <= top_km < bottom_km <= 1000.0:
        raise InputError(
            f"the seismogenic layer from {top_km:g} to {bottom_km:g} km must run downward, "
            "between 0 and 1,000 km. Give depths in km."
        )


@dataclass(frozen=True)
class RuptureStyle:
    """The ruptures of a point or area source, whatever their magnitude."""

    planes: tuple[tuple[float, float, float, float], ...]  # strike, dip, rake, weight
    depths: tuple[tuple[float, float], ...]  # hypocentre depth in km, weight
    top_km: float = 0.0
    bottom_km: float = 20.0
    scaling: Scaling = "WC1994"
    aspect: Aspect = 1.5
    down_dip: tuple[float, ...] = ()  # how far down its rupture each depth is; by default, half
    is_centred: bool = False  # whether the hypocentre's depth becomes that of the rupture's middle

    def __post_init__(self) -> None:
        check_sizing(self.scaling, self.aspect, self.top_km, self.bottom_km)
        check_weights((plane[3] for plane in self.planes), "nodal planes")
        check_weights((weight for _, weight in self.depths), "hypocentre depths")
        for _, dip, rake, _ in self.planes:
            check_mechanism(dip, rake)
        if not all(0.0 <= share <= 1.0 for share in self.down_dip):
            raise InputError("a hypocentre's place in its rupture must be from 0 to 1.")
        for depth, _ in self.depths:
            if not self.top_km <= depth <= self.bottom_km:
                raise InputError(
                    f"the hypocentre depth {depth:g} km is outside the seismogenic layer, "
                    f"{self.top_km:g} to {self.bottom_km:g} km."
                )

    def as_points(self) -> "RuptureStyle":
        """One rupture of no size, at the mean depth and with the mean strike, dip and rake."""
        strike, dip, rake, depth = (
            float(np.clip(np.average(values, weights=rows[-1]), min(values), max(values)))
            for rows in (np.array(self.planes).T, np.array(self.depths).T)
            for values in rows[:-1]
        )
        planes, depths = ((strike, dip, rake, 1.0),), ((depth, 1.0),)
        return replace(self, planes=planes, depths=depths, scaling="PointMSR", down_dip=())

    def ruptures(self, magnitudes: Array) -> Array:
        """`[magnitude, rupture, column]`, whose weights sum to 1 for each magnitude."""
        kinds = np.array([(*plane, *depth) for plane in self.planes for depth in self.depths])
        weight = kinds[:, 3] * kinds[:, 5] / (kinds[:, 3] @ kinds[:, 5])
        strike, dip, rake, _, depth, _ = np.tile(kinds, (len(magnitudes), 1)).T
        mag, layer = np.repeat(magnitudes, len(kinds)), (self.top_km, self.bottom_km)
        ruptures = planar.fit_ruptures(
            mag, rupture_area_km2(self.scaling, mag, rake), strike, dip, rake, depth,
            np.tile(weight, len(magnitudes)), aspect_at(self.aspect, mag), *layer,
        )  # fmt: skip
        height = ruptures[:, WIDTH] * ruptures[:, planar.SIN_DIP]
        if self.down_dip:
            above = np.resize(self.down_dip, len(mag)) * height
            ztor = np.maximum(np.minimum(depth - above, self.bottom_km - height), self.top_km)
            ruptures[:, ZTOR] = ztor
            ruptures[:, planar.TOP_OFFSET] = (ztor - depth) / np.tan(np.radians(dip))
        if self.is_centred:
            ruptures[:, HYPO_DEPTH] = ruptures[:, ZTOR] + height / 2.0
        return ruptures.reshape(len(magnitudes), len(kinds), planar.COLUMN_COUNT)
