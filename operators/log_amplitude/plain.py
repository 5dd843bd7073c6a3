"""The plain twin of the integral along rays."""

from __future__ import annotations

import itertools

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ..algebra.axes import Array, Axis, Space
from ..algebra.twin import Twin

LONGEST_PIECE = 0.7  # of a cell: two points then integrate a smooth field to 0.02%


class PlainRayIntegral(Twin):
    """A ray has some metres in each spline. The forward sums them, and the adjoint paints them.

    `paths` is (ray, point, 2), and each ray counts only where it is shallower than its `floor`.
    """

    def __init__(self, nodes: Space, paths: Array, floor: Array, dtype: DTypeLike) -> None:
        super().__init__(nodes, [Axis.index("trace", len(paths))], dtype=dtype)
        self.paths, self.floor = paths, floor

    def sweep(self, adjoint: bool, model: Array, data: Array) -> None:
        x, z = self.domain
        for ray, (path, floor) in enumerate(zip(self.paths, self.floor, strict=True)):
            for corners in itertools.pairwise(path):
                top, bottom = sorted(corners, key=lambda point: point[1])
                if top[1] >= floor:
                    continue
                leg = bottom - top
                if bottom[1] > floor:
                    leg = leg * (floor - top[1]) / leg[1]

                # Gauss's rule, with two points in each short piece of the leg.
                pieces = int(np.ceil(np.hypot(leg[0] / x.step, leg[1] / z.step) / LONGEST_PIECE))
                along = np.add.outer(np.arange(pieces), 0.5 + np.array([-1, 1]) / np.sqrt(12))
                points = top + along.reshape(-1, 1) / pieces * leg
                ds = np.hypot(*leg) / max(len(points), 1)
                metres = ds * spline_basis(points[:, 0], x).T @ spline_basis(points[:, 1], z)

                if adjoint:
                    model += metres * data[ray]
                else:
                    data[ray] += np.sum(metres * model)


def spline_basis(at: ArrayLike, axis: Axis) -> Array:
    """The cubic B-spline of each node of the axis, on (point, node)."""
    u = np.abs(np.reshape(at, (-1, 1)) - axis.coordinates) / axis.step
    return np.asarray((np.maximum(2 - u, 0) ** 3 - 4 * np.maximum(1 - u, 0) ** 3) / 6)
