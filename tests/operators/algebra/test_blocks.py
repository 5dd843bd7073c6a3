import numpy as np
import pylops
import pytest
import scipy.linalg

from avoinv.operators import Axis, Blocks, as_operator, diagonal, dottest
from avoinv.solvers import tikhonov

RNG = np.random.default_rng(0)
IMAGE, TREND, BIAS = (RNG.normal(size=(20, n)) for n in (6, 4, 1))


@pytest.fixture
def blocks():
    image = as_operator(pylops.MatrixMult(IMAGE), (Axis.index("x", 2), Axis.index("z", 3)))
    return Blocks(image=image, trend=pylops.MatrixMult(TREND), bias=pylops.MatrixMult(BIAS))


def test_a_damping_for_each_block_matches_the_dense_solution(blocks):
    data, rough = np.cos(np.arange(20.0)), pylops.FirstDerivative(4, kind="forward")
    penalty = blocks.penalty(image=[1.0, 2.0, 3.0], trend=5 * rough)
    dense = scipy.linalg.block_diag(np.diag([1, 2, 3] * 2), 5 * rough.todense(), 0)
    stack = np.vstack([np.hstack([IMAGE, TREND, BIAS]), dense])
    expected = np.linalg.lstsq(stack, np.r_[data, np.zeros(11)])[0]
    parts = blocks.split(tikhonov(blocks, data, penalty, rtol=1e-13).model)
    np.testing.assert_allclose(parts["image"], expected[:6].reshape(2, 3), atol=1e-10)
    np.testing.assert_allclose(parts["trend"], expected[6:10], atol=1e-10)
    np.testing.assert_allclose(parts["bias"], expected[10:], atol=1e-10)


def test_join_broadcasts_and_split_undoes_it(blocks):
    model = blocks.join(bias=7, image=[1, 2, 3])
    np.testing.assert_array_equal(model, [1, 2, 3, 1, 2, 3, 0, 0, 0, 0, 7])
    np.testing.assert_array_equal(blocks.join(**blocks.split(model)), model)


def test_precision_follows_the_arrays():
    blocks = Blocks(only=diagonal(2.0, (Axis.index("x", 3),)))
    assert blocks.join(only=0.1).dtype == np.float32
    assert blocks.join(only=np.ones(3)).dtype == np.float64
    assert (blocks.penalty(only=0.5) @ np.ones(3)).dtype == np.float64


def test_mistakes_are_named(blocks):
    with pytest.raises(ValueError, match="no block named 'imag', only image, trend, bias"):
        blocks.penalty(imag=1.0)
    with pytest.raises(ValueError, match=r"block trend has shape \(4,\), not \(3,\)"):
        blocks.join(trend=np.ones(3))
    with pytest.raises(ValueError, match=r"penalty takes \(3, 2\), but block image is"):
        blocks.penalty(image=pylops.FirstDerivative((3, 2)))
    with pytest.raises(ValueError, match=r"has shape \(11,\), not \(10,\)"):
        blocks.split(np.ones(10))
    with pytest.raises(ValueError, match=r"block b gives \(3\), but the blocks before it give"):
        Blocks(a=pylops.Identity(2), b=pylops.Identity(3))
    with pytest.raises(ValueError, match="one or more"):
        Blocks()


def test_a_block_can_be_shaped_and_penalised_by_a_real_fft():
    fft = pylops.signalprocessing.FFT(8, real=True, dtype=float)
    blocks, data = Blocks(spectrum=fft.H, spikes=np.eye(8)), np.sin(np.arange(8.0))
    penalty = blocks.penalty(spectrum=1.0, spikes=fft)
    dottest(penalty)
    found = blocks.split(tikhonov(blocks, data, penalty, rtol=1e-12).model)
    np.testing.assert_allclose(found["spectrum"], fft @ data / 3, atol=1e-9)
    np.testing.assert_allclose(found["spikes"], data / 3, atol=1e-9)
    assert blocks.join(spectrum=1j)[0] == 1j
