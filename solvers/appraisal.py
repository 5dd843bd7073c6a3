"""What an inversion can resolve, and how far its answer can be trusted.

Throughout, the inversion minimises |A m - d|² + damp² |L m|², where L is `penalty` or, without
one, the identity. Its Hessian is H = AᵀA + damp² LᵀL.
"""

from __future__ import annotations

import math
import warnings
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse

from .conjugate_gradient import cgls
from .linear import as_linear, gives_complex, length, on_model, real_form, shape_on, stacked
from .problem import Callback, Solution
from .vectors import Array

# Up to here, a dense SVD takes seconds and fewer passes of the operator than the solves would.
_DENSE_UNKNOWNS, _DENSE_ENTRIES = 1000, 10_000_000
_ITERATIONS = 2000  # the limit of each solve, unless one is given
_TIGHTENINGS = 1.0, 1e-2, 1e-4, 1e-6  # of rtol, tried in turn until a known model is recovered
# A model of unit random samples has about 1 in every direction, so a smaller error misses none.
_RECOVERED = 0.03
_ACCURACY = 1e-3  # the relative error that each solve aims for
_ROUNDING = 10  # times the precision: singular values below this, of the largest, count as zero
_CLEAR_OF_ROUNDING = 100  # times that: a spectrum that ends above this has a true null space
_CROSSTALK = 0.25  # of the diagonal: twice the default error of posterior_std


def point_spread(
    op: Any,
    index: Any,
    *,
    damp: float = 0.0,
    penalty: Any = None,
    iterations: int | None = None,
    rtol: float = 1e-6,
) -> Array:
    """The image of a unit spike at `model[index]`: a column of the resolution matrix H⁻¹ AᵀA.

    An index that selects several well separated samples gives all their images.

    Unless `iterations` is given, a small problem is solved densely. Otherwise this costs two
    solves: the first, of a known model, tightens `rtol` as far as the problem needs. It warns if
    they do not converge.
    """
    inversion = _Inversion(op, damp, penalty, iterations, rtol)
    spike = np.zeros(inversion.dims)
    spike[index] = 1
    return inversion.result(inversion.recover(spike))


def resolution_diagonal(
    op: Any,
    *,
    damp: float = 0.0,
    penalty: Any = None,
    probes: int = 32,
    seed: int = 0,
    iterations: int | None = None,
    rtol: float = 1e-6,
) -> Array:
    """The diagonal of H⁻¹ AᵀA: the fraction of each model sample that the inversion returns to it.

    Unless `iterations` is given, a small problem is solved densely and exactly. Otherwise each of
    the `probes` solves recovers a lattice of spikes with random signs. The estimate is unbiased,
    and exact where the point-spread functions are narrower than the lattice. It warns if they
    overlap by much, or if the solves do not converge.
    """
    inversion = _Inversion(op, damp, penalty, iterations, rtol, probes)
    if inversion.inverse is not None:
        return inversion.result(inversion.dense_resolution())
    rng, lattice = np.random.default_rng(seed), _lattices(inversion.dims, probes)

    def estimate(number: int, signs: Array) -> Array:
        spikes = signs * (lattice == number)
        return np.asarray(spikes * inversion.recover(spikes).real)

    signs = rng.choice([-1.0, 1.0], inversion.dims)
    diagonal = np.asarray(sum(estimate(number, signs) for number in np.unique(lattice)))
    # One lattice again, with other signs, shows how much its spikes disturb each other.
    number = lattice.flat[np.abs(diagonal).argmax()]
    first, again = (
        diagonal * (lattice == number),
        estimate(number, rng.choice([-1, 1], signs.shape)),
    )
    error = length(first - again) / math.sqrt(2) / (length(first + again) / 2 or 1)
    if error > _CROSSTALK:
        inversion.doubt = inversion.doubt or (
            f"the point-spread functions of {probes} probes overlap, which makes each sample "
            f"about {error:.0%} uncertain: raise probes"
        )
    return inversion.result(diagonal)


def posterior_std(
    op: Any,
    noise: float,
    *,
    damp: float = 0.0,
    penalty: Any = None,
    probes: int = 32,
    seed: int = 0,
    iterations: int | None = None,
    rtol: float = 1e-6,
) -> Array:
    """The standard deviation of each model sample given the data: noise √diag(H⁻¹).

    `noise` is the standard deviation of each datum, and the damping stands for a Gaussian prior in
    which L m has standard deviation noise / damp. For complex values, each deviation is that of
    the real part and of the imaginary part.

    Unless `iterations` is given, a small problem is solved densely and exactly. Otherwise each of
    the `probes` solves inverts random data and a random prior, so the relative error is
    1 / √(2 probes). It warns if they do not converge, or if H has no inverse.
    """
    if not 0 <= noise < np.inf:
        raise ValueError(f"noise must be finite and not negative, and is {noise}")
    inversion = _Inversion(op, damp, penalty, iterations, rtol, probes)
    if inversion.inverse is not None:
        variance = np.square(inversion.inverse).sum(axis=1)
        if inversion.free:
            inversion.doubt = (
                f"neither the data nor the damping constrain {inversion.free} directions of the "
                "model, whose unbounded deviation is left out: raise damp"
            )
    else:
        rng, rows = np.random.default_rng(seed), inversion.stack.shape[0]
        variance = sum(inversion.solve(rng.normal(size=rows)) ** 2 for _ in range(probes)) / probes
    return inversion.result(noise * np.sqrt(variance.reshape(*inversion.dims, -1).mean(axis=-1)))


