"""Table look-ups that fetch four neighbouring numbers for each lane, and a choice between lanes."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from .lane_math import _INT32, _data, _intrinsic, _pairs
from .lanes import Lanes


@_intrinsic
def load_fours(_: Any, array: Any, start: Any, cells: Any, index: Any, like: Any) -> Any:
    """array[start + i + k] for k of 0 to 3, and the i in cells[index : index + width].

    One load fetches all four. They are then transposed among each four lanes, since processors
    shuffle fastest within such a group.
    """
    lanes = Lanes(array.dtype, like.width)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        four = ir.VectorType(context.get_value_type(array.dtype), 4).as_pointer()
        places = _pairs(context, builder, signature, values, 1)
        fours = [builder.load(builder.bitcast(at, four), align=4) for at in places]
        a, b, c, d = (_joined(builder, fours[lane::4]) for lane in range(4))
        halves = [
            (_among_four(builder, a, b, picks), _among_four(builder, c, d, picks))
            for picks in ((0, 4, 1, 5), (2, 6, 3, 7))
        ]
        results = [
            _among_four(builder, *half, picks)
            for half in halves
            for picks in ((0, 1, 4, 5), (2, 3, 6, 7))
        ]
        return context.make_tuple(builder, signature.return_type, results)

    return types.UniTuple(lanes, 4)(array, types.intp, cells, types.intp, like), generate


@_intrinsic
def if_negative(_: Any, lanes: Any, then: Any, otherwise: Any) -> Any:
    """np.where(np.signbit(lanes), then, otherwise)"""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        whole = ir.VectorType(ir.IntType(lanes.dtype.bitwidth), lanes.width)
        negative = builder.icmp_signed("<", builder.bitcast(values[0], whole), whole(None))
        return builder.select(negative, *values[1:])

    return then(lanes, then, then), generate


@_intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start to bring array[index] into the cache. Any index is harmless."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        at = builder.gep(_data(context, builder, array, values[0]), [values[1]])
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT32, _INT32, _INT32])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], kind)
        builder.call(hint, [builder.bitcast(at, cgutils.voidptr_t), *map(_INT32, (0, 3, 1))])

    return types.void(array, types.intp), generate


def _joined(builder: Any, vectors: list[Any]) -> Any:
    """The vectors laid end to end."""
    if len(vectors) == 1:
        return vectors[0]
    half = len(vectors) // 2
    left, right = _joined(builder, vectors[:half]), _joined(builder, vectors[half:])
    return _shuffle(builder, left, right, list(range(2 * left.type.count)))


def _among_four(builder: Any, left: Any, right: Any, picks: tuple[int, ...]) -> Any:
    """The same picks from each four lanes: 0 to 3 are those of `left`, and 4 to 7 of `right`."""
    width = left.type.count
    lanes = [first + k % 4 + k // 4 * width for first in range(0, width, 4) for k in picks]
    return _shuffle(builder, left, right, lanes)


def _shuffle(builder: Any, left: Any, right: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(left, right, ir.VectorType(_INT32, len(lanes))(lanes))
