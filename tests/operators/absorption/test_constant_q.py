import numpy as np
import pytest
from numpy.testing import assert_allclose

from avoinv.operators import Absorption, absorption_time
from avoinv.synthetic import LayeredEarth, full_wave, ricker
from tests.operators.twins import assert_same_operator
from tests.propagation import DT, absorbed

TIME = DT * np.arange(750)


def spikes(samples):
    return np.eye(len(TIME), dtype=np.float32)[samples]


def with_wavelet(traces):
    return np.array([np.convolve(row, ricker(DT * np.arange(-40, 41)), "same") for row in traces])


@pytest.mark.parametrize("q", [25, 100, 1000])
def test_a_spike_becomes_the_pulse_of_kolsky_and_futterman(q):
    samples = [60, 333, 600]
    op, arrival = Absorption(TIME, np.tile(TIME / q, (3, 1))), TIME[samples, None]
    exact = absorbed(len(TIME), arrival, 1.0, arrival / q)
    error = np.abs(with_wavelet(op @ spikes(samples)) - exact)[:, :-40].max(
        axis=1
    )  # a whole wavelet
    assert (error < 1e-3 * np.abs(exact).max(axis=1)).all()


def test_the_reference_frequency_keeps_its_time_and_higher_ones_come_early():
    pulse = Absorption(TIME, TIME / 50, reference_frequency=20) @ spikes([250])
    shift = [np.angle(pulse[0] @ np.exp(-2j * np.pi * f * (TIME - 1))) for f in (10, 20, 40)]
    assert_allclose(shift, [-0.4 * np.log(2), 0, 1.6 * np.log(2)], atol=1e-3)


def test_without_loss_nothing_changes():
    traces = np.random.default_rng(0).normal(size=(1, len(TIME))).astype(np.float32)
    op = Absorption(TIME, 0 * TIME)
    for each in op, op.inverse(20), op.inverse(0):
        assert_allclose(each @ traces, traces, atol=1e-6)


@pytest.mark.parametrize("limit", [0, 6, 20, 40])
def test_the_gain_peaks_at_its_limit_and_weakens_nothing(limit):
    row = Absorption(TIME, TIME / 50).inverse(limit).H @ spikes([500])
    gain = np.abs(np.fft.rfft(row[0]))[:-20]  # a phase cannot be had at Nyquist
    assert gain.max() == pytest.approx(10 ** (limit / 20), rel=0.01)
    assert gain.min() > 0.99


def test_the_kernels_match_the_twin_on_pulses_shorter_than_the_record():
    op = Absorption(TIME[:400] - 0.1, np.random.default_rng(0).uniform(0, 2**-5, (2, 400)))
    for each in op, op.inverse(30):
        assert_same_operator(each, each.plain(), 1e-5)


def test_the_loss_follows_snells_law_and_spares_the_water():
    thickness, speed, q = np.array([[375, 1000, 1200], [1500, 2500, 3000], [np.inf, 50, 200]])
    cosine = np.sqrt(1 - (np.sin(np.radians([0, 15, 30, 45]))[:, None] * speed / 3000) ** 2)
    legs, offset = 2 * thickness / speed / cosine, 2 * np.tan(np.arccos(cosine)) @ thickness
    time = DT * np.arange(700)
    loss = absorption_time(
        time,
        -offset,
        lambda t: np.where(t < 1.3, 50, 200),
        lambda t: speed[np.searchsorted([0.5, 1.3], t)],
        water_time=0.5,
    )
    found = [np.interp(t, time, row) for t, row in zip(legs.sum(axis=1), loss, strict=True)]
    assert_allclose(found, legs @ (1 / q), rtol=0.005)
    assert not loss[:2, time < 0.49].any()  # farther out, deep reflections overtake the sea floor's


def test_it_matches_the_full_wave_with_complex_velocities():
    """The waves of a lossless earth, absorbed along their rays, are those of the lossy one."""
    vp, vs, density = [1500, 2000, 2400, 2700], [0, 0, 0, 1000], [1000, 2000, 2200, 2400]
    earth = LayeredEarth([300, 500, 840], vp, vs, density)  # no converted wave crosses the target
    time, offset = TIME[:480], np.array([100.0, 700, 1400])
    lossless = full_wave(earth, time, offset).without_multiples
    lossy = full_wave(earth, time, offset, q=[np.inf, 80, 150, 150]).without_multiples
    speed = earth.velocity(time).interval
    loss = absorption_time(
        time, offset, lambda t: np.where(t < 0.9, 80, 150), speed, water_time=0.4
    )
    op = Absorption(time, loss)
    for row, x in enumerate(offset):
        near = np.abs(time - np.hypot(1.6, x / 2080)) < 0.06
        for found, exact in (op @ lossless, lossy), (op.inverse() @ lossy, lossless):
            error = np.abs(found - exact)[row, near].max()
            assert error < 0.03 * np.abs(exact[row, near]).max()
        assert np.abs(lossy[row, near]).max() < 0.55 * np.abs(lossless[row, near]).max()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Absorption(TIME, 100 + TIME), "time over Q"),
        (lambda: Absorption(TIME, -TIME / 100), "time over Q"),
        (lambda: Absorption(TIME, np.nan * TIME), "time over Q"),
        (lambda: Absorption(TIME, TIME[1:] / 100), "does not fit"),
        (lambda: Absorption(TIME, TIME / 100, reference_frequency=0), "must be positive"),
        (lambda: Absorption(TIME, TIME / 100).inverse(-3), "from 0 to 80 dB"),
        (lambda: absorption_time(TIME, [0], 0.01), "not 1 / Q"),
        (lambda: absorption_time(TIME, [0], 100 + TIME), "a function of vertical time"),
        (lambda: absorption_time(TIME, [500], 100, water_time=0.3), "need a velocity"),
    ],
)
def test_refusals(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
