"""Gathers against angle, from flat gathers against offset."""

from itertools import pairwise

import numpy as np

from avoinv.arrays import Array
from avoinv.steps.avo.angle_gathers import AngleGather

_OUTSIDE = 1e-3  # the say of a sample one bin's width outside a bin, beside one within it


def in_angle_bins(gather: AngleGather, edges: Array) -> Array:
    """The amplitude at the centre of each bin, on (bin, time). `edges` are in degrees.

    It is read from a straight line in sin²θ through the bin's samples. Their mean would belong to
    another angle wherever they fill only part of the bin. Samples outside a bin matter only if it
    has too few of its own. A bin is zero, as if muted, unless samples lie on both sides of its
    centre, or reach within a quarter of its width of that.
    """
    live = np.isfinite(gather.angle)
    angle, data = np.where(live, gather.angle, 0).astype(float), np.where(live, gather.amplitude, 0)
    nearest, farthest = np.where(live, angle, np.inf).min(0), np.where(live, angle, -np.inf).max(0)
    sine2, rows = np.sin(np.radians(angle)) ** 2, []
    for low, high in pairwise(edges):
        centre, width = (low + high) / 2, high - low
        beyond = np.maximum(np.abs(angle - centre) / width - 0.5, 0)
        weight = live / (1 + beyond**2 * (1 + beyond**2) / _OUTSIDE)
        weight /= np.maximum(weight.sum(axis=0), 1e-300)
        lever = sine2 - (weight * sine2).sum(axis=0)
        slope = (weight * lever * data).sum(axis=0) / ((weight * lever**2).sum(axis=0) + 1e-14)
        reach = np.sin(np.radians(centre)) ** 2 - (weight * sine2).sum(axis=0)
        covered = (nearest <= centre + width / 4) & (farthest >= centre - width / 4)
        covered &= live.sum(axis=0) > 1
        rows.append(np.where(covered, (weight * data).sum(axis=0) + slope * reach, 0))
    return np.array(rows, np.float32)
