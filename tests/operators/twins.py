"""Comparing a tuned operator with its plain twin."""

import numpy as np


def assert_same_operator(op, twin, tolerance):
    """In both directions, to this fraction of the largest value."""
    assert (twin.dims, twin.dimsd, twin.dtype) == (op.dims, op.dimsd, op.dtype)
    rng = np.random.default_rng(0)
    for tuned, plain in (op, twin), (op.H, twin.H):
        given = rng.standard_normal(tuned.dims, op.dtype)
        expected = plain @ given
        largest = np.abs(expected).max()
        slack = tolerance * (largest if largest > 1e-12 else 1)  # or all of it is rounding
        np.testing.assert_allclose(tuned @ given, expected, rtol=0, atol=slack)
