"""The pulse that absorption makes of a spike, and the one that undoes it, for each loss."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy.fft

from ..algebra.axes import Array

WIDTH = 16
"""Pulses are a whole number of vectors of this many samples."""

_ROWS_IN_A_SAMPLE = 40  # of loss: linear interpolation is then right to 0.05% at Nyquist
_MOST_ROWS = 2048
_REACH, _REACH_PER_LOSS = 0.4, 4.0  # s, and times t*: the tails beyond matter only below 4 Hz
_AT_ONCE = 128  # rows that are transformed together


class Pulses(NamedTuple):
    """Row k of `table` is for the loss k * `step`, with time zero at its sample `centre`."""

    table: Array
    step: float
    centre: int


def amplitude(frequency: Array, loss: Array | float) -> Array:
    """a = exp(-π f t*): the share of each frequency that is left."""
    return np.asarray(np.exp(-np.pi * frequency * loss))


def phase(frequency: Array, loss: Array | float, reference: float) -> Array:
    """2 f t* ln(f / f₀) in radians, after Kolsky and Futterman: high frequencies come early."""
    logarithm = np.log(np.where(frequency > 0, frequency, reference) / reference)
    return np.asarray(2 * frequency * loss * logarithm)


def damping(gain_limit: float) -> float:
    """The ε for which `restoring_gain` peaks at `gain_limit` dB. It is infinite at 0 dB."""
    most = 10 ** (gain_limit / 20)
    return float(np.inf if most == 1 else 0.5 / np.sqrt(most * (most - 1)))


def restoring_gain(frequency: Array, loss: Array | float, gain_limit: float) -> Array:
    """(a + ε²) / (a² + ε²): 1 / a up to near the limit, and back to 1 beyond it."""
    left, inverse_damping2 = amplitude(frequency, loss), damping(gain_limit) ** -2
    return np.asarray((1 + left * inverse_damping2) / (1 + left**2 * inverse_damping2))


def pulses_for(
    interval: float,
    samples: int,
    largest_loss: float,
    reference: float,
    gain_limit: float | None,
    dtype: np.dtype[np.floating],
) -> Pulses:
    """Absorbed spikes or, with a `gain_limit`, the pulses to correlate with to restore them."""
    # Rounded up, so that the gathers of a survey share a few tables.
    top = float(2 ** np.ceil(np.log2(max(largest_loss, interval))))
    reach = min(round((_REACH + _REACH_PER_LOSS * top) / interval), 2 * samples)
    centre = -(-reach // WIDTH) * WIDTH
    return _tabulate(round(interval, 12), top, centre, reference, gain_limit, dtype)


@lru_cache(maxsize=4)
def _tabulate(
    interval: float,
    top: float,
    centre: int,
    reference: float,
    gain_limit: float | None,
    dtype: np.dtype[np.floating],
) -> Pulses:
    step = max(interval / _ROWS_IN_A_SAMPLE, top / _MOST_ROWS)
    losses, lag = step * np.arange(int(top / step) + 2), np.arange(-centre, centre)
    taper = np.sin(np.pi / 2 * np.minimum(2 - 2 * np.abs(lag) / centre, 1)) ** 2
    length = scipy.fft.next_fast_len(4 * centre, real=True)
    frequency = scipy.fft.rfftfreq(length, interval)
    table = np.empty((len(losses), len(lag)), dtype)
    for first in range(0, len(losses), _AT_ONCE):
        loss = losses[first : first + _AT_ONCE, None]
        if gain_limit is None:
            size = amplitude(frequency, loss)
        else:
            size = restoring_gain(frequency, loss, gain_limit)
        response = size * np.exp(1j * phase(frequency, loss, reference))
        table[first : first + _AT_ONCE] = taper * scipy.fft.irfft(response, length)[:, lag]
    table.flags.writeable = False
    return Pulses(table, step, centre)
