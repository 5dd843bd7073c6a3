import numpy as np

from avoinv.operators import Axis, FractionalDerivative

TIME = 0.002 * np.arange(400)
SPACE = (Axis("time", TIME, "s"),)
SHIFTED = (TIME - 0.4) / 0.02
PULSE = SHIFTED * np.exp(-(SHIFTED**2))


def test_order_one_at_ninety_degrees_is_the_derivative_and_two_halves_make_it():
    slope = (1 - 2 * SHIFTED**2) * np.exp(-(SHIFTED**2)) / 0.02
    half = FractionalDerivative(SPACE, 0.5, 45)
    np.testing.assert_allclose(FractionalDerivative(SPACE, 1, 90) @ PULSE, slope, atol=1e-6)
    np.testing.assert_allclose(half @ half @ PULSE, slope, atol=0.02)


def test_the_half_derivative_of_summation_looks_only_ahead():
    filtered = FractionalDerivative(SPACE, 0.5, -45) @ PULSE
    assert np.abs(filtered[TIME > 0.5]).max() < 0.05 * np.abs(filtered[TIME < 0.3]).max()
