"""AVO attributes of one gather. At each time, minimise |W (A m - R)|² + damp² |m|².

A is a linear reflectivity operator, and W leaves out muted samples and, if the fit is robust,
weakens outliers. Times do not interact, so each has its own small normal equations.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from avoinv.arrays import Array, Mask
from avoinv.errors import InputError
from avoinv.operators import Fatti, Shuey
from avoinv.steps.avo.options import AvoOptions

NARROWEST = 3.0
"""Degrees that the live samples must span to be fitted."""

_REWEIGHTINGS = 8
_CAUCHY = 2.385  # standard deviations: 95% as efficient as least squares on Gaussian noise
_SHUEY = "intercept", "gradient", "curvature"
_FATTI = "p_contrast", "s_contrast", "density_contrast"


class Fit(NamedTuple):
    """The model and its standard error on (term, time), and the final W² on (trace, time)."""

    model: Array
    error: Array
    weights: Array


def attribute_names(terms: int) -> list[str]:
    """The keys of `avo_attributes`."""
    errors = [f"{name}_error" for name in _SHUEY[:terms]]
    stacks = ["near", "far", "stack", "hci", "product", "fold"]
    return [*_SHUEY[:terms], *errors, *_FATTI[:terms], *stacks]


def avo_attributes(
    amplitude: ArrayLike, angle: ArrayLike, options: AvoOptions = AvoOptions()
) -> dict[str, Array]:
    """Each attribute against time, from a flat gather on (trace, time) and on its scale.

    `angle` is in degrees, on (trace, time) or (trace, 1), and NaN where a sample is muted.
    A fit needs one more live sample than it has terms, over 3 degrees or more: where there are
    fewer, its values and errors are zero. `fold` counts the live samples.
    """
    data, angle = np.asarray(amplitude), np.abs(angle)
    if data.ndim != 2 or angle.shape not in (data.shape, (len(data), 1)):
        raise InputError(
            f"a gather of shape {data.shape} needs angles on (trace, time) or (trace, 1), "
            f"not of shape {angle.shape}"
        )
    live = (angle <= options.max_angle) & np.isfinite(data)
    data, angle, fold = np.where(live, data, 0), np.where(live, angle, 0), live.sum(axis=0)
    span = angle.max(axis=0) - np.where(live, angle, 90).min(axis=0)
    fitted = live & (fold > options.terms) & (span >= NARROWEST)

    shuey = fit(Shuey(angle, terms=options.terms).weights, data, fitted, options)
    fatti = Fatti(angle, terms=options.terms, vs_vp=options.vs_vp)
    contrasts = _solve(fatti.weights, data, shuey.weights, options.damp)[0]

    weights = np.where(fitted, shuey.weights, live) if options.robust else live
    is_near = angle <= options.near_angle
    near, far, stack = (_mean(data, w) for w in (weights * is_near, weights * ~is_near, weights))
    hci = np.where((live & ~is_near).any(axis=0), near * (near - far), 0)

    product = shuey.model[0] * shuey.model[1]
    values = *shuey.model, *shuey.error, *contrasts, near, far, stack, hci, product, fold
    return dict(zip(attribute_names(options.terms), values, strict=True))


def fit(basis: Array, data: Array, live: Mask, options: AvoOptions = AvoOptions()) -> Fit:
    """Fit `data` (trace, time) with `basis` (term, trace, time), using only the live samples."""
    basis, data, weights = basis.astype(float), data.astype(float), live.astype(float)
    terms, count = len(basis), live.sum(axis=0)
    for remaining in reversed(range(1 + options.robust * _REWEIGHTINGS)):
        model, inverse = _solve(basis, data, weights, options.damp)
        residual = data - np.einsum("kit,kt->it", basis, model)
        if remaining:
            weights = live / (1 + (residual / (_CAUCHY * _scatter(residual, live, terms))) ** 2)

    pull = weights * residual
    variance = np.einsum("it,it->t", pull, pull) / np.maximum(count - terms, 1)
    if options.robust:
        # Huber's variance of an M-estimate. The slope of Cauchy's pull is w (2w - 1).
        slope = np.maximum(_mean(weights * (2 * weights - 1), live), 0.1)
        variance *= _mean(weights, live) / slope**2
    return Fit(model, np.sqrt(np.abs(variance * np.einsum("kkt->kt", inverse))), weights)


def _solve(basis: Array, data: Array, weights: Array, damp: float) -> tuple[Array, Array]:
    """m = (Aᵀ W² A + damp²)⁻¹ Aᵀ W² d at each time, and that inverse."""
    basis = np.asarray(basis, float)
    weighted = basis * weights
    normal = np.einsum("kit,lit->klt", weighted, basis)
    # The floor keeps times without data, or with too few distinct angles, invertible.
    inverse = _inverse(normal + max(damp**2, 1e-10) * np.eye(len(basis))[..., None])
    return np.einsum("klt,lt->kt", inverse, np.einsum("kit,it->kt", weighted, data)), inverse


def _inverse(matrices: Array) -> Array:
    """Gauss-Jordan on positive definite (term, term, time): LAPACK is slow on so many so small."""
    work = matrices.copy()
    for k in range(len(work)):
        column = work[:, k].copy()
        work[:, k], work[k, k] = 0, 1
        row = work[k] / column[k]
        work -= column[:, None] * row
        work[k] = row
    return work


def _scatter(residual: Array, live: Mask, terms: int) -> Array:
    """A standard deviation from the median |residual|, less the few that a fit can zero."""
    size = np.sort(np.where(live, np.abs(residual), np.inf), axis=0)
    middle = np.minimum((live.sum(axis=0) + terms - 1) // 2, len(size) - 1)
    return np.asarray(np.maximum(1.4826 * size[middle, np.arange(size.shape[1])], 1e-100))


def _mean(data: Array, weights: Array) -> Array:
    total = weights.sum(axis=0, dtype=float)
    return np.asarray((weights * data).sum(axis=0) / np.where(total > 0, total, 1))
