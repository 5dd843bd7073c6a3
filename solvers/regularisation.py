"""Two ways to prefer one model to another: penalise the unwanted, or build from the wanted."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from .conjugate_gradient import cgls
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
    problem = Problem(op, data, damp, x0, prior, None, check)
    penalty = on_model(problem.op, penalty, "penalty", side=1, check=check)
    zero, residual = problem.start(None)
    start = zero if x0 is None else problem.start(problem.x0)[0]
    penalties = [damp * length(penalty.matvec(start.ravel()))]

    def after_step(change: Array) -> None:
        penalties.append(damp * length(penalty.matvec(change)))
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
    problem = Problem(op, data, damp, None, prior, None, check)
    shaping = on_model(problem.op, preconditioner, "preconditioner", side=0, check=check)
    zero, residual = problem.start(None)

    def change(p: Array) -> Array:
        # In the data's precision, or a float64 P would make a dear float32 A work in float64.
        return np.asarray(shaping.matvec(p), zero.dtype).reshape(zero.shape)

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


def as_linear(op: Any) -> Any:
    """A matrix as an operator; an operator as it is, with its shapes."""
    return op if hasattr(op, "rmatvec") else aslinearoperator(op)


def shape_on(op: Any, side: int) -> tuple[int, ...]:
    """The shape of the arrays that an operator takes (side 1) or gives (side 0)."""
    return tuple(map(int, getattr(op, "dims" if side else "dimsd", [op.shape[side]])))


def on_model(op: Any, other: Any, role: str, *, side: int, check: Check | None = None) -> Any:
    """`other` as an operator, once its input (side 1) or output (side 0) is seen to be a model."""
    other = as_linear(other)
    model, theirs = shape_on(op, 1), shape_on(other, side)
    one_is_flat = 1 in (len(model), len(theirs))
    if theirs != model and not (one_is_flat and other.shape[side] == op.shape[1]):
        verb = "takes" if side else "gives"
        raise ValueError(f"the {role} {verb} shape {theirs}, but the model has shape {model}")
    if check:
        check(other)
    return other


def stacked(op: Any, penalty: Any, damp: float) -> Any:
    """[A; damp L]. PyLops' VStack would round to the operators' dtype rather than the data's."""
    rows, damp = op.shape[0], float(damp)
    return LinearOperator(
        (rows + penalty.shape[0], op.shape[1]),
        matvec=lambda m: np.concatenate([op.matvec(m), damp * penalty.matvec(m)]),
        rmatvec=lambda d: op.rmatvec(d[:rows]) + damp * penalty.rmatvec(d[rows:]),
        dtype=np.result_type(op.dtype, penalty.dtype),
    )


def length(vector: Array) -> float:
    """|x|, by a BLAS routine that does not overflow on large float32 values."""
    return float(scipy.linalg.norm(vector.ravel(), check_finite=False))
