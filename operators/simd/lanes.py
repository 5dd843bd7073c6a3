"""Short vectors of neighbouring samples, for kernels whose innermost axis is a batch.

Numba does not vectorise a loop of 16 steps well, so these emit LLVM's generic vector operations,
which name no instruction set. Arrays are C-ordered, indices are flat and unchecked, and `width`
is a constant.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic, models, register_model
from numpy.typing import DTypeLike

from ..algebra.axes import Array
from .compiled import inlined

_intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic(prefer_literal=True)

_FEATURES = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
REGISTER = 16 if "+avx512f" in _FEATURES else 8
"""The float32 lanes that a register holds. It may size the tiles of a kernel, but no sum."""


class Lanes(types.Type):  # type: ignore[misc]
    """The numba type of `width` floats held in registers."""

    def __init__(self, dtype: Any, width: int) -> None:
        self.dtype, self.width = dtype, width
        super().__init__(f"Lanes({dtype} x {width})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, lanes.width))


@_intrinsic
def zeros(_: Any, like: Any, width: Any) -> Any:
    """`width` zeros of the array's dtype."""
    if not isinstance(width, types.IntegerLiteral):
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return ir.Constant(context.get_value_type(signature.return_type), None)

    return Lanes(like.dtype, width.literal_value)(like, width), generate


@_intrinsic
def repeated(_: Any, number: Any, like: Any) -> Any:
    """The number in each of as many lanes as `like` has."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return in_every_lane(builder, values[0], like.width)

    return like(like.dtype, like), generate


@_intrinsic
def load(_: Any, array: Any, index: Any, width: Any) -> Any:
    """array[index : index + width]. Lanes may stand for their own width."""
    if not isinstance(width, types.IntegerLiteral | Lanes):
        return None
    lanes = Lanes(array.dtype, width.width if isinstance(width, Lanes) else width.literal_value)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, lanes, *values[:2]), align=4)

    return lanes(array, types.intp, width), generate


@_intrinsic
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """array[index : index + width] = lanes"""
    if array.dtype != lanes.dtype:
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, array, lanes, *values[:2]), align=4)

    return types.void(array, types.intp, lanes), generate


@_intrinsic
def add(_: Any, left: Any, right: Any) -> Any:
    """left + right"""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.fadd(*values)

    return left(left, left), generate


@_intrinsic
def total(_: Any, lanes: Any) -> Any:
    """The sum of the lanes, in pairs. Their number is a power of two."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        sums = [builder.extract_element(values[0], ir.IntType(32)(k)) for k in range(lanes.width)]
        while half := len(sums) // 2:
            sums = [builder.fadd(*pair) for pair in zip(sums[:half], sums[half:], strict=True)]
        return sums[0]

    return lanes.dtype(lanes), generate


@_intrinsic
def product(_: Any, weight: Any, lanes: Any) -> Any:
    """weight * lanes, rounded. Unlike `*`, it is never fused with a sum, so its bits are known."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.fmul(_weights(builder, values[0], lanes), values[1])

    return lanes(weight if isinstance(weight, Lanes) else lanes.dtype, lanes), generate


@_intrinsic
def multiply_add(_: Any, weight: Any, lanes: Any, sums: Any) -> Any:
    """weight * lanes + sums, for a weight that is one number or one for each lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        scaled = builder.fmul(_weights(builder, values[0], lanes), values[1], flags=("contract",))
        return builder.fadd(scaled, values[2], flags=("contract",))

    return lanes(lanes if isinstance(weight, Lanes) else lanes.dtype, lanes, lanes), generate


def _weights(builder: Any, weight: Any, lanes: Lanes) -> Any:
    many = isinstance(weight.type, ir.VectorType)
    return weight if many else in_every_lane(builder, weight, lanes.width)


def in_every_lane(builder: Any, number: Any, width: int) -> Any:
    """Emit a vector that repeats a number."""
    empty, index = ir.Constant(ir.VectorType(number.type, width), None), ir.IntType(32)
    first = builder.insert_element(empty, number, index(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(index, width), None))


def _address(context: Any, builder: Any, kind: Any, lanes: Lanes, array: Any, index: Any) -> Any:
    start = builder.gep(context.make_array(kind)(context, builder, array).data, [index])
    return builder.bitcast(start, context.get_value_type(lanes).as_pointer())


@inlined
def aligned_room(size: int, dtype: Any) -> Array:
    """`aligned_empty` inside a kernel. Numba's own arrays start on half a cache line."""
    room = np.empty(size + 64, dtype)
    skip = (64 - np.intp(room.ctypes.data) % 64) // room.itemsize
    return room[skip : skip + size]


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    """Zeros that start on a cache line. NumPy's own do not, so half their vectors straddle two."""
    return _aligned(np.zeros, shape, dtype)


def aligned_empty(shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    return _aligned(np.empty, shape, dtype)


def _aligned(allocate: Callable[..., Array], shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = allocate(size + 64, np.uint8)
    skip = -memory.ctypes.data % 64
    return memory[skip : skip + size].view(dtype).reshape(shape)
