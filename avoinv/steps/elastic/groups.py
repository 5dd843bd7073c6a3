"""Gathers so alike that one matrix serves them. Factoring it costs as much as a hundred gathers."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d, uniform_filter1d

from avoinv.arrays import Array, Mask
from avoinv.steps.elastic.posterior import Experiment
from avoinv.steps.elastic.response import FlatGather, Response
from avoinv.steps.elastic.trend import Trend
from avoinv.steps.tie.result import Tie

_SAME_ANGLE = 0.5  # degrees: about what an error of 1.5% in velocity makes of 30°
_SAME_RATIO, _SAME_NOISE = 0.005, 0.05  # in vs / vp, and relative
_SAME_MUTE = 0.032  # s
_JITTER = 0.1  # s, over which angles are compared, as those of a migration are noisy
_OPEN = 8  # groups that still take gathers


class Group:
    """It has its members' mean angles, and the samples that are live in all of them."""

    def __init__(self, index: int, gather: FlatGather, time: Array, trend: Trend, tie: Tie) -> None:
        self.members, self._interval = [index], tie.response.interval
        self._angle, self._live = gather.angle, gather.angle <= tie.widest
        self._shared, self._excess = self._live, np.zeros(())
        self._vs_vp = np.exp(trend.logs[1] - trend.logs[0])
        left = 1 - tie.response.scatter * (1 - 1 / np.reshape(gather.repeats, (-1, 1)))
        self._noise = tie.response.noise_at(gather.offset, time[:1]) * np.sqrt(left)

    def takes(self, other: "Group") -> bool:
        """Add another's one gather, if it is like this group's first."""
        if not (
            other._live.shape == self._live.shape
            and np.abs(other._noise / self._noise - 1).max() <= _SAME_NOISE
            and np.abs(other._vs_vp - self._vs_vp).max() <= _SAME_RATIO
        ):
            return False
        if other._angle is not self._angle:
            if ((other._live != self._live) & ~self._near_mutes).any():
                return False
            shared, excess = self._shared & other._live, np.zeros(self._live.shape, np.float32)
            np.subtract(other._angle, self._angle, out=excess, where=shared)
            if (
                excess.any()
                and np.abs(uniform_filter1d(excess, self._samples(_JITTER))).max() > _SAME_ANGLE
            ):
                return False
            self._shared, self._excess = shared, self._excess + excess
        self.members += other.members
        return True

    def experiment(self, time: Array, response: Response) -> Experiment:
        growth = response.noise_at(response.offsets[:1], time)
        angle, noise = (
            self._angle + self._excess / len(self.members),
            self._noise * growth / growth[0, 0],
        )
        return Experiment(response, np.abs(angle), self._shared, noise, self._vs_vp)

    @cached_property
    def _near_mutes(self) -> Mask:
        width = self._samples(2 * _SAME_MUTE)
        return np.asarray(
            maximum_filter1d(self._live, width) != minimum_filter1d(self._live, width)
        )

    def _samples(self, seconds: float) -> int:
        return round(seconds / self._interval) | 1


def grouped(
    gathers: Sequence[FlatGather], time: Array, trends: Sequence[Trend], tie: Tie
) -> list[Group]:
    groups: list[Group] = []
    for k, (gather, trend) in enumerate(zip(gathers, trends, strict=True)):
        alone = Group(k, gather, time, trend, tie)
        if not any(group.takes(alone) for group in reversed(groups[-_OPEN:])):
            groups.append(alone)
    return groups
