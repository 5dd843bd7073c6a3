"""The dot test, and the contract that every operator keeps."""

from __future__ import annotations

import importlib
import inspect
import pickle
import pkgutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.linalg import norm
from numpy.typing import DTypeLike

from .axes import Array
from .base import Operator
from .foreign import declared_dtype, linear_operator
from .twin import Twin

# No amount of rounding excuses a larger error.
_LARGEST_TOLERANCE = 1e-3
_LARGEST_DENSE_MATRIX = 4_000_000


class ContractError(AssertionError):
    """An operator failed the dot test, or another part of its contract."""


def dottest(op: Any, *, seed: int = 0, rtol: float | None = None) -> float:
    """Check <A x, y> = <x, Aᵀ y> on random vectors, for any operator or matrix.

    Returns the error, and raises `ContractError` if it exceeds `rtol`. The error is the difference
    of the two products over their *expected* size, which is about the Frobenius norm of A. (Their
    actual size can be near zero by chance.) One matrix entry that is off by e shows as e / |A|.

    The default `rtol` is 100 times the precision of the dtype, or 20 times the rounding error that
    the operator shows in A(x + x') - A x - A x' if that is more, and never above 1e-3.
    """
    op = linear_operator(op)
    error, rounding, precision = _measure(op, np.random.default_rng(seed))
    if rtol is None:
        rtol = min(max(100 * precision, 20 * rounding), _LARGEST_TOLERANCE)
    if not error <= rtol:
        cause = "its adjoint is not its transpose"
        if not np.isfinite(error):
            cause = "it returns NaN or infinite values"
        elif rounding > _LARGEST_TOLERANCE:
            cause = "it is not linear"
        raise ContractError(f"{op} fails the dot test ({error:.1e} > {rtol:.1e}): {cause}")
    return error


def check_contract(op: Any, *, seed: int = 0) -> float:
    """Check all that solvers and expressions rely on, and return the dot test's error.

    The operator must pass the dot test, be linear, keep its dtype, leave its input alone, give the
    same answer twice and after pickling and, if it has at most 4 million entries, have an adjoint
    whose dense matrix is its transpose. Raises `ContractError` at the first fault.

    An operator that is linear only over the reals, such as a real FFT, may return real arrays.
    """
    op = linear_operator(op)
    error = dottest(op, seed=seed)
    try:
        revived = pickle.loads(pickle.dumps(op))
    except (pickle.PicklingError, AttributeError, TypeError) as fault:
        raise ContractError(f"{op} does not pickle: {fault}") from fault
    tolerance = 1000 * np.finfo(op.dtype).eps
    rng = np.random.default_rng(seed)
    for method, size in ("matvec", op.shape[1]), ("rmatvec", op.shape[0]):
        apply = getattr(op, method)
        x, other = _probes(rng, size, op.dtype)[:2]
        given = x.copy()
        result = apply(given)
        first = result.copy()
        combined, second = apply(2 * x - 3 * other), apply(other)
        slack = tolerance * (norm(first) + norm(second))
        kept = (op.dtype,) if getattr(op, "clinear", True) else (op.dtype, np.finfo(op.dtype).dtype)
        faults = {
            f"turns {op.dtype} into {result.dtype}": result.dtype not in kept,
            "changes its input": not np.array_equal(given, x),
            "reuses the array that it returned": not np.array_equal(result, first),
            "is not linear": norm(combined - 2 * first + 3 * second) > slack,
            "answers differently the second time": norm(apply(x) - first) > slack,
            "answers differently after pickling": norm(getattr(revived, method)(x) - first) > slack,
        }
        for fault_name in filter(faults.get, faults):
            raise ContractError(f"{op}: {method} {fault_name}")
    if op.shape[0] * op.shape[1] <= _LARGEST_DENSE_MATRIX:
        _compare_dense(op, tolerance)
    return error


