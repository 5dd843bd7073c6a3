import numpy as np
import pytest

from avoinv.steps import BalanceLayout, BalanceOptions, balance_amplitudes, trace_rms
from avoinv.steps.balance.agreement import agreed, window_rms
from avoinv.synthetic import ricker

TIME, OFFSET = 0.008 * np.arange(400), 200 + 50.0 * np.arange(40)
SHOT, CHANNEL = np.indices((60, 40)).reshape(2, -1)
LAYOUT = BalanceLayout(25.0 * SHOT, 25.0 * SHOT - OFFSET[CHANNEL], shot=SHOT, channel=CHANNEL)


def reflection(t0, velocity):
    arrival = np.hypot(t0, OFFSET / velocity)[:, None]
    return ricker(TIME - arrival, 15) / arrival


def errors(traces, stripes):
    """Of the whole record's gains and of the agreed ones, without their smooth part."""
    whole = balance_amplitudes(trace_rms(traces, TIME), LAYOUT)
    both = whole, agreed(whole, window_rms(traces, TIME, LAYOUT.offset), LAYOUT, BalanceOptions())
    smooth = np.polynomial.legendre.legvander2d(SHOT / 30 - 1, CHANNEL / 20 - 1, [2, 3])
    left = np.log([fit.gain for fit in both]).T + stripes[:, None]
    return np.std(left - smooth @ np.linalg.lstsq(smooth, left)[0], axis=0)


@pytest.mark.parametrize("scatter", [0, 0.1])
def test_a_sea_floor_that_fades_is_not_taken_for_weak_channels(scatter):
    rng = np.random.default_rng(0)
    gather = sum(
        rng.normal(0, 0.05) * reflection(t, 1600 + 300 * t) for t in np.arange(0.7, 3, 0.13)
    )
    gather += 0.3 * np.clip((1000 - OFFSET) / 200, 0, 1)[:, None] * reflection(0.5, 1500)
    stripes = scatter * (rng.normal(size=60)[SHOT] + rng.normal(size=40)[CHANNEL])
    whole, windows = errors(gather[CHANNEL] * np.exp(stripes)[:, None], stripes)
    assert windows < 0.02 < 0.05 < whole


def test_windows_that_hold_only_noise_do_not_outvote_the_signal():
    rng = np.random.default_rng(1)
    stripes = rng.normal(0, 0.2, 60)[SHOT]
    traces = reflection(0.8, 1800)[CHANNEL] * np.exp(stripes)[:, None]
    assert errors(traces + rng.normal(0, 0.003, traces.shape), stripes)[1] < 0.01


def beds(seed, late=1.0):
    rng, times = np.random.default_rng(seed), np.arange(0.4, 3.1, 0.13)
    return sum(
        rng.choice([-0.05, 0.05]) * (late if t > 1.2 else 1) * reflection(t, 1600 + 300 * t)
        for t in times
    )


def log_gain(traces, layout, options=BalanceOptions()):
    whole = balance_amplitudes(trace_rms(traces, TIME), layout, options)
    return np.log(agreed(whole, window_rms(traces, TIME, layout.offset), layout, options).gain)


def test_a_pocket_that_dims_all_the_late_windows_is_not_taken_for_weak_shots():
    shot, channel = np.indices((160, 40)).reshape(2, -1)
    source, offset = 25.0 * shot, OFFSET[channel]
    layout = BalanceLayout(source, source - offset, shot=shot, channel=channel)
    legs = (source - share * offset - 1500 for share in (0.1, 0.9))
    dimmed = np.exp(-0.3 * sum(np.exp(-((leg / 200) ** 2)) for leg in legs))
    early, rng = beds(0, late=0), np.random.default_rng(0)
    traces = early[channel] + dimmed[:, None] * (beds(0) - early)[channel]
    stripes = rng.normal(0, 0.08, 160)[shot]
    traces = (traces + rng.normal(0, 5e-4, traces.shape)) * np.exp(stripes)[:, None]
    left = (log_gain(traces, layout) + stripes).reshape(160, 40).mean(1)
    assert np.ptp(left[40:100]) < 0.3 / 5  # the pocket takes 0.3 from the shots above it


def test_a_residual_pass_removes_a_ripple_along_the_cable_that_all_windows_share():
    x = np.linspace(-1, 1, 40)
    ripple = 0.1 * np.polynomial.Legendre.basis(6)(x)
    ripple -= np.polynomial.Legendre.fit(x, ripple, 3)(x)
    traces = (beds(1) * np.exp(ripple)[:, None])[CHANNEL]
    left = log_gain(traces, LAYOUT, BalanceOptions(residual=True)) + ripple[CHANNEL]
    assert left.std() < ripple.std() / 3


def test_a_residual_pass_changes_nothing_without_windows_that_agree():
    fading = np.clip((1000 - OFFSET) / 200, 0.1, 1)[:, None] * reflection(0.5, 1500)
    traces = fading[CHANNEL] * (TIME < 1.6)
    assert not log_gain(traces, LAYOUT, BalanceOptions(residual=True)).any()
