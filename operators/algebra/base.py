"""The operator base class, and the algebra that keeps track of axes."""

from abc import abstractmethod
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, overload

import numpy as np
import pylops
import scipy.sparse.linalg
from numpy.typing import ArrayLike, DTypeLike

from .axes import Array, Axis, Space, common_space, describe, shape_of, unnamed

_ANY_OPERATOR = (pylops.LinearOperator, scipy.sparse.linalg.LinearOperator)

# PyLops operators whose output lies on the axes of their input, when it has the same shape.
_KEEP_AXES = (
    pylops.Diagonal,
    pylops.Identity,
    pylops.FirstDerivative,
    pylops.SecondDerivative,
    pylops.Laplacian,
    pylops.CausalIntegration,
    pylops.signalprocessing.Convolve1D,
    pylops.signalprocessing.ConvolveND,
)


class Operator(pylops.LinearOperator):  # type: ignore[misc]
    """A real linear map from arrays on the axes `domain` to arrays on the axes `range`.

    A subclass writes `apply_forward` and `apply_adjoint`. Each gets a read-only, C-ordered,
    float32 or float64 array in the shape of its space, and returns one in the shape of the other.
    Users write `op @ model` and `op.H @ data`, with shaped or flat arrays.

    Precision follows NumPy's rule for a matrix of this `dtype`: float32 on float32 stays float32,
    and float64 on either side gives float64.
    """

    __array_ufunc__ = None  # so that a NumPy scalar times an operator reaches __rmul__
    _operands: tuple["Operator", ...] = ()

    def __init__(
        self,
        domain: Iterable[Axis],
        range: Iterable[Axis],
        *,
        dtype: DTypeLike = np.float32,
        name: str | None = None,
    ) -> None:
        if np.dtype(dtype) not in (np.float32, np.float64):
            raise ValueError(f"dtype must be float32 or float64, not {np.dtype(dtype)}")
        self.domain: Space = tuple(domain)
        self.range: Space = tuple(range)
        super().__init__(
            dtype=np.dtype(dtype),
            dims=shape_of(self.domain),
            dimsd=shape_of(self.range),
            name=name or type(self).__name__,
        )

    @abstractmethod
    def apply_forward(self, model: Array) -> Array:
        """data = A model"""

    @abstractmethod
    def apply_adjoint(self, data: Array) -> Array:
        """model = Aᵀ data: the exact transpose of `apply_forward`."""

    @classmethod
    def examples(cls, dtype: DTypeLike) -> dict[str, "Operator"]:
        """Small instances for `check_contract`, one for each option that changes the arithmetic."""
        return {}

    def _matvec(self, x: Array) -> Array:
        return self._apply(self.apply_forward, x, self.dims, self.dimsd)

    def _rmatvec(self, x: Array) -> Array:
        return self._apply(self.apply_adjoint, x, self.dimsd, self.dims)

    def _apply(
        self,
        method: Callable[[Array], Array],
        x: Array,
        shape_in: tuple[int, ...],
        shape_out: tuple[int, ...],
    ) -> Array:
        if np.iscomplexobj(x):
            real, imag = (self._apply(method, p, shape_in, shape_out) for p in (x.real, x.imag))
            return real + 1j * imag
        dtype = np.result_type(x.dtype, *self._precisions())
        view = np.ascontiguousarray(x, dtype).reshape(shape_in)
        view.flags.writeable = False
        result = np.asarray(method(view), dtype)
        if result.shape != shape_out:
            raise ValueError(f"{self} returned shape {result.shape}, not {shape_out}")
        # A read-only result is a view of the input, which the caller must not get back.
        return result.ravel() if result.flags.writeable else result.flatten()

    def _precisions(self) -> list[np.dtype[Any]]:
        """The dtypes that an input is widened to."""
        return [dtype for op in self._operands for dtype in op._precisions()] or [self.dtype]

    def dot(self, x: Any) -> Any:
        if _is_real_operator(x):
            return Product(self, as_operator(x))
        if np.isscalar(x) and np.isrealobj(np.asarray(x)):
            return Scaled(self, float(np.asarray(x)))
        if np.isscalar(x) or isinstance(x, _ANY_OPERATOR):
            return super().dot(x)
        x = np.asarray(x)
        accepted = self.dims, (self.shape[1],)
        if x.shape not in accepted and x.shape[:-1] not in accepted:
            raise ValueError(f"{self} takes {describe(self.domain)}, not shape {x.shape}")
        return super().dot(x)

    if TYPE_CHECKING:  # PyLops sends `@` to `dot`, but has no annotations

        @overload
        def __matmul__(self, x: "Operator") -> "Operator": ...
        @overload
        def __matmul__(self, x: Array) -> Array: ...
        @overload
        def __matmul__(self, x: Any) -> Any: ...
        def __matmul__(self, x: Any) -> Any: ...

        @property
        def H(self) -> "Operator": ...

    def __rmul__(self, x: Any) -> Any:
        return self.dot(x) if np.isscalar(x) else NotImplemented

    def __add__(self, x: Any) -> Any:
        return Sum(self, as_operator(x)) if _is_real_operator(x) else super().__add__(x)

    def __neg__(self) -> "Operator":
        return Scaled(self, -1.0)

    def _adjoint(self) -> "Operator":
        return Adjoint(self)

    def _transpose(self) -> "Operator":
        return self._adjoint()

    def __str__(self) -> str:
        return str(self.name)

    def __repr__(self) -> str:
        return f"<{self}: {describe(self.domain)} -> {describe(self.range)}, {self.dtype}>"


