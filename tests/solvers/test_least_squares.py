import numpy as np
import pylops
import pytest
import scipy.sparse.linalg

from avoinv.operators import ContractError, HyperbolicRadon, diagonal, dottest
from avoinv.solvers import cg, cgls, irls, lsqr


def normal_cg(op, data, **options):
    op = pylops.MatrixMult(op, dtype=op.dtype) if isinstance(op, np.ndarray) else op
    return cg(op.H @ op, op.H @ data, **options)


each_solver = pytest.mark.parametrize("solve", [cgls, lsqr, normal_cg])


def system(rows=30, columns=12, dtype=float, seed=0):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(rows, columns)).astype(dtype), rng.normal(size=rows).astype(dtype)


def dense(matrix, data, damp=0.0, prior=0.0):
    size = matrix.shape[1]
    stack = np.vstack([matrix, damp * np.eye(size)])
    return np.linalg.lstsq(stack, np.r_[data, damp * (prior + np.zeros(size))])[0]


@each_solver
@pytest.mark.parametrize("shape", [(30, 12), (12, 30), (1, 1)])
@pytest.mark.parametrize("damp", [0.0, 1.5])
def test_matches_the_dense_solution(solve, shape, damp):
    matrix, data = system(*shape)
    fit = solve(matrix, data, damp=damp, rtol=1e-12)
    assert fit.converged
    np.testing.assert_allclose(fit.model, dense(matrix, data, damp), atol=1e-9)


@each_solver
def test_damping_pulls_to_the_prior_wherever_it_starts(solve):
    matrix, data = system()
    prior, x0 = np.arange(12.0), -np.ones(12)
    for options in {"x0": x0}, {"prior": prior}, {"x0": x0, "prior": prior}:
        expected = dense(matrix, data, 2.0, options.get("prior", 0))
        fit = solve(matrix, data, damp=2.0, rtol=1e-12, **options)
        np.testing.assert_allclose(fit.model, expected, atol=1e-9)
    assert solve(matrix, data, damp=2.0, prior=prior, x0=expected).iterations == 0
    np.testing.assert_array_equal(x0, -1)
    np.testing.assert_array_equal(prior, np.arange(12))


@each_solver
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("scale", [1e-12, 1e-5, 1e5, 1e12])
def test_the_scale_of_the_data_does_not_matter(solve, dtype, scale):
    matrix, data = system(dtype=dtype)
    fit = solve(matrix, data * dtype(scale), damp=0.5)
    assert fit.converged
    assert fit.model.dtype == dtype
    np.testing.assert_allclose(fit.model / scale, dense(matrix, data, 0.5), atol=1e-5)


@each_solver
def test_zero_data(solve):
    matrix, data = system()
    fit = solve(matrix, 0 * data)
    assert (fit.converged, fit.iterations) == (True, 0)
    np.testing.assert_array_equal(fit.model, 0)
    np.testing.assert_allclose(solve(matrix, 0 * data, x0=np.ones(12)).model, 0, atol=1e-5)


@each_solver
@pytest.mark.parametrize("damp", [0.0, 0.7])
def test_iterating_long_past_convergence_does_no_harm(solve, damp):
    matrix, data = system(200, 40, np.float32)
    fit = solve(matrix, data, damp=damp, rtol=0, iterations=3000)
    np.testing.assert_allclose(fit.model, dense(matrix, data, damp), atol=1e-5)


@pytest.mark.parametrize("solve", [cgls, lsqr])
def test_histories_and_callback_follow_the_iterates(solve):
    matrix, data = system()
    models = []
    fit = solve(matrix, data, damp=1.0, iterations=4, callback=models.append)
    assert (fit.converged, fit.iterations, len(models)) == (False, 4, 4)
    assert "limit of 4" in fit.reason
    models = np.array([np.zeros(12), *models])
    residuals = data - models @ matrix.T
    gradients = np.linalg.norm(residuals @ matrix - models, axis=1)
    np.testing.assert_allclose(fit.misfit, np.linalg.norm(residuals, axis=1))
    np.testing.assert_allclose(fit.gradient, gradients / gradients[0])
    reference = scipy.sparse.linalg.lsqr(matrix, data, damp=1.0, iter_lim=4)[0]
    np.testing.assert_allclose(fit.model, reference)


@each_solver
def test_each_problem_of_a_batch_gets_the_answer_it_would_get_alone(solve):
    matrix, _ = system()
    data = np.random.default_rng(1).normal(size=(30, 4)) * [1, 1e9, 0, 1e-9]
    damp = [0.1, 2.0, 1.0, 30.0]
    op = pylops.MatrixMult(matrix, otherdims=4)
    fit = solve(op, data, damp=damp, iterations=5, rtol=1e-3, batch_axis=-1)
    for k in range(4):
        alone = solve(matrix, data[:, k], damp=damp[k], iterations=5, rtol=1e-3)
        np.testing.assert_allclose(fit.model[:, k], alone.model, rtol=1e-9)
        np.testing.assert_allclose(fit.misfit[-1, k], alone.misfit[-1], rtol=1e-9)


