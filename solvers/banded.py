"""Direct solution of band systems, with the diagonal of their inverse.

LAPACK factors the matrix. Its own solution takes one right-hand side at a time, and it has no
inverse within the band, so both are done here in panels of columns, by products of matrices.
"""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray
from scipy.linalg import cholesky_banded


class BandCholesky:
    """The factors of a positive definite H, given as band[j, k] = H[j + k, j].

    The size of H must be a multiple of `panel`, and entries beyond its edge must be zero.
    """

    def __init__(self, band: NDArray[Any], panel: int) -> None:
        (size, width), self._panel = band.shape, panel
        factor = np.zeros((size, width + panel))
        factor[:, :width] = cholesky_banded(band.T, lower=True, check_finite=False).T
        self.log_determinant = 2 * float(np.log(factor[:, 0]).sum())
        # Each column starts a row lower, and the zeros at its end fill the top of the next.
        row, item = factor.strides
        shape = size // panel, panel + width - 1, panel
        panels = as_strided(factor, shape, (panel * row, item, row - item))
        inverses = np.linalg.inv(panels[:, :panel])
        self._pivots = inverses.transpose(0, 2, 1) @ inverses
        self._links = panels[:, panel:] @ inverses

    def solve(self, right: NDArray[Any]) -> NDArray[Any]:
        """H⁻¹ times each column."""
        panel, reach = self._panel, self._links.shape[1]
        x = np.pad(np.asarray(right, float), [(0, reach), (0, 0)])
        steps = [
            (x[k * panel : (k + 1) * panel], x[(k + 1) * panel :][:reach], link, pivot)
            for k, (link, pivot) in enumerate(zip(self._links, self._pivots, strict=True))
        ]
        for own, below, link, _ in steps:
            below -= link @ own
        for own, below, link, pivot in reversed(steps):
            own[:] = pivot @ own - link.T @ below
        return x[: len(right)]

    def inverse_blocks(self) -> NDArray[Any]:
        """The blocks on the diagonal of H⁻¹, one for each panel, by Takahashi's recursion."""
        panel, reach = self._panel, self._links.shape[1]
        blocks, (known, new) = self._pivots.copy(), np.zeros((2, panel + reach, panel + reach))
        for block, link in zip(blocks[::-1], self._links[::-1], strict=True):
            new[panel:, panel:] = known[:reach, :reach]
            new[panel:, :panel] = side = -(known[:reach, :reach] @ link)
            block -= link.T @ side
            # Rounding would let the two halves drift apart.
            new[:panel, :panel], new[:panel, panel:] = (block + block.T) / 2, side.T
            known, new = new, known
        return np.asarray(blocks)
