"""Integrals along rays of a field that is a sum of cubic B-splines."""

from __future__ import annotations

import numpy as np
import scipy.linalg
import scipy.sparse
from numpy.typing import ArrayLike, DTypeLike

from ..algebra.axes import Array, Axis, Space
from ..algebra.base import Operator
from ..algebra.inputs import real_array
from ..simd.compiled import inlined, kernel, over_rows
from .plain import LONGEST_PIECE, PlainRayIntegral, spline_basis

# ∫ B(u) B(u - k) du for k = 3, 2, 1, 0
_OVERLAP = np.array([1, 120, 1191, 2416]) / 5040
_SHARES = 8  # of the rays, in the adjoint: fixed, so that sums do not depend on the threads


class RayIntegral(Operator):
    """data = ∫ t(x, z) ds along the ray of each trace, where

        t = Σ model[i, j] B((x - x[i]) / Δx) B((z - z[j]) / Δz).

    B is the cubic B-spline: smooth, four nodes wide, and summing to 1, so the model has the unit
    of t. `x` and `z` are evenly spaced nodes in m. The field fades to zero within two steps of
    the last nodes: `spline_nodes` places them so that it is whole wherever rays go.

    `paths` is (trace, point, 2): the (x, z) of each ray's corners. Pad a short one by repeating
    its last point. With `above`, each ray counts only where it is shallower than that depth.
    """

    def __init__(
        self,
        paths: ArrayLike,
        x: ArrayLike,
        z: ArrayLike,
        *,
        above: ArrayLike = np.inf,
        dtype: DTypeLike = np.float32,
    ) -> None:
        corners = np.ascontiguousarray(real_array("paths", paths))
        if corners.ndim != 3 or corners.shape[2] != 2 or not np.isfinite(corners).all():
            raise ValueError(f"paths must be finite and (ray, point, 2), not {corners.shape}")
        rays, space = len(corners), (Axis("x", x, "m"), Axis("z", z, "m"))
        super().__init__(space, [Axis.index("trace", rays)], dtype=dtype)
        grid = np.array([(axis.coordinates[0], axis.step, len(axis)) for axis in space])
        floor = np.array(np.broadcast_to(above, rays), dtype=float)
        self._rays = corners, floor

        # The first pass only counts, so that the matrix is never held twice.
        starts, work = np.zeros(rays + 1, np.int64), 200 * corners.size
        nothing = np.empty(0, np.int32), np.empty(0, dtype)
        over_rows(_fill_rows, rays, corners, floor, grid, starts, *nothing, work=work)
        np.cumsum(starts, out=starts)
        columns, values = np.empty(starts[-1], np.int32), np.empty(starts[-1], dtype)
        if starts[-1]:
            over_rows(_fill_rows, rays, corners, floor, grid, starts, columns, values, work=work)
        starts = starts.astype(np.int32 if starts[-1] < 2**31 else np.int64)
        self.matrix = scipy.sparse.csr_array((values, columns, starts), self.shape)
        """Metres of each ray in each basis function."""

    def apply_forward(self, model: Array) -> Array:
        data, rows = np.empty(self.dimsd, model.dtype), self.matrix
        arrays = rows.indptr, rows.indices.view(f"u{rows.indices.itemsize}"), rows.data
        over_rows(_integrate, len(data), *arrays, model.ravel(), data, work=rows.nnz / 5)
        return data

    def apply_adjoint(self, data: Array) -> Array:
        parts, rows = np.zeros((_SHARES, self.shape[1]), data.dtype), self.matrix
        arrays = rows.indptr, rows.indices.view(f"u{rows.indices.itemsize}"), rows.data
        over_rows(_back_project, _SHARES, *arrays, parts, data, work=rows.nnz / 5)
        return np.reshape(parts.sum(axis=0), self.dims)

    def plain(self) -> Operator:
        """The same operator in a few lines of NumPy, for reading."""
        return PlainRayIntegral(self.domain, *self._rays, self.dtype)

    @classmethod
    def examples(cls, dtype: DTypeLike) -> dict[str, Operator]:
        paths = [[(0, 0), (130, 210), (300, 0)], [(-400, 30), (250, 90), (250, 90)]]
        x, z = spline_nodes(0, 300, 100), spline_nodes(0, 210, 70)
        return {
            "whole rays": cls(paths, x, z, dtype=dtype),
            "above a depth": cls(paths, x, z, above=[150, 80], dtype=dtype),
        }


def spline_nodes(first: float, last: float, step: float) -> Array:
    """Nodes whose splines sum to 1 everywhere from `first` to `last`."""
    return first + step * np.arange(-1.0, np.ceil((last - first) / step) + 2)


