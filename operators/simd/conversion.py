"""Lanes that are stored in less room than they are computed in."""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.extending import intrinsic

from .lanes import Lanes

_intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic


@_intrinsic
def as_real(_: Any, lanes: Any, like: Any) -> Any:
    """Lanes of short unsigned integers, or of floats no wider, in the dtype of the array."""
    real = Lanes(like.dtype, lanes.width)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        convert = builder.uitofp if isinstance(lanes.dtype, types.Integer) else builder.fpext
        return convert(values[0], context.get_value_type(real))

    return real(lanes, like), generate
