import numpy as np
import pytest

from avoinv import InputError
from avoinv.operators import Axis
from avoinv.operators.signal.directivity import Directivity
from avoinv.steps.shared.options import DirectivityOptions
from avoinv.synthetic.wavelets import ricker


def recorded(time, degrees):
    """A plane wave summed over guns at 6 m, hydrophones at 8 m, and their mirror images."""
    sin, cos = np.sin(np.radians(degrees)), np.cos(np.radians(degrees))
    spread = np.linspace(-0.5, 0.5, 15) * 14 / 15
    along = (15 * spread[:, None] + 12.5 * spread).reshape(-1, 1)
    return sum(
        gun * phone * ricker(time - (along * sin + (6 * gun + 8 * phone) * cos) / 1480).mean(0)
        for gun in (1, -1)
        for phone in (1, -1)
    )


def test_response_matches_the_peak_of_a_wavelet_summed_over_elements_and_ghosts():
    time, angles = 0.001 * np.arange(-128, 128), [0, 15, 30, 40]
    spectrum = np.abs(np.fft.rfft(recorded(time, 0)))
    mean = np.average(np.fft.rfftfreq(256, 0.001), weights=spectrum)
    peaks = np.array([recorded(time, angle)[128] for angle in angles])
    assert peaks[-1] / peaks[0] < 0.7  # there is much to correct
    response = Directivity(6, 8, 15, 12.5, mean).response(angles)
    np.testing.assert_allclose(response, peaks / peaks[0], rtol=0.025)


def test_a_shallow_ghost_is_a_dipole():
    directivity = Directivity(source_depth=0.01)
    np.testing.assert_allclose(directivity.source([0, 60]), [1, 0.5], rtol=1e-5)
    np.testing.assert_allclose(directivity.receiver([0, 60]), 1)


def test_correction_mutes_what_it_cannot_restore():
    correction = Directivity(0.01, 0.01).correction([0, 60, 80, np.nan], (Axis.index("x", 4),))
    np.testing.assert_allclose(correction @ np.ones(4), [1, 4, 0, 0], rtol=1e-5)


def test_no_sizes_mean_no_correction():
    assert DirectivityOptions().directivity() is None


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"receiver_depth": 25}, "notch at 29.6 Hz"),
        ({"source_length": -1}, "source.length must be at least 0"),
        ({"frequency": np.nan}, "frequency must be above 0"),
    ],
)
def test_impossible_options_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        DirectivityOptions(**options)
