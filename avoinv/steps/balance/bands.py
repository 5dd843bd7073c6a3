"""Values at scattered places on a line or a map, split into bands of wavelength."""

from typing import NamedTuple

import numpy as np
import scipy.sparse
from scipy.interpolate import NdBSpline
from scipy.sparse.linalg import splu

from avoinv.arrays import Array

_PROBES = 64
_ROUGHEST, _FEWEST = 1 / 3, 16  # the freedom that the last band keeps: its share, and at least


class Band(NamedTuple):
    values: Array
    freedom: float
    """The power that white values of variance 1 have in it."""
    spacing: float
    """Of the knots that it needs, in m. The first band is a single cubic."""


def bands_of(values: Array, place: Array | None) -> list[Band]:
    """Orthogonal parts of `values` (group, column) less their mean, from smooth to rough.

    Each is what cubic splines gain when their knots are halved. Random values count its freedom.
    `place` is on (group, axis). Without it there is one band.
    """
    count, columns = values.shape
    rest = np.c_[values, np.random.default_rng(0).standard_normal((count, _PROBES))]
    rest, left = rest - rest.mean(axis=0), count - 1.0
    bands: list[Band] = []
    length = spacing = 0.0 if place is None else float(np.ptp(place, axis=0).max())
    while place is not None and spacing * count > length:
        fitted = _spline_fit(rest, (place - place.min(axis=0)) / spacing)
        freedom = float(np.sum(fitted[:, columns:] ** 2) / _PROBES)
        if bands and left - freedom < max(_ROUGHEST * count, _FEWEST):
            break
        bands.append(Band(fitted[:, :columns], max(freedom, 1.0), spacing))
        rest, left, spacing = rest - fitted, left - freedom, spacing / 2
    if np.sum(rest[:, columns:] ** 2) > _PROBES / 2:
        bands.append(Band(rest[:, :columns], max(left, 1.0), 0.0))
    return bands


def _spline_fit(values: Array, cell: Array) -> Array:
    """Least squares on cubic B-splines with knots at whole numbers."""
    cell = cell[:, cell.max(axis=0) >= 0.5]  # a line has no width
    knots = tuple(np.arange(-3.0, np.ceil(end) + 4) for end in cell.max(axis=0))
    basis = NdBSpline.design_matrix(cell.copy(), knots, 3)
    basis = basis[:, np.unique(basis.indices)]
    normal = basis.T @ basis + 1e-6 * scipy.sparse.eye_array(basis.shape[1])
    return np.asarray(basis @ splu(normal.tocsc()).solve(basis.T @ values))
