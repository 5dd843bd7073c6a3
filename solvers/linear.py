"""Any operator or matrix as the solvers use it: real, complex, or linear only over the reals.

The last kind, such as a real FFT, has a complex dtype but may take or give real arrays. Under the
real part of the dot product all three have an exact adjoint, and that is all that a solver needs.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pylops
import scipy.linalg
from numpy.typing import ArrayLike, DTypeLike
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from .vectors import Array

_ROUNDING = 1e-5  # of the largest value: an imaginary part that a float32 FFT may leave


def unmasked(name: str, values: ArrayLike) -> Array:
    """`np.asarray`, which alone would uncover the masked values."""
    array = np.ma.asanyarray(values) if isinstance(values, list | tuple) else values
    if np.ma.is_masked(array):
        raise ValueError(
            f"{name} holds masked values: fill them, and leave masked "
            "data out of the fit by a weight of zero on both the operator and the data"
        )
    return np.asarray(array)


def as_linear(op: Any) -> Any:
    """A matrix as an operator; an operator as it is, with its shapes."""
    if hasattr(op, "rmatvec"):
        return op
    is_array = isinstance(op, np.ndarray | list | tuple)
    return aslinearoperator(unmasked("the matrix", op) if is_array else op)


def shape_on(op: Any, side: int) -> tuple[int, ...]:
    """The shape of the arrays that an operator takes (side 1) or gives (side 0)."""
    return tuple(map(int, getattr(op, "dims" if side else "dimsd", [op.shape[side]])))


def is_complex(op: Any) -> bool:
    """PyLops' Diagonal declares float64 unless told otherwise, whatever its weights."""
    if isinstance(op, pylops.LinearOperator):
        parts = [part for part in getattr(op, "args", ()) if hasattr(part, "rmatvec")]
        if getattr(op, "complex", False) or not op.clinear or any(map(is_complex, parts)):
            return True
    return bool(np.dtype(op.dtype).kind == "c")


def gives_complex(op: Any, *, adjoint: bool, given_complex: bool) -> bool:
    """Whether the operator, or its adjoint, returns complex arrays."""
    if not is_complex(op):
        return given_complex
    apply, size = (op.rmatvec, op.shape[0]) if adjoint else (op.matvec, op.shape[1])
    return np.iscomplexobj(apply(np.ones(size, np.result_type(op.dtype, np.complex64))))


def cast(values: Array, dtype: DTypeLike) -> Array:
    """An operator's result as a contiguous array, without losing an imaginary part."""
    if np.iscomplexobj(values) and np.dtype(dtype).kind != "c":
        if np.abs(values.imag).max() > _ROUNDING * np.abs(values.real).max():
            raise ValueError("the operator returned complex values: give it a complex dtype")
        values = values.real
    return np.ascontiguousarray(values, dtype)


def for_vectors(op: Any, dtype: DTypeLike) -> Any:
    """The operator, made safe for vectors of this dtype."""
    return _ByParts(op) if np.dtype(dtype).kind == "c" and not is_complex(op) else op


class _ByParts(pylops.LinearOperator):  # type: ignore[misc]
    """A real operator on complex vectors. Many of PyLops' would drop the imaginary part."""

    def __init__(self, op: Any) -> None:
        dtype = np.result_type(op.dtype, np.complex64)
        super().__init__(dtype=dtype, dims=shape_on(op, 1), dimsd=shape_on(op, 0))
        self._op = op

    def _matvec(self, x: Array) -> Array:
        return self._both(self._op.matvec, x)

    def _rmatvec(self, x: Array) -> Array:
        return self._both(self._op.rmatvec, x)

    @staticmethod
    def _both(apply: Callable[[Array], Array], x: Array) -> Array:
        real = cast(apply(x.real.copy()), x.real.dtype)
        return real + 1j * (cast(apply(x.imag.copy()), real.dtype) if x.imag.any() else 0)


def real_form(op: Any, complex_model: bool) -> Any:
    """The operator on float64 vectors, which hold real and imaginary parts in turn."""
    takes = np.dtype(complex if complex_model else float)
    gives = np.dtype(complex if complex_model or is_complex(op) else float)
    safe = for_vectors(op, gives)

    def forward(model: Array) -> Array:
        given = np.ascontiguousarray(model, float).ravel().view(takes).astype(gives)
        return cast(safe.matvec(given), gives).view(float)

    def adjoint(data: Array) -> Array:
        result = cast(safe.rmatvec(np.ascontiguousarray(data, float).ravel().view(gives)), gives)
        return np.ascontiguousarray(result if complex_model else result.real).view(float)

    shape = op.shape[0] * gives.itemsize // 8, op.shape[1] * takes.itemsize // 8
    return LinearOperator(shape, forward, adjoint, dtype=float)


def on_model(op: Any, other: Any, role: str, *, side: int) -> None:
    """Check that the input (side 1) or output (side 0) of `other` is a model of `op`."""
    model, theirs = shape_on(op, 1), shape_on(other, side)
    one_is_flat = 1 in (len(model), len(theirs))
    if theirs != model and not (one_is_flat and math.prod(theirs) == op.shape[1]):
        verb = "takes" if side else "gives"
        raise ValueError(f"the {role} {verb} shape {theirs}, but the model has shape {model}")


def stacked(op: Any, penalty: Any, damp: float) -> Any:
    """[A; damp L]. PyLops' VStack would round to the operators' dtype rather than the data's."""
    rows, damp = op.shape[0], float(damp)
    kind = np.complex64 if is_complex(op) or is_complex(penalty) else np.float32
    return LinearOperator(
        (rows + penalty.shape[0], op.shape[1]),
        matvec=lambda m: np.concatenate([op.matvec(m), damp * penalty.matvec(m)]),
        rmatvec=lambda d: op.rmatvec(d[:rows]) + damp * penalty.rmatvec(d[rows:]),
        dtype=np.result_type(op.dtype, penalty.dtype, kind),
    )


def length(vector: Array) -> float:
    """|x|, by a BLAS routine that does not overflow on large float32 values."""
    return float(scipy.linalg.norm(vector.ravel(), check_finite=False))
