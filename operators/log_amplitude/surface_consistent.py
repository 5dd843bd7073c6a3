"""The surface-consistent model: a trace's log amplitude is a sum of terms, one for each key."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ..algebra.axes import Array, Axis
from ..algebra.base import Operator
from ..algebra.inputs import real_array, unmasked
from ..simd.compiled import kernel


class SurfaceConsistent(Operator):
    """data[trace] = Σ slope[name][trace] · term[name][key[name][trace]], over the names in `keys`.

    Each key holds a label for each trace: a number, a string, or a row of coordinates. Traces with
    equal labels share one unknown, so round coordinates that should count as one place. Fold may
    be ragged. `slopes` is 1 unless given: a midpoint term with the slope offset² is an AVO
    gradient for each midpoint.

    The model is the terms end to end, each in the sorted order of its `labels`; `split` names
    them. The adjoint stacks the traces of each label. With two keys or more there is a null space:
    at least a constant can move from one term to another.
    """

    def __init__(
        self,
        keys: Mapping[str, ArrayLike],
        slopes: Mapping[str, ArrayLike] | None = None,
        *,
        dtype: DTypeLike = np.float32,
    ) -> None:
        slopes = slopes or {}
        if not keys or not slopes.keys() <= keys.keys():
            raise ValueError(f"give one key or more, and slopes only for those: got {list(keys)}")
        self.labels: dict[str, Array] = {}
        """The distinct labels of each key."""
        self.index: dict[str, Array] = {}
        """For each key, where each trace's label is in `labels`."""
        for name, key in keys.items():
            self.index[name], member = number_labels(key)
            self.labels[name] = np.asarray(key)[member]
        counts = {name: len(index) for name, index in self.index.items()}
        traces = max(counts.values())
        if traces != min(counts.values()):
            raise ValueError(f"each key needs one label for each trace, but they have {counts}")
        self._starts = np.cumsum([0, *map(len, self.labels.values())])
        super().__init__(
            [Axis.index("factor", self._starts[-1])], [Axis.index("trace", traces)], dtype=dtype
        )
        self._column = np.empty((traces, len(keys)), np.uint32)
        self._slope = np.empty((traces, len(keys)), dtype)
        for k, name in enumerate(keys):
            self._column[:, k] = self._starts[k] + self.index[name]
            self._slope[:, k] = real_array(f"the slope of {name}", slopes.get(name, 1.0))

    def split(self, model: Array) -> dict[str, Array]:
        """The model's terms by name, as views."""
        return dict(zip(self.labels, np.split(model, self._starts[1:-1]), strict=True))

    def fold(self, weight: ArrayLike = 1.0) -> Array:
        """The diagonal of Aᵀ weight² A. Without slopes or weights, the traces of each label."""
        fold, squared = np.zeros(self.dims), np.full(self.dimsd, np.square(weight), float)
        _stack(self._column, self._slope**2, fold, squared)
        return fold

    def apply_forward(self, model: Array) -> Array:
        data = np.empty(self.dimsd, model.dtype)
        _spread(self._column, self._slope, model, data)
        return data

    def apply_adjoint(self, data: Array) -> Array:
        model = np.zeros(self.dims)  # a label can have millions of traces: sum in float64
        _stack(self._column, self._slope, model, data)
        return model

    @classmethod
    def examples(cls, dtype: DTypeLike) -> dict[str, Operator]:
        keys: dict[str, ArrayLike] = {
            "source": [7, 7, 7, 3, 3],
            "receiver": np.array([[0, 0.5], [25, 0.5], [0, 9], [25, 0.5], [0, 0.5]]),
            "cable": ["port", "starboard", "port", "port", "port"],
        }
        return {
            "ids, coordinates and names": cls(keys, dtype=dtype),
            "with a slope": cls(keys, {"source": [0.1, 0.4, -1, 2, 0]}, dtype=dtype),
        }


def number_labels(key: ArrayLike) -> tuple[Array, Array]:
    """Each trace's rank among the distinct labels, and one trace that bears each label."""
    labels = unmasked("a key", key)
    if labels.ndim not in (1, 2) or labels.size == 0:
        raise ValueError(f"a key needs a label or a row for each trace, not shape {labels.shape}")
    if labels.dtype.kind == "f" and not np.isfinite(labels).all():
        raise ValueError("a key holds NaN or infinite labels")
    first, *others = labels.reshape(len(labels), -1).T
    index = _rank(first)
    for rank in map(_rank, others):
        index = _rank(index * (rank.max() + 1) + rank) if rank.any() else index
    member = np.empty(index.max() + 1, np.intp)
    member[index] = np.arange(len(index))
    return index, member


def _rank(values: Array) -> Array:
    if values.dtype.kind == "i" and int(values.max()) - int(values.min()) < 4 * len(values):
        shifted = values.astype(np.intp) - values.min()  # counting is faster than sorting
        return np.asarray((np.cumsum(np.bincount(shifted) > 0) - 1)[shifted])
    return np.searchsorted(np.unique(values), values)


@kernel
def _spread(column: Array, slope: Array, model: Array, data: Array) -> None:
    for i in range(len(data)):
        total = slope[i, 0] * model[column[i, 0]]
        for k in range(1, column.shape[1]):
            total += slope[i, k] * model[column[i, k]]
        data[i] = total


@kernel
def _stack(column: Array, slope: Array, model: Array, data: Array) -> None:
    for i in range(len(data)):
        for k in range(column.shape[1]):
            model[column[i, k]] += slope[i, k] * data[i]
