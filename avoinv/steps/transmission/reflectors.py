"""What the reflectors themselves do to the picks, and the noise that is left.

    amplitude = (A + B sin²θ + C sin²θ tan²θ) · gain[offset] · exp ∫ t ds + noise

Every gather has its own A, B and C, so no pool can pass for a body above it, whatever its width or
class. Shuey's three terms are called its parabola here. The gain is one reflector's along the whole
line. It takes what spreading, uneven channels and flat multiples add to the parabola.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse
from numpy.polynomial.legendre import legvander
from scipy import ndimage

from avoinv.arrays import Array, Indices, Mask
from avoinv.operators.log_amplitude.surface_consistent import number_labels
from avoinv.solvers import cauchy
from avoinv.solvers.reweighting import gaussian_deviation
from avoinv.steps.shared.statistics import group_mean, group_median, robust_deviation
from avoinv.steps.transmission.picks import Picks

TERMS = 3
_LEAST_NOISE = 0.003  # of a gather's amplitude: the picks of a synthetic are no better
_SWEEPS = 3


class Fit(NamedTuple):
    """The reflectors' part of the picks, for a given loss."""

    amplitude: Array
    """As modelled, with the gain and the loss."""
    log_gain: Array
    basis: scipy.sparse.csr_array
    """Orthonormal columns that span the gathers' weighted parabolas."""


class Curves(NamedTuple):
    """The fit of one parabola in sin²θ to the log amplitudes of each zone."""

    matrix: scipy.sparse.csr_array
    """From the picks to (reflector, place, term), flattened."""
    covariance: Array
    """Of the terms, on (reflector, place, term, term)."""


