import numpy as np
import pytest

from avoinv import InputError
from avoinv.operators import RayIntegral, zoeppritz
from avoinv.operators.log_amplitude.ray_integral import spline_field
from avoinv.steps import Picks, TransmissionOptions, invert_transmission, trace_paths
from avoinv.steps.transmission.gain import corrections_at, gain_in_time
from avoinv.steps.transmission.track import follow
from avoinv.synthetic.wavelets import ricker
from avoinv.velocity import VelocityField
from tests.anomalies import assert_found, loss

MIDPOINT, OFFSET = np.mgrid[0:4001:50, 100:2001:100].reshape(2, -1).astype(float)
LOSS = loss(MIDPOINT, OFFSET, 1500)
NOISE = np.random.default_rng(0).normal(1, 0.02, len(LOSS))
TRUE = -(2 + np.sin(MIDPOINT / 500)) * (1 + 0.5 * (OFFSET / 2000) ** 2) * NOISE


def invert(amplitude, midpoint=MIDPOINT, offset=OFFSET, time=1.5, horizon=None, **options):
    picks = Picks(midpoint, offset, time, amplitude, horizon=horizon)
    paths = trace_paths(picks, VelocityField.constant(2000), straight=True)
    return invert_transmission(picks, paths, TransmissionOptions(**options))


def streaks(log_ratio):
    by_gather = log_ratio.reshape(81, -1)
    return np.nanstd(by_gather - np.nanmean(by_gather, axis=1, keepdims=True))


def trend(log_ratio, where=slice(None)):
    return np.polyfit((OFFSET[where] / 2000) ** 2, log_ratio[where], 1)[0]


def test_streaks_go_and_the_avo_stays():
    fit = invert(TRUE * np.exp(LOSS))
    error = np.log(fit.corrected / TRUE)
    assert streaks(error) < 0.1 * streaks(LOSS)
    assert abs(trend(error)) < 0.01
    assert np.std(np.log(fit.modelled / TRUE) - LOSS) < 0.022
    assert_found(fit.anomalies[0])


SINE2 = OFFSET**2 / (OFFSET**2 + 3000**2)
POOLS = {1: (0.04, -0.25), 2: (0.0, -0.2), 3: (-0.08, -0.2), 4: (-0.2, 0.07)}


def pooled(rng, width, kind, edge=80.0):
    """Picks with noise over a pool at a random place, and the picks that lie in it."""
    centre, (a, b) = rng.uniform(1500, 2500), POOLS[kind]
    inside = (1 - np.tanh((np.abs(MIDPOINT - centre) - width / 2) / edge)) / 2
    reflection = (1 - inside) * (0.06 - 0.05 * SINE2) + inside * (a + b * SINE2)
    return reflection * np.sqrt(1 - SINE2) + rng.normal(0, 0.001, len(SINE2)), inside > 0.5


def gradients(amplitude):
    return np.polyfit(SINE2[:20], (amplitude / np.sqrt(1 - SINE2)).reshape(81, -1).T, 1)[0]


@pytest.mark.parametrize("kind", POOLS)
@pytest.mark.parametrize(("width", "edge"), [(300, 30), (700, 80), (1200, 400), (2500, 80)])
def test_a_pool_under_nothing_is_left_alone(kind, width, edge):
    amplitude, _ = pooled(np.random.default_rng([kind, width]), width, kind, edge)
    assert np.array_equal(invert(amplitude).corrected, amplitude)


@pytest.mark.parametrize("kind", POOLS)
@pytest.mark.parametrize(("width", "edge", "left"), [(500, 50, 0.25), (1500, 400, 0.9)])
def test_the_gradient_of_a_pool_under_bodies_gains_and_its_errors_cover_most(
    kind, width, edge, left
):
    """A broad pool of reversed polarity all but hides the bodies, and must not be harmed."""
    clean, _ = pooled(np.random.default_rng([kind, width]), width, kind, edge)
    fit = invert(clean * np.exp(LOSS))
    before, after = (gradients(a - clean) for a in (clean * np.exp(LOSS), fit.corrected))
    assert np.linalg.norm(after) < left * np.linalg.norm(before)
    slope, shadow = (
        np.polyfit(SINE2[:20], logs.reshape(81, -1).T, 1)[0]
        for logs in (np.log(fit.corrected / clean), LOSS)
    )
    stated = fit.errors[:, 1].reshape(81, -1).max(axis=1)
    assert np.linalg.norm(slope) / 3 < np.linalg.norm(stated) < np.linalg.norm(shadow)


