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
    before, problems, after = x.shape
    total = np.zeros(problems)
    for i in range(before):
        if after == 1:  # vectorise across the problems instead
            for p in range(problems):
                total[p] += np.float64(x[i, p, 0]) * y[i, p, 0]
        else:
            for p in range(problems):
                running = total[p]
                for j in range(after):
                    running += np.float64(x[i, p, j]) * y[i, p, j]
                total[p] = running
    return total


@numba.njit(nogil=True)  # type: ignore[untyped-decorator]
def _update(y: Array, x: Array, keep: Array, scale: Array) -> None:
    before, problems, after = x.shape
    if after == 1:
        y_rows, x_rows = y.reshape(before, problems), x.reshape(before, problems)
        for i in range(before):
            for p in range(problems):
                y_rows[i, p] = keep[p] * y_rows[i, p] + scale[p] * x_rows[i, p]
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
