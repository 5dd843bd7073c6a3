import numpy as np
import pytest

from avoinv.solvers.tridiagonal import BlockCholesky


@pytest.mark.parametrize("count", [1, 4])
def test_it_agrees_with_the_dense_matrix(count):
    rng = np.random.default_rng(0)
    root = np.tril(np.triu(rng.normal(size=(3 * count, 3 * count)), -3)) + 4 * np.eye(3 * count)
    matrix, right = root @ root.T, rng.normal(size=(count, 3, 2))
    blocks, k = matrix.reshape(count, 3, count, 3), np.arange(count)
    factors = BlockCholesky(blocks[k, :, k], blocks[k[1:], :, k[:-1]])
    inverse = np.linalg.inv(matrix)
    np.testing.assert_allclose(factors.solve(right).reshape(-1, 2), inverse @ right.reshape(-1, 2))
    np.testing.assert_allclose(
        [*factors.inverse_blocks()][::-1], inverse.reshape(blocks.shape)[k, :, k]
    )
    assert factors.log_determinant() == pytest.approx(np.linalg.slogdet(matrix)[1])
