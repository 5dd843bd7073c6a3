import numpy as np
import pytest
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from avoinv import InputError, VelocityField
from avoinv.operators import Directivity, Shuey, zoeppritz
from avoinv.solvers import lsqr
from avoinv.steps.avo.angle_gathers import AvoCorrection, muted
from avoinv.steps.avo.attributes import avo_attributes, main_attributes
from avoinv.steps.avo.options import AvoOptions
from avoinv.steps.avo.trend import Trend, cautious, events
from avoinv.synthetic import LayeredEarth, full_wave, ricker

ANGLE = np.linspace(2, 34, 30)[:, None]
SIN2 = np.sin(np.radians(ANGLE)) ** 2
TIME, OFFSET = 0.004 * np.arange(400), np.arange(50, 1800, 50.0)


def fitted(amplitude, angle=ANGLE, **options):
    return avo_attributes(amplitude, angle, AvoOptions(**options))


def noisy(seed, times=4000):
    return 0.1 - 0.2 * SIN2 + np.random.default_rng(seed).normal(0, 0.01, (30, times))


def test_the_fit_is_the_damped_least_squares_answer():
    data = noisy(0, 5)
    found = fitted(data, damp=0.5)
    expected = lsqr(Shuey(ANGLE + 0 * data, dtype=float), data, damp=0.5, rtol=1e-12).model
    np.testing.assert_allclose([found["intercept"], found["gradient"]], expected, rtol=1e-5)


@pytest.mark.parametrize("robust", [False, True])
def test_standard_errors_match_the_scatter_of_many_fits(robust):
    found = fitted(noisy(1), robust=robust)
    for name in "intercept", "gradient":
        stated = np.sqrt(np.mean(found[f"{name}_error"] ** 2))
        assert stated == pytest.approx(found[name].std(), rel=0.05)


def test_the_robust_fit_ignores_hot_traces():
    data = noisy(2, 200)
    data[[3, 27, 29]] += [[-0.5], [0.4], [1.0]]
    assert fitted(data)["gradient"].mean() > 0.5
    found = fitted(data, robust=True)
    data[[3, 27, 29]] = np.nan
    for name in "gradient", "far":
        assert found[name].mean() == pytest.approx(fitted(data)[name].mean(), abs=0.005)


def test_impedance_contrasts_of_an_exact_reflection():
    upper, lower = np.array([3000, 1320, 2300]), np.array([2940, 1360, 2260])
    vp, vs, rho = 2 * (lower - upper) / (lower + upper)
    found = fitted(zoeppritz(upper, lower, ANGLE).rpp.real, terms=3, vs_vp=0.451, damp=0)
    assert found["p_contrast"] == pytest.approx(vp + rho, rel=0.001)
    assert found["s_contrast"] == pytest.approx(vs + rho, abs=0.001)
    assert found["density_contrast"] == pytest.approx(rho, abs=0.002)


def test_stacks_and_the_indicator_which_is_negative_for_brightening_of_either_polarity():
    amplitude = np.where(ANGLE <= 15, [2, -2, 2], [3, -3, 1])
    found = fitted(amplitude)
    np.testing.assert_allclose([found["near"], found["far"]], [[2, -2, 2], [3, -3, 1]])
    np.testing.assert_allclose(found["stack"], amplitude.mean(0))
    np.testing.assert_allclose(found["hci"], [-2, -2, 2])
    assert np.sign(found["product"]).tolist() == [1, 1, -1]
    assert not fitted(amplitude[:9], ANGLE[:9])["hci"].any()


@pytest.mark.parametrize("robust", [False, True])
def test_muted_and_wide_samples_are_left_out_and_too_few_give_no_fit(robust):
    angle = np.where(np.arange(30)[:, None] < [30, 12, 2, 0], ANGLE, np.nan)
    amplitude = np.where(angle <= 25, 0.1 - 0.2 * SIN2, 9.0)
    found = fitted(amplitude, angle, max_angle=25, damp=0, robust=robust)
    np.testing.assert_allclose(found["gradient"], [-0.2, -0.2, 0, 0], rtol=1e-5)
    assert found["fold"].tolist() == [21, 12, 2, 0]


def test_a_run_of_zeros_is_a_mute_and_a_single_zero_is_data():
    trace = np.r_[np.zeros(4), np.ones(6), 0, np.ones(6), np.zeros(5), np.ones(4)]
    assert np.flatnonzero(~muted(trace[None], 2)).tolist() == [*range(6, 15), 24, 25]


def uniform_gather():
    """R = 0.1 - 0.2 sin² at 1 s and 2000 m/s, with its angles."""
    path = np.hypot(2000, OFFSET)[:, None]
    sine = OFFSET[:, None] / path
    return (0.1 - 0.2 * sine**2) * ricker(TIME - path / 2000) / path, sine


def peak_attributes(traces, **options):
    options = AvoOptions(**options)
    correct = AvoCorrection(TIME, OFFSET, VelocityField.constant(2000), options=options)
    found = avo_attributes(*correct(traces.astype(np.float32)), options)
    return [found[name][250] for name in ("intercept", "gradient")]


def test_a_tapered_top_mute_and_a_dead_trace_do_not_bend_the_gradient():
    traces = uniform_gather()[0] * np.clip((TIME - OFFSET[:, None] / 1000) / 0.02, 0, 1)
    traces[5] = 0
    assert peak_attributes(traces) == pytest.approx([0.1, -0.2], rel=0.005)


