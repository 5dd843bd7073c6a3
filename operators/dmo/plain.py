"""The plain twin of the sums along DMO curves."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy.ndimage import convolve1d, correlate1d

from ..algebra.axes import Array, Space
from ..algebra.twin import Twin
from ..signal.resample import PHASES, TAPS, sinc_table
from .curve_sum import Nodes


class PlainDMO(Twin):
    """out(x, t₀) = Σ weight (in(x + distance, time) + in(x - distance, time)), over t₀'s nodes.

    The input is first multiplied by `gain`, and is read between traces and samples by a sinc.
    """

    def __init__(self, space: Space, nodes: Nodes, gain: ArrayLike, dtype: DTypeLike) -> None:
        super().__init__(space, space, dtype=dtype)
        self.nodes, self.gain = nodes, np.broadcast_to(gain, self.dims)

    def sweep(self, adjoint: bool, model: Array, data: Array) -> None:
        midpoint, time = self.domain
        for t0, distance, t, weight in zip(*self.nodes, strict=True):
            position = round((t - time.coordinates[0]) * (PHASES / time.step)) / PHASES
            if not 0 <= position <= len(time) - 1:
                continue
            sample, share = self.sinc(position)
            recorded = (sample >= 0) & (sample < len(time))
            sample = sample[recorded]
            down = weight * share[recorded] * self.gain[:, sample]

            lag, share = self.sinc(distance / midpoint.step)
            across = np.zeros(2 * lag.max() + 1)  # a filter over midpoints, centred on x
            across[lag.max() + lag] += share
            across[lag.max() - lag] += share

            if adjoint:
                row = convolve1d(data[:, t0], across, mode="constant")
                model[:, sample] += down * row[:, None]
            else:
                row = np.sum(down * model[:, sample], axis=1)
                data[:, t0] += correlate1d(row, across, mode="constant")

    @staticmethod
    def sinc(position: float) -> tuple[Array, Array]:
        """The whole positions around a fractional one, and the share of each."""
        whole, phase = divmod(round(position * PHASES), PHASES)
        return whole + np.arange(TAPS) - (TAPS // 2 - 1), sinc_table(np.dtype(float))[phase]
