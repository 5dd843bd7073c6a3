import numpy as np
import pytest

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
