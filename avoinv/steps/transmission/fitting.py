"""The field t from the picks, with a variance for each node that the evidence sets.

The data are the streaks, which are the part of each gather that is no parabola, and so what no
reflector can do. They leave a body's long wavelengths open. So a reflector's AVO is also asked to
change little from place to place, except where the picks show that it does. Bodies are first
*found*, with caution and a test, and are then *sized*.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse
from scipy import ndimage
from scipy.special import chdtri

from avoinv.arrays import Array, Indices, Mask
from avoinv.steps.shared.statistics import FALSE_ALARMS
from avoinv.steps.transmission.posterior import DRAWS, Normal, dense, normal_equations, posterior
from avoinv.steps.transmission.reflectors import TERMS, Curves, Fit, Reflectors
from avoinv.steps.transmission.unresolved import unresolved

_FINDING, _SIZING, _UPDATES = 2, 4, 4  # passes over the picks, and updates of the variances in each
_POOLED = 2.0, 0.5  # nodes in x and z that share their evidence, as the deviations of a Gaussian
_CAUTION = 1.5  # a body is found only where the picks hold this many times the power of noise
# The power that a node's prior gives the picks, over that of the noise: in a body, and at least.
_CORE, _FAINT = 0.3, 0.01
_MARGIN = 9, 3  # nodes in x and z, in a box about each of a body's: its flanks may lie there


class Solution(NamedTuple):
    field: Array
    variance: Array
    """Of each node, before the picks are seen."""
    weights: Array
    """One over the noise in each pick's log amplitude."""
    fitted: Array
    """Each pick's amplitude over its gather's reference."""
    explained: float
    errors: Array
    """For each pick, as `unresolved` gives them."""


@dataclass(frozen=True)
class Problem:
    """`rays` is on (pick, node), and the nodes have this `shape`."""

    rays: scipy.sparse.csr_array
    shape: tuple[int, ...]
    reflectors: Reflectors
    trust: Array
    """The relative weight of each pick, before its noise is measured."""
    log_amplitude: Array
    steady: Mask
    """Whether the AVO is known not to change from each place to the next."""

    def solve(self, start: float, largest: float) -> Solution:
        """From the variance `start` at every node. None may exceed the `largest`."""
        nodes, weights = _Nodes(self.shape, start, largest), self.trust
        rays, fit = self.rays, self.reflectors.fit(0.0, weights)
        for number in range(_FINDING + _SIZING):
            # Until the first pass has ended, the streaks are coherent too.
            weights = self.reflectors.weights(fit, self.trust)
            weights /= self.reflectors.coherence(fit, weights) if number else 1
            fit = self.reflectors.fit(rays @ nodes.mean, weights, fit.log_gain)
            parts = self._streaks(rays, nodes.mean, fit, weights)
            streaks = normal_equations(parts, len(nodes.on), seed=1)
            curves = self.reflectors.curves(fit, weights)
            changes = _Changes(curves, rays, self.log_amplitude - fit.log_gain, self.steady)
            if not number:
                heard = streaks.band[:, 0].copy()
            for _ in range(_UPDATES):
                normals = streaks, changes.normal(nodes.mean, nodes.errors)
                nodes.update(_CAUTION if number < _FINDING else 1.0, *normals)

            kept = nodes.variance * heard > _FAINT
            if number == _FINDING - 1:
                near = nodes.near_bodies(nodes.variance * heard > _CORE, *normals)
                nodes.largest *= near
                kept &= near
            nodes.keep(kept)
            rays = self.rays[:, nodes.on]
            fit = self.reflectors.fit(rays @ nodes.mean, weights, fit.log_gain)
            if not nodes.on.size:
                break
        return self._solution(nodes, rays, fit, weights)

    def _solution(
        self, nodes: _Nodes, rays: scipy.sparse.csr_array, fit: Fit, weights: Array
    ) -> Solution:
        earth, losses = self.reflectors, (rays @ nodes.mean, rays @ nodes.errors)
        without = earth.fit(0.0, weights, fit.log_gain)
        before, after = (
            np.sum((weights * (earth.amplitude - f.amplitude)) ** 2) for f in (without, fit)
        )
        return Solution(
            nodes.everywhere(nodes.mean),
            nodes.variance,
            weights * np.abs(fit.amplitude),
            fit.amplitude,
            float(1 - after / before) if nodes.on.size else 0.0,
            unresolved(earth, earth.curves(fit, weights), self.log_amplitude, *losses),
        )

    def _streaks(
        self, rays: scipy.sparse.csr_array, field: Array, fit: Fit, weights: Array
    ) -> Iterator[tuple[Indices, Array, Array]]:
        """Gauss-Newton's rows for each place on the line, less what its parabolas can fit."""
        place, scale = self.reflectors.place, weights * fit.amplitude
        residual, ones = weights * self.reflectors.amplitude - scale, np.ones(len(scale))
        for rows in np.split(np.argsort(place, kind="stable"), np.cumsum(np.bincount(place))[:-1]):
            columns, matrix = dense(rays, rows, scale)
            basis = dense(fit.basis, rows, ones)[1]
            matrix -= basis @ (basis.T @ matrix)
            yield columns, matrix, residual[rows] + matrix @ field[columns]


