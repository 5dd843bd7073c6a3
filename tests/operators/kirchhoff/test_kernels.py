"""Each Kirchhoff kernel against plain NumPy."""

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from avoinv.operators import Axis, DepthRays, Kirchhoff, TimeRays, trace_rays
from avoinv.operators.kirchhoff.plain import between_knots
from avoinv.operators.kirchhoff.plan import LEVEL, SAMPLE, SINE2, WEIGHT
from avoinv.operators.kirchhoff.sums import TraceBank, gather, scatter
from avoinv.operators.rays.image import WIDTH
from avoinv.synthetic.wavelets import ricker
from avoinv.velocity import VelocityField
from tests.operators.twins import assert_same_operator

TIME, V = 0.004 * np.arange(400), 2000.0


def random_sum(rng):
    """Arguments of `gather`, and the matrices from a trace's bank to its block's two images."""
    knots, levels, length, last = np.array([0, 2, 7, 8, 19]), 3, 40, 35
    pairs, spans = np.array([[0, 1], [1, 1], [1, 0]]), np.array([[0, 4], [1, 3], [2, 4]])
    plans = rng.uniform(0, 1, (len(pairs), len(knots), 4, WIDTH)).astype(np.float32)
    plans[:, :, SAMPLE] = 50 * plans[:, :, SAMPLE] - 5  # some fall outside the record
    plans[:, :, LEVEL] *= levels - 1
    plans[0, 1:3, WEIGHT] = 0
    matrices = np.zeros((2, 2, 20, WIDTH, 2, levels, length))
    for (trace, block), (first, stop), plan in zip(pairs, spans, plans, strict=True):
        filled = np.isin(np.arange(len(knots)), range(first, stop + 1))
        at = between_knots(plan.transpose(1, 2, 0), filled[None], knots)
        for i, lane in np.ndindex(20, WIDTH):
            sample, weight, level, sine2 = at[[SAMPLE, WEIGHT, LEVEL, SINE2], lane, i]
            hat = np.maximum(1 - np.abs(np.arange(length) - np.clip(sample, 0, last)), 0)
            matrices[:, block, i, lane, trace, int(level)] += np.outer([1, sine2], weight * hat)
    return (pairs, plans, spans, knots, last), matrices


def test_gather_and_scatter_apply_one_matrix():
    rng = np.random.default_rng(0)
    arguments, matrices = random_sum(rng)
    bank = rng.standard_normal(matrices.shape[-3:], np.float32)
    images = np.zeros(matrices.shape[:4], np.float32)
    gather(*arguments, bank, images)
    assert_allclose(images, np.tensordot(matrices, bank, 3), atol=2e-4)

    slots = np.zeros((*bank.shape, 2), np.float32)
    scatter(*arguments, slots, images[1])
    spread = slots[..., 0] + np.roll(slots[..., 1], 1, axis=-1)
    assert_allclose(spread, np.tensordot(images[1], matrices[0], 3), atol=2e-4)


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
    assert_allclose(modelling[SAMPLE][clear], ((s + g) / V / 0.002 + 4)[clear], atol=0.01)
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
