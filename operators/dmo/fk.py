"""Conventional dip moveout: a phase shift in frequency and wavenumber, after a log stretch."""

from __future__ import annotations

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike, DTypeLike

from ..algebra.axes import Array, Axis
from ..algebra.base import Operator
from ..signal.resample import Resample
from ..simd.compiled import thread_count
from .integral import section_space

_WRAP_GUARD = 0.7  # in log time: room for an event to move up to half its time


class LogStretchDMO(Operator):
    """F-K DMO of one NMO-corrected common-offset section, on (midpoint, time).

    Against log t the DMO curve is the same at all times, so the sum is a convolution. With Ω the
    frequency in log time, k the wavenumber and s = sqrt(1 + (k offset / Ω)²), its phase is

        -Ω (s - 1 - log((s + 1) / 2)) / 2

    and its modulus is taken as 1. Times are exact and flat events pass unchanged, so spreading must
    be corrected first. A dipping plane's peak falls by sqrt(1 + η²), where η is how far it moves
    along the line, in half offsets. Samples before `start` seconds are left as they are.
    """

    def __init__(
        self,
        time: ArrayLike,
        midpoint: ArrayLike,
        offset: float,
        *,
        start: float = 0.1,
        dtype: DTypeLike = np.float32,
    ) -> None:
        space = traces, samples = section_space(midpoint, time)
        super().__init__(space, space, dtype=dtype)
        t = samples.coordinates
        first = max(start, t[0])
        if not (np.isfinite(offset) and 0 < first < t[-1]):
            raise ValueError(
                f"offset must be finite and start between 0 and {t[-1]:g} s, "
                f"not {offset} and {start}"
            )
        span = np.log(t[-1] / first)
        count = int(np.ceil(span * t[-1] / samples.step)) + 1  # as fine as the input at its end
        log_time = Axis("log time", np.linspace(0, span, count))
        at = first * np.exp(log_time.coordinates)
        self._stretch = Resample(space, at, log_time, dtype=dtype)
        back = np.log(np.where(t > 0, t, np.nan) / first)
        self._unstretch = Resample((traces, log_time), back, samples, dtype=dtype)

        self._padded = (
            scipy.fft.next_fast_len(len(traces) + int(abs(offset) / 2 / traces.step) + 1),
            scipy.fft.next_fast_len(count + int(_WRAP_GUARD * t[-1] / samples.step), real=True),
        )
        k = 2 * np.pi * scipy.fft.fftfreq(self._padded[0], traces.step)[:, None].astype(dtype)
        omega = 2 * np.pi * scipy.fft.rfftfreq(self._padded[1], log_time.step).astype(dtype)
        omega[0] = omega[1]  # any value that divides: the mean is left alone below
        s = np.sqrt(1 + (k * float(offset) / omega) ** 2)
        phase = -omega * (s - 1 - np.log((s + 1) / 2)) / 2
        phase[:, 0] = 0
        # Only the change goes through the stretch, so what needs no DMO is never interpolated.
        self._change = np.cos(phase) - 1 + 1j * np.sin(phase)

    def apply_forward(self, model: Array) -> Array:
        change = self._filter(self._stretch.apply_forward(model), self._change)
        return np.asarray(model + self._unstretch.apply_forward(change))

    def apply_adjoint(self, data: Array) -> Array:
        change = self._filter(self._unstretch.apply_adjoint(data), self._change.conj())
        return np.asarray(data + self._stretch.apply_adjoint(change))

    def _filter(self, section: Array, response: Array) -> Array:
        (traces, samples), (wide, long) = section.shape, self._padded
        with scipy.fft.set_workers(thread_count()):
            spectrum = scipy.fft.fft(scipy.fft.rfft(section, long), wide, axis=0)
            spectrum *= response
            spectrum = scipy.fft.ifft(spectrum, axis=0, overwrite_x=True)[:traces]
            return np.asarray(scipy.fft.irfft(spectrum, long)[:, :samples])

    @classmethod
    def examples(cls, dtype: DTypeLike) -> dict[str, Operator]:
        time = 0.02 * np.arange(-1, 20)
        return {"one section": cls(time, 12.5 * np.arange(9), 200.0, dtype=dtype)}
