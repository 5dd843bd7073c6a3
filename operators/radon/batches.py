"""The loops of the Radon transforms for a batch of gathers, which are the lanes.

A scan is (term, cell, gather) and data are (offset, padded time, gather). Gathers with the same
offsets share their taps, so with the gather axis innermost one square root serves them all and
every load is contiguous. A cell stays in registers while its curve crosses all the traces.

Each gather's sums run in the same order whatever the batch, the threads, or the cells that other
gathers use, so its result is the same to the last bit.
"""

from typing import Any

from ..algebra.axes import Array
from ..simd.compiled import kernel
from ..simd.lane_math import any_nonzero, part
from ..simd.lanes import add, load, multiply_add, repeated, store, zeros
from .taps import BLOCK, Curves, Taps, allocate, locate


@kernel
def spread(first: int, stop: int, scan: Array, data: Array, curves: Curves) -> None:
    """Add each cell to traces first..stop, along its curve."""
    gathers, traces, rows = data.shape[2], stop - first, curves.row
    taps = allocate(first, stop, data, curves)
    for block in range(0, len(rows), BLOCK):
        for cell in range(locate(taps, curves, block, len(rows), data)):
            at = rows[block + cell] * gathers
            for lane in range(0, gathers - 15, 16):
                _spread_cell(scan, at, data, traces, taps, cell, lane, zeros(data, 16))
            for lane in range(gathers // 16 * 16, gathers - 3, 4):
                _spread_cell(scan, at, data, traces, taps, cell, lane, zeros(data, 4))
            for lane in range(gathers // 4 * 4, gathers):
                _spread_cell(scan, at, data, traces, taps, cell, lane, zeros(data, 1))


@kernel
def stack(first: int, stop: int, scan: Array, data: Array, curves: Curves) -> None:
    """Sum the traces along the curves of cells first..stop: the transpose of `spread`."""
    gathers, rows, taps = data.shape[2], curves.row, allocate(0, len(data), data, curves)
    for block in range(first, stop, BLOCK):
        count = locate(taps, curves, block, stop, data)
        for cell in range(0, count, 2):
            cells = cell, min(cell + 1, count - 1)
            at = rows[block + cells[0]] * gathers, rows[block + cells[1]] * gathers
            for lane in range(0, gathers - 15, 16):
                _stack_cells(scan, at, data, taps, cells, lane, zeros(data, 16))
            for lane in range(gathers // 16 * 16, gathers - 3, 4):
                _stack_cells(scan, at, data, taps, cells, lane, zeros(data, 4))
            for lane in range(gathers // 4 * 4, gathers):
                _stack_cells(scan, at, data, taps, cells, lane, zeros(data, 1))


@part
def _spread_cell(
    scan: Array, at: int, data: Array, traces: int, taps: Taps, cell: int, lane: int, like: Any
) -> None:
    terms, cells, step = scan.shape
    flat = load(scan, at + lane, like)
    sloped = load(scan, (terms - 1) * cells * step + at + lane, like)
    if not (any_nonzero(flat) or any_nonzero(sloped)):
        return
    for k in range(traces):
        values = flat if terms == 1 else multiply_add(taps.slope[k], sloped, flat)
        this = lane + taps.place[cell, k]
        fraction = repeated(taps.fraction[cell, k], like)
        early = multiply_add(1.0 - fraction, values, load(data, this, like))
        late = multiply_add(fraction, values, load(data, this + step, like))
        store(data, this, early)
        store(data, this + step, late)


@part
def _stack_cells(
    scan: Array,
    at: tuple[int, int],
    data: Array,
    taps: Taps,
    cells: tuple[int, int],
    lane: int,
    zero: Any,
) -> None:
    """Two cells at a time, so that no sum waits for the one before."""
    a = b = a_sloped = b_sloped = zero
    if len(scan) == 1:
        for k in range(len(data)):
            a = add(a, _read(data, taps, cells[0], k, lane, zero))
            b = add(b, _read(data, taps, cells[1], k, lane, zero))
    else:
        for k in range(len(data)):
            one = _read(data, taps, cells[0], k, lane, zero)
            other = _read(data, taps, cells[1], k, lane, zero)
            a, a_sloped = add(a, one), multiply_add(taps.slope[k], one, a_sloped)
            b, b_sloped = add(b, other), multiply_add(taps.slope[k], other, b_sloped)
        store(scan, scan.size // 2 + at[0] + lane, a_sloped)
        store(scan, scan.size // 2 + at[1] + lane, b_sloped)
    store(scan, at[0] + lane, a)
    store(scan, at[1] + lane, b)


@part
def _read(data: Array, taps: Taps, cell: int, trace: int, lane: int, like: Any) -> Any:
    this, step = lane + taps.place[cell, trace], data.shape[2]
    early = load(data, this, like)
    return multiply_add(taps.fraction[cell, trace], load(data, this + step, like) - early, early)
