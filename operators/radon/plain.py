"""The plain twin of the Radon transforms."""

from __future__ import annotations

import numpy as np
from numpy.typing import DTypeLike

from ..algebra.axes import Array, Space
from ..algebra.twin import Twin


class PlainRadon(Twin):
    """Each cell of a scan is shared between the two samples around its arrival on each trace.

    arrival: on (offset, cell), in s. It is NaN for a cell that models nothing.
    amplitude: on (term, offset). A scan without a gradient has one term, of ones.
    """

    def __init__(
        self, scan: Space, gather: Space, arrival: Array, amplitude: Array, dtype: DTypeLike
    ) -> None:
        super().__init__(scan, gather, dtype=dtype)
        self.arrival, self.amplitude = arrival, amplitude

    def sweep(self, adjoint: bool, model: Array, data: Array) -> None:
        time, traces = self.range[1], np.atleast_3d(data)  # (offset, time, gather)
        scans = model.reshape(len(self.amplitude), -1, traces.shape[2])  # (term, cell, gather)
        for scan, amplitudes in zip(scans, self.amplitude, strict=True):
            for trace, arrival, amplitude in zip(traces, self.arrival, amplitudes, strict=True):
                position = (arrival - time.coordinates[0]) / time.step
                for neighbour in np.floor(position), np.floor(position) + 1:
                    cell = np.flatnonzero((neighbour >= 0) & (neighbour < len(time)))
                    sample = neighbour[cell].astype(int)
                    weight = amplitude * (1 - np.abs(position[cell] - sample))[:, None]
                    if adjoint:
                        scan[cell] += weight * trace[sample]
                    else:
                        np.add.at(trace, sample, weight * scan[cell])
