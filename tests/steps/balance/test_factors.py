import numpy as np
import pytest

from avoinv import InputError
from avoinv.operators import SurfaceConsistent
from avoinv.steps import BalanceLayout, BalanceOptions, balance_amplitudes, trace_rms
from avoinv.steps.balance.fitting import gauss_seidel
from avoinv.steps.balance.trend import regional_trend
from avoinv.steps.shared.statistics import group_median
from avoinv.synthetic.wavelets import ricker
from avoinv.velocity import VelocityField

METHODS = ["least-squares", "stack", "gauss-seidel"]


class Streamer:
    """Ragged fold and missing shots, 8% and 15% stripes, and 3% noise, over smooth geology."""

    def __init__(self, seed=0):
        rng = self.rng = np.random.default_rng(seed)
        shot, channel = np.mgrid[:240, :72].reshape(2, -1)
        kept = (rng.random(240) > 0.05)[shot] & (rng.random(len(shot)) > 0.05)
        self.shot, self.channel = shot[kept], channel[kept]
        source, self.offset = 25.0 * self.shot, 150 + 25.0 * self.channel
        self.midpoint = source - self.offset / 2
        self.layout = BalanceLayout(
            source, source - self.offset, shot=self.shot, channel=self.channel
        )
        self.stripes = rng.normal(0, 0.08, 240)[self.shot] + rng.normal(0, 0.15, 72)[self.channel]
        geology = 0.3 * np.cos(self.midpoint / 1300) - 0.7 * (self.offset / 2000) ** 2
        self.amplitude = np.exp(geology + self.stripes + rng.normal(0, 0.03, len(source)))

    def log_gain(self, amplitude=None, **options):
        amplitude = self.amplitude if amplitude is None else amplitude
        return np.log(balance_amplitudes(amplitude, self.layout, BalanceOptions(**options)).gain)

    def rough(self, values):
        smooth = np.polynomial.legendre.legvander2d(
            self.shot / 120 - 1, self.channel / 36 - 1, [6, 3]
        )
        return np.std(values - smooth @ np.linalg.lstsq(smooth, values)[0])


@pytest.fixture(scope="module")
def line():
    return Streamer()


def test_the_stated_drift_of_the_shots_is_what_balancing_leaves():
    stated, left = [], []
    for line in map(Streamer, range(6)):
        fit = balance_amplitudes(np.exp(line.stripes), line.layout)
        stated.append(fit.terms["source"].left)
        left.append(group_median(line.shot, line.stripes + np.log(fit.gain))[line.shot].std())
    assert np.linalg.norm(stated) == pytest.approx(np.linalg.norm(left), rel=0.4)


@pytest.mark.parametrize("method", METHODS)
def test_stripes_go_and_the_offset_trend_stays(line, method):
    gain = line.log_gain(method=method)
    assert line.rough(line.stripes) > 0.14
    assert line.rough(gain + line.stripes) < 0.01
    assert abs(np.polyfit(line.offset / 2000, gain, 1)[0]) < 0.01
    assert abs(gain.mean()) < 0.005


@pytest.mark.parametrize("method", METHODS)
def test_dead_traces_and_spikes_do_not_bias_the_factors(line, method):
    rng, amplitude = np.random.default_rng(1), line.amplitude.copy()
    amplitude[(line.shot == 100) & (line.channel % 5 == 0)] *= 100
    for fault in 1e3, 1e-3, 0, np.nan:
        amplitude[rng.choice(len(amplitude), 150)] *= fault
    gain = line.log_gain(amplitude, method=method)
    assert line.rough(gain + line.stripes) < 0.01
    without = np.where(amplitude == line.amplitude, amplitude, 0)
    change = gain - line.log_gain(without, method=method)
    assert change.std() < 0.003
    assert np.abs(change[line.shot == 100].mean()) < 0.01


