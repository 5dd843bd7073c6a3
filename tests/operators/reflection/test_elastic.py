import numpy as np
import pytest
from scipy.special import ndtr

from avoinv.operators import (
    AngleConvolution,
    Axis,
    Contrast,
    Kirchhoff,
    TimeRays,
    dottest,
    elastic_modelling,
    zoeppritz,
)
from avoinv.synthetic import ricker

TIME, LAG = 0.004 * np.arange(250), 0.004 * np.arange(-20, 21)
UPPER, LOWER = np.array([2000, 1000, 2200.0]), np.array([2040, 1050, 2230.0])


def step(at):
    """The two media, with an interface that is sharp within the wavelet's band."""
    edge = np.cumsum(np.sinc((np.arange(-2000, 2000) + 0.5) / 20)) / 20
    rise = np.interp((TIME - at) / 0.004, np.arange(-1999, 2001) / 20, edge)
    return np.log(UPPER)[:, None] + np.log(LOWER / UPPER)[:, None] * rise


def test_contrast_is_the_derivative_and_ignores_a_constant():
    sample = np.arange(60.0)
    found = Contrast([Axis.index("time", 60)], dtype=float) @ (8 + ndtr((sample - 30.3) / 2))
    true = np.exp(-(((sample - 30.3) / 2) ** 2) / 2) / np.sqrt(8 * np.pi)
    np.testing.assert_allclose(found, true, atol=0.01 * true.max())


def test_each_spike_gets_the_wavelet_of_its_own_angle():
    wavelets = np.array([[1, 2, 0], [0, 4, -2.0]])
    angle, spikes = np.zeros((1, 13)), np.zeros((1, 13))
    angle[0, 1::3], spikes[0, 1::3] = [0, 30, 45, np.nan], 1
    found = AngleConvolution(angle, wavelets, at=[0, 45]) @ spikes
    np.testing.assert_allclose(found[0], [1, 2, 0, 0.5, 3, -1, 0, 4, -2, 0, 0, 0, 0], atol=1e-6)


def test_an_interface_gives_its_exact_coefficient_times_the_wavelet():
    angle, space = np.arange(0.0, 31, 10)[:, None], (Axis.index("angle", 4), Axis("time", TIME))
    op = elastic_modelling(angle, ricker(LAG), space, vs_vp=1025 / 2020, dtype=float)
    true = zoeppritz(UPPER, LOWER, angle).rpp.real * ricker(TIME - 0.501)
    np.testing.assert_allclose(op @ step(0.501), true, atol=0.02 * true.max())
    assert str(op) == "AngleConvolution @ AkiRichards @ Contrast"


def test_with_kirchhoff_it_records_an_interface_as_r_w_over_l():
    offset, x = np.array([100.0, 500]), np.arange(-700.0, 701, 10)
    rays = TimeRays(TIME, x, 2000.0)
    kirchhoff = Kirchhoff(TIME, -offset / 2, offset / 2, rays, [0, 1])
    at = np.array([0.0, 15, 30])
    stretched = ricker(LAG * np.cos(np.radians(at))[:, None])  # as a wavelet is in an image
    op = kirchhoff @ elastic_modelling(
        kirchhoff.angles(), stretched, kirchhoff.domain, at=at, vs_vp=1025 / 2020, dtype=float
    )
    dottest(op, rtol=1e-4)
    traces = op @ np.repeat(step(0.6)[:, None], len(x), axis=1)
    length = np.hypot(1200, offset)[:, None]
    r = zoeppritz(UPPER, LOWER, np.degrees(np.arcsin(offset[:, None] / length))).rpp.real
    true = r * ricker(TIME - length / 2000) / length
    np.testing.assert_allclose((traces * true).sum(axis=1) / (true**2).sum(axis=1), 1, atol=0.03)


@pytest.mark.parametrize(
    ("wavelets", "at", "words"),
    [(np.ones(4), None, "odd"), (np.ones((2, 3)), None, "each"), (np.ones((2, 3)), [9, 5], "incr")],
)
def test_wavelets_that_make_no_sense_are_refused(wavelets, at, words):
    with pytest.raises(ValueError, match=words):
        AngleConvolution(np.zeros((2, 9)), wavelets, at=at)
