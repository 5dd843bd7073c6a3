"""Direct solution of band systems, with the diagonal of their inverse.

LAPACK has no inverse within the band, and its own threads fight those that invert other gathers.
Here the matrix is cut into square blocks, and nearly all the work is one product of two of them.
Blocks that stay zero, as they do at the times that have no data, are skipped.
"""

import numpy as np

from avoinv.arrays import Array, Indices
from avoinv.operators.simd.compiled import kernel
from avoinv.operators.simd.lanes import aligned_zeros, load, multiply_add, store, zeros

BLOCK = 24
_LANES = 8


class BandCholesky:
    """The factors H = L D Lᵀ of a positive definite H, given as band[j, k] = H[j + k, j].

    H is the sum of the `bands`. Its size must be a multiple of `BLOCK`, and entries beyond its
    edge must be zero.
    """

    def __init__(self, *bands: Array) -> None:
        rows, width = len(bands[0]) // BLOCK, max(band.shape[1] for band in bands)
        # blocks[k, b] is first H's block (k, k + b). Then it is L's block (k + b, k), or D⁻¹'s.
        self._blocks = aligned_zeros((rows, (width - 2) // BLOCK + 2, BLOCK, BLOCK), float)
        self._reach = np.zeros(rows, np.int64)
        for band in bands:
            _add_band(band, self._blocks, self._reach)
        # Elimination fills each row as far as any row above it reaches.
        self._reach = np.maximum.accumulate(self._reach + np.arange(rows)) - np.arange(rows)
        work = aligned_zeros(self._blocks.shape[1:], float)
        self.log_determinant = float(_factor(self._blocks, self._reach, work))
        if not np.isfinite(self.log_determinant):
            raise np.linalg.LinAlgError("the band matrix is not positive definite")

    def solve(self, right: Array) -> Array:
        """H⁻¹ times each column."""
        size, columns = right.shape
        known, found = aligned_zeros((2, size // BLOCK, BLOCK, columns + -columns % _LANES), float)
        known[..., :columns] = right.reshape(-1, BLOCK, columns)
        _substitute(self._blocks, self._reach, known, found)
        return np.asarray(found.reshape(size, -1)[:, :columns])

    def inverse_blocks(self) -> Array:
        """The blocks on the diagonal of H⁻¹, by Takahashi's recursion."""
        diagonal, width = self._blocks[:, 0].copy(), self._blocks.shape[1]
        recent = aligned_zeros((width, width, BLOCK, BLOCK), float)
        _invert(self._blocks, self._reach, recent, diagonal)
        return diagonal


@kernel
def _add_band(band: Array, blocks: Array, reach: Indices) -> None:
    """It also raises each row's `reach` to its last block that is not zero."""
    for j in range(len(band)):
        k, row = divmod(j, BLOCK)
        stop = band.shape[1]
        while stop > 1 and band[j, stop - 1] == 0:
            stop -= 1
        reach[k] = max(reach[k], (row + stop - 1) // BLOCK)
        for b in range((row + stop - 1) // BLOCK + 1):
            shift = b * BLOCK - row
            for column in range(max(-shift, 0), min(stop - shift, BLOCK)):
                blocks[k, b, row, np.uint64(column)] += band[j, np.uint64(column + shift)]


@kernel
def _add_product(total: Array, sign: float, left: Array, right: Array) -> None:
    """total += sign · left @ right, with the sums of four rows held in registers."""
    width = right.shape[1]
    for row in range(0, BLOCK, 4):
        for column in range(0, width, _LANES):
            a = b = c = d = zeros(total, _LANES)
            for k in range(BLOCK):
                lanes = load(right, k * width + column, _LANES)
                a = multiply_add(left[row, k], lanes, a)
                b = multiply_add(left[row + 1, k], lanes, b)
                c = multiply_add(left[row + 2, k], lanes, c)
                d = multiply_add(left[row + 3, k], lanes, d)
            at = row * width + column
            for sums in a, b, c, d:
                store(total, at, multiply_add(sign, sums, load(total, at, _LANES)))
                at += width


@kernel
def _inverse_root(pivot: Array, root: Array) -> float:
    """Make rootᵀ root = pivot⁻¹, and return ln det(pivot). Its upper half is read, and spoilt."""
    root.fill(0)
    log_determinant = 0.0
    for row in range(BLOCK):
        root[row, row] = 1
        for below in range(row + 1, BLOCK):
            factor = -pivot[row, below] / pivot[row, row]
            for matrix in pivot, root:
                above = load(matrix, row * BLOCK, BLOCK)
                own = load(matrix, below * BLOCK, BLOCK)
                store(matrix, below * BLOCK, multiply_add(factor, above, own))
        log_determinant += np.log(pivot[row, row])
        scale = 1 / np.sqrt(pivot[row, row])
        for column in range(BLOCK):
            root[row, column] *= scale
    return log_determinant


@kernel
def _factor(blocks: Array, reach: Indices, upper: Array) -> float:
    """`upper` is room for a row of Cholesky's factor, whose first block is held as its inverse."""
    log_determinant, root = 0.0, upper[0]
    for k in range(len(blocks)):
        log_determinant += _inverse_root(blocks[k, 0], root)
        for a in range(1, reach[k] + 1):
            upper[a].fill(0)
            _add_product(upper[a], 1.0, root, blocks[k, a])
            for b in range(1, a + 1):
                _add_product(blocks[k + b, a - b], -1.0, upper[b].T, upper[a])
        for a in range(reach[k] + 1):
            blocks[k, a].fill(0)
            _add_product(blocks[k, a], 1.0, upper[a].T, root)
    return log_determinant


@kernel
def _substitute(blocks: Array, reach: Indices, known: Array, found: Array) -> None:
    for k in range(len(blocks)):
        for a in range(1, reach[k] + 1):
            _add_product(known[k + a], -1.0, blocks[k, a], known[k])
    for k in range(len(blocks) - 1, -1, -1):
        _add_product(found[k], 1.0, blocks[k, 0], known[k])
        for a in range(1, reach[k] + 1):
            _add_product(found[k], -1.0, blocks[k, a].T, found[k + a])


@kernel
def _invert(blocks: Array, reach: Indices, recent: Array, diagonal: Array) -> None:
    """recent[k % its length, b] is the block (k + b, k) of H⁻¹, for as long as it is needed."""
    for k in range(len(blocks) - 1, -1, -1):
        column, own = recent[k % len(recent)], diagonal[k]
        for b in range(1, reach[k] + 1):
            column[b].fill(0)
            for a in range(1, reach[k] + 1):
                known = recent[(k + min(a, b)) % len(recent), abs(a - b)]
                if a <= b:
                    _add_product(column[b], -1.0, known, blocks[k, a])
                else:
                    _add_product(column[b], -1.0, known.T, blocks[k, a])
            _add_product(own, -1.0, blocks[k, b].T, column[b])
        for i in range(BLOCK):
            for j in range(BLOCK):  # rounding would let the two halves drift apart
                column[0, i, j] = (own[i, j] + own[j, i]) / 2
