"""Conjugate gradients, for least squares and for its normal equations."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from .linear import as_linear
from .problem import Callback, Check, Monitor, Problem, Solution
from .vectors import dot, norm, ratio, update


def cgls(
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
    """Minimise |A m - d|² + damp² |m - prior|² by conjugate gradients.

    Stops after `iterations` steps, or once the gradient's norm is `rtol` times its norm at the
    prior (or the precision of the data, if that is more).

    op: any PyLops or SciPy operator, or a matrix.
    x0: where to start; by default the prior, which is zero by default.
    callback: called with the model after each step.
    batch_axis: an axis of both model and data along which A couples nothing. Each slice is then
        its own problem, with its own step lengths, stopping point and, if wanted, `damp`.
        An axis that A couples is refused.
    check: called with the operator before the first step. Pass `dottest`.
    """
    problem = Problem(op, data, damp, x0, prior, batch_axis, check)
    monitor = Monitor(problem, iterations, rtol, callback, problem.gradient_at_prior)
    change, residual = problem.start(problem.x0)
    descent = problem.descent(change, residual)
    direction, power = descent.copy(), dot(descent, descent)

    while monitor.goes_on(change, norm(residual), power**0.5):
        image = problem.forward(direction)
        curvature = dot(image, image)
        if problem.damp.any():
            curvature += problem.damp**2 * dot(direction, direction)
        # In exact arithmetic the numerator is `power`. This form cannot go uphill after rounding.
        step = monitor.active * ratio(dot(direction, descent), curvature)
        update(change, direction, step)
        update(residual, image, -step)
        descent = problem.descent(change, residual)
        power, previous = dot(descent, descent), power
        update(direction, descent, 1, keep=monitor.active * ratio(power, previous))
    return monitor.solution(change)


def cg(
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
    """Solve (N + damp²) m = b + damp² prior, for a symmetric, positive semi-definite N.

    `cg(A.H @ A, A.H @ d)` minimises the objective of `cgls(A, d)`, with the same arguments and
    stopping rule. Use it when N is cheaper than its two factors. It never sees d, so the
    solution's `misfit` is |N m - b|.
    """
    op = as_linear(op)
    if op.shape[0] != op.shape[1]:
        raise ValueError(f"cg needs a square operator such as A.H @ A, not one of {op.shape}")
    problem = Problem(op, data, damp, x0, prior, batch_axis, check)
    monitor = Monitor(problem, iterations, rtol, callback, lambda: norm(problem.start(None)[1]))
    change, residual = problem.start(problem.x0)
    damped = problem.damp.any()
    descent = residual.copy() if damped else residual  # without damping, they are one vector
    if damped:
        update(descent, change, -(problem.damp**2))
    direction, power = descent.copy(), dot(descent, descent)

    while monitor.goes_on(change, norm(residual) if damped else power**0.5, power**0.5):
        image = problem.forward(direction)
        curvature = dot(direction, image)
        if damped:
            curvature += problem.damp**2 * dot(direction, direction)
        bent = monitor.active & (curvature < 0)
        if bent.any() and (bent & (curvature < -0.01 * norm(direction) * norm(image))).any():
            raise ValueError("cg needs a positive semi-definite operator: use cgls for this one")
        step = monitor.active * (curvature > 0) * ratio(power, curvature)
        update(change, direction, step)
        update(residual, image, -step)
        if damped:
            update(descent, image, -step)
            update(descent, direction, -step * problem.damp**2)
        power, previous = dot(descent, descent), power
        update(direction, descent, 1, keep=monitor.active * ratio(power, previous))
    return monitor.solution(change)