class _Nodes:
    """The prior variance of every node, and the posterior of those that are still `on`."""

    def __init__(self, shape: tuple[int, ...], start: float, largest: float) -> None:
        self._shape, self.on = shape, np.arange(math.prod(shape))
        self.variance, self.largest = (np.full(len(self.on), v) for v in (start, largest))
        self.mean, self._resolution = np.zeros((2, len(self.on)))
        self.errors = np.zeros((len(self.on), DRAWS))

    def everywhere(self, values: Array) -> Array:
        spread = np.zeros((len(self.variance), *values.shape[1:]))
        spread[self.on] = values
        return spread

    def update(self, caution: float, *normals: Normal) -> None:
        """MacKay's rule: a variance is the field's power over the nodes resolved nearby."""
        self.mean, self._resolution, self.errors = posterior(self.variance[self.on], *normals)
        power, resolved = (
            ndimage.gaussian_filter(self.everywhere(values).reshape(self._shape), _POOLED).ravel()
            for values in (self.mean**2, self._resolution)
        )
        self.variance = np.minimum(power / np.maximum(caution * resolved, 1e-6), self.largest)

    def near_bodies(self, core: Mask, *normals: Normal) -> Mask:
        """The nodes near bodies whose shadows are stronger than noise can make them, by χ²."""
        body, count = ndimage.label(core.reshape(self._shape))
        energy, freedom = (
            np.bincount(body.ravel()[self.on], values, count + 1)
            for values in (sum(n.energy(self.mean) for n in normals), self._resolution)
        )
        real = energy > chdtri(freedom + 1, FALSE_ALARMS / body.size)
        found = real[body] & (body > 0)
        return np.asarray(ndimage.maximum_filter(found, _MARGIN).ravel())

    def keep(self, kept: Mask) -> None:
        self.mean, self.errors = (self.everywhere(v)[kept] for v in (self.mean, self.errors))
        self.on, self.variance = np.flatnonzero(kept), kept * self.variance


class _Changes:
    """The changes in each reflector's parabola from place to place, as further data.

    Their variance is whatever the field leaves of them nearby, so a pool's edge counts for nothing.
    """

    def __init__(
        self, curves: Curves, rays: scipy.sparse.csr_array, data: Array, steady: Mask
    ) -> None:
        number = (
            np.arange(curves.matrix.shape[0]).reshape(curves.covariance.shape[:3]).swapaxes(0, 1)
        )
        change = curves.matrix[number[1:].ravel()] - curves.matrix[number[:-1].ravel()]
        self._rays, self._data = change @ rays, change @ data
        noise = np.einsum("kpii->pki", curves.covariance)
        self._noise = noise[1:] + noise[:-1]
        self._free = ~(steady[:, None, None] & (np.arange(TERMS) > 0))

    def normal(self, field: Array, errors: Array) -> Normal:
        left = (self._data - self._rays @ field) ** 2 + np.mean((self._rays @ errors) ** 2, axis=1)
        left = ndimage.gaussian_filter1d(left.reshape(self._noise.shape), 1.0, axis=0)
        weights = np.maximum(self._free * left, self._noise).ravel() ** -0.5
        parts = np.array_split(np.arange(len(weights)), len(left) // 4 + 1)
        rows = ((*dense(self._rays, k, weights), weights[k] * self._data[k]) for k in parts)
        return normal_equations(rows, len(field), 2)
