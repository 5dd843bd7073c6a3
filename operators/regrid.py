"""Interpolation between traces along a line, across gaps and uneven spacing."""

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike, DTypeLike

from .axes import Array, Axis, Space, describe
from .base import Operator

_NEIGHBOURS = 16
# What a section is expected to hold: (power, highest wavenumber over the Nyquist wavenumber).
_BANDS = (1.0, 0.03), (0.3, 0.12), (0.1, 0.3), (0.03, 0.5), (0.003, 0.7)
# Power that even close traces do not share. Each estimate assumes the least that keeps it from
# amplifying random noise by more than _NOISE_GAIN, or at all past the ends.
_NOISE_LEVELS, _NOISE_GAIN = np.geomspace(3e-4, 3.0, 13), 1.7


class Regrid(Operator):
    """From traces at `position` (m, in any order) to traces at the midpoints `to`.

    `space` is (trace, time), and `spacing` the CDP interval in m. Each new trace is the least-
    variance estimate (ordinary kriging) from its 16 nearest, for a section in which gentle dips are
    stronger than steep ones. Traces that share a position are averaged.

    A trace that is already in place is copied, and flat events keep their amplitude everywhere.
    Dipping events cross short gaps, and fade in long ones and past the ends.
    """

    def __init__(
        self,
        space: Space,
        position: ArrayLike,
        to: Axis,
        spacing: float,
        *,
        dtype: DTypeLike = np.float32,
    ) -> None:
        given = Axis("position", position).coordinates
        if len(space) != 2 or len(space[0]) != len(given):
            raise ValueError(f"{len(given)} positions do not fit {describe(space)}")
        if not 0 < spacing < np.inf:
            raise ValueError(f"spacing must be a positive number of metres, not {spacing}")
        super().__init__(space, (to, space[1]), dtype=dtype)
        cells = (given - given[0]) / spacing
        _, site, sharing = np.unique(np.rint(2 * cells), return_inverse=True, return_counts=True)
        average = scipy.sparse.csr_array((1 / sharing[site], (site, np.arange(len(site)))))
        estimate = _kriging(average @ cells, (to.coordinates - given[0]) / spacing)
        self._matrix = (estimate @ average).astype(dtype)

    def apply_forward(self, model: Array) -> Array:
        return np.asarray(self._matrix @ model)

    def apply_adjoint(self, data: Array) -> Array:
        return np.asarray(self._matrix.T @ data)

    @classmethod
    def examples(cls, dtype: DTypeLike) -> dict[str, Operator]:
        space = Axis.index("trace", 5), Axis("time", [0, 0.004], "s")
        grid = Axis("midpoint", 10.0 * np.arange(-1, 7), "m")
        return {"gap and twins": cls(space, [50, 0, 13, 50, 20], grid, 10.0, dtype=dtype)}


def _kriging(known: Array, wanted: Array) -> scipy.sparse.csr_array:
    """Weights on (wanted, known) that sum to one. Positions are in CDPs, and `known` increase."""
    count = min(_NEIGHBOURS, len(known))
    first = np.clip(np.searchsorted(known, wanted) - count // 2, 0, len(known) - count)
    near = first[:, None] + np.arange(count)
    distance = known[near] - wanted[:, None]
    allowed = np.where((wanted > known[0]) & (wanted < known[-1]), _NOISE_GAIN, 1.001)
    weights, unsettled = np.empty(near.shape), np.ones(len(wanted), bool)
    for noise in _NOISE_LEVELS:
        weights[unsettled] = _solve(distance[unsettled], noise)
        unsettled = np.linalg.norm(weights, axis=1) > allowed
    row, column = np.nonzero(np.abs(weights) > 1e-7)
    entries = weights[row, column], (row, near[row, column])
    return scipy.sparse.csr_array(entries, shape=(len(wanted), len(known)))


def _solve(distance: Array, noise: float) -> Array:
    def covariance(apart: Array) -> Array:
        signal = sum(power * np.sinc(band * apart) for power, band in _BANDS)
        return np.asarray(signal + noise * np.exp(-4 * np.abs(apart)))

    # On an even line most rows are alike.
    distance, row = np.unique(distance.round(6), axis=0, return_inverse=True)
    rows, size = len(distance), distance.shape[1] + 1  # one more unknown holds the sum at one
    system, target = np.ones((rows, size, size)), np.ones((rows, size, 1))
    system[:, :-1, :-1] = covariance(distance[:, :, None] - distance[:, None, :])
    system[:, -1, -1] = 0
    target[:, :-1, 0] = covariance(distance)
    return np.asarray(np.linalg.solve(system, target)[row.ravel(), :-1, 0])
