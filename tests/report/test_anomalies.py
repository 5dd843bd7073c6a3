"""Anomalies are ranked, and noise is not."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from avoinv.report.anomalies import Attributes, Background, rank_anomalies
from avoinv.steps.avo.trend import Trend
from avoinv.synthetic import ricker

TIME, TRACES = 0.004 * np.arange(400), 200
WAVELETS = ricker(TIME - TIME[:, None], 25)


def ranked(bodies=(), *, angles=8, noise=0.004, shared=0, beds=0.05, seed=0, scale=1, parts=1):
    """A fit by least squares to beds on the trend, these bodies, and band-limited noise.

    A body is its traces, its sample, its intercept and its gradient. `shared` smooths the noise
    over that many traces, and `noise` may differ from trace to trace.
    """
    rng = np.random.default_rng(seed)
    intercept = np.zeros((TRACES, len(TIME)))
    intercept[:, 20::24] = beds * rng.normal(size=16)
    gradient = -intercept
    for traces, sample, a, b in bodies:
        intercept[traces, sample], gradient[traces, sample] = a, b
    basis = np.c_[np.ones(angles), np.sin(np.radians(np.linspace(5, 35, angles))) ** 2]
    hiss = rng.normal(size=(angles, *intercept.shape)) @ WAVELETS
    hiss = gaussian_filter1d(hiss, shared, axis=1, mode="wrap") if shared else hiss
    data = np.tensordot(basis, np.array([intercept, gradient]) @ WAVELETS, 1)
    data = scale * (data + np.reshape(noise, (-1, 1)) * hiss / hiss.std())
    model = np.tensordot(np.linalg.pinv(basis), data, 1)
    variance = ((data - np.tensordot(basis, model, 1)) ** 2).sum(axis=0) / max(angles - 2, 1)
    errors = np.sqrt(np.diag(np.linalg.inv(basis.T @ basis))[:, None, None] * variance)
    errors = errors if angles > 2 else np.full_like(errors, -1)
    found = Attributes(*model, *errors, Trend(-1, 0).deviation(*model), data.mean(axis=0))
    pieces = np.array_split(np.arange(TRACES), parts)
    return rank_anomalies(
        [(rows, Attributes(*(section[rows] for section in found))) for rows in pieces],
        np.c_[np.zeros(TRACES, int), np.arange(TRACES)],
        Background.of(found, np.ones(len(TIME), bool)),
    )


GAS, DIM = (slice(40, 90), 152, -0.06, -0.2), (slice(120, 180), 272, 0.08, -0.22)
NOISY_END = np.where(np.arange(TRACES) < 30, 0.03, 0.004)


@pytest.mark.parametrize("angles", [2, 3, 8])
@pytest.mark.parametrize("beds", [0, 0.05])
@pytest.mark.parametrize(
    "noise", [{}, {"shared": 3}, {"noise": NOISY_END}], ids=["plain", "shared", "uneven"]
)
def test_noise_and_ordinary_beds_give_nothing(angles, beds, noise):
    assert ranked(angles=angles, beds=beds, **noise) == []


@pytest.mark.parametrize("angles", [2, 3, 8])
def test_each_body_is_listed_once_in_order_and_without_its_side_lobes(angles):
    found = ranked([DIM, GAS], angles=angles, noise=0.003)
    assert [anomaly.kind for anomaly in found] == [3, 1]
    for anomaly, (traces, sample, a, b) in zip(found, (GAS, DIM), strict=True):
        assert abs(anomaly.rows.min() - traces.start) + abs(anomaly.rows.max() - traces.stop) <= 4
        assert abs(anomaly.samples[anomaly.centre] - sample) <= 1
        assert (anomaly.intercept, anomaly.gradient) == pytest.approx((a, b), rel=0.1)
        assert (anomaly.gradient_error < 0) == (angles == 2)


def test_the_error_is_that_of_one_trace():
    sin2 = np.sin(np.radians(np.linspace(5, 35, 8))) ** 2
    (found,) = ranked([GAS])
    assert found.gradient_error == pytest.approx(0.004 / np.linalg.norm(sin2 - sin2.mean()), 0.2)


def test_neither_the_scale_nor_the_reading_in_parts_matters():
    (whole,), (other,) = ranked([GAS]), ranked([GAS], scale=1e-9, parts=7)
    assert np.array_equal(whole.rows, other.rows)
    assert other.strength == pytest.approx(whole.strength)


def test_a_base_is_told_from_a_top_and_a_thin_bed_is_listed_by_its_top():
    thick, thin = ((GAS[0], GAS[1] + below, 0.06, 0.2) for below in (24, 5))
    assert sorted(anomaly.kind for anomaly in ranked([GAS, thick])) == [-3, 3]
    assert [anomaly.kind for anomaly in ranked([GAS, thin])] == [3]


def test_one_bad_trace_is_no_anomaly():
    assert ranked([(slice(50, 51), 152, -0.3, -1.0)]) == []


FLOOR = slice(None), 20, 0.33, 0.0


def test_the_sea_floor_is_no_anomaly_but_a_pool_just_below_it_is():
    shallow = slice(40, 90), 68, -0.06, -0.2
    assert ranked([FLOOR]) == []
    assert [a.samples[a.centre] for a in ranked([FLOOR, shallow])] == pytest.approx([68], abs=1)


def test_a_broad_bright_pool_under_ordinary_beds_is_not_taken_for_the_sea_floor():
    assert len(ranked([(slice(10, 190), 212, -0.3, -0.4)], beds=0.03)) == 1


@pytest.mark.parametrize("traces", [slice(40, 64), slice(40, 165)])
def test_a_pool_on_a_strong_first_reflector_is_not_hidden_as_the_sea_floor(traces):
    found = ranked([(slice(None), 20, -0.15, 0.15), (traces, 20, -0.4, -0.4)], beds=0.02)
    assert [a.samples[a.centre] for a in found] == pytest.approx([20], abs=1)


def test_a_pool_on_the_first_reflector_is_found_if_that_is_ordinary_or_the_only_one():
    first = slice(40, 90), 20, -0.06, -0.2
    assert len(ranked([first])) == 1
    assert len(ranked([(slice(None), 20, 0.1, -0.1), first], beds=0)) == 1
