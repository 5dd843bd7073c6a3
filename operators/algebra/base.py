"""The operator base class, and the algebra that keeps track of axes."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, overload

import numpy as np
import pylops
import scipy.sparse
import scipy.sparse.linalg
from numpy.typing import ArrayLike, DTypeLike

from .axes import Array, Axis, Space, common_space, describe, shape_of, unnamed
from .foreign import KEEP_AXES, declared_dtype, is_operator, linear_operator
from .guards import cast, guard
from .inputs import unmasked

_PACKAGE = __name__.rsplit(".", 2)[0]


class Operator(pylops.LinearOperator):  # type: ignore[misc]
    """A linear map from arrays on the axes `domain` to arrays on the axes `range`.

    A subclass writes `apply_forward` and `apply_adjoint`. Each gets a read-only, C-ordered,
    float32 or float64 array in the shape of its space, and returns one in the shape of the other.
    Users write `op @ model` and `op.H @ data`, with shaped or flat arrays.

    Precision follows NumPy's rule for a matrix of this `dtype`: float32 on float32 stays float32,
    and float64 on either side gives float64. A subclass is real, and acts on the two parts of a
    complex array in turn. Complex operators come from `as_operator` and `diagonal`.
    """

    __array_ufunc__ = None  # so that a NumPy scalar times an operator reaches __rmul__
    _operands: tuple[Operator, ...] = ()
    _may_be_complex = False

    def __init_subclass__(cls) -> None:
        if cls.__module__.startswith(f"{_PACKAGE}."):  # compiled kernels trust their arrays
            for name in vars(cls).keys() & {"apply_forward", "apply_adjoint"}:
                setattr(cls, name, guard(vars(cls)[name], adjoint=name == "apply_adjoint"))

    def __init__(
        self,
        domain: Iterable[Axis],
        range: Iterable[Axis],
        *,
        dtype: DTypeLike = np.float32,
        name: str | None = None,
    ) -> None:
        if np.dtype(dtype).char not in ("fdFD" if self._may_be_complex else "fd"):
            raise ValueError(f"dtype must be float32 or float64, not {np.dtype(dtype)}")
        self.domain: Space = tuple(domain)
        self.range: Space = tuple(range)
        super().__init__(
            dtype=np.dtype(dtype),
            dims=shape_of(self.domain),
            dimsd=shape_of(self.range),
            clinear=all(op.clinear for op in self._operands),
            name=name or type(self).__name__,
        )

    @abstractmethod
    def apply_forward(self, model: Array) -> Array:
        """data = A model"""

    @abstractmethod
    def apply_adjoint(self, data: Array) -> Array:
        """model = Aᵀ data: the exact transpose of `apply_forward`."""

    @classmethod
    def examples(cls, dtype: DTypeLike) -> dict[str, Operator]:
        """Small instances for `check_contract`, one for each option that changes the arithmetic."""
        return {}

    def keeps_apart(self, axis: int) -> bool:
        """True if each slice of the data along this axis is known to come from that of the model.

        A solver that is given `batch_axis` then need not probe for it.
        """
        return False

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
        x, is_real = unmasked(f"the input of {self}", x), self.dtype.kind != "c"
        if is_real and np.iscomplexobj(x):
            real, imag = (self._apply(method, p, shape_in, shape_out) for p in (x.real, x.imag))
            return real + 1j * imag
        dtype = np.result_type(x.dtype, *self._precisions())
        view = np.ascontiguousarray(x, dtype).reshape(shape_in)
        view.flags.writeable = False
        result = cast(self, method(view), dtype)
        if result.shape != shape_out:
            raise ValueError(f"{self} returned shape {result.shape}, not {shape_out}")
        # A read-only result is a view of the input, which the caller must not get back.
        return result.ravel() if result.flags.writeable else result.flatten()

    def _precisions(self) -> list[np.dtype[Any]]:
        """The dtypes that an input is widened to."""
        return [dtype for op in self._operands for dtype in op._precisions()] or [self.dtype]

    def dot(self, x: Any) -> Any:
        if is_operator(x):
            return Product(self, as_operator(x))
        if np.isscalar(x):
            return Scaled(self, np.asarray(x).item())
        x = unmasked(f"the input of {self}", x)
        accepted = self.dims, (self.shape[1],)
        if x.shape not in accepted and x.shape[:-1] not in accepted:
            raise ValueError(f"{self} takes {describe(self.domain)}, not shape {x.shape}")
        return super().dot(x)

    if TYPE_CHECKING:  # PyLops sends `@` to `dot`, but has no annotations

        @overload
        def __matmul__(self, x: Operator) -> Operator: ...
        @overload
        def __matmul__(self, x: Array) -> Array: ...
        @overload
        def __matmul__(self, x: Any) -> Any: ...
        def __matmul__(self, x: Any) -> Any: ...

        @property
        def H(self) -> Operator: ...

    def __rmul__(self, x: Any) -> Any:
        return self.dot(x) if np.isscalar(x) else NotImplemented

    def __rmatmul__(self, x: Any) -> Any:
        return Product(as_operator(x), self) if np.ndim(x) == 2 else NotImplemented

    def __add__(self, x: Any) -> Any:
        return Sum(self, as_operator(x)) if is_operator(x) else NotImplemented

    def __neg__(self) -> Operator:
        return Scaled(self, -1.0)

    def _adjoint(self) -> Operator:
        return Adjoint(self)

    def _transpose(self) -> Any:
        return super()._transpose() if self.dtype.kind == "c" else self._adjoint()

    def __str__(self) -> str:
        return str(self.name)

    def __repr__(self) -> str:
        return f"<{self}: {describe(self.domain)} -> {describe(self.range)}, {self.dtype}>"


class Foreign(Operator):
    """A PyLops or SciPy operator, or a matrix, with axes attached."""

    _may_be_complex = True

    def __init__(
        self, op: Any, domain: Space | None, range: Space | None, name: str | None = None
    ) -> None:
        self.wrapped = pylops.aslinearoperator(linear_operator(op))
        kind = type(op).__name__.lstrip("_")
        takes, gives = unnamed(self.wrapped.dims), unnamed(self.wrapped.dimsd)
        super().__init__(
            common_space(takes, domain or takes, roles=(f"{kind} takes", "its domain is")),
            common_space(gives, range or gives, roles=(f"{kind} gives", "its range is")),
            dtype=declared_dtype(self.wrapped),
            name=name or kind,
        )
        self.clinear = self.wrapped.clinear

    def apply_forward(self, model: Array) -> Array:
        return np.reshape(self.wrapped.matvec(self._flat(model)), self.dimsd)

    def apply_adjoint(self, data: Array) -> Array:
        return np.reshape(self.wrapped.rmatvec(self._flat(data)), self.dims)

    def keeps_apart(self, axis: int) -> bool:
        return isinstance(self.wrapped, pylops.Diagonal)

    def _flat(self, x: Array) -> Array:
        """A complex operator may build its result in an array of its input's type."""
        return x.ravel() + 0j if self.dtype.kind == "c" and np.isrealobj(x) else x.ravel()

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


