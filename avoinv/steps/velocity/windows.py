"""Running extremes and means over a scan, several times as quick as SciPy's filters."""

import numpy as np

from avoinv.arrays import Array
from avoinv.operators.simd.compiled import kernel


def window_length(seconds: float, time: Array) -> int:
    """The odd number of samples that spans about so long."""
    return 2 * round(float(seconds / 2 / (time[1] - time[0]))) + 1


def running_max(values: Array, length: int, axis: int = 0) -> Array:
    """The largest of `length` values around each. An even window reaches further back."""
    count = values.shape[axis]
    inside = np.arange(-(length // 2), count + (length - 1) // 2).clip(0, count - 1)
    largest, span = np.swapaxes(values.take(inside, axis), 0, axis), 1
    while span < length:  # each pass joins two windows into one of up to twice the span
        step = min(span, length - span)
        largest, span = np.maximum(largest[:-step], largest[step:]), span + step
    return np.swapaxes(largest, 0, axis)


def opening(values: Array, length: int) -> Array:
    """What is left along the first axis when peaks narrower than `length` are cut off."""
    eroded = -running_max(-values, max(length, 1))
    return running_max(eroded[::-1], max(length, 1))[::-1]


def window_mean(values: Array, length: int) -> Array:
    """Over an odd `length` along the second axis, which is mirrored at its ends."""
    return _means(np.pad(values, [(0, 0), (length // 2, length // 2)], "symmetric"), length)


@kernel
def _means(padded: Array, length: int) -> Array:
    means = np.zeros((len(padded), padded.shape[1] - length + 1), padded.dtype)
    share = np.float32(1 / length)
    for row in range(len(means)):
        mean = means[row]
        for shift in range(length):
            shifted = padded[row, shift:]
            for k in range(len(mean)):
                mean[k] += share * shifted[k]
    return means
