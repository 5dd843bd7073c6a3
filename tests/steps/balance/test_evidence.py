import numpy as np
import pytest

from avoinv.steps import BalanceLayout, BalanceOptions, balance_amplitudes, trace_rms
from avoinv.steps.balance.amplitude_map import window_rms
from avoinv.steps.balance.factors import balance_windows
from avoinv.steps.balance.faults import without_faults
from avoinv.synthetic import ricker
from avoinv.synthetic.random_line import RandomLine

TIME, OFFSET = 0.008 * np.arange(400), 200 + 50.0 * np.arange(40)
SHOT, CHANNEL = np.indices((60, 40)).reshape(2, -1)
LAYOUT = BalanceLayout(25.0 * SHOT, 25.0 * SHOT - OFFSET[CHANNEL], shot=SHOT, channel=CHANNEL)


def reflection(t0, velocity):
    arrival = np.hypot(t0, OFFSET / velocity)[:, None]
    return ricker(TIME - arrival, 15) / arrival


def rough(values):
    smooth = np.polynomial.legendre.legvander2d(SHOT / 30 - 1, CHANNEL / 20 - 1, [2, 3])
    return np.std(values - smooth @ np.linalg.lstsq(smooth, values)[0])


@pytest.mark.parametrize("scatter", [0, 0.1])
def test_a_sea_floor_that_fades_is_not_taken_for_weak_channels(scatter):
    rng = np.random.default_rng(0)
    gather = sum(
        rng.normal(0, 0.05) * reflection(t, 1600 + 300 * t) for t in np.arange(0.7, 3, 0.13)
    )
    gather += 0.3 * np.clip((1000 - OFFSET) / 200, 0, 1)[:, None] * reflection(0.5, 1500)
    stripes = scatter * (rng.normal(size=60)[SHOT] + rng.normal(size=40)[CHANNEL])
    left = log_gain(gather[CHANNEL] * np.exp(stripes)[:, None], LAYOUT) + stripes
    assert rough(left) < 0.02 < 0.05 < rough(np.log(trace_rms(gather, TIME))[CHANNEL])


def test_windows_that_hold_only_noise_do_not_outvote_the_signal():
    rng = np.random.default_rng(1)
    stripes = rng.normal(0, 0.2, 60)[SHOT]
    traces = reflection(0.8, 1800)[CHANNEL] * np.exp(stripes)[:, None]
    assert rough(log_gain(traces + rng.normal(0, 0.003, traces.shape), LAYOUT) + stripes) < 0.01


def beds(seed, late=1.0):
    rng, times = np.random.default_rng(seed), np.arange(0.4, 3.1, 0.13)
    return sum(
        rng.choice([-0.05, 0.05]) * (late if t > 1.2 else 1) * reflection(t, 1600 + 300 * t)
        for t in times
    )


def log_gain(traces, layout, options=BalanceOptions()):
    windows = window_rms(traces, TIME, layout.offset)
    return np.log(balance_windows(trace_rms(traces, TIME), windows, layout, options).gain)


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


def test_stripes_that_only_the_noise_has_are_no_gain():
    rng = np.random.default_rng(2)
    traces = (reflection(0.6, 1700) + reflection(1.0, 1900) + reflection(1.4, 2000))[CHANNEL]
    noise = rng.normal(0, 0.003, traces.shape) * rng.lognormal(0, 0.3, 40)[CHANNEL, None]
    assert log_gain(traces + noise, LAYOUT).std() < 0.01


def random_line(seed, troubles):
    line = RandomLine(seed, troubles)
    data = line.traces()
    return data, line.gains(), BalanceLayout.from_geometry(data.geometry)


def balanced(data, layout, scale=1.0):
    traces = data.traces * np.reshape(scale, (-1, 1)).astype("f4")
    windows = window_rms(traces, data.time, data.offset)
    return balance_windows(trace_rms(traces, data.time), windows, layout, BalanceOptions())


@pytest.mark.parametrize("seed", [20, 21, 22, 23, 24])
def test_even_lines_with_pools_and_multiples_get_no_stripes(seed):
    data, _, layout = random_line(seed, ["multiples"])
    assert np.log(balanced(data, layout).gain).std() < 0.01


def test_the_geophones_of_an_end_on_spread_are_found_and_it_gets_no_channels():
    data, gains, layout = random_line(14, ["receivers"])
    fit = balanced(data, layout)
    assert layout.towed
    assert np.log(fit.terms["channel"].strength).std() < 0.01
    left = np.log(fit.gain * gains).reshape(-1, data.geometry.channel.max())
    assert np.diff(left).std() < 0.1 * np.diff(np.log(gains)).std()


@pytest.mark.parametrize("width", [100, 250])
def test_stripes_that_stay_with_the_receivers_place_under_a_streamer_go(width):
    data, gains, layout = random_line(7, ["shots", "receivers"])
    stripe = -0.25 * np.exp(-(((layout.receiver[:, 0] - 7000) / width) ** 2))
    fit, live = balanced(data, layout, np.exp(stripe)), gains > 0
    left = np.log(fit.gain[live] * gains[live]) + stripe[live]
    assert abs(left[stripe[live] < -0.24].mean() - left.mean()) < 0.25 / 2


@pytest.mark.parametrize("count", [1, 4, 8])
@pytest.mark.parametrize(("kind", "first"), [("shot", 40), ("channel", 20)])
def test_a_run_of_faulty_neighbours_is_mended_and_the_sound_ones_stay(kind, first, count):
    data, gains, layout = random_line(7, ["shots", "receivers"])
    weak, live = np.isin(getattr(data.geometry, kind), first + np.arange(count)), gains > 0
    fault = np.where(weak, 0.5, 1)
    left = np.log((balanced(data, layout, fault).gain * gains * fault)[live])
    assert abs(left[weak[live]].mean() - left.mean()) < np.log(2) / 10
    assert left[~weak[live]].std() < 0.03


def test_the_tail_of_ordinary_gains_is_no_fault():
    """Taken for one, it would put a trend along the cable, which is a false gradient."""
    place, clear = np.arange(60.0)[:, None], np.ones(1, bool)
    draws = np.random.default_rng(0).normal(0, 0.15, (200, 60, 1))
    assert sum(without_faults(logs, clear, place)[1].any() for logs in draws) <= 2


def test_a_key_of_the_users_may_have_a_colon_in_its_name():
    layout = BalanceLayout(LAYOUT.source, LAYOUT.receiver, keys={"source:gun": SHOT % 2})
    stripes = 0.2 * (-1.0) ** SHOT
    assert np.std(np.log(balance_amplitudes(np.exp(stripes), layout).gain) + stripes) < 0.01


def test_odd_and_even_channels_are_not_left_to_the_midpoints_that_they_alone_see():
    shot, channel = np.indices((200, 60)).reshape(2, -1)
    source, offset = 25.0 * shot, 150 + 25.0 * channel
    earth = 0.6 * np.exp(-(((source - offset / 2 - 2000) / 400) ** 2))
    noise = np.random.default_rng(0).normal(0, 0.03, len(shot))
    stripes = 0.1 * (-1.0) ** channel
    fit = balance_amplitudes(
        np.exp(earth + stripes + noise), BalanceLayout(source, source - offset)
    )
    assert np.log(fit.gain) @ stripes / (stripes @ stripes) == pytest.approx(-1, abs=0.1)