def test_noise_alone_gives_no_body():
    """At the stated rate of 0.001 a line, one in 20 would be a chance of 2%."""
    for seed in range(20):
        rng = np.random.default_rng(seed)
        amplitude = TRUE / NOISE * rng.lognormal(0, rng.uniform(0.02, 0.3), len(TRUE))
        assert invert(amplitude).anomalies[0].explained == 0


def test_a_body_too_broad_to_be_found_goes_into_the_errors_and_a_pool_does_not():
    midpoint, offset, time = (
        np.tile(MIDPOINT, 3),
        np.tile(OFFSET, 3),
        np.repeat([1.5, 2, 2.5], 1620),
    )
    sine2 = offset**2 / (offset**2 + (2000 * time) ** 2)
    noise = np.random.default_rng(0).normal(1, 0.02, len(time))
    # As much of a broad body's shadow as a parabola fits: all that such a body has.
    bend = 2 * sine2 * np.exp(-(((midpoint - 2000) / 500) ** 2))
    under = np.abs(midpoint - 2000) < 100
    for shadowed, error in (True, 2), (time == 2, 0):
        fit = invert(noise * (1 + bend * shadowed), midpoint, offset, time, horizon=time)
        assert not fit.anomalies[0].coefficients.any()
        assert fit.errors[under, 1].mean() == pytest.approx(error, abs=0.5)


def test_reflectors_that_cover_different_parts_of_the_line_add_no_error():
    time = np.repeat([1.5, 2, 2.5], len(TRUE))
    midpoint, offset, amplitude = (np.tile(v, 3) for v in (MIDPOINT, OFFSET, TRUE))
    kept = np.abs(midpoint - 2000 * (time - 1)) < 1100
    fit = invert(amplitude[kept], midpoint[kept], offset[kept], time[kept], horizon=time[kept])
    assert fit.errors.max() < 0.1


@pytest.mark.parametrize("count", [2, 8])
def test_weak_shots_are_no_body(count):
    source = MIDPOINT + OFFSET / 2
    amplitude = TRUE * np.where((source >= 2250) & (source < 2250 + 50 * count), 0.85, 1)
    assert np.array_equal(invert(amplitude).corrected, amplitude)


def test_four_offsets_are_enough():
    kept = np.isin(OFFSET, [200, 800, 1400, 2000])
    fit = invert((TRUE * np.exp(LOSS))[kept], MIDPOINT[kept], OFFSET[kept])
    assert np.log(fit.corrected / TRUE[kept]).std() < LOSS.std() / 3


@pytest.mark.parametrize("kind", POOLS)
def test_pools_that_are_stacked_on_every_reflector_are_no_body(kind):
    layers = [
        pooled(np.random.default_rng(kind), width, kind, 200)[0] for width in (700, 900, 1100)
    ]
    time, amplitude = np.repeat([1.5, 1.8, 2.1], len(TRUE)), np.concatenate(layers)
    fit = invert(amplitude, np.tile(MIDPOINT, 3), np.tile(OFFSET, 3), time, horizon=time)
    assert np.array_equal(fit.corrected, amplitude)


def test_bodies_are_found_among_uneven_shots():
    shot = np.rint((MIDPOINT + OFFSET / 2) / 50).astype(int)
    uneven = TRUE * np.random.default_rng(0).lognormal(0, 0.1, shot.max() + 1)[shot]
    assert np.log(invert(uneven * np.exp(LOSS)).corrected / uneven).std() < LOSS.std() / 3


@pytest.mark.parametrize("rock", [(3100, 1950, 2200), (2000, 1300, 2000), (3800, 2100, 2500)])
@pytest.mark.parametrize("widest", [40, 55])
def test_a_pool_with_exact_coefficients_is_left_alone_to_its_critical_angle_and_past(rock, widest):
    offset = OFFSET / 2000 * 3000 * np.tan(np.radians(widest))
    angle, shale = np.degrees(np.arctan(offset / 3000)), (2400, 1100, 2250)
    wet, pool = (zoeppritz(shale, below, angle).rpp.real for below in ((2600, 1250, 2300), rock))
    amplitude = np.where(np.abs(MIDPOINT - 2000) < 500, pool, wet) * np.cos(np.radians(angle))
    amplitude += np.random.default_rng(0).normal(0, 0.001, len(angle))
    assert np.array_equal(invert(amplitude, offset=offset).corrected, amplitude)


