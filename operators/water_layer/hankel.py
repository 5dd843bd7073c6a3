"""The matrix products of a Hankel transform, without the waves that cannot travel."""

import numpy as np

from ..algebra.axes import Array
from ..simd.compiled import kernel
from ..simd.lane_math import part
from ..simd.lanes import REGISTER, aligned_room, load, multiply_add, store, zeros

_ROWS, _COLUMNS = 6, 2 * REGISTER  # at a time: twelve sums, which the registers of AVX2 hold
_ROUNDING = 16  # frequencies that share their limits, which is the same on every processor


def product(matrix: Array, spectra: Array, rows: Array | int, terms: Array | int) -> Array:
    """A real matrix times complex spectra, in their precision.

    For each frequency, only so many `rows` are wanted, and so many `terms` of their sums. Both
    rise with frequency. They are rounded up, and the rows beyond are zero.

    BLAS would start threads of its own inside ours, and its rounding depends on their number.
    """
    real, width = spectra.real.dtype, spectra.shape[1]
    out, limits = np.zeros((len(matrix), width), spectra.dtype), np.empty((2, width), np.intp)
    limits[0], limits[1] = rows, terms
    left, right = np.ascontiguousarray(matrix, real), np.ascontiguousarray(spectra)
    _multiply(left, right.view(real), out.view(real), limits)
    return out


@kernel
def _multiply(left: Array, right: Array, out: Array, limits: Array) -> None:
    strip = aligned_room(len(right) * _COLUMNS, out.dtype)  # contiguous, so that it stays in cache
    width, last, tile = out.shape[1], len(left) - 1, aligned_room(_ROWS * _COLUMNS, out.dtype)
    strip[:] = 0
    for column in range(0, width, _COLUMNS):
        count = min(_COLUMNS, width - column)
        height, inner = limits[:, min(column // 2 | _ROUNDING - 1, width // 2 - 1)]
        for k in range(inner):
            _copy(right, k * width + column, strip, k * _COLUMNS, count)
        for row in range(0, height, _ROWS):
            a = b = c = d = e = f = zeros(out, _COLUMNS)
            u, v, w = left[row], left[min(row + 1, last)], left[min(row + 2, last)]
            x, y, z = left[min(row + 3, last)], left[min(row + 4, last)], left[min(row + 5, last)]
            for k in range(inner):
                values = load(strip, _COLUMNS * k, _COLUMNS)
                a, b = multiply_add(u[k], values, a), multiply_add(v[k], values, b)
                c, d = multiply_add(w[k], values, c), multiply_add(x[k], values, d)
                e, f = multiply_add(y[k], values, e), multiply_add(z[k], values, f)
            for k, sums in enumerate((a, b, c, d, e, f)):
                store(tile, k * _COLUMNS, sums)
            for k in range(min(_ROWS, len(out) - row)):
                _copy(tile, k * _COLUMNS, out, (row + k) * width + column, count)


@part
def _copy(source: Array, start: int, target: Array, place: int, count: int) -> None:
    if count == _COLUMNS:
        store(target, place, load(source, start, _COLUMNS))
    else:
        for k in range(count):
            store(target, place + k, load(source, start + k, 1))
