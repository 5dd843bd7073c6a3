import numpy as np
import pytest

from avoinv import InputError, VelocityField
from avoinv.steps import PickingOptions, demultiple, pick_velocity, semblance, smooth_picks
from avoinv.synthetic import ray_synthetic, ricker
from tests.steps.full_wave_case import two_reservoirs
from tests.steps.marine_case import OFFSET, TIME, WATER, event, marine_gather, rms_velocity

VELOCITY = np.arange(1500.0, 2501, 50)
AT = np.arange(0.6, 1.9, 0.1)


def test_semblance_is_near_one_on_an_event_and_one_over_the_fold_on_noise():
    gather = event(1.2, 2000, 1.0)
    gather[::5] = 0
    scan = semblance(gather + 1e-9 * (gather != 0), TIME, OFFSET, VELOCITY)
    assert VELOCITY[scan[:, 300].argmax()] == 2000
    assert 0.9 < scan[10, 300] <= 1  # linear interpolation loses the rest

    noise = np.random.default_rng(0).normal(size=gather.shape)
    # Two taps in linear proportion keep 2/3 of the power of white noise.
    expected = 2 / 3 / len(OFFSET)
    assert semblance(noise, TIME, OFFSET, VELOCITY)[:, 100:400].mean() == pytest.approx(
        expected, rel=0.1
    )


def test_only_the_tolerant_semblance_sees_an_event_that_changes_polarity():
    gather = event(1.2, 2000, OFFSET**2 - np.mean(OFFSET**2))
    plain, tolerant = (
        semblance(gather, TIME, OFFSET, VELOCITY, avo_tolerant=on)[10, 300] for on in (False, True)
    )
    assert plain < 0.01
    assert tolerant > 0.9


def test_picks_follow_the_primaries_under_stronger_multiples_with_plausible_layers():
    faster = [0, 150, -80, 300]
    gathers = [marine_gather(k, f, bounce=-0.9) for k, f in enumerate(faster)]
    deep = TIME > 1
    assert all(np.std(g.multiples[:, deep]) > 2 * np.std(g.primaries[:, deep]) for g in gathers)
    field = pick_velocity([g.recorded for g in gathers], TIME, OFFSET)
    for cdp, extra in enumerate(faster):
        np.testing.assert_allclose(field.rms(AT, cdp), rms_velocity(AT, extra), rtol=0.025)
        assert field.rms(0.1, cdp) == pytest.approx(WATER, rel=0.015)
        assert field.interval(TIME, cdp).min() > 1350


def test_picks_are_rms_velocities_and_not_stacking_velocities():
    earth, time, offset = two_reservoirs(5), 0.004 * np.arange(800), 200.0 + 100 * np.arange(30)
    at = np.arange(1.0, 2.7, 0.1)
    ratio = pick_velocity(ray_synthetic(earth, time, offset), time, offset).rms(
        at
    ) / earth.velocity(at).rms(at)
    assert np.abs(ratio - 1).max() < 0.008
    assert abs(ratio.mean() - 1) < 0.002


def test_the_broad_peaks_of_a_short_spread_are_picked_at_their_crests():
    offset = 50.0 * np.arange(1, 21)
    gather = event(0.6, 2000, 1.0, offset) + event(0.9, 2000, -0.7, offset)
    picked = pick_velocity(gather[:, :300], TIME[:300], offset).rms([0.6, 0.9])
    np.testing.assert_allclose(picked, 2000, rtol=0.003)


def test_the_seed_fixes_the_picks():
    gather = marine_gather().recorded[::2, :400]
    first, again, other = (
        pick_velocity(gather, TIME[:400], OFFSET[::2], PickingOptions(seed=seed)).rms(AT[:7])
        for seed in (4, 4, 5)
    )
    np.testing.assert_array_equal(first, again)
    assert 0 < np.abs(other / first - 1).max() < 0.02


def test_smoothing_drops_a_wild_pick_and_keeps_a_lateral_trend():
    cdp, time = np.repeat(10 * np.arange(15), 3), np.tile([0.4, 1.0, 2.0], 15)
    true = rms_velocity(time, faster=cdp)
    picked = np.where((cdp == 70) & (time == 1), 1.2 * true, true)
    smoothed = smooth_picks(VelocityField(time, picked, cdp), 1.0).picks()["velocity"]
    np.testing.assert_allclose(smoothed[6:-6], true[6:-6], rtol=0.003)
    np.testing.assert_allclose(smoothed, true, rtol=0.01)  # the ends lean towards the middle


def test_a_gather_that_cannot_be_picked_is_refused():
    with pytest.raises(InputError, match="got 3 traces"):
        pick_velocity(marine_gather().recorded[:3], TIME, OFFSET[:3])


def test_a_faint_fast_ripple_does_not_outvote_three_reflections():
    times = np.array([0.6, 1.1, 1.7])
    gather = sum(event(t, rms_velocity(t), 0.1 / t) for t in times)
    gather += 1e-5 * sum(event(t, 6000, 1.0) for t in np.arange(0.3, 2.1, 0.15))
    picks = pick_velocity(gather, TIME, OFFSET)
    np.testing.assert_allclose(picks.rms(times), rms_velocity(times), rtol=0.01)
    assert (picks.confidence(times) > 0.9).all()


def test_a_lone_sea_floor_is_picked_and_kept_above_a_much_faster_primary():
    time, offset = 0.004 * np.arange(800), 100.0 + 60 * np.arange(40)

    def arrival(t0, velocity, size):
        path = np.hypot(t0 * velocity, offset)[:, None]
        return size * ricker(time - path / velocity) / path

    primaries = arrival(1, 1500, 0.3) + arrival(2.1, 3000, 0.1)
    multiples = arrival(2, 1500, -0.09) + arrival(3, 1500, 0.027)
    picks = pick_velocity(primaries + multiples, time, offset)
    np.testing.assert_allclose(picks.rms([1, 2.1]), [1500, 3000], rtol=0.02)
    error = demultiple(primaries + multiples, time, offset, picks).primaries - primaries
    np.testing.assert_allclose(error[:, time < 1.9], 0, atol=1e-6 * primaries.max())
    # Far below the last primary, the picks are not trusted, so the second multiple may stay.
    assert np.linalg.norm(error[:, time < 2.9]) < 0.1 * np.linalg.norm(multiples)


def test_slow_land_needs_no_flag():
    offset, times, true = 15.0 * np.arange(1, 41), [0.4, 0.7, 1.1], [750, 950, 1250]
    gather = sum(event(t, v, 1 / t, offset) for t, v in zip(times, true, strict=True))
    picks = pick_velocity(gather[:, :400], TIME[:400], offset)
    np.testing.assert_allclose(picks.rms(times), true, rtol=0.02)


def test_picks_lose_their_trust_where_the_reflections_end():
    gather = sum(event(t, rms_velocity(t), 1.0) for t in (0.36, 0.6, 0.85))
    gather += np.random.default_rng(0).normal(0, 0.2, gather.shape)
    picks = pick_velocity(gather, TIME, OFFSET)
    assert (picks.confidence([0.4, 0.6, 0.8]) > 0.9).all()
    assert (picks.confidence([1.6, 2.0]) < 0.5).all()
    assert picks.uncertainty(2.0) > 3 * picks.uncertainty(0.6)
