"""LSQR (Paige and Saunders, 1982): least squares by Golub-Kahan bidiagonalisation."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .problem import Callback, Check, Monitor, Problem, Solution
from .vectors import Array, dot, norm, ratio, update


def lsqr(
    op: Any,
    data: ArrayLike,
    *,
    damp: ArrayLike = 0.0,
    x0: ArrayLike | None = None,
    prior: ArrayLike | None = None,
    iterations: int = 100,
    rtol: float = 1e-6,
    callback: Callback | None = None,
    batch_axis: int | None = None,
    check: Check | None = None,
) -> Solution:
    """Minimise |A m - d|² + damp² |m - prior|² by LSQR.

    The arguments and stopping rule are those of `cgls`, and so are the iterates in exact
    arithmetic. LSQR works with unit vectors, which suits an operator of extreme scale.
    """
    problem = Problem(op, data, damp, x0, prior, batch_axis, check)
    monitor = Monitor(problem, iterations, rtol, callback, problem.gradient_at_prior)
    change, residual = problem.start(problem.x0)

    # Bidiagonalise the stack [A; damp I], so u has two parts. The usual shortcut for damping
    # would pull the model towards the starting point instead of the prior.
    u_data, u_model, v = residual.copy(), np.zeros_like(change), np.zeros_like(change)
    update(u_model, change, -problem.damp)
    beta = _normalise(u_data, u_model)
    update(v, problem.adjoint(u_data), 1)
    update(v, u_model, problem.damp)
    alpha = _normalise(v)
    direction, image = np.zeros_like(change), np.zeros_like(residual)
    rho_bar, phi_bar, gradient, turn = alpha, beta, alpha * beta, np.zeros_like(alpha)

    while monitor.goes_on(change, norm(residual), gradient):
        forward = problem.forward(v)
        update(direction, v, 1, keep=turn)
        update(image, forward, 1, keep=turn)  # A direction, for the misfit history

        update(u_data, forward, 1, keep=-alpha)  # beta u = [A; damp I] v - alpha u
        update(u_model, v, problem.damp, keep=-alpha)
        beta = _normalise(u_data, u_model)
        update(v, problem.adjoint(u_data), 1, keep=-beta)  # alpha v = [A; damp I]ᵀ u - beta v
        update(v, u_model, problem.damp)
        alpha = _normalise(v)

        rho = np.hypot(rho_bar, beta)  # a plane rotation removes beta from the bidiagonal
        cos, sin = ratio(rho_bar, rho), ratio(beta, rho)
        step = monitor.active * ratio(cos * phi_bar, rho)
        update(change, direction, step)
        update(residual, image, -step)
        rho_bar, phi_bar = -cos * alpha, sin * phi_bar
        gradient, turn = np.abs(rho_bar) * phi_bar, monitor.active * ratio(-sin * alpha, rho)
    return monitor.solution(change)


def _normalise(*parts: Array) -> Array:
    """Scale the parts of one vector to unit length in place, and return the length they had."""
    length = np.sqrt(sum(dot(part, part) for part in parts))
    # The reciprocal of a shorter length would overflow, and such a vector is zero anyway.
    length = np.where(length < np.finfo(parts[0].dtype).tiny, 0.0, length)
    for part in parts:
        update(part, part, 0, keep=ratio(1, length))
    return length
