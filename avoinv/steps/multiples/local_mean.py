"""Means over three traces and a short time, by which the water layer's fit is weighted."""

import numpy as np

from avoinv.arrays import Array
from avoinv.operators.simd.compiled import kernel
from avoinv.operators.simd.lane_math import part
from avoinv.operators.simd.lanes import aligned_room, load, store

_WAVELET = 0.06  # s
_LANES = 32


def local_energy(gather: Array, time: Array, seconds: float = _WAVELET) -> Array:
    """The mean square over three traces and, by default, about a wavelet."""
    return local_mean(gather * gather, time, seconds)


def local_mean(values: Array, time: Array, seconds: float = _WAVELET) -> Array:
    """Of non-negative values on (offset, time), which are mirrored at the edges."""
    reach = round(seconds / 2 / (time[1] - time[0]))
    return _means(np.ascontiguousarray(values, np.float32), reach)


@kernel
def _means(values: Array, reach: int) -> Array:
    """Windows of 2, 4, 8 ... samples each join two of the last size, and add up to the width."""
    traces, samples = values.shape
    out, width = np.empty_like(values), 2 * reach + 1
    share, length = np.float32(1 / (3 * width)), samples + 2 * reach
    sums, mean = (
        aligned_room(length + _LANES, np.float32),
        aligned_room(samples + _LANES, np.float32),
    )
    source = np.arange(-reach, samples + reach) % (2 * samples)
    source, row = reach + np.minimum(source, 2 * samples - 1 - source), sums[reach:]
    sums[:] = 0
    for k in range(traces):
        before, after = values[max(k - 1, 0)], values[min(k + 1, traces - 1)]
        for n in range(samples):
            row[n] = share * (before[n] + values[k, n] + after[n])
        for n in range(reach):
            sums[n], sums[length - 1 - n] = sums[source[n]], sums[source[length - 1 - n]]
        span, mean[:], sums[length:] = 1, 0, 0
        while span <= width:
            if width & span:
                _add(mean, sums, width & span - 1, samples)
            _add(sums, sums, span, length - 2 * span + 1)
            span *= 2
        for n in range(samples):
            out[k, n] = mean[n]
    return out


@part
def _add(sums: Array, values: Array, shift: int, count: int) -> None:
    for n in range(0, count, _LANES):
        store(sums, n, load(sums, n, _LANES) + load(values, n + shift, _LANES))
