"""Absorbed and line-source reflections in closed form, and what AVO analysis makes of them."""

import numpy as np
import scipy.interpolate
import scipy.special

from avoinv.steps import AvoCorrection, AvoOptions, avo_attributes
from avoinv.synthetic import full_wave

DT = 0.004
_LENGTH = 2048
_F = np.fft.rfftfreq(_LENGTH, DT)[1:]
_RICKER = 2 / np.sqrt(np.pi) / 25 / DT * (_F / 25) ** 2 * np.exp(-((_F / 25) ** 2))


def _traces(spectra, samples):
    return np.fft.irfft(np.pad(spectra * _RICKER, ((0, 0), (1, 0))), _LENGTH)[:, :samples]


def absorbed(samples, arrival, amplitude, loss):
    """25 Hz Ricker wavelets on (trace, time), from tables on (trace, event). 30 Hz is on time."""
    arrival, amplitude, loss = np.broadcast_arrays(arrival, amplitude, loss)
    delay, decay = -2j * np.pi * _F, _F * (2j * np.log(_F / 30) - np.pi)
    rows = zip(arrival, amplitude, loss, strict=True)
    spectra = [a @ np.exp(np.outer(t, delay) + np.outer(lost, decay)) for t, a, lost in rows]
    return _traces(np.array(spectra), samples)


def from_a_line(samples, path, amplitude, velocity, q=np.inf):
    """The exact 2-D Green's function, -iπ H₀(kr), for one image source at each `path`."""
    wavenumber = 2 * np.pi * _F / velocity * (1 - (np.log(_F / 30) / np.pi + 0.5j) / q)
    green = -1j * np.pi * scipy.special.hankel2(0, np.outer(path, wavenumber))
    return _traces(np.reshape(amplitude, (-1, 1)) * green, samples)


def along_strike(earth, time, offset):
    """The full wave of a line source, as a sum over point sources, and that of one of them."""
    reach = 5.0 * np.arange(earth.vp.max() * time[-1] // 5)  # no wave gets farther in the record
    radius = 5.0 * np.arange(np.hypot(reach[-1], offset.max()) // 5 + 3)
    at = scipy.interpolate.make_interp_spline(radius, full_wave(earth, time, radius)[1])
    return np.array([10 * at(np.hypot(x, reach + 2.5)).sum(axis=0) for x in offset]), at(offset)


def fitted(gather, offset, velocity, t0, **options):
    """Intercept and gradient at the vertical time `t0`."""
    time, options = DT * np.arange(gather.shape[1]), AvoOptions(**options)
    flat = AvoCorrection(time, offset, velocity, 1, options)(gather.astype(np.float32))
    found = avo_attributes(*flat, options)
    return np.array([found[name][round(t0 / DT)] for name in ("intercept", "gradient")])
