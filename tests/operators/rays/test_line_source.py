import numpy as np
import pytest
import scipy.interpolate
from numpy.testing import assert_allclose

from avoinv.operators import Kirchhoff, TimeRays, dottest, line_to_point
from avoinv.operators.rays.line_source import out_of_plane_spreading
from avoinv.synthetic import LayeredEarth, ricker
from avoinv.synthetic.closed_form import LinearGradient
from tests.propagation import DT, along_strike, fitted, from_a_line

TIME = DT * np.arange(400)


def test_the_2d_greens_function_becomes_the_3d_one():
    offset = np.array([0.0, -800, 2400])
    path = np.hypot(2000, offset)[:, None]
    op = line_to_point(TIME, offset, 2500.0)
    point = op @ from_a_line(len(TIME), path, 1.0, 2500)
    assert_allclose(point * path, ricker(TIME - path / 2500), atol=0.005)
    dottest(op)


def test_the_spreading_is_offset_over_ray_parameter_in_a_gradient():
    earth, angle = LinearGradient(1600, 0.6), np.array([5.0, 25, 45])
    offset, arrival, _ = earth.reflection(1.0, angle)
    table = out_of_plane_spreading(TIME, offset, lambda t: 1600 * np.exp(0.3 * t))
    found = [np.interp(t, TIME, row) for t, row in zip(arrival, table, strict=True)]
    assert_allclose(found, offset * 1600 * np.exp(0.3) / np.sin(np.radians(angle)), rtol=1e-3)


def test_a_layered_earths_full_wave_summed_along_the_strike():
    vp, vs, density = [1500, 2000, 2500, 2700], [0, 800, 1150, 1450], [1000, 2000, 2200, 2300]
    earth, time = LayeredEarth([300, 300, 600], vp, vs, density), TIME[:360]
    offset, velocity = 50.0 * np.arange(1, 27), earth.velocity(time)
    line, point = along_strike(earth, time, offset)
    converted = line_to_point(time, offset, velocity.interval) @ line
    for t0 in 0.4, 0.7, 1.18:
        found, exact = (fitted(d, offset, velocity, t0, max_angle=30) for d in (converted, point))
        assert (np.abs(found / exact - 1) < [0.02, 0.05]).all()
    at_top = line_to_point(time, offset, 1500.0) @ line
    assert fitted(at_top, offset, velocity, 1.18)[0] > 1.3 * exact[0]


@pytest.mark.parametrize("dip", [0, 20])
def test_line_source_migration_returns_the_far_field_wavelet(dip):
    v, midpoint, time = 2500.0, 12.5 * np.arange(-130, 191), TIME[100:]
    rays, sine, cosine = TimeRays(time, [0.0], v, cell=12.5), *np.sin(np.radians([dip, 90 - dip]))
    for offset in 200, 1500:
        path = np.hypot(2 * (1000 * cosine + midpoint * sine), offset * cosine)
        line = from_a_line(len(TIME), path, 0.1, v)[:, 100:]
        ends = midpoint - offset / 2, midpoint + offset / 2
        image = Kirchhoff(time, *ends, rays, line_source=True).inverse(12.5) @ line
        # The time of the image at 0.8 s + dt is later by dt cos(dip) cos(angle) on the trace.
        legs = [np.arctan2(x, 1000) for x in _specular(offset, np.radians(dip))]
        lag = (time - 0.8) * cosine * np.cos((legs[0] - legs[1]) / 2)
        far = 1e5
        wavelet = np.sqrt(far) * from_a_line(2048, [far], 1.0, v)[0]
        far_field = scipy.interpolate.CubicSpline(DT * np.arange(2048), wavelet)
        exact, near = 0.1 * far_field((lag + far / v) % (2048 * DT)), np.abs(time - 0.8) < 0.05
        assert np.abs(image[0, 0] - exact)[near].max() < 0.03 * exact.max()

        point = line_to_point(time, np.full(len(line), offset), v) @ line
        image = Kirchhoff(time, *ends, rays).inverse(12.5) @ point
        assert np.abs(image[0, 0] - 0.1 * ricker(lag))[near].max() < 0.03 * 0.1
        assert image[0, 0, 100] == pytest.approx(0.1, rel=0.01)


def test_line_source_migration_under_a_gradient_has_the_scale_of_the_surface():
    earth, angles = LinearGradient(1600, 0.6), np.array([8.0, 35])
    midpoint, velocity = 12.5 * np.arange(-80, 81), earth.velocity_field(1.7)
    rays = TimeRays(TIME, [0.0], velocity.rms, cell=12.5)
    for angle, offset, arrival, spreading in zip(
        angles, *earth.reflection(1.0, angles), strict=True
    ):
        # Any wavelet is kept, so a Ricker stands for w₂. The point source's is sqrt(σ / v₀) weaker.
        sigma = offset * 1600 * np.exp(0.3) / np.sin(np.radians(angle))
        trace = 0.1 * np.sqrt(sigma / 1600) / spreading * ricker(TIME - arrival)
        op = Kirchhoff(TIME, midpoint - offset / 2, midpoint + offset / 2, rays, line_source=True)
        image = op.inverse(12.5) @ np.tile(trace, (len(midpoint), 1))
        assert image[0, 0, 250] == pytest.approx(0.1, rel=0.01)


def _specular(offset, dip):
    """Where the two rays that reflect at a depth of 1000 m below x = 0 reach the surface."""
    angle = np.linspace(0, 1, 2001)
    ends = 1000 * np.tan(dip + angle), 1000 * np.tan(dip - angle)
    return [np.interp(offset, ends[0] - ends[1], end) for end in ends]
