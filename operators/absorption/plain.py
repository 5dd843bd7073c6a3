"""The plain twin of absorption."""

from __future__ import annotations

import numpy as np
from numpy.typing import DTypeLike

from ..algebra.axes import Array, Space
from ..algebra.twin import Twin
from .pulses import Pulses


class PlainAbsorption(Twin):
    """Each sample of the model becomes a pulse in the data, which is the broader the more it lost.

    The pulse is read from a table, between the two rows nearest to the sample's loss.
    """

    def __init__(self, space: Space, loss: Array, pulses: Pulses, dtype: DTypeLike) -> None:
        super().__init__(space, space, dtype=dtype)
        self.loss, self.pulses = loss, pulses

    def sweep(self, adjoint: bool, model: Array, data: Array) -> None:
        table, step, centre = self.pulses
        for (trace, sample), loss in np.ndenumerate(self.loss):
            row, fraction = int(loss / step), loss / step % 1
            pulse = (1 - fraction) * table[row] + fraction * table[row + 1]
            at = sample - centre + np.arange(len(pulse))
            inside = (at >= 0) & (at < data.shape[1])
            if adjoint:
                model[trace, sample] += pulse[inside] @ data[trace, at[inside]]
            else:
                data[trace, at[inside]] += pulse[inside] * model[trace, sample]
