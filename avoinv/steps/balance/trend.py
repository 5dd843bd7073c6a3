"""The smooth part of an amplitude map, which is geology and must stay in the data."""

from collections.abc import Container

import numpy as np
from scipy import ndimage

from avoinv.arrays import Array, Mask
from avoinv.operators.log_amplitude.surface_consistent import number_labels
from avoinv.steps.balance.layout import BalanceLayout
from avoinv.steps.shared.statistics import group_mean, group_median

_CELLS = 4  # to each half width of the triangle
_MOST_CELLS = 2e6


class Geology:
    """The trend of the `live` traces, with this half width in m, or else the largest offset.

    `terms` are those that are solved for. With `own_avo`, each midpoint has an AVO of its own, and
    the trend leaves the change of AVO along the line to that.
    """

    def __init__(
        self,
        layout: BalanceLayout,
        live: Mask,
        half_width: float | None,
        terms: Container[str],
        own_avo: bool,
    ) -> None:
        offset, on_cable = layout.offset[live], "channel" in terms and layout.towed
        self.half_width = float(half_width or offset.max())
        self._classes = number_labels(layout.index("channel" if on_cable else "offset")[live])[0]
        self._place = np.c_[along_and_across(layout.midpoint[live]), offset * (not own_avo)]
        self._widths = np.r_[self.half_width, self.half_width, offset.max() / 2]
        self._cable = group_mean(self._classes, offset) if on_cable else None

    def trend(self, data: Array) -> Array:
        """A curve over offset that all midpoints share, and a smooth surface for the rest."""
        curve = group_median(self._classes, data)
        surface = regional_trend(data - curve[self._classes], self._place, self._widths)
        if self._cable is not None:  # what is no cubic may be the channels' own
            powers = np.vander(self._cable / self._cable.max(), 4)
            curve = powers @ np.linalg.lstsq(powers, curve)[0]
        return np.asarray(curve[self._classes] + surface)


def along_and_across(points: Array) -> Array:
    """Coordinates on the survey's own axes, so that a straight line needs one row of cells."""
    centred = points - points.mean(axis=0)
    return np.asarray(centred @ np.linalg.eigh(centred.T @ centred)[1])


def regional_trend(values: Array, position: Array, half_width: Array | float) -> Array:
    """A median filter and then triangle smoothing, of values at scattered points.

    `position` is (point, axis), and `half_width` is the triangle's along each axis. The points
    are gathered into cells by their median, and empty cells carry no weight.
    """
    cell = (position - position.min(axis=0)) / half_width * _CELLS
    cell = cell[:, cell.max(axis=0) >= 0.5]
    if cell.size == 0:
        return np.full(len(values), np.median(values))
    coarsening = max(1.0, (np.prod(cell.max(axis=0) + 1) / _MOST_CELLS) ** (1 / cell.shape[1]))
    cell = np.ascontiguousarray(cell.T) / coarsening
    nearest = np.rint(cell).astype(np.intp)
    shape = tuple(nearest.max(axis=1) + 1)
    index, size = np.ravel_multi_index(tuple(nearest), shape), int(np.prod(shape))
    fold = np.bincount(index, minlength=size).reshape(shape)
    medians = np.where(fold > 0, group_median(index, values, size).reshape(shape), np.nan)

    filtered = np.zeros(shape)
    windows = np.lib.stride_tricks.sliding_window_view(
        np.pad(medians, 1, constant_values=np.nan), (3,) * len(shape)
    )
    neighbours = windows[fold > 0].reshape(-1, 3 ** len(shape))
    # A neighbour counts only if its opposite does, so a slope stays unbiased beside a gap.
    filtered[fold > 0] = np.nanmedian(neighbours + 0 * neighbours[:, ::-1], axis=1)

    reach = max(_CELLS / coarsening, 2.0)
    triangle = np.maximum(1 - np.abs(np.arange(-_CELLS, _CELLS + 1)) / reach, 0)
    total, weight = filtered * fold, fold.astype(float)
    for axis in range(len(shape)):
        total = ndimage.convolve1d(total, triangle, axis, mode="constant")
        weight = ndimage.convolve1d(weight, triangle, axis, mode="constant")
    smooth = total / np.maximum(weight, 1e-9)
    return np.asarray(ndimage.map_coordinates(smooth, cell, order=1, mode="nearest"))
