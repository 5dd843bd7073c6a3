"""A point source's gather as plane waves in the water, and back.

Over flat layers a gather is a sum of cylindrical waves, which the Hankel transform separates:

    D(k, ω) = ∫ d(x, ω) J₀(k x) x dx        d(x, ω) = ∫ D(k, ω) J₀(k x) k dk

A wave travels at the angle θ from the vertical for which sin θ = k v / ω.
"""

from functools import lru_cache
from typing import Any

import numpy as np
import scipy.fft
import scipy.special

from ..algebra.axes import Array, Axis
from ..simd.compiled import inlined, kernel
from .hankel import product

_FULL, _GONE = np.sin(np.radians([62.0, 78.0])).tolist()  # flatter waves outrun any padding
_EXTRA = 32  # dense traces past the last offset, for the Fresnel zone; the outer half fades
_FADING_WAVENUMBERS = 0.2  # the share next to the dense traces' Nyquist wavenumber
_BLOCK = 64  # counts are rounded up to this, so that similar gathers share their Bessel tables


class PlaneWaves:
    """Between traces and spectra on (wavenumber, frequency), padded for delays up to `delay` s.

    `analyse` takes traces at the offsets `dense`, `spacing` m apart from zero, and `synthesise`
    gives them at `offset`, with frequencies up to the `highest` (Hz). Each has its transpose under
    the real dot product. All four may leave out the waves that `trip` stops in the `slowest` water.
    """

    def __init__(
        self,
        time: Axis,
        offset: Array,
        delay: float,
        slowest: float,
        spacing: float,
        highest: float = np.inf,
    ) -> None:
        count = int(np.abs(offset).max() / spacing) + _EXTRA
        self.dense = spacing * np.arange(count)
        # Sampling k repeats the gather on a ring, which no delayed wave may reach back from.
        travel = 3000 * min(delay, time.step * len(time))
        wavenumbers = _BLOCK * int(np.ceil((count + travel / spacing / 2) / _BLOCK))
        self.wavenumber = np.pi / spacing / wavenumbers * np.arange(wavenumbers)
        self.samples = len(time)
        padded = self.samples + int((1.3 * delay + 0.3) / time.step)
        self.length = scipy.fft.next_fast_len(padded, real=True)
        frequency = scipy.fft.rfftfreq(self.length, time.step)
        self.omega = 2 * np.pi * frequency[frequency <= highest]
        self._travelling = np.searchsorted(self.wavenumber, _GONE / slowest * self.omega, "right")

        edge = _fade((count - np.arange(count)) / (_EXTRA / 2))
        self._rings = (_rings(self.dense) * edge)[:, None]
        edge = _fade((1 - self.wavenumber / self.wavenumber[-1]) / _FADING_WAVENUMBERS)
        bessel = scipy.special.j0(offset[:, None] * self.wavenumber)
        self._synthesis = bessel * (_rings(self.wavenumber) * edge)

    def analyse(self, traces: Array) -> Array:
        spectra = self._in_frequency(traces) * self._rings.astype(traces.dtype)
        bessel = _dense_bessel(len(self.wavenumber), traces.dtype)
        return product(bessel, spectra, self._travelling, len(traces))

    def analyse_transposed(self, spectra: Array) -> Array:
        count, real = len(self.dense), spectra.real.dtype
        bessel = _dense_bessel(len(self.wavenumber), real)[:count]  # it is symmetric
        sums = product(bessel, spectra, count, self._travelling)
        return self._in_time(sums * self._rings.astype(real))

    def synthesise(self, spectra: Array) -> Array:
        matrix = self._synthesis
        return self._in_time(product(matrix, spectra, len(matrix), self._travelling))

    def synthesise_transposed(self, traces: Array) -> Array:
        return product(self._synthesis.T, self._in_frequency(traces), self._travelling, len(traces))

    def sine(self, velocity: float) -> Array:
        """sin θ of each wave, and at most the value from which `trip` passes none."""
        slowness = (velocity / np.maximum(self.omega, 1e-9)).astype(np.float32)
        return np.asarray(np.minimum(self.wavenumber.astype(np.float32)[:, None] * slowness, _GONE))

    def trips(self, water_time: float, velocity: float) -> Array:
        """`trip` for every wave."""
        return _trips(self.wavenumber, self.omega, float(water_time), float(velocity))

    def _in_frequency(self, traces: Array) -> Array:
        return np.asarray(scipy.fft.rfft(traces, self.length)[:, : len(self.omega)])

    def _in_time(self, spectra: Array) -> Array:
        return np.asarray(scipy.fft.irfft(spectra, self.length)[:, : self.samples])


@inlined
def first_to_pass(wavenumber: float, omega: Array, velocity: float) -> int:
    """The first frequency at which a wave is steep enough for `trip`."""
    return int(np.searchsorted(omega, wavenumber * velocity / _GONE))


@inlined
def trip(wavenumber: Any, omega: Any, water_time: Any, velocity: Any, real: Any) -> Any:
    """Down and up through the water: exp(-i ω T cos θ), faded for flat waves.

    Returns its real and imaginary parts, sin²θ and cos θ, in the arguments' type `real`.
    """
    sine = min(wavenumber * velocity / max(omega, real(1e-9)), real(_GONE))
    cosine = np.sqrt(real(1) - sine * sine)
    x = min((real(_GONE) - sine) * real(1 / (_GONE - _FULL)), real(1))
    size = x * x * (real(3) - real(2) * x)
    along, across = _on_circle(omega * water_time * cosine * real(0.5 / np.pi), real)
    return size * along, -size * across, sine * sine, cosine


@inlined
def _on_circle(turns: Any, real: Any) -> Any:
    """The cosine and sine, to 1e-7. Unlike the library's, these vectorise."""
    half = real(np.pi) * (turns - np.rint(turns))
    square, sine, cosine = half * half, real(1), real(1)
    for n in range(12, 0, -2):  # Taylor's series, from the inside
        sine = real(1) - square * real(1 / (n * (n + 1))) * sine
        cosine = real(1) - square * real(1 / (n * (n - 1))) * cosine
    sine *= half
    return cosine * cosine - sine * sine, real(2) * sine * cosine


@kernel
def _trips(wavenumber: Array, omega: Array, water_time: float, velocity: float) -> Array:
    factors = np.empty((len(wavenumber), len(omega)), np.complex128)
    for k in range(len(wavenumber)):
        for n in range(len(omega)):
            x, y, _, _ = trip(wavenumber[k], omega[n], water_time, velocity, np.float64)
            factors[k, n] = complex(x, y)
    return factors


def _fade(inside: Array) -> Array:
    """Smoothly from 0 to 1 as `inside` goes from 0 to 1."""
    x = np.clip(inside, 0, 1)
    return np.asarray(x * x * (3 - 2 * x))


def _rings(radius: Array) -> Array:
    """The weights of ∫ f(r) r dr on even samples. That at zero cancels the trapezoids' error."""
    return np.asarray(radius[1] * np.maximum(radius, radius[1] / 12))


@lru_cache(maxsize=4)
def _dense_bessel(count: int, dtype: np.dtype[np.floating]) -> Array:
    steps = np.arange(count)
    return np.asarray(scipy.special.j0(np.pi / count * np.outer(steps, steps)), dtype)
