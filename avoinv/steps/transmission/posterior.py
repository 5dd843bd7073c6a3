"""The posterior of a field whose rays are short beside the line, so that its matrix is a band."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import scipy.sparse
from numpy.lib.stride_tricks import sliding_window_view

from avoinv.arrays import Array, Indices
from avoinv.operators.simd.compiled import kernel
from avoinv.steps.shared.banded import BLOCK, BandCholesky

DRAWS = 31


class Normal(NamedTuple):
    """Aᵀ A as band[j, k] at row j + k and column j, and Aᵀ times the data and `DRAWS` noises."""

    band: Array
    images: Array

    def energy(self, model: Array) -> Array:
        """Each unknown's share of |A model|²."""
        row = np.sum(self.band * _later(model, self.band.shape[1]), axis=1)
        return np.asarray(model * (2 * row - self.band[:, 0] * model))


class Posterior(NamedTuple):
    mean: Array
    resolution: Array
    """The diagonal of the resolution matrix: the share of each unknown that the data decide."""
    errors: Array
    """Random departures from the mean that are as likely as its error, on (unknown, draw)."""


def dense(matrix: scipy.sparse.csr_array, rows: Indices, scale: Array) -> tuple[Indices, Array]:
    """The columns that these rows use, and the rows on those alone, each times its `scale`."""
    return _dense(matrix.indptr, matrix.indices, matrix.data, matrix.shape[1], rows, scale)


def normal_equations(parts: Iterable[tuple[Indices, Array, Array]], size: int, seed: int) -> Normal:
    """From the columns, rows and data of each part of A. The data must have a noise of 1."""
    band, images = np.zeros((size, 2)), np.zeros((size, 1 + DRAWS))
    rng = np.random.default_rng(seed)
    for columns, rows, data in parts:
        if columns.size and (missing := np.ptp(columns) + 1 - band.shape[1]) > 0:
            band = np.pad(band, ((0, 0), (0, missing + BLOCK)))
        _add_to_band(rows.T @ rows, columns, band)
        images[columns] += rows.T @ np.c_[data, rng.standard_normal((len(data), DRAWS))]
    return Normal(band, images)


def posterior(variance: Array, *normals: Normal) -> Posterior:
    """Minimise Σ |A m - d|² + Σ m² / variance, where the first sum is over the `normals`."""
    size, deviation = len(variance), np.sqrt(variance)
    padding = (0, -size % BLOCK), (0, 0)
    band = np.zeros((size + padding[0][1], max(normal.band.shape[1] for normal in normals)))
    for normal in normals:
        band[:size, : normal.band.shape[1]] += normal.band
    band[:size] *= deviation[:, None]
    band[:size] *= _later(deviation, band.shape[1])
    band[:, 0] += 1
    factors = BandCholesky(band)
    right = deviation[:, None] * sum(normal.images for normal in normals)
    right[:, 1:] += np.random.default_rng(0).standard_normal((size, DRAWS))
    found = deviation[:, None] * factors.solve(np.pad(right, padding))[:size]
    unresolved = np.einsum("kii->ki", factors.inverse_blocks()).ravel()[:size]
    return Posterior(found[:, 0], np.maximum(1 - unresolved, 0), found[:, 1:])


def _later(values: Array, width: int) -> Array:
    """values[j + k] on (j, k)."""
    return sliding_window_view(np.pad(values, (0, width - 1)), width)


@kernel
def _dense(
    starts: Indices, columns: Indices, values: Array, width: int, rows: Indices, scale: Array
) -> tuple[Indices, Array]:
    used = np.zeros(width, np.int64)
    for row in rows:
        for k in range(starts[row], starts[row + 1]):
            used[columns[k]] = 1
    place, matrix = np.cumsum(used) - 1, np.zeros((len(rows), used.sum()))
    for i, row in enumerate(rows):
        for k in range(starts[row], starts[row + 1]):
            matrix[i, place[columns[k]]] = scale[row] * values[k]
    return np.flatnonzero(used), matrix


@kernel
def _add_to_band(square: Array, columns: Indices, band: Array) -> None:
    for i, first in enumerate(columns):
        for j in range(i, len(columns)):
            band[first, columns[j] - first] += square[i, j]
