"""Means and medians over the traces that share a label."""

import numpy as np

from avoinv.arrays import Array, Indices
from avoinv.solvers.reweighting import gaussian_deviation

FALSE_ALARMS = 1e-3
"""The chance that a test finds, in Gaussian noise, a body, a stripe or an anomaly."""


def group_mean(index: Indices, values: Array, count: int = 0) -> Array:
    """The mean of the values with each index, and 0 for an index below `count` that has none."""
    fold = np.bincount(index, minlength=count)
    return np.asarray(np.bincount(index, values, count) / np.maximum(fold, 1))


def group_median(index: Indices, values: Array, count: int = 0) -> Array:
    """The median of the values with each index, and 0 for an index below `count` that has none."""
    fold = np.bincount(index, minlength=count)
    # Setting the groups apart on the number line lets one plain sort order them all.
    low, gap = float(values.min()), 2 * float(np.ptp(values)) or 1.0
    ordered = np.sort(index * gap + (values - low))
    filled = np.flatnonzero(fold)
    start = np.cumsum(fold)[filled] - fold[filled]
    middle = ordered[start + (fold[filled] - 1) // 2] + ordered[start + fold[filled] // 2]
    median = np.zeros(len(fold))
    median[filled] = middle / 2 - filled * gap + low
    return median


def robust_deviation(values: Array) -> float:
    """The standard deviation about zero that Gaussian values with this median size would have."""
    return float(gaussian_deviation(float(np.median(np.abs(values))))) if values.size else 0.0
