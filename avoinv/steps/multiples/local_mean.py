"""Means over three traces and a short time, by which the water layer's fit is weighted."""

import numpy as np

from avoinv.arrays import Array
from avoinv.operators.simd.compiled import kernel

_WAVELET = 0.06  # s


def local_energy(gather: Array, time: Array, seconds: float = _WAVELET) -> Array:
    """The mean square over three traces and, by default, about a wavelet."""
    return local_mean(gather * gather, time, seconds)


def local_mean(values: Array, time: Array, seconds: float = _WAVELET) -> Array:
    """Of non-negative values on (offset, time), which are mirrored at the edges."""
    reach = round(seconds / 2 / (time[1] - time[0]))
    return _means(np.ascontiguousarray(values, np.float32), reach)


@kernel
def _means(values: Array, reach: int) -> Array:
    traces, samples = values.shape
    out, width = np.empty_like(values), 2 * reach + 1
    row, sums = np.empty(samples, np.float32), np.zeros(samples + width)
    source = np.arange(-reach, samples + reach) % (2 * samples)
    source = np.minimum(source, 2 * samples - 1 - source).astype(np.uint32)
    for k in range(traces):
        before, after = values[max(k - 1, 0)], values[min(k + 1, traces - 1)]
        for n in range(samples):
            row[n] = before[n] + values[k, n] + after[n]
        total, running, ends = 0.0, sums[1:], sums[width:]
        for n in range(len(source)):
            running[n] = total = total + row[source[n]]
        for n in range(samples):
            out[k, n] = (ends[n] - sums[n]) * (1 / (3 * width))
    return out
