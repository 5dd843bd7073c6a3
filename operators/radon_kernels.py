"""The loops of the Radon transforms.

A scan is (cell, gather) and data are (offset, time, gather). Gathers with the same offsets share
indices and weights, so with the gather axis innermost one square root serves them all and every
load is contiguous. A cell stays in registers while its curve crosses all the traces.

Each gather's sums run in the same order whatever the batch, the threads, or the cells that other
gathers use, so its result is the same to the last bit.
"""

from typing import NamedTuple

import numpy as np

from .axes import Array
from .compiled import inlined, kernel
from .lanes import add, load, multiply_add, store, zeros

_BLOCK = 16  # cells located at a time, so that no load waits for a square root


class Curves(NamedTuple):
    """Where each cell falls on each trace: apex + curvature * distance, or the root of that.

    Times are in samples. The first three arrays list the cells in the order of the visit.
    """

    row: Array
    apex: Array
    curvature: Array
    distance: Array
    origin: float
    """The time of a trace's first sample."""
    hyperbolic: bool

    def of_cells(self, chosen: Array) -> "Curves":
        return self._replace(
            row=self.row[chosen], apex=self.apex[chosen], curvature=self.curvature[chosen]
        )


class _Taps(NamedTuple):
    """Where a block of cells falls on a run of traces, on (cell, trace).

    The trace axis is padded to whole vectors with traces that no curve reaches.
    """

    first_sample: Array
    distance: Array
    place: Array
    """The flat index in the data of the sample before the curve."""
    weight: Array
    """The linear weights of that sample and the next, side by side."""


@kernel
def spread(first: int, stop: int, scan: Array, data: Array, curves: Curves) -> None:
    """Add each cell to traces first..stop, along its curve."""
    gathers, traces = scan.shape[1], stop - first
    taps = _allocate(first, stop, data, curves)
    row, place, weight = curves.row, taps.place, taps.weight
    for block in range(0, len(row), _BLOCK):
        for cell in range(_locate(taps, curves, block, len(row), data)):
            at, tap = row[block + cell] * gathers, cell * place.shape[1]
            if gathers == 1:  # the two samples are neighbours: move them together
                value = scan[np.uint64(at), 0]
                for k in range(traces):
                    pair, early = load(weight, 2 * (tap + k), 2), place[cell, k]
                    store(data, early, multiply_add(value, pair, load(data, early, 2)))
                continue
            for lane in range(0, gathers - 15, 16):
                _spread_lanes(scan, at, data, lane, place, weight, cell, traces, 16)
            for lane in range(gathers // 16 * 16, gathers - 3, 4):
                _spread_lanes(scan, at, data, lane, place, weight, cell, traces, 4)
            for lane in range(gathers // 4 * 4, gathers):
                _spread_lanes(scan, at, data, lane, place, weight, cell, traces, 1)


@kernel
def stack(first: int, stop: int, scan: Array, data: Array, curves: Curves) -> None:
    """Sum the traces along the curves of cells first..stop: the transpose of `spread`."""
    gathers, pairs = scan.shape[1], (len(data) + 1) // 2
    taps = _allocate(0, len(data), data, curves)
    row, place, weight, total = curves.row, taps.place, taps.weight, np.empty(2, data.dtype)
    for block in range(first, stop, _BLOCK):
        for cell in range(_locate(taps, curves, block, stop, data)):
            at, tap = row[block + cell] * gathers, cell * place.shape[1]
            if gathers == 1:
                even = odd = zeros(data, 2)
                for k in range(pairs):
                    w = 2 * tap + 4 * k
                    even = multiply_add(load(weight, w, 2), load(data, place[cell, 2 * k], 2), even)
                    odd = multiply_add(
                        load(weight, w + 2, 2), load(data, place[cell, 2 * k + 1], 2), odd
                    )
                store(total, 0, add(even, odd))
                scan[np.uint64(at), 0] = total[0] + total[1]
                continue
            for lane in range(0, gathers - 15, 16):
                _stack_lanes(scan, at, data, lane, place, weight, cell, pairs, 16)
            for lane in range(gathers // 16 * 16, gathers - 3, 4):
                _stack_lanes(scan, at, data, lane, place, weight, cell, pairs, 4)
            for lane in range(gathers // 4 * 4, gathers):
                _stack_lanes(scan, at, data, lane, place, weight, cell, pairs, 1)


@inlined
def _spread_lanes(
    scan: Array,
    at: int,
    data: Array,
    lane: int,
    place: Array,
    weight: Array,
    cell: int,
    traces: int,
    width: int,
) -> None:
    values, step = load(scan, at + lane, width), scan.shape[1]
    for k in range(traces):
        early = place[cell, k] + lane
        one = multiply_add(weight[cell, 2 * k], values, load(data, early, width))
        other = multiply_add(weight[cell, 2 * k + 1], values, load(data, early + step, width))
        store(data, early, one)
        store(data, early + step, other)


@inlined
def _stack_lanes(
    scan: Array,
    at: int,
    data: Array,
    lane: int,
    place: Array,
    weight: Array,
    cell: int,
    pairs: int,
    width: int,
) -> None:
    """Four running sums, so that none waits for the one before."""
    a = b = c = d = zeros(data, width)
    step = scan.shape[1]
    for k in range(pairs):
        even, odd = place[cell, 2 * k] + lane, place[cell, 2 * k + 1] + lane
        a = multiply_add(weight[cell, 4 * k], load(data, even, width), a)
        b = multiply_add(weight[cell, 4 * k + 1], load(data, even + step, width), b)
        c = multiply_add(weight[cell, 4 * k + 2], load(data, odd, width), c)
        d = multiply_add(weight[cell, 4 * k + 3], load(data, odd + step, width), d)
    store(scan, at + lane, add(add(a, c), add(b, d)))


@inlined
def _allocate(first: int, stop: int, data: Array, curves: Curves) -> _Taps:
    padded = (stop - first + 15) // 16 * 16
    first_sample, distance = np.zeros(padded, np.int32), np.full(padded, np.nan, data.dtype)
    for k in range(stop - first):
        first_sample[k], distance[k] = (first + k) * data.shape[1], curves.distance[first + k]
    shape = _BLOCK, padded
    return _Taps(
        first_sample,
        distance,
        np.empty(shape, np.uint32),
        np.empty((_BLOCK, 2 * padded), data.dtype),
    )


@kernel
def _locate(taps: _Taps, curves: Curves, first: int, stop: int, data: Array) -> int:
    """Fill in the taps of the next block of cells, and return how many there are.

    Beyond the ends of a trace the weights are zero.
    """
    first_sample, distance, place, weight = taps
    real, hyperbolic = weight.dtype.type, curves.hyperbolic
    origin = real(curves.origin)
    zero, one, last, gathers = real(0), real(1), real(data.shape[1] - 2), np.int32(data.shape[2])
    count = min(_BLOCK, stop - first)
    for cell in range(count):
        apex, curvature = real(curves.apex[first + cell]), real(curves.curvature[first + cell])
        for k in range(len(distance)):
            time = apex + curvature * distance[k]
            position = (np.sqrt(time) if hyperbolic else time) - origin
            position = position if position > -one else -one
            before = np.int32(min(max(position, zero), last))
            fraction = position - real(before)
            place[cell, k] = np.int32(np.int32(first_sample[k] + before) * gathers)
            weight[cell, 2 * k] = max(one - abs(fraction), zero)
            weight[cell, 2 * k + 1] = max(one - abs(fraction - one), zero)
    return count
