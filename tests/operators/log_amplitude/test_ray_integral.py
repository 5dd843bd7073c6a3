import numpy as np
import pytest
from scipy.special import erf

from avoinv.operators import RayIntegral
from avoinv.operators.log_amplitude.ray_integral import spline_field, spline_nodes, spline_norm
from avoinv.operators.rays.reflection import reflection_paths
from tests.operators.twins import assert_same_operator

X, Z = spline_nodes(0, 3000, 50), spline_nodes(0, 2000, 40)
START, END = (
    np.array([[100.0, 0], [2900, 100], [1500, 0]]),
    np.array([[2500, 2000], [300, 1700], [1500, 2000]]),
)
LINES, LENGTH = np.stack([START, END], axis=1), np.linalg.norm(END - START, axis=1)


def test_a_linear_field_gives_length_times_its_value_midway():
    op = RayIntegral(LINES, X, Z, dtype=float)
    x, z = ((START + END) / 2).T
    field = 1 + X[:, None] / 1000 - Z / 3000
    np.testing.assert_allclose(op @ field, LENGTH * (1 + x / 1000 - z / 3000), rtol=1e-12)


def test_a_gaussian_gives_its_closed_form():
    centre, width = np.array([1400, 900]), 200
    op = RayIntegral(LINES, X, Z, dtype=float)
    # A cubic B-spline adds a third of its step squared to the variance.
    sx, sz = np.sqrt(width**2 - np.array([50, 40]) ** 2 / 3)
    bell = np.exp(-(((X[:, None] - 1400) / sx) ** 2 + ((Z - 900) / sz) ** 2) / 2)
    along = np.sum((centre - START) * (END - START), axis=1) / LENGTH
    miss = np.sum((centre - START) ** 2, axis=1) - along**2
    ends = erf(along / width / 2**0.5) + erf((LENGTH - along) / width / 2**0.5)
    exact = width * np.sqrt(np.pi / 2) * np.exp(-miss / (2 * width**2)) * ends
    np.testing.assert_allclose(op @ (bell * width**2 / (sx * sz)), exact, rtol=2e-4)


def test_only_the_part_above_a_depth_counts():
    op = RayIntegral([[(0, 0), (600, 800), (1200, 0)]] * 3, X, Z, above=[900, 400, -1])
    np.testing.assert_allclose(op @ np.ones(op.dims), [2000, 1000, 0], rtol=1e-6)


def test_crooked_rays_that_leave_the_grid_match_the_plain_twin():
    rng = np.random.default_rng(0)
    paths = rng.uniform(-300, 900, (21, 5, 2))
    paths[:, -1], paths[0, :, 1] = paths[:, -2], 100  # padding, and a level ray
    op = RayIntegral(paths, X[:14], Z[:17], above=rng.uniform(0, 1200, 21), dtype=float)
    assert_same_operator(op, op.plain(), 1e-12)


def test_the_norm_is_the_integral_of_the_squared_field():
    op = RayIntegral(LINES, X[:6], Z[:5])
    model = np.random.default_rng(0).normal(size=op.dims)
    field = spline_field(model, op.domain, np.arange(-200, 400, 2.0), np.arange(-200, 300, 2.0))
    norm = np.sum((spline_norm(op.domain) @ model.ravel()) ** 2)
    assert norm * 50 * 40 == pytest.approx(4 * np.sum(field**2), rel=1e-5)


GRID = np.arange(-4000, 4001, 50.0), np.arange(0, 3001, 5.0)
SOURCE, RECEIVER = np.array([-1500.0, 300, 900]), np.array([1200.0, 300, -200])


@pytest.mark.parametrize("velocity", [None, 2000])
@pytest.mark.parametrize("dip", [0, 10, -25])
def test_straight_rays_reflect_towards_the_image_source(dip, velocity):
    slope = np.tan(np.radians(dip))
    paths = reflection_paths(SOURCE, RECEIVER, GRID[0], 2000 + slope * GRID[0], velocity, GRID[1])
    normal = np.array([-slope, 1]) / np.hypot(slope, 1)
    near, far = ((2000 + slope * x)[:, None] * normal[1] for x in (SOURCE, RECEIVER))
    image = np.c_[SOURCE, 0 * SOURCE] + 2 * near * normal
    exact = image + (np.c_[RECEIVER, 0 * SOURCE] - image) * near / (near + far)
    np.testing.assert_allclose(paths[:, paths.shape[1] // 2], exact, atol=0.05)


@pytest.mark.parametrize(("sideways", "slope"), [(0, 0), (0, 0.2), (0.15, 0), (-0.15, 0.2)])
def test_rays_in_a_linear_velocity_are_arcs_of_least_time(sideways, slope):
    gradient = np.array([sideways, 0.6])
    speed = 1800 + sideways * GRID[0][:, None] + 0.6 * GRID[1]
    paths = reflection_paths(SOURCE, RECEIVER, GRID[0], 1800 + slope * GRID[0], speed, GRID[1])

    def exact_time(a, b):
        product, g = (1800 + a @ gradient) * (1800 + b @ gradient), np.linalg.norm(gradient)
        return np.arccosh(1 + g**2 * np.sum((a - b) ** 2, axis=-1) / (2 * product)) / g

    x = np.arange(-2000, 2000, 0.5)
    horizon = np.c_[x, 1800 + slope * x]
    for path in paths:
        total = exact_time(path[0], horizon) + exact_time(path[-1], horizon)
        assert np.linalg.norm(path[32] - horizon[total.argmin()]) < 3
        # Any point off the arc would make a detour; 1e-5 s is one of about 5 m.
        assert exact_time(path[:-1], path[1:]).sum() - total.min() < 1e-5


def test_snells_law_at_a_sea_floor():
    speed = np.where(GRID[1] < 502, 1500, 3000)
    offset = 2 * (502.5 * np.tan(np.arcsin(0.3)) + 1497.5 * 0.75)
    (path,) = reflection_paths(0, offset, GRID[0], 2000, speed, GRID[1])
    angle = np.arctan2(*np.diff(path, axis=0).T)
    np.testing.assert_allclose(np.sin(angle[[0, 31]]), [0.3, 0.6], rtol=2e-3)


def test_the_matrix_has_a_row_for_each_ray_in_the_order_given():
    paths = np.random.default_rng(1).uniform(0, 2000, (37, 3, 2))
    op = RayIntegral(paths, X[::4], Z[::4], dtype=float)
    np.testing.assert_allclose(op.matrix.toarray(), op.plain().todense(), atol=1e-9)
