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
