"""Arithmetic on `Lanes`, and table look-ups with one position for each lane.

Importing this module lets kernels write `+ - * /` between lanes, or between lanes and a number.
"""

import operator
from collections.abc import Callable
from typing import Any, cast

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, type_callable

from .compiled import Function
from .lanes import Lanes, in_every_lane

_intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic
_INT32 = ir.IntType(32)


def part(function: Function) -> Function:
    """A piece of a kernel that passes lanes. LLVM inlines it, in less time than numba would."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(error_model="numpy", _nrt=False, **options)(function))


def _common(left: Any, right: Any) -> Any:
    """The type of a result, or None if the operands are not lanes and lanes, or and a number."""
    lanes, other = (left, right) if isinstance(left, Lanes) else (right, left)
    fits = other == lanes or isinstance(other, (types.Float, types.Integer))
    return lanes if isinstance(lanes, Lanes) and fits else None


def _vectors(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """Both operands as vectors: a number is repeated in every lane."""
    lanes, vectors = _common(*signature.args), []
    for kind, value in zip(signature.args, values, strict=True):
        if kind != lanes:
            number = context.cast(builder, value, kind, lanes.dtype)
            empty = ir.Constant(context.get_value_type(lanes), None)
            value = _pick(builder, builder.insert_element(empty, number, _INT32(0)), empty, 0, 0)
        vectors.append(value)
    return vectors


def _pick(builder: Any, left: Any, right: Any, first: int, step: int) -> Any:
    """Lanes first, first + step, ... of the two vectors laid end to end."""
    width = left.type.count
    picks = ir.Constant(ir.VectorType(_INT32, width), [first + step * k for k in range(width)])
    return builder.shuffle_vector(left, right, picks)


def _define(function: Any, instruction: str) -> None:
    type_callable(function)(lambda _: lambda left, right: _common(left, right))

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = _vectors(context, builder, signature, values)
        return getattr(builder, instruction)(*operands, flags=("contract",))

    for operands in (Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes):
        lower_builtin(function, *operands)(generate)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")


def _extreme(comparison: str) -> Any:
    """The left operand where the comparison holds, else the right: so a NaN on the left is lost."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        left, right = _vectors(context, builder, signature, values)
        return builder.select(builder.fcmp_ordered(comparison, left, right), left, right)

    return _intrinsic(lambda _, left, right: (_common(left, right)(left, right), generate))


maximum, minimum = _extreme(">"), _extreme("<")


def _in_each_lane(function: str) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind, real = ir.FunctionType(values[0].type, [values[0].type]), signature.return_type
        size = (
            f"v{real.width}f{real.dtype.bitwidth}"
            if isinstance(real, Lanes)
            else f"f{real.bitwidth}"
        )
        name = f"llvm.{function}.{size}"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)

    return _intrinsic(lambda _, lanes: (lanes(lanes), generate))


sqrt, absolute, truncate = map(_in_each_lane, ("sqrt", "fabs", "trunc"))


@_intrinsic
def permute(_: Any, lanes: Any, picks: Any) -> Any:
    """lanes[int(picks)], for picks from 0 up to the width. LLVM makes one instruction of this."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result, whole = ir.Constant(values[0].type, None), _whole(builder, values[1])
        for lane in map(_INT32, range(lanes.width)):
            value = builder.extract_element(values[0], builder.extract_element(whole, lane))
            result = builder.insert_element(result, value, lane)
        return result

    return lanes(lanes, lanes), generate


def _any(kind: str, comparison: str) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        holds = getattr(builder, kind)(comparison, values[0], ir.Constant(values[0].type, None))
        bits = ir.IntType(values[0].type.count)
        return builder.icmp_unsigned("!=", builder.bitcast(holds, bits), bits(0))

    return _intrinsic(lambda _, lanes: (types.boolean(lanes), generate))


any_positive = _any("fcmp_ordered", ">")
any_nonzero = _any("fcmp_unordered", "!=")  # or NaN


@_intrinsic
def widen(_: Any, lanes: Any, like: Any) -> Any:
    """The lanes in the dtype of the array, which is as precise or more."""
    wide = Lanes(like.dtype, lanes.width)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.fpext(values[0], context.get_value_type(wide))

    return wide(lanes, like), generate


@_intrinsic
def store_whole(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """array[index : index + width] = int(lanes), for an array of uint32."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        whole = _whole(builder, values[2])
        start = builder.gep(_data(context, builder, array, values[0]), [values[1]])
        builder.store(whole, builder.bitcast(start, whole.type.as_pointer()), align=4)

    return types.void(array, types.intp, lanes), generate


