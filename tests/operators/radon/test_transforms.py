import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from avoinv.operators import (
    FractionalDerivative,
    HyperbolicRadon,
    LinearRadon,
    ParabolicRadon,
    cosine_weighted,
    dottest,
    gather_weights,
)
from avoinv.operators.radon.plain import PlainRadon
from avoinv.synthetic.wavelets import ricker
from tests.operators.twins import assert_same_operator

TIME, OFFSET = 0.004 * np.arange(400), np.array([0.0, -250, 400, 400, 975, -1500])
VELOCITY = np.array([1500.0, 2000, 3100])


@pytest.mark.filterwarnings("ignore:.*look(s)? like")
@given(
    samples=st.integers(2, 30),
    first=st.integers(-10, 40),
    offset=st.lists(st.floats(-300, 300).map(lambda h: round(h, 6)), min_size=1, max_size=19),
    velocity=st.lists(st.floats(300, 6000), min_size=1, max_size=4),
    gathers=st.sampled_from([None, 1, 3, 6, 16, 37]),
)
def test_any_geometry_matches_the_plain_twin_and_its_transpose(
    samples, first, offset, velocity, gathers
):
    time, h = 0.004 * (first + np.arange(samples)), np.reshape(offset, (-1, 1, 1))
    v = np.reshape(velocity, (-1, 1))
    moveout = 30 / v - 0.02
    arrivals = {
        HyperbolicRadon: (v, np.where(time >= 0, np.hypot(time, h / v), np.nan)),
        LinearRadon: (moveout / 200, time + moveout / 200 * h),
        ParabolicRadon: (moveout, time + moveout * h**2 / (np.max(h**2) or 1)),
    }
    for kind, (curves, arrival) in arrivals.items():
        radon = kind(time, offset, curves.ravel(), gathers=gathers, dtype=np.float64)
        flat, slope = np.ones(len(h)), np.cos(offset)
        for op, amplitude in (radon, [flat]), (radon.with_gradient(slope), [flat, slope]):
            twin = PlainRadon(op.domain, op.range, arrival.reshape(len(h), -1), amplitude, float)
            assert_same_operator(op, twin, 1e-10)
            dottest(op)


@pytest.mark.parametrize("origin", [0.0, 0.3, -0.1])
def test_the_stack_of_an_analytic_hyperbola_peaks_at_its_apex_with_the_fold(origin):
    time = origin + TIME / 4
    gather = ricker(time - np.hypot(0.25 + origin, OFFSET[:, None] / 5 / 2000), 25.0)
    scan = HyperbolicRadon(time, OFFSET / 5, VELOCITY).H @ gather
    assert np.unravel_index(scan.argmax(), scan.shape) == (1, 250)
    assert scan.max() == pytest.approx(len(OFFSET), rel=0.005)


@pytest.mark.parametrize("terms", [1, 2])
def test_a_gather_has_the_same_bits_in_any_batch_and_on_any_number_of_threads(monkeypatch, terms):
    offset, velocity = np.linspace(100, 2000, 23), np.linspace(1400, 3000, 30)
    batch, alone = (HyperbolicRadon(TIME, offset, velocity, gathers=n) for n in (21, None))
    if terms == 2:
        batch, alone = batch.with_gradient(offset / 700), alone.with_gradient(offset / 700)
    rng = np.random.default_rng(1)
    scan, data = (rng.standard_normal(dims, np.float32) for dims in (batch.dims, batch.dimsd))
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 3)
    forward, adjoint = batch @ scan, batch.H @ data
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 1)
    for k in 0, 17, 20:
        np.testing.assert_array_equal(alone @ scan[..., k], forward[..., k])
        np.testing.assert_array_equal(alone.H @ data[..., k], adjoint[..., k])


@pytest.mark.parametrize("gathers", [None, 5])
def test_a_restricted_transform_is_the_whole_one_on_the_kept_cells(gathers):
    radon = HyperbolicRadon(TIME - 0.1, OFFSET, VELOCITY, gathers=gathers)
    rng = np.random.default_rng(2)
    keep = rng.random(radon.dims[:2]) < 0.2
    scan, data = (rng.standard_normal(dims, np.float32) for dims in (radon.dims, radon.dimsd))
    scan[~keep] = 0
    part = radon.restricted(keep)
    np.testing.assert_array_equal(part @ scan[keep], radon @ scan)
    np.testing.assert_array_equal(part.H @ data, (radon.H @ data)[keep])
    with pytest.raises(ValueError, match="boolean array of shape"):
        radon.restricted(keep.T)


def test_the_cosine_weight_fades_a_hyperbola_as_apex_over_time():
    radon = cosine_weighted(HyperbolicRadon(TIME, OFFSET, VELOCITY))
    scan = np.zeros(radon.dims)
    scan[1, 200] = 1
    cosine = 0.8 / np.hypot(0.8, OFFSET / 2000)
    np.testing.assert_allclose((radon @ scan).sum(1), cosine, rtol=1e-4)


