from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from avoinv import InputError, VelocityField
from avoinv.operators import Absorption, absorption_time
from avoinv.steps import DeabsorbOptions, deabsorb, deabsorb_formulation
from avoinv.steps.absorption.gain_limit import restored_cycles
from avoinv.steps.absorption.medium import QField, water_in
from avoinv.synthetic import LayeredEarth, full_wave
from tests.propagation import DT, absorbed, fitted

TIME, OFFSET = DT * np.arange(600), 50.0 * np.arange(1, 51)


def test_the_false_gradient_goes():
    velocity, path = VelocityField.constant(2500), np.hypot(3750, OFFSET)[:, None]
    amplitude = (0.1 - 0.15 * (OFFSET[:, None] / path) ** 2) / path
    gather = absorbed(len(TIME), path / 2500, amplitude, path / 2500 / 100)
    assert fitted(gather, OFFSET, velocity, 1.5)[1] > -0.1
    restored = deabsorb(gather, TIME, TIME / 100)
    assert_allclose(fitted(restored, OFFSET, velocity, 1.5), [0.1, -0.15], rtol=0.01)


def test_the_full_wave_of_a_lossy_earth_gets_the_avo_of_a_lossless_one():
    vp, vs, density = [1500, 2000, 2400, 2600], [0, 800, 1100, 1400], [1000, 2000, 2200, 2300]
    earth, time = LayeredEarth([300, 500, 720], vp, vs, density), TIME[:480]
    velocity, offset = earth.velocity(time), OFFSET[:36]
    lossless, lossy = (full_wave(earth, time, offset, q=q).without_multiples for q in (None, 80))
    loss = absorption_time(time, offset, 80, velocity.interval, water_time=0.4)
    restored = deabsorb(lossy, time, loss)
    for t0 in 0.4, 0.9, 1.5:
        found, exact = (fitted(d, offset, velocity, t0, max_angle=30) for d in (restored, lossless))
        assert (np.abs(found / exact - 1) < [0.02, 0.05]).all()


def test_phase_only_centres_the_wavelet_and_keeps_its_spectrum():
    trace = absorbed(len(TIME), [[1.2]], 1.0, 0.012)
    (found,) = deabsorb(trace, TIME, TIME / 100, DeabsorbOptions(phase_only=True))
    assert_allclose(found[250:351], found[350:249:-1], atol=0.02 * found.max())
    assert np.abs(trace[0, 250:351] - trace[0, 350:249:-1]).max() > 0.3 * found.max()
    assert np.linalg.norm(found) == pytest.approx(np.linalg.norm(trace), rel=0.01)


def test_the_stated_band_is_restored_to_nine_tenths():
    wave = np.cos(2 * np.pi * restored_cycles(30) / 0.02 * TIME)[None]
    loss, options = np.full(len(TIME), 0.02), DeabsorbOptions(gain_limit=30)
    found = deabsorb(Absorption(TIME, loss) @ wave, TIME, loss, options)
    assert_allclose(found[0, 200:400], 0.9 * wave[0, 200:400], atol=0.005)


@pytest.fixture(scope="module")
def beds():
    """Reflections that go on past both ends of a record from 0.8 to 2 s, without and with loss."""
    rng = np.random.default_rng(0)
    arrival, size = rng.uniform(0.5, 2.4, (6, 80)), rng.normal(size=(6, 80))
    return [absorbed(500, arrival, size, arrival / q)[:, 200:] for q in (np.inf, 100)]


def test_one_pass_agrees_with_the_iterated_least_squares(beds):
    time, options = TIME[200:500], DeabsorbOptions(gain_limit=20)
    problem = deabsorb_formulation(beds[1], time, time / 100, options)
    solved, direct = problem.solve(), deabsorb(beds[1], time, time / 100, options)
    assert np.abs(solved - direct)[:, 25:-25].max() < 0.02 * np.abs(solved).max()
    errors = [
        np.std((m - beds[0])[:, 25:-25]) for m in (replace(problem, damp=0.01).solve(), solved)
    ]
    assert errors[0] < errors[1] / 2


def test_the_ends_of_the_record_and_of_mutes_do_not_ring(beds):
    time, (truth, traces) = TIME[200:500], np.array(beds)
    silent = np.zeros(traces.shape, bool)
    silent[0, :60] = silent[1, -50:] = silent[2, 140:150] = silent[3] = True
    truth[silent] = traces[silent] = 0
    found, size = deabsorb(traces, time, time / 100), np.abs(truth).max()
    assert not found[silent].any()
    assert np.abs(found).max() < 1.5 * size
    assert np.abs(found - truth)[4:, 15:-15].max() < 0.03 * size
    as_zeros = Absorption(time, np.tile(time / 100, (6, 1))).inverse() @ traces
    assert np.std((found - truth)[~silent]) < np.std((as_zeros - truth)[~silent]) / 2


def test_a_table_is_linear_in_the_loss_and_may_have_steps():
    time, q, cdp = np.array([[0, 1, 1, 2, 0], [50, 50, 100, 200, 100], [10, 10, 10, 10, 30]])
    field = QField.from_rows(time, q, cdp)
    assert_allclose(
        field.at(np.array([0.99, 1.001, 1.5, 9]), 1), [50, 100, 400 / 3, 200], rtol=1e-3
    )
    assert_allclose(field.at(np.array([0.5]), 20), 200 / 3)


@pytest.mark.parametrize(
    ("time", "rms", "water"),
    [
        ([0.5, 1, 2], [1490, 1750, 2200], 0.5),
        ([0.2, 2], [1900, 2600], 0),
        ([0, 1.25], [1500, 1900], np.nan),
        ([0], [1500], np.nan),
    ],
    ids=["sea", "land", "no pick on the sea floor", "all as slow as water"],
)
def test_the_water_is_read_from_the_velocity(time, rms, water):
    assert_allclose(water_in(VelocityField(time, rms), np.ones(1), 3.0), water, atol=DT)


def test_bad_arrays_are_refused():
    traces = np.ones((2, len(TIME)))
    for given, loss, cause in [
        (traces[0], TIME / 100, "must be .trace, time."),
        (np.nan * traces, TIME / 100, "NaN"),
        (np.ma.masked_equal(traces, 1), TIME / 100, "masked"),
        (traces, 100 + TIME, "time over Q"),
    ]:
        with pytest.raises(InputError, match=cause):
            deabsorb(given, TIME, loss)