class Foreign(Operator):
    """A PyLops or SciPy operator with axes attached."""

    def __init__(
        self, op: Any, domain: Space | None, range: Space | None, name: str | None = None
    ) -> None:
        self.wrapped = pylops.aslinearoperator(op)
        if self.wrapped.dtype.kind == "c":
            raise ValueError(f"only real operators take axes, and {op!r} is complex")
        kind = type(op).__name__.lstrip("_")
        takes, gives = unnamed(self.wrapped.dims), unnamed(self.wrapped.dimsd)
        super().__init__(
            common_space(takes, domain or takes, roles=(f"{kind} takes", "its domain is")),
            common_space(gives, range or gives, roles=(f"{kind} gives", "its range is")),
            dtype=np.result_type(self.wrapped.dtype, np.float32),
            name=name or kind,
        )

    def apply_forward(self, model: Array) -> Array:
        return np.reshape(self.wrapped.matvec(model.ravel()), self.dimsd)

    def apply_adjoint(self, data: Array) -> Array:
        return np.reshape(self.wrapped.rmatvec(data.ravel()), self.dims)

    def _precisions(self) -> list[np.dtype[Any]]:
        # PyLops declares float64 by default, also for float32 weights: the input decides.
        return [np.dtype(np.float32)]

    @classmethod
    def examples(cls, dtype: DTypeLike) -> dict[str, Operator]:
        matrix = np.sin(np.arange(12.0)).reshape(3, 4).astype(dtype)
        return {
            "PyLops": as_operator(pylops.FirstDerivative((3, 4), dtype=dtype)),
            "SciPy": as_operator(scipy.sparse.linalg.aslinearoperator(matrix)),
        }


class Adjoint(Operator):
    """Aᵀ"""

    def __init__(self, op: Operator) -> None:
        super().__init__(op.range, op.domain, dtype=op.dtype, name=f"{_bracket(op, Scaled)}.H")
        self._operands = (self.operand,) = (op,)

    def apply_forward(self, model: Array) -> Array:
        return self.operand.apply_adjoint(model)

    def apply_adjoint(self, data: Array) -> Array:
        return self.operand.apply_forward(data)

    def _adjoint(self) -> Operator:
        return self.operand

    @classmethod
    def examples(cls, dtype: DTypeLike) -> dict[str, Operator]:
        return {"A.H": Foreign.examples(dtype)["SciPy"].H}


class Scaled(Operator):
    """c A"""

    def __init__(self, op: Operator, factor: float) -> None:
        super().__init__(op.domain, op.range, dtype=op.dtype, name=f"{factor:g} * {_bracket(op)}")
        self._operands = (self.operand,) = (op,)
        self.factor = factor

    def apply_forward(self, model: Array) -> Array:
        return self.factor * self.operand.apply_forward(model)

    def apply_adjoint(self, data: Array) -> Array:
        return self.factor * self.operand.apply_adjoint(data)

    @classmethod
    def examples(cls, dtype: DTypeLike) -> dict[str, Operator]:
        return {"c * A": cls(Foreign.examples(dtype)["SciPy"], 2.5)}


