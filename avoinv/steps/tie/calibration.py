"""Gathers as true reflectivity, times a wavelet of zero phase whose peak is 1."""

import numpy as np

from avoinv.arrays import Array
from avoinv.operators import AngleConvolution
from avoinv.operators.reflection.elastic import wavelet_shares
from avoinv.steps.avo.angle_gathers import AngleGather
from avoinv.steps.elastic.response import Response, bridged
from avoinv.steps.tie.result import Tie

_NODES = 5  # angles at which the phase is undone exactly
_WEAK = 0.1  # of the spectrum's peak: below it, the phase gives way to the wavelet's mean phase


def phase_at(response: Response, angle: Array) -> Array:
    """The mean phase of the wavelet at each angle, in degrees, with NumPy's sign."""
    spectra = _spectra(response, angle)
    return np.asarray(np.angle((spectra * np.abs(spectra)).sum(axis=1), deg=True))


def size_at(response: Response, angle: Array) -> Array:
    """The peak of the wavelet at each angle, once it has zero phase."""
    return np.asarray(np.fft.irfft(_spectra(response, angle) * _dephasing(response, angle))[:, 0])


class Calibration:
    """Call it to undo the gain, and the wavelet's phase and size. Its bandwidth stays as it is.

    Samples are muted at the angles that the tie did not reach.
    """

    def __init__(self, tie: Tie) -> None:
        self._tie, self._nodes = tie, np.linspace(*tie.response.angle_range, _NODES)
        filters = np.fft.irfft(_dephasing(tie.response, self._nodes))
        self._filters = np.fft.fftshift(filters, axes=1)[:, 1:]
        self._sizes = size_at(tie.response, self._nodes)

    def __call__(self, gather: AngleGather, offset: Array) -> AngleGather:
        tie, response, live = self._tie, self._tie.response, gather.angle < 90
        angle = np.minimum(bridged(gather.angle, live), tie.widest)
        # The adjoint takes the angle of the sample that it gives, and runs the filter backward.
        dephasing = AngleConvolution(
            np.clip(angle, *response.angle_range), self._filters[:, ::-1], at=self._nodes
        )
        size = np.einsum("n,nit->it", self._sizes, wavelet_shares(angle, self._nodes))
        scale = response.gain_at(offset)[:, None] * np.maximum(size, 1e-3 * size.max())
        amplitude = (dephasing.H @ gather.amplitude / scale).astype(np.float32)
        return AngleGather(
            amplitude, np.where(live & (gather.angle > tie.widest), np.nan, gather.angle)
        )


def gain_errors(tie: Tie, angle: Array, offset: Array) -> Array:
    """Independent relative errors of calibrated amplitudes, on (error, trace, time)."""
    by_angle = np.tensordot(tie.size_errors, wavelet_shares(angle, tie.response.angles), 1)
    by_offset = np.array([np.interp(offset, tie.response.offsets, e) for e in tie.gain_errors])
    return np.asarray(by_angle + by_offset[..., None])


def scale_errors(tie: Tie) -> tuple[float, float]:
    """The relative standard errors of the scale, and of its slope in sin²θ."""
    angle = np.linspace(*tie.response.angle_range, len(tie.response.offsets))
    errors = gain_errors(tie, angle[:, None], tie.response.offsets)[..., 0]
    slopes = np.polyfit(np.sin(np.radians(angle)) ** 2, errors.T, 1)[0]
    return float(np.linalg.norm(errors.mean(axis=1))), float(np.linalg.norm(slopes))


def _spectra(response: Response, angle: Array) -> Array:
    wavelets = response.wavelets_at(angle)
    size = wavelets.shape[1]
    return np.fft.rfft(np.roll(np.pad(wavelets, [(0, 0), (0, 3 * size)]), -(size // 2), axis=1))


def _dephasing(response: Response, angle: Array) -> Array:
    spectra = _spectra(response, angle)
    usual = np.exp(1j * np.radians(phase_at(response, angle)))[:, None]
    steady = spectra * np.abs(spectra) + (_WEAK * np.abs(spectra).max(axis=1)[:, None]) ** 2 * usual
    return np.asarray(np.exp(-1j * np.angle(steady)))
