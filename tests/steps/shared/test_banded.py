import numpy as np
import pytest

from avoinv.steps.shared.banded import BLOCK, BandCholesky


def band_of(matrix, width):
    return np.array([np.pad(matrix[j:, j], (0, width))[:width] for j in range(len(matrix))])


@pytest.mark.parametrize("columns", [1, 11])
@pytest.mark.parametrize(
    "widths", [[1], [2], [40], [5, 5, 5], [25, 25, 25], [26, 26, 26], [2, 70, 2, 2, 2, 30, 70, 1]]
)
def test_it_agrees_with_the_dense_matrix(widths, columns):
    """Each block of columns has its own width."""
    rng, size, k = np.random.default_rng(0), BLOCK * len(widths), np.arange(len(widths))
    below = np.subtract.outer(np.arange(size), np.arange(size))
    root = rng.normal(size=below.shape) * ((below >= 0) & (below < np.repeat(widths, BLOCK)))
    matrix, right = root @ root.T + np.eye(size), rng.normal(size=(size, columns))
    factors = BandCholesky(band_of(root @ root.T, max(widths)), np.ones((size, 1)))
    inverse = np.linalg.inv(matrix)
    np.testing.assert_allclose(factors.solve(right), inverse @ right)
    blocks = inverse.reshape(len(k), BLOCK, len(k), BLOCK)[k, :, k]
    np.testing.assert_allclose(factors.inverse_blocks(), blocks, atol=1e-14)
    assert factors.log_determinant == pytest.approx(np.linalg.slogdet(matrix)[1])


def test_a_matrix_that_is_not_positive_definite_is_refused():
    with pytest.raises(np.linalg.LinAlgError):
        BandCholesky(band_of(np.eye(BLOCK) + 2 * np.eye(BLOCK, k=-1), 2))
