"""The DMO operators against planes in closed form, and their kernels against NumPy."""

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from avoinv.operators import (
    NMO,
    Axis,
    InverseDMO,
    KirchhoffDMO,
    LogStretchDMO,
    Regrid,
    half_derivative,
    hyperbolic_traveltime,
)
from avoinv.operators.dmo.curve_sum import CurveSum, Nodes
from avoinv.operators.dmo.integral import section_space
from avoinv.operators.dmo.plain import PlainDMO
from avoinv.synthetic.closed_form import LinearGradient
from avoinv.synthetic.wavelets import ricker
from tests.gradient import PlaneUnderGradient
from tests.operators.twins import assert_same_operator

TIME, MIDPOINT, CENTRE = 1.0 + 0.004 * np.arange(300), 12.5 * np.arange(-100, 101), 100
V, T0, PEAK = 2400.0, 1.5, 125
NEAR_PEAK = slice(PEAK - 15, PEAK + 16)


def plane(dip, offset, frequency=25.0):
    """w(t - T) after NMO, and the path length, of a plane that is T0 below the centre."""
    normal = V * T0 / 2 + MIDPOINT[:, None] * np.sin(np.radians(dip))
    path = np.hypot(2 * normal, offset * np.cos(np.radians(dip)))
    return ricker(np.hypot(TIME, offset / V) - path / V, frequency), path


def eta(dip, offset):
    """How far the reflection moves along the line, in half offsets: η/(1 - η²) = p h / t₀."""
    a = np.sin(np.radians(dip)) * offset / (V * T0)
    return 2 * a / (1 + np.sqrt(1 + 4 * a**2))


def stretched_wavelet(dip, offset, frequency=25.0):
    """At zero offset the wavelet is longer by 1 / cos(reflection angle)."""
    normal = V * T0 / 2 + eta(dip, offset) * offset / 2 * np.sin(np.radians(dip))
    cosine = 2 * normal / np.hypot(2 * normal, offset * np.cos(np.radians(dip)))
    return ricker((TIME - T0) * cosine, frequency)


@pytest.mark.parametrize("offset", [0, 100, 200, -800, 2000])
def test_kirchhoff_dmo_returns_the_zero_offset_reflection(offset):
    dmo = KirchhoffDMO(TIME, MIDPOINT, offset, V)
    for dip, frequency in (0, 25), (30, 25), (-45, 25), (0, 10), (60, 15), (15, 40):
        wavelet, path = plane(dip, offset, frequency)
        trace = V * TIME * (dmo @ half_derivative(dmo.domain) @ (wavelet / path))[CENTRE]
        assert trace[PEAK] == pytest.approx(1, abs=0.012 if frequency < 20 else 0.005)
        expected = stretched_wavelet(dip, offset, frequency)
        assert_allclose(trace[NEAR_PEAK], expected[NEAR_PEAK], atol=0.04)


def test_without_a_fresnel_zone_a_near_offset_loses_half_its_amplitude():
    dmo = KirchhoffDMO(TIME, MIDPOINT, 200, V, fresnel_time=1e-4)
    wavelet, path = plane(0, 200)
    assert V * T0 * (dmo @ half_derivative(dmo.domain) @ (wavelet / path))[CENTRE, PEAK] < 0.7


def test_the_weights_use_the_local_velocity():
    speed = np.interp(MIDPOINT, [-1250, 1250], [1500, 3000])[:, None] + 0 * TIME
    recorded = np.hypot(T0, 1500 / speed)
    dmo = KirchhoffDMO(TIME, MIDPOINT, 1500, speed)
    out = dmo @ half_derivative(dmo.domain) @ (ricker(TIME - T0) / recorded)
    assert_allclose(T0 * out[45:-45, PEAK], 1, atol=0.003)


@pytest.mark.parametrize("offset", [200, 2000])
def test_inverse_dmo_models_the_plane_at_its_offset(offset):
    inverse = InverseDMO(TIME, MIDPOINT, offset, V)
    for dip in 0, 30, 45:
        normal = V * T0 / 2 + MIDPOINT[:, None] * np.sin(np.radians(dip))
        out = half_derivative(inverse.range).H @ inverse @ ricker(TIME - 2 * normal / V)
        arrival = np.sqrt(T0**2 - (offset * np.sin(np.radians(dip)) / V) ** 2)
        assert_allclose(out[CENTRE], ricker((TIME - arrival) * arrival / T0), atol=0.02)


@pytest.mark.parametrize("offset", [200, 2000])
def test_fk_dmo_has_exact_times_and_loses_amplitude_with_dip(offset):
    dmo = LogStretchDMO(TIME, MIDPOINT, offset)
    for dip in 0, 30, 45:
        trace = (dmo @ plane(dip, offset)[0])[CENTRE] * np.hypot(1, eta(dip, offset))
        assert trace[PEAK] == pytest.approx(1, abs=0.005)
        assert_allclose(trace[NEAR_PEAK], stretched_wavelet(dip, offset)[NEAR_PEAK], atol=0.03)


