import warnings

import numpy as np
import pylops
import pytest

from avoinv.solvers import point_spread, posterior_std, resolution_diagonal, singular_values

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SHAPE = (6, 9)
LIVE = np.random.default_rng(0).uniform(size=SHAPE) > 0.3
OP = pylops.Diagonal(1.0 * LIVE) @ pylops.Smoothing2D((3, 3), SHAPE)
A = OP.todense()
ROUGH = pylops.FirstDerivative(SHAPE, kind="forward")
each_penalty = pytest.mark.parametrize("penalty", [None, ROUGH], ids=["identity", "derivative"])


def inverse_hessian(damp, penalty):
    matrix = np.eye(A.shape[1]) if penalty is None else penalty.todense()
    return np.linalg.inv(A.T @ A + damp**2 * matrix.T @ matrix)


@each_penalty
def test_point_spread_is_a_column_of_the_resolution_matrix(penalty):
    columns = (inverse_hessian(0.2, penalty) @ A.T @ A).reshape(SHAPE + SHAPE)
    options = {"damp": 0.2, "penalty": penalty, "rtol": 1e-12, "iterations": 300}
    np.testing.assert_allclose(point_spread(OP, (2, 4), **options), columns[..., 2, 4], atol=1e-9)
    both = point_spread(OP, ([1, 4], [1, 7]), **options)
    np.testing.assert_allclose(both, columns[..., 1, 1] + columns[..., 4, 7], atol=1e-9)


@each_penalty
def test_resolution_diagonal(penalty):
    resolution = inverse_hessian(0.4, penalty) @ A.T @ A
    expected = np.diag(resolution).reshape(SHAPE)
    np.testing.assert_allclose(resolution_diagonal(OP, damp=0.4, penalty=penalty), expected, 1e-9)
    exact = resolution_diagonal(A, damp=0.4, penalty=penalty, probes=54, iterations=200)
    np.testing.assert_allclose(exact, expected.ravel(), atol=1e-4)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*raise probes")  # so few samples share a probe
        estimate = resolution_diagonal(OP, damp=0.4, penalty=penalty, probes=20, iterations=200)
    error_of_random_probes = np.linalg.norm(resolution - np.diag(exact)) / np.sqrt(20)
    assert np.linalg.norm(estimate - expected) < error_of_random_probes


@each_penalty
def test_posterior_std_has_the_stated_error(penalty):
    expected = 3 * np.sqrt(np.diag(inverse_hessian(0.4, penalty)))
    options = {"damp": 0.4, "penalty": penalty}
    np.testing.assert_allclose(posterior_std(A, 3.0, **options), expected, rtol=1e-9)
    error = posterior_std(A, 3.0, probes=200, iterations=200, **options) / expected - 1
    assert np.sqrt(np.mean(error**2)) == pytest.approx(1 / np.sqrt(400), rel=0.4)


def fading_blur(size):
    x = np.arange(size)
    return np.exp(-(((x[:, None] - x) / 3.0) ** 2)) * np.geomspace(1, 0.02, size)


def test_an_ill_conditioned_problem_is_right_by_default_and_warns_of_too_few_iterations():
    blur, damp = fading_blur(150), 2e-3
    inverse = np.linalg.inv(blur.T @ blur + damp**2 * np.eye(150))
    resolution = inverse @ blur.T @ blur
    for function, argument, expected in [
        (point_spread, [130], resolution[:, 130]),
        (resolution_diagonal, [], np.diag(resolution)),
        (posterior_std, [1.0], np.sqrt(np.diag(inverse))),
    ]:
        np.testing.assert_allclose(function(blur, *argument, damp=damp), expected, atol=1e-6)
        with pytest.warns(UserWarning, match="not converge in 20 iterations.*raise iterations"):
            function(blur, *argument, damp=damp, iterations=20)


def test_a_large_problem_is_solved_beyond_a_small_gradient():
    weights = np.resize([1, 1e-2, 1e-4], 3000)
    spread = point_spread(pylops.Diagonal(weights), [0, 1, 2], damp=1e-4)
    np.testing.assert_allclose(spread[:3], [1, 1, 0.5], rtol=1e-3)


@pytest.mark.parametrize("iterations", [None, 500])
def test_a_deviation_without_bound_is_not_left_out_in_silence(iterations):
    with pytest.warns(UserWarning, match="raise damp"):
        posterior_std(np.eye(3, 5), 1.0, iterations=iterations)


def test_the_resolution_of_a_null_space_is_a_projection_unless_rounding_decides_it():
    np.testing.assert_allclose(resolution_diagonal(np.ones((1, 4))), 0.25)
    with pytest.warns(UserWarning, match="rounding of float32"):
        resolution_diagonal(fading_blur(60).astype(np.float32))


def test_overlapping_point_spreads_ask_for_more_probes():
    matrix = np.random.default_rng(0).normal(size=(10, 200))
    with pytest.warns(UserWarning, match="raise probes"):
        resolution_diagonal(matrix, damp=1.0, probes=4, iterations=50)


@pytest.mark.parametrize(("shape", "count"), [((60, 40), 4), ((40, 60), 1), ((5, 3), 3)])
@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex128])
@pytest.mark.parametrize("scale", [1e-20, 1.0])
def test_singular_values(shape, count, dtype, scale):
    real, imaginary = np.random.default_rng(1).normal(size=(2, *shape))
    matrix = real + 1j * imaginary if dtype is np.complex128 else real
    op = pylops.MatrixMult((scale * matrix).astype(dtype), dtype=dtype)
    expected = np.linalg.svd(matrix, compute_uv=False)[:count]
    np.testing.assert_allclose(singular_values(op, count) / scale, expected, rtol=1e-4)


def test_singular_values_of_operators_with_one_distinct_value():
    np.testing.assert_array_equal(singular_values(np.zeros((30, 30)), 2), 0)
    np.testing.assert_allclose(singular_values(pylops.Identity(50), 3), 1)


def test_bad_arguments():
    with pytest.raises(ValueError, match="count must be from 1 to 54"):
        singular_values(OP, 55)
    with pytest.raises(ValueError, match="probes must be at least 1"):
        resolution_diagonal(OP, probes=0)
    with pytest.raises(ValueError, match="noise must be finite"):
        posterior_std(OP, -1.0)
    with pytest.raises(ValueError, match="give damp as well"):
        point_spread(OP, (0, 0), penalty=ROUGH)
