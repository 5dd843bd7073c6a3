import numpy as np
import pytest
import scipy.optimize

from avoinv.operators import LinearRadon
from avoinv.solvers import fista
from tests.solvers.test_reweighting import spikes


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("scale", [1e-12, 1.0, 1e12])
def test_matches_a_bounded_quadratic_programme_at_any_scale(dtype, scale):
    matrix, model = spikes(2)
    data, weight = matrix @ model + np.sin(np.arange(40)), np.linspace(5, 20, 100)

    def objective(parts):  # m = plus - minus, with both not negative
        residual = matrix @ (parts[:100] - parts[100:]) - data
        pull = 2 * matrix.T @ residual
        return residual @ residual + np.tile(weight, 2) @ parts, np.r_[weight + pull, weight - pull]

    parts = scipy.optimize.minimize(
        objective, np.zeros(200), jac=True, bounds=[(0, None)] * 200, tol=1e-15
    ).x
    fit = fista(matrix.astype(dtype), (scale * data).astype(dtype), scale * weight)
    assert (fit.converged, fit.model.dtype) == (True, dtype)
    np.testing.assert_allclose(fit.model / scale, parts[:100] - parts[100:], atol=1e-4)
    assert fit.misfit[-1] == pytest.approx(np.linalg.norm(matrix @ fit.model - scale * data), 1e-4)


def test_orthonormal_columns_shrink_by_half_the_weight_towards_the_prior():
    fit = fista(np.eye(3), [4 + 4j, 1.5, -3], 2.0, prior=[1, 1, 1], x0=[9, 9, 9], rtol=1e-10)
    np.testing.assert_allclose(fit.model, [1 + 0.8 * (3 + 4j), 1, -2], atol=1e-8)


def test_the_stated_weight_is_the_least_that_gives_the_prior():
    matrix, model = spikes(0)
    data = matrix @ model
    least = 2 * np.abs(matrix.T @ data).max()
    assert fista(matrix, data, least).iterations == 0
    assert np.count_nonzero(fista(matrix, data, 0.99 * least).model) == 1
    assert fista(0 * matrix, data, 1.0).converged
    assert not fista(matrix, data, 0.01 * least, iterations=3).converged


def test_two_slanted_events_become_two_cells():
    radon = LinearRadon(0.004 * np.arange(60), 20.0 * np.arange(-6, 7), 2e-4 * np.arange(-3, 4))
    scan = np.zeros(radon.dims, np.float32)
    scan[1, 20], scan[5, 24] = 1, -0.5
    np.testing.assert_allclose(fista(radon, radon @ scan, 0.1).model, scan, atol=0.01)


@pytest.mark.parametrize("weight", [-1, np.nan, 1j, [1, 2]])
def test_a_bad_weight_is_named(weight):
    with pytest.raises(ValueError, match="weight"):
        fista(np.eye(3), np.ones(3), weight)
