"""What an inversion can resolve, and how far its answer can be trusted, without a matrix.

Throughout, the inversion minimises |A m - d|² + damp² |L m|², where L is `penalty` or, without
one, the identity. Its Hessian is H = AᵀA + damp² LᵀL. `iterations` and `rtol` are those of each
solve, so give the ones that you invert with.
"""

import math
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator, svds

from .conjugate_gradient import cgls
from .regularisation import as_linear, on_model, shape_on, stacked
from .vectors import Array

_ALWAYS_DENSE = 20  # ARPACK works with this many vectors anyway


def point_spread(
    op: Any,
    index: Any,
    *,
    damp: float = 0.0,
    penalty: Any = None,
    iterations: int = 100,
    rtol: float = 1e-6,
) -> Array:
    """The image of a unit spike at `model[index]`: a column of the resolution matrix H⁻¹ AᵀA.

    Costs one solve. An index that selects several well separated samples gives all their images.
    """
    inversion = _Inversion(op, damp, penalty, iterations, rtol)
    spike = np.zeros(inversion.dims, inversion.dtype)
    spike[index] = 1
    return inversion.recover(spike)


def resolution_diagonal(
    op: Any,
    *,
    damp: float = 0.0,
    penalty: Any = None,
    probes: int = 32,
    seed: int = 0,
    iterations: int = 100,
    rtol: float = 1e-6,
) -> Array:
    """The diagonal of H⁻¹ AᵀA: the fraction of each model sample that the inversion returns to it.

    Each of the `probes` solves recovers a lattice of spikes with random signs. The estimate is
    unbiased, and exact where the point-spread functions are narrower than the lattice, or if
    there is a probe for each sample.
    """
    inversion = _Inversion(op, damp, penalty, iterations, rtol, probes)
    lattice = _lattices(inversion.dims, probes)
    signs = np.random.default_rng(seed).choice([-1, 1], inversion.dims).astype(inversion.dtype)
    diagonal = np.zeros_like(signs.real)
    for number in np.unique(lattice):
        spikes = signs * (lattice == number)
        diagonal += (spikes * inversion.recover(spikes)).real
    return diagonal


def posterior_std(
    op: Any,
    noise: float,
    *,
    damp: float = 0.0,
    penalty: Any = None,
    probes: int = 32,
    seed: int = 0,
    iterations: int = 100,
    rtol: float = 1e-6,
) -> Array:
    """The standard deviation of each model sample given the data: noise √diag(H⁻¹).

    `noise` is the standard deviation of each datum, and the damping stands for a Gaussian prior in
    which L m has standard deviation noise / damp. Each of the `probes` solves inverts random data
    and a random prior, so the relative error is 1 / √(2 probes). What neither the data nor the
    damping constrains is left out, and solves that stop early give too small a value.
    """
    if not 0 <= noise < np.inf:
        raise ValueError(f"noise must be finite and not negative, and is {noise}")
    inversion = _Inversion(op, damp, penalty, iterations, rtol, probes)
    rng = np.random.default_rng(seed)
    variance = np.zeros(inversion.dims)
    for _ in range(probes):
        variance += np.abs(inversion.solve(rng.normal(size=inversion.stack.shape[0]))) ** 2
    return np.asarray(noise * np.sqrt(variance / probes), np.finfo(inversion.dtype).dtype)


def singular_values(op: Any, count: int = 1, *, rtol: float = 1e-4, seed: int = 0) -> Array:
    """The `count` largest singular values, largest first, by SciPy's `svds`.

    The first is the operator's norm, the natural unit for `damp`.
    """
    op = aslinearoperator(op)
    rank = min(op.shape)
    if not 1 <= count <= rank:
        raise ValueError(f"count must be from 1 to {rank} for an operator of shape {op.shape}")
    tall = op if op.shape[0] >= op.shape[1] else op.H
    dtype = np.result_type(op.dtype, np.float32)
    if rank <= max(2 * count, _ALWAYS_DENSE):
        columns = [tall.matvec(unit) for unit in np.eye(rank, dtype=dtype)]
        return np.asarray(scipy.linalg.svdvals(columns)[:count])
    start = np.random.default_rng(seed).normal(size=rank).astype(dtype)
    # ARPACK squares the operator, and its tolerance turns absolute for small values.
    scale = float(scipy.linalg.norm(tall.matvec(start)) / scipy.linalg.norm(start))
    if not scale:
        return np.zeros(count)
    unit = tall * dtype.type(1 / scale)
    values = svds(unit, count, tol=math.sqrt(rtol), v0=start, return_singular_vectors=False)
    return np.asarray(scale * np.sort(values)[::-1])


class _Inversion:
    """Least squares on the stack [A; damp L]."""

    def __init__(
        self, op: Any, damp: float, penalty: Any, iterations: int, rtol: float, probes: int = 1
    ) -> None:
        if not 0 <= damp < np.inf:
            raise ValueError(f"damp must be finite and not negative, and is {damp}")
        if probes < 1:
            raise ValueError(f"probes must be at least 1, and is {probes}")
        if penalty is not None and not damp:
            raise ValueError("a penalty has no effect unless damp is positive: give damp as well")
        self.op, self._iterations, self._rtol = as_linear(op), iterations, rtol
        self.dims = shape_on(self.op, 1)
        self.dtype = np.result_type(self.op.dtype, np.float32)
        if penalty is None:
            penalty = scipy.sparse.eye_array(self.op.shape[1], dtype=self.dtype)
        self.stack = stacked(self.op, on_model(self.op, penalty, "penalty", side=1), damp)

    def solve(self, target: Array) -> Array:
        target = target.astype(self.dtype)
        fit = cgls(self.stack, target, iterations=self._iterations, rtol=self._rtol)
        return fit.model.reshape(self.dims)

    def recover(self, model: Array) -> Array:
        """Invert the data that this model makes."""
        target = np.zeros(self.stack.shape[0], self.dtype)
        target[: self.op.shape[0]] = self.op.matvec(model.ravel())
        return self.solve(target)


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
