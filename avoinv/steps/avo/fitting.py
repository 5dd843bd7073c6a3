"""At each time, minimise |W (A m - R)|² + damp² |m|², with standard errors.

A is a `basis` on (term, trace, time). Times do not interact, so each has its own small normal
equations, which are solved directly.
"""

from typing import Any, NamedTuple

import numpy as np

from avoinv.arrays import Array, Mask
from avoinv.operators import Operator
from avoinv.operators.reflection.reflectivity import LinearReflectivity
from avoinv.operators.simd.compiled import kernel
from avoinv.solvers import Solution, cauchy, irls
from avoinv.solvers.reweighting import gaussian_deviation

REWEIGHTINGS = 8


class Fit(NamedTuple):
    """The model and its standard error on (term, time), and the final W² on (trace, time)."""

    model: Array
    error: Array
    weights: Array


def fit(basis: Array, data: Array, weights: Array, damp: float = 0.01, robust: bool = False) -> Fit:
    """Fit `data` (trace, time). A `robust` fit also weakens outliers, by Cauchy's misfit."""
    basis, data, squared = double(basis), double(data), np.square(weights, dtype=float)
    if robust:
        weakening = Weakening(weights != 0, len(basis))
        op = LinearReflectivity(basis * weights, dtype=float)
        model = irls(
            *(op, data * weights),
            data_weights=weakening,
            damp=damp,
            reweightings=REWEIGHTINGS,
            rtol=0,
            solver=_by_time,
        ).model
        return appraised(basis, data, squared, damp, model, weakening.last)
    return appraised(basis, data, squared, damp)


def appraised(
    basis: Array,
    data: Array,
    squared: Array,
    damp: float,
    model: Array | None = None,
    weakening: Array | None = None,
) -> Fit:
    """A model, by default the least-squares one, with errors from the scatter about it.

    `squared` is W² before any `weakening` of outliers.
    """
    live, trust = squared > 0, None if weakening is None else weakening**2
    final = squared if trust is None else squared * trust
    best, inverse = solve(basis, data, final, damp)
    model = best if model is None else model
    pull = data - np.einsum("kit,kt->it", basis, model)
    pull = pull if trust is None else trust * pull
    freedom = np.maximum(live.sum(axis=0) - len(basis), 1)
    variance = np.einsum("it,it->t", squared * pull, pull) / freedom
    if trust is not None:
        # Huber's variance of an M-estimate. The slope of Cauchy's pull is w (2w - 1).
        slope = np.maximum(mean(trust * (2 * trust - 1), live), 0.1)
        variance *= mean(trust, live) / slope**2
    return Fit(model, np.sqrt(np.abs(variance * np.einsum("kkt->kt", inverse))), final)


class Weakening:
    """Cauchy's weights, against the scatter at each time. It keeps the `last` that it gave."""

    def __init__(self, live: Mask, terms: int) -> None:
        self._live, self._terms, self.last = live, terms, np.ones(live.shape)

    def __call__(self, residual: Array) -> Array:
        # The median is taken without the few residuals that a fit can make zero.
        size = np.sort(np.where(self._live, np.abs(residual), np.inf), axis=0)
        middle = np.minimum((self._live.sum(axis=0) + self._terms - 1) // 2, len(size) - 1)
        deviation = gaussian_deviation(size[middle, np.arange(size.shape[1])])
        self.last = cauchy(residual, deviation=np.maximum(deviation, 1e-100))
        return self.last


def shuey_basis(angle: Array, terms: int) -> Array:
    """The weights of `Shuey` at finite angles, in a small part of the time that it takes."""
    sine2, basis = np.sin(angle * (np.pi / 180)) ** 2, np.ones((terms, *angle.shape))
    basis[1] = sine2
    if terms > 2:
        basis[2] = sine2**2 / (1 - sine2)
    return basis


def basis_of(op: Operator) -> Array | None:
    """The operator as a basis, or None if it couples times, as a wavelet does."""
    if isinstance(op, LinearReflectivity):
        return np.broadcast_to(op.weights, (op.dims[0], *op.dimsd))
    basis, probe = _columns(op, op.dimsd), np.random.default_rng(0).normal(size=op.dims)
    expected = np.einsum("kit,kt->it", basis, probe)
    return basis if np.allclose(op @ probe, expected, atol=1e-5 * np.abs(expected).max()) else None


def _by_time(op: Any, data: Array, *, damp: float, **iterative: Any) -> Solution:
    """A solver for `irls`, of an operator that couples no times."""
    model = solve(_columns(op, data.shape), data, np.ones(data.shape), damp)[0]
    return Solution(model, True, "solved directly", np.zeros(1), np.zeros(1))


def _columns(op: Any, shape: tuple[int, ...]) -> Array:
    """The data of each term, when it is 1 at every time."""
    units = np.eye(op.shape[1] // shape[1]).repeat(shape[1], axis=1)
    return np.array([op.matvec(unit).reshape(shape) for unit in units])


def solve(basis: Array, data: Array, weights: Array, damp: float) -> tuple[Array, Array]:
    """m = (Aᵀ W² A + damp²)⁻¹ Aᵀ W² d at each time, and that inverse."""
    terms, samples = len(basis), data.shape[1]
    model, inverse = np.zeros((terms, samples)), np.zeros((terms, terms, samples))
    # The floor keeps times without data, or with too few distinct angles, invertible.
    floor = float(max(damp**2, 1e-10))
    _solve(double(basis), double(data), double(weights), floor, model, inverse)
    return model, inverse


def double(values: Array) -> Array:
    """In the one form for which kernels are compiled."""
    return np.require(values, float, ["C", "W"])


@kernel
def _solve(
    basis: Array, data: Array, weights: Array, floor: float, model: Array, normal: Array
) -> None:
    """Gauss-Jordan inverts `normal` in place: LAPACK is slow on so many matrices so small."""
    terms, traces, samples = basis.shape
    right, factor = np.zeros((terms, samples)), np.empty(samples)
    for i in range(traces):
        for k in range(terms):
            for t in range(samples):
                factor[t] = basis[k, i, t] * weights[i, t]
                right[k, t] += factor[t] * data[i, t]
            for j in range(terms):
                for t in range(samples):
                    normal[k, j, t] += factor[t] * basis[j, i, t]
    for k in range(terms):
        for t in range(samples):
            factor[t], normal[k, k, t] = normal[k, k, t] + floor, 1.0
        for j in range(terms):
            for t in range(samples):
                normal[k, j, t] /= factor[t]
        for row in range(terms):
            if row != k:
                for t in range(samples):
                    factor[t], normal[row, k, t] = normal[row, k, t], 0.0
                for j in range(terms):
                    for t in range(samples):
                        normal[row, j, t] -= factor[t] * normal[k, j, t]
    for k in range(terms):
        for j in range(terms):
            for t in range(samples):
                model[k, t] += normal[k, j, t] * right[j, t]


def mean(data: Array, weights: Array) -> Array:
    """Over traces, and zero where all weights are."""
    total = weights.sum(axis=0, dtype=float)
    return np.asarray((weights * data).sum(axis=0) / np.where(total > 0, total, 1))
