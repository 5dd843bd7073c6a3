from dataclasses import replace

import numpy as np
import pytest

from avoinv.steps import InvertOptions, invert_elastic
from avoinv.steps.elastic.trend import trend_at
from tests.wells import (
    ANGLES,
    LOGGED,
    TIME,
    TOP,
    drilled,
    gain_over_trend,
    noise,
    recorded,
    rms,
    tied,
    truth,
)

GAS = drilled(gas=True)
GATHERS = recorded(GAS) + noise((8, len(ANGLES), len(TIME)), seed=1)


def inverted(gathers, options=InvertOptions(), **keywords):
    return invert_elastic(gathers, ANGLES, TIME, tied(), options, **keywords)


def misses(found, name, true):
    """In standard deviations."""
    return (np.log(found[name]) - true[name]) * found[name] / found[f"{name}_std"]


def test_a_gas_sand_that_the_well_did_not_meet():
    found, true, known = inverted(GATHERS), truth(GAS), truth(drilled())
    for name, limit in ("p_impedance", 0.45), ("vp_vs", 0.75):
        assert gain_over_trend(found[name], true[name], known=known[name]) < limit
    for name in true:
        assert 0.5 < rms(misses(found, name, true)[:, LOGGED]) < 1.25
    assert found["misfit"][:, LOGGED].mean() == pytest.approx(1, abs=0.25)


def test_beyond_the_log_the_deviation_grows_as_the_rocks_may_compact():
    found = inverted(GATHERS[:1])
    relative = (found["p_impedance_std"] / found["p_impedance"])[0]
    assert relative[0] > 2 * relative[LOGGED].max()
    assert (np.diff(relative[TIME > 0.85]) > 0).all()


def test_the_misfit_is_exactly_zero_below_the_data():
    misfit = inverted(GATHERS * (TIME < 0.4))["misfit"]
    assert misfit[:, TIME < 0.4].all()
    assert not misfit[:, TIME > 0.6].any()


def test_a_mute_is_no_amplitude_of_zero():
    shallow, gathers = TIME < 0.55, GATHERS[:3].copy()
    gathers[1, 4:, shallow], gathers[2] = 0, 0
    found, true = inverted(gathers), truth(GAS)
    assert np.abs(misses(found, "vp_vs", true)[1, LOGGED & shallow]).max() < 3
    deviation = (found["vp_vs_std"] / found["vp_vs"])[:, LOGGED & shallow].mean(axis=1)
    assert deviation[0] < 0.9 * deviation[1]
    assert deviation[1] < deviation[2]
    # A gather is inverted alike whatever its company, and a dead one gets the trend.
    np.testing.assert_allclose(found["vp_vs"][0], inverted(gathers[:1])["vp_vs"][0], rtol=1e-6)
    trend = trend_at(tied().wells, TIME, np.zeros(1), np.ones(1), 0).logs
    np.testing.assert_allclose(found["density"][2], np.exp(trend[2]), rtol=1e-6)


def test_a_record_that_is_cut_through_its_reflections_is_right_to_its_ends():
    cut, true = slice(90, 150), truth(GAS)
    found = invert_elastic(GATHERS[..., cut], ANGLES, TIME[cut], tied())
    assert np.abs(misses(found, "p_impedance", {n: v[cut] for n, v in true.items()})).max() < 3.5


def test_more_noise_than_at_the_well_widens_the_deviations():
    found = inverted(recorded(GAS) + 8 * noise(GATHERS.shape, seed=2))
    assert found["misfit"][:, LOGGED].mean() > 5
    assert np.mean(np.abs(misses(found, "vp_vs", truth(GAS))[:, LOGGED]) < 2) > 0.95


def test_smoothing_along_a_horizon_lowers_the_random_noise_and_the_deviation():
    delay = 0.0065 * np.arange(7)
    clean, true = np.array([recorded(GAS, TOP + d) for d in delay]), truth(GAS, TOP + delay[3])
    (plain, quiet), (smooth, smooth_and_quiet) = (
        [
            inverted(g, InvertOptions(smoothing=n), delay=delay)
            for g in (clean + noise(clean.shape, 3), clean)
        ]
        for n in (0, 3)
    )
    for name in "p_impedance", "vp_vs":
        before, after = (
            rms(np.log(a[name] / b[name])[3])
            for a, b in ((plain, quiet), (smooth, smooth_and_quiet))
        )
        assert after < before
        assert smooth[f"{name}_std"][3, LOGGED].mean() < plain[f"{name}_std"][3, LOGGED].mean()
        assert rms(misses(smooth, name, true)[3, LOGGED]) < 1.25
    errors = [gain_over_trend(f["p_impedance"][3], true["p_impedance"]) for f in (plain, smooth)]
    assert errors[1] < errors[0]


def test_between_two_wells_the_trend_is_their_mean_and_doubts_their_difference():
    (one,) = tied().wells
    other = replace(one, trend=one.trend + np.c_[[0.2, 0, 0]])
    at_one, between = (
        trend_at([one, other], TIME, np.zeros(2), np.array(d), 0) for d in ([0, 1.0], [0.5, 0.5])
    )
    np.testing.assert_allclose((between.logs - at_one.logs)[0, LOGGED][10:-10], 0.1, atol=0.002)
    np.testing.assert_allclose(
        np.sqrt(between.variance[:, LOGGED].mean(axis=1)), [0.1, 0, 0, 0.1], atol=1e-6
    )
