"""How a source turns a magnitude into ruptures."""

from dataclasses import dataclass, replace

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.geo import planar
from hazardcube.pipeline.model.sources.scaling import Scaling, check_scaling, rupture_area_km2
from hazardcube.pipeline.problems import InputError, check_weights


def check_mechanism(dip: float, rake: float) -> None:
    if not 0.0 < dip <= 90.0:
        raise InputError(f"the dip {dip:g} must be above 0° and at most 90°.")
    if not -180.0 <= rake <= 180.0:
        raise InputError(f"the rake {rake:g} must be between −180° and 180°.")


def check_sizing(scaling: Scaling, aspect: float, top_km: float, bottom_km: float) -> None:
    check_scaling(scaling)
    if aspect <= 0.0:
        raise InputError(f"the aspect ratio {aspect:g} must be positive.")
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
    aspect: float = 1.5

    def __post_init__(self) -> None:
        check_sizing(self.scaling, self.aspect, self.top_km, self.bottom_km)
        check_weights((plane[3] for plane in self.planes), "nodal planes")
        check_weights((weight for _, weight in self.depths), "hypocentre depths")
        for _, dip, rake, _ in self.planes:
            check_mechanism(dip, rake)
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
        return replace(self, planes=planes, depths=depths, scaling="PointMSR")

    def ruptures(self, magnitudes: Array) -> Array:
        """`[magnitude, rupture, column]`, whose weights sum to 1 for each magnitude."""
        kinds = np.array([(*plane, *depth) for plane in self.planes for depth in self.depths])
        weight = kinds[:, 3] * kinds[:, 5] / (kinds[:, 3] @ kinds[:, 5])
        strike, dip, rake, _, depth, _ = np.tile(kinds, (len(magnitudes), 1)).T
        mag = np.repeat(magnitudes, len(kinds))
        ruptures = planar.fit_ruptures(
            mag, rupture_area_km2(self.scaling, mag, rake), strike, dip, rake, depth,
            np.tile(weight, len(magnitudes)), self.aspect, self.top_km, self.bottom_km,
        )  # fmt: skip
        return ruptures.reshape(len(magnitudes), len(kinds), planar.COLUMN_COUNT)
