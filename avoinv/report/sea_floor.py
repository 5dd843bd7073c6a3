"""The sea floor of a stack, which is no anomaly, and is too strong to set a colour scale."""

from typing import NamedTuple, Self

import numpy as np

from avoinv.arrays import Array, Mask

_FIRST = 0.4  # of a trace's largest sample, or of the sea floor: the first reflection reaches this
_STRONGER = 2.0  # than the strong reflections below it
_STRONG = 98  # the percentile of the samples that stands for those
_QUIET = 0.05  # of the sea floor: noise in the water may reach this, whatever lies below
_BRIGHT = 1.5  # times its usual peak, which its rocks do not explain
_STEADY = 0.7  # of the traces must show it. The ends of a line may lack its narrow angles.
_PERIODS = 2.0  # that its stretched wavelet lasts
_LONGEST = 61  # samples in a period


def dominant_period(section: Array) -> float:
    """In samples, from the rms frequency. Zeros are mutes."""
    pairs = (section[:, 1:] != 0) & (section[:, :-1] != 0)
    change = np.linalg.norm(np.diff(section)[pairs].astype(float))
    period = 2 * np.pi * np.linalg.norm(section.astype(float)) / change if change else 0
    return float(np.clip(period, 4, _LONGEST))


class SeaFloor(NamedTuple):
    """A reflection with this `peak`, which lasts for `length` samples from about the `start`."""

    peak: float = np.inf
    length: int = 0
    start: int = 0

    @classmethod
    def of(cls, stack: Array) -> Self:
        """A reflection that is strong all along the line, with no other above it."""
        live = np.nan_to_num(stack)
        if not len(live := live[live.any(axis=1)]):
            return cls()
        size, length = np.abs(live), round(_PERIODS * dominant_period(live))
        first, peaks = _first(live, _FIRST * size.max(axis=1, keepdims=True), length)
        after, peak = np.arange(size.shape[1]) - first[:, None], float(np.median(peaks))
        below, above = (size[part & (size > 0)] for part in (after >= length, after < -length))
        strong, quiet = (np.percentile(v, _STRONG) if v.size else 0.0 for v in (below, above))
        stands_out = strong > 0 and abs(peak) > _STRONGER * strong
        in_water = quiet < max(strong / _STRONGER, _QUIET * abs(peak))
        if stands_out and in_water and np.mean(_is_like(peaks, peak)) > _STEADY:
            return cls(peak, length, int(np.median(first)))
        return cls()

    def below(self, stack: Array) -> Mask:
        """The samples under it. All those of a trace that shows another, which may be a pool."""
        first, peaks = _first(stack, _FIRST * abs(self.peak), self.length)
        start = np.where(_is_like(peaks, self.peak), first + self.length, 0)
        return np.asarray(np.arange(stack.shape[1]) >= start[:, None])


def _first(stack: Array, level: Array | float, length: int) -> tuple[Array, Array]:
    """The first sample of each trace to exceed the level, and the peak within `length` of it."""
    size = np.abs(stack)
    first = (size > level).argmax(axis=1)
    early = np.arange(size.shape[1]) <= first[:, None] + length
    return first, stack[np.arange(len(stack)), (size * early).argmax(axis=1)]


def _is_like(peaks: Array, peak: float) -> Mask:
    return np.asarray((peaks / peak > _FIRST) & (peaks / peak < _BRIGHT))


def below_sea_floor(stack: Array) -> Mask:
    """On (trace, time). Everything, if there is none."""
    return SeaFloor.of(stack).below(stack)
