"""The evenly spaced CDPs of a 2-D line, on which flat gathers are written."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from avoinv.arrays import Array, Indices
from avoinv.errors import InputError
from avoinv.geometry import Geometry
from avoinv.steps.shared.options import TILE_RADIUS

_CLOSEST = 0.1  # m: CDPs closer than this have coordinates in the wrong unit


@dataclass(frozen=True, eq=False)
class CdpLine:
    """The input's CDP numbers at their own increment, with those that short gaps leave out.

    Distances are in m from the first CDP, and grow with the CDP number.
    """

    cdp: Indices
    increment: int
    spacing: float
    """From one CDP to the next."""
    coordinates: Array
    """x and y of each CDP."""
    trace_position: Array
    """The distance of each input trace's midpoint, which may lie off the centre of its CDP."""

    @classmethod
    def of(cls, geometry: Geometry) -> Self:
        """From traces that are all live."""
        if geometry.is_3d:
            raise InputError("the midpoints cover an area, and this step needs a 2-D line")
        numbers, which, fold = np.unique(geometry.cdp, return_inverse=True, return_counts=True)
        if len(numbers) < 2:
            raise InputError("the live traces lie in one CDP, and this step needs a line of them")
        increment = int(np.gcd.reduce(np.diff(numbers)))
        index, along = (numbers - numbers[0]) // increment, geometry.line()
        mean, x, y = (np.bincount(which, v) / fold for v in (along, *geometry.midpoint.T))
        step, origin = np.polyfit(index, mean, 1)
        misfit = np.abs(origin + step * index - mean).max()
        if abs(step) < _CLOSEST or misfit > max(abs(step), 0.05 * np.ptp(mean)):
            raise InputError(
                "the CDP numbers do not advance evenly with the midpoints: check the coordinates "
                "with `avoinv info`, or bin them afresh with --bin-size"
            )
        # Where the spacing drifts, as on a crooked line, a CDP is centred on its own traces.
        centre = origin + step * index if misfit < 0.6 * abs(step) else mean
        off_centre = np.clip((along - centre[which]) / step, -1, 1)

        reach = int(TILE_RADIUS / abs(step))
        short = np.flatnonzero((np.diff(index) > 1) & (np.diff(index) <= 2 * reach + 1))
        kept = np.unique(np.concatenate([index, *(np.arange(*index[k : k + 2]) for k in short)]))
        true_index = np.maximum.accumulate(index + (mean - centre) / step)
        coordinates = np.column_stack([np.interp(kept, true_index, v) for v in (x, y)])
        position = abs(step) * (index[which] + off_centre)
        return cls(numbers[0] + increment * kept, increment, abs(step), coordinates, position)

    @property
    def position(self) -> Array:
        """The distance of each CDP."""
        return np.asarray((self.cdp - self.cdp[0]) // self.increment * self.spacing)

    def gathers(self, offset: ArrayLike) -> Geometry:
        """A trace for each of these offsets at each CDP: trace i * len(offset) + k."""
        count = np.size(offset)
        return Geometry.from_midpoints(
            np.repeat(self.coordinates, count, axis=0),
            np.tile(offset, len(self.cdp)),
            cdp=np.repeat(self.cdp, count),
        )
