"""Where the curves of a Radon transform cross the traces: one set of taps for both directions."""

from typing import Any, NamedTuple

import numpy as np

from ..algebra.axes import Array
from ..simd.compiled import inlined
from ..simd.lane_math import maximum, minimum, part, sqrt, store_places, truncate
from ..simd.lanes import REGISTER, aligned_room, load, product, store

RUN = 7  # neighbouring samples of τ, which fall within one vector of each trace
WIDTH = RUN + 1
TILE = 4  # runs visited together on each curve, so that their part of each trace stays in cache
PAD = WIDTH + 2  # zeros or more at each end of a trace, where curves that are off the record fall
BLOCK = 16  # cells located at a time, so that no load waits for a square root


def padded_length(samples: int) -> int:
    """Traces that lie a multiple of 4096 bytes apart would wait for each other's stores."""
    return samples + 2 * PAD + (28 - samples - 2 * PAD) % 64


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
        cells = np.flatnonzero(chosen)
        return self._replace(**{name: getattr(self, name)[cells] for name in self._fields[:4]})


class Taps(NamedTuple):
    """A block of cells on a run of traces, which is padded to whole vectors."""

    first_sample: Array
    distance: Array
    slope: Array
    place: Array
    """(cell, trace): the flat index in the data of the sample before the curve."""
    fraction: Array
    """(cell, trace): how far the curve lies from that sample to the next."""


@inlined
def allocate(first: int, stop: int, data: Array, curves: Curves) -> Taps:
    real, padded = data.dtype, stop - first + (first - stop) % REGISTER
    first_sample = np.zeros(padded, np.uint32)
    distance, slope = np.zeros(padded, real), np.zeros(padded, real)
    for k in range(stop - first):
        first_sample[k] = (first + k) * data.shape[1] * data.shape[2]
        distance[k], slope[k] = curves.distance[first + k], curves.slope[first + k]
    place = aligned_room(BLOCK * padded, np.uint32).reshape(BLOCK, padded)
    fraction = aligned_room(BLOCK * padded, real).reshape(BLOCK, padded)
    return Taps(first_sample, distance, slope, place, fraction)


@part
def locate(taps: Taps, curves: Curves, first: int, stop: int, data: Array) -> int:
    """Fill in the taps of the next block of cells, and return how many there are."""
    real, (_, samples, gathers) = data.dtype.type, data.shape
    distance, count = taps.distance, min(BLOCK, stop - first)
    origin, last = real(curves.origin - PAD), real(samples - PAD)
    for cell in range(count):
        apex, curvature = real(curves.apex[first + cell]), real(curves.curvature[first + cell])
        for k in range(0, len(distance), REGISTER):
            moveout = product(curvature, load(distance, k, REGISTER))
            before, fraction = split(arrival(moveout + apex, origin, curves.hyperbolic), last)
            at, starts = cell * len(distance) + k, load(taps.first_sample, k, REGISTER)
            store_places(taps.place, at, before, gathers, starts)
            store(taps.fraction, at, fraction)
    return count


@part
def arrival(time: Any, origin: float, hyperbolic: bool) -> Any:
    return (sqrt(time) if hyperbolic else time) - origin


@part
def split(position: Any, last: float) -> Any:
    """The whole and the fraction of each position, which is held within the padded trace."""
    position = minimum(maximum(position, 1.0), last)
    before = truncate(position)
    return before, position - before