def test_each_kind_of_input_gets_only_the_corrections_that_it_lacks():
    raw, sine = uniform_gather()
    flat = (0.1 - 0.2 * sine**2) * ricker(TIME - 1)
    directivity = Directivity(6, 8).response(np.degrees(np.arcsin(sine * 1480 / 2000)))
    for found in (
        peak_attributes(raw, moveout="hyperbolic"),
        peak_attributes(raw * directivity, source_depth=6, receiver_depth=8),
        peak_attributes(flat / np.hypot(2000, OFFSET)[:, None], moveout_corrected=True),
        peak_attributes(flat, fully_corrected=True),
    ):
        assert found == pytest.approx([0.1, -0.2], rel=0.005)


def test_directivity_removes_most_of_the_false_gradient_of_full_wave_ghosts():
    upper, lower = (1480, 0, 1000), (1400, 0, 900)
    earth = LayeredEarth([740], *np.transpose([upper, lower]))
    traces = full_wave(earth, TIME, OFFSET, source_depth=6, receiver_depth=8).without_multiples
    exact = fitted(zoeppritz(upper, lower, ANGLE).rpp.real)

    def ratio(**directivity):
        options = AvoOptions(**directivity)
        correct = AvoCorrection(TIME, OFFSET, VelocityField.constant(1480), options=options)
        found = avo_attributes(*correct(traces), options)
        return found["gradient"][250] / found["intercept"][250]

    true = (exact["gradient"] / exact["intercept"]).item()
    mean = np.average(np.fft.rfftfreq(400, 0.004), weights=np.abs(np.fft.rfft(traces[0])))
    left = (ratio(source_depth=6, receiver_depth=8, frequency=mean) - true) / (ratio() - true)
    assert abs(left) < 0.15


def test_bright_spots_do_not_pull_the_trend():
    rng = np.random.default_rng(3)
    intercept = np.r_[rng.normal(0, 0.05, 900), np.full(100, -0.3)]
    gradient = np.r_[-1.5 * intercept[:900] + rng.normal(0, 0.01, 900), np.full(100, -0.4)]
    trend = Trend.fit(intercept, gradient)
    assert trend.slope == pytest.approx(-1.5, abs=0.05)
    kinds = trend.classes(intercept, gradient, 0 * gradient)
    assert (kinds[900:] == 3).all()
    assert np.mean(kinds[:900] != 0) < 0.05


def test_classes_of_tops_and_bases_and_none_within_the_noise():
    a, b = np.array([[0.08, 0.01, -0.1, -0.2, 0.1], [-0.3, -0.2, -0.1, 0.05, -0.1]])
    trend = Trend(-1.0, 0.01)
    assert trend.classes(a, b, 0 * a).tolist() == [1, 2, 3, 4, 0]
    assert trend.classes(-a, -b, 0 * a).tolist() == [-1, -2, -3, -4, 0]
    assert not trend.classes(a, b, 0.2 + 0 * a).any()
    assert trend.deviation(a, b)[2] == pytest.approx(-0.1 * 2**0.5)


def test_events_are_significant_extremes_even_without_an_intercept():
    intercept, gradient = np.array([[0, 1, 5, 1, -4, 0, 2, 0, 0, 0], [0] * 8 + [-30, 0]])
    assert np.flatnonzero(events(intercept, gradient, np.ones(10), np.ones(10))).tolist() == [
        2,
        4,
        8,
    ]


@pytest.mark.parametrize("fold", [3, 4, 30])
def test_noise_seldom_passes_for_an_event_however_low_the_fold(fold):
    found = fitted(np.random.default_rng(4).normal(size=(fold, 4000)), ANGLE[:: 30 // fold][:fold])
    errors = (cautious(found[f"{n}_error"], found["fold"] - 2) for n in ("intercept", "gradient"))
    assert events(found["intercept"], found["gradient"], *errors).mean() < 0.005


@pytest.mark.parametrize(
    "options",
    [
        {"max_angle": 0.6},
        {"near_angle": 40},
        {"damp": np.nan},
        {"terms": 1},
        {"vs_vp": 2},
        {"trend_window": (2, 1)},
        {"fully_corrected": True, "moveout_corrected": True},
    ],
)
def test_impossible_options_name_their_flag(options):
    with pytest.raises(InputError, match="--" + next(iter(options)).replace("_", "-")):
        AvoOptions(**options)


@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.parametrize("terms", [2, 3])
def test_the_main_attributes_are_those_of_the_full_analysis(terms, robust):
    rng, options = np.random.default_rng(0), AvoOptions(terms=terms, robust=robust)
    angle = np.linspace(2, 30, 12)[:, None] * np.linspace(4, 0.3, 80)
    angle[:, :3], angle[4, 30:], angle[6:, 50:55] = np.nan, np.nan, np.inf
    angle[2:, 3:6] = np.nan
    gather = rng.normal(size=angle.shape)
    full = avo_attributes(gather, angle, options)
    assert len(np.unique(full["left_out"])) == 5
    for name, values in main_attributes(gather, angle, options).items():
        np.testing.assert_allclose(values, full[name], rtol=1e-3, atol=1e-5, err_msg=name)


@pytest.mark.parametrize("samples", [1, 2, 4, 40])
@pytest.mark.parametrize("taper", [0, 3])
def test_mutes_are_runs_of_five_zeros_or_of_three_at_an_end(samples, taper):
    traces = 1.0 * (np.random.default_rng(0).random((200, samples)) < 0.3)
    runs = minimum_filter1d(traces == 0, 5, mode="constant", cval=True)
    expected = maximum_filter1d(runs, 5 + 2 * taper, mode="constant")
    np.testing.assert_array_equal(muted(traces, taper), expected)
