import numpy as np
import pylops
import pytest
import scipy.sparse
from scipy.sparse.linalg import LinearOperator

from avoinv.operators import ContractError, HyperbolicRadon, check_contract, dottest
from avoinv.operators.algebra import checks
from tests.operators.algebra.test_base import TIME, RunningSum


def pair(forward, backward):
    return LinearOperator(
        forward.shape, forward.__matmul__, backward.conj().T.__matmul__, dtype=forward.dtype
    )


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex64])
@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_a_right_adjoint_always_passes_and_one_wrong_entry_never_does(dtype, scale):
    rng = np.random.default_rng(0)
    matrix = (scale * rng.normal(size=(150, 200))).astype(dtype)
    for seed in range(60):
        assert dottest(pair(matrix, matrix), seed=seed) < 100 * np.finfo(dtype).eps
        wrong = matrix.copy()
        wrong[rng.integers(150), rng.integers(200)] += 0.1 * scale
        with pytest.raises(ContractError, match="not its transpose"):
            dottest(pair(matrix, wrong), seed=seed)


def test_the_error_is_seeded():
    op = pylops.FirstDerivative(500, dtype="float32")
    assert dottest(op, seed=1) == dottest(op, seed=1) != dottest(op, seed=2)


class Clipping(RunningSum):
    def apply_forward(self, model):
        return np.clip(np.cumsum(model), -1, 1)


class Undefined(RunningSum):
    def apply_forward(self, model):
        return np.nan * model


class Holding(RunningSum):
    def __init__(self, time):
        super().__init__(time)
        self.helper = lambda: None


@pytest.mark.parametrize(
    ("kind", "cause"), [(Clipping, "not linear"), (Undefined, "NaN"), (Holding, "does not pickle")]
)
def test_the_contract_names_the_fault_in_a_users_operator(kind, cause):
    assert check_contract(RunningSum(TIME)) < 1e-14
    with pytest.raises(ContractError, match=cause):
        check_contract(kind(TIME))


def test_a_class_without_its_own_example_fails():
    class Special(HyperbolicRadon):
        @classmethod
        def examples(cls, dtype):
            return HyperbolicRadon.examples(dtype)

    for kind in RunningSum, Special:
        with pytest.raises(ContractError, match="offers no example"):
            checks.examples_of(kind, np.float32)


def test_the_command_prints_a_row_for_each_example_and_fails_on_a_wrong_adjoint(run, monkeypatch):
    class Wrong(RunningSum):
        apply_adjoint = RunningSum.apply_forward

        @classmethod
        def examples(cls, dtype):
            return {"untransposed": cls(TIME, dtype)}

    monkeypatch.setattr(checks, "operator_classes", lambda: [HyperbolicRadon])
    right = run("dottest")
    assert (right.status, right.out.count("HyperbolicRadon")) == (0, 3)
    monkeypatch.setattr(checks, "operator_classes", lambda: [Wrong])
    wrong = run("dottest")
    assert (wrong.status, wrong.out.count("FAILED")) == (1, 2)


def test_matrices_can_be_checked():
    for matrix in np.tri(3, 4), [[1, 2]], scipy.sparse.eye_array(4), 1j * np.tri(3):
        assert dottest(matrix) < 1e-14
        check_contract(matrix)


def test_an_operator_that_is_linear_over_the_reals_keeps_the_contract():
    fft = pylops.signalprocessing.FFT(16, real=True, dtype=float)
    for op in fft, fft.H, fft.H @ fft, pylops.Conj(5):
        check_contract(op)


def test_a_missing_conjugate_is_found():
    matrix = np.exp(1j * np.arange(12.0)).reshape(3, 4)
    with pytest.raises(ContractError, match="not its transpose"):
        dottest(pair(matrix, matrix.conj()))
