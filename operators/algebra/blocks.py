"""Models made of named blocks."""

from __future__ import annotations

from typing import Any

import numpy as np
import pylops
from numpy.typing import ArrayLike, DTypeLike

from .axes import Array, Axis, common_space
from .base import Operator, as_operator, diagonal
from .foreign import is_operator
from .inputs import unmasked


class Blocks(Operator):
    """d = Σₖ Aₖ mₖ, for a model made of named blocks: `Blocks(shot=S, receiver=R)`.

    The operators must share their range. The model is one flat vector, with the blocks in the
    order given: `split` takes it apart and `join` builds it.
    """

    _may_be_complex = True

    def __init__(self, /, **operators: Any) -> None:
        if not operators:
            raise ValueError("Blocks needs one or more operators, as in Blocks(shot=S, receiver=R)")
        self.operators = {name: as_operator(op) for name, op in operators.items()}
        self._operands = tuple(self.operators.values())
        shared = self._operands[0].range
        for name, op in self.operators.items():
            roles = f"block {name} gives", "the blocks before it give"
            shared = common_space(op.range, shared, roles=roles)
        super().__init__(
            [Axis.index("+".join(operators), sum(op.shape[1] for op in self._operands))],
            shared,
            dtype=np.result_type(*(op.dtype for op in self._operands)),
            name=f"Blocks({', '.join(f'{name}={op}' for name, op in self.operators.items())})",
        )
        self._precision = np.finfo(self.dtype).dtype

    def apply_forward(self, model: Array) -> Array:
        parts = (self.operators[name].matvec(m.ravel()) for name, m in self.split(model).items())
        return np.reshape(sum(parts), self.dimsd)

    def apply_adjoint(self, data: Array) -> Array:
        return np.concatenate([op.rmatvec(data.ravel()) for op in self._operands])

    def split(self, model: ArrayLike) -> dict[str, Array]:
        """Each block of a model, as a view in the shape of its operator's domain."""
        if np.shape(model) != self.dims:
            raise ValueError(f"the model of {self} has shape {self.dims}, not {np.shape(model)}")
        parts = np.split(np.asarray(model), np.cumsum([op.shape[1] for op in self._operands[:-1]]))
        return {
            name: part.reshape(op.dims)
            for (name, op), part in zip(self.operators.items(), parts, strict=True)
        }

    def join(self, /, **blocks: ArrayLike) -> Array:
        """One model from its blocks. Each is broadcast to its shape; those left out are zero."""
        self._check_names(blocks)
        parts = [self._broadcast(name, blocks.get(name, 0.0)).ravel() for name in self.operators]
        # Python numbers have no precision of their own, so only arrays can widen the model.
        arrays = [values for values in blocks.values() if isinstance(values, np.ndarray)]
        kind = np.complex64 if any(map(np.iscomplexobj, parts)) else np.float32
        return np.concatenate(parts, dtype=np.result_type(self._precision, kind, *arrays))

    def penalty(self, /, **dampings: Any) -> Operator:
        """The operator L for which |L m|² = Σₖ |Lₖ mₖ|², to give to `solvers.tikhonov`.

        Each Lₖ is a number, an array of weights or an operator on that block. A block that is left
        out is not damped.
        """
        self._check_names(dampings)
        rows = []
        for name, op in self.operators.items():
            damping = dampings.get(name, 0.0)
            if is_operator(damping):
                row = as_operator(damping)
                common_space(row.domain, op.domain, roles=("the penalty takes", f"block {name} is"))
            else:
                row = diagonal(self._broadcast(name, damping), op.domain, dtype=self._precision)
            rows.append(row)
        return BlockPenalty(self, rows)

    def _broadcast(self, name: str, values: ArrayLike) -> Array:
        shape, values = self.operators[name].dims, unmasked(f"block {name}", values)
        try:
            return np.broadcast_to(values, shape)
        except ValueError:
            raise ValueError(f"block {name} has shape {shape}, not {np.shape(values)}") from None

    def _check_names(self, given: dict[str, Any]) -> None:
        for name in given.keys() - self.operators.keys():
            raise ValueError(f"there is no block named {name!r}, only {', '.join(self.operators)}")

    @classmethod
    def examples(cls, dtype: DTypeLike) -> dict[str, Operator]:
        matrix = pylops.MatrixMult(np.sin(np.arange(24.0)).reshape(12, 2), dtype=dtype)
        image = pylops.FirstDerivative((3, 4), dtype=dtype)
        return {"two blocks": cls(image=image, trend=matrix)}


class BlockPenalty(Operator):
    """One operator on each block of a model, with their outputs end to end."""

    _may_be_complex = True

    def __init__(self, blocks: Blocks, rows: list[Operator]) -> None:
        self._operands = tuple(rows)
        self._model_ends, self._data_ends = (
            np.cumsum([row.shape[side] for row in rows]) for side in (1, 0)
        )
        outputs = Axis.index("penalty", self._data_ends[-1])
        kind = np.complex64 if any(row.dtype.kind == "c" for row in rows) else np.float32
        super().__init__(blocks.domain, [outputs], dtype=np.result_type(blocks._precision, kind))

    def apply_forward(self, model: Array) -> Array:
        pairs = zip(self._operands, np.split(model, self._model_ends[:-1]), strict=True)
        return np.concatenate([row.matvec(part) for row, part in pairs])

    def apply_adjoint(self, data: Array) -> Array:
        pairs = zip(self._operands, np.split(data, self._data_ends[:-1]), strict=True)
        return np.concatenate([row.rmatvec(part) for row, part in pairs])

    @classmethod
    def examples(cls, dtype: DTypeLike) -> dict[str, Operator]:
        blocks = Blocks.examples(dtype)["two blocks"]
        rough = pylops.SecondDerivative((3, 4), dtype=dtype)
        return {"operator and number": blocks.penalty(image=rough, trend=0.5)}
