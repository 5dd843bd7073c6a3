"""Iteratively reweighted least squares, for sparse models and robust misfits."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import pylops
from numpy.typing import ArrayLike

from .conjugate_gradient import cgls
from .linear import cast
from .problem import Callback, Check, Problem, Solution
from .vectors import Array, norm, ratio

Weighting: TypeAlias = Callable[[Array], Array]
"""From one problem's model or residual to non-negative weights of the same shape."""

_MEDIAN_TO_DEVIATION = 1.4826  # the standard deviation of Gaussian noise over its median size
# In standard deviations: on Gaussian noise, each is 95% as efficient as least squares.
_HUBER_THRESHOLD, _CAUCHY_WIDTH = 1.345, 2.385


def irls(
    op: Any,
    data: ArrayLike,
    *,
    model_weights: Weighting | None = None,
    data_weights: Weighting | None = None,
    reweightings: int = 5,
    damp: ArrayLike = 0.0,
    x0: ArrayLike | None = None,
    prior: ArrayLike | None = None,
    iterations: int = 100,
    rtol: float = 1e-6,
    callback: Callback | None = None,
    batch_axis: int | None = None,
    check: Check | None = None,
    solver: Callable[..., Solution] = cgls,
) -> Solution:
    """Minimise |Wd (A m - d)|² + damp² |(m - prior) / Wm|², with weights from the last answer.

    A first pass of `solver` without weights is followed by up to `reweightings` more, with
    Wm = model_weights(m - prior), such as `sparsity`, and Wd = data_weights(d - A m), such as
    `huber` or `cauchy`. `x0` stands in for the first pass. `iterations` limits each pass.

    With model weights each pass starts again from the prior, since the smallest weighted model
    that fits is what makes the answer sparse. It has converged when a pass changes the model by
    less than √rtol of its size, and that pass has converged itself. Histories and `callback` go by
    passes, and `misfit` is unweighted.
    """
    if reweightings < 0:
        raise ValueError(f"reweightings must not be negative, and is {reweightings}")
    problem = Problem(op, data, damp, x0, prior, batch_axis, check)
    target = problem.start(None)[1]
    change, residual = problem.start(problem.x0)
    misfits, gradients = [norm(residual)], [np.ones(problem.count)]
    active, solved = np.ones(problem.count, bool), True

    for number in range(0 if x0 is None else 1, reweightings + 1):
        in_model = _weigh(model_weights if number else None, change, problem.dims, batch_axis)
        in_data = _weigh(data_weights if number else None, residual, problem.dimsd, batch_axis)
        fit = solver(
            _weighted(problem, in_data, in_model),
            target.reshape(problem.dimsd) * (1 if in_data is None else in_data),
            damp=damp,
            x0=None if model_weights or not number else change.reshape(problem.dims),
            iterations=iterations,
            rtol=rtol,
            batch_axis=batch_axis,
        )
        answer = (fit.model * (1 if in_model is None else in_model)).reshape(change.shape)
        answer, solved = cast(answer, problem.dtype), fit.converged
        previous, change = change, np.where(active[:, None], answer, change)
        residual = target - problem.forward(change)
        misfits.append(norm(residual))
        gradients.append(np.where(active, fit.gradient[-1], gradients[-1]))
        active &= ratio(norm(change - previous), norm(change)) > np.sqrt(rtol)
        if callback:
            callback(problem.model(change))
        if not active.any():
            break

    converged, passes = solved and not active.any(), len(misfits) - 1
    reason = f"converged: the model stopped changing after {passes} passes"
    if active.any():
        reason = f"stopped at the limit of {reweightings} reweightings"
    elif not solved:
        reason = f"the model stopped changing after {passes} passes, but the last {fit.reason}"
    column = 0 if batch_axis is None else slice(None)
    misfit, gradient = np.array(misfits)[:, column], np.array(gradients)[:, column]
    return Solution(problem.model(change), converged, reason, misfit, gradient)


def sparsity(model: Array, floor: float = 1e-4) -> Array:
    """Model weights √(|m| / max|m| + floor), which turn the damping into an L1 penalty."""
    size = np.abs(model)
    return np.asarray(np.sqrt(size / (size.max() or 1) + floor))


def huber(
    residual: Array, threshold: float = _HUBER_THRESHOLD, *, deviation: ArrayLike | None = None
) -> Array:
    """Data weights for a misfit that is L2 within `threshold` standard deviations, L1 beyond.

    The noise's standard `deviation` is by default estimated from the residual's median size.
    """
    return np.asarray(np.maximum(_in_deviations(residual, deviation) / threshold, 1) ** -0.5)


def cauchy(
    residual: Array, width: float = _CAUCHY_WIDTH, *, deviation: ArrayLike | None = None
) -> Array:
    """Data weights for a misfit log(1 + (r / width)²), which all but ignores large outliers.

    `width` is in standard deviations of the noise, and `deviation` is as for `huber`.
    """
    return np.asarray(1 / np.hypot(1, _in_deviations(residual, deviation) / width))


def gaussian_deviation(median_size: ArrayLike) -> Any:
    """The standard deviation of Gaussian values about zero that have this median size."""
    return np.multiply(_MEDIAN_TO_DEVIATION, median_size)


def _in_deviations(residual: Array, deviation: ArrayLike | None) -> Array:
    """|r| in standard deviations. Exact zeros are masked data, which the estimate leaves out."""
    size = np.abs(residual)
    if deviation is None:
        deviation = gaussian_deviation(np.median(size[size > 0])) if size.any() else 1.0
    return np.asarray(size / deviation)


def _weigh(
    weighting: Weighting | None, vector: Array, dims: tuple[int, ...], batch_axis: int | None
) -> Array | None:
    """Each problem gets its weights from its own values alone."""
    if weighting is None:
        return None
    values = vector.reshape(dims)
    if batch_axis is None:
        weights = weighting(values)
    else:
        weights = np.stack([weighting(v) for v in np.moveaxis(values, batch_axis, 0)], batch_axis)
    if np.shape(weights) != dims or np.iscomplexobj(weights) or not np.isfinite(weights).all():
        raise ValueError(
            f"{weighting} must return real, finite weights in the shape of its argument"
        )
    return np.ascontiguousarray(weights, vector.real.dtype)


def _weighted(problem: Problem, in_data: Array | None, in_model: Array | None) -> Any:
    """Wd A Wm"""
    op = pylops.aslinearoperator(problem.op)
    if in_model is not None:
        op = op @ pylops.Diagonal(in_model, dtype=in_model.dtype)
    if in_data is not None:
        op = pylops.Diagonal(in_data, dtype=in_data.dtype) @ op
    if op is not problem.op:  # the problem has been probed, and weights couple nothing
        op.keeps_apart = lambda axis: axis == problem.batch_axis
    return op
