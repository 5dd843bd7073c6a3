"""Where an image has all the traces that it needs.

A reflection's image is a sum over its Fresnel zone: the traces on which it stays within half a
period of its own time. With the edge of a survey inside that zone, the image is up to 10% too
strong and then fades. Each offset has its own edge, so the error passes for AVO.
"""

from collections.abc import Callable

import numpy as np
import scipy.fft

from avoinv.arrays import Array, Indices

_ZONES = 1.1  # Fresnel radii from an edge, beyond which a Ricker wavelet's peak is within 2%
_SPARSEST = 0.3  # Fresnel radii between traces: about 2% wrong here, and 20% at half a radius
_PERIODS = 1.5  # of record after an arrival, which the sum over its Fresnel zone reads
_DMO_DIP_SINE = 0.5
_SAMPLED = 128  # traces
_LOWEST = 5.0  # Hz: below this it is swell or drift, and no reflection


def dominant_period(read: Callable[[Indices], Array], traces: Indices, time: Array) -> float:
    """In s, of a sample of these traces. Each has one vote, for the peak of its spectrum."""
    some = read(traces[:: -(-len(traces) // _SAMPLED)]).astype(float) * np.maximum(time, 0)
    frequency = scipy.fft.rfftfreq(len(time), time[1] - time[0])
    # The fourth power keeps broad noise from pulling the mean away from the peak.
    weight = np.abs(scipy.fft.rfft(some)) ** 4 * (frequency >= _LOWEST)
    heard = weight[weight.any(axis=1)]
    return (
        1 / float(np.median(heard @ frequency / heard.sum(axis=1))) if len(heard) else 1 / _LOWEST
    )


def fresnel_reach(vertical: Array, rms: Array, offset: float, period: float) -> Array:
    """How far from an edge, in m, a flat reflector at these two-way times must be to migrate."""
    obliquity = np.hypot(vertical, offset / rms) / np.maximum(vertical, 1e-3)
    return np.asarray(_ZONES * _radius(vertical, rms, offset, period) * obliquity)


def widest_spacing(vertical: Array, rms: Array, offset: float, period: float) -> Array:
    """The largest distance between traces, in m, at which the sum still gives its amplitude."""
    return _SPARSEST * _radius(vertical, rms, offset, period)


def _radius(vertical: Array, rms: Array, offset: float, period: float) -> Array:
    """Of the Fresnel zone, across the direction of the offset."""
    return np.asarray(rms / 2 * np.sqrt(np.hypot(vertical, offset / rms) * period))


def dmo_reach(vertical: Array, rms: Array, offset: float, period: float) -> Array:
    """The same for DMO, whose operator is half an offset long, and for dips of up to 30°."""
    half, vertical = offset / 2, np.maximum(vertical, 1e-3)
    moved = half**2 * 2 * _DMO_DIP_SINE / (rms * vertical)
    return np.asarray(np.minimum(moved + _ZONES * half * np.sqrt(period / vertical), half))


def is_recorded(vertical: Array, rms: Array, offset: float, period: float, end: float) -> Array:
    """Whether the record, which stops at `end`, holds all of a flat reflector's arrival."""
    return np.asarray(np.hypot(vertical, offset / rms) + _PERIODS * period <= end)