@pytest.mark.parametrize("depth", [3000, 5000])
def test_a_short_spread_over_a_deep_reflector_resolves_a_shallow_body(depth):
    midpoint, offset = np.mgrid[0:4001:25, 50:1451:100].reshape(2, -1).astype(float)
    shadow = loss(midpoint, offset, depth)
    true = np.random.default_rng(0).normal(1, 0.02, len(shadow))
    fit = invert(true * np.exp(shadow), midpoint, offset, depth / 1000)
    assert np.log(fit.corrected / true).std() < shadow.std() / 5


@pytest.mark.parametrize("options", [{"spacing": 500}, {"spacing": 25}, {"damp": 0}])
def test_extreme_options_do_not_let_the_field_run_away(options):
    assert np.log(invert(TRUE * np.exp(LOSS), **options).corrected / TRUE).std() < LOSS.std()
    assert np.array_equal(invert(TRUE, **options).corrected, TRUE)


def test_avo_that_changes_along_the_line_stays_unless_it_is_said_not_to():
    true = TRUE * np.exp(0.4 * np.exp(-(((MIDPOINT - 2000) / 1200) ** 2)) * (OFFSET / 2000) ** 2)
    centre = np.abs(MIDPOINT - 2000) < 400
    kept, lost = (
        abs(trend(np.log(invert(true * np.exp(LOSS), avo_length=length).corrected / true), centre))
        for length in (None, 0)
    )
    assert kept < 0.025 < lost


def test_a_given_damping_limits_the_field():
    free, held = (invert(TRUE * np.exp(LOSS), damp=d).anomalies[0] for d in (None, 1000))
    assert abs(held.strongest()[2]) < abs(free.strongest()[2]) / 2


def test_picks_without_anomalies_are_left_alone():
    fit = invert(TRUE)
    assert np.array_equal(fit.corrected, TRUE)
    assert fit.anomalies[0].explained == 0


def test_what_multiples_leave_at_the_end_of_a_line_is_not_taken_for_a_body():
    recorded = MIDPOINT + OFFSET / 2 <= 4050
    left = np.where(MIDPOINT > 3600, 1 + 0.4 * np.sin(OFFSET / 120), 1)
    fit = invert((TRUE * left)[recorded], MIDPOINT[recorded], OFFSET[recorded])
    assert np.array_equal(fit.corrected, (TRUE * left)[recorded])


def test_harlans_method_minimises_equation_2_and_corrects_by_equation_3():
    amplitude = TRUE * np.exp(LOSS)
    fit = invert(amplitude, method="harlan", spacing=300, damp=200, clearance=400, iterations=250)
    (field,) = fit.anomalies
    r = np.repeat(np.median(amplitude.reshape(81, -1), axis=1), 20)
    x = np.c_[MIDPOINT - OFFSET / 2, MIDPOINT, MIDPOINT + OFFSET / 2]
    paths = np.stack(np.broadcast_arrays(x, [0, 1500, 0]), axis=-1)
    op = RayIntegral(paths, field.x, field.z, dtype=float)
    grid = np.arange(-2500, 6500, 60.0), np.arange(-1000, 3000, 60.0)
    basis = np.array(
        [spline_field(e.reshape(op.dims), op.domain, *grid).ravel() for e in np.eye(op.shape[1])]
    )
    epsilon = (np.median(r) * 200 / 300) ** 2
    weighted = r[:, None] * op.matrix.toarray()
    normal = weighted.T @ weighted + epsilon * 60**2 * basis @ basis.T
    t = np.linalg.solve(normal, weighted.T @ (r * np.log(amplitude / r)))
    np.testing.assert_allclose(fit.modelled, r * np.exp(op @ t), rtol=0.005)
    above = RayIntegral(paths, field.x, field.z, above=1100)
    np.testing.assert_allclose(fit.corrected, amplitude * np.exp(-(above @ t)), rtol=0.02)


def test_harlans_method_takes_real_avo_for_transmission():
    assert trend(np.log(invert(TRUE, method="harlan", damp=30).corrected / TRUE)) < -0.1


def test_bad_picks_are_left_out_and_mispicks_do_no_harm():
    fault = np.ones(len(TRUE))
    chosen = np.random.default_rng(1).choice(len(TRUE), (4, 30), replace=False)
    fault[chosen] = np.array([0, np.nan, -1, 5])[:, None]
    fault[:20] = np.nan
    fit = invert(TRUE * np.exp(LOSS) * fault)
    assert np.array_equal(fit.used, fault > 0)
    assert np.array_equal(np.sign(fit.corrected), np.sign(TRUE * fault), equal_nan=True)
    error = np.log(fit.corrected[fit.used] / (TRUE * fault)[fit.used])
    assert error.std() < 0.03
    assert_found(fit.anomalies[0])