def test_a_bright_spot_keeps_its_level_and_its_own_avo(line):
    spot = np.exp(-(((line.midpoint - 2500) / 400) ** 2)) * (0.6 + 0.4 * (line.offset / 2000) ** 2)
    change = line.log_gain(line.amplitude * np.exp(spot)) - line.log_gain()
    centre = np.abs(line.midpoint - 2500) < 100
    gradient, level = np.polyfit((line.offset[centre] / 2000) ** 2, change[centre], 1)
    assert abs(gradient) < 0.01
    assert abs(level) < 0.015


def test_an_offset_trend_that_is_no_cubic_stays():
    shot, channel = np.mgrid[:100, :120].reshape(2, -1)
    offset = 100 + 25.0 * channel
    trend = 2 * np.exp(-offset / 300) + 0.6 * np.exp(-(((offset - 2000) / 400) ** 2))
    channels = np.random.default_rng(0).normal(0, 0.03, 120)
    channels[[30, 31, 90]] = -3, -3, 2
    layout = BalanceLayout(25.0 * shot, 25.0 * shot - offset)
    gain = balance_amplitudes(np.exp(trend + channels[channel]), layout).gain
    assert np.std(np.log(gain) + channels[channel]) < 0.02


def test_faulty_and_dead_groups_are_reported_and_fully_corrected(line):
    fault = np.where(line.shot == 100, 0.05, 1) * np.where(line.channel == 9, 6, 1)
    fit = balance_amplitudes(line.amplitude * fault * (line.channel != 40), line.layout)
    source, channel = fit.terms["source"], fit.terms["channel"]
    assert set(line.shot[np.isin(source.index, source.suspects())]) == {100}
    assert channel.suspects().tolist() == [9, 40]
    assert channel.strength[40] == 1
    error = np.log(fit.gain * fault) - line.log_gain()
    assert np.abs(error[line.shot == 100].mean()) < 0.02
    assert np.abs(error[line.channel == 9].mean()) < 0.03


def test_gauss_seidel_converges_within_the_papers_ten_sweeps():
    rng = np.random.default_rng(2)
    shot, channel = np.mgrid[:200, :60].reshape(2, -1)
    keys = {"s": shot, "h": channel, "y": 2 * shot - channel, "r": shot - channel}
    model = SurfaceConsistent(keys, dtype=float)
    noise = rng.normal(0, 0.01, len(shot))
    data = model @ rng.normal(0, 0.1, model.shape[1]) + noise

    def misfit(sweeps):
        logs = gauss_seidel(model, data, np.ones(len(data), bool), sweeps)
        return np.std(np.exp(data) - np.exp(model @ np.concatenate(list(logs.values()))))

    history = [misfit(sweeps) for sweeps in range(11)]
    assert np.all(np.diff(history) < 0)
    assert history[0] > 0.18
    assert history[10] < noise.std()
    assert history[10] == pytest.approx(misfit(100), rel=0.02)


def test_a_3d_land_survey_gets_receiver_terms_and_keeps_its_offset_curve():
    rng = np.random.default_rng(3)
    sources = np.mgrid[0:2001:250, 25:2000:100].reshape(2, -1).T + rng.uniform(-20, 20, (180, 2))
    stations = np.mgrid[25:2000:50, 0:2001:250].reshape(2, -1).T.astype(float)
    s, r = np.nonzero(np.linalg.norm(sources[:, None] - stations, axis=-1) < 1100)
    layout = BalanceLayout(sources[s] + 6e6, stations[r] + 6e6)
    stripes = rng.normal(0, 0.3, len(sources))[s] + rng.normal(0, 0.2, len(stations))[r]
    earth = 3 * np.exp(-layout.offset / 400) + (layout.midpoint[:, 0] - 6e6) / 5000
    fit = balance_amplitudes(np.exp(earth + stripes + rng.normal(0, 0.03, len(s))), layout)
    assert not layout.towed
    assert [name for name, term in fit.terms.items() if term.applied] == ["source", "receiver"]
    error = np.log(fit.gain) + stripes
    assert error.std() < 0.15 * stripes.std()
    assert abs(np.polyfit(layout.offset / 1100, error, 1)[0]) < 0.02