class Expression(Operator):
    """An operator that is made of others, its `_operands`, and is complex if one of them is."""

    _may_be_complex = True

    def keeps_apart(self, axis: int) -> bool:
        return all(op.keeps_apart(axis) for op in self._operands)


class Adjoint(Expression):
    """Aᵀ"""

    def __init__(self, op: Operator) -> None:
        self._operands = (self.operand,) = (op,)
        super().__init__(op.range, op.domain, dtype=op.dtype, name=f"{_bracket(op, Scaled)}.H")

    def apply_forward(self, model: Array) -> Array:
        return self.operand.apply_adjoint(model)

    def apply_adjoint(self, data: Array) -> Array:
        return self.operand.apply_forward(data)

    def _adjoint(self) -> Operator:
        return self.operand

    @classmethod
    def examples(cls, dtype: DTypeLike) -> dict[str, Operator]:
        return {"A.H": Foreign.examples(dtype)["SciPy"].H}


class Scaled(Expression):
    """c A"""

    def __init__(self, op: Operator, factor: complex) -> None:
        self._operands = (self.operand,) = (op,)
        self.factor, dtype = factor, np.result_type(op.dtype, factor)
        super().__init__(op.domain, op.range, dtype=dtype, name=f"{factor:g} * {_bracket(op)}")

    def apply_forward(self, model: Array) -> Array:
        return self.factor * self.operand._matvec(model).reshape(self.dimsd)

    def apply_adjoint(self, data: Array) -> Array:
        if isinstance(self.factor, complex):  # first, in case A is linear only over the reals
            return self.operand._rmatvec(self.factor.conjugate() * data).reshape(self.dims)
        return self.factor * self.operand._rmatvec(data).reshape(self.dims)

    @classmethod
    def examples(cls, dtype: DTypeLike) -> dict[str, Operator]:
        return {"c * A": cls(Foreign.examples(dtype)["SciPy"], 2.5)}


