import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from avoinv.steps import AvoOptions, avo_attributes
from avoinv.steps.avo.angle_gathers import AngleGather, with_angles
from avoinv.steps.avo.left_out import LeftOut
from avoinv.steps.avo.resampling import in_angle_bins
from avoinv.synthetic import ricker

TIME = 0.004 * np.arange(300)


def gather(angle, noise=0.0, peaks=(0.4, 0.8)):
    events = sum(ricker(TIME - peak) for peak in peaks)
    amplitude = (0.1 - 0.2 * np.sin(np.radians(np.abs(angle)))[:, None] ** 2) * events
    amplitude += np.random.default_rng(0).normal(0, noise, amplitude.shape)
    return amplitude, angle[:, None] + 0 * TIME


@pytest.mark.parametrize(
    ("angle", "noise", "why"),
    [
        (np.linspace(2, 30, 15), 0.005, LeftOut.FITTED),
        (np.linspace(2, 12, 15), 1e-6, LeftOut.FITTED),
        (np.linspace(2, 12, 15), 0.005, LeftOut.TOO_NARROW),
        (np.linspace(28, 35, 15), 0.005, LeftOut.TOO_NARROW),
        (np.array([5, 30, 40, 50.0]), 0.005, LeftOut.TOO_FEW),
        (np.array([40, 50, 60.0]), 0.005, LeftOut.NO_DATA),
        (np.r_[np.linspace(2, 12, 8), -1, -1], 1e-6, LeftOut.POORLY_LIT),
        (np.r_[[-1] * 5, np.linspace(15, 28, 6)], 0.002, LeftOut.FITTED),
        (np.r_[[-1] * 5, np.linspace(15, 28, 6)], 0.02, LeftOut.POORLY_LIT),
        (np.array([5, 30, 40, -1, -1.0]), 0.005, LeftOut.TOO_FEW),
    ],
)
def test_each_reason_is_given_and_leaves_no_attribute(angle, noise, why):
    found = avo_attributes(*with_angles(TIME, *gather(angle, noise), AvoOptions()))
    assert found["left_out"][100] == why
    for name in "intercept", "gradient", "hci", "s_contrast":
        assert not (why and found[name][100])
    if not why:
        assert found["gradient"][100] == pytest.approx(-0.2, rel=0.2)


@pytest.mark.parametrize("residue", [0, 1e-5])
def test_a_mute_is_left_out_also_after_a_filter(residue):
    amplitude, angle = gather(np.linspace(2, 34, 17), noise=1e-4)
    mute = (angle > 23) & (TIME < 0.6)
    left = residue * 0.1 * gaussian_filter1d(np.random.default_rng(1).normal(size=mute.shape), 1)
    found = avo_attributes(*with_angles(TIME, np.where(mute, left, amplitude), angle, AvoOptions()))
    assert found["gradient"][[100, 200]] == pytest.approx(-0.2, rel=0.01)
    assert found["fold"][[100, 200]].tolist() == [11, 17]


def test_the_silence_around_the_events_of_a_synthetic_is_no_mute():
    angle = np.linspace(2, 34, 17)[:, None] + 0 * TIME
    amplitude = ricker((TIME - 0.4) * np.cos(np.radians(angle)), 60) + ricker(
        TIME - 0.45 - angle / 100
    )
    assert avo_attributes(*with_angles(TIME, amplitude, angle, AvoOptions()))["fold"][100] == 17


def test_an_angle_bin_holds_the_amplitude_at_its_centre_however_it_is_filled():
    angle = np.array([6.0, 7, 8, 9, 24, 27.5, 33, np.nan])
    edges = np.arange(0, 51, 5.0)
    found = in_angle_bins(AngleGather(*gather(angle)), edges)[:, 100]
    true = 0.1 - 0.2 * np.sin(np.radians(edges[:-1] + 2.5)) ** 2
    np.testing.assert_allclose(found, true * (edges[:-1] > 0) * (edges[1:] < 40), atol=1e-6)
