"""FISTA (Beck and Teboulle, 2009): least squares with an L1 penalty."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .linear import unmasked
from .problem import Callback, Check, Monitor, Problem, Solution
from .spectrum import singular_values
from .vectors import Array, dot, norm

_MARGIN = 1.02  # on the estimate of |A|², which errs low, as too long a step diverges


def fista(
    op: Any,
    data: ArrayLike,
    weight: ArrayLike,
    *,
    x0: ArrayLike | None = None,
    prior: ArrayLike | None = None,
    iterations: int = 1000,
    rtol: float = 1e-6,
    callback: Callback | None = None,
    check: Check | None = None,
) -> Solution:
    """Minimise |A m - d|² + Σ weight |m - prior|, which leaves most of m exactly at the prior.

    `weight` is one number, or an array that broadcasts over the model. From 2 max|Aᵀ (d - A prior)|
    upwards the answer is the prior, so give a fraction of that. The penalty shrinks the samples
    that it keeps, by weight / 2 if A's columns are orthonormal.

    Stops once the objective's smallest subgradient is `rtol` times the misfit's gradient at the
    prior. The other arguments are those of `cgls`.
    """
    problem = Problem(op, data, 0.0, x0, prior, None, check)
    half = _half_weights(weight, problem)
    monitor = Monitor(problem, iterations, rtol, callback, problem.gradient_at_prior, always=True)
    target = problem.start(None)[1]
    change, residual = problem.start(problem.x0)
    descent = problem.descent(change, residual)
    step = 1 / (_MARGIN * float(singular_values(op)[0]) ** 2 or 1)
    ahead, descent_ahead, momentum = change, descent, 1.0

    while monitor.goes_on(change, norm(residual), norm(_subgradient(change, descent, half))):
        before, descent_before = change, descent
        change = _shrink(ahead + step * descent_ahead, step * half)
        residual = target - problem.forward(change)
        descent = problem.descent(change, residual)
        if dot(ahead - change, change - before)[0] > 0:  # the momentum has begun to lead uphill
            momentum = 1.0
        momentum, previous = (1 + (1 + 4 * momentum**2) ** 0.5) / 2, momentum
        carry = (previous - 1) / momentum
        ahead = change + carry * (change - before)
        descent_ahead = descent + carry * (descent - descent_before)  # linear, so A is not needed
    return monitor.solution(change)


def _half_weights(weight: ArrayLike, problem: Problem) -> Array:
    values = unmasked("weight", weight)
    if np.iscomplexobj(values) or not (np.isfinite(values) & (values >= 0)).all():
        raise ValueError("weight must be real, finite and not negative")
    if values.shape != (problem.op.shape[1],):
        try:
            values = np.broadcast_to(values, problem.dims)
        except ValueError:
            raise ValueError(
                f"weight has shape {values.shape}, but the model has {problem.dims}"
            ) from None
    return np.asarray(values.ravel() / 2, np.finfo(problem.dtype).dtype)


def _shrink(values: Array, by: Array) -> Array:
    """Move each value towards zero, and no further. A complex one keeps its phase."""
    return np.asarray(np.sign(values) * np.maximum(np.abs(values) - by, 0))


def _subgradient(change: Array, descent: Array, half: Array) -> Array:
    """What the penalty cannot balance of the misfit's pull. It is zero only at the minimum."""
    return np.where(change == 0, _shrink(descent, half), descent - half * np.sign(change))
