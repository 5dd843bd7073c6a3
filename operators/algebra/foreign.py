"""What has to be known about other libraries' operators, and about matrices."""

from typing import Any

import numpy as np
import pylops
import scipy.sparse
import scipy.sparse.linalg

from .inputs import unmasked

# PyLops operators whose output lies on the axes of their input, when it has the same shape.
KEEP_AXES = (
    pylops.Diagonal,
    pylops.Identity,
    pylops.FirstDerivative,
    pylops.SecondDerivative,
    pylops.Laplacian,
    pylops.CausalIntegration,
    pylops.signalprocessing.Convolve1D,
    pylops.signalprocessing.ConvolveND,
)


def is_operator(x: Any) -> bool:
    """Whether `op @ x` is a product. A dense array is data, and a sparse one is a factor."""
    kinds = pylops.LinearOperator, scipy.sparse.linalg.LinearOperator
    return isinstance(x, kinds) or bool(scipy.sparse.issparse(x))


def linear_operator(op: Any) -> Any:
    """A matrix as an operator; an operator as it is."""
    if hasattr(op, "rmatvec"):
        return op
    matrix = op if scipy.sparse.issparse(op) else unmasked("the matrix", op)
    if matrix.ndim != 2:
        raise ValueError(f"expected an operator or a 2-D matrix, not shape {matrix.shape}")
    dtype = np.result_type(matrix.dtype, np.float32)
    return scipy.sparse.linalg.aslinearoperator(matrix.astype(dtype, copy=False))


def declared_dtype(op: Any) -> np.dtype[Any]:
    """PyLops' Diagonal declares float64 unless told otherwise, even if its weights are complex."""
    parts = [part for part in getattr(op, "args", ()) if hasattr(part, "rmatvec")]
    is_complex = getattr(op, "complex", False) or not getattr(op, "clinear", True)
    is_complex = is_complex or any(declared_dtype(part).kind == "c" for part in parts)
    return np.result_type(op.dtype, np.complex64 if is_complex else np.float32)
