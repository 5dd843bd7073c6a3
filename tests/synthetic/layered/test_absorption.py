import numpy as np
import pytest

from avoinv import InputError
from avoinv.synthetic import LayeredEarth, full_wave, ricker

TIME, OFFSET = 0.004 * np.arange(200), np.array([0.0, 500])


@pytest.mark.parametrize("vs", [0, 1], ids=["fluid", "barely solid"])
def test_a_density_contrast_in_an_absorbing_medium_is_an_image_source(vs):
    earth = LayeredEarth([100, 300], [2000] * 3, [0, vs, vs], [2000, 2000, 3000])
    found = full_wave(earth, TIME, OFFSET, q=[30] * 3, reference_frequency=20).without_multiples
    # Kjartansson: the phase velocity is a power of frequency, and each radian loses the same.
    f, power = np.fft.rfftfreq(2048, 0.004)[1:], np.arctan(1 / 30) / np.pi
    path = np.hypot(800, OFFSET)[:, None]
    radians = 2 * np.pi * f * path / (2000 * (f / 20) ** power)
    spectra = 0.2 / path * np.exp(-radians * (1j + np.tan(np.pi * power / 2)))
    wavelet = np.fft.rfft(ricker(np.fft.fftfreq(2048) * 2048 * 0.004))
    exact = np.fft.irfft(wavelet * np.pad(spectra, ((0, 0), (1, 0))))[:, : len(TIME)]
    assert np.abs(found - exact).max() < 1e-3 * np.abs(exact).max()


def test_one_q_leaves_the_water_alone():
    earth = LayeredEarth([300], [1500, 2000], [0, 800], [1000, 2000])
    one, each = (full_wave(earth, TIME, OFFSET, q=q)[0] for q in (50, [np.inf, 50]))
    assert np.array_equal(one, each)
    for wrong in 0.01, [50, 50, 50], np.nan:
        with pytest.raises(InputError, match="q must be"):
            full_wave(earth, TIME, OFFSET, q=wrong)
