import numpy as np
import pytest

from avoinv import InputError, VelocityField
from avoinv.steps import DemultipleOptions, demultiple
from tests.steps.marine_case import (
    OFFSET,
    SEA_FLOOR,
    TIME,
    WATER,
    event,
    marine_gather,
    rms_velocity,
)

TREND = rms_velocity(TIME)
GATHER = marine_gather()


@pytest.fixture(scope="module")
def parts():
    return demultiple(GATHER.recorded, TIME, OFFSET, TREND)


def test_multiples_go_and_both_targets_keep_their_amplitudes(parts):
    assert GATHER.target_error(GATHER.recorded) > 0.2
    assert GATHER.left(parts.primaries) < -18
    assert GATHER.target_error(parts.primaries) < 0.1  # a pegleg lies on one, within a period
    np.testing.assert_allclose(parts.primaries + parts.multiples, GATHER.recorded, atol=1e-9)
    assert parts.misfit[0] == 1
    assert parts.misfit[-1] < 0.08


def test_noise_is_left_in_the_data():
    noise = np.random.default_rng(0).normal(size=GATHER.recorded.shape)
    assert np.std(demultiple(noise, TIME, OFFSET, TREND).multiples) < 0.1


def test_the_plain_least_squares_scan_removes_less_and_harms_twice_as_much():
    gathers = [marine_gather(seed) for seed in range(16)]

    def scores(method):
        options = DemultipleOptions(method=method)
        cleaned = demultiple([g.recorded for g in gathers], TIME, OFFSET, TREND, options).primaries
        pairs = zip(gathers, cleaned, strict=True)
        return np.transpose([(g.left(d), g.target_error(d)) for g, d in pairs])

    (sparse_left, sparse_error), (plain_left, plain_error) = scores("sparse"), scores("l2")
    assert (sparse_left < plain_left).all()
    assert sparse_left.mean() + 5 < plain_left.mean()
    assert (plain_left < -8).all()
    assert plain_error.mean() > 2 * sparse_error.mean()


def test_data_without_multiples_keep_their_amplitudes():
    assert GATHER.target_error(demultiple(GATHER.primaries, TIME, OFFSET, TREND).primaries) < 0.01


def test_the_sea_floor_stays_under_a_velocity_that_is_too_high_for_it():
    too_high = np.maximum(TREND, 1.12 * WATER)
    near = event(SEA_FLOOR, WATER, 1.0)[:10]
    kept, lost = (
        demultiple(GATHER.recorded, TIME, OFFSET, too_high, DemultipleOptions(start=start))
        for start in (None, 0.0)
    )
    share = [
        np.sum(near * p.primaries[:10]) / np.sum(near * GATHER.recorded[:10]) for p in (kept, lost)
    ]
    assert share[0] == pytest.approx(1, abs=0.005)
    assert share[1] < 0.2


def test_mute_zones_and_dead_traces_stay_zero_and_do_not_spoil_the_fit():
    live = (OFFSET[:, None] / 1500 + 0.25 < TIME) & (np.arange(36) % 7 != 3)[:, None]
    cleaned = demultiple(live * GATHER.recorded, TIME, OFFSET, TREND).primaries
    assert not cleaned[~live].any()
    assert GATHER.left(np.where(live, cleaned, GATHER.primaries)) < -18


def test_a_spike_stays_on_its_own_trace():
    spike = np.zeros_like(GATHER.recorded)
    spike[12, 300] = 1.0
    cleaned = demultiple(GATHER.recorded + spike, TIME, OFFSET, TREND).primaries
    assert GATHER.left(cleaned - spike) < -18


@pytest.mark.parametrize("gain", [1e-20, 1e20, (TIME + 0.01) ** 2])
def test_the_scale_of_the_data_and_an_earlier_gain_do_not_matter(gain):
    cleaned = demultiple(gain * GATHER.recorded, TIME, OFFSET, TREND).primaries
    assert GATHER.left(cleaned / gain) < -18


def test_the_trend_may_be_a_velocity_field(parts):
    again = demultiple(GATHER.recorded, TIME, OFFSET, VelocityField(TIME, TREND))
    np.testing.assert_array_equal(again.primaries, parts.primaries)