def test_the_chain_composes_on_named_axes():
    dmo = KirchhoffDMO(TIME, MIDPOINT, 800, V)
    nmo = NMO(TIME, hyperbolic_traveltime(TIME, 800, V), traces=dmo.domain[0])
    path = np.hypot(V * T0, 800) + 0 * MIDPOINT[:, None]
    out = dmo @ half_derivative(dmo.domain) @ nmo @ (ricker(TIME - path / V) / path)
    assert V * T0 * out[CENTRE, PEAK] == pytest.approx(1, abs=0.003)


@pytest.mark.parametrize(("traces", "samples"), [(2, 2), (37, 30), (700, 13)])
def test_the_curve_sum_matches_its_plain_twin(traces, samples):
    rng = np.random.default_rng(traces)
    x, t = np.arange(traces), np.arange(samples)
    sample, weight = np.sort(rng.integers(0, samples, 40)), rng.normal(size=40)
    distance, time = rng.integers(0, [[50 * 64], [(samples + 1) * 64]], (2, 40)) / 64
    space, nodes = section_space(x, t), Nodes(sample, distance, time, weight)
    twin = PlainDMO(space, nodes, 1.0, float)
    assert_same_operator(CurveSum(space, nodes, dtype=float), twin, 1e-12)


def test_the_result_does_not_depend_on_the_thread_count(monkeypatch):
    section, results = plane(30, 900)[0].astype(np.float32), []
    for threads in 1, 3:
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        dmo = KirchhoffDMO(TIME, MIDPOINT, 900, V)
        results.append([dmo @ section, dmo.H @ section])
    assert_array_equal(*results)


def regrid(position, values):
    space = Axis.index("trace", len(position)), Axis.index("time", values.shape[1])
    return Regrid(space, position, Axis("midpoint", MIDPOINT, "m"), 12.5, dtype=float) @ values


def test_regrid_copies_traces_in_place_and_averages_twins():
    rng = np.random.default_rng(0)
    values, order = rng.normal(size=(2, len(MIDPOINT), 3)), rng.permutation(2 * len(MIDPOINT))
    out = regrid(np.tile(MIDPOINT, 2)[order], np.vstack(values)[order])
    assert_allclose(out, values.mean(axis=0), atol=1e-6)


def test_regrid_keeps_flat_events_everywhere_and_dips_across_single_gaps():
    rng = np.random.default_rng(0)
    position = np.delete(MIDPOINT, slice(3, None, 7))
    position += rng.uniform(-2, 2, len(position))
    wavenumber = np.array([0, 0.4, 1.2]) / 12.5  # the last is 25 Hz at 45°
    out = regrid(position, np.cos(np.outer(position, wavenumber)))
    assert_allclose(out[8:-8], np.cos(np.outer(MIDPOINT, wavenumber))[8:-8], atol=0.06)
    few = position[np.r_[30:50, 90:95]]
    assert_allclose(regrid(few, np.ones((25, 1))), 1, atol=1e-5)
    assert np.linalg.norm(regrid(few, np.eye(25)), axis=1).max() <= 1.7


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: KirchhoffDMO(TIME, MIDPOINT, 100, -V), "positive"),
        (lambda: KirchhoffDMO(TIME, MIDPOINT, 100, V + MIDPOINT), "velocity must be"),
        (lambda: KirchhoffDMO(TIME, MIDPOINT, np.nan, V), "finite"),
        (lambda: InverseDMO(TIME, [0, 10, 30], 100, V), "evenly spaced"),
        (lambda: LogStretchDMO(TIME, MIDPOINT, 100, start=9), "start"),
        (lambda: Regrid(section_space([0], TIME), [0, 1], Axis.index("x", 2), 1), "do not fit"),
    ],
)
def test_bad_arguments_are_named(build, message):
    with pytest.raises(ValueError, match=message):
        build()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", [KirchhoffDMO, InverseDMO])
def test_the_first_steep_dip_under_a_gradient_gives_a_warning(kind):
    op = kind(TIME, MIDPOINT, 200, LinearGradient(1600, 0.6).velocity_field(2.3).rms(TIME))
    flat, steep = (
        PlaneUnderGradient(1600, 0.6, 1500, dip).section(TIME, MIDPOINT + 500, 0) for dip in (0, 40)
    )
    op @ flat
    op @ np.random.default_rng(0).normal(size=op.dims)
    kind(TIME, MIDPOINT, 200, V) @ steep
    with pytest.warns(UserWarning, match="dips by about [34].° under a gradient"):
        2 * op @ steep
    op @ steep
