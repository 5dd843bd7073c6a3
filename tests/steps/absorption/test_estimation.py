"""Q from spectral ratios. `benchmarks/q_estimates.py` tries many more earths."""

import numpy as np
import pytest

from avoinv import InputError
from avoinv.steps.absorption.estimation import estimate_q
from avoinv.steps.absorption.spectra import pooled, window_spectra
from tests.propagation import DT, absorbed

TIME, OFFSET = DT * np.arange(750), 100 + 50.0 * np.arange(4)


def estimate(t0, size, q, noise=0.05, water=0.0):
    arrival = np.hypot(t0, OFFSET[:, None] / 2500)
    traces = absorbed(len(TIME), arrival, size / arrival, (arrival - water) / q)
    traces += noise * traces[:, 375:].std() * np.random.default_rng(1).normal(size=traces.shape)
    delay = np.tile(np.maximum(TIME - water, 0), (len(OFFSET), 1))
    return estimate_q(pooled([window_spectra(traces, TIME, OFFSET, delay, delay)], DT))


def beds(seed, count=30):
    rng = np.random.default_rng(seed)
    return rng.uniform(0.3, 3, count), rng.laplace(size=count)


def test_the_interval_holds_the_truth_as_often_as_it_says():
    found = []
    for seed in range(24):
        try:
            found.append(estimate(*beds(seed), 50))
        except InputError:
            continue
    assert len(found) >= 12
    # Three misses in 24 at 95% happen one time in nine, and four one time in thirty.
    assert sum(not e.q_range[0] < 50 < e.q_range[1] for e in found) <= 3
    assert np.median([1 / e.rate for e in found]) == pytest.approx(50, rel=0.1)


def test_time_in_the_water_does_not_count():
    t0 = 1 + 0.3 * np.arange(7)
    assert 1 / estimate(t0, 1.0, 60, water=1.0).rate == pytest.approx(60, rel=0.1)


@pytest.mark.parametrize("seed", range(6))
def test_lossless_beds_are_given_no_q(seed):
    try:
        absorbs = estimate(*beds(seed), np.inf).absorbs
    except InputError:
        absorbs = False
    assert not absorbs


def test_a_slight_change_of_bedding_is_left_alone_and_not_refused():
    top = 0.4 + 0.3 * np.arange(9)
    t0, size = np.r_[top, top + 0.004], np.r_[np.ones(9), -np.linspace(0.45, 0, 9)]
    found = estimate(t0, size, np.inf, noise=0.001)
    assert found.rate > found.margin
    assert not found.absorbs


def test_thin_beds_above_thick_ones_are_not_taken_for_absorption():
    top = 0.4 + 0.3 * np.arange(9)
    t0, size = np.r_[top, top[:5] + 0.004], np.r_[np.ones(9), -np.ones(5)]
    with pytest.raises(InputError, match="beds that thicken"):
        estimate(t0, size, np.inf, noise=0.001)


@pytest.mark.parametrize(
    ("events", "noise"), [([1.9], 0.01), ([1.2, 1.9], 0.01), (np.arange(0.5, 3, 0.3), 10)]
)
def test_too_few_reflections_above_the_noise_are_refused(events, noise):
    with pytest.raises(InputError, match="cannot be told"):
        estimate(np.array(events), 1.0, 60, noise)
