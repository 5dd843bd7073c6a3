"""The loops of the Radon transforms for a batch of gathers, which are the lanes.

A scan is (term, cell, gather) and data are (offset, time, gather). Gathers with the same offsets
share their taps, so with the gather axis innermost one square root serves them all and every
load is contiguous. A cell stays in registers while its curve crosses all the traces.

Each gather's sums run in the same order whatever the batch, the threads, or the cells that other
gathers use, so its result is the same to the last bit.
"""

from ..algebra.axes import Array
from ..simd.compiled import inlined, kernel
from ..simd.lanes import add, load, multiply_add, store, zeros
from .taps import BLOCK, Curves, allocate, locate


@kernel
def spread(first: int, stop: int, scan: Array, data: Array, curves: Curves) -> None:
    """Add each cell to traces first..stop, along its curve."""
    gathers, traces, rows = scan.shape[2], stop - first, curves.row
    taps = allocate(first, stop, data, curves)
    _, _, slope, place, weight = taps
    for block in range(0, len(rows), BLOCK):
        for cell in range(locate(taps, curves, block, len(rows), data, 1)):
            row = rows[block + cell]
            for lane in range(0, gathers - 15, 16):
                _spread_lanes(scan, data, place, weight, slope, (row, cell, traces, lane), 16)
            for lane in range(gathers // 16 * 16, gathers - 3, 4):
                _spread_lanes(scan, data, place, weight, slope, (row, cell, traces, lane), 4)
            for lane in range(gathers // 4 * 4, gathers):
                _spread_lanes(scan, data, place, weight, slope, (row, cell, traces, lane), 1)


@kernel
def stack(first: int, stop: int, scan: Array, data: Array, curves: Curves) -> None:
    """Sum the traces along the curves of cells first..stop: the transpose of `spread`."""
    gathers, traces, rows = scan.shape[2], len(data), curves.row
    taps = allocate(0, traces, data, curves)
    _, _, _, place, weight = taps
    for block in range(first, stop, BLOCK):
        for cell in range(locate(taps, curves, block, stop, data, len(scan))):
            row = rows[block + cell]
            for lane in range(0, gathers - 15, 16):
                _stack_lanes(scan, data, place, weight, (row, cell, traces, lane), 16)
            for lane in range(gathers // 16 * 16, gathers - 3, 4):
                _stack_lanes(scan, data, place, weight, (row, cell, traces, lane), 4)
            for lane in range(gathers // 4 * 4, gathers):
                _stack_lanes(scan, data, place, weight, (row, cell, traces, lane), 1)


Job = tuple[int, int, int, int]
"""The cell's row in the scan and in the taps, the number of traces, and the first gather."""


@inlined
def _spread_lanes(
    scan: Array, data: Array, place: Array, weight: Array, slope: Array, job: Job, width: int
) -> None:
    (row, cell, traces, lane), (terms, cells, step) = job, scan.shape
    flat = load(scan, row * step + lane, width)
    sloped = load(scan, ((terms - 1) * cells + row) * step + lane, width)
    for k in range(traces):
        values = flat if terms == 1 else multiply_add(slope[2 * k], sloped, flat)
        at = place[cell, k] + lane
        early = multiply_add(weight[0, cell, 2 * k], values, load(data, at, width))
        late = multiply_add(weight[0, cell, 2 * k + 1], values, load(data, at + step, width))
        store(data, at, early)
        store(data, at + step, late)


@inlined
def _stack_lanes(
    scan: Array, data: Array, place: Array, weight: Array, job: Job, width: int
) -> None:
    """Four running sums, so that none waits for the one before."""
    (row, cell, traces, lane), (terms, cells, step) = job, scan.shape
    a = b = c = d = zeros(data, width)
    if terms == 1:
        for k in range((traces + 1) // 2):
            even, odd = place[cell, 2 * k] + lane, place[cell, 2 * k + 1] + lane
            a = multiply_add(weight[0, cell, 4 * k], load(data, even, width), a)
            b = multiply_add(weight[0, cell, 4 * k + 1], load(data, even + step, width), b)
            c = multiply_add(weight[0, cell, 4 * k + 2], load(data, odd, width), c)
            d = multiply_add(weight[0, cell, 4 * k + 3], load(data, odd + step, width), d)
        store(scan, row * step + lane, add(add(a, c), add(b, d)))
    else:
        for k in range(traces):
            at = place[cell, k] + lane
            early, late = load(data, at, width), load(data, at + step, width)
            a = multiply_add(weight[0, cell, 2 * k], early, a)
            b = multiply_add(weight[0, cell, 2 * k + 1], late, b)
            c = multiply_add(weight[1, cell, 2 * k], early, c)
            d = multiply_add(weight[1, cell, 2 * k + 1], late, d)
        store(scan, row * step + lane, add(a, b))
        store(scan, (cells + row) * step + lane, add(c, d))
