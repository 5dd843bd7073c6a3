import numpy as np
import pytest
from numpy.testing import assert_allclose

from avoinv.operators import Axis
from avoinv.operators.rays.layered import trace_rays
from avoinv.operators.rays.spreading import (
    layered_spreading,
    spreading_correction,
    ursin_spreading,
    zero_offset_spreading,
)
from avoinv.operators.signal.nmo import NMO, hyperbolic_traveltime, stretch_mute
from avoinv.operators.signal.resample import Resample, oversample, windowed_sinc
from avoinv.synthetic.wavelets import ricker

TIME = 0.2 + 0.004 * np.arange(600)
OFFSET = np.array([0.0, 400, -1100, 2000])


def interval(t):
    return 1500 * np.exp(0.3 * t)


RMS = 1500 * np.sqrt(np.expm1(0.6 * TIME) / (0.6 * TIME))


@pytest.mark.parametrize("hertz", [5, 25, 60, 81])
@pytest.mark.parametrize("factor", [4, 7])
def test_oversampling_keeps_a_sinusoid(hertz, factor):
    op = oversample((Axis("time", TIME, "s"),), factor)
    expected = np.cos(2 * np.pi * hertz * op.range[0].coordinates)
    assert_allclose((op @ np.cos(2 * np.pi * hertz * TIME))[50:-50], expected[50:-50], atol=2e-3)


def test_nmo_gives_the_stretched_wavelet_at_its_own_height():
    arrival = np.hypot(1.2, OFFSET[:, None] / 2100)
    corrected = NMO.hyperbolic(TIME, OFFSET, 2100.0) @ ricker(TIME - arrival)
    assert_allclose(corrected, ricker(np.hypot(TIME, OFFSET[:, None] / 2100) - arrival), atol=1e-3)


def test_curved_rays_and_their_spreading_return_the_reflection_coefficient():
    rays, k = trace_rays(TIME, OFFSET, interval), 300
    gather = 0.1 * ricker(TIME - rays.traveltime[:, [k]]) / rays.spreading[:, [k]]
    nmo = NMO(TIME, rays.traveltime)
    flat = spreading_correction(rays.spreading, nmo.range) @ nmo @ gather
    assert np.isfinite(flat).all()
    assert_allclose(flat[:, k], 0.1, rtol=1e-3)


def test_the_mute_follows_the_stretch():
    traveltime = hyperbolic_traveltime(TIME, OFFSET, 2100.0)
    stretch, recorded = traveltime / TIME - 1, traveltime <= TIME[-1]
    weights = stretch_mute(TIME, traveltime, 0.5)
    assert (weights[(stretch < 0.399) & recorded] == 1).all()
    assert (weights[(stretch > 0.501) | ~recorded] == 0).all()
    assert 0 < weights[3, np.argmin(np.abs(stretch[3] - 0.45))] < 1


def test_the_mute_removes_moveout_that_runs_backward():
    traveltime = hyperbolic_traveltime(TIME, [2000], np.interp(TIME, [1, 1.1], [1500, 2500]))
    assert not stretch_mute(TIME, traveltime, np.inf)[0, 202:220].any()


def test_all_spreadings_are_the_path_length_at_constant_velocity():
    path = np.hypot(2000 * TIME, OFFSET[:, None])
    assert_allclose(zero_offset_spreading(TIME, 2000.0, 2000.0), path[0])
    assert_allclose(ursin_spreading(TIME, OFFSET, 2000.0, 2000.0), path)
    assert_allclose(layered_spreading(TIME, OFFSET, 2000.0), path)


def test_ursin_is_his_series_and_falls_short_at_far_offsets():
    late, x = TIME > 1.2, OFFSET[:, None]
    ursin = ursin_spreading(TIME, OFFSET, RMS, 1500.0)[:, late]
    series = (TIME * RMS**2 / 1500) ** 2 + (2 * RMS**2 / 1500**2 - 1) * x**2
    series += (1 / 1500**2 - 1 / RMS**2) * x**4 / TIME**2
    assert_allclose(ursin**2, series[:, late])
    ratio = ursin / layered_spreading(TIME, OFFSET, interval)[:, late]
    assert_allclose(ratio[0], 1, atol=1e-3)
    assert 0.9 < ratio[3, 0] < 0.99


def test_resampling_matches_its_numpy_twin():
    rng = np.random.default_rng(0)
    at = np.r_[0, 29, rng.integers(0, 29 * 64, 38) / 64].reshape(2, 20)
    space = Axis.index("trace", 2), Axis.index("time", 30)
    op = Resample(space, at, Axis.index("pick", 20), dtype=float)
    matrix = windowed_sinc(at[..., None] - np.arange(-6, 36))
    matrix = (matrix / matrix.sum(axis=-1, keepdims=True))[..., 6:-6]
    traces, picks = rng.normal(size=(2, 30)), rng.normal(size=(2, 20))
    assert_allclose(op @ traces, np.einsum("ikt,it->ik", matrix, traces), atol=1e-12)
    assert_allclose(op.H @ picks, np.einsum("ikt,ik->it", matrix, picks), atol=1e-12)


def test_a_trace_of_more_than_a_million_samples_is_read_to_its_end():
    time = 0.001 * np.arange(2**20 + 500)
    out = NMO(time, time - 0.002, dtype=float) @ np.sin(50 * time)[None]
    np.testing.assert_allclose(out[0, -400:-20], np.sin(50 * (time[-400:-20] - 0.002)), atol=1e-6)


def test_velocities_in_kilometres_a_second_are_named():
    with pytest.warns(UserWarning, match="km/s"):
        NMO.hyperbolic(0.004 * np.arange(9), [100, 200], 2.0)
