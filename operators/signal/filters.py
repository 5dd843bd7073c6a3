"""Filters along the time axis."""

from __future__ import annotations

import numpy as np
import scipy.fft
from numpy.typing import DTypeLike

from ..algebra.axes import Array, Axis, Space, find_axis
from ..algebra.base import Operator


class FractionalDerivative(Operator):
    """Multiply the spectrum along the axis named "time" by |ω|^order exp(i phase sgn ω).

    ω is in rad/s and `phase` in degrees, with NumPy's sign convention: d/dt is order 1, phase 90.
    The anti-causal half derivative of 2.5-D summation is order 0.5, phase -45. Phase 0 gives the
    rho filter of Radon transforms. Traces are padded by half their length against wrap-around.
    """

    def __init__(
        self, space: Space, order: float, phase: float = 0.0, *, dtype: DTypeLike = np.float32
    ) -> None:
        if order < 0:
            raise ValueError(f"order must not be negative, and is {order}")
        super().__init__(space, space, dtype=dtype)
        self._axis = find_axis(space, "time")
        time = space[self._axis]
        self._padded = scipy.fft.next_fast_len(3 * len(time) // 2, real=True)
        omega = 2 * np.pi * scipy.fft.rfftfreq(self._padded, time.step)
        self._response = omega**order * np.exp(1j * np.radians(phase))

    def apply_forward(self, model: Array) -> Array:
        return self._filter(model, self._response)

    def apply_adjoint(self, data: Array) -> Array:
        return self._filter(data, self._response.conj())

    def _filter(self, samples: Array, response: Array) -> Array:
        traces = np.moveaxis(samples, self._axis, -1)
        spectrum = scipy.fft.rfft(traces, self._padded)
        spectrum *= response.astype(spectrum.dtype)
        filtered = scipy.fft.irfft(spectrum, self._padded)[..., : traces.shape[-1]]
        return np.asarray(np.moveaxis(filtered, -1, self._axis))

    @classmethod
    def examples(cls, dtype: DTypeLike) -> dict[str, Operator]:
        trace, time = Axis.index("trace", 2), Axis("time", 0.004 * np.arange(16), "s")
        return {
            "rho filter, time first": cls((time, trace), 1.0, dtype=dtype),
            "half derivative": cls((trace, time), 0.5, -45.0, dtype=dtype),
        }
