"""Checks of the arrays that go into an operator's two methods, and of those that come out."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .axes import Array, describe
from .inputs import unmasked

_ROUNDING = 1e-5  # of the largest value: an imaginary part that a float32 FFT may leave


def guard(method: Callable[..., Array], *, adjoint: bool) -> Callable[..., Array]:
    """`apply_forward` or `apply_adjoint`, safe to call with any array."""

    @functools.wraps(method)
    def guarded(op: Any, *given: ArrayLike, **named: ArrayLike) -> Array:
        (values,) = *given, *named.values()
        space, shape = (op.range, op.dimsd) if adjoint else (op.domain, op.dims)
        x = unmasked(f"the input of {op}", values)
        if x.shape not in (shape, (op.shape[not adjoint],)):
            raise ValueError(f"{op}.{method.__name__} takes {describe(space)}, not shape {x.shape}")
        if np.iscomplexobj(x) and op.dtype.kind != "c":
            return np.asarray(guarded(op, x.real) + 1j * guarded(op, x.imag))
        view = np.ascontiguousarray(x, np.result_type(x, np.float32)).reshape(shape)
        view.flags.writeable = False
        return method(op, view)

    return guarded


def cast(op: Any, result: Array, precision: np.dtype[Any]) -> Array:
    """An operator's result in this precision, without losing an imaginary part."""
    if np.iscomplexobj(result):
        if op.dtype.kind == "c":
            return np.asarray(result, np.result_type(precision, np.complex64))
        if np.abs(result.imag).max() > _ROUNDING * np.abs(result.real).max():
            raise ValueError(f"{op} returned complex values, but its dtype is {op.dtype}")
    return np.asarray(np.real(result), np.finfo(precision).dtype)
