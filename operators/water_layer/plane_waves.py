"""A point source's gather as plane waves in the water, and back.

Over flat layers a gather is a sum of cylindrical waves, which the Hankel transform separates:

    D(k, ω) = ∫ d(x, ω) J₀(k x) x dx        d(x, ω) = ∫ D(k, ω) J₀(k x) k dk

A wave travels at the angle θ from the vertical for which sin θ = k v / ω.
"""

from functools import lru_cache

import numpy as np
import scipy.fft
import scipy.special

from ..algebra.axes import Array, Axis
from ..simd.compiled import kernel
from ..simd.lanes import load, multiply_add, store, zeros

_FULL, _GONE = np.sin(np.radians([62.0, 78.0]))  # flatter waves outrun any padding
_EXTRA = 32  # dense traces past the last offset, for the Fresnel zone; the outer half fades
_FADING_WAVENUMBERS = 0.2  # the share next to the dense traces' Nyquist wavenumber
_BLOCK = 64  # counts are rounded up to this, so that similar gathers share their Bessel tables


class PlaneWaves:
    """Between traces and spectra on (wavenumber, frequency), padded for delays up to `delay` s.

    `analyse` takes traces at the offsets `dense`, `spacing` m apart from zero, and `synthesise`
    gives them at `offset`, with frequencies up to the `highest` (Hz). Each has
    its transpose under the real dot product.
    """

    def __init__(
        self, time: Axis, offset: Array, delay: float, spacing: float, highest: float = np.inf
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

        edge = _fade((count - np.arange(count)) / (_EXTRA / 2))
        self._analysis = _dense_bessel(wavenumbers)[:, :count] * (_rings(self.dense) * edge)
        edge = _fade((1 - self.wavenumber / self.wavenumber[-1]) / _FADING_WAVENUMBERS)
        bessel = scipy.special.j0(offset[:, None] * self.wavenumber)
        self._synthesis = bessel * (_rings(self.wavenumber) * edge)

    def analyse(self, traces: Array) -> Array:
        """Traces that are left off the far end count as zero."""
        return product(self._analysis[:, : len(traces)], self._in_frequency(traces))

    def analyse_transposed(self, spectra: Array) -> Array:
        return self._in_time(product(self._analysis.T, spectra))

    def synthesise(self, spectra: Array) -> Array:
        return self._in_time(product(self._synthesis, spectra))

    def synthesise_transposed(self, traces: Array) -> Array:
        return product(self._synthesis.T, self._in_frequency(traces))

    def sine(self, velocity: float, dtype: type = np.float32) -> Array:
        """sin θ of each wave, and at most the value from which `trip` passes none."""
        slowness = (velocity / np.maximum(self.omega, 1e-9)).astype(dtype)
        return np.asarray(
            np.minimum(self.wavenumber.astype(dtype)[:, None] * slowness, dtype(_GONE))
        )

    def trip(self, water_time: float, sine: Array) -> Array:
        """exp(-i ω T cos θ): down and up through water of two-way vertical time T."""
        phase = (-water_time * self.omega).astype(sine.dtype) * np.sqrt(1 - sine * sine)
        size = _fade((float(_GONE) - sine) / float(_GONE - _FULL))
        factor = np.empty(sine.shape, np.result_type(sine, np.complex64))
        factor.real, factor.imag = size * np.cos(phase), size * np.sin(phase)
        return factor

    def _in_frequency(self, traces: Array) -> Array:
        return np.asarray(scipy.fft.rfft(traces, self.length)[:, : len(self.omega)])

    def _in_time(self, spectra: Array) -> Array:
        return np.asarray(scipy.fft.irfft(spectra, self.length)[:, : self.samples])


def _fade(inside: Array) -> Array:
    """Smoothly from 0 to 1 as `inside` goes from 0 to 1."""
    x = np.clip(inside, 0, 1)
    return np.asarray(x * x * (3 - 2 * x))


def _rings(radius: Array) -> Array:
    """The weights of ∫ f(r) r dr on even samples. That at zero cancels the trapezoids' error."""
    return np.asarray(radius[1] * np.maximum(radius, radius[1] / 12))


@lru_cache(maxsize=4)
def _dense_bessel(count: int) -> Array:
    steps = np.arange(count)
    return np.asarray(scipy.special.j0(np.pi / count * np.outer(steps, steps)))


def product(matrix: Array, spectra: Array) -> Array:
    """A real matrix times complex spectra, in their precision.

    BLAS would start threads of its own inside ours, and its rounding depends on their number.
    """
    (height, inner), width, real = matrix.shape, spectra.shape[1], spectra.real.dtype
    left = np.zeros((height + -height % 6, inner), real)
    left[:height] = matrix
    out = np.empty((len(left), width + -width % 8), spectra.dtype)
    _multiply(left, np.ascontiguousarray(spectra).view(real), out.view(real))
    return out[:height, :width]


@kernel
def _multiply(left: Array, right: Array, out: Array) -> None:
    """Six rows by 16 columns at a time: as many sums as the registers of AVX2 hold."""
    strip = np.zeros((len(right), 16), out.dtype)  # contiguous, so that it stays in cache
    width = out.shape[1]
    for column in range(0, width, 16):
        for k in range(len(right)):
            if column + 16 <= right.shape[1]:
                store(strip, 16 * k, load(right, k * right.shape[1] + column, 16))
            else:
                for j in range(right.shape[1] - column):
                    strip[k, j] = right[k, column + j]
        for row in range(0, len(left), 6):
            a = b = c = d = e = f = zeros(out, 16)
            rows = left[row : row + 6]
            for k in range(len(right)):
                values = load(strip, 16 * k, 16)
                a, b = multiply_add(rows[0, k], values, a), multiply_add(rows[1, k], values, b)
                c, d = multiply_add(rows[2, k], values, c), multiply_add(rows[3, k], values, d)
                e, f = multiply_add(rows[4, k], values, e), multiply_add(rows[5, k], values, f)
            for k, sums in enumerate((a, b, c, d, e, f)):
                store(out, (row + k) * width + column, sums)
