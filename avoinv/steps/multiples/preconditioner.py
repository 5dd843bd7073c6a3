"""The preconditioner of the sparse scan, and how many steps it takes.

All curves look alike at low frequencies. Where most cells are in use, as on field data, Hᵀ H is
therefore largest there, and a short high-pass filter along τ saves over half of the steps. A
scan of few cells goes without, since it needs those frequencies to tell its events apart.
"""

from typing import NamedTuple

import numpy as np

from avoinv.arrays import Array, Indices
from avoinv.operators.simd.compiled import kernel
from avoinv.solvers.vectors import dot

_STRENGTH = np.float32(0.42)  # under a half, so that the filter passes some of every frequency
_ALIKE = 0.55  # the correlation falls below this between an eighth and a quarter of a period
_LONGEST_LAG = 16
_CROWDED = 0.5  # of the cells
_STEPS, _FILTERED_STEPS = 7, 3  # which remove multiples about equally well


class Preconditioner(NamedTuple):
    """√S F √S on (cell, gather), for each term. F is the filter (-a, 1, -a) along τ."""

    share: Array
    """S, which is zero for the cells that a gather does not use."""
    lags: Indices
    """The distances between the filter's taps that occur in the batch, in cells."""
    coupling: Array
    """(lag, cell, gather): minus the entry between a cell and the one that lag before it."""
    steps: Indices
    """For each gather."""

    def of(self, gathers: slice) -> "Preconditioner":
        share, coupling = self.share[:, gathers], self.coupling[..., gathers]
        return Preconditioner(share, self.lags, coupling, self.steps[gathers])


def preconditioner(
    keep: Array, share: Array, lag: Indices, iterations: int | None
) -> Preconditioner:
    """For the cells `scan[:, keep]`, and each gather's `lag`.

    Two cells are coupled only if the gather uses all between them, so other gathers play no part.
    """
    used = _in_use(share) / keep.size
    steps = (iterations or np.where(used > _CROWDED, _FILTERED_STEPS, _STEPS)) * (used > 0)
    lag = lag * (used > _CROWDED)
    lags = np.unique(lag[lag > 0])
    return Preconditioner(share, lags, _coupling(np.flatnonzero(keep), share, lag, lags), steps)


@kernel
def _in_use(share: Array) -> Indices:
    counts = np.zeros(share.shape[1], np.int32)
    for i in range(len(share)):
        for k in range(len(counts)):
            counts[k] += share[i, k] > 0
    return counts


@kernel
def _coupling(cells: Indices, share: Array, lag: Indices, lags: Indices) -> Array:
    coupling = np.zeros((len(lags), *share.shape), np.float32)
    for j, n in enumerate(lags):
        strength = _STRENGTH * (lag == n).astype(np.float32)
        for i in range(n, len(cells)):
            if cells[i] - cells[i - n] == n:
                for k in range(len(lag)):
                    coupling[j, i, k] = strength[k] * np.sqrt(share[i, k] * share[i - n, k])
                for between in range(i - n + 1, i):
                    for k in range(len(lag)):
                        coupling[j, i, k] *= share[between, k] > 0
    return coupling


def filter_lag(data: Array) -> Indices:
    """For each gather of (offset, time, gather), the fewest samples over which it changes much.

    Correlations are relative to that at one sample, so white noise does not count.
    """
    samples = data.reshape(-1, data.shape[-1], 1)
    first, lag = dot(samples[1:], samples[:-1]), np.full(data.shape[-1], 2)
    for n in range(2, _LONGEST_LAG):
        if not (further := (lag == n) & (first > 0)).any():
            break
        lag += further & (dot(samples[n:], samples[:-n]) > _ALIKE * first)
    return lag
