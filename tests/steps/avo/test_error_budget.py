"""Each stated error against the scatter of many fits to gathers that really have that error."""

import numpy as np
import pytest

from avoinv import InputError, VelocityField
from avoinv.steps import AvoCorrection, AvoOptions, avo_attributes
from avoinv.synthetic import ricker

NAMES = "intercept", "gradient"
TIME, OFFSET, V, PEAK = 0.004 * np.arange(600), np.arange(100, 2500, 100.0), 2200.0, 450


def gather():
    path = np.hypot(V * TIME[PEAK], OFFSET)[:, None]
    return (0.08 - 0.2 * (OFFSET[:, None] / path) ** 2) * ricker(TIME - path / V) / path


def flat(velocity=V):
    """The velocity at the surface is known, as that of water is."""
    field = VelocityField([0, 0.3, 1, 3], [V, V, velocity, velocity])
    return AvoCorrection(TIME, OFFSET, field)(gather())


def at_peak(found, suffix=""):
    return np.array([found[name + suffix][PEAK] for name in NAMES])


def stated(**errors):
    return at_peak(avo_attributes(*flat(), AvoOptions(**errors), time=TIME), "_error")


def test_a_smooth_gain_along_the_cable():
    # The cubic part of white gains, which is what balancing leaves.
    powers = np.vander(np.linspace(-1, 1, len(OFFSET)), 4)
    white = np.random.default_rng(0).normal(0, 0.1, (len(OFFSET), 2000))
    smooth = powers @ np.linalg.lstsq(powers, white - white.mean(0))[0]
    amplitude, angle = (a[:, [PEAK]] for a in flat())
    found = avo_attributes(amplitude * np.exp(smooth), angle)
    scatter = [found[name].std() for name in NAMES]
    np.testing.assert_allclose(stated(cable_error=100 * smooth.std()), scatter, rtol=0.15)


def test_a_drift_of_the_shots():
    # White strengths, smoothed as balancing does. A gather's shots lie half its offsets apart.
    white = np.random.default_rng(0).normal(0, 0.1, (len(OFFSET) * 3, 2000))
    triangle = np.bartlett(2 * len(OFFSET) + 1) / len(OFFSET)
    drift = np.array([np.convolve(column, triangle, "valid") for column in white.T]).T
    amplitude, angle = (a[:, [PEAK]] for a in flat())
    found = avo_attributes(amplitude * np.exp(drift), angle)
    scatter = [found[name].std() for name in NAMES]
    np.testing.assert_allclose(stated(shot_error=100 * drift.std()), scatter, rtol=0.3)


def test_a_wrong_velocity():
    true = at_peak(avo_attributes(*flat()))
    shares = np.random.default_rng(0).normal(0, 0.002, 40)
    misses = np.array([at_peak(avo_attributes(*flat(V * (1 + s)))) - true for s in shares])
    ratio = stated(velocity_error=100 * np.sqrt(np.mean(shares**2))) / np.sqrt((misses**2).mean(0))
    assert (ratio > 0.5).all()
    assert (ratio < 2).all()


def test_multiples_on_near_offsets_trade_intercept_for_gradient():
    rng = np.random.default_rng(0)
    angle = np.linspace(2, 34, 24)[:, None]
    primaries, multiples = rng.normal(0, 0.05, (2, 3000))
    left = 0.1 * multiples * (angle < 13)
    found = avo_attributes(primaries + left, angle)
    budget = avo_attributes(primaries + 0 * left, angle, AvoOptions(multiples_left=10))
    for name, true in zip(NAMES, (primaries, 0), strict=True):
        assert budget[f"{name}_error"].mean() == pytest.approx(np.std(found[name] - true), rel=0.3)


def test_stated_errors_change_no_attribute():
    plain = avo_attributes(*flat())
    options = AvoOptions(cable_error=5, velocity_error=1, multiples_left=10)
    wider = avo_attributes(*flat(), options, time=TIME)
    for name in plain:
        if name.endswith("_error"):
            assert (wider[name] >= plain[name]).all()
        else:
            np.testing.assert_array_equal(wider[name], plain[name])
    with pytest.raises(InputError, match="time="):
        avo_attributes(*flat(), options)
