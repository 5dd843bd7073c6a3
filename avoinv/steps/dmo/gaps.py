"""The dips along which gaps in a section are filled."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import uniform_filter1d

from avoinv.arrays import Array
from avoinv.operators import Axis
from avoinv.operators.signal.regrid import ALONG_DIP, nearest_traces
from avoinv.operators.signal.resample import oversample
from avoinv.steps.dmo.section import Section

_SLOPES = 4e-5 * np.arange(-25, 26)  # s/m: the last is a dip of 45° under water
_WINDOW = 0.06  # s
_FINER = 4  # shifts are rounded to this fraction of a sample
_GAPS_AT_ONCE = 16  # few enough to stay in the processor's cache


def slopes_across_gaps(traces: Array, section: Section) -> Array:
    """dt/dx in s/m on the section's grid, along which the traces around each gap agree best.

    `traces` are NMO-corrected. The slope is zero wherever there is no gap.
    """
    known, first = np.unique(section.position, return_index=True)
    gaps, time = section.gaps(), section.grid[1]
    slope = np.zeros((len(section.midpoint), len(time)), np.float32)
    for start in range(0, len(gaps), _GAPS_AT_ONCE):
        rows = gaps[start : start + _GAPS_AT_ONCE]
        near = nearest_traces(known, section.midpoint[rows], ALONG_DIP)
        slope[rows] = _scan(traces, time, first[near], known[near] - section.midpoint[rows, None])
    return slope


def _scan(traces: Array, time: Axis, near: Array, distance: Array) -> Array:
    """`near` and `distance` are the index and place of each gap's neighbours."""
    used, near = np.unique(near, return_inverse=True)
    fine = oversample((Axis.index("trace", len(used)), time), _FINER) @ traces[used]
    fine /= np.abs(fine).max() or 1.0  # squares must stay within float32
    shifts = np.rint(np.multiply.outer(_SLOPES, distance) * _FINER / time.step).astype(int)
    pad = np.abs(shifts).max()
    shifted = sliding_window_view(np.pad(fine, ((0, 0), (pad, pad))), fine.shape[1], axis=1)
    width = 2 * round(_WINDOW / 2 / time.step) + 1

    shape = len(distance), len(time)
    least, best = np.full(shape, np.inf, np.float32), np.zeros(shape, np.float32)
    for k in np.argsort(np.abs(_SLOPES)):  # so that a tie goes to the gentler dip
        along = shifted[near.reshape(distance.shape), pad + shifts[k], ::_FINER]
        # The scatter about the mean, less half the energy in the mean. Scatter alone would prefer
        # a path through a long gap that misses the event on both sides.
        shared = along.sum(axis=1) ** 2 / along.shape[1]
        misfit = uniform_filter1d(np.einsum("gnt,gnt->gt", along, along) - 1.5 * shared, width)
        better = misfit + 1e-3 * np.abs(misfit) + 1e-12 < least
        least[better], best[better] = misfit[better], _SLOPES[k]
    return best
