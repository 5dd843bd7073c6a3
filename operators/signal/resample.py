"""Band-limited interpolation along time. Linear interpolation would lose 7% of a 25 Hz peak."""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ..algebra.axes import Array, Axis, Space, describe, shape_of
from ..algebra.base import Operator
from ..algebra.inputs import real_array
from ..simd.compiled import kernel, over_rows
from ..simd.lanes import load, multiply_add, total, zeros

TAPS, PHASES = 12, 2048


class Resample(Operator):
    """out[..., k] = in(..., t = at[..., k]), by a 12-point windowed sinc.

    Time is the last axis of `space`. `at` is in s, for all traces or for each. Samples at NaN or
    outside the record are zero. Values are kept, to 0.2% up to 0.65 of the Nyquist frequency.
    Nothing is filtered: reading more sparsely than the signal allows aliases it.
    """

    def __init__(
        self, space: Space, at: ArrayLike, output: Axis, *, dtype: DTypeLike = np.float32
    ) -> None:
        super().__init__(space, (*space[:-1], output), dtype=dtype)
        time, at = space[-1], real_array("the table of times", at)
        shape = shape_of(self.range)
        if at.shape not in (shape, shape[-1:]):
            raise ValueError(f"times of shape {at.shape} do not fit {describe(self.range)}")
        position = np.rint((at - time.coordinates[0]) * (PHASES / time.step))
        inside = (position >= 0) & (position <= (len(time) - 1) * PHASES)
        whole = np.int32 if len(time) * PHASES < 2**31 else np.int64
        self._position = np.where(inside, position, -1).astype(whole).reshape(-1, len(output))

    def apply_forward(self, model: Array) -> Array:
        traces = _padded(model)
        out = np.zeros((len(traces), self.dimsd[-1]), model.dtype)
        tables = self._position, sinc_table(model.dtype)
        over_rows(_gather, len(out), *tables, traces, out, work=out.size * TAPS)
        return out.reshape(self.dimsd)

    def apply_adjoint(self, data: Array) -> Array:
        out = data.reshape(-1, self.dimsd[-1])
        traces = np.zeros((len(out), self.dims[-1] + TAPS - 1), data.dtype)
        tables = self._position, sinc_table(data.dtype)
        over_rows(_scatter, len(out), *tables, traces, out, work=out.size * TAPS)
        return traces[:, TAPS // 2 - 1 : -(TAPS // 2)].reshape(self.dims)

    @classmethod
    def examples(cls, dtype: DTypeLike) -> dict[str, Operator]:
        space = Axis.index("trace", 2), Axis("time", 0.1 + 0.004 * np.arange(16), "s")
        at = [[0.09, 0.1, 0.131], [np.nan, 0.157, 0.16]]
        return {
            "times for each trace": cls(space, at, Axis.index("pick", 3), dtype=dtype),
            "oversampling": oversample(space, 3, dtype=dtype),
        }


class _Oversample(Resample):
    """A few rows of the sinc's table serve all samples, which can then be the lanes."""

    def apply_forward(self, model: Array) -> Array:
        traces, factor = _padded(model), (self.dimsd[-1] - 1) // (self.dims[-1] - 1)
        out = np.empty((len(traces), self.dimsd[-1]), model.dtype)
        sinc = sinc_table(model.dtype)[:: PHASES // factor].copy()
        over_rows(_filter, len(out), sinc, traces, out, work=out.size)
        return out.reshape(self.dimsd)

    @classmethod
    def examples(cls, dtype: DTypeLike) -> dict[str, Operator]:
        space = Axis.index("trace", 3), Axis("time", 0.004 * np.arange(40), "s")
        return {f"by {factor}": oversample(space, factor, dtype=dtype) for factor in (1, 4)}


def _padded(model: Array) -> Array:
    traces = np.zeros((model.size // model.shape[-1], model.shape[-1] + TAPS - 1), model.dtype)
    traces[:, TAPS // 2 - 1 : -(TAPS // 2)] = model.reshape(len(traces), -1)
    return traces


def oversample(space: Space, factor: int, *, dtype: DTypeLike = np.float32) -> Operator:
    """From n samples to (n - 1) * factor + 1 over the same times, on the last axis."""
    if factor < 1:
        raise ValueError(f"the oversampling factor must be 1 or more, not {factor}")
    time = space[-1]
    fine = time.coordinates[0] + time.step / factor * np.arange((len(time) - 1) * factor + 1)
    kind = Resample if PHASES % factor else _Oversample
    return kind(space, fine, Axis(time.name, fine, time.unit), dtype=dtype)


def windowed_sinc(distance: ArrayLike) -> Array:
    """The weight of a sample at this distance, in samples, from the point that is read."""
    x = np.asarray(distance)
    inside = np.maximum(1 - (2 * x / TAPS) ** 2, 0)
    return np.asarray(np.sinc(x) * (inside > 0) * np.i0(6.3 * np.sqrt(inside)) / np.i0(6.3))


@cache
def sinc_table(dtype: np.dtype[np.floating]) -> Array:
    """Row p reads p / PHASES of a sample past sample n, from samples n - 5 to n + 6."""
    distance = np.arange(TAPS) - (TAPS // 2 - 1) - np.arange(PHASES)[:, None] / PHASES
    weights = windowed_sinc(distance)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True), dtype)


@kernel
def _gather(first: int, stop: int, position: Array, sinc: Array, traces: Array, out: Array) -> None:
    for i in range(first, stop):
        for k, at in enumerate(position[i % len(position)]):
            if at >= 0:
                start, phase = i * traces.shape[1] + at // PHASES, at % PHASES * TAPS
                sums = zeros(out, 4)
                for tap in range(0, TAPS, 4):
                    weights = load(sinc, phase + tap, 4)
                    sums = multiply_add(weights, load(traces, start + tap, 4), sums)
                out[i, k] = total(sums)


@kernel
def _filter(first: int, stop: int, sinc: Array, traces: Array, out: Array) -> None:
    sums = np.empty(traces.shape[1] - TAPS + 1, out.dtype)
    for i in range(first, stop):
        trace = traces[i]
        for phase in range(len(sinc)):
            weights, row = sinc[phase], out[i, phase :: len(sinc)]
            for n in range(len(sums)):
                value = weights[0] * trace[n]
                for tap in range(1, TAPS):
                    value += weights[tap] * trace[n + tap]
                sums[n] = value
            for n in range(len(row)):
                row[n] = sums[n]


@kernel
def _scatter(
    first: int, stop: int, position: Array, sinc: Array, traces: Array, out: Array
) -> None:
    for i in range(first, stop):
        for k, at in enumerate(position[i % len(position)]):
            if at >= 0:
                # Unsigned indices spare the test for negative ones.
                start, phase = np.uint64(at // PHASES), np.uint64(at % PHASES)
                value = out[i, k]
                for tap in range(TAPS):
                    traces[i, start + np.uint64(tap)] += sinc[phase, tap] * value
