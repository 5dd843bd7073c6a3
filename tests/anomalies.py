"""Transmission through Gaussian anomalies along straight rays, without any of our operators."""

import numpy as np

ANOMALIES = [(1500, 450, -2e-3), (2500, 700, 2e-3)]  # x, z and peak t


def loss(midpoint, offset, depth, anomalies=ANOMALIES):
    """The integral of t, by the midpoint rule."""
    down, total = (np.arange(80) + 0.5) / 80, 0
    for x, z, strength in anomalies:
        for side in -1, 1:
            along = midpoint[:, None] + side * offset[:, None] / 2 * (1 - down)
            bell = np.exp(-((along - x) ** 2 + (np.outer(depth, down) - z) ** 2) / (2 * 90**2))
            total = total + strength * np.hypot(depth, offset / 2) * bell.mean(axis=1)
    return total


def assert_found(field, anomalies=ANOMALIES):
    """The image's highest and lowest points lie at the anomalies."""
    x, z = np.arange(0, 4000, 10.0), np.arange(0, 1400, 10.0)
    for true_x, true_z, strength in anomalies:
        image = field.at(x, z) / strength
        i, j = np.unravel_index(image.argmax(), image.shape)
        assert np.hypot(x[i] - true_x, z[j] - true_z) < 50
        assert 0.6 < image.max() < 1.4