class Product(Operator):
    """A B"""

    def __init__(self, left: Operator, right: Operator) -> None:
        shared = common_space(left.domain, right.range, roles=(f"{left} takes", f"{right} gives"))
        super().__init__(
            shared if _keeps_axes(right) else right.domain,
            shared if _keeps_axes(left) else left.range,
            dtype=np.result_type(left.dtype, right.dtype),
            name=f"{_bracket(left)} @ {_bracket(right)}",
        )
        self._operands = self.left, self.right = left, right

    def apply_forward(self, model: Array) -> Array:
        return self.left._matvec(self.right._matvec(model)).reshape(self.dimsd)

    def apply_adjoint(self, data: Array) -> Array:
        return self.right._rmatvec(self.left._rmatvec(data)).reshape(self.dims)

    def _adjoint(self) -> Operator:
        return Product(self.right.H, self.left.H)

    @classmethod
    def examples(cls, dtype: DTypeLike) -> dict[str, Operator]:
        derivative = pylops.FirstDerivative(4, dtype=dtype)
        return {"A @ B": Foreign.examples(dtype)["SciPy"] @ derivative}


class Sum(Operator):
    """A + B"""

    def __init__(self, left: Operator, right: Operator) -> None:
        super().__init__(
            common_space(left.domain, right.domain, roles=(f"{left} takes", f"{right} takes")),
            common_space(left.range, right.range, roles=(f"{left} gives", f"{right} gives")),
            dtype=np.result_type(left.dtype, right.dtype),
            name=f"{left} + {right}".replace("+ -1 * ", "- "),
        )
        self._operands = self.left, self.right = left, right

    def apply_forward(self, model: Array) -> Array:
        return np.reshape(self.left._matvec(model) + self.right._matvec(model), self.dimsd)

    def apply_adjoint(self, data: Array) -> Array:
        return np.reshape(self.left._rmatvec(data) + self.right._rmatvec(data), self.dims)

    @classmethod
    def examples(cls, dtype: DTypeLike) -> dict[str, Operator]:
        return {"A + B": Foreign.examples(dtype)["PyLops"] + pylops.Identity(12, dtype=dtype)}


def as_operator(
    op: Any, domain: Space | None = None, range: Space | None = None, *, name: str | None = None
) -> Operator:
    """Any real PyLops or SciPy operator as an `Operator`, on the given axes.

    In `theirs @ ours` Python lets PyLops build the product, which checks only sizes and forgets
    the axes. `as_operator(theirs @ ours)` makes the check and restores them.
    """
    if not (domain or range or name):
        if isinstance(op, Operator):
            return op
        if type(op).__name__ == "_ProductLinearOperator" and all(map(_is_real_operator, op.args)):
            return Product(*map(as_operator, op.args))
    if isinstance(op, Operator):
        domain, range = domain or op.domain, range or op.range
    return Foreign(op, domain, range, name)


def diagonal(
    weights: ArrayLike, space: Space, *, dtype: DTypeLike = np.float32, name: str = "Diagonal"
) -> Operator:
    """PyLops' Diagonal on named axes: multiply by `weights`, broadcast over `space`."""
    values = np.broadcast_to(np.asarray(weights, dtype), shape_of(space))
    return Foreign(pylops.Diagonal(values, dtype=dtype), space, space, name)


def _is_real_operator(x: Any) -> bool:
    return isinstance(x, _ANY_OPERATOR) and np.dtype(x.dtype).kind != "c"


def _keeps_axes(op: Operator) -> bool:
    if op._operands:
        return all(map(_keeps_axes, op._operands))
    return (
        isinstance(op, Foreign)
        and isinstance(op.wrapped, _KEEP_AXES)
        and op.dims == op.dimsd
        and not any(axis.name for axis in op.domain + op.range)
    )


def _bracket(op: Operator, *also: type) -> str:
    return f"({op})" if isinstance(op, (Sum, *also)) else str(op)
