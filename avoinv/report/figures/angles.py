"""Lines of equal reflection angle over a gather."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from scipy.ndimage import uniform_filter1d

from avoinv.arrays import Array

_SMOOTHING = 25  # samples


def smooth_angles(angle: Array) -> Array:
    """Along time, on (offset, time). What is negative or not finite comes back as NaN."""
    known = np.isfinite(angle) & (angle >= 0)
    total, count = (
        uniform_filter1d(v, _SMOOTHING) for v in (np.where(known, angle, 0), 1.0 * known)
    )
    return np.where(known, total / np.maximum(count, 1e-3), np.nan)


def draw_angles(
    axes: Axes, angle: Array, offset: Array, time: Array, levels: Sequence[float], colour: str
) -> None:
    """Each line joins the last time at which each trace is as wide as a level, in degrees."""
    order = np.argsort(offset)
    angle, offset = smooth_angles(angle[order]), offset[order]
    for level in levels:
        crossing = (angle[:, :-1] >= level) & (angle[:, 1:] < level)
        found = crossing.any(axis=1)
        if found.sum() > 1:
            x, y = offset[found], time[-1:0:-1][crossing[found, ::-1].argmax(axis=1)]
            axes.plot(x, y, color=colour, linewidth=0.8)
            box = {"facecolor": "white", "edgecolor": "none", "pad": 1, "alpha": 0.8}
            axes.text(x[-1], y[-1], f"{level:g}°", size=8, ha="right", va="bottom", bbox=box)
