import numpy as np
import pytest

from avoinv.solvers.banded import BandCholesky


@pytest.mark.parametrize(("size", "width", "panel"), [(3, 2, 3), (12, 5, 3), (12, 2, 4), (6, 9, 2)])
def test_it_agrees_with_the_dense_matrix(size, width, panel):
    rng = np.random.default_rng(0)
    root = np.tril(np.triu(rng.normal(size=(size, size)), 1 - width)) + 4 * np.eye(size)
    matrix, right = root @ root.T, rng.normal(size=(size, 2))
    band = np.array([np.pad(matrix[j:, j], (0, width))[:width] for j in range(size)])
    factors, inverse, k = BandCholesky(band, panel), np.linalg.inv(matrix), np.arange(size // panel)
    np.testing.assert_allclose(factors.solve(right), inverse @ right)
    blocks = inverse.reshape(len(k), panel, len(k), panel)[k, :, k]
    np.testing.assert_allclose(factors.inverse_blocks(), blocks)
    assert factors.log_determinant == pytest.approx(np.linalg.slogdet(matrix)[1])
