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
