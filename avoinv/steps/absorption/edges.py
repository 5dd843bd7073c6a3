"""Carrying traces on past their ends and into their mutes, so that a large gain does not ring.

Samples that were not recorded are unknowns of the least-squares problem, and not zeros. The values
that fit best are those of linear prediction, for the spectrum a² + ε² of absorbed data.
"""

from functools import lru_cache

import numpy as np
import scipy.fft
import scipy.linalg

from avoinv.arrays import Array, Mask
from avoinv.operators.absorption.pulses import amplitude, damping
from avoinv.operators.simd.compiled import kernel

_LEAST_REACH, _REACH_PER_LOSS = 0.1, 6.0  # s, and times t*: the inverse has died out by then
_LONGEST = 512  # samples
_STEPS_IN_AN_OCTAVE = 8  # of loss, between the filters that are kept


def reach(loss: float, interval: float) -> int:
    """How many samples an edge with this loss is felt for."""
    return min(int((_LEAST_REACH + _REACH_PER_LOSS * loss) / interval) + 1, _LONGEST)


def fill_gaps(traces: Array, gap: Mask, loss: Array, interval: float, gain_limit: float) -> None:
    """Predict the zeros of `traces` in each `gap` from both its sides, fading with distance."""
    recorded = traces.copy()
    for way in 1, -1:
        known, filled, missing, lost = (a[:, ::way] for a in (recorded, traces, gap, loss))
        for row, first in np.argwhere(missing[:, 1:] & ~missing[:, :-1]) + np.array([0, 1]):
            if lost[row, first] > 0:
                level = round(_STEPS_IN_AN_OCTAVE * np.log2(lost[row, first]))
                weights = _predictor(level, interval, gain_limit)
                _predict(known[row], missing[row], first, weights, filled[row])


@lru_cache(maxsize=512)
def _predictor(level: int, interval: float, gain_limit: float) -> Array:
    loss = 2 ** (level / _STEPS_IN_AN_OCTAVE)
    order = reach(loss, interval)
    frequency = scipy.fft.rfftfreq(16 * order, interval)
    lags = scipy.fft.irfft(amplitude(frequency, loss) ** 2 + damping(gain_limit) ** 2)
    return np.asarray(scipy.linalg.solve_toeplitz(lags[:order], lags[1 : order + 1]))


@kernel
def _predict(known: Array, missing: Mask, first: int, weights: Array, filled: Array) -> None:
    order, length = len(weights), 0
    while length < order and first + length < len(known) and missing[first + length]:
        length += 1
    run = np.zeros(order + length)
    for k in range(max(first - order, 0), first):
        run[order + k - first] = known[k]
    for k in range(length):
        for lag in range(order):
            run[order + k] += weights[lag] * run[order + k - 1 - lag]
        # The two fades of a short gap add up to one.
        filled[first + k] += run[order + k] * np.cos(np.pi / 2 * (k + 0.5) / length) ** 2
