"""The loops of the Radon transforms for one gather, with neighbouring τ as the lanes.

No curve is stretched: t advances by at most a sample for each sample of τ. So a run of seven
cells falls within eight neighbouring samples of a trace, and one load or store serves them all.
The sums run in the order of `batches.py`, and give the same bits.
"""

from typing import Any

import numpy as np

from ..algebra.axes import Array
from ..simd.compiled import kernel
from ..simd.lane_math import absolute, maximum, part, permute
from ..simd.lanes import add, load, multiply_add, store, zeros
from .taps import PAD, WIDTH, Curves, arrival, split

_ROOM = 3 * WIDTH  # a run's values have zeros on each side, so that any shift of them can be loaded


@kernel
def spread_runs(first: int, stop: int, scan: Array, data: Array, curves: Curves) -> None:
    """Add each cell to traces first..stop, along its curve.

    Lane n is the nth sample from where the run begins on a trace. It takes a share of the cells
    n - 1 and n and, where the curves crowd together, of those that follow.
    """
    real, terms, samples, traces = data.dtype.type, len(scan), data.shape[1], stop - first
    distance, slope = curves.distance[first:stop].astype(real), curves.slope[first:].astype(real)
    apex, values = np.empty(WIDTH, real), np.zeros((2, _ROOM), real)
    moveout, start = np.empty(traces, real), np.empty(traces, real)
    at, reach = np.empty(traces, np.uint32), np.empty(traces, np.int32)
    position, lane = np.zeros((traces + 2) * WIDTH, real), np.arange(WIDTH).astype(real)
    origin, hyperbolic, cell = real(curves.origin - PAD), curves.hyperbolic, 0
    while cell < len(curves.row):
        end = _next_run(curves, cell, len(curves.row), apex, distance, moveout)
        empty = True
        for term in range(terms):
            store(values, term * _ROOM + WIDTH, zeros(values, WIDTH))
            for each in range(cell, end):
                value = scan[term, curves.row[each], 0]
                values[term, WIDTH + curves.place[each] - curves.place[cell]] = value
                empty &= value == 0
        span = curves.place[end - 1] - curves.place[cell]
        early, late, cell = apex[0], apex[span], end
        if empty:
            continue
        for k in range(traces):
            top = arrival(early + moveout[k], origin, hyperbolic)
            bottom = arrival(late + moveout[k], origin, hyperbolic)
            on_record = (top >= real(1)) & (top < real(samples - PAD))
            start[k] = np.floor(top) if on_record else real(0)
            at[k] = np.int32((first + k) * samples) + np.int32(start[k])
            # A bound that changes smoothly from trace to trace keeps the branches predictable.
            reach[k] = np.int32(np.ceil(real(span) - (bottom - top))) if on_record else -1
        apexes = load(apex, 0, WIDTH)
        for k in range(traces):
            arrivals = arrival(apexes + moveout[k], origin, hyperbolic)
            store(position, (k + 1) * WIDTH, arrivals - start[k])
        sample = load(lane, 0, WIDTH)
        a, b, c, d = _cells(values, -1), _cells(values, 0), _cells(values, 1), _cells(values, 2)
        for k in range(traces):
            if reach[k] >= 0:
                run, total = (terms, slope[k], position, (k + 1) * WIDTH), load(data, at[k], WIDTH)
                total = _add(run, -1, a, sample, total)
                total = _add(run, 0, b, sample, total)
                total = _add(run, 1, c, sample, total)
                if reach[k] >= 2:
                    total = _add(run, 2, d, sample, total)
                    for shift in range(3, reach[k] + 1):
                        total = _add(run, shift, _cells(values, shift), sample, total)
                store(data, at[k], total)


@part
def _cells(values: Array, shift: int) -> Any:
    """Both terms of cell n + shift, in lane n."""
    return load(values, WIDTH + shift, WIDTH), load(values, _ROOM + WIDTH + shift, WIDTH)


@part
def _add(
    run: tuple[int, float, Array, int], shift: int, cells: Any, sample: Any, total: Any
) -> Any:
    (terms, slope, position, trace), (value, sloped) = run, cells
    if terms == 2:
        value = multiply_add(slope, sloped, value)
    weight = maximum(1.0 - absolute(load(position, trace + shift, WIDTH) - sample), 0.0)
    return multiply_add(weight, value, total)


@kernel
def stack_runs(first: int, stop: int, scan: Array, data: Array, curves: Curves) -> None:
    """Sum the traces along the curves of cells first..stop: the transpose of `spread_runs`."""
    real, terms, (traces, samples, _) = data.dtype.type, len(scan), data.shape
    distance, slope = curves.distance.astype(real), curves.slope.astype(real)
    apex, sums = np.empty(WIDTH, real), np.empty((2, WIDTH), real)
    moveout, start, at = np.empty(traces, real), np.empty(traces, real), np.empty(traces, np.uint32)
    origin, hyperbolic, last = real(curves.origin - PAD), curves.hyperbolic, real(samples - PAD)
    cell = first
    while cell < stop:
        end = _next_run(curves, cell, stop, apex, distance, moveout)
        earliest = apex[0]
        for k in range(traces):
            top = arrival(earliest + moveout[k], origin, hyperbolic)
            whole = np.int32(min(max(top, real(1)), last))
            start[k], at[k] = whole, np.int32(k * samples) + whole
        apexes = load(apex, 0, WIDTH)
        flat = sloped = zeros(data, WIDTH)
        for k in range(traces):
            before, fraction = split(arrival(apexes + moveout[k], origin, hyperbolic), last)
            this = permute(load(data, at[k], WIDTH), before - start[k])
            after = permute(load(data, at[k] + 1, WIDTH), before - start[k])
            value = multiply_add(fraction, after - this, this)
            flat, sloped = add(flat, value), multiply_add(slope[k], value, sloped)
        store(sums, 0, flat)
        store(sums, WIDTH, sloped)
        for term in range(terms):
            for each in range(cell, end):
                value = sums[term, curves.place[each] - curves.place[cell]]
                scan[term, curves.row[each], 0] = value
        cell = end


@part
def _next_run(
    curves: Curves, first: int, stop: int, apex: Array, distance: Array, moveout: Array
) -> int:
    """Fill in the run's apex for each lane and its moveout on each trace, and return its end."""
    place, end, curvature = curves.place, first, apex.dtype.type(curves.curvature[first])
    for lane in range(WIDTH):
        apex[lane] = curves.apex[first]
    while end < stop and place[end] // WIDTH == place[first] // WIDTH:
        apex[place[end] - place[first]] = curves.apex[end]
        end += 1
    for k in range(len(distance)):
        moveout[k] = curvature * distance[k]
    return end
