import numpy as np
import pytest
import scipy.optimize
import scipy.sparse.linalg

from avoinv.solvers import DampingCurve

NOISE = 0.02


class Blur:
    """A noisy, ill-posed deconvolution, with everything known from its dense SVD."""

    def __init__(self, rows=120, columns=80):
        x, y = np.linspace(0, 1, columns), np.linspace(0, 1, rows)
        self.matrix = np.exp(-(((y[:, None] - x) / 0.04) ** 2)) * 14 / columns
        noise = NOISE * np.random.default_rng(0).normal(size=rows)
        self.data = self.matrix @ (np.sin(9 * x) + (x > 0.5)) + noise
        self.u, self.s, self.vt = np.linalg.svd(self.matrix, full_matrices=False)

    def norms(self, damp, prior=0.0):
        data = self.data - self.matrix @ (prior + np.zeros(self.matrix.shape[1]))
        change = (self.u.T @ data * self.s / (self.s**2 + damp[:, None] ** 2)) @ self.vt
        return np.linalg.norm(change @ self.matrix.T - data, axis=1), np.linalg.norm(change, axis=1)

    def gcv(self, damp):
        fitted = (self.s**2 / (self.s**2 + damp[:, None] ** 2)).sum(axis=1)
        return self.norms(damp)[0] / (len(self.data) - fitted)


FINE = np.geomspace(1e-3, 1, 2000)
each_shape = pytest.mark.parametrize("blur", [Blur(), Blur(80, 120)], ids=["tall", "wide"])


@each_shape
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("iterations", [10, 100])
def test_the_curve_is_right_wherever_it_is_given(blur, dtype, iterations):
    prior = np.ones(blur.matrix.shape[1])
    matrix, data = blur.matrix.astype(dtype), blur.data.astype(dtype)
    curve = DampingCurve(matrix, data, prior=prior, iterations=iterations)
    assert curve.damp[0] < 3 / iterations
    np.testing.assert_allclose([curve.misfit, curve.size], blur.norms(curve.damp, prior), rtol=0.01)


@each_shape
def test_discrepancy_matches_a_dense_root(blur):
    target = NOISE * np.sqrt(len(blur.data))
    expected = scipy.optimize.brentq(lambda d: blur.norms(np.r_[d])[0][0] - target, 1e-4, 1)
    assert DampingCurve(blur.matrix, blur.data).discrepancy(NOISE) == pytest.approx(expected, 0.01)


@each_shape
def test_the_corner_matches_the_dense_curvature(blur):
    x, y = np.log(blur.norms(FINE))
    dx, dy = np.gradient(x), np.gradient(y)
    curvature = (dx * np.gradient(dy) - dy * np.gradient(dx)) / np.hypot(dx, dy) ** 3
    corner = DampingCurve(blur.matrix, blur.data, iterations=200).l_curve()
    assert corner == pytest.approx(FINE[curvature.argmax()], rel=0.03)


@each_shape
def test_gcv_matches_the_dense_minimum(blur):
    curve = DampingCurve(blur.matrix, blur.data, iterations=60)
    assert curve.gcv(probes=len(blur.data)) == pytest.approx(FINE[blur.gcv(FINE).argmin()], 0.03)
    for seed in range(5):
        assert blur.gcv(np.r_[curve.gcv(seed=seed)])[0] < 1.01 * blur.gcv(FINE).min()


def test_the_whole_curve_costs_one_solve():
    blur, calls = Blur(), []
    op = scipy.sparse.linalg.LinearOperator(
        blur.matrix.shape,
        lambda m: calls.append(1) or blur.matrix @ m,
        lambda d: blur.matrix.T @ d,
        dtype=float,
    )
    curve = DampingCurve(op, blur.data, iterations=150)
    assert curve.l_curve() < curve.discrepancy(NOISE)
    assert len(calls) == 150


@pytest.mark.parametrize(("gain", "scale"), [(1e-12, 1e-12), (1e12, 1.0), (1.0, 1e20)])
def test_choices_follow_the_scale_of_the_operator_alone(gain, scale):
    blur = Blur()
    plain = DampingCurve(blur.matrix, blur.data)
    scaled = DampingCurve(np.float32(gain * blur.matrix), np.float32(scale * blur.data))
    assert scaled.gcv() / gain == pytest.approx(plain.gcv(), rel=0.06)
    assert scaled.discrepancy(scale * NOISE) / gain == pytest.approx(plain.discrepancy(NOISE), 0.01)


def test_too_few_iterations_are_refused_rather_than_guessed_from():
    blur = Blur()
    curve = DampingCurve(blur.matrix, blur.data, iterations=4)
    for choose in curve.l_curve, curve.gcv, lambda: curve.discrepancy(NOISE):
        with pytest.raises(ValueError, match="4 iterations have not converged: raise iterations"):
            choose()


def test_questions_without_an_answer():
    matrix = np.vstack([np.eye(3), np.eye(3)])
    curve = DampingCurve(matrix, [1.0, 2.0, 3.0, 1.2, 2.2, 3.2])
    with pytest.raises(ValueError, match=r"the best fits to 0\.1$"):
        curve.discrepancy(0.01)
    with pytest.raises(ValueError, match="within the noise"):
        curve.discrepancy(10.0)
    with pytest.raises(ValueError, match="no corner"):
        curve.l_curve()
    with pytest.raises(ValueError, match="the prior at any damping"):
        DampingCurve(matrix, np.zeros(6))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("seed", range(6))
def test_rounding_makes_no_corner(dtype, seed):
    """In exact arithmetic, neither a null space nor data without noise give the curve one."""
    rng = np.random.default_rng(seed)
    half_rank = np.linalg.qr(rng.normal(size=(40, 15)))[0] @ rng.normal(size=(15, 30))
    noisy = half_rank @ np.ones(30) + 1e-3 * rng.normal(size=40)
    blur = Blur(18, 30).matrix @ Blur(30, 30).matrix @ Blur(30, 30).matrix
    for matrix, data in (half_rank, noisy), (blur, blur @ blur.T @ rng.normal(size=18)):
        with pytest.raises(ValueError, match="corner"):
            DampingCurve(matrix.astype(dtype), data.astype(dtype), iterations=300).l_curve()


@each_shape
def test_float32_finds_the_corner_that_float64_does(blur):
    single = DampingCurve(np.float32(blur.matrix), np.float32(blur.data), iterations=300)
    double = DampingCurve(blur.matrix, blur.data, iterations=300)
    assert single.l_curve() == pytest.approx(double.l_curve(), rel=0.05)


def test_a_ripple_above_the_converged_range_is_no_corner():
    values = np.geomspace(1, 1e-7, 30)
    data = values * (1.2 + np.sin(np.arange(30.0) ** 2)) + 1e-6
    with pytest.raises(ValueError, match="raise iterations"):
        DampingCurve(np.diag(values), data, iterations=40).l_curve()
