"""A batch of gathers whose offsets differ by a few metres, as those from navigation do."""

from __future__ import annotations

import numpy as np
from numpy.typing import DTypeLike

from ..algebra.axes import Array
from ..algebra.base import Operator
from .transforms import HyperbolicRadon, Radon

_BLOCK = 4096  # samples of each gather


class ScatteredRadon(Operator):
    """A hyperbolic or parabolic transform of a batch, with each gather on its own offsets.

    `shared` is the transform on the offsets that they lie near, and gives the axes. `offset` and
    the `slope` of a second term are on (gather, offset). The effect on amplitude is the same.

    This is exact, and several times slower than `shared`. Moving a trace delays all its events
    nearly alike, which cancels in Hᵀ H. So `shared` can stand in there, and only there.
    """

    def __init__(self, shared: Radon, offset: Array, slope: Array) -> None:
        super().__init__(shared.domain, shared.range, dtype=shared.dtype)
        self.shared, self._offset, self._slope = shared, offset, slope
        self.each = [shared._alone(*own) for own in zip(offset, slope, strict=True)]
        """Each gather's own transform, as a batch of one."""

    def apply_forward(self, model: Array) -> Array:
        parts = zip(self.each, _apart(model), strict=True)
        return _together([op.apply_forward(scan) for op, scan in parts])

    def apply_adjoint(self, data: Array) -> Array:
        parts = zip(self.each, _apart(data), strict=True)
        return _together([op.apply_adjoint(gather) for op, gather in parts])

    def keeps_apart(self, axis: int) -> bool:
        return axis == -1

    def restricted(self, keep: Array) -> ScatteredRadon:
        return ScatteredRadon(self.shared.restricted(keep), self._offset, self._slope)

    @classmethod
    def examples(cls, dtype: DTypeLike) -> dict[str, Operator]:
        time, offset = 0.02 * np.arange(12), np.array([[0, 90, 200.0], [4, 85, 203]])
        shared = HyperbolicRadon(time, offset[0], [1500, 3000], gathers=2, dtype=dtype)
        return {"2 gathers": cls(shared.with_gradient(offset[0] / 90), offset, offset / 90)}


def _apart(lanes: Array) -> list[Array]:
    """The gathers of a batch. Going by blocks reads each line of the cache only once."""
    rows = lanes.reshape(-1, lanes.shape[-1])
    parts = np.empty(rows.shape[::-1], rows.dtype)
    for start in range(0, len(rows), _BLOCK):
        parts[:, start : start + _BLOCK] = rows[start : start + _BLOCK].T
    return [part.reshape(*lanes.shape[:-1], 1) for part in parts]


def _together(parts: list[Array]) -> Array:
    rows = np.array([part.ravel() for part in parts]).T
    return np.ascontiguousarray(rows).reshape(*parts[0].shape[:-1], len(parts))
