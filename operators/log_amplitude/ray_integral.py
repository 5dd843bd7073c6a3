"""Integrals along rays of a field that is a sum of cubic B-splines."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse
from numpy.typing import ArrayLike, DTypeLike

from ..algebra.axes import Array, Axis, Space
from ..algebra.base import Operator
from ..algebra.inputs import real_array
from ..simd.compiled import kernel, over_rows
from ..simd.lane_math import part
from ..simd.lanes import load, multiply_add, store
from .bundles import LANES, Bundles
from .plain import LONGEST_PIECE, PlainRayIntegral, spline_basis

# ∫ B(u) B(u - k) du for k = 3, 2, 1, 0
_OVERLAP = np.array([1, 120, 1191, 2416]) / 5040
# The factors of 1, u, u² and u³ in the four splines that overlap between two nodes
_CUBICS = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6


class RayIntegral(Operator):
    """data = ∫ t(x, z) ds along the ray of each trace, where

        t = Σ model[i, j] B((x - x[i]) / Δx) B((z - z[j]) / Δz).

    B is the cubic B-spline: smooth, four nodes wide, and summing to 1, so the model has the unit
    of t. `x` and `z` are evenly spaced nodes in m. The field fades to zero within two steps of
    the last nodes: `spline_nodes` places them so that it is whole wherever rays go.

    `paths` is (trace, point, 2): the (x, z) of each ray's corners. Pad a short one by repeating
    its last point. With `above`, each ray counts only where it is shallower than that depth.
    Rays are stored in bundles, so a NaN in the model or the data spreads to their neighbours.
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

        self._order = _neighbours_together(corners, grid[0, 1], grid[1, 1])  # each lane's ray
        # The first pass only counts, so that the matrix is never held twice.
        counts, work = np.zeros(-(-rays // LANES), np.int64), 20 * corners.size
        given = self._order, corners, floor, grid, counts
        over_rows(_fill_bundles, len(counts), *given, Bundles.empty(0 * counts, dtype), work=work)
        self._bundles = Bundles.empty(counts, dtype)
        over_rows(_fill_bundles, len(counts), *given, self._bundles, work=work)

    @cached_property
    def matrix(self) -> scipy.sparse.csr_array:
        """Metres of each ray in each basis function. It is a copy, for reading."""
        return self._bundles.as_csr(self.shape[1])[np.argsort(self._order)]

    def squares(self) -> float:
        """The sum of the squares of the matrix's entries, in m²."""
        entries = self._bundles.values
        return float(np.einsum("ij,ij->i", entries, entries).sum(dtype=float))

    def apply_forward(self, model: Array) -> Array:
        data = np.empty(self.dimsd, np.result_type(model, self.dtype))
        data[self._order] = self._bundles.forward(model.ravel().astype(data.dtype))[: len(data)]
        return data

    def apply_adjoint(self, data: Array) -> Array:
        lanes = np.pad(data[self._order], (0, -len(data) % LANES))
        lanes = lanes.astype(np.result_type(data, self.dtype))
        return self._bundles.adjoint(lanes, self.shape[1]).reshape(self.dims)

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


def _neighbours_together(paths: Array, dx: float, dz: float) -> Array:
    """An order of the rays in which each bundle fills about a square of their two ends."""
    left, right = np.sort(paths[:, [0, -1], 0], axis=1).T
    side = max(np.sqrt(LANES * np.ptp(left) * np.ptp(right - left) / len(paths)), dx / 100)
    depth = paths[..., 1].max(axis=1)  # which keeps reflectors apart
    return np.lexsort((right, left // side, depth // (4 * dz)))


@part
def _four_splines(cubics: Array, u: float) -> Any:
    """Lanes of those of the nodes at -1, 0, 1 and 2, at a point from 0 to 1."""
    low, high = (
        multiply_add(u, load(cubics, 4, 4), load(cubics, 0, 4)),
        multiply_add(u, load(cubics, 12, 4), load(cubics, 8, 4)),
    )
    return multiply_add(u * u, high, low)


@part
def _segment(paths: Array, ray: int, k: int, floor: float) -> tuple[float, float, float, float]:
    """x and z of its upper end, and its extent in each down to the floor."""
    top = k + int(paths[ray, k + 1, 1] < paths[ray, k, 1])
    x, z = paths[ray, top, 0], paths[ray, top, 1]
    dx, dz = paths[ray, 2 * k + 1 - top, 0] - x, paths[ray, 2 * k + 1 - top, 1] - z
    if z >= floor:
        dx = dz = 0.0
    elif z + dz > floor:
        dx, dz = dx * (floor - z) / dz, floor - z
    return x, z, dx, dz


@kernel
def _fill_bundles(
    first: int,
    stop: int,
    order: Array,
    paths: Array,
    floor: Array,
    grid: Array,
    counts: Array,
    matrix: Bundles,
) -> None:
    """Two-point Gauss quadrature on pieces of at most `LONGEST_PIECE` of a cell.

    It counts the entries of each bundle, and fills them if the matrix has room for any.
    """
    # A margin of three nodes takes the splines that lie beyond the grid.
    nx, nz, filling = int(grid[0, 2]), int(grid[1, 2]), len(matrix.columns) > 0
    per_x, per_z, height = 1 / grid[0, 1], 1 / grid[1, 1], nz + 6
    size, cubics, across = (nx + 6) * height, _CUBICS.copy(), np.empty(4)
    metres = np.zeros(LANES * size * filling)
    crossed_by, met_by = np.full((2, size), -1)
    cells = np.empty(len(met_by), np.int64)
    for bundle in range(first, stop):
        crossed = 0
        for lane, ray in enumerate(order[LANES * bundle : LANES * (bundle + 1)]):
            for k in range(paths.shape[1] - 1):
                x, z, dx, dz = _segment(paths, ray, k, floor[ray])
                u0, w0 = (x - grid[0, 0]) * per_x + 2, (z - grid[1, 0]) * per_z + 2
                du, dw = dx * per_x, dz * per_z
                pieces = int(np.ceil(np.sqrt(du * du + dw * dw) / LONGEST_PIECE))
                piece = 1 / np.float64(pieces)
                length = np.sqrt(dx * dx + dz * dz) * piece / 2
                for point in range(2 * pieces):
                    along = ((point >> 1) + 0.5 + ((point & 1) - 0.5) / np.sqrt(3)) * piece
                    u, w = u0 + along * du, w0 + along * dw
                    if not (0 <= u < nx + 3 and 0 <= w < nz + 3):
                        continue
                    i, j = int(u), int(w)
                    cell = np.uint64(i * height + j)
                    if crossed_by[cell] != bundle:
                        crossed_by[cell], cells[crossed] = bundle, cell
                        crossed += 1
                    if filling:
                        store(across, 0, _four_splines(cubics, u - i) * length)
                        down = _four_splines(cubics, w - j)
                        for a in range(4):
                            at = lane * size + (i + a) * height + j
                            store(metres, at, multiply_add(across[a], down, load(metres, at, 4)))

        entry = matrix.starts[bundle]
        for corner in cells[:crossed]:
            i, j = corner // height - 3, corner % height - 3
            for a in range(max(i, 0), min(i + 4, nx)):
                for b in range(max(j, 0), min(j + 4, nz)):
                    node = (a + 3) * height + b + 3
                    if met_by[node] != bundle:
                        met_by[node] = bundle
                        if filling:
                            matrix.columns[entry] = a * nz + b
                            for lane in range(LANES):
                                own = np.uint64(lane * size + node)
                                matrix.values[entry, lane], metres[own] = metres[own], 0
                        entry += 1
        counts[bundle] = entry - matrix.starts[bundle]
