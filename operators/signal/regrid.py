"""Interpolation between traces along a line, across gaps and uneven spacing."""

from __future__ import annotations

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike, DTypeLike

from ..algebra.axes import Array, Axis, Space, describe
from ..algebra.base import Operator
from .resample import Resample

LEVEL, ALONG_DIP = 16, 8  # how many neighbours an estimate reads
# What a section is expected to hold: (power, highest wavenumber over the Nyquist wavenumber).
_BANDS = (1.0, 0.03), (0.3, 0.12), (0.1, 0.3), (0.03, 0.5), (0.003, 0.7)
# Power that even close traces do not share. Each estimate assumes the least that keeps it from
# amplifying random noise by more than _NOISE_GAIN, or at all past the ends.
_NOISE_LEVELS, _NOISE_GAIN = np.geomspace(3e-4, 3.0, 13), 1.7


class Regrid(Operator):
    """From traces at `position` (m, in any order) to traces at the midpoints `to`.

    `space` is (trace, time), and `spacing` the CDP interval in m. Each new trace is the least-
    variance estimate (ordinary kriging) from its 16 nearest, for a section in which gentle dips are
    stronger than steep ones. Traces that share a CDP are first averaged, at their mean position.

    A trace that is already in place is copied, and flat events keep their amplitude everywhere.
    Dipping events cross single gaps. To cross longer ones they need `slope`, dt/dx in s/m on
    (to, time): a new trace whose slopes are not all zero reads its 8 nearest along them.
    """

    def __init__(
        self,
        space: Space,
        position: ArrayLike,
        to: Axis,
        spacing: float,
        *,
        slope: ArrayLike | None = None,
        dtype: DTypeLike = np.float32,
    ) -> None:
        given = Axis("position", position).coordinates
        if len(space) != 2 or len(space[0]) != len(given):
            raise ValueError(f"{len(given)} positions do not fit {describe(space)}")
        if not 0 < spacing < np.inf:
            raise ValueError(f"spacing must be a positive number of metres, not {spacing}")
        super().__init__(space, (to, space[1]), dtype=dtype)
        cells = (given - given[0]) / spacing
        centre = np.angle(np.exp(2j * np.pi * cells).sum()) / (2 * np.pi)  # where traces cluster
        bins = np.rint(cells - centre)
        _, site, sharing = np.unique(bins, return_inverse=True, return_counts=True)
        average = scipy.sparse.csr_array((1 / sharing[site], (site, np.arange(len(site)))))
        known, wanted = average @ cells, (to.coordinates - given[0]) / spacing
        slopes = np.broadcast_to(0.0 if slope is None else slope, self.dimsd)
        dipping = slopes.any(axis=1)

        new, old, weight = _kriging(known, wanted, np.flatnonzero(~dipping), LEVEL)
        level = scipy.sparse.csr_array((weight, (new, old)), shape=(len(wanted), len(known)))
        self._level, self._shift = (level @ average).astype(dtype), None
        if dipping.any():
            new, old, weight = _kriging(known, wanted, np.flatnonzero(dipping), ALONG_DIP)
            at = space[1].coordinates + slopes[new] * spacing * (known[old] - wanted[new])[:, None]
            self._pick = average[old].astype(dtype)
            self._shift = Resample((Axis.index("pair", len(at)), space[1]), at, space[1])
            entries = weight.astype(dtype), (new, np.arange(len(at)))
            self._sum = scipy.sparse.csr_array(entries, shape=(len(wanted), len(at)))

    def apply_forward(self, model: Array) -> Array:
        out = self._level @ model
        if self._shift is not None:
            out += self._sum @ self._shift.apply_forward(self._pick @ model)
        return np.asarray(out)

    def apply_adjoint(self, data: Array) -> Array:
        out = self._level.T @ data
        if self._shift is not None:
            out += self._pick.T @ self._shift.apply_adjoint(self._sum.T @ data)
        return np.asarray(out)

    @classmethod
    def examples(cls, dtype: DTypeLike) -> dict[str, Operator]:
        space = Axis.index("trace", 5), Axis("time", 0.004 * np.arange(9), "s")
        grid = Axis("midpoint", 10.0 * np.arange(-1, 7), "m")
        position, slope = [50, 0, 13, 50, 20], 3e-4 * np.eye(8, 9) * (np.arange(9) > 3)
        return {
            "gap and twins": cls(space, position, grid, 10.0, dtype=dtype),
            "along dips": cls(space, position, grid, 10.0, slope=slope, dtype=dtype),
        }


def nearest_traces(known: Array, wanted: Array, count: int) -> Array:
    """Indices on (wanted, count) into the increasing `known`: half to each side, if there are."""
    count = min(count, len(known))
    first = np.clip(np.searchsorted(known, wanted) - count // 2, 0, len(known) - count)
    return np.asarray(first[:, None] + np.arange(count))


def _kriging(known: Array, wanted: Array, rows: Array, count: int) -> tuple[Array, Array, Array]:
    """(row, known trace, weight) for those rows of `wanted`. Each row's weights sum to one.

    Positions are in CDPs, and `known` increase.
    """
    wanted = wanted[rows]
    near = nearest_traces(known, wanted, count)
    beyond = (wanted <= known[0]) | (wanted >= known[-1])
    # On an even line most rows are alike.
    cases = np.c_[known[near] - wanted[:, None], np.where(beyond, 1.001, _NOISE_GAIN)]
    cases, case = np.unique(cases.round(6), axis=0, return_inverse=True)
    weights = _weights(cases[:, :-1], cases[:, -1])[case.ravel()]
    row, column = np.nonzero(np.abs(weights) > 1e-7)
    return rows[row], near[row, column], weights[row, column]


def _weights(distance: Array, largest_gain: Array) -> Array:
    """For neighbours at these distances on (row, neighbour)."""
    places = np.pad(distance, ((0, 0), (0, 1)))  # the last is the wanted trace
    apart = distance[:, :, None] - places[:, None, :]
    signal = np.sum([power * np.sinc(band * apart) for power, band in _BANDS], axis=0)
    unshared = np.exp(-4 * np.abs(apart))
    weights, unsettled = np.empty(distance.shape), np.ones(len(distance), bool)
    for noise in _NOISE_LEVELS:
        covariance = signal[unsettled] + noise * unshared[unsettled]
        # A last equation, and its Lagrange multiplier, hold the sum of the weights at one.
        system = np.pad(covariance, ((0, 0), (0, 1), (0, 0)), constant_values=1)
        target = system[:, :, -1:].copy()
        system[:, :-1, -1], system[:, -1, -1] = 1, 0
        weights[unsettled] = np.linalg.solve(system, target)[:, :-1, 0]
        unsettled = np.linalg.norm(weights, axis=1) > largest_gain
    return weights