class _Inversion:
    """Least squares on the real form of the stack [A; damp L], in float64."""

    def __init__(
        self,
        op: Any,
        damp: float,
        penalty: Any,
        iterations: int | None,
        rtol: float,
        probes: int = 1,
    ) -> None:
        if not 0 <= damp < np.inf:
            raise ValueError(f"damp must be finite and not negative, and is {damp}")
        if probes < 1:
            raise ValueError(f"probes must be at least 1, and is {probes}")
        if penalty is not None and not damp:
            raise ValueError("a penalty has no effect unless damp is positive: give damp as well")
        op = as_linear(op)
        penalty = as_linear(scipy.sparse.eye_array(op.shape[1]) if penalty is None else penalty)
        on_model(op, penalty, "penalty", side=1)
        self.dims, self._precision = shape_on(op, 1), np.finfo(np.result_type(op.dtype, np.float32))
        is_complex = any(gives_complex(o, adjoint=True, given_complex=False) for o in (op, penalty))
        self._model_type = complex if is_complex else float
        self._op = real_form(op, is_complex)
        self.stack = stacked(self._op, real_form(penalty, is_complex), damp)

        self.doubt = ""
        """Why the result cannot be trusted, and the remedy."""
        self.inverse: Array | None = None
        """The stack's pseudo-inverse, for a small problem. It leaves `free` directions out."""
        rows, unknowns = self.stack.shape
        if iterations is None and unknowns <= _DENSE_UNKNOWNS and rows * unknowns <= _DENSE_ENTRIES:
            self._factorise()
        else:
            self._iterations = _ITERATIONS if iterations is None else iterations
            self._calibrate(rtol)

    def _factorise(self) -> None:
        self._matrix = np.array([self.stack.matvec(e) for e in np.eye(self.stack.shape[1])]).T
        if not np.isfinite(self._matrix).all():
            raise ValueError("the operator returned NaN or infinite values")
        left, values, right = scipy.linalg.svd(self._matrix, full_matrices=False)
        rounding = _ROUNDING * float(self._precision.eps) * values[0]
        kept = values > rounding
        self.inverse = right[kept].T / values[kept] @ left[:, kept].T
        self.free = self.stack.shape[1] - int(kept.sum())
        if self.free and (values[kept] < _CLEAR_OF_ROUNDING * rounding).any():
            self.doubt = (
                f"the singular values fall to the rounding of {self._precision.dtype}, which "
                "therefore decides the result: raise damp"
            )

    def _calibrate(self, rtol: float) -> None:
        """A small gradient says little about the weak directions. A known answer shows them.

        `sensitivity` is the least relative gradient that has gone with a relative error of 1.
        """
        known = np.random.default_rng(0).normal(size=self.stack.shape[1])
        target, found, sensitivity = self.stack.matvec(known), None, 1.0
        errors: list[float] = []
        for factor in _TIGHTENINGS:
            self._rtol, errors[:] = factor * rtol, []
            fit = self._iterate(target, found, lambda m: errors.append(length(m - known)))
            for gradient, error in zip(fit.gradient[1:], errors, strict=True):
                if error > _RECOVERED:
                    sensitivity = min(sensitivity, gradient * length(known) / error)
            found = fit.model
            if self.doubt or length(found - known) < _RECOVERED:
                self._rtol = min(rtol, _ACCURACY * sensitivity)
                return
        self.doubt = (
            "the data and the damping constrain some directions of the model too weakly for the "
            "solves to find them, or not at all: raise damp"
        )

    def solve(self, target: Array) -> Array:
        return self._iterate(target).model if self.inverse is None else self.inverse @ target

    def _iterate(
        self, target: Array, x0: Array | None = None, callback: Callback | None = None
    ) -> Solution:
        limit, rtol = self._iterations, self._rtol
        fit = cgls(self.stack, target, x0=x0, iterations=limit, rtol=rtol, callback=callback)
        if not fit.converged:
            self.doubt = (
                f"the solves did not converge in {self._iterations} iterations, so the result may "
                "be far from the true one: raise iterations or damp"
            )
        return fit

    def recover(self, model: Array) -> Array:
        """Invert the data that this model makes."""
        target = np.zeros(self.stack.shape[0])
        target[: self._op.shape[0]] = self._op.matvec(
            model.ravel().astype(self._model_type).view(float)
        )
        return self.solve(target).view(self._model_type).reshape(self.dims)

    def dense_resolution(self) -> Array:
        assert self.inverse is not None
        rows = self._op.shape[0]
        diagonal = np.einsum("ij,ji->i", self.inverse[:, :rows], self._matrix[:rows])
        return np.asarray(diagonal.reshape(*self.dims, -1)[..., 0])

    def result(self, values: Array) -> Array:
        """In the operator's precision, with a warning to the user if one is due."""
        if self.doubt:
            warnings.warn(self.doubt, stacklevel=3)
        kind = np.complex64 if np.iscomplexobj(values) else np.float32
        return values.astype(np.result_type(self._precision.dtype, kind))


def _lattices(dims: tuple[int, ...], count: int) -> Array:
    """Number the samples from 0 to count - 1, so that equal numbers lie far apart."""
    if count >= math.prod(dims):
        return np.arange(math.prod(dims)).reshape(dims)
    numbers, stride = np.zeros(dims, int), 1
    index = np.indices(dims, sparse=True)
    for done, axis in enumerate(np.argsort(dims)):
        numbers += stride * index[axis]
        stride *= min(dims[axis], math.ceil((count / stride) ** (1 / (len(dims) - done))))
    return numbers % count
