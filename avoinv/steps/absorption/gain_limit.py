"""What a limit on the gain restores, and what it does to noise."""

import numpy as np

from avoinv.arrays import Array
from avoinv.operators.absorption.pulses import damping, restoring_gain
from avoinv.steps.absorption.options import USUAL_GAIN_LIMIT
from avoinv.steps.absorption.spectra import Spectra

_TOLERABLE = 0.5  # rms noise over signal: a fit over 30 traces still gives intercepts to 15%
_WORSENING = 1.25  # of that ratio, in data that are noisier to begin with
_STEP = 2.0  # dB
_RESTORED = 0.9  # of a frequency's amplitude


def noise_ratio(spectra: Spectra, loss: Array, gain_limit: float) -> float:
    """The rms of noise over that of signal after the gain, for the `loss` of each window."""
    weight = restoring_gain(spectra.frequency, loss[:, None], gain_limit) ** 2
    weight *= spectra.level[:, None]
    signal, noise = np.sum(weight * spectra.signal), np.sum(weight * spectra.noise)
    return float(np.sqrt(noise / max(signal, 1e-6 * noise)))


def safe_gain_limit(spectra: Spectra, loss: Array) -> float:
    """The usual limit in dB, or the largest below it at which noise does not take over."""
    most = max(_TOLERABLE, _WORSENING * noise_ratio(spectra, loss, 0.0))
    limits = np.arange(_STEP, USUAL_GAIN_LIMIT + 1, _STEP)
    safe = [noise_ratio(spectra, loss, limit) <= most for limit in limits]
    return float(limits[-1] if all(safe) else limits[max(safe.index(False) - 1, 0)])


def restored_cycles(gain_limit: float) -> float:
    """The f t* up to which nine tenths of the amplitude are restored."""
    # The root of (a² + a ε²) / (a² + ε²) = r.
    square, rest = damping(gain_limit) ** 2, 1 - _RESTORED
    left = (np.sqrt(square**2 + 4 * rest * _RESTORED * square) - square) / (2 * rest)
    return float(-np.log(left) / np.pi)
