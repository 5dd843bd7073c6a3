"""Picked amplitudes along reflectors, and the rays that they travelled."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from avoinv.arrays import Array, Mask, check_unmasked
from avoinv.errors import InputError
from avoinv.operators.log_amplitude.surface_consistent import number_labels
from avoinv.operators.rays.reflection import reflection_paths
from avoinv.steps.shared.statistics import group_mean, group_median
from avoinv.velocity import VelocityField

_LATEST = 30.0  # s
_ONE_REFLECTOR = 0.15  # s: more than residual moveout can explain


class Picks:
    """One value for each pick, in any order, on a 2-D line.

    `midpoint` is distance along the line and `offset` is full offset, in m. `time` is the
    reflector's two-way vertical time in s. `amplitude` has either sign, and is NaN or zero where
    nothing was picked. `horizon` tells reflectors apart. `cdp` says which picks share a gather,
    and where they lie in a velocity field that varies along the line.
    """

    def __init__(
        self,
        midpoint: ArrayLike,
        offset: ArrayLike,
        time: ArrayLike,
        amplitude: ArrayLike,
        *,
        horizon: ArrayLike | None = None,
        cdp: ArrayLike | None = None,
    ) -> None:
        check_unmasked(midpoint=midpoint, offset=offset, time=time, amplitude=amplitude)
        self.amplitude = np.ravel(np.asarray(amplitude, dtype=float))
        self.midpoint, self.offset = (
            self._column("midpoint", midpoint),
            self._column("offset", offset),
        )
        self.offset = np.abs(self.offset)
        self.cdp = None if cdp is None else self._column("cdp", cdp)
        self.horizon = np.broadcast_to(1 if horizon is None else horizon, len(self))
        self.time = self._column("time", time, may_lack=~np.isfinite(self.amplitude))
        timed = np.isfinite(self.time)
        if not timed.any():
            raise InputError("there are no picks: every amplitude is missing")
        wrong = self.time[(self.time <= 0) | (self.time > _LATEST)]
        if wrong.size:
            raise InputError(f"a time of {wrong[0]:g} is not from 0 to {_LATEST:g}: give seconds")

        which = number_labels(self.horizon)[0]
        gather = _classes(self.midpoint) if self.cdp is None else self.cdp
        self.point = number_labels(np.c_[which, gather])[0]
        """The reflection point of each pick, numbered from 0."""
        self.offset_class = number_labels(np.c_[which, _classes(self.offset)])[0]
        typical = group_median(self.point[timed], self.time[timed])[self.point[timed]]
        if np.mean(np.abs(self.time[timed] - typical) > _ONE_REFLECTOR) > 0.2:
            raise InputError(
                f"times at one midpoint differ by more than {_ONE_REFLECTOR} s: give vertical "
                "times, without moveout, and tell reflectors apart in a column `horizon`"
            )

    def __len__(self) -> int:
        return len(self.amplitude)

    def reflectors(self) -> list[Mask]:
        """The picks of each reflector."""
        return [self.horizon == name for name in np.unique(self.horizon)]

    def reference(self) -> Array:
        """Harlan's r: the median amplitude at each pick's reflection point, or 0 without any."""
        live = np.isfinite(self.amplitude) & (self.amplitude != 0)
        if not live.any():
            raise InputError("there are no picks: every amplitude is zero or missing")
        point, amplitude, count = self.point[live], self.amplitude[live], self.point.max() + 1
        sign = np.where(np.bincount(point, np.sign(amplitude), count) < 0, -1, 1)
        agrees = amplitude * sign[point] > 0
        size = group_median(point[agrees], np.abs(amplitude[agrees]), count)
        return np.asarray((sign * size)[self.point])

    def _column(self, name: str, values: ArrayLike, may_lack: Mask | bool = False) -> Array:
        column = np.ravel(np.asarray(values, dtype=float))
        if column.size not in (1, len(self)):
            raise InputError(f"{len(self)} amplitudes have {column.size} values of {name}")
        column = np.broadcast_to(column, len(self))
        bad = np.flatnonzero(~(np.isfinite(column) | may_lack))
        if bad.size:
            raise InputError(f"pick {bad[0] + 1} has no {name}: fill it in, or remove the pick")
        return column


def trace_paths(picks: Picks, velocity: VelocityField, *, straight: bool = False) -> Array:
    """The ray of each pick, as `reflection_paths` gives it, to its horizon smoothed in depth."""
    reach = picks.offset.max() / 2 + 100
    first, last = picks.midpoint.min() - reach, picks.midpoint.max() + reach
    x = np.linspace(first, last, min(int((last - first) / 50) + 2, 2000))
    cdp = None
    if velocity.varies_laterally:
        if picks.cdp is None:
            raise InputError("the velocity varies with CDP: give the picks a column `cdp`")
        cdp = np.interp(x, *profile(picks.midpoint, picks.cdp, picks.point))
    time = np.linspace(0, 1.2 * np.nanmax(picks.time), 600)
    depth = np.broadcast_to(velocity.depth(time, cdp), (len(x), len(time)))
    z = np.linspace(0, depth.max(), 600)
    speed = np.array([np.interp(z, d, 2 * np.gradient(d, time)) for d in depth])
    # Rays feel nothing much narrower than a Fresnel zone, and Dix velocities are rough.
    speed = 1 / ndimage.gaussian_filter1d(1 / speed, 200 / (x[1] - x[0]), axis=0, mode="nearest")

    paths = np.empty((len(picks), 0, 2))
    for on in picks.reflectors():
        timed = on & np.isfinite(picks.time)
        if not timed.any():
            raise InputError(f"horizon {picks.horizon[on][0]} has no picks: remove its rows")
        where, when = profile(picks.midpoint[timed], picks.time[timed], picks.point[timed])
        vertical = _smooth_horizon(x, where, when)
        horizon = [np.interp(t, time, d) for t, d in zip(vertical, depth, strict=True)]
        ends = (picks.midpoint[on] + side * picks.offset[on] / 2 for side in (-1, 1))
        rays = reflection_paths(next(ends), next(ends), x, horizon, None if straight else speed, z)
        if not paths.size:
            paths = np.empty((len(picks), *rays.shape[1:]))
        paths[on] = rays
    return paths


def _smooth_horizon(x: Array, midpoint: Array, time: Array) -> Array:
    """Time at each x, smoothed over 150 m. Beyond the picks the horizon keeps its dip."""
    vertical = np.interp(x, midpoint, time)
    for end, beyond in (midpoint[0], x < midpoint[0]), (midpoint[-1], x > midpoint[-1]):
        near = np.abs(midpoint - end) < 500
        if np.ptp(midpoint[near]) > 100:
            vertical[beyond] = np.polyval(
                np.polyfit(midpoint[near] - end, time[near], 1), x[beyond] - end
            )
    width = 150 / (x[1] - x[0])
    margin = int(4 * width) + 1
    padded = np.pad(vertical, margin, mode="reflect", reflect_type="odd")
    smooth = ndimage.gaussian_filter1d(padded, width)[margin:-margin]
    return np.asarray(np.maximum(smooth, time.min() / 4))


def profile(midpoint: Array, values: Array, point: Array) -> tuple[Array, Array]:
    """The position of each reflection point in increasing order, and its median value."""
    index = number_labels(point)[0]
    position = group_mean(index, midpoint)
    order = np.argsort(position)
    return position[order], group_median(index, values)[order]


def _classes(values: Array) -> Array:
    """The values if they repeat, as on a regular survey; otherwise bins of about 20 picks."""
    if len(np.unique(values)) <= max(len(values) / 4, 1):
        return values
    return np.asarray(np.rint((values - values.min()) / np.ptp(values) * len(values) / 20))