def operator_classes() -> list[type[Operator]]:
    """Every concrete operator class in this package, public or not, but for the plain twins."""
    classes: list[Any] = []
    package = __name__.rsplit(".", 2)[0]
    for found in pkgutil.walk_packages([str(Path(__file__).parents[1])], f"{package}."):
        for _, member in inspect.getmembers(importlib.import_module(found.name), inspect.isclass):
            is_operator = issubclass(member, Operator) and not inspect.isabstract(member)
            if is_operator and member.__module__ == found.name and not issubclass(member, Twin):
                classes.append(member)
    return classes


def examples_of(kind: type[Operator], dtype: DTypeLike) -> dict[str, Operator]:
    """The class's own examples. Inherited ones would test its parent instead."""
    examples = kind.examples(dtype)
    if not any(type(example) is kind for example in examples.values()):
        raise ContractError(f"{kind.__name__} offers no example of itself: write its examples()")
    return examples


def adjoint_errors(seed: int = 0) -> Iterator[tuple[str, str, list[float | None]]]:
    """Each class, example and its errors in float32 and float64: None where the test fails."""

    def measure(op: Operator) -> float | None:
        try:
            return dottest(op, seed=seed)
        except ContractError:
            return None

    for kind in sorted(operator_classes(), key=lambda kind: kind.__name__):
        single, double = (examples_of(kind, dtype) for dtype in (np.float32, np.float64))
        for name in single:
            yield kind.__name__, name, [measure(single[name]), measure(double[name])]


def _probes(rng: np.random.Generator, size: int, dtype: DTypeLike) -> Array:
    """Two random vectors and their sum. No entry of the two is small, so no fault can hide."""
    parts = rng.choice([-1.0, 1.0], (2, 2, size)) * rng.uniform(0.5, 1.5, (2, 2, size))
    dtype = np.result_type(dtype, np.float32)
    pair = (parts[0] + 1j * parts[1] if dtype.kind == "c" else parts[0]).astype(dtype)
    return np.vstack([pair, pair[0] + pair[1]])


def _measure(op: Any, rng: np.random.Generator) -> tuple[float, float, float]:
    """The adjoint's error, the operator's rounding error on the same scale, and its precision."""
    x, y = (_probes(rng, size, declared_dtype(op)) for size in op.shape[::-1])
    forward = np.array([np.array(op.matvec(v.copy())) for v in x])
    adjoint = np.array([np.array(op.rmatvec(v.copy())) for v in y])
    precision = max(float(np.finfo(v.dtype).eps) for v in (x, forward, adjoint))
    if not (np.isfinite(forward).all() and np.isfinite(adjoint).all()):
        return np.nan, 0.0, precision
    x, y, forward, adjoint = (v.astype(np.result_type(v, float)) for v in (x, y, forward, adjoint))
    size = max(norm(forward[:2]), norm(adjoint[:2])) / np.sqrt(2) or 1.0
    # Real parts decide the matter, and also suit operators that are linear only over the reals.
    mismatch = (forward[:2] @ y[:2].conj().T - x[:2] @ adjoint[:2].conj().T).real
    rounding = max(norm(v[2] - v[0] - v[1]) for v in (forward, adjoint))
    return float(np.abs(mismatch).max() / size), float(rounding / size), precision


def _compare_dense(op: Any, tolerance: float) -> None:
    """A complex operator's matrix is the real one: all real parts first, then all imaginary."""
    units = (1, 1j) if np.dtype(op.dtype).kind == "c" else (1,)

    def matrix(apply: Any, size: int) -> Array:
        rows = [
            apply(unit * np.eye(1, size, k, op.dtype)[0]) for unit in units for k in range(size)
        ]
        return np.hstack([np.real(rows), np.imag(rows)][: len(units)])

    forward, adjoint = matrix(op.matvec, op.shape[1]).T, matrix(op.rmatvec, op.shape[0])
    difference = np.abs(forward - adjoint)
    if difference.max() > tolerance * np.abs(forward).max():
        row, column = np.unravel_index(difference.argmax(), difference.shape)
        raise ContractError(
            f"{op}: entry ({row}, {column}) is {forward[row, column]:g} in the forward "
            f"and {adjoint[row, column]:g} in the adjoint"
        )