def spline_field(model: Array, space: Space, x: ArrayLike, z: ArrayLike) -> Array:
    """The field t on the grid of points (x, z)."""
    return np.asarray(spline_basis(x, space[0]) @ model @ spline_basis(z, space[1]).T)


def spline_norm(space: Space) -> scipy.sparse.csr_array:
    """The matrix N for which |N model|² = ∫ t² dx dz / (Δx Δz)."""

    def root(size: int) -> scipy.sparse.dia_array:
        bands = scipy.linalg.cholesky_banded(np.repeat(_OVERLAP[:, None], size, axis=1))
        return scipy.sparse.dia_array((bands, [3, 2, 1, 0]), (size, size))

    return scipy.sparse.kron(root(len(space[0])), root(len(space[1])), format="csr")


@kernel
def _integrate(
    first: int, stop: int, starts: Array, columns: Array, values: Array, model: Array, data: Array
) -> None:
    for ray in range(first, stop):
        node, length = columns[starts[ray] : starts[ray + 1]], values[starts[ray] : starts[ray + 1]]
        even = odd = 0.0  # two sums, so that each addition need not wait for the last
        for k in range(len(node) // 2):
            even += length[2 * k] * model[node[2 * k]]
            odd += length[2 * k + 1] * model[node[2 * k + 1]]
        data[ray] = even + odd + (length[-1] * model[node[-1]] if len(node) % 2 else 0.0)


@kernel
def _back_project(
    first: int, stop: int, starts: Array, columns: Array, values: Array, parts: Array, data: Array
) -> None:
    for share in range(first, stop):
        model = parts[share]
        for ray in range(share * len(data) // _SHARES, (share + 1) * len(data) // _SHARES):
            row, value = slice(starts[ray], starts[ray + 1]), data[ray]
            node, length = columns[row], values[row]
            for k in range(len(node)):
                model[node[k]] += length[k] * value


@inlined
def _four_splines(u: float) -> tuple[float, float, float, float]:
    """Those of the nodes at -1, 0, 1 and 2, at a point from 0 to 1."""
    v = 1 - u
    return v * v * v / 6, 2 / 3 - u * u * (1 - u / 2), 2 / 3 - v * v * (1 - v / 2), u * u * u / 6


@kernel
def _fill_rows(
    first: int,
    stop: int,
    paths: Array,
    floor: Array,
    grid: Array,
    starts: Array,
    columns: Array,
    values: Array,
) -> None:
    """Two-point Gauss quadrature on pieces of at most `LONGEST_PIECE` of a cell.

    Given no room for `values`, it writes each row's length in `starts`.
    """
    nx, nz = int(grid[0, 2]), int(grid[1, 2])
    row, touched = np.zeros(nx * nz), np.empty(nx * nz, np.int32)
    for ray in range(first, stop):
        count = 0
        for k in range(paths.shape[1] - 1):
            top = k + int(paths[ray, k + 1, 1] < paths[ray, k, 1])
            x, z = paths[ray, top, 0], paths[ray, top, 1]
            dx, dz = paths[ray, 2 * k + 1 - top, 0] - x, paths[ray, 2 * k + 1 - top, 1] - z
            if z >= floor[ray]:
                continue
            if z + dz > floor[ray]:
                dx, dz = dx * (floor[ray] - z) / dz, floor[ray] - z
            pieces = int(np.ceil(np.hypot(dx / grid[0, 1], dz / grid[1, 1]) / LONGEST_PIECE))
            length = np.hypot(dx, dz) / (2 * pieces)
            for point in range(2 * pieces):
                along = (point // 2 + 0.5 + (point % 2 - 0.5) / np.sqrt(3)) / pieces
                u = (x + along * dx - grid[0, 0]) / grid[0, 1]
                w = (z + along * dz - grid[1, 0]) / grid[1, 1]
                i, j = int(np.floor(u)), int(np.floor(w))
                across, down = _four_splines(u - i), _four_splines(w - j)
                for a in range(max(0, 1 - i), min(4, nx + 1 - i)):
                    for b in range(max(0, 1 - j), min(4, nz + 1 - j)):
                        node, share = (i + a - 1) * nz + j + b - 1, length * across[a] * down[b]
                        if row[node] == 0 and share > 0:
                            touched[count] = node
                            count += 1
                        row[node] += share
        for k in range(count):
            if len(values):
                columns[starts[ray] + k], values[starts[ray] + k] = touched[k], row[touched[k]]
            row[touched[k]] = 0
        if not len(values):
            starts[ray + 1] = count