def test_a_key_of_the_users_own(line):
    tide = np.where(line.rng.random(len(line.shot)) < 0.5, "high", "low")
    layout = BalanceLayout(line.layout.source, line.layout.receiver, keys={"tide": tide})
    fit = balance_amplitudes(line.amplitude * np.where(tide == "high", 1.5, 1), layout)
    high, low = fit.terms["tide"].strength
    assert high / low == pytest.approx(1.5, rel=0.005)


def test_trace_numbers_that_are_not_channels_give_way_to_offset(line):
    for numbers in np.arange(len(line.shot)), line.rng.integers(1, 30, len(line.shot)):
        layout = BalanceLayout(line.layout.source, line.layout.receiver, channel=numbers)
        assert np.array_equal(layout.index("channel"), line.channel)


def test_the_regional_trend_of_scattered_points_with_a_hole_and_spikes():
    rng = np.random.default_rng(4)
    points = rng.uniform(0, 10, (20_000, 2))
    points = points[np.hypot(*(points - 5).T) > 1]
    smooth = np.sin(points[:, 0] / 3) + 0.1 * points[:, 1]
    noisy = smooth + rng.normal(0, 0.1, len(points)) + 50 * (rng.random(len(points)) < 0.03)
    assert np.std(regional_trend(noisy, points, 0.8) - smooth) < 0.025


def test_group_median_agrees_with_numpy():
    rng = np.random.default_rng(5)
    index, values = 2 * rng.integers(0, 20, 300), rng.normal(size=300)
    expected = [np.median(values[index == k]) if k % 2 == 0 else 0 for k in range(40)]
    np.testing.assert_allclose(group_median(index, values, 40), expected, atol=1e-12)


@pytest.mark.parametrize("size", [1, 1e-30, 1e30])
def test_rms_of_a_sine_in_a_window(size):
    time = 0.004 * np.arange(500)
    trace = size * np.where(time < 0.9, 100, 3) * np.sin(2 * np.pi * 25 * time)
    rms = trace_rms(trace[None].astype(np.float32), time, (1.0, 1.8))
    assert rms / size == pytest.approx(3 / np.sqrt(2), rel=1e-3)


def test_rms_after_spreading_and_moveout_is_that_of_the_stretched_reflection():
    time, offset = 0.004 * np.arange(700), np.array([0, 1000, 2000, 3000.0])
    path = np.hypot(2000 * 1.5, offset)[:, None]
    traces = ricker(time - path / 2000) / path
    rms = trace_rms(traces, time, (1, 2), velocity=VelocityField.constant(2000), offset=offset)
    np.testing.assert_allclose(rms / rms[0], np.sqrt(path[:, 0] / 3000), rtol=0.02)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("shots", "channels"), [(1, 1), (1, 24), (24, 1), (2, 2), (3, 5)])
def test_tiny_surveys_of_even_amplitude_are_left_alone(method, shots, channels):
    shot, channel = np.mgrid[:shots, :channels].reshape(2, -1)
    layout = BalanceLayout(25.0 * shot, 25.0 * (shot - channel) - 100)
    fit = balance_amplitudes(np.full(len(shot), 7.0), layout, BalanceOptions(method=method))
    np.testing.assert_allclose(fit.gain, 1, rtol=1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "agc"}, "stack or gauss-seidel, not agc"),
        ({"terms": ("source", "source")}, "repeat"),
        ({"terms": ("midpoint",)}, "never applied"),
        ({"terms": ("tide",)}, "no term 'tide'"),
        ({"window": (2, 1)}, "START first"),
        ({"damp": np.nan}, "damp must be above 0"),
    ],
)
def test_refusals(line, options, message):
    with pytest.raises(InputError, match=message):
        line.log_gain(**options)
