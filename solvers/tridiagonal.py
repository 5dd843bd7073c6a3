"""Direct solution of block-tridiagonal systems, with the diagonal of their inverse.

Any band matrix is one, in blocks as wide as its band. The work is then in products of dense
matrices, and grows only in proportion to the number of blocks.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cholesky
from scipy.linalg.lapack import dtrtri


class BlockCholesky:
    """H = L Lᵀ, from the n blocks on the diagonal of a positive definite H and the n - 1 below."""

    def __init__(self, diagonal: NDArray[Any], below: NDArray[Any]) -> None:
        self._inverses: list[NDArray[Any]] = []  # of the blocks on L's diagonal
        self._below: list[NDArray[Any]] = []
        for k, block in enumerate(diagonal):
            if k:
                self._below.append(link := below[k - 1] @ self._inverses[-1].T)
                block = block - link @ link.T
            self._inverses.append(dtrtri(cholesky(block, lower=True, check_finite=False), 1)[0])

    def log_determinant(self) -> float:
        return -2 * float(sum(np.log(block.diagonal()).sum() for block in self._inverses))

    def solve(self, right: NDArray[Any]) -> NDArray[Any]:
        """H⁻¹ times right-hand sides on (block, row, column)."""
        x = np.array(right, float)
        for k, inverse in enumerate(self._inverses):
            x[k] = inverse @ (x[k] - self._below[k - 1] @ x[k - 1] if k else x[k])
        for k in reversed(range(len(x))):
            rest = x[k] - self._below[k].T @ x[k + 1] if k < len(self._below) else x[k]
            x[k] = self._inverses[k].T @ rest
        return x

    def inverse_blocks(self) -> Iterator[NDArray[Any]]:
        """The blocks on the diagonal of H⁻¹, from the last to the first (Takahashi's recursion)."""
        yield (block := self._inverses[-1].T @ self._inverses[-1])
        for inverse, below in zip(self._inverses[-2::-1], self._below[::-1], strict=True):
            link = below @ inverse
            yield (block := inverse.T @ inverse + link.T @ block @ link)