class Reflectors:
    """The picks with these `rows`. A *zone* is one reflector at one place, about `width` m long.

    `amplitude` is over its gather's reference, and `sine2` is sin²θ at the reflector.
    """

    def __init__(
        self, picks: Picks, rows: Indices, amplitude: Array, sine2: Array, width: float
    ) -> None:
        self.amplitude, self._sine2 = amplitude, sine2
        self._shuey = 1.0, sine2, sine2**2 / np.maximum(1 - sine2, 0.1)
        self._gather = number_labels(picks.point[rows])[0]
        self.horizon = number_labels(picks.horizon[rows])[0]
        self.centre = group_mean(self._gather, picks.midpoint[rows])[self._gather]
        self.place = number_labels(self.centre // width)[0]
        self.shape = int(self.horizon.max()) + 1, int(self.place.max()) + 1
        self._zone = self.horizon * self.shape[1] + self.place
        self.picked: Mask = np.zeros(self.shape, bool)
        """The zones that have picks."""
        self.picked[self.horizon, self.place] = True
        self._offset = number_labels(picks.offset_class[rows])[0]
        self._patch = number_labels(np.c_[self._zone, picks.offset[rows] // width])[0]
        widest = ndimage.maximum(sine2, self.horizon, np.arange(self.shape[0]))
        self.widest: Array = np.maximum(widest, 1e-9)
        """The largest sin²θ of each reflector."""

    def fit(self, loss: Array | float, weights: Array, log_gain: Array | float = 0.0) -> Fit:
        """Least squares for the parabolas and the gain in turn, after a `loss` of ∫ t ds."""
        data, log_gain = weights * self.amplitude, log_gain + np.zeros(len(weights))
        for sweep in range(_SWEEPS):
            scale = weights * np.exp(loss + log_gain)
            shapes = _orthonormal(self._gather, [scale * shape for shape in self._shuey])
            basis = _by_group(np.column_stack(shapes), self._gather, self._gather.max() + 1)
            fitted = basis @ (basis.T @ data)
            if sweep < _SWEEPS - 1:
                # The residual counts in the denominator too, which bounds the step.
                left = data - fitted
                power = np.bincount(self._offset, fitted**2 + left**2)
                log_gain += (np.bincount(self._offset, fitted * left) / power)[self._offset]
        return Fit(fitted / weights, log_gain, basis)

    def weights(self, fit: Fit, trust: Array) -> Array:
        """One over each pick's noise, and less for an outlier by Cauchy's misfit.

        The noise is a level for each zone, times a factor for each offset, over the `trust`.
        """
        freedom = np.maximum(1 - fit.basis.multiply(fit.basis).sum(axis=1), 1e-6)
        size = np.abs(trust * (self.amplitude - fit.amplitude)) / np.sqrt(freedom)
        noise, told = np.ones(len(size)), freedom > 0.1  # a parabola can pass through the others
        for group in (self.horizon, self._zone, self._offset) if told.any() else ():
            ratio, labels = gaussian_deviation(size / noise)[told], np.arange(group.max() + 1)
            # One more value, of the usual size, keeps a small group from claiming no noise.
            ratio = np.r_[ratio, np.full(len(labels), np.median(ratio))]
            noise *= np.maximum(group_median(np.r_[group[told], labels], ratio), 1e-6)[group]
        noise = np.maximum(noise, _LEAST_NOISE * trust)
        return np.asarray(trust / noise * cauchy(size, deviation=noise))

    def coherence(self, fit: Fit, weights: Array) -> Array:
        """How much more each reflector's residual adds up in patches than white noise, in rms.

        What multiples leave is shared by neighbouring picks, which then count for fewer.
        """
        left, patch = weights * (self.amplitude - fit.amplitude), self._patch
        in_patches = np.bincount(self.horizon, group_mean(patch, left)[patch] ** 2)
        patches = np.bincount(self.horizon, 1 / np.bincount(patch)[patch])
        ratio = in_patches / patches / (group_mean(self.horizon, left**2) + 1e-30)
        return np.asarray(np.sqrt(np.maximum(ratio, 1))[self.horizon])

    def scatter(self, trust: Array) -> tuple[float, float]:
        """The rms of noise and of streaks, which are smooth in angle, before any correction."""
        left = trust * (self.amplitude - self.fit(0.0, trust).amplitude)
        rough = np.diff(left[np.lexsort((self._sine2, self._gather))], 2) / 6**0.5
        noise = max(robust_deviation(rough), _LEAST_NOISE)
        return noise, float(np.sqrt(max(np.mean(left**2) - noise**2, 0)))

    def shapes(self, horizon: Indices, sine2: Array) -> Array:
        """Legendre's polynomials over a reflector's angles. They err nearly independently."""
        return np.asarray(legvander(2 * sine2 / self.widest[horizon] - 1, TERMS - 1))

    def curves(self, fit: Fit, weights: Array) -> Curves:
        shapes, zones = self.shapes(self.horizon, self._sine2), self.shape[0] * self.shape[1]
        weighted = shapes * (weights * np.maximum(fit.amplitude, 0))[:, None] ** 2
        normal = (_by_group(weighted, self._zone, zones).T @ shapes).reshape(zones, TERMS, TERMS)
        covariance = np.linalg.inv(normal + 1e-2 * np.eye(TERMS))  # a zone may have no picks
        values = np.einsum("nij,nj->ni", covariance[self._zone], weighted)
        matrix = _by_group(values, self._zone, zones).T.tocsr()
        return Curves(matrix, covariance.reshape(*self.shape, TERMS, TERMS))


def _orthonormal(group: Indices, columns: list[Array]) -> list[Array]:
    """Gram-Schmidt within each group. A column that adds nothing new there becomes zero."""
    done: list[Array] = []
    for column in columns:
        before = np.bincount(group, column**2)
        for other in done:
            column = column - other * np.bincount(group, other * column)[group]
        power = np.bincount(group, column**2)
        done.append(column / np.sqrt(np.where(power > 1e-12 * before, power, np.inf))[group])
    return done


def _by_group(values: Array, group: Indices, groups: int) -> scipy.sparse.csr_array:
    """Each row's values, in the columns of its group."""
    columns = TERMS * group[:, None] + np.arange(TERMS)
    entries = values.ravel(), columns.ravel(), TERMS * np.arange(len(group) + 1)
    return scipy.sparse.csr_array(entries, (len(group), TERMS * groups))
