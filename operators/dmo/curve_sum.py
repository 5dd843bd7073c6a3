"""Summation along curves that are symmetric, and the same at every midpoint.

Reading the section between its traces and samples by sinc interpolation is linear, so the sum
folds into one table of weights on whole traces and samples:

    out[x, j] = Σ table[j, lag, i] (in[x + lag, i] + in[x - lag, i])

Midpoints share the table, so they are the vector lanes. Only a band of (j, i) is not zero at each
lag: it is kept as 4 x 4 tiles, and the adjoint is the same kernel on the transposed tiles.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import DTypeLike

from ..algebra.axes import Array, Axis, Space
from ..algebra.base import Operator
from ..signal.resample import PHASES, TAPS, sinc_table
from ..simd.compiled import kernel, over_rows
from ..simd.lanes import add, load, multiply_add, store, zeros

_TILE = 4
_LANES = 16
_STRIP = 20 * _LANES  # midpoints that are turned time-major at once
_BEFORE = TAPS // 2 - 1  # the table's time axis starts this many samples early


class Nodes(NamedTuple):
    """Points on the curves, one entry each, in order of `sample`."""

    sample: Array
    """The index of the output sample whose curve this is."""
    distance: Array
    """From the output midpoint, in the unit of that axis. Not negative."""
    time: Array
    """Where the input is read, in s."""
    weight: Array


class _Tiles(NamedTuple):
    """Tile n adds weights[r, 4n + c] times input 4 source[n] + c to output 4 target[n] + r."""

    target: Array
    source: Array
    lag: Array
    weights: Array

    def transposed(self) -> _Tiles:
        order = np.argsort(self.source, kind="stable")
        turned = self.weights.reshape(_TILE, -1, _TILE).take(order, axis=1).transpose(2, 1, 0)
        weights = np.ascontiguousarray(turned).reshape(_TILE, -1)
        return _Tiles(self.source[order], self.target[order], self.lag[order], weights)


class CurveSum(Operator):
    """out(x, t) = Σ weight (in(x + distance, time) + in(x - distance, time)), over t's nodes.

    `space` is (midpoint, time), both evenly sampled. The input is zero outside it. With nodes less
    than a trace and a sample apart, this is the integral of the band-limited section along the
    curve, which cannot alias however steep the curve is.
    """

    def __init__(self, space: Space, nodes: Nodes, *, dtype: DTypeLike = np.float32) -> None:
        super().__init__(space, space, dtype=dtype)
        self._tiles = _tabulate(space, nodes, self.dtype)

    @cached_property
    def _transposed_tiles(self) -> _Tiles:
        return self._tiles.transposed()

    def apply_forward(self, model: Array) -> Array:
        return _apply(self._tiles, model)

    def apply_adjoint(self, data: Array) -> Array:
        return _apply(self._transposed_tiles, data)

    @classmethod
    def examples(cls, dtype: DTypeLike) -> dict[str, Operator]:
        space = Axis("midpoint", 10.0 * np.arange(19), "m"), Axis("time", 0.1 * np.arange(9), "s")
        columns = [0, 0, 5, 8], [0, 13.0, 172, 4], [0.02, 0.33, 0.1, 0.79], [1, -2, 0.5, 3]
        return {"four nodes": cls(space, Nodes(*map(np.array, columns)), dtype=dtype)}


def _tabulate(space: Space, nodes: Nodes, dtype: np.dtype[np.floating]) -> _Tiles:
    midpoint, time = space
    across = np.rint(nodes.distance * (PHASES / midpoint.step)).astype(np.int64)
    down = np.rint((nodes.time - time.coordinates[0]) * (PHASES / time.step)).astype(np.int64)
    inside = (down >= 0) & (down <= (len(time) - 1) * PHASES)
    inside &= across < (len(midpoint) + _BEFORE) * PHASES
    row, across, down = nodes.sample[inside] + _BEFORE, across[inside], down[inside]

    # The run of input tiles that each output tile reaches at each lag.
    blocks, lags = _padded(len(time)) // _TILE, across.max(initial=0) // PHASES + TAPS // 2 + 1
    low, high = np.full((blocks, lags + TAPS - 1), blocks), np.zeros((blocks, lags + TAPS - 1), int)
    cell = row // _TILE * low.shape[1] + across // PHASES + TAPS // 2
    np.minimum.at(low.ravel(), cell, down // PHASES // _TILE)
    np.maximum.at(high.ravel(), cell, (down // PHASES + TAPS - 1) // _TILE + 1)
    low = sliding_window_view(low, TAPS, axis=1).min(axis=2)
    count = np.maximum(sliding_window_view(high, TAPS, axis=1).max(axis=2) - low, 0)
    shift = (np.cumsum(count) - count.ravel()).reshape(low.shape) - low  # tile number - source
    run = np.repeat(np.arange(count.size), count.ravel())

    weights = np.zeros((_TILE, _TILE * len(run)), dtype)
    columns = row, across, down, nodes.weight[inside].astype(dtype)
    tables = sinc_table(dtype), shift, weights
    over_rows(_spread, blocks, *columns, *tables, work=len(row) * TAPS)
    return _Tiles(run // lags, np.arange(len(run)) - shift.ravel()[run], run % lags, weights)


@kernel
def _spread(
    first: int,
    stop: int,
    row: Array,
    across: Array,
    down: Array,
    weight: Array,
    sinc: Array,
    shift: Array,
    weights: Array,
) -> None:
    """Add each node's 12 x 12 interpolation weights to the tiles of these output blocks."""
    for n in range(np.searchsorted(row, first * _TILE), np.searchsorted(row, stop * _TILE)):
        in_time = load(sinc, down[n] % PHASES * TAPS, TAPS)
        start = row[n] % _TILE * weights.shape[1] + down[n] // PHASES
        for tap in range(TAPS):
            lag = abs(across[n] // PHASES - _BEFORE + tap)
            at = start + _TILE * shift[row[n] // _TILE, lag]
            share = weight[n] * sinc[across[n] % PHASES, tap]
            store(weights, at, multiply_add(share, in_time, load(weights, at, TAPS)))


def _padded(samples: int) -> int:
    return -(-(samples + TAPS - 1) // _TILE) * _TILE


def _apply(tiles: _Tiles, section: Array) -> Array:
    out = np.empty(section.shape, section.dtype)
    starts = np.searchsorted(tiles.target, np.arange(_padded(section.shape[1]) // _TILE + 1))
    table = starts, tiles.source, tiles.lag, tiles.weights.astype(section.dtype, copy=False)
    groups = -(-len(section) // _LANES)
    over_rows(_strips, groups, *table, section, out, work=groups * tiles.weights.size)
    return out


@kernel
def _strips(
    first: int,
    stop: int,
    starts: Array,
    source: Array,
    lag: Array,
    weights: Array,
    section: Array,
    out: Array,
) -> None:
    """Fill these groups of output midpoints, from time-major copies of the traces within reach."""
    traces, samples = section.shape
    reach, padded = lag.max() if len(lag) else 0, (len(starts) - 1) * _TILE
    for left in range(first * _LANES, stop * _LANES, _STRIP):
        width = min(_STRIP, stop * _LANES - left)
        strip = np.zeros((padded, width + 2 * reach), section.dtype)
        for x in range(max(left - reach, 0), min(left + width + reach, traces)):
            for i in range(samples):
                strip[_BEFORE + i, x - left + reach] = section[x, i]
        summed = np.empty((padded, width), section.dtype)
        _multiply(starts, source, lag, weights, strip, summed)
        for x in range(left, min(left + width, traces)):
            for j in range(samples):
                out[x, j] = summed[_BEFORE + j, x - left]


@kernel
def _multiply(
    starts: Array, source: Array, lag: Array, weights: Array, strip: Array, out: Array
) -> None:
    """Four output times by 16 midpoints stay in registers while their tiles go by."""
    stride, width = strip.shape[1], out.shape[1]
    for block in range(len(starts) - 1):
        for x in range(0, width, _LANES):
            a = b = c = d = zeros(strip, _LANES)
            for n in range(np.uint64(starts[block]), np.uint64(starts[block + 1])):
                corner = _TILE * source[n] * stride + (stride - width) // 2 + x
                for i in range(_TILE):
                    at, column = corner + i * stride, np.uint64(_TILE * n + i)
                    pair = add(load(strip, at - lag[n], _LANES), load(strip, at + lag[n], _LANES))
                    a = multiply_add(weights[0, column], pair, a)
                    b = multiply_add(weights[1, column], pair, b)
                    c = multiply_add(weights[2, column], pair, c)
                    d = multiply_add(weights[3, column], pair, d)
            for j, lanes in enumerate((a, b, c, d)):
                store(out, (_TILE * block + j) * width + x, lanes)
