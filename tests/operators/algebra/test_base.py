import numpy as np
import pylops
import pytest
import scipy.sparse.linalg
from pylops.optimization.basic import lsqr as pylops_lsqr

from avoinv.operators import Axis, HyperbolicRadon, Operator, as_operator, diagonal, dottest
from avoinv.operators.algebra.checks import check_contract, examples_of, operator_classes
from avoinv.solvers import cgls

TIME, OFFSET = 0.01 * np.arange(12), [0, 50, 120]


class RunningSum(Operator):
    """What a user writes."""

    def __init__(self, time, dtype=np.float64):
        space = [Axis("time", time, "s")]
        super().__init__(space, space, dtype=dtype)

    def apply_forward(self, model):
        return np.cumsum(model)

    def apply_adjoint(self, data):
        return np.cumsum(data[::-1])[::-1]


def radon(offset=OFFSET, **options):
    return HyperbolicRadon(TIME, offset, [1500, 2500], **options)


def test_axes_survive_the_algebra_and_the_expression_prints():
    h = radon()
    mute = diagonal(TIME > 0.02, h.range, name="Mute")
    normal = 2 * (mute @ h).H @ h - h.H @ h
    assert [axis.name for axis in normal.range] == ["velocity", "time"]
    assert [axis.unit for axis in normal.domain] == ["m/s", "s"]
    assert str(mute @ (h + h)) == "Mute @ (HyperbolicRadon + HyperbolicRadon)"
    assert "offset[3: 0 to 120 m]" in repr(h.H)
    dense = h.todense()
    expected = 2 * dense.T @ mute.todense() @ dense - dense.T @ dense
    np.testing.assert_allclose(normal.todense(), expected, atol=1e-5)


def test_a_mismatch_names_both_sides():
    with pytest.raises(ValueError, match=r"takes \(velocity.*gives \(offset"):
        radon([0, 50]) @ radon([0, 50])
    with pytest.raises(ValueError, match="offset 1 is 50 against 60"):
        radon() + radon([0, 60, 120])
    with pytest.raises(ValueError, match=r"takes \(velocity.*not shape \(12, 2\)"):
        radon() @ np.ones((12, 2))
    with pytest.raises(ValueError, match=r"takes \(12, 3\).*gives \(offset"):
        as_operator(pylops.Diagonal(np.ones((12, 3))) @ radon())


def test_a_pylops_factor_on_the_left_keeps_working_and_gets_the_axes_back():
    product = pylops.Diagonal(np.ones((3, 12), np.float32), dtype=np.float32) @ radon()
    dottest(product)
    assert [axis.name for axis in as_operator(product).range] == ["offset", "time"]


@pytest.mark.parametrize(
    ("declared", "given", "expected"),
    [
        ("f4", "f4", "f4"),
        ("f4", "f8", "f8"),
        ("f8", "f4", "f8"),
        ("f4", "i2", "f4"),
        ("f4", "c8", "c8"),
    ],
)
def test_precision_follows_numpy(declared, given, expected):
    h = radon(dtype=declared)
    assert ((0.5 * h) @ np.ones(h.dims, given)).dtype == expected


def test_ours_work_in_their_stacks_and_solvers_and_theirs_in_ours():
    true = np.sin(30 * TIME)
    stacked = pylops.VStack([RunningSum(TIME), pylops.Identity(12)])
    data = stacked @ true
    answers = [
        pylops_lsqr(stacked, data, x0=np.zeros(12), niter=50)[0],
        scipy.sparse.linalg.lsqr(RunningSum(TIME), data[:12], atol=0, btol=0)[0],
        cgls(stacked, data, rtol=1e-12).model,
        cgls(scipy.sparse.linalg.aslinearoperator(stacked.todense()), data, rtol=1e-12).model,
    ]
    np.testing.assert_allclose(answers, [true] * 4, atol=1e-5)


def test_an_operator_cannot_write_to_its_input_or_return_the_wrong_shape():
    class InPlace(RunningSum):
        def apply_forward(self, model):
            model *= 2
            return model

        def apply_adjoint(self, data):
            return data[1:]

    with pytest.raises(ValueError, match="read-only"):
        InPlace(TIME) @ np.ones(12)
    with pytest.raises(ValueError, match=r"InPlace.H returned shape \(11,\)"):
        InPlace(TIME).H @ np.ones(12)


def test_matrices_are_factors_on_either_side():
    h, model = radon(dtype=float), np.sin(np.arange(24.0))
    right, left = scipy.sparse.eye_array(24, k=1), scipy.sparse.csr_matrix(np.tri(5, 36))
    expected = left @ h.todense() @ right @ model
    for product in left @ h @ right, left.toarray() @ h @ as_operator(right.toarray()):
        np.testing.assert_allclose(product @ model, expected)
        dottest(product)
    assert (h @ right).range == h.range


def test_complex_weights_and_factors_keep_their_imaginary_part():
    h, model = radon(dtype=float), np.sin(np.arange(24.0)).reshape(2, 12)
    phase = np.exp(1j * np.arange(12))
    op = 2j * diagonal(phase, h.range, dtype=float) @ h
    np.testing.assert_allclose(op @ model, 2j * phase * (h @ model))
    np.testing.assert_allclose(op.T.todense(), op.todense().T)
    assert op.domain == h.domain
    check_contract(op)
    check_contract(h @ pylops.signalprocessing.FFT((2, 12), real=True, dtype=float).H)


def test_a_real_operator_that_returns_complex_values_is_refused():
    class Spectrum(RunningSum):
        def apply_forward(self, model):
            return np.fft.fft(model)

    with pytest.raises(ValueError, match="returned complex values"):
        Spectrum(TIME) @ TIME


@pytest.mark.parametrize("kind", operator_classes(), ids=lambda kind: kind.__name__)
def test_the_two_methods_take_any_array_of_their_shape_and_no_other(kind):
    op = next(iter(examples_of(kind, np.float32).values()))
    for method, same in (op.apply_forward, op), (op.apply_adjoint, op.H):
        values = np.arange(same.shape[1], dtype=np.int16).reshape(same.dims) % 7
        expected = same @ values
        for given, factor in (values, 1), (np.asfortranarray(values, "f4"), 1), (1j * values, 1j):
            slack = 1e-4 * np.abs(expected).max()
            np.testing.assert_allclose(method(given), factor * expected, atol=slack)
        with pytest.raises(ValueError, match=r"takes .*, not shape"):
            method(values[..., 1:])


@pytest.mark.parametrize(
    "call",
    [
        lambda masked: RunningSum(TIME) @ masked,
        lambda masked: RunningSum(TIME).H.matvec(masked),
        lambda masked: radon() @ [masked, masked],
        lambda masked: diagonal(masked, radon().range),
        lambda masked: radon(masked),
    ],
)
def test_masked_values_are_refused_and_an_empty_mask_is_not(call):
    call(np.ma.array(1000 * TIME, mask=False))
    with pytest.raises(ValueError, match="masked values"):
        call(np.ma.masked_greater(1000 * TIME, 50))
