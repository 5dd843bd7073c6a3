import numpy as np
import pylops
import pytest

from avoinv.solvers import point_spread, posterior_std, resolution_diagonal, singular_values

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
    exact = resolution_diagonal(A, damp=0.4, penalty=penalty, probes=54)
    np.testing.assert_allclose(exact, expected.ravel(), atol=1e-4)
    estimate = resolution_diagonal(OP, damp=0.4, penalty=penalty, probes=20)
    error_of_random_probes = np.linalg.norm(resolution - np.diag(exact)) / np.sqrt(20)
    assert np.linalg.norm(estimate - expected) < error_of_random_probes


@each_penalty
def test_posterior_std_has_the_stated_error(penalty):
    expected = 3 * np.sqrt(np.diag(inverse_hessian(0.4, penalty)))
    error = posterior_std(A, 3.0, damp=0.4, penalty=penalty, probes=200) / expected - 1
    assert np.sqrt(np.mean(error**2)) == pytest.approx(1 / np.sqrt(400), rel=0.4)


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
