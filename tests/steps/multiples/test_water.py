"""The water layer in the demultiple: found where it is, and left out where it is not."""

import numpy as np
import pytest
from scipy.ndimage import uniform_filter

from avoinv.operators import WaterLayer
from avoinv.steps import DemultipleOptions, demultiple
from avoinv.steps.multiples.local_mean import local_mean
from avoinv.steps.multiples.water import Prediction, Water
from avoinv.synthetic import ricker
from tests.steps.marine_case import OFFSET, SEA_FLOOR, TIME, event, marine_gather, rms_velocity

TREND = rms_velocity(TIME)
UNMUTED = 1e-9  # exact zeros would count as a mute
GATHER = marine_gather(bounce=-0.4)  # as the sea floor's own coefficient demands


def test_the_water_is_found_and_clears_the_near_offsets_that_moveout_cannot():
    both, mask = (
        demultiple(GATHER.recorded, TIME, OFFSET, TREND, DemultipleOptions(method=method))
        for method in ("auto", "sparse")
    )
    assert both.water_time == pytest.approx(SEA_FLOOR, abs=0.001)  # 9° of phase at 25 Hz
    assert both.sea_floor_coefficient == pytest.approx(0.4, rel=0.1)
    assert np.isnan(mask.water_time)
    left = [np.linalg.norm((TIME * (p.primaries - GATHER.primaries))[:8]) for p in (both, mask)]
    assert left[0] < left[1] / 2


def test_a_given_time_and_coefficient_are_kept():
    options = DemultipleOptions(water_time=0.3605, sea_floor_coefficient=0.37)
    parts = demultiple(GATHER.recorded, TIME, OFFSET, TREND, options)
    assert (parts.water_time, parts.sea_floor_coefficient) == (0.3605, 0.37)


def test_it_is_left_out_where_it_predicts_nothing():
    done = demultiple(GATHER.recorded, TIME, OFFSET, TREND).primaries
    shifts = np.random.default_rng(0).integers(-6, 7, len(OFFSET))
    rough = GATHER.primaries + [
        np.roll(*pair) for pair in zip(GATHER.multiples, shifts, strict=True)
    ]
    gathers = [done, rough, *(marine_gather(seed).primaries for seed in range(3))]
    assert np.isnan(demultiple(gathers, TIME, OFFSET, TREND).water_time).all()


def test_evenly_spaced_beds_below_a_quiet_top_are_no_shallow_water():
    """Their signs alternate as multiples' do, but the earlier bounces would have been heard."""
    offset, times = 100.0 + 50 * np.arange(48), 0.4 + 0.117 * np.arange(12)
    arrivals = np.hypot(times[:, None], offset / (1550 + 50 * times[:, None]))[..., None]
    beds = np.sum(np.tile([1, -0.8, 0.1], 4)[:, None, None] * ricker(TIME - arrivals) / arrivals, 0)
    gather = beds + np.random.default_rng(0).normal(0, 1e-4, beds.shape)
    assert np.isnan(demultiple(gather, TIME, offset, 1550 + 50 * TIME).water_time)


def test_a_wrong_water_time_is_not_used():
    options = DemultipleOptions(water_time=0.3, sea_floor_coefficient=0.4)
    assert np.isnan(demultiple(GATHER.recorded, TIME, OFFSET, TREND, options).water_time)


@pytest.mark.parametrize("method", ["auto", "sparse", "l2"])
def test_nothing_goes_before_the_first_multiple_however_wrong_the_velocity(method):
    parts = demultiple(GATHER.recorded, TIME, OFFSET, 1.5 * TREND, DemultipleOptions(method=method))
    assert not parts.multiples[:, TIME < 2 * SEA_FLOOR - 0.06].any()


def test_nothing_goes_from_far_traces_before_a_multiple_can_reach_them():
    noise = np.random.default_rng(0).normal(0, 1e-6, GATHER.recorded.shape)  # so that none is muted
    parts = demultiple(GATHER.recorded + noise, TIME, OFFSET, TREND)
    before_any_wave = OFFSET[:, None] / TREND.max() > TIME
    assert not parts.multiples[before_any_wave & (parts.start < TIME)].any()
    assert (before_any_wave & (parts.start < TIME)).any()


def test_a_strong_sea_floor_at_wide_angles_draws_no_false_diffraction():
    offset, r = 100.0 + 50 * np.arange(56), 0.3
    paths = np.hypot(1480 * 0.48 * np.arange(1, 6)[:, None], offset)[..., None]
    images = -((-r) ** np.arange(1, 6))[:, None, None] * ricker(TIME - paths / 1480) / paths
    prediction = Prediction(np.float32(images.sum(0)), TIME, offset, 1480 + 0 * TIME, 0.48)
    error = prediction.multiples(Water(0.48, r)) - images[1:].sum(0)
    inner = offset < 2000  # under 55° for the first multiple
    assert (np.abs(error).max(1) < 0.05 * np.abs(images[1]).max(1))[inner].all()


def test_guided_waves_do_not_diffract_back_from_the_end_of_the_spread():
    offset = 100.0 + 20 * np.arange(80)
    guided = ricker(TIME - 0.05 - offset[:, None] / 1480, 15)  # too flat for the water to send on
    prediction = Prediction(np.float32(guided + UNMUTED), TIME, offset, 2000 + 0 * TIME, 0.16)
    behind = (offset[:, None] / 1480 + 0.3 < TIME) & (offset[:, None] > 800)
    assert np.abs(prediction.multiples(Water(0.16, 0.4))[behind]).max() < 0.01


def test_a_fast_reflection_at_the_end_of_the_spread_is_not_taken_for_a_guided_wave():
    gather, r = np.float32(event(1.15, 2200, 1.0) + UNMUTED), 0.3  # just behind the sea floor
    Z = WaterLayer(TIME, OFFSET, 0.12, guide=2200)
    expected = -(2 * r * Z + r**2 * Z @ Z) @ gather
    found = Prediction(gather, TIME, OFFSET, 2200 + 0 * TIME, 0.12).multiples(Water(0.12, r))
    assert np.linalg.norm((found - expected)[-6:]) < 0.05 * np.linalg.norm(expected[-6:])


@pytest.mark.parametrize(
    ("name", "step"), [("time", 2e-4), ("coefficient", 0.01), ("gradient", 0.05), ("velocity", 0.5)]
)
def test_each_derivative_of_the_prediction_is_its_finite_difference(name, step):
    gather = np.float32(marine_gather().recorded)
    prediction, water = Prediction(gather, TIME, OFFSET, TREND, 0.48), Water(0.48, 0.3, -0.1)
    above, below = (
        prediction.multiples(water._replace(**{name: getattr(water, name) + change}))
        for change in (step, -step)
    )
    (slope,), expected = prediction.derivatives(water, (name,)), (above - below) / (2 * step)
    # That by the velocity leaves out how the fade and the reflection change with it.
    limit = 0.1 if name == "velocity" else 0.01
    assert np.linalg.norm(slope - expected) < limit * np.linalg.norm(expected)


@pytest.mark.parametrize("shape", [(5, 200), (1, 40), (2, 5)])
def test_local_means_are_scipys(shape):
    values = np.random.default_rng(0).random(shape, np.float32)
    np.testing.assert_allclose(
        local_mean(values, TIME, 0.08), uniform_filter(values, (3, 21)), 1e-5
    )
