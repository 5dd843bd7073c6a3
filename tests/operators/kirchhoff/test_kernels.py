"""Each Kirchhoff kernel against plain NumPy."""

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from avoinv.operators import Axis, DepthRays, Kirchhoff, TimeRays, trace_rays
from avoinv.operators.kirchhoff.bank import TraceBank
from avoinv.operators.kirchhoff.plain import between_knots
from avoinv.operators.kirchhoff.plan import LEVEL, SAMPLE, SINE2, WEIGHT
from avoinv.operators.rays.image import WIDTH
from avoinv.synthetic.wavelets import ricker
from avoinv.velocity import VelocityField
from tests.operators.twins import assert_same_operator

TIME, V = 0.004 * np.arange(400), 2000.0


@pytest.mark.parametrize("image_step", [0.002, 0.004, 0.0043, 0.012])
def test_the_sums_match_the_plain_twin_however_fast_time_grows_down_a_column(image_step):
    """Up to the traces' own interval, image samples are read in twos. Some fall off the record."""
    rays = TimeRays(image_step * np.arange(int(0.5 / image_step)), 20.0 * np.arange(19), V)
    source = np.array([0.0, 90, 200, 330])
    K = Kirchhoff(TIME[40:100], source, source + 40, rays, spacing=20, max_dip=90)
    assert_same_operator(K, K.plain(), 1e-4)


def test_the_second_sum_weighs_each_term_by_its_angle():
    rays = TimeRays(TIME[:150], 20.0 * np.arange(19), V)
    migration = Kirchhoff(TIME[:200], [30.0], [330.0], rays, spacing=20).inverse(1)
    data = np.random.default_rng(0).standard_normal((1, 200), np.float32)
    image, angled = migration.with_angle_sum(data.__getitem__)[:, 0]
    sine2 = between_knots(*migration._walk.plan_of(0), rays.knots)[SINE2]
    assert_allclose(image, (migration @ data)[0], atol=1e-6 * np.abs(image).max())
    assert_allclose(angled, sine2 * image, atol=1e-5 * np.abs(image).max())


def test_traces_that_share_legs_match_the_plain_twin_over_a_slow_layer():
    source, receiver = 40.0 * np.indices((7, 20)).reshape(2, -1)
    time = TIME[:120]
    rms = np.sqrt(np.cumsum(np.repeat([1500.0, 3000, 1800], 40) ** 2) / np.arange(1, 121))
    rays = TimeRays(time, 25.0 * np.arange(33), rms)
    K = Kirchhoff(time, source, receiver, rays, spacing=20, aperture=400, max_dip=40)
    assert_same_operator(K, K.plain(), 1e-4)


def test_a_survey_of_several_blocks_and_tasks_matches_the_plain_twin():
    rng = np.random.default_rng(2)
    source, rays = rng.uniform(0, 900, 40), TimeRays(TIME[:90], 25.0 * np.arange(37), V)
    ends = source, source + rng.uniform(-200, 200, 40)
    K = Kirchhoff(TIME[10:80], *ends, rays, rng.integers(-1, 2, 40), spacing=30, aperture=300)
    for op in K, K.inverse(rng.uniform(0, 20, 40)):
        assert_same_operator(op, op.plain(), 1e-4)


