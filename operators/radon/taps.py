"""Where the curves of a Radon transform cross the traces: one set of taps for both directions."""

from typing import NamedTuple

import numpy as np

from ..algebra.axes import Array
from ..simd.compiled import inlined, kernel

RUN = 7  # samples of τ that are visited together, so that their part of each trace stays in cache
BLOCK = 16  # cells located at a time, so that no load waits for a square root


class Curves(NamedTuple):
    """Where each cell falls on each trace: apex + curvature * distance, or the root of that.

    Times are in samples. The first four arrays list the cells in the order of the visit.
    """

    row: Array
    place: Array
    """The number of the cell's run times RUN + 1, plus its place in that run."""
    apex: Array
    curvature: Array
    distance: Array
    slope: Array
    """For a scan of two terms, the weight of the second on each trace."""
    origin: float
    """The time of a trace's first sample."""
    hyperbolic: bool

    def of_cells(self, chosen: Array) -> "Curves":
        return self._replace(**{name: getattr(self, name)[chosen] for name in self._fields[:4]})


class Taps(NamedTuple):
    """A block of cells on a run of traces, padded to whole vectors with traces of no weight."""

    first_sample: Array
    distance: Array
    slope: Array
    """Each trace's, twice over, to pair with `weight`."""
    place: Array
    """(cell, trace): the flat index in the data of the sample before the curve."""
    weight: Array
    """(term, cell, 2 * trace): the linear weights of that sample and the next, side by side."""


@inlined
def allocate(first: int, stop: int, data: Array, curves: Curves) -> Taps:
    padded = (stop - first + 15) // 16 * 16
    first_sample, distance = np.zeros(padded, np.int32), np.full(padded, np.nan, data.dtype)
    slope = np.zeros(2 * padded, data.dtype)
    for k in range(stop - first):
        first_sample[k], distance[k] = (first + k) * data.shape[1], curves.distance[first + k]
        slope[2 * k] = slope[2 * k + 1] = curves.slope[first + k]
    place = np.empty((BLOCK, padded), np.uint32)
    return Taps(first_sample, distance, slope, place, np.empty((2, BLOCK, 2 * padded), data.dtype))


@kernel
def locate(taps: Taps, curves: Curves, first: int, stop: int, data: Array, terms: int) -> int:
    """Fill in the taps of the next block of cells, and return how many there are.

    Beyond the ends of a trace the weights are zero.
    """
    first_sample, distance, slope, place, weight = taps
    real, hyperbolic, gathers = weight.dtype.type, curves.hyperbolic, np.int32(data.shape[2])
    zero, one, origin, last = real(0), real(1), real(curves.origin), real(data.shape[1] - 2)
    count = min(BLOCK, stop - first)
    for cell in range(count):
        apex, curvature = real(curves.apex[first + cell]), real(curves.curvature[first + cell])
        for k in range(len(distance)):
            time = apex + curvature * distance[k]
            position = (np.sqrt(time) if hyperbolic else time) - origin
            position = position if position > -one else -one  # also for the padding's NaN
            before = np.int32(min(max(position, zero), last))
            fraction = position - real(before)
            place[cell, k] = np.int32(np.int32(first_sample[k] + before) * gathers)
            weight[0, cell, 2 * k] = max(one - abs(fraction), zero)
            weight[0, cell, 2 * k + 1] = max(one - abs(fraction - one), zero)
        if terms == 2:
            for k in range(len(slope)):
                weight[1, cell, k] = slope[k] * weight[0, cell, k]
    return count
