import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from avoinv.operators import NMO
from avoinv.steps import avo_attributes
from avoinv.steps.avo.angle_gathers import AngleGather
from avoinv.steps.avo.flatten import flatten
from avoinv.synthetic import ricker

TIME = 0.004 * np.arange(200)
ANGLE = np.linspace(2, 35, 20)[:, None] + 0 * TIME


@pytest.mark.parametrize("gradient", [-0.2, 0.2])
@pytest.mark.parametrize("delay", [0.0, 0.02, -0.02])
def test_residual_moveout_goes_and_the_gradient_stays(delay, gradient):
    sine2 = np.sin(np.radians(ANGLE)) ** 2
    gather = (0.1 + gradient * sine2) * ricker(TIME - 0.4 - delay * sine2)
    before = avo_attributes(gather, ANGLE)["gradient"][100]
    after = avo_attributes(*flatten(AngleGather(gather.astype("f4"), ANGLE), TIME, 35))
    assert (abs(before / gradient - 1) > 0.3) == (delay != 0)
    assert after["gradient"][100] == pytest.approx(gradient, rel=0.02)
    assert after["intercept"][100] == pytest.approx(0.1, rel=0.01)


@pytest.mark.parametrize("intercept", [0.0, 0.02, 0.04, -0.02])
@pytest.mark.parametrize("delay", [0.0, 0.015, -0.015])
def test_a_reflection_with_next_to_no_intercept_keeps_its_gradient(intercept, delay):
    """The wavelet is stretched as by moveout, and a velocity error's delay is as on a hyperbola."""
    sine2, cosine = np.sin(np.radians(ANGLE)) ** 2, np.cos(np.radians(ANGLE))
    gather = (intercept - 0.25 * sine2) * ricker((TIME - 0.4 - delay * sine2 / cosine) * cosine)
    after = avo_attributes(*flatten(AngleGather(gather.astype("f4"), ANGLE), TIME, 35))
    assert after["gradient"][100] == pytest.approx(-0.25, rel=0.02)
    assert after["intercept"][100] == pytest.approx(intercept, abs=0.002)


def test_flat_noisy_events_of_every_class_are_left_as_they_are():
    rng, time = np.random.default_rng(0), 0.004 * np.arange(3000)
    sine2, peaks = np.sin(np.radians(ANGLE[:, :1])) ** 2, np.arange(25, 2990, 25)
    a, b = rng.uniform(-0.1, 0.1, len(peaks)), rng.uniform(-0.25, 0.25, len(peaks))
    gather = (a + b * sine2) @ ricker(time - time[peaks, None]) + rng.normal(0, 0.003, (20, 3000))
    angle = np.broadcast_to(ANGLE[:, :1], gather.shape)
    plain = avo_attributes(gather, angle)["gradient"][peaks]
    after = avo_attributes(*flatten(AngleGather(gather.astype("f4"), angle), time, 35))
    assert np.std(after["gradient"][peaks] - b) < 1.1 * np.std(plain - b)


def plain_flatten(given, angle, max_angle):
    live = angle <= max_angle
    live &= live.sum(axis=0) >= 3
    radians = np.radians(np.nan_to_num(angle, posinf=0).clip(0, 80))
    sine2, fold = np.sin(radians) ** 2, np.maximum(live.sum(axis=0), 1)
    shape, amplitude, delay = sine2 / np.cos(radians), given, 0.0

    def across(values):
        return (live * values).sum(axis=0) / fold

    def along(values, width):
        return gaussian_filter1d(values, width / 0.004 / 2.355, mode="constant")

    tilt = sine2 - across(sine2)
    tilt /= np.sqrt(across(tilt**2) + 1e-12)
    for _ in range(4):
        level, change = across(amplitude), across(tilt * amplitude)
        turn = np.arctan2(along(2 * level * change, 0.05), along(level**2 - change**2, 0.05)) / 2
        curve = np.cos(turn) + tilt * np.sin(turn)
        lever = curve * (shape - across(curve**2 * shape))
        slope = across(curve * np.gradient(amplitude, 0.004, axis=1))
        evidence = along(fold * across(lever**2) * slope**2, 0.2)
        pull = along(fold * across(lever * amplitude) * slope, 0.2)
        delay = delay - np.clip(pull / (evidence + 1e-4 * evidence.mean()), -0.016, 0.016)
        amplitude = NMO(TIME, TIME + delay * shape, dtype=float) @ given
    return amplitude


@pytest.mark.parametrize("scale", [1e-25, 1.0, 1e25])
def test_the_kernels_agree_with_plain_numpy_up_to_the_ends_and_the_mutes(scale):
    rng, angle = np.random.default_rng(0), ANGLE * np.linspace(2.4, 0.8, len(TIME))
    sine2 = np.sin(np.radians(angle)) ** 2
    events = [(0.01, 0.1, -0.1, -0.01), (0.4, 0.02, -0.3, 0.015), (0.79, -0.1, 0.1, 0.01)]
    gather = sum((a + b * sine2) * ricker(TIME - t - q * sine2) for t, a, b, q in events)
    gather += rng.normal(0, 0.002, gather.shape)
    angle[3], angle[1:, 60:70], angle[12:, 150:] = np.nan, np.nan, np.inf
    found = flatten(AngleGather((scale * gather).astype("f4"), angle), TIME, 35).amplitude
    np.testing.assert_allclose(found / scale, plain_flatten(gather, angle, 35), atol=1e-4)