@pytest.mark.parametrize("kind", ["2.5-D", "2-D", "3-D", "depth"])
def test_plans_hold_the_weights_of_straight_rays(kind):
    """The inverse weights are those that Bleistein gives for common offset at constant velocity."""
    x = np.linspace(-300, 600, WIDTH)
    y, side = (0.5 * x, 200.0) if kind == "3-D" else (0 * x, 0.0)
    rays, ends = TimeRays(TIME, x, V), ([-250.0], [330.0])
    if kind == "3-D":
        rays, ends = TimeRays(TIME, np.c_[x, y], V, cell=60), ([[-250.0, 0]], [[330, side]])
    if kind == "depth":
        rays = DepthRays(V * TIME / 2, x, V, ends, station_step=50)
    K = Kirchhoff(TIME, *ends, rays, max_dip=90, spacing=50, line_source=kind == "2-D")
    (modelling, filled), (inverse, _) = K._walk.plan_of(0), K.inverse(1)._walk.plan_of(0)

    z = V * TIME[rays.knots] / 2
    legs = [np.hypot(np.hypot(x - a, y - b)[:, None], z) for a, b in ((-250, 0), (330, side))]
    s, g = legs = np.maximum(legs, 1)
    sine2 = (1 - (s**2 + g**2 - 580**2 - side**2) / (2 * s * g)) / 2
    to_traces = 2 * (1 - sine2) / (V**2 * s * g) * 60 * V * 0.002
    to_image = z / V * (s + g) * (s**2 + g**2) / (2 * s**2 * g**2)
    if kind != "3-D":
        across = np.sqrt(V * s * g if kind == "2-D" else V * s * g / (s + g))
        to_traces, to_image = to_traces * across, z * (s**2 + g**2) / (s * g) / across
    else:
        to_image = 2 * to_image
    clear = filled & (z > 450) & (s + g < V * TIME[-1])
    assert clear.sum() > 300
    rtol = 0.01 if kind == "depth" else 1e-4
    assert_allclose(modelling[SAMPLE][clear], ((s + g) / V / 0.002 + 5)[clear], atol=0.01)
    assert_allclose(modelling[SINE2][clear], sine2[clear], atol=rtol / 10)
    assert_allclose(modelling[WEIGHT][clear], to_traces[clear], rtol=rtol)
    assert_allclose(inverse[WEIGHT][clear], to_image[clear], rtol=rtol)
    if kind != "3-D":
        climb = 50 / 0.004 * np.abs((x[:, None] + 250) / s + (x[:, None] - 330) / g) / V
        level = np.maximum(5 * (np.sqrt(climb) - 1) + 0.5, 0)
        assert_allclose(modelling[LEVEL][clear], level[clear], atol=0.01)


def test_the_moveout_series_follows_exact_rays_under_a_fast_layer():
    time, interval = 0.004 * np.arange(800), np.repeat([1500.0, 2000, 3400, 2500], 200)
    rms = np.sqrt(np.cumsum(interval**2) / np.arange(1, 801))
    field, offsets = VelocityField(time + 0.004, rms), [400.0, 1500, 2600, 3500]
    angles = TimeRays(time, [0.0, 10], field.rms).flat_angles(offsets)[:, 0]
    inside = [300, 500, 700]
    exact = trace_rays(time[inside], offsets, field.interval).incidence
    steep = exact < 50
    assert steep.sum() >= 9
    assert_allclose(angles[:, inside][steep], exact[steep], atol=0.2)


def test_the_bank_holds_the_derivative_and_filters_each_level_more():
    bank = TraceBank(Axis("time", TIME, "s"), 1.0, 9.0, None)
    levels = bank.fill(ricker(TIME - 0.8)[None])[0]
    between = np.arange(10, 700) + 0.5
    lag = bank.first_time + between / bank.samples_per_second - 0.8
    derivative = (ricker(lag - 1e-6) - ricker(lag + 1e-6)) / 2e-6
    found = np.interp(between, np.arange(bank.length), levels[0])
    assert_allclose(found, derivative, atol=0.015 * derivative.max())
    assert len(levels) == 11
    assert (np.diff(np.linalg.norm(levels[2:], axis=1)) < 0).all()


@pytest.mark.parametrize("samples", [2, 14, 28, 100, 400, 1500])
@pytest.mark.parametrize(("dtype", "rtol"), [(np.float32, 2e-6), (np.float64, 1e-13)])
def test_the_bank_is_the_inverse_transform_of_the_filtered_spectra(samples, dtype, rtol):
    bank = TraceBank(
        Axis("time", 0.004 * np.arange(samples), "s"), 0.5, 4.0, np.array([1, 2, -3.0])
    )
    traces = np.random.default_rng(0).standard_normal((3, samples), dtype)
    spectra = np.fft.rfft(traces, bank.length // 2)[:, None] * bank._response * bank._low_passes
    exact = bank.close(2 * np.fft.irfft(spectra, bank.length))
    assert_allclose(bank.fill(traces), exact, atol=rtol * np.abs(exact).max())


def test_results_do_not_depend_on_the_number_of_threads(monkeypatch):
    rng = np.random.default_rng(1)
    source = rng.uniform(0, 500, 300)
    rays = TimeRays(TIME[:60], 12.5 * np.arange(37), V)
    K = Kirchhoff(TIME[:80], source, source + 90, rays, rng.integers(-1, 2, 300), spacing=20)
    data, results = rng.standard_normal(K.dimsd, np.float32), []
    for threads in 1, 3:
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        results.append(K @ (K.H @ data))
    assert_array_equal(*results)
    assert_array_equal(results[0].any(axis=1), K.offset_class >= 0)
