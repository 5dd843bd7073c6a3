"""The loops of the Radon transforms for one gather, with neighbouring τ as the lanes.

No curve is stretched: t advances by at most a sample for each sample of τ. So a run of seven
cells falls within eight neighbouring samples of a trace, and one load or store serves them all.
The sums run in the order of `batches.py`, and give the same bits.
"""

from typing import Any

import numpy as np

from ..algebra.axes import Array
from ..simd.compiled import kernel
from ..simd.lane_math import absolute, maximum, minimum, part, permute, sqrt, truncate
from ..simd.lanes import load, multiply_add, store, zeros
from .taps import RUN, Curves

WIDTH = RUN + 1
_MARGIN = 2 * WIDTH  # zeros on each side of a run's values, so that any shift of them can be loaded
_ROOM = 2 * _MARGIN + WIDTH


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
    at, least, most = np.empty((3, traces), np.uint32)
    position, lane = np.zeros(traces * WIDTH + 2 * _MARGIN, real), np.arange(WIDTH).astype(real)
    origin, hyperbolic, cell = real(curves.origin), curves.hyperbolic, 0
    while cell < len(curves.row):
        end = _next_run(curves, cell, len(curves.row), apex, distance, moveout)
        empty = True
        for term in range(terms):
            store(values, term * _ROOM + _MARGIN, zeros(values, WIDTH))
            for each in range(cell, end):
                value = scan[term, curves.row[each], 0]
                values[term, _MARGIN + curves.place[each] - curves.place[cell]] = value
                empty &= value == 0
        span = curves.place[end - 1] - curves.place[cell]
        early, late, cell = apex[0], apex[span], end
        if empty:
            continue
        for k in range(traces):
            top, bottom = early + moveout[k], late + moveout[k]
            top = (np.sqrt(top) if hyperbolic else top) - origin
            bottom = (np.sqrt(bottom) if hyperbolic else bottom) - origin
            on_record = (bottom > real(-1)) & (top < real(samples))
            whole = np.floor(top) if on_record else real(0)
            start[k] = min(max(whole, real(0)), real(samples - WIDTH))
            # A bound that changes smoothly from trace to trace keeps the branches predictable.
            shift, crowding = real(_MARGIN) + start[k] - whole, np.ceil(real(span) - (bottom - top))
            at[k] = np.int32((first + k) * samples) + np.int32(start[k])
            least[k], most[k] = np.int32(shift) - 1, np.int32(shift + crowding) if on_record else 0
        apexes = load(apex, 0, WIDTH)
        for k in range(traces):
            store(position, _MARGIN + k * WIDTH, _arrival(apexes + moveout[k], origin, hyperbolic))
        for k in range(traces):
            if most[k]:
                sample, total = load(lane, 0, WIDTH) + start[k], load(data, at[k], WIDTH)
                run, n = (values, terms, slope[k], position, k * WIDTH), int(least[k])
                total = _add(run, n, sample, total)
                total = _add(run, n + 1, sample, total)
                total = _add(run, n + 2, sample, total)
                if n + 3 <= most[k]:
                    total = _add(run, n + 3, sample, total)
                    for further in range(n + 4, most[k] + 1):
                        total = _add(run, further, sample, total)
                store(data, at[k], total)


@part
def _add(run: tuple[Array, int, float, Array, int], shift: int, sample: Any, total: Any) -> Any:
    values, terms, slope, position, trace = run
    value = load(values, shift, WIDTH)
    if terms == 2:
        value = multiply_add(slope, load(values, _ROOM + shift, WIDTH), value)
    return multiply_add(_hat(load(position, trace + shift, WIDTH) - sample), value, total)


@kernel
def stack_runs(first: int, stop: int, scan: Array, data: Array, curves: Curves) -> None:
    """Sum the traces along the curves of cells first..stop: the transpose of `spread_runs`."""
    real, terms, (traces, samples, _) = data.dtype.type, len(scan), data.shape
    distance, slope = curves.distance.astype(real), curves.slope.astype(real)
    apex, sums = np.empty(WIDTH, real), np.empty((2, WIDTH), real)
    moveout, start, at = np.empty(traces, real), np.empty(traces, real), np.empty(traces, np.uint32)
    origin, hyperbolic, last = real(curves.origin), curves.hyperbolic, real(samples - 2)
    cell = first
    while cell < stop:
        end = _next_run(curves, cell, stop, apex, distance, moveout)
        early = apex[0]
        for k in range(traces):
            top = early + moveout[k]
            top = (np.sqrt(top) if hyperbolic else top) - origin
            whole = np.int32(min(max(top, real(0)), real(samples - 1 - WIDTH)))
            start[k], at[k] = whole, np.int32(k * samples) + whole
        apexes = load(apex, 0, WIDTH)
        a = b = c = d = zeros(data, WIDTH)
        for k in range(traces):
            position = _arrival(apexes + moveout[k], origin, hyperbolic)
            before = truncate(minimum(maximum(position, 0.0), last))
            fraction, lane = position - before, before - start[k]
            this, this_weight = permute(load(data, at[k], WIDTH), lane), _hat(fraction)
            after, after_weight = permute(load(data, at[k] + 1, WIDTH), lane), _hat(fraction - 1.0)
            a, b = multiply_add(this_weight, this, a), multiply_add(after_weight, after, b)
            if terms == 2:
                c = multiply_add(slope[k] * this_weight, this, c)
                d = multiply_add(slope[k] * after_weight, after, d)
            else:  # even and odd traces have sums of their own
                a, b, c, d = c, d, a, b
        store(sums, 0, a + b if terms == 2 else (a + c) + (b + d))
        store(sums, WIDTH, c + d)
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


@part
def _arrival(time: Any, origin: float, hyperbolic: bool) -> Any:
    return (sqrt(time) if hyperbolic else time) - origin


@part
def _hat(distance: Any) -> Any:
    """The weight of linear interpolation."""
    return maximum(1.0 - absolute(distance), 0.0)