@each_solver
def test_the_batch_axis_may_come_first(solve):
    weights = np.random.default_rng(2).uniform(1, 3, (3, 20))
    fit = solve(pylops.Diagonal(weights), weights**2, iterations=3, batch_axis=0)
    alone = solve(pylops.Diagonal(weights[1]), weights[1] ** 2, iterations=3)
    np.testing.assert_allclose(fit.model[1], alone.model)


@each_solver
def test_complex_operators(solve):
    matrix = system()[0] + 1j * system(seed=1)[0]
    data = system()[1] * (1 - 2j)
    fit = solve(matrix, data, damp=0.3, rtol=1e-12)
    np.testing.assert_allclose(fit.model, dense(matrix, data, 0.3), atol=1e-9)


@each_solver
def test_an_operator_that_returns_its_input(solve):
    data = np.arange(5.0)
    np.testing.assert_allclose(solve(pylops.Identity(5), data, damp=1.0).model, np.arange(5) / 2)
    np.testing.assert_array_equal(data, np.arange(5))


def test_the_model_is_shaped_like_the_adjoint_of_the_data():
    op = pylops.Diagonal(np.ones((3, 4)))
    assert cgls(op, np.ones((3, 4))).model.shape == (3, 4)
    assert cgls(op, np.ones(12)).model.shape == (12,)
    with pytest.raises(ValueError, match=r"\(4, 3\).*\(3, 4\)"):
        cgls(op, np.ones((4, 3)))


@pytest.mark.parametrize("solve", [cgls, lsqr, cg])
@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"data": [1, np.nan, 1]}, r"data holds 1 NaN.*\[1\]"),
        ({"data": np.ma.masked_equal([1, -999.25, 1], -999.25)}, "data holds masked"),
        ({"prior": np.ma.masked_less([1, 0, 1], 1)}, "prior holds masked"),
        ({"op": np.ma.masked_equal(np.eye(3), 0)}, "matrix holds masked"),
        ({"op": pylops.FunctionOperator(np.fft.fft, np.fft.ifft, 3), "data": [1, 2, 0]}, "complex"),
        ({"damp": 1j}, "real"),
        ({"x0": [np.inf, 0, 0]}, "x0 holds"),
        ({"prior": [0, 0]}, "prior has shape"),
        ({"damp": -1}, "negative"),
        ({"damp": np.nan}, "finite"),
        ({"iterations": -1}, "negative"),
        ({"batch_axis": 2}, "not an axis"),
        ({"op": np.diag([1, np.nan, 1])}, "operator returned NaN"),
    ],
)
def test_bad_arguments_are_named(solve, options, cause):
    with pytest.raises(ValueError, match=cause):
        solve(**({"op": np.eye(3), "data": np.ones(3)} | options))


def test_cg_refuses_what_is_not_a_normal_operator():
    with pytest.raises(ValueError, match="square"):
        cg(*system())
    with pytest.raises(ValueError, match="positive"):
        cg(-np.eye(3), np.ones(3))


@pytest.mark.parametrize("solve", [cgls, lsqr, cg])
def test_the_operator_can_be_checked_first(solve):
    wrong = pylops.FunctionOperator(np.cumsum, np.cumsum, 5, 5)
    with pytest.raises(ContractError):
        solve(wrong, np.ones(5), check=dottest)


@pytest.mark.parametrize("solve", [cgls, lsqr, cg, irls])
@pytest.mark.parametrize("pair", [(0, 1), (4, 0), (2, 5)])
def test_a_batch_axis_with_any_two_slices_coupled_is_refused(solve, pair):
    mix = np.eye(6)
    mix[pair] = 0.01
    op = pylops.MatrixMult(mix, otherdims=20)
    with pytest.raises(ValueError, match="couples the slices along batch_axis 0"):
        solve(op, np.ones((6, 20)), batch_axis=0)
    solve(op, np.ones((6, 20)), batch_axis=1, iterations=1)


def test_operators_that_know_their_batch_axis_are_not_probed():
    radon = HyperbolicRadon(0.01 * np.arange(9), [0, 50], [1500, 2000], gathers=4)
    op = diagonal(2.0, radon.range) @ radon
    cgls(op, np.ones(op.dimsd), batch_axis=-1, iterations=3)
    assert op.matvec_count == 3
    for axis in 0, 1:
        with pytest.raises(ValueError, match="couples"):
            cgls(op, np.ones(op.dimsd), batch_axis=axis)


def test_a_real_fft_gives_a_real_model():
    fft, model = pylops.signalprocessing.FFT(10, real=True, dtype=float), np.arange(10.0)
    fit = cgls(fft, fft @ model)
    assert fit.model.dtype == float
    np.testing.assert_allclose(fit.model, model, atol=1e-9)


def test_the_faults_of_pylops_solvers_that_the_manual_names():
    matrix, data = system(dtype=np.float32)
    op, zero = pylops.MatrixMult(matrix, dtype=np.float32), np.zeros(12, np.float32)
    assert not pylops.cgls(op, 1e-5 * data, zero)[0].any()
    assert pylops.lsqr(op, data, zero)[0].dtype == np.float64
    with np.errstate(all="ignore"):
        assert np.isnan(pylops.lsqr(op, 0 * data, zero)[0]).all()
