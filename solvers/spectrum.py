"""The largest singular values of an operator."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import scipy.linalg
from scipy.sparse.linalg import LinearOperator, svds

from .linear import as_linear, gives_complex, is_complex, length, real_form
from .vectors import Array

_ALWAYS_DENSE = 20  # ARPACK works with this many vectors anyway
_NOT_LINEAR = 1e-4  # a relative error that is well above float32's rounding


def singular_values(op: Any, count: int = 1, *, rtol: float = 1e-4, seed: int = 0) -> Array:
    """The `count` largest singular values, largest first, by SciPy's `svds`.

    The first is the operator's norm, the natural unit for `damp`. An operator that is linear only
    over the reals has those of the real matrix that acts on real and imaginary parts.
    """
    op, rng = as_linear(op), np.random.default_rng(seed)
    dtype = np.result_type(op.dtype, np.complex64 if is_complex(op) else np.float32)
    if dtype.kind == "c":
        probe = np.random.default_rng(0).normal(size=op.shape[1]).astype(dtype)
        image = op.matvec(probe)
        if length(op.matvec(1j * probe) - 1j * image) > _NOT_LINEAR * length(image):
            op = real_form(op, gives_complex(op, adjoint=True, given_complex=True))
            dtype = np.dtype(float)
    rank, wide = min(op.shape), op.shape[0] < op.shape[1]
    if not 1 <= count <= rank:
        raise ValueError(f"count must be from 1 to {rank} for an operator of shape {op.shape}")
    there, back = (op.rmatvec, op.matvec) if wide else (op.matvec, op.rmatvec)
    if rank <= max(2 * count, _ALWAYS_DENSE):
        columns = [there(unit) for unit in np.eye(rank, dtype=dtype)]
        return np.asarray(scipy.linalg.svdvals(columns)[:count])
    start = rng.normal(size=rank).astype(dtype)
    # ARPACK squares the operator, and its tolerance turns absolute for small values.
    scale = length(there(start)) / length(start)
    if not scale:
        return np.zeros(count)
    unit = LinearOperator(
        (max(op.shape), rank),
        matvec=lambda x: there(x.ravel()) / scale,
        rmatvec=lambda y: back(y.ravel()) / scale,
        dtype=dtype,
    )
    values = svds(unit, count, tol=math.sqrt(rtol), v0=start, return_singular_vectors=False)
    return np.asarray(scale * np.sort(values)[::-1])