class Product(Expression):
    """A B"""

    def __init__(self, left: Operator, right: Operator) -> None:
        shared = common_space(left.domain, right.range, roles=(f"{left} takes", f"{right} gives"))
        self._operands = self.left, self.right = left, right
        super().__init__(
            shared if _keeps_axes(right) else right.domain,
            shared if _keeps_axes(left) else left.range,
            dtype=np.result_type(left.dtype, right.dtype),
            name=f"{_bracket(left)} @ {_bracket(right)}",
        )

    def keeps_apart(self, axis: int) -> bool:
        return self.left.dims == self.right.dimsd and super().keeps_apart(axis)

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


class Sum(Expression):
    """A + B"""

    def __init__(self, left: Operator, right: Operator) -> None:
        self._operands = self.left, self.right = left, right
        super().__init__(
            common_space(left.domain, right.domain, roles=(f"{left} takes", f"{right} takes")),
            common_space(left.range, right.range, roles=(f"{left} gives", f"{right} gives")),
            dtype=np.result_type(left.dtype, right.dtype),
            name=f"{left} + {right}".replace("+ -1 * ", "- "),
        )

    def keeps_apart(self, axis: int) -> bool:
        return self.left.dims == self.right.dims and super().keeps_apart(axis)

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
    """Any PyLops or SciPy operator, or any matrix, as an `Operator`, on the given axes.

    In `theirs @ ours` Python lets PyLops build the product, which checks only sizes and forgets
    the axes. `as_operator(theirs @ ours)` makes the check and restores them.
    """
    if not (domain or range or name):
        if isinstance(op, Operator):
            return op
        if type(op).__name__ == "_ProductLinearOperator":
            return Product(*map(as_operator, op.args))
    if isinstance(op, Operator):
        domain, range = domain or op.domain, range or op.range
    return Foreign(op, domain, range, name)


def diagonal(
    weights: ArrayLike, space: Space, *, dtype: DTypeLike = np.float32, name: str = "Diagonal"
) -> Operator:
    """PyLops' Diagonal on named axes: multiply by `weights`, broadcast over `space`.

    Complex weights give a complex operator, in the precision of `dtype`.
    """
    values = unmasked("weights", weights)
    dtype = np.result_type(dtype, np.complex64) if np.iscomplexobj(values) else dtype
    values = np.broadcast_to(np.asarray(values, dtype), shape_of(space))
    return Foreign(pylops.Diagonal(values, dtype=dtype), space, space, name)


def _keeps_axes(op: Operator) -> bool:
    if op._operands:
        return all(map(_keeps_axes, op._operands))
    return (
        isinstance(op, Foreign)
        and isinstance(op.wrapped, KEEP_AXES)
        and op.dims == op.dimsd
        and not any(axis.name for axis in op.domain + op.range)
    )


def _bracket(op: Operator, *also: type) -> str:
    return f"({op})" if isinstance(op, (Sum, *also)) else str(op)
