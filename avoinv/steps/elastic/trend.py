"""The slow part of the properties, which only wells know, and how well they know it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from avoinv.arrays import Array
from avoinv.steps.tie.result import TiedWell

PROPERTIES = {
    "p_impedance": (1, 0, 1),
    "s_impedance": (0, 1, 1),
    "density": (0, 0, 1),
    "vp_vs": (1, -1, 0),
}
MIX = np.array(list(PROPERTIES.values()), float)
"""From ln vp, ln vs and ln density to the logarithm of each property."""

_COMPACTION = np.array([0.4, 0.65, 0.1, 0.3])  # how much each logarithm may change in a second
_BEDDING = 0.1  # s: nearer to a log than this, beds matter more than compaction
_ROUNDING = 0.02  # s, over which a trend's corners are rounded, so that they do not reflect
_BETWEEN = 0.1  # s beyond its log at which a well counts as little as one a well spacing away


class Trend(NamedTuple):
    """ln vp, ln vs and ln density on (3, time), and the variance of each of `PROPERTIES`."""

    logs: Array
    variance: Array


def trend_at(
    wells: Sequence[TiedWell], time: Array, delays: Array, distances: Array, error: float
) -> Trend:
    """The wells' trends, each later by its delay in s, weighted by inverse squared distance.

    Distances are in units of the wells' spacing. `error` is the least standard deviation.
    """
    width = _ROUNDING / (time[1] - time[0])
    logs, beyond = np.zeros((len(wells), 3, len(time))), np.zeros((len(wells), len(time)))
    for k, (well, delay) in enumerate(zip(wells, delays, strict=True)):
        logs[k] = [np.interp(time - delay, well.time, log) for log in well.trend]
        beyond[k] = np.abs(time - delay - np.clip(time - delay, *well.time[[0, -1]]))
    weights = 1 / (distances[:, None] ** 2 + (beyond / _BETWEEN) ** 2 + 1e-4)
    weights = (weights / weights.sum(axis=0))[:, None]
    mean = (weights * logs).sum(axis=0)
    rules = np.array([MIX**2 @ well.trend_error**2 for well in wells])[..., None]
    drift = _COMPACTION[:, None] ** 2 * (beyond * (beyond + _BEDDING))[:, None]
    variance = (weights * (drift + rules + (MIX @ (logs - mean)) ** 2)).sum(axis=0)
    return Trend(gaussian_filter1d(mean, width, mode="nearest"), variance + error**2)
