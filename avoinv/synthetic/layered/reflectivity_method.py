"""Point-source marine gathers by the reflectivity method."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.fft
import scipy.special
from numpy.typing import ArrayLike

from avoinv.arrays import Array, check_unmasked
from avoinv.errors import InputError
from avoinv.operators.absorption.constant_q import REFERENCE_FREQUENCY
from avoinv.operators.simd.compiled import threaded_map
from avoinv.progress import Progress, silent
from avoinv.synthetic.layered.earth import LayeredEarth
from avoinv.synthetic.layered.propagator import OPAQUE, plane_wave_response, vertical_wavenumber
from avoinv.synthetic.layered.recording import Wavelet, Window, distances, ghosts
from avoinv.synthetic.wavelets import ricker

_WRAP_AROUND = 1e-6  # what is left of an arrival that comes one period late
_WEAKEST_FREQUENCY = 1e-9  # of the wavelet's strongest
_LOWEST_Q = 5.0


class FullWave(NamedTuple):
    """Two gathers on (offset, time), whose difference is the free-surface multiples alone."""

    with_multiples: Array
    without_multiples: Array


def full_wave(
    earth: LayeredEarth,
    time: ArrayLike,
    offset: ArrayLike,
    *,
    wavelet: Wavelet = ricker,
    source_depth: float = 0.0,
    receiver_depth: float = 0.0,
    q: ArrayLike | None = None,
    reference_frequency: float = REFERENCE_FREQUENCY,
    progress: Progress = silent,
) -> FullWave:
    """Pressure from a point source in the top layer, which must be a fluid.

    It is Sommerfeld's sum of cylindrical waves, each weighted by the plane-wave response R:

        P(x, ω) = W(ω) ∫ R(k, ω) J₀(k x) k / (i kz) dk

    and the free surface turns R into R / (1 + R). A primary comes out as R(angle) w(t - T) / L,
    less its transmission loss. Both gathers hold interbed multiples, conversions and head waves,
    and neither holds the direct wave. A source or receiver depth (m) adds that ghost to both;
    at zero there is none, as in deghosted data. `time` is in s and `offset` in m.

    `q` is the quality factor of P and S: one number for every solid, or one for each medium, with
    infinity for none. Velocities are then Kjartansson's, v cos(πγ/2) (iω/ω₀)^γ with tan πγ = 1/Q,
    so that the earth's are the phase velocities at `reference_frequency` (Hz).
    """
    window, distance = Window(time, wavelet), distances(offset)
    exponent, reference = _exponent(earth, q, reference_frequency), 2 * np.pi * reference_frequency
    # High frequencies outrun the earth's own velocities.
    haste = max(window.omega[-1] / reference, 1.0) ** exponent.max()
    earth = earth.above(haste * window.last_arrival)
    exponent, copies = exponent[: len(earth.vp)], ghosts(earth, source_depth, receiver_depth)

    # A complex frequency moves poles and branch points off the path, and damps wrap-around.
    damping = -np.log(_WRAP_AROUND) / window.period
    source = window.spectrum(damping)
    count = np.flatnonzero(np.abs(source) > _WEAKEST_FREQUENCY * np.abs(source).max())[-1] + 1
    if np.abs(source[-3:]).max() > 1e-6 * np.abs(source).max():
        raise InputError("the wavelet is too rough for the full-wave method: taper or filter it")
    omega = window.omega[:count] - 1j * damping

    # Sampling k repeats the source on rings of radius 2π/dk: too far to be heard in the record.
    dk = 2 * np.pi / (1.1 * (distance.max() + _reach(earth, haste * window.last_arrival)))
    shortest_path = 2 * earth.thickness[0] - source_depth - receiver_depth
    needed = (np.hypot(omega.real / earth.vp[0], OPAQUE / shortest_path) / dk).astype(int) + 2
    k = dk * np.arange(needed[-1])
    bessel = _hankel_weights(k, distance)

    def at_frequency(n: int) -> Array:
        used = k[: needed[n]]
        scale = np.ones(len(exponent))  # real without absorption, which is quicker
        if exponent.any():
            scale = np.cos(np.pi * exponent / 2) * (1j * omega[n] / reference) ** exponent
        kz = vertical_wavenumber(omega[n], used, scale[0] * earth.vp[0])
        response = plane_wave_response(earth, omega[n], used, scale)
        waves = np.stack([response / (1 + response), response], axis=1)
        ghost = sum(sign * np.exp(-1j * kz * path) for sign, path in copies)
        waves *= (ghost / (1j * kz))[:, None]
        return np.asarray((bessel[: len(used)].T @ waves.view(float)).view(complex).T)

    spectra = np.zeros((2, len(distance), len(source)), complex)
    for n, values in enumerate(threaded_map(at_frequency, range(count))):
        spectra[..., n] = values * source[n] * np.exp(1j * omega[n] * window.time[0])
        progress("modelling", n + 1, count)
    gathers = scipy.fft.irfft(spectra, len(window.time))
    gathers *= np.exp(damping * (window.time - window.time[0]))
    return FullWave(*np.ascontiguousarray(gathers[..., window.record]))


def _exponent(earth: LayeredEarth, q: ArrayLike | None, reference_frequency: float) -> Array:
    """γ of each medium."""
    check_unmasked(q=q)
    quality = np.asarray(np.inf if q is None else q, float)
    if quality.shape not in ((), earth.vp.shape) or not (quality >= _LOWEST_Q).all():
        raise InputError(
            f"q must be {_LOWEST_Q:g} or more: one number, or one for each of {len(earth.vp)} media"
        )
    if not 0 < reference_frequency < np.inf:
        raise InputError(f"reference_frequency must be positive, not {reference_frequency:g}")
    per_medium = quality if quality.ndim else np.where(earth.vs > 0, quality, np.inf)
    return np.asarray(np.arctan(1 / per_medium) / np.pi)


def _hankel_weights(k: Array, distance: Array) -> Array:
    """The matrix (k, distance) that takes ∫ F(k) J₀(k x) k dk from even samples of F.

    Trapezoids alone leave a flat copy of each event. Poisson's summation formula gives its size
    as a sum over the rings, and the weight of k = 0 cancels it.
    """
    weights = k[1] * k[:, None] * scipy.special.j0(k[:, None] * distance)
    rings = 2 * np.pi / k[1] * np.arange(1, 101)[:, None]
    beyond_vertical = rings / (rings**2 - distance**2) ** 1.5 - 1 / rings**2
    weights[0] = k[1] ** 2 / 12 + 2 * beyond_vertical.sum(axis=0)
    return np.asarray(weights)


def _reach(earth: LayeredEarth, time: float) -> float:
    """The farthest offset that a wave can reach by this time, as a head wave along some layer."""
    slowness = 1 / earth.vp
    records = np.flatnonzero(earth.vp == np.maximum.accumulate(earth.vp))
    delay = [
        2 * earth.thickness[:n] @ np.sqrt(slowness[:n] ** 2 - slowness[n] ** 2) for n in records
    ]
    return float(np.max((time - np.array(delay)) * earth.vp[records]))