@pytest.mark.parametrize("gathers", [None, 2])
def test_weights_mutes_and_the_rho_filter_are_factors(gathers):
    radon = HyperbolicRadon(TIME, OFFSET, VELOCITY, gathers=gathers)
    start, live = np.abs(OFFSET) / 1500, OFFSET != 975
    weights = gather_weights(radon.range, time_power=2, offset_power=0.5, start=start, live=live)
    values = np.atleast_3d(weights @ np.ones(radon.dimsd))[..., -1]
    assert values[2, 300] == pytest.approx(1.2**2 * np.sqrt(400 / 1500))
    assert not values[4].any()
    assert np.flatnonzero(values[1])[0] == 42
    dottest(weights @ radon @ FractionalDerivative(radon.domain, 1))


def test_each_gather_of_a_batch_can_have_its_own_dead_traces():
    live = np.arange(12).reshape(6, 2) != 5
    weights = gather_weights(HyperbolicRadon(TIME, OFFSET, VELOCITY, gathers=2).range, live=live)
    np.testing.assert_array_equal((weights @ np.ones(weights.dims))[:, 7], live)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((TIME**2, OFFSET, VELOCITY), "evenly spaced"),
        ((TIME, [0, np.nan], VELOCITY), "offset holds NaN"),
        ((TIME, OFFSET, [0, 1500]), "velocities must be positive"),
    ],
)
def test_bad_axes_are_refused_by_name(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        HyperbolicRadon(*arguments)


def test_the_slant_stack_of_an_analytic_line_peaks_at_its_signed_slowness():
    time, slowness = 0.3 + TIME / 4, 5e-5 * np.arange(-3, 4)
    gather = ricker(time - 0.5 + 1e-4 * OFFSET[:, None], 25.0)
    scan = LinearRadon(time, OFFSET, slowness).H @ gather
    assert np.unravel_index(scan.argmax(), scan.shape) == (1, 200)
    assert scan.max() == pytest.approx(len(OFFSET), rel=0.005)


@pytest.mark.parametrize(
    ("kind", "arguments", "unit"),
    [
        (HyperbolicRadon, (TIME, OFFSET, 1 / VELOCITY), "m/s.*slownesses in s/m"),
        (HyperbolicRadon, (TIME, OFFSET, VELOCITY / 1000), "m/s.*km/s"),
        (HyperbolicRadon, (TIME, OFFSET / 1000, VELOCITY), "in m,.*km"),
        (HyperbolicRadon, (1000 * TIME, OFFSET, VELOCITY), "in s,.*ms"),
        (HyperbolicRadon, (0.004 * np.arange(2**19 + 1), OFFSET, [1500]), "use float64"),
        (ParabolicRadon, (TIME, OFFSET, [-20, 0, 50, 200]), "in s,.*ms"),
        (LinearRadon, (TIME, OFFSET, VELOCITY), "s/m.*velocities"),
        (LinearRadon, (TIME, OFFSET, 1000 / VELOCITY), "s/m.*s/km"),
    ],
)
def test_a_wrong_unit_is_named_at_the_users_line(kind, arguments, unit):
    with pytest.warns(UserWarning, match=unit) as said:
        kind(*arguments)
    assert said[0].filename == __file__


@pytest.mark.filterwarnings("error")
def test_units_that_agree_and_slow_ground_pass():
    HyperbolicRadon(TIME, OFFSET / 1000, VELOCITY / 1000)
    HyperbolicRadon(TIME / 16, OFFSET / 100, VELOCITY / 20)
    LinearRadon(TIME, OFFSET, [-1 / 340, 0, 1 / 340])


@pytest.mark.parametrize("first", [-0.1, 0.0, 0.3])
@pytest.mark.parametrize("kind", [HyperbolicRadon, ParabolicRadon, LinearRadon])
def test_one_gather_has_a_batchs_bits_where_curves_enter_and_leave_the_record(kind, first):
    curves = {HyperbolicRadon: VELOCITY, ParabolicRadon: [-0.4, 0, 0.5]}.get(kind, [-3e-4, 0, 4e-4])
    batch, alone = (kind(first + TIME[:200], OFFSET, curves, gathers=n) for n in (2, None))
    rng = np.random.default_rng(3)
    scan, data = (rng.standard_normal(dims, np.float32) for dims in (batch.dims, batch.dimsd))
    np.testing.assert_array_equal(alone @ scan[..., 1], (batch @ scan)[..., 1])
    np.testing.assert_array_equal(alone.H @ data[..., 1], (batch.H @ data)[..., 1])
