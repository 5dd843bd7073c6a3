import numpy as np
import pytest
from numpy.testing import assert_allclose

from avoinv.operators.rays.layered import trace_layers, trace_rays


def test_a_uniform_medium_gives_straight_rays():
    time, offset = 0.004 * np.arange(-3, 500), np.array([900.0, 0, -2500, 10])
    rays = trace_rays(time, offset, 2000.0)
    path = np.hypot(2000 * time, offset[:, None])
    angle = np.degrees(np.arctan2(np.abs(offset[:, None]), 2000 * time))
    found = rays.exists
    assert np.array_equal(found, (time > 0) & (angle < 87))
    assert_allclose(rays.traveltime[found], path[found] / 2000, rtol=1e-9)
    assert_allclose(rays.spreading[found], path[found], rtol=1e-9)
    assert_allclose(rays.incidence[found], angle[found], atol=1e-7)
    assert np.isnan(rays.spreading[~found]).all()


@pytest.mark.parametrize("time", [0.004 * np.arange(600), np.array([1.0, 2.2])])
def test_a_linear_gradient_gives_circular_rays(time):
    v0, k, offset = 1600.0, 0.7, np.array([0.0, 500, 1500, 3000])
    rays = trace_rays(time, offset, lambda t: v0 * np.exp(k * t / 2))
    v = v0 * np.exp(k * time[-1] / 2)
    z = (v - v0) / k

    def traveltime(x):
        return 2 / k * np.arccosh(1 + k**2 * (x**2 / 4 + z**2) / (2 * v0 * v))

    assert_allclose(rays.traveltime[:, -1], traveltime(offset), atol=1e-6)
    x = offset[1:]
    p = (traveltime(x + 1) - traveltime(x - 1)) / 2
    curvature = traveltime(x + 1) - 2 * traveltime(x) + traveltime(x - 1)
    spreading = np.sqrt((1 / v0**2 - p**2) * x / p / curvature)
    assert_allclose(rays.spreading[1:, -1], spreading, rtol=1e-3)
    assert_allclose(rays.incidence[1:, -1], np.degrees(np.arcsin(p * v)), atol=0.05)
    assert_allclose(rays.takeoff[1:, -1], np.degrees(np.arcsin(p * v0)), atol=0.05)


def test_thick_layers_with_a_slow_top_and_an_inversion():
    z, v = np.array([30.0, 800, 200, 900]), np.array([400.0, 2500, 4500, 3000])
    p = np.sin(np.radians([5.0, 30, 55, 70, 80]))[:, None] / v.max()
    cos = np.sqrt(1 - (p * v) ** 2)
    x = (2 * z * p * v / cos).sum(axis=1)
    rays = trace_layers(z, v, x)
    spreading = cos[:, 0] / v[0] * np.sqrt(x / p[:, 0] * (2 * z * v / cos**3).sum(axis=1))
    assert_allclose(rays.ray_parameter[:, -1], p[:, 0], rtol=1e-5)
    assert_allclose(rays.traveltime[:, -1], (2 * z / v / cos).sum(axis=1), atol=1e-6)
    assert_allclose(rays.spreading[:, -1], spreading, rtol=1e-3)


def test_no_ray_reaches_beyond_the_one_that_turns():
    rays = trace_rays([1.0], [3000.0, 4500.0], lambda t: 1500 * np.exp(t / 2))
    assert rays.exists[:, 0].tolist() == [True, False]  # it turns at 3932 m


@pytest.mark.parametrize(
    ("time", "velocity", "offset", "cause"),
    [
        ([1, 1], 2000, [0], "increasing"),
        ([1, 2], [2000, 0], [0], "positive"),
        ([1, 2], [1, 2, 3], [0], "each layer"),
        ([1, 2], 2000, [np.nan], "finite"),
    ],
)
def test_bad_models_are_refused(time, velocity, offset, cause):
    with pytest.raises(ValueError, match=cause):
        trace_rays(time, offset, velocity)
