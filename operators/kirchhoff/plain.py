"""The plain twin of Kirchhoff modelling and migration."""

from __future__ import annotations

import numpy as np
from numpy.typing import DTypeLike

from ..algebra.axes import Array, Space
from ..algebra.twin import Twin
from ..rays.image import knots_above
from .plan import LEVEL, SAMPLE, WEIGHT
from .walk import Walk


class PlainKirchhoff(Twin):
    """Each image point exchanges its value with each trace at their traveltime.

    The rays give a time, a weight and a level for each pair. A trace's bank holds its derivative,
    oversampled, and low-passed to several levels against aliasing: `drain` is `fill` transposed.
    """

    def __init__(self, image: Space, traces: Space, walk: Walk, dtype: DTypeLike) -> None:
        super().__init__(image, traces, dtype=dtype)
        self.walk = walk

    def sweep(self, adjoint: bool, model: Array, data: Array) -> None:
        walk, filters = self.walk, self.walk.bank
        for trace in np.flatnonzero(walk.offset_class >= 0).tolist():
            image = model[walk.offset_class[trace]]  # (position, time or depth)
            plan = between_knots(*walk.plan_of(trace), walk.rays.knots)
            time, level = np.clip(plan[SAMPLE], 0, filters.last), plan[LEVEL].astype(int)

            bank = np.zeros((1, filters.levels, filters.length))
            if adjoint:
                bank = filters.fill(data[[trace]])
            for sample in time.astype(int), time.astype(int) + 1:
                weight = walk.scale[trace] * plan[WEIGHT] * (1 - np.abs(time - sample))
                if adjoint:
                    image += weight * bank[0, level, sample]
                else:
                    np.add.at(bank, (0, level, sample), weight * image)
            if not adjoint:
                data[[trace]] += filters.drain(bank)


def between_knots(plan: Array, filled: Array, knots: Array) -> Array:
    """A plan on (quantity, column, knot), at every sample of the columns.

    It is linear between knots, but for the level, which is their mean. It is zero unless both
    knots are `filled`.
    """
    above, fraction = knots_above(knots)
    values = (1 - fraction) * plan[..., above] + fraction * plan[..., above + 1]
    values[LEVEL] = (plan[LEVEL][:, above] + plan[LEVEL][:, above + 1]) / 2
    return np.where(filled[:, above] & filled[:, above + 1], values, 0)