def test_a_record_may_start_late():
    late = slice(60, None)
    cleaned = demultiple(GATHER.recorded[:, late], TIME[late], OFFSET, TREND[late]).primaries
    assert GATHER.left(np.pad(cleaned, ((0, 0), (60, 0)))) < -18


def test_a_gather_has_the_same_bits_alone_and_in_a_batch(parts):
    few = marine_gather(3).recorded * (np.arange(36) < 7)[:, None]
    batch = np.array([100 * marine_gather(1).recorded, GATHER.recorded, few, 0 * few])
    together = demultiple(batch, TIME, OFFSET, [1.02 * TREND, TREND, TREND, TREND])
    np.testing.assert_array_equal(together.primaries[1], parts.primaries)
    np.testing.assert_array_equal(together.primaries[2:], batch[2:].astype(np.float32))
    np.testing.assert_array_equal(np.isnan(together.misfit[:, -1]), [False, False, True, True])


def test_a_spread_too_short_to_tell_events_apart_does_not_eat_the_primaries():
    near = marine_gather(offset=OFFSET / 4).primaries
    cleaned = demultiple(near, TIME, OFFSET / 4, TREND).primaries
    assert np.linalg.norm(TIME * (cleaned - near)) < 0.03 * np.linalg.norm(TIME * near)


def test_flat_gathers_lose_their_parabolas_without_a_velocity():
    x = (OFFSET / OFFSET.max()) ** 2

    def parabola(t0, lag, amplitude):
        return event(t0 + lag * x, np.inf, amplitude)

    primaries = (
        parabola(0.8, 0, 1 - 1.5 * x) + parabola(1.2, 0.008, -0.5 - x) + parabola(1.6, -0.02, 1)
    )
    primaries += parabola(0.36, 0, 2)  # the sea floor
    multiples = parabola(0.8, 0.3, -1) + parabola(1.18, 0.08, 1 - 0.5 * x) + parabola(1.4, 0.55, 2)
    options = DemultipleOptions(moveout_corrected=True)
    cleaned = demultiple(primaries + multiples, TIME, OFFSET, options=options).primaries
    assert np.linalg.norm(cleaned - primaries) < 0.04 * np.linalg.norm(multiples)


def test_muted_flat_gathers_keep_their_primaries_though_they_are_not_quite_flat():
    x, live = (OFFSET / OFFSET.max()) ** 2, OFFSET[:, None] < 900 + 1500 * (TIME - 0.7)
    lags = {0.7: 0.03, 0.85: 0.06, 1.05: 0.05, 1.2: 0.04, 1.55: 0.01, 1.8: -0.01}
    primaries = live * sum(event(t0 + lag * x, np.inf, 1 / t0) for t0, lag in lags.items())
    multiples = live * sum(event(t0 + 0.35 * x, np.inf, -0.8) for t0 in (1.4, 1.55))
    options = DemultipleOptions(moveout_corrected=True)
    parts = demultiple(primaries + multiples, TIME, OFFSET, options=options)
    assert not parts.multiples[:, TIME < 1.33].any()
    assert np.linalg.norm(parts.primaries - primaries) < 0.1 * np.linalg.norm(multiples)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"gathers": GATHER.recorded.T}, "36 offsets and 560 times"),
        ({"gathers": np.nan * GATHER.recorded}, "NaN"),
        ({"time": TIME**2}, "evenly spaced"),
        ({"velocity": None}, "moveout_corrected"),
        ({"velocity": TREND / 1000}, "check their unit"),
        ({"velocity": TREND[:5]}, "each of 560 times"),
    ],
)
def test_bad_arrays_are_refused_by_name(change, cause):
    arguments = {"gathers": GATHER.recorded, "time": TIME, "offset": OFFSET, "velocity": TREND}
    with pytest.raises(InputError, match=cause):
        demultiple(**arguments | change)


@pytest.mark.parametrize(
    "option",
    [{"method": "l1"}, {"margin": 0.05}, {"slowest": np.nan}, {"iterations": 0}, {"start": 500}],
)
def test_bad_options_are_refused_by_name(option):
    with pytest.raises(InputError, match=next(iter(option))):
        DemultipleOptions(**option)
