"""The smooth part of an amplitude map, which is geology and must stay in the data."""

import numpy as np
from scipy import ndimage

from avoinv.arrays import Array
from avoinv.steps.shared.statistics import group_median, robust_deviation

_CELLS = 4  # to each half width of the triangle
_MOST_CELLS = 2e6
_CUBIC, _HIGHEST_DEGREE = 3, 24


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


def offset_trend(values: Array, offset: Array, cubic: bool = False) -> Array:
    """The smooth part of a curve with one value for each channel: a polynomial in offset.

    Unless it must be a `cubic`, degrees up to 24 are added if they explain far more than the
    scatter between channels could by chance. Faulty channels are clipped, so as not to bend it.
    """
    order = np.argsort(offset)
    typical = np.empty_like(values)
    typical[order] = ndimage.median_filter(values[order], 7, mode="nearest")
    span = np.ptp(offset) or 1.0
    distinct = len(np.unique(np.rint(100 * offset / span)))
    most = _CUBIC if cubic else _HIGHEST_DEGREE
    highest = min(max(_CUBIC, min(distinct // 5, most)), distinct - 1)
    powers = np.polynomial.legendre.legvander(2 * (offset - offset.min()) / span - 1, highest)
    basis = np.linalg.qr(powers)[0]

    def fit(curve: Array) -> Array:
        strength = basis.T @ curve
        scatter = np.linalg.norm(curve - basis @ strength) / max(len(curve) - highest - 1, 1) ** 0.5
        # Each degree must explain four times the variance, and all together another twenty.
        worth = np.cumsum(strength[_CUBIC + 1 :] ** 2 - 4 * scatter**2) - 20 * scatter**2
        kept = _CUBIC + 1 + np.argmax(np.r_[0, worth])
        return np.asarray(basis[:, :kept] @ strength[:kept])

    limit = 3.5 * robust_deviation(np.diff(values[order])) / np.sqrt(2)
    trend = fit(np.clip(values, typical - limit, typical + limit))
    return fit(np.clip(values, trend - limit, trend + limit))
