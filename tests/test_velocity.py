import numpy as np
import pytest

from avoinv import InputError, VelocityField


def test_interpolates_in_time_and_cdp_and_holds_beyond():
    field = VelocityField([2, 0, 0, 1], [2500, 1500, 1700, 2300], cdp=[10, 10, 30, 30])
    assert field.rms(1.0, cdp=10) == 2000
    assert field.rms(1.0, cdp=15) == 2075
    np.testing.assert_allclose(field.rms([-1, 9], cdp=[0, 99]), [[1500, 2500], [1700, 2300]])


def test_one_function_holds_everywhere():
    field = VelocityField([0, 2], [1500, 2500])
    assert field.rms(1.0) == field.rms(1.0, cdp=807) == 2000
    assert "cdp" not in field.picks()


def test_interval_velocity_and_depth_of_a_linear_gradient():
    top, gradient = 1600, 0.6
    time = np.linspace(1e-6, 3, 1501)
    rms = top * np.sqrt(np.expm1(gradient * time) / (gradient * time))
    field, at = VelocityField(time, rms), np.array([0.5, 1.7, 2.9])
    interval = top * np.exp(gradient * at / 2)
    np.testing.assert_allclose(field.interval(at), interval, rtol=1e-3)
    np.testing.assert_allclose(field.depth(at), (interval - top) / gradient, rtol=1e-4)


def test_picks_that_fall_too_fast_still_give_a_real_interval_velocity():
    assert VelocityField([2.0, 2.1], [3000, 2000]).interval(2.05) == pytest.approx(1250)


@pytest.mark.parametrize(
    ("picks", "cause"),
    [
        (([0, 1], [1.5, 2.0]), "check its unit"),
        (([0, 1], [1500, np.nan]), "NaN"),
        (([1, 1], [1500, 1600]), "two velocities"),
        (([0, 1], [1500]), "each pick needs"),
        (([], []), "each pick needs"),
    ],
)
def test_bad_picks_are_refused(picks, cause):
    with pytest.raises(InputError, match=cause):
        VelocityField(*picks)


def test_a_varying_field_needs_a_place():
    with pytest.raises(InputError, match="cdp="):
        VelocityField([0, 0], [1500, 1600], cdp=[1, 2]).rms(1.0)