@_intrinsic
def store_places(_: Any, array: Any, index: Any, lanes: Any, step: Any, starts: Any) -> Any:
    """array[index : index + width] = starts + step * int(lanes), all in uint32."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        steps = builder.mul(
            _whole(builder, values[2]), in_every_lane(builder, values[3], lanes.width)
        )
        start = builder.gep(_data(context, builder, array, values[0]), [values[1]])
        places = builder.add(values[4], steps)
        builder.store(places, builder.bitcast(start, places.type.as_pointer()), align=4)

    return types.void(array, types.intp, lanes, types.uint32, starts), generate


@_intrinsic
def load_pairs(_: Any, array: Any, start: Any, cells: Any, index: Any, like: Any) -> Any:
    """array[start + i] and array[start + i + 1], for the i in cells[index : index + width].

    One load fetches both neighbours. Plain loads beat the gather instructions of many processors.
    """
    lanes = Lanes(array.dtype, like.width)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = [builder.load(at, align=4) for at in _pairs(context, builder, signature, values, 1)]
        while len(pairs) > 2:
            width = 2 * pairs[0].type.count
            joined = ir.Constant(ir.VectorType(_INT32, width), list(range(width)))
            halves = zip(pairs[::2], pairs[1::2], strict=True)
            pairs = [builder.shuffle_vector(left, right, joined) for left, right in halves]
        both = [_pick(builder, pairs[0], pairs[1], first, 2) for first in (0, 1)]
        return context.make_tuple(builder, signature.return_type, both)

    return types.UniTuple(lanes, 2)(array, types.intp, cells, types.intp, like), generate


@_intrinsic
def add_pairs(
    _: Any, array: Any, start: Any, cells: Any, index: Any, first: Any, second: Any
) -> Any:
    """Add `first` at array[start + 2 i] and `second` after it, for the same i. They may repeat."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        for lane, at in enumerate(_pairs(context, builder, signature, values, 2)):
            picks = ir.Constant(ir.VectorType(_INT32, 2), [lane, lane + first.width])
            pair = builder.shuffle_vector(values[4], values[5], picks)
            builder.store(builder.fadd(builder.load(at, align=4), pair), at, align=4)

    return types.void(array, types.intp, cells, types.intp, first, first), generate


def _pairs(context: Any, builder: Any, signature: Any, values: Any, step: int) -> Any:
    """For each lane, the address of the two numbers at array[start + step * cell]."""
    array, _, cells, _, lanes = signature.args[:5]
    start = builder.gep(_data(context, builder, array, values[0]), [values[1]])
    first_cell = builder.gep(_data(context, builder, cells, values[2]), [values[3]])
    pair, wide = ir.VectorType(context.get_value_type(array.dtype), 2), values[1].type
    for lane in range(lanes.width):
        cell = builder.zext(builder.load(builder.gep(first_cell, [wide(lane)])), wide)
        yield builder.bitcast(
            builder.gep(start, [builder.mul(cell, wide(step))]), pair.as_pointer()
        )


def _whole(builder: Any, vector: Any) -> Any:
    return builder.fptosi(vector, ir.VectorType(_INT32, vector.type.count))


def _data(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    return context.make_array(kind)(context, builder, array).data
