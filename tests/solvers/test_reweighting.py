import numpy as np
import pylops
import pytest
import scipy.optimize

from avoinv.solvers import cauchy, cgls, huber, irls, sparsity


def spikes(seed):
    rng = np.random.default_rng(seed)
    model = np.zeros(100)
    model[rng.choice(100, 5, replace=False)] = rng.choice([-1, 1], 5) * rng.uniform(1, 2, 5)
    return np.random.default_rng(0).normal(size=(40, 100)), model


def line_with_outliers():
    rng = np.random.default_rng(3)
    matrix = np.column_stack([np.ones(200), np.linspace(-1, 1, 200)])
    data = matrix @ [2.0, -3.0] + rng.normal(0, 0.05, 200)
    data[-60::3] += 25
    return matrix, data


@pytest.mark.parametrize("scale", [1e-12, 1.0, 1e12])
def test_recovers_spikes_that_least_squares_smears(scale):
    matrix, model = spikes(1)
    data = matrix @ model * scale
    fit = irls(matrix, data, model_weights=sparsity, reweightings=30)
    assert fit.converged
    np.testing.assert_allclose(fit.model / scale, model, atol=0.01)
    assert np.abs(cgls(matrix, data).model / scale - model).max() > 0.5


@pytest.mark.parametrize(
    ("weights", "loss", "width"), [(huber, "huber", 1.345), (cauchy, "cauchy", 2.385)]
)
def test_robust_misfits_match_a_nonlinear_solver(weights, loss, width):
    matrix, data = line_with_outliers()
    fit = irls(matrix, data, data_weights=weights, reweightings=50, rtol=1e-12)
    residual = matrix @ fit.model - data
    scale = width * 1.4826 * np.median(np.abs(residual))
    reference = scipy.optimize.least_squares(
        lambda m: matrix @ m - data, [2.0, -3.0], loss=loss, f_scale=scale
    )
    np.testing.assert_allclose(fit.model, reference.x, atol=1e-4)
    np.testing.assert_allclose(fit.model, [2, -3], atol=0.05)
    assert fit.misfit[-1] == pytest.approx(np.linalg.norm(residual))


def test_fixed_weights_give_the_dense_weighted_solution():
    rng = np.random.default_rng(4)
    matrix, data, prior = rng.normal(size=(9, 6)), rng.normal(size=9), rng.normal(size=6)
    rows, columns = rng.uniform(0.5, 2, 9), rng.uniform(0.5, 2, 6)
    fit = irls(
        matrix,
        data,
        model_weights=lambda _: columns,
        data_weights=lambda _: rows,
        damp=0.8,
        prior=prior,
        rtol=1e-12,
    )
    stack = np.vstack([rows[:, None] * matrix, np.diag(0.8 / columns)])
    expected = np.linalg.lstsq(stack, np.r_[rows * data, 0.8 * prior / columns])[0]
    np.testing.assert_allclose(fit.model, expected, atol=1e-9)


def test_weights_come_from_each_problem_alone():
    matrix = spikes(0)[0]
    data = np.column_stack([matrix @ spikes(k)[1] * s for k, s in enumerate([1, 1e6, 0])])
    options = {"model_weights": sparsity, "data_weights": huber, "iterations": 6}
    fit = irls(pylops.MatrixMult(matrix, otherdims=3), data, batch_axis=1, **options)
    for k in range(3):
        alone = irls(matrix, data[:, k], **options).model
        np.testing.assert_allclose(fit.model[:, k], alone, atol=1e-8 * np.abs(alone).max())


def test_weights_must_be_finite():
    with pytest.raises(ValueError, match="finite weights"):
        irls(np.eye(2), np.ones(2), model_weights=lambda m: m * np.nan)


def test_passes_that_stop_early_are_not_called_converged():
    matrix, data = line_with_outliers()
    fit = irls(matrix, data, model_weights=lambda m: 1 + 0 * m, iterations=1)
    assert not fit.converged
    assert "the last stopped at the limit of 1 iterations" in fit.reason