@pytest.mark.parametrize("together", [False, True])
def test_two_reflectors(together):
    midpoint, offset = np.tile(MIDPOINT, 2), np.tile(OFFSET, 2)
    time, true = np.repeat([1.5, 2.0], len(TRUE)), np.r_[TRUE, -1e-4 * NOISE[::-1]]
    amplitude = true * np.exp(loss(midpoint, offset, 1000 * time))
    fit = invert(amplitude, midpoint, offset, time, horizon=time, together=together)
    assert len(fit.anomalies) == (1 if together else 2)
    for field in fit.anomalies:
        assert_found(field)
    for error in np.split(np.log(fit.corrected / true), 2):
        assert streaks(error) < 0.01


def test_irregular_midpoints_and_offsets_over_a_dipping_reflector():
    rng = np.random.default_rng(2)
    midpoint, offset = rng.uniform(0, 4000, 3000), rng.uniform(100, 2000, 3000)
    depth, true = 1450 + 0.02 * midpoint, 1 + (offset / 2000) ** 2
    fit = invert(true * np.exp(loss(midpoint, offset, depth)), midpoint, offset, depth / 1000)
    assert_found(fit.anomalies[0])
    assert np.log(fit.corrected / true).std() < 0.03
    assert np.median(fit.reflection[:, 0] - midpoint) == pytest.approx(-0.02 * 1490 * 1.12, rel=0.1)


def test_a_velocity_that_varies_with_cdp_sets_the_depth_and_bends_the_rays():
    field = VelocityField([1, 1], [2000, 2400], cdp=[0, 80])
    picks = Picks(MIDPOINT, 0 * OFFSET, 1.5, TRUE, cdp=MIDPOINT / 50)
    (path,) = trace_paths(picks, field)[np.flatnonzero(MIDPOINT == 2000)[:1]]
    assert path[32, 1] == pytest.approx(0.75 * (2000 + 0.1 * path[32, 0]), abs=1)
    # An arc that leaves the horizon at right angles, with radius v / |∇v|.
    assert 2000 - path[32, 0] == pytest.approx(1640 * 0.075 - 1640**2 / (2 * 21900), abs=3)
    with pytest.raises(InputError, match="column `cdp`"):
        trace_paths(Picks(MIDPOINT, OFFSET, 1.5, TRUE), field)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"amplitude": 0 * TRUE}, "zero or missing"),
        ({"time": 1500}, "give seconds"),
        ({"time": np.hypot(1, OFFSET / 1500)}, "without moveout"),
        ({"offset": 500}, "two offsets"),
        ({"midpoint": 500}, "a line of gathers"),
        ({"midpoint": MIDPOINT * np.nan}, "pick 1 has no midpoint"),
        ({"spacing": 0.5}, "too much memory"),
        ({"spacing": 3}, "too much memory"),
        ({"damp": -1}, "must be at least 0 m"),
        ({"rays": "curly"}, "bent or straight"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(InputError, match=message):
        invert(**{"amplitude": TRUE} | arguments)


def test_following_survives_moveout_a_gap_a_stronger_neighbour_and_a_reversal():
    time, k = 0.001 * np.arange(300), np.arange(60)
    arrival, size = 0.1 + 0.04 * (k / 60) ** 2, np.where(k < 50, 1.0, -0.5) * (np.abs(k - 30) > 2)
    traces = size[:, None] * ricker(time - arrival[:, None])
    traces += 3 * (size != 0)[:, None] * ricker(time - arrival[:, None] - 0.07)
    sample, value = follow(traces.astype(np.float32), 1, 103.0, 8.0)
    np.testing.assert_allclose(value, np.where(size != 0, size, np.nan), rtol=1e-3)
    np.testing.assert_allclose(sample[size != 0], 1000 * arrival[size != 0], atol=0.05)


def test_the_gain_is_interpolated_between_picks_and_whole_at_each_reflector():
    midpoint, offset = [0, 0, 100, 100] * 2, [100, 300] * 4
    picks = Picks(
        midpoint,
        offset,
        np.repeat([1, 1.08], 4),
        np.ones(8),
        horizon=np.repeat([1, 2], 4),
        cdp=midpoint,
    )
    corrected = np.exp([0, 0.2, 0.4, 0.6, -1, -1, -1, -1])
    arrival, log_gain = corrections_at(
        picks, corrected, np.array([25.0, 900]), np.array([-200.0, 200])
    )
    gain = gain_in_time(np.array([0.79, 0.99, 1, 1.08, 1.29]), arrival, log_gain, 0.1)
    np.testing.assert_allclose(np.log(gain), [[0, 0.2, 0.2, -1, 0], [0] * 5], atol=1e-3)
