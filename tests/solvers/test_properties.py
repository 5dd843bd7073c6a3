"""Random operators, solvers and options against dense algebra: right, or said not to be.

The reference works on real matrices of real and imaginary parts, which is true of every kind of
operator. It is built from the formula of each, not by applying the operator to complex vectors.
"""

import warnings
from dataclasses import dataclass

import numpy as np
import pylops
import pytest
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator

from avoinv import solvers
from avoinv.operators import Axis, Blocks, LinearRadon, as_operator, diagonal

N = 12
SPACE = (Axis.index("sample", N),)
DFT = np.fft.fft(np.eye(N), norm="ortho")
HALF_DFT = DFT[: N // 2 + 1] * np.sqrt([1, *[2] * (N // 2 - 1), 1])[:, None]


def parts(values):
    return np.r_[np.real(values).ravel(), np.imag(values).ravel()].astype(float)


def real(matrix):
    return np.block([[matrix.real, -matrix.imag], [matrix.imag, matrix.real]]).astype(float)


REAL_FFT = real(HALF_DFT) * np.repeat([1, 0], N)  # it ignores the model's imaginary part


@dataclass
class Drawn:
    op: object
    matrix: np.ndarray
    is_complex: bool = False
    real_model: bool = False


def random(rng, shape, is_complex, precision):
    values = rng.normal(size=shape) + (1j * rng.normal(size=shape) if is_complex else 0)
    return values.astype(np.result_type(precision, np.complex64) if is_complex else precision)


def fft(precision, is_real):
    dtype = precision if is_real else np.result_type(precision, np.complex64)
    return pylops.signalprocessing.FFT(N, real=is_real, engine="scipy", dtype=dtype)


def draw(rng, precision):
    """An operator on N samples."""
    is_complex = bool(rng.integers(2))
    matrix = random(rng, (rng.choice([7, N, 20]), N), is_complex, precision)
    weights = random(rng, N, is_complex, precision)
    step = pylops.FirstDerivative(N, kind="forward", dtype=precision)
    radon = LinearRadon(0.01 * np.arange(4), [-10, 5, 20], [-4e-4, 0, 7e-4], dtype=precision)
    scale, half = np.diag(weights), Axis.index("frequency", N // 2 + 1)
    choices = [
        lambda: Drawn(matrix, real(matrix), is_complex),
        lambda: Drawn(scipy.sparse.csr_array(matrix), real(matrix), is_complex),
        lambda: Drawn(aslinearoperator(matrix), real(matrix), is_complex),
        lambda: Drawn(pylops.MatrixMult(matrix, dtype=matrix.dtype), real(matrix), is_complex),
        lambda: Drawn(pylops.Diagonal(weights), real(scale), is_complex),
        lambda: Drawn(step, real(step.todense())),
        lambda: Drawn(fft(precision, False), real(DFT), True),
        lambda: Drawn(fft(precision, True), REAL_FFT, True, True),
        lambda: Drawn(radon @ scipy.sparse.eye_array(N), real(radon.todense())),
        lambda: Drawn(
            diagonal(weights, SPACE, dtype=precision) @ step - as_operator(step).H,
            real(scale @ step.todense() - step.todense().T),
            is_complex,
        ),
        lambda: Drawn(
            (1 + 2j) * as_operator(step) @ fft(precision, False),
            real((1 + 2j) * step.todense() @ DFT),
            True,
        ),
        lambda: Drawn(
            1j * (diagonal(weights[: len(half)], (half,), dtype=precision) @ fft(precision, True)),
            real(1j * scale[: len(half), : len(half)]) @ REAL_FFT,
            True,
            True,
        ),
        lambda: Drawn(Blocks(first=matrix[:, :5], rest=matrix[:, 5:]), real(matrix), is_complex),
    ]
    return choices[rng.integers(len(choices))]()


def adjoint(op):
    return op.H if hasattr(op, "rmatvec") else op.conj().T


def problem(seed):
    rng = np.random.default_rng(seed)
    precision = rng.choice([np.float32, np.float64])
    first, second = draw(rng, precision), draw(rng, rng.choice([np.float32, np.float64]))
    data = random(rng, first.op.shape[0], rng.integers(2), precision)
    return rng, precision, first, second, data


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("name", ["cgls", "lsqr", "cg", "irls", "tikhonov", "preconditioned"])
def test_a_solve_that_says_it_converged_has_the_dense_answer(name, seed):
    converged = 0
    for case in range(25 * seed, 25 * seed + 25):
        rng, precision, A, other, data = problem(case)
        scale, damp = 10.0 ** rng.integers(-6, 7), rng.uniform(0.5, 2)
        data = data * precision(scale)
        options = {"damp": damp, "iterations": rng.choice([2, 300], p=[0.2, 0.8])}
        for start in "prior", "x0":
            if rng.integers(2) and (start, name) != ("x0", "preconditioned"):
                options[start] = random(rng, N, rng.random() < 0.3, precision) * precision(scale)
        if name in ("irls", "tikhonov", "preconditioned"):
            options["solver"] = rng.choice([solvers.cgls, solvers.lsqr])

        prior, rows = parts(options.get("prior", np.zeros(N))), np.ones(len(data))
        shaping, penalty, arguments = np.eye(2 * N), np.eye(2 * N), [A.op, data]
        if name == "cg":
            op = as_operator(A.op)
            arguments = [op.H @ op, (op.H @ data).ravel()]
        elif name == "irls":
            rows = rng.uniform(0.5, 2, len(data))
            options["data_weights"] = lambda residual, rows=rows: rows.reshape(residual.shape)
        elif name == "tikhonov":
            penalty, arguments = other.matrix, [A.op, data, other.op]
        elif name == "preconditioned":
            shaping, arguments = other.matrix.T, [A.op, data, adjoint(other.op)]
            penalty = np.eye(shaping.shape[1])
        fit = getattr(solvers, name)(*arguments, **options)

        weight = np.tile(rows, 2)
        stack = np.vstack([weight[:, None] * A.matrix @ shaping, damp * penalty])
        target = np.r_[weight * (parts(data) - A.matrix @ prior), np.zeros(len(penalty))]
        inverse = np.linalg.pinv(stack, rcond=1e-6)
        change = inverse @ target
        if name == "tikhonov" and "x0" in options:  # a null space keeps what x0 has in it
            start = parts(options["x0"]) - prior
            change += start - inverse @ stack @ start
        if fit.converged:
            converged += 1
            expected = prior + shaping @ change
            # A gradient of rtol leaves this error; irls also stops at a change of √rtol.
            slack = 1e-5 * (np.linalg.norm(stack, 2) * np.linalg.norm(inverse, 2)) ** 2 + 1e-4
            size = np.linalg.norm(expected) + np.linalg.norm(prior)
            assert np.linalg.norm(parts(fit.model) - expected) <= slack * size, case
            assert np.finfo(fit.model.dtype).dtype == precision or name == "cg", case
    assert converged >= 12


@pytest.mark.parametrize("seed", range(4))
def test_fista_meets_the_conditions_for_a_minimum(seed):
    for case in range(20 * seed, 20 * seed + 20):
        rng, _, A, _, data = problem(case)
        pull = np.hypot(*(2 * A.matrix.T @ parts(data)).reshape(2, -1))
        weight = rng.uniform(0.05, 0.8) * pull.max()
        fit = solvers.fista(A.op, data, weight, rtol=1e-5)
        assert fit.converged, case
        model = np.ravel(fit.model)
        pull = [1, 1j] @ (2 * A.matrix.T @ (parts(data) - A.matrix @ parts(model))).reshape(2, -1)
        used = model != 0
        np.testing.assert_allclose(pull[used] / weight, np.sign(model[used]), atol=1e-3)
        assert (np.abs(pull[~used]) <= 1.001 * weight).all(), case


@pytest.mark.parametrize("seed", range(4))
def test_an_appraisal_is_right_or_warns(seed):
    silent = 0
    for case in range(12 * seed, 12 * seed + 12):
        rng, _, A, L, _ = problem(case)
        damp, iterations = 10 ** rng.uniform(-2, 0.5), rng.choice([None, None, 3, 50])
        options = {"damp": damp, "penalty": L.op, "iterations": iterations}
        complex_model = any(op.is_complex and not op.real_model for op in (A, L))
        a, b = (op.matrix[:, : 2 * N if complex_model else N] for op in (A, L))
        inverse = np.linalg.pinv(np.vstack([a, damp * b]), rcond=1e-6)
        resolution, variance = inverse[:, : len(a)] @ a, np.square(inverse).sum(axis=1)
        spread = resolution[:, 3] if complex_model else parts(resolution[:, 3])
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always", UserWarning)
            spike = np.unravel_index(3, getattr(A.op, "dims", N))
            found = solvers.point_spread(A.op, spike, **options)
            diagonal = solvers.resolution_diagonal(A.op, **options)
            deviation = solvers.posterior_std(A.op, 2.0, probes=20, **options)
        if not said:
            silent += 1
            np.testing.assert_allclose(parts(found), spread, atol=5e-3)
            np.testing.assert_allclose(diagonal.ravel(), np.diag(resolution)[:N], atol=5e-3)
            expected = 2 * np.sqrt(variance.reshape(-1, N).mean(axis=0))
            # 20 probes have an error of 16%.
            np.testing.assert_allclose(deviation.ravel(), expected, 0.6 if iterations else 1e-3)
    assert silent >= 4


@pytest.mark.parametrize("seed", range(40))
def test_singular_values_are_those_of_the_matrix(seed):
    A = problem(seed)[2]
    expected = np.linalg.svd(A.matrix, compute_uv=False)[:: 1 if A.real_model else 2]
    np.testing.assert_allclose(solvers.singular_values(A.op, 3), expected[:3], rtol=1e-4)
