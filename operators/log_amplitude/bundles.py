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
from ..simd.conversion import as_real
from ..simd.lane_math import part
from ..simd.lanes import add, aligned_zeros, load, multiply_add, store, total, zeros

LANES = 16
"""Rows in a bundle."""
_SHARES = 8  # of the bundles, in an adjoint: fixed, so that sums do not depend on the threads


class Bundles(NamedTuple):
    """Bundle b has the entries from `starts[b]` up to `starts[b + 1]`.

    Entry k lies in column `columns[k]`, and holds `values[places[k]]`, a number for each row of
    its bundle. Data have one value for each lane, whether a row fills it or not.
    """

    starts: Array
    columns: Array
    places: Array
    values: Array

    @classmethod
    def empty(cls, counts: Array, dtype: Any) -> Bundles:
        """With room for so many entries in each bundle."""
        starts = np.r_[0, np.cumsum(counts)]
        places = np.arange(starts[-1], dtype=np.uint32)
        return cls(
            starts, np.zeros_like(places), places, aligned_zeros((len(places), LANES), dtype)
        )

    @classmethod
    def of_rows(cls, columns: Array, values: Array) -> Bundles:
        """From as many entries in each row, given on (row, entry)."""
        bundle, lane = np.divmod(np.arange(len(columns))[:, None], LANES)
        width = int(columns.max()) + 1
        keys, entry = np.unique((bundle * width + columns).ravel(), return_inverse=True)
        matrix = cls.empty(np.bincount(keys // width), values.dtype)
        matrix.columns[:] = keys % width
        matrix.values[entry.reshape(columns.shape), lane] = values
        return matrix

    def only(self, kept: Array) -> Bundles:
        """Less the entries of the columns that are not `kept`. The values are not copied."""
        entries = np.flatnonzero(kept[self.columns])
        starts = np.searchsorted(entries, self.starts)
        return Bundles(starts, self.columns[entries], self.places[entries], self.values)

    def in_16_bits(self) -> tuple[Bundles, float]:
        """Values that are not negative, as whole multiples of a unit, and that unit."""
        unit = float(self.values.max(initial=0)) / np.iinfo(np.uint16).max or 1.0
        whole = aligned_zeros(self.values.shape, np.uint16)
        over_rows(_round, len(whole), self.values, 1 / unit, whole, work=whole.size / 4)
        return self._replace(values=whole), unit

    def forward(self, model: Array) -> Array:
        data = np.empty((len(self.starts) - 1) * LANES, model.dtype)
        over_rows(_forward, len(self.starts) - 1, self, model, data, work=len(self.columns))
        return data

    def adjoint(self, data: Array, size: int) -> Array:
        shares = np.zeros((_SHARES, size), data.dtype)
        over_rows(_adjoint, _SHARES, self, data, shares, work=len(self.columns))
        return np.asarray(shares.sum(axis=0))

    def as_csr(self, size: int) -> scipy.sparse.csr_array:
        blocks = self.values[self.places, :, None], self.columns, self.starts
        matrix = scipy.sparse.bsr_array(blocks, ((len(self.starts) - 1) * LANES, size)).tocsr()
        matrix.eliminate_zeros()
        return matrix


def normal_product(left: Bundles, right: Bundles, weights: Array, model: Array) -> Array:
    """Aᵀ (weights · A model) for A = left + right. Each bundle is read from memory only once."""
    shares, work = np.zeros((_SHARES, len(model)), model.dtype), len(left.columns)
    over_rows(_normal, _SHARES, left, right, weights, model, shares, work=2 * work)
    return np.asarray(shares.sum(axis=0))


@part
def _rows_times(matrix: Bundles, bundle: int, model: Array) -> Any:
    sums = other = zeros(model, LANES)
    for k in range(np.uint64(matrix.starts[bundle]), np.uint64(matrix.starts[bundle + 1])):
        values = as_real(load(matrix.values, LANES * matrix.places[k], LANES), model)
        # Two sums take turns, so that each addition need not wait for the last.
        sums, other = other, multiply_add(model[matrix.columns[k]], values, sums)
    return add(sums, other)


@part
def _add_columns_times(matrix: Bundles, bundle: int, data: Any, sums: Array) -> None:
    """`sums` is (column, lane): adding up the lanes for each entry would take twice as long."""
    for k in range(np.uint64(matrix.starts[bundle]), np.uint64(matrix.starts[bundle + 1])):
        values = as_real(load(matrix.values, LANES * matrix.places[k], LANES), sums)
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
def _round(first: int, stop: int, values: Array, scale: float, whole: Array) -> None:
    given, rounded = values[first:stop].ravel(), whole[first:stop].ravel()
    for k in range(len(given)):
        rounded[k] = np.int32(given[k] * scale + 0.5)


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


@kernel
def _normal(
    first: int,
    stop: int,
    left: Bundles,
    right: Bundles,
    weights: Array,
    model: Array,
    shares: Array,
) -> None:
    sums = np.zeros((shares.shape[1], LANES), shares.dtype)
    for share in range(first, stop):
        for bundle in _share(left, share):
            data = _rows_times(left, bundle, model) + _rows_times(right, bundle, model)
            data = data * load(weights, LANES * bundle, LANES)
            _add_columns_times(left, bundle, data, sums)
            _add_columns_times(right, bundle, data, sums)
        _empty_into(sums, shares, share)
