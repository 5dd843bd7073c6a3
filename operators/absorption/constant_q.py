"""Loss and dispersion at constant Q, as a filter that changes with time, and its damped inverse."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ..algebra.axes import Array, Axis, Space
from ..algebra.base import Operator
from ..algebra.inputs import real_array
from ..simd.compiled import kernel, over_rows
from ..simd.lanes import load, multiply_add, store, zeros
from .plain import PlainAbsorption
from .pulses import WIDTH, Pulses, pulses_for

REFERENCE_FREQUENCY, GAIN_LIMIT = 30.0, 40.0
HIGHEST_GAIN_LIMIT = 80.0  # dB: beyond it, the rounding of float32 samples would show
_LARGEST_LOSS = 4.0  # s: it leaves a millionth of 1 Hz, so a larger number is something else


class Absorption(Operator):
    """Absorption along each sample's own path, on (trace, time).

    A spike at time t comes out with its spectrum multiplied by

        H(f) = exp(-π f t* + 2i f t* ln(f / f₀)).

    `loss` is t* = ∫ dt / Q in s, on (trace, time): `time / Q`, or from `absorption_time`. The
    `reference_frequency` f₀, in Hz, is the one that keeps its time, and so the one at which
    velocities hold. Higher ones come earlier. `traces` names the first axis.

    The adjoint undoes the dispersion and applies the loss again. `.inverse()` undoes both. Pulses
    are cut off about half a second from their centres, which shows below 4 Hz.
    """

    def __init__(
        self,
        time: ArrayLike,
        loss: ArrayLike,
        *,
        reference_frequency: float = REFERENCE_FREQUENCY,
        traces: Axis | None = None,
        dtype: DTypeLike = np.float32,
    ) -> None:
        axis, table = Axis("time", time, "s"), np.atleast_2d(real_array("loss", loss))
        space = traces or Axis.index("trace", len(table)), axis
        if table.shape not in ((1, len(axis)), (len(space[0]), len(axis))):
            raise ValueError(f"a loss of shape {table.shape} does not fit {space}")
        if not ((table >= 0) & (table <= _LARGEST_LOSS)).all():
            raise ValueError(f"the loss must be time over Q, from 0 to {_LARGEST_LOSS:g} s")
        if not 0 < reference_frequency < np.inf:
            raise ValueError(f"reference_frequency must be positive, not {reference_frequency:g}")
        super().__init__(space, space, dtype=dtype)
        self.loss: Array = np.array(np.broadcast_to(table, self.dims), order="C")
        self.loss.flags.writeable = False  # the kernels trust it to lie within their table
        self.reference_frequency = float(reference_frequency)
        self._filter = _Filter(space, self.loss, self.reference_frequency, None)

    def apply_forward(self, model: Array) -> Array:
        return self._filter.spread(model)

    def apply_adjoint(self, data: Array) -> Array:
        return self._filter.correlate(data)

    def keeps_apart(self, axis: int) -> bool:
        return axis in (0, -2)

    def plain(self) -> Operator:
        """The same operator in a few lines of NumPy, for reading."""
        return self._filter.plain(self.dtype)

    def inverse(self, gain_limit: float = GAIN_LIMIT) -> AbsorptionInverse:
        """Damped least squares, with no gain above `gain_limit` dB. 0 corrects the phase only."""
        return AbsorptionInverse(self, gain_limit)

    @classmethod
    def examples(cls, dtype: DTypeLike) -> dict[str, Operator]:
        time = 0.3 + 0.004 * np.arange(24)
        return {"constant Q": cls(time, [time / 80, np.maximum(time - 0.33, 0) / 30], dtype=dtype)}


class AbsorptionInverse(Operator):
    """The m that minimises |A m - d|² + ε² |m - m₀|², where m₀ is d with its phase corrected.

    The loss hardly changes along one pulse, so the solution needs no iterations. Each output
    sample is that of the data, with the dispersion of its own t* undone, and with the gain

        (a + ε²) / (a² + ε²),    a = exp(-π f t*).

    This is 1 / a until it nears the limit G, at which it peaks if ε² = 1 / (4 G (G - 1)). It falls
    back to 1 at higher frequencies, so nothing is weakened. The trace is taken as zero outside the
    record, and an abrupt end rings.
    """

    def __init__(self, absorption: Absorption, gain_limit: float) -> None:
        if not 0 <= gain_limit <= HIGHEST_GAIN_LIMIT:
            raise ValueError(
                f"gain_limit must be from 0 to {HIGHEST_GAIN_LIMIT:g} dB, not {gain_limit:g}"
            )
        super().__init__(absorption.range, absorption.domain, dtype=absorption.dtype)
        loss, reference = absorption.loss, absorption.reference_frequency
        self._filter = _Filter(self.domain, loss, reference, float(gain_limit))

    def apply_forward(self, model: Array) -> Array:
        return self._filter.correlate(model)

    def apply_adjoint(self, data: Array) -> Array:
        return self._filter.spread(data)

    def keeps_apart(self, axis: int) -> bool:
        return axis in (0, -2)

    def plain(self) -> Operator:
        """The same operator in a few lines of NumPy: the adjoint of one with other pulses."""
        return self._filter.plain(self.dtype).H

    @classmethod
    def examples(cls, dtype: DTypeLike) -> dict[str, Operator]:
        (absorption,) = Absorption.examples(dtype).values()
        assert isinstance(absorption, Absorption)
        return {"20 dB": cls(absorption, 20.0), "phase only": cls(absorption, 0.0)}


class _Filter:
    """A pulse for each sample, chosen by its loss."""

    def __init__(
        self, space: Space, loss: Array, reference: float, gain_limit: float | None
    ) -> None:
        self._space, self._loss = space, loss
        self._kind = space[1].step, len(space[1]), float(loss.max()), reference, gain_limit

    def spread(self, samples: Array) -> Array:
        table, step, centre = self._pulses(samples.dtype)
        padded = np.zeros((len(samples), samples.shape[1] + 2 * centre), samples.dtype)
        arguments = self._loss, step, table, samples, padded
        over_rows(_spread, len(samples), *arguments, work=samples.size * centre / WIDTH)
        return padded[:, centre:-centre]

    def correlate(self, traces: Array) -> Array:
        table, step, centre = self._pulses(traces.dtype)
        samples, padded = np.empty_like(traces), np.pad(traces, ((0, 0), (centre, centre)))
        arguments = self._loss, step, table, samples, padded
        over_rows(_correlate, len(samples), *arguments, work=samples.size * centre / WIDTH)
        return samples

    def plain(self, dtype: DTypeLike) -> Operator:
        return PlainAbsorption(self._space, self._loss, self._pulses(np.dtype(np.float64)), dtype)

    def _pulses(self, dtype: np.dtype[np.floating]) -> Pulses:
        return pulses_for(*self._kind, dtype)


@kernel
def _spread(
    first: int, stop: int, loss: Array, step: float, table: Array, samples: Array, padded: Array
) -> None:
    taps = table.shape[1]
    for i in range(first, stop):
        for k in range(samples.shape[1]):
            place, at = loss[i, k] / step, i * padded.shape[1] + k
            row, upper = int(place) * taps, (place - int(place)) * samples[i, k]
            lower = samples[i, k] - upper
            for tap in range(0, taps, WIDTH):
                total = load(padded, at + tap, WIDTH)
                total = multiply_add(lower, load(table, row + tap, WIDTH), total)
                total = multiply_add(upper, load(table, row + taps + tap, WIDTH), total)
                store(padded, at + tap, total)


@kernel
def _correlate(
    first: int, stop: int, loss: Array, step: float, table: Array, samples: Array, padded: Array
) -> None:
    taps, lanes = table.shape[1], np.empty(WIDTH, samples.dtype)
    for i in range(first, stop):
        for k in range(samples.shape[1]):
            place, at = loss[i, k] / step, i * padded.shape[1] + k
            row, fraction = int(place) * taps, place - int(place)
            lower, upper = zeros(padded, WIDTH), zeros(padded, WIDTH)
            for tap in range(0, taps, WIDTH):
                values = load(padded, at + tap, WIDTH)
                lower = multiply_add(values, load(table, row + tap, WIDTH), lower)
                upper = multiply_add(values, load(table, row + taps + tap, WIDTH), upper)
            upper = multiply_add(fraction, upper, zeros(padded, WIDTH))
            store(lanes, 0, multiply_add(1 - fraction, lower, upper))
            samples[i, k] = lanes.sum()
