"""Whole flows on arrays, against reflections in closed form."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from avoinv import InputError, VelocityField
from avoinv.steps import DmoOptions, Section, migrate_to_zero_offset
from avoinv.synthetic.closed_form import LinearGradient, plane_path
from avoinv.synthetic.wavelets import ricker
from tests.gradient import PlaneUnderGradient

TIME, X, V, T0 = 1.1 + 0.004 * np.arange(230), 12.5 * np.arange(-90, 91), 2400.0, 1.5
EVERY, MIDDLE = np.arange(len(X)), np.arange(75, 106)
CONSTANT = VelocityField.constant(V)


def correct(traces, offset, position=X, velocity=CONSTANT, time=TIME, **options):
    section = Section(time, offset + 0 * position, position, X, EVERY)
    return migrate_to_zero_offset(traces, section, velocity, DmoOptions(**options))


def plane(dip, offset, position=X):
    path = plane_path(V * T0 / 2 + position * np.sin(np.radians(dip)), dip, offset)[:, None]
    return ricker(TIME - path / V) / path


def along_plane(section, dip):
    """Amplitudes at the zero-offset times of the middle CDPs."""
    arrival = T0 + 2 * X[MIDDLE, None] * np.sin(np.radians(dip)) / V
    return np.sum(section[MIDDLE] * np.sinc((TIME - arrival) / 0.004), axis=1)


@pytest.mark.parametrize("angle", [5, 25, 45])
def test_flat_events_over_a_gradient_keep_their_avo(angle):
    earth, time = LinearGradient(1600, 0.6), 1.1 + 0.004 * np.arange(300)
    offset, arrival, spreading = earth.reflection(T0, angle)
    traces = np.tile(ricker(time - arrival) / spreading, (len(X), 1))
    arguments = traces, offset, X, earth.velocity_field(2.4), time
    assert_allclose(correct(*arguments)[:, 100], 1, atol=0.005)  # to the very ends of the line
    if angle == 45:
        assert (correct(*arguments, method="fk")[:, 100] < 0.97).all()
        assert (correct(*arguments, moveout="hyperbolic")[:, 100] < 0.9).all()


def test_velocity_follows_the_cdp():
    velocity = VelocityField([0, 0, 0], [2000, 2100, 2050], cdp=[0, 77, 180])
    path = np.hypot(velocity.rms([0], EVERY) * T0, 1500)
    traces = ricker(TIME - path / velocity.rms([0], EVERY)) / path
    assert_allclose(correct(traces, 1500, velocity=velocity)[:, 100], 1, atol=0.005)


@pytest.mark.parametrize("offset", [300, 1800])
@pytest.mark.parametrize("dip", [0, 45])
def test_missing_and_dead_traces_leave_no_stripes(dip, offset):
    rng = np.random.default_rng(0)
    traces = plane(dip, offset) * (rng.random(len(X)) > 0.25)[:, None]
    kept = np.delete(EVERY, slice(88, 93))
    assert_allclose(along_plane(correct(traces[kept], offset, X[kept]), dip), 1, atol=0.01)


@pytest.mark.parametrize(("dip", "limit"), [(30, 0.01), (45, 0.11)])
def test_gaps_are_filled_where_two_dips_cross(dip, limit):
    kept = np.random.default_rng(1).random(len(X)) > 0.1
    traces = plane(0, 600) + plane(dip, 600)
    error = correct(traces[kept], 600, X[kept]) - correct(traces, 600)
    assert np.abs(error[40:140]).max() < limit


def test_filling_gaps_adds_no_events():
    kept = np.random.default_rng(1).random(len(X)) > 0.25
    traces = plane(30, 600)
    error = correct(traces[kept], 600, X[kept]) - correct(traces, 600)
    assert np.abs(error[MIDDLE]).max() < 0.03


@pytest.mark.parametrize(
    ("step", "dip", "limit"), [(25, 30, 0.01), (25, 45, 0.035), (200, 45, 0.01)]
)
def test_offsets_on_alternate_cdps_leave_no_stripes(step, dip, limit):
    offset = 1800 + step * (EVERY % 2)
    assert_allclose(along_plane(correct(plane(dip, offset), offset), dip), 1, atol=limit)


def test_midpoints_off_the_grid_are_taken_where_they_are():
    position = X + np.random.default_rng(0).uniform(-5, 5, len(X))
    assert_allclose(along_plane(correct(plane(30, 300, position), 300, position), 30), 1, atol=0.01)


def test_inversion_resolves_mixed_offsets_that_the_sum_cannot():
    offset = 1800 + 15.0 * (EVERY % 4)
    error = {
        method: np.abs(along_plane(correct(plane(45, offset), offset, method=method), 45) - 1).max()
        for method in ("kirchhoff", "inversion")
    }
    assert error["inversion"] < 0.02 < 0.05 < error["kirchhoff"]


def test_samples_are_whole_or_exactly_zero():
    time, kept = 0.004 * np.arange(500), np.r_[20:60, 120:181]
    t0 = np.arange(0.2, 1.5, 0.1)
    path = np.hypot(V * t0, 2000)[:, None]
    traces = np.tile(np.sum(ricker(time - path / V, 35) / path, axis=0), (len(kept), 1))
    out = correct(traces, 2000, X[kept], time=time, max_stretch=0.5)
    assert not out[np.r_[:19, 61:119]].any()
    assert not out[:, np.hypot(time, 2000 / V) > 1.501 * time].any()
    assert_allclose(out[kept][:, np.rint(t0[t0 > 0.75] / 0.004).astype(int)], 1, atol=0.02)


@pytest.mark.parametrize("scale", [1e-18, 1e18])
def test_the_scale_of_the_data_does_not_matter(scale):
    traces = plane(45, 300) * (EVERY % 5 > 1)[:, None]
    assert_allclose(along_plane(correct(scale * traces, 300), 45) / scale, 1, atol=0.01)


@pytest.mark.parametrize(
    "bad",
    [
        {"method": "radon"},
        {"moveout": ""},
        {"max_stretch": float("nan")},
        {"max_stretch": 50},
        {"iterations": 0},
        {"offset_bins": (0, 100)},
        {"offset_bins": (100, 0, 10)},
    ],
)
def test_bad_options_are_refused(bad):
    with pytest.raises(InputError):
        DmoOptions(**bad)


def test_the_plane_under_a_gradient_agrees_with_the_flat_closed_form():
    offset, *expected = LinearGradient(1600, 0.6).reflection(T0, 30)
    plane = PlaneUnderGradient(1600, 0.6, 1600 / 0.6 * np.expm1(0.3 * T0), 0)
    assert_allclose(np.ravel(plane.reflection([0], offset)), expected, rtol=1e-6)


def under_gradient(dip, offset, noise=0.0, **options):
    """The corrected section, and the zero-offset time of the plane at each CDP."""
    plane, time = PlaneUnderGradient(1600, 0.6, 1100, dip), 0.004 * np.arange(650)
    traces = plane.section(time, X + 600, offset)
    traces += noise * traces.max() * np.random.default_rng(0).normal(size=traces.shape)
    velocity = LinearGradient(1600, 0.6).velocity_field(2.7)
    return correct(traces, offset, X, velocity, time, **options), plane.reflection(X + 600, 0)[0]


@pytest.mark.parametrize(("dip", "offset"), [(40, 200), (40, 1500), (25, 1800)])
def test_a_dip_under_a_gradient_is_warned_of_with_about_its_error(dip, offset):
    with pytest.warns(UserWarning, match="constant velocity") as said:
        section, arrival = under_gradient(dip, offset)
    (text,) = (str(warning.message) for warning in said)
    angle, place, percent, ms = (
        float(re.search(rf"(-?\d+){unit}", text)[1]) for unit in ("°", " m along", "%", " ms")
    )
    assert angle == pytest.approx(dip, abs=4)
    cdp, lag = np.abs(X - np.clip(place, -300, 300)).argmin(), 0.0002 * np.arange(-200, 201)
    peak = np.sinc((arrival[cdp] + lag[:, None]) / 0.004 - np.arange(650)) @ section[cdp]
    assert 100 * (peak.max() - 1) == pytest.approx(percent, rel=0.5, abs=1.5)
    assert 1000 * lag[peak.argmax()] == pytest.approx(ms, rel=0.5, abs=1.5)


@pytest.mark.parametrize("method", ["kirchhoff", "fk", "inversion"])
def test_every_method_warns_once_and_through_noise(method):
    with pytest.warns(UserWarning, match="constant velocity") as said:
        under_gradient(40, 400, noise=0.02, method=method, iterations=1)
    assert len(said) == 1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("noise", [0, 0.3])
def test_gentle_dips_noise_and_constant_velocity_give_no_warning(noise):
    for dip, offset in (0, 1800), (10, 1800), (18, 300):
        under_gradient(dip, offset, noise)
    correct(plane(45, 1800), 1800)


def test_masked_traces_are_refused():
    with pytest.raises(InputError, match="traces holds masked values"):
        correct(np.ma.masked_less(plane(0, 300), 0), 300)
