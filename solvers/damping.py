"""Choosing the damping, for the price of one solve.

Golub-Kahan bidiagonalisation projects A onto a small matrix that does not depend on the damping.
Its singular values and the data's share in each give the misfit and the model's size at any
damping, by the same filter factors as the SVD of A would.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike

from .linear import length
from .problem import Problem
from .vectors import Array

_VALUES_A_DECADE = 50
_ERROR_BOUND = 0.1  # far from tight: the norms are typically good to better than 1%
_ROUNDING = 10  # times the precision: what is smaller than this, relatively, may be rounding alone
_CLEAR_OF_ROUNDING = 10  # times that: a spectrum that ends above this has been seen whole
_HOOK = 0.01  # along the L-curve: a change of 1% in misfit or size
_SHARP = 1.0  # a curvature. Single singular values make ripples of up to about half of this.


class DampingCurve:
    """How the answer to |A m - d|² + damp² |m - prior|² varies with `damp`.

    `damp`, `misfit` = |A m - d| and `size` = |m - prior| are arrays, in order of damping. They
    reach down only as far as `iterations` steps have converged, and a rule whose choice lies
    lower raises ValueError. Each rule returns a damping to give to a solver.

    For a preconditioner P, pass `op @ P`. Only a few vectors are stored.
    """

    def __init__(
        self, op: Any, data: ArrayLike, *, prior: ArrayLike | None = None, iterations: int = 100
    ) -> None:
        if iterations < 1:
            raise ValueError(f"iterations must be at least 1, and is {iterations}")
        self._problem = Problem(op, data, 0.0, None, prior, None, None)
        self._iterations = iterations
        self._spectrum = _Spectrum.of(self._problem, self._problem.start(None)[1], iterations)
        if not self._spectrum.values.size:
            raise ValueError("the answer is the prior at any damping, as Aᵀ (d - A prior) is zero")

        top = self._spectrum.values[0]
        self._rounding = _ROUNDING * float(np.finfo(self._problem.dtype).eps)
        decades = 2 - np.log10(self._rounding)
        damp = 100 * top * np.logspace(-decades, 0, int(decades * _VALUES_A_DECADE))
        unsettled = np.flatnonzero(~self._spectrum.converged(damp))
        self._complete = not unsettled.size
        self.damp: Array = damp[unsettled.max(initial=-1) + 1 :]
        self.misfit: Array = self._spectrum.misfit(self.damp)
        self.size: Array = self._spectrum.size(self.damp)

    def discrepancy(self, noise: float) -> float:
        """The damping that leaves a misfit of `noise`, its standard deviation, in each datum.

        If only a fraction f of the data are live, pass √f times their noise.
        """
        if not noise > 0:
            raise ValueError(f"noise must be positive, and is {noise}")
        rms = self.misfit / np.sqrt(self._problem.data.size)
        if noise >= rms[-1]:
            raise ValueError(f"the prior fits to {rms[-1]:.3g}, within the noise of {noise:g}")
        if noise < rms[0]:
            raise ValueError(
                f"no model fits to {noise:g}: the best fits to {rms[0]:.3g}"
                if self._complete
                else self._too_low(f"a fit to {noise:g}")
            )
        return float(np.exp(np.interp(np.log(noise), np.log(rms), np.log(self.damp))))

    def l_curve(self) -> float:
        """The damping at the corner of log |m - prior| against log |A m - d|: its sharpest bend.

        A bend that rounding makes is no corner, nor is a ripple on a curve that goes on lower.
        """
        least = self._rounding * self._spectrum.values[0]
        spectrum = self._spectrum.above(least)
        misfit, size = spectrum.misfit(self.damp), spectrum.size(self.damp)
        curvature = spectrum.curvature(self.damp)
        # Below the smallest singular value the curve ends in a tiny hook, which is no corner.
        distance = np.hypot(*np.log([misfit / misfit[0], size / size[0]]))
        start = int(np.argmax(distance > _HOOK))
        best = start + int(np.argmax(curvature[start:]))
        whole = self._complete and spectrum.values[-1] > _CLEAR_OF_ROUNDING * least
        is_bend = 0 < start < best and curvature[best] > (0 if whole else _SHARP)
        if is_bend and misfit[best] > least * size[best]:
            return float(self.damp[best])
        if not (self._complete or is_bend):
            raise ValueError(self._too_low("the L-curve's corner, if it has one,"))
        if whole and not is_bend:
            raise ValueError(
                "the L-curve has no corner, as when A is well conditioned: use gcv or discrepancy"
            )
        raise ValueError(
            f"the L-curve has no corner above the rounding of {self._problem.dtype}, as when the "
            "data have no noise: use float64, gcv or discrepancy"
        )

    def gcv(self, *, probes: int = 4, seed: int = 0) -> float:
        """The damping that best predicts each datum from the others. It needs no noise level.

        Generalised cross-validation minimises |A m - d| / trace(I - A A⁺), where m = A⁺ d. The
        trace is estimated from `probes` random vectors, each at the price of one more solve, and
        is exact given one for each datum. The noise must be white.
        """
        if probes < 1:
            raise ValueError(f"probes must be at least 1, and is {probes}")
        data, rng = self._problem.data, np.random.default_rng(seed)
        freedom = np.zeros_like(self.damp)
        for k in range(min(probes, data.size)):
            probe = (
                np.eye(1, data.size, k) if probes >= data.size else rng.choice([-1, 1], data.size)
            )
            start = probe.astype(data.dtype).reshape(data.shape)
            freedom += _Spectrum.of(self._problem, start, self._iterations).left(self.damp)
        best = int(np.argmin(self.misfit / freedom))
        if best == 0 and not self._complete:
            raise ValueError(self._too_low("the minimum of GCV"))
        return float(self.damp[best])

    def _too_low(self, what: str) -> str:
        return (
            f"{what} needs a damping below {self.damp[0]:.3g}, where {self._iterations} "
            "iterations have not converged: raise iterations"
        )

    def __repr__(self) -> str:
        return f"<DampingCurve: damp from {self.damp[0]:.3g} to {self.damp[-1]:.3g}>"


@dataclass(frozen=True)
class _Spectrum:
    """A vector d, seen through the SVD of the projected operator."""

    values: Array
    """Singular values s, largest first."""
    shares: Array
    """The component of d along each left singular vector."""
    unreachable: float
    """The length of the rest of d, which no model fits."""
    leak: Array
    """Dotted with the projected model, gives the gradient that further steps would remove."""

    @classmethod
    def of(cls, problem: Problem, data: Array, steps: int) -> _Spectrum:
        alphas, betas = _bidiagonalise(problem, data, steps)
        steps = len(alphas) - 1
        if not steps:
            return cls(np.zeros(0), np.zeros(0), betas[0], np.zeros(0))
        projected = np.zeros((steps + 1, steps))
        np.fill_diagonal(projected, alphas[:-1])
        np.fill_diagonal(projected[1:], betas[1:])
        left, values, right = scipy.linalg.svd(projected, lapack_driver="gesvd")
        shares = betas[0] * left[0]
        return cls(values, shares[:-1], abs(shares[-1]), alphas[-1] * betas[-1] * right[:, -1])

    def above(self, least: float) -> _Spectrum:
        """With the smaller singular values taken as zero."""
        kept = self.values > least
        unreachable = float(np.hypot(self.unreachable, np.linalg.norm(self.shares[~kept])))
        return _Spectrum(self.values[kept], self.shares[kept], unreachable, self.leak[kept])

    def model(self, damp: Array) -> Array:
        return np.asarray(self.shares * self.values / (self.values**2 + damp[:, None] ** 2))

    def unfitted(self, damp: Array) -> Array:
        """One minus each filter factor."""
        return np.asarray(1 / (1 + (self.values / damp[:, None]) ** 2))

    def size(self, damp: Array) -> Array:
        return np.asarray(np.linalg.norm(self.model(damp), axis=1))

    def misfit(self, damp: Array) -> Array:
        return np.asarray(np.sqrt(self.unfitted(damp) ** 2 @ self.shares**2 + self.unreachable**2))

    def left(self, damp: Array) -> Array:
        """dᵀ (I - A A⁺) d"""
        return np.asarray(self.unfitted(damp) @ self.shares**2 + self.unreachable**2)

    def converged(self, damp: Array) -> Array:
        """For a gradient g, the error is at most g / damp² in m, and g / damp in A m."""
        gradient = np.abs(self.model(damp) @ self.leak)
        smaller = np.minimum(damp * self.size(damp), self.misfit(damp))
        return np.asarray(gradient / damp <= _ERROR_BOUND * smaller)

    def curvature(self, damp: Array) -> Array:
        """Of the L-curve, in closed form: differences would drown in rounding where it is slow."""
        power = self.model(damp) ** 2
        # The curve's slope is -1 / balance, and `rate` is -d log(size) / d log(damp²).
        balance = damp**2 * power.sum(axis=1) / self.misfit(damp) ** 2
        rate = (power * self.unfitted(damp)).sum(axis=1) / power.sum(axis=1)
        return np.asarray(balance * (1 / rate - 2 - 2 * balance) / (1 + balance**2) ** 1.5)


def _bidiagonalise(problem: Problem, data: Array, steps: int) -> tuple[list[float], list[float]]:
    """β u = A v - α u and α v = Aᵀ u - β v, from β u = d. Stops early once either vanishes."""
    alphas: list[float] = []
    betas: list[float] = []
    u, v = data, np.zeros(1, data.dtype)
    for step in range(steps + 1):
        if step:
            u = problem.forward(v) - alphas[-1] * u
        rounding = float(np.finfo(data.dtype).eps) * max(alphas, default=0.0)
        u, beta = _unit(u, rounding)
        v, alpha = _unit(problem.adjoint(u) - beta * v if step else problem.adjoint(u), rounding)
        alphas.append(alpha)
        betas.append(beta)
        if not alpha:
            break
    return alphas, betas


def _unit(vector: Array, rounding: float) -> tuple[Array, float]:
    size = length(vector)
    if not np.isfinite(size):
        raise ValueError("the operator returned NaN or infinite values")
    return (vector / size, size) if size > rounding else (np.zeros_like(vector), 0.0)
