"""Vector arithmetic for a batch of independent problems.

A vector is an array (before, problem, after): the operator's own array, seen with the axes on each
side of its batch axis merged. A scalar is a float64 array with one value for each problem.
"""

import contextlib
from pathlib import Path
from typing import Any, TypeAlias

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]

_SUMS = 128


def dot(x: Array, y: Array) -> Array:
    """The real inner product, summed in float64 so that no scale of data overflows it."""
    return np.asarray(_dot(_real(x), _real(y)))


def norm(x: Array) -> Array:
    return np.asarray(np.sqrt(dot(x, x)))


def update(y: Array, x: Array, scale: ArrayLike, keep: ArrayLike = 1.0) -> None:
    """y = keep y + scale x, in place."""
    factors = np.empty((2, y.shape[1]), y.real.dtype)
    factors[0], factors[1] = keep, scale
    _update(_real(y), _real(x), factors[0], factors[1])


def ratio(top: ArrayLike, bottom: Array) -> Array:
    """top / bottom, and 0 where bottom is 0: a problem that is solved exactly stands still."""
    return np.asarray(np.divide(top, bottom, out=np.zeros(bottom.shape), where=bottom != 0))


def _real(x: Array) -> Array:
    return x.view(x.real.dtype)


@numba.njit(nogil=True)  # type: ignore[untyped-decorator]
def _dot(x: Array, y: Array) -> Array:
    """A problem's terms take turns among several sums, in the same way in any batch."""
    before, problems, after = x.shape
    sums = np.zeros((_SUMS, problems))
    if after == 1 or problems == 1:
        flat, x_flat, y_flat = sums.ravel(), x.ravel(), y.ravel()
        for start in range(0, x.size, max(flat.size, 1)):
            x_part, y_part = x_flat[start : start + flat.size], y_flat[start : start + flat.size]
            for k in range(len(x_part)):
                flat[k] += np.float64(x_part[k]) * y_part[k]
    else:
        for i in range(before):
            for p in range(problems):
                for j in range(after):
                    sums[(i * after + j) % _SUMS, p] += np.float64(x[i, p, j]) * y[i, p, j]
    total = np.zeros(problems)
    for turn in range(_SUMS):
        for p in range(problems):
            total[p] += sums[turn, p]
    return total


@numba.njit(nogil=True)  # type: ignore[untyped-decorator]
def _update(y: Array, x: Array, keep: Array, scale: Array) -> None:
    before, problems, after = x.shape
    if after == 1:  # rows of a few problems are too short to vectorise, so several go together
        size, y_flat, x_flat = _SUMS * problems, y.reshape(y.size), x.reshape(x.size)
        keeps, scales = np.empty(size, keep.dtype), np.empty(size, keep.dtype)
        for k in range(size):
            keeps[k], scales[k] = keep[k % problems], scale[k % problems]
        for start in range(0, x.size, max(size, 1)):
            y_part, x_part = y_flat[start : start + size], x_flat[start : start + size]
            for k in range(len(x_part)):
                y_part[k] = keeps[k] * y_part[k] + scales[k] * x_part[k]
    else:
        for i in range(before):
            for p in range(problems):
                a, b = keep[p], scale[p]
                for j in range(after):
                    y[i, p, j] = a * y[i, p, j] + b * x[i, p, j]


class _Cache(FunctionCache):  # type: ignore[misc]
    """Numba's own, which suffices for kernels that use one file, but for failing on a full disk."""

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except OSError:
            with contextlib.suppress(OSError):  # the index may now point at older machine code
                Path(self._cache_file._index_path).unlink()


with contextlib.suppress(RuntimeError):  # raised if no cache folder is writable
    _dot._cache, _update._cache = _Cache(_dot.py_func), _Cache(_update.py_func)
