"""Sparse matrices whose rows are stored in bundles that share their columns.

Neighbouring rays cross nearly the same cells. One column number then serves a whole vector of
values, which halves the memory to be read and lets the arithmetic run on lanes.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from ..algebra.axes import Array
from ..simd.compiled import kernel, over_rows
from ..simd.lane_math import part, widen
from ..simd.lanes import add, aligned_zeros, load, multiply_add, store, total, zeros

LANES = 16
"""Rows in a bundle."""
_SHARES = 8  # of the bundles, in an adjoint: fixed, so that sums do not depend on the threads


class Bundles(NamedTuple):
    """Bundle b has the entries from `starts[b]` up to `starts[b + 1]`.

    Entry k lies in column `columns[k]`, and holds `values[k]`, a number for each row of its
    bundle. Data have one value for each lane, whether a row fills it or not.
    """

    starts: Array
    columns: Array
    values: Array

    @classmethod
    def empty(cls, counts: Array, dtype: Any) -> Bundles:
        """With room for so many entries in each bundle."""
        starts = np.r_[0, np.cumsum(counts)]
        entries = int(starts[-1])
        return cls(starts, np.zeros(entries, np.uint32), aligned_zeros((entries, LANES), dtype))

    def forward(self, model: Array) -> Array:
        data = np.empty((len(self.starts) - 1) * LANES, model.dtype)
        over_rows(_forward, len(self.starts) - 1, self, model, data, work=len(self.columns))
        return data

    def adjoint(self, data: Array, size: int) -> Array:
        shares = np.zeros((_SHARES, size), data.dtype)
        over_rows(_adjoint, _SHARES, self, data, shares, work=len(self.columns))
        return np.asarray(shares.sum(axis=0))

    def as_csr(self, size: int) -> scipy.sparse.csr_array:
        blocks = self.values[..., None], self.columns, self.starts
        matrix = scipy.sparse.bsr_array(blocks, ((len(self.starts) - 1) * LANES, size)).tocsr()
        matrix.eliminate_zeros()
        return matrix


@part
def _rows_times(matrix: Bundles, bundle: int, model: Array) -> Any:
    sums = other = zeros(model, LANES)
    for k in range(np.uint64(matrix.starts[bundle]), np.uint64(matrix.starts[bundle + 1])):
        values = widen(load(matrix.values, LANES * np.int64(k), LANES), model)
        # Two sums take turns, so that each addition need not wait for the last.
        sums, other = other, multiply_add(model[matrix.columns[k]], values, sums)
    return add(sums, other)


@part
def _add_columns_times(matrix: Bundles, bundle: int, data: Any, sums: Array) -> None:
    """`sums` is (column, lane): adding up the lanes for each entry would take twice as long."""
    for k in range(np.uint64(matrix.starts[bundle]), np.uint64(matrix.starts[bundle + 1])):
        values = widen(load(matrix.values, LANES * np.int64(k), LANES), sums)
        at = LANES * matrix.columns[k]
        store(sums, at, multiply_add(values, data, load(sums, at, LANES)))


@part
def _empty_into(sums: Array, shares: Array, share: int) -> None:
    for column in range(len(sums)):
        shares[share, column] = total(load(sums, LANES * column, LANES))
        store(sums, LANES * column, zeros(sums, LANES))


@part
def _share(matrix: Bundles, share: int) -> range:
    count = len(matrix.starts) - 1
    return range(share * count // _SHARES, (share + 1) * count // _SHARES)


@kernel
def _forward(first: int, stop: int, matrix: Bundles, model: Array, data: Array) -> None:
    for bundle in range(first, stop):
        store(data, LANES * bundle, _rows_times(matrix, bundle, model))


@kernel
def _adjoint(first: int, stop: int, matrix: Bundles, data: Array, shares: Array) -> None:
    sums = np.zeros((shares.shape[1], LANES), shares.dtype)
    for share in range(first, stop):
        for bundle in _share(matrix, share):
            _add_columns_times(matrix, bundle, load(data, LANES * bundle, LANES), sums)
        _empty_into(sums, shares, share)
