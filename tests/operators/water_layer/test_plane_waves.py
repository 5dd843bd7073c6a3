import numpy as np
import pytest

from avoinv.operators import Axis
from avoinv.operators.water_layer.hankel import product
from avoinv.operators.water_layer.plane_waves import PlaneWaves


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
@pytest.mark.parametrize("width", [3, 16, 21, 40])
def test_the_product_is_numpys_as_far_as_it_is_wanted(dtype, width):
    rng, limit = np.random.default_rng(0), np.linspace(0, 11, width).astype(int)
    matrix, spectra = rng.standard_normal((11, 11)), rng.standard_normal((11, width, 2)) @ [1, 1j]
    wanted = np.arange(11)[:, None] < limit
    rows = product(matrix, spectra.astype(dtype), limit, 11)
    np.testing.assert_allclose(wanted * rows, wanted * (matrix @ spectra), atol=1e-5)
    terms = product(matrix, (wanted * spectra).astype(dtype), 11, limit)
    np.testing.assert_allclose(terms, matrix @ (wanted * spectra), atol=1e-5)


def test_a_trip_delays_steep_waves_and_stops_flat_ones():
    waves = PlaneWaves(Axis("time", 0.004 * np.arange(200), "s"), np.array([500.0]), 1, 1500, 10)
    sine = waves.wavenumber[:, None] * 1500 / np.maximum(waves.omega, 1e-9)
    steep, trips = sine < np.sin(np.radians(62)), waves.trips(0.7, 1500)
    delay = np.exp(-0.7j * waves.omega * np.sqrt(1 - np.minimum(sine, 1) ** 2))
    np.testing.assert_allclose(trips[steep], delay[steep], atol=1e-7)
    assert not trips[sine > np.sin(np.radians(78))].any()
