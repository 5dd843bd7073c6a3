import numpy as np
import pylops
import pytest

from avoinv.operators import ContractError, dottest
from avoinv.solvers import cgls, lsqr, preconditioned, tikhonov

RNG = np.random.default_rng(0)
A, DATA, PRIOR = RNG.normal(size=(8, 12)), RNG.normal(size=8), RNG.normal(size=12)
DIFFERENCE = np.eye(12) - np.eye(12, k=-1)


def dense(penalty, damp, prior=PRIOR, op=A):
    stack = np.vstack([op, damp * penalty])
    return np.linalg.lstsq(stack, np.r_[DATA, damp * penalty @ prior])[0]


@pytest.mark.parametrize("solver", [cgls, lsqr])
@pytest.mark.parametrize("x0", [None, np.ones(12)])
@pytest.mark.parametrize("op", [A, A + 1j * A[::-1]], ids=["real", "complex"])
def test_tikhonov_matches_the_dense_solution(solver, x0, op):
    models, penalty = [PRIOR if x0 is None else x0], DIFFERENCE[1:]
    options = {"x0": x0, "prior": PRIOR, "callback": models.append, "solver": solver}
    fit = tikhonov(op, DATA, penalty, damp=2.0, rtol=1e-13, **options)
    assert fit.converged
    np.testing.assert_allclose(fit.model, dense(penalty, 2.0, op=op), atol=1e-10)
    np.testing.assert_allclose(fit.misfit, [np.linalg.norm(op @ m - DATA) for m in models])


@pytest.mark.parametrize("solver", [cgls, lsqr])
def test_preconditioning_by_the_inverse_penalty_gives_the_same_answer(solver):
    models = []
    options = {"prior": PRIOR, "callback": models.append, "solver": solver}
    fit = preconditioned(A, DATA, np.linalg.inv(DIFFERENCE), damp=2.0, rtol=1e-13, **options)
    np.testing.assert_allclose(fit.model, dense(DIFFERENCE, 2.0), atol=1e-10)
    np.testing.assert_array_equal(models[-1], fit.model)


def test_a_narrow_preconditioner_confines_the_model():
    basis = np.vander(np.linspace(-1, 1, 12), 3)
    expected = basis @ np.linalg.lstsq(A @ basis, DATA)[0]
    np.testing.assert_allclose(preconditioned(A, DATA, basis, rtol=1e-13).model, expected)


@pytest.mark.parametrize("solve", [tikhonov, preconditioned])
@pytest.mark.parametrize("scale", [1e-20, 1.0, 1e20])
def test_shape_and_precision_are_kept_at_any_scale(solve, scale):
    op, other = pylops.Diagonal(1 + PRIOR.reshape(3, 4) ** 2), pylops.CausalIntegration((3, 4))
    data = np.arange(12.0).reshape(3, 4)
    fit = solve(op, (scale * data).astype(np.float32), other, damp=0.5)
    assert (fit.model.shape, fit.model.dtype) == ((3, 4), np.float32)
    np.testing.assert_allclose(fit.model / scale, solve(op, data, other, damp=0.5).model, atol=1e-3)


@pytest.mark.parametrize("solve", [tikhonov, preconditioned])
def test_the_second_operator_is_checked(solve):
    op, data = pylops.Identity((3, 4)), np.ones((3, 4))
    with pytest.raises(ValueError, match=r"shape \(4, 3\), but the model has shape \(3, 4\)"):
        solve(op, data, pylops.FirstDerivative((4, 3)))
    with pytest.raises(ContractError):
        solve(op, data, pylops.FunctionOperator(np.cumsum, np.cumsum, 12), check=dottest)
    with pytest.raises(ValueError, match="damp must not be negative"):
        solve(op, data, op, damp=-1.0)


def test_complex_weights_need_no_declared_dtype():
    rows, columns = np.exp(1j * DATA), 1 + 1j * PRIOR[:8]
    fit = tikhonov(pylops.Diagonal(rows), DATA, pylops.Diagonal(columns), rtol=1e-12)
    np.testing.assert_allclose(fit.model, rows.conj() * DATA / (1 + np.abs(columns) ** 2))
