"""One offset class along a 2-D line: its recorded traces, and the even grid they are put on."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from avoinv.arrays import Array, Indices, Mask, check_unmasked
from avoinv.errors import InputError
from avoinv.operators import Axis
from avoinv.operators.algebra.axes import Space
from avoinv.steps.shared.options import TILE_RADIUS

LONGEST_GAP = 2 * TILE_RADIUS  # m: a longer one is not interpolated


@dataclass(frozen=True, eq=False)
class Section:
    """Where the traces of one offset class are, and where the output is wanted. In s and m."""

    time: Array
    offset: Array
    position: Array
    """Of each trace's midpoint, along the line."""
    midpoint: Array
    """Of each output trace: two or more, evenly spaced."""
    cdp: Array
    """Of each output trace, for looking up the velocity."""

    def __post_init__(self) -> None:
        check_unmasked(**vars(self))
        for name in "time", "offset", "position", "midpoint", "cdp":
            object.__setattr__(self, name, np.asarray(getattr(self, name), float))
        if self.offset.ndim != 1 or self.offset.shape != self.position.shape:
            raise InputError("a section needs one offset and one position for each trace")
        if self.cdp.shape != self.midpoint.shape or self.cdp.size < 2:
            raise InputError("a section needs two or more midpoints, each with a CDP")

    @property
    def grid(self) -> Space:
        return Axis("midpoint", self.midpoint, "m"), Axis("time", self.time, "s")

    @property
    def spacing(self) -> float:
        return Axis("midpoint", self.midpoint, "m").step

    @property
    def mean_offset(self) -> float:
        return float(np.abs(self.offset).mean())

    @property
    def fold(self) -> float:
        """Traces for each CDP, between the first trace and the last."""
        return len(self.position) / float(np.ptp(self.position) / self.spacing + 1)

    def cdp_at(self, position: Array) -> Array:
        steps = (position - self.midpoint[0]) / self.spacing
        return np.asarray(self.cdp[0] + steps * (self.cdp[1] - self.cdp[0]))

    def select(self, traces: Indices) -> Self:
        return replace(self, offset=self.offset[traces], position=self.position[traces])

    def widened(self) -> tuple[Self, slice]:
        """The grid carried on as far as DMO reaches, and the part of that which is this one."""
        margin = int(np.ceil(reach(self.offset, self.spacing) / self.spacing))
        wide = self.midpoint[0] + self.spacing * np.arange(-margin, len(self.midpoint) + margin)
        return replace(self, midpoint=wide, cdp=self.cdp_at(wide)), slice(margin, -margin)

    def by_offset(self, width: float, most: int) -> list[Indices]:
        """Traces in equal ranges of |offset|, narrower than `width` if `most` ranges allow."""
        distance = np.abs(self.offset) - np.abs(self.offset).min()
        count = max(1, min(int(distance.max() / width) + 1, most))
        index = (distance * count / (distance.max() + 1e-6)).astype(int)
        return [np.flatnonzero(index == k) for k in np.unique(index)]

    def gaps(self) -> Indices:
        """The midpoints that have no trace of their own, but can be interpolated."""
        _, distance, bridged = self._neighbourhood()
        return np.flatnonzero(bridged & (distance > 0.6 * self.spacing))

    def covered(self, usable: Mask) -> Mask:
        """On the grid: beside a trace or in a short gap, where the nearest trace is `usable`."""
        nearest, distance, bridged = self._neighbourhood()
        return np.asarray((bridged | (distance < 1.5 * self.spacing))[:, None] & usable[nearest])

    def _neighbourhood(self) -> tuple[Indices, Array, Mask]:
        """For each midpoint: the nearest trace, how far it is, and whether traces lie close by on
        both sides."""
        order = np.argsort(self.position)
        known, wanted = self.position[order], self.midpoint
        after = np.searchsorted(known, wanted)
        left, right = np.maximum(after - 1, 0), np.minimum(after, len(known) - 1)
        nearest = np.where(wanted - known[left] < known[right] - wanted, left, right)
        bridged = (left < right) & (known[right] - known[left] <= LONGEST_GAP)
        return order[nearest], np.abs(known[nearest] - wanted), bridged


def reach(offset: Array, spacing: float) -> float:
    """How far from an output trace, in m, input traces can matter to it."""
    return max(float(np.abs(offset).max(initial=0)) / 2, LONGEST_GAP) + 16 * spacing
