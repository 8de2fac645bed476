"""Distances to the ruptures about a point."""

import numpy as np
import pytest

from hazardcube.kernels.geo import planar, sphere


@pytest.mark.parametrize("depth_km, arc_km", [(5.0, 20.0), (60.0, 150.0), (200.0, 300.0)])
def test_rrup_is_the_straight_line_through_the_earth(depth_km, arc_km):
    mag, area, strike, dip, rake, depth, weight = np.array([[6, 1e-8, 30, 60, 0, depth_km, 1]]).T
    [rupture] = planar.fit_ruptures(mag, area, strike, dip, rake, depth, weight, 1.0, 0.0, 300.0)
    radius = sphere.EARTH_RADIUS_KM
    inner = radius - depth_km
    by_cosines = np.sqrt(radius**2 + inner**2 - 2.0 * radius * inner * np.cos(arc_km / radius))
    rrup = planar.planar_distances(rupture, 0.6 * arc_km, -0.8 * arc_km)[1]
    assert rrup == pytest.approx(by_cosines, rel=1e-4)


@pytest.mark.parametrize(
    "planes, times",
    [
        ([(10, 90, 1)], 1),
        ([(10, 45, 1), (190, 45, 1)], 2),
        ([(10, 45, 1), (190, 45, 2)], 1),
        ([(10, 45, 1), (190, 46, 1)], 1),
        ([(10, 45, 1), (190.01, 45, 1)], 1),
        ([(0, 45, 1), (120, 45, 1), (240, 45, 1)], 1),
        ([(0, 45, 1), (90, 45, 2), (180, 45, 1), (270, 45, 2)], 2),
        ([(360, 45, 1), (90, 45, 1), (180, 45, 1), (270, 45, 1)], 4),
        ([(3 + 45 * k, 30, 1) for k in range(8)], 8),
    ],
)
def test_symmetry_needs_like_dips_and_weights(planes, times):
    strike, dip, weight = np.array(planes, float).T
    ones = np.ones(len(planes))
    ruptures = planar.fit_ruptures(6 * ones, 99 * ones, strike, dip, ones, ones, weight, 1, 0, 20)
    assert planar.rotational_symmetry(ruptures[None]) == times
