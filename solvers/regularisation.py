"""Two ways to prefer one model to another: penalise the unwanted, or build from the wanted."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator

from .conjugate_gradient import cgls
from .linear import as_linear, cast, for_vectors, gives_complex, length, on_model, stacked
from .problem import Callback, Check, Problem, Solution
from .vectors import Array


def tikhonov(
    op: Any,
    data: ArrayLike,
    penalty: Any,
    *,
    damp: float = 1.0,
    x0: ArrayLike | None = None,
    prior: ArrayLike | None = None,
    iterations: int = 100,
    rtol: float = 1e-6,
    callback: Callback | None = None,
    check: Check | None = None,
    solver: Callable[..., Solution] = cgls,
) -> Solution:
    """Minimise |A m - d|² + damp² |L (m - prior)|², for any operator L = `penalty`.

    A derivative for L prefers smooth models. `solver`, `cgls` or `lsqr`, runs on the stack
    [A; damp L] with its usual arguments and stopping rule. `misfit` is still |A m - d|.
    """
    penalty = as_linear(penalty)
    on_model(as_linear(op), penalty, "penalty", side=1)
    problem = Problem(op, data, damp, x0, prior, None, check, penalty)
    problem.complex_model |= gives_complex(penalty, adjoint=True, given_complex=False)
    penalty = for_vectors(penalty, problem.dtype)
    zero, residual = problem.start(None)
    start = zero if x0 is None else problem.start(problem.x0)[0]
    penalties = [damp * length(penalty.matvec(start.ravel()))]

    def after_step(change: Array) -> None:
        penalties.append(damp * length(penalty.matvec(cast(change, zero.dtype))))
        if callback:
            callback(problem.model(change.reshape(start.shape)))

    fit = solver(
        stacked(problem.op, penalty, damp),
        np.concatenate([residual.ravel(), np.zeros(penalty.shape[0], residual.dtype)]),
        x0=None if x0 is None else start.ravel(),
        iterations=iterations,
        rtol=rtol,
        callback=after_step,
    )
    misfit = np.sqrt(np.maximum(fit.misfit**2 - np.square(penalties), 0))
    return replace(fit, model=problem.model(fit.model.reshape(start.shape)), misfit=misfit)


def preconditioned(
    op: Any,
    data: ArrayLike,
    preconditioner: Any,
    *,
    damp: float = 0.0,
    prior: ArrayLike | None = None,
    iterations: int = 100,
    rtol: float = 1e-6,
    callback: Callback | None = None,
    check: Check | None = None,
    solver: Callable[..., Solution] = cgls,
) -> Solution:
    """Minimise |A m - d|² + damp² |p|² over p, where m = prior + P p and P = `preconditioner`.

    For P = L⁻¹ the answer is that of `tikhonov`, but here the first iterations already build the
    kind of model that P makes. P need not be square. The solution and `callback` get m, not p.
    """
    shaping = as_linear(preconditioner)
    on_model(as_linear(op), shaping, "preconditioner", side=0)
    problem = Problem(op, data, damp, None, prior, None, check, shaping)
    problem.complex_model = problem.complex_start or gives_complex(
        shaping, adjoint=False, given_complex=problem.complex_model
    )
    shaping = for_vectors(shaping, problem.dtype)
    zero, residual = problem.start(None)

    def change(p: Array) -> Array:
        # In the data's precision, or a float64 P would make a dear float32 A work in float64.
        return cast(shaping.matvec(cast(p, zero.dtype)), zero.dtype).reshape(zero.shape)

    def model(p: Array) -> Array:
        return problem.model(change(p))

    product = LinearOperator(
        (problem.op.shape[0], shaping.shape[1]),
        matvec=lambda p: problem.forward(change(p)).ravel(),
        rmatvec=lambda d: shaping.rmatvec(problem.adjoint(d).ravel()),
        dtype=zero.dtype,
    )
    fit = solver(
        product,
        residual.ravel(),
        damp=damp,
        iterations=iterations,
        rtol=rtol,
        callback=(lambda p: callback(model(p))) if callback else None,
    )
    return replace(fit, model=model(fit.model))
