"""Short vectors of neighbouring samples, for kernels whose innermost axis is a batch.

Numba does not vectorise a loop of 16 steps well, so these emit LLVM's generic vector operations.
They name no instruction set. Arrays are C-ordered, indices are flat and unchecked, and `width`
is a constant.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic


def _vector_at(context: Any, builder: Any, kind: Any, array: Any, index: Any, vector: Any) -> Any:
    start = builder.gep(context.make_array(kind)(context, builder, array).data, [index])
    return builder.bitcast(start, vector.as_pointer())


def _splat(builder: Any, scalar: Any, vector: Any) -> Any:
    first = builder.insert_element(ir.Constant(vector, ir.Undefined), scalar, ir.IntType(32)(0))
    zeros = ir.Constant(ir.VectorType(ir.IntType(32), vector.count), None)
    return builder.shuffle_vector(first, first, zeros)


@intrinsic(prefer_literal=True)  # type: ignore[untyped-decorator]
def add_scaled(_: Any, target: Any, i: Any, weight: Any, source: Any, j: Any, width: Any) -> Any:
    """target[i : i + width] += weight * source[j : j + width]"""
    if not isinstance(width, types.IntegerLiteral) or target.dtype != source.dtype:
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        vector = ir.VectorType(context.get_data_type(target.dtype), width.literal_value)
        to = _vector_at(context, builder, target, values[0], values[1], vector)
        origin = _vector_at(context, builder, source, values[3], values[4], vector)
        scale, fused = _splat(builder, values[2], vector), ("contract",)
        product = builder.fmul(scale, builder.load(origin, align=4), flags=fused)
        builder.store(builder.fadd(builder.load(to, align=4), product, flags=fused), to, align=4)

    return types.void(target, types.intp, target.dtype, source, types.intp, width), generate
