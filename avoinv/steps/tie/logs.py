"""Well logs against two-way time, as the seismic band sees them."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy.signal
from scipy.integrate import cumulative_trapezoid

from avoinv.arrays import Array
from avoinv.errors import InputError
from avoinv.io import Well
from avoinv.synthetic.layered.blocking import fill_gaps

_FINE = 8  # samples of the log to one of the record
_PASSED, _FILTER = 0.9, 5  # of Nyquist, and samples on each side: the filter against aliasing
_LONGEST_GAP = 15.0  # m of the sonic that are bridged and still tied
_MOST_DRIFT = 0.25  # between checkshots and sonic: more is a wrong unit, or one-way time


@dataclass(frozen=True, eq=False)
class TimedLog:
    """ln vp, ln vs and ln density on a fine time axis, with no frequency above the record's.

    depth: in m, at each time.
    measured: the share of each of the three that was logged, and not filled in.
    bridged: where a long gap in the sonic leaves the log without its reflections.
    """

    name: str
    time: Array
    logs: Array
    depth: Array
    measured: Array
    bridged: Array
    notes: tuple[str, ...]

    @classmethod
    def of(cls, well: Well, interval: float, times: float | tuple[Array, Array]) -> Self:
        """`times` is the time of the log's first row, or the depths and times of checkshots."""
        depth, *logs = fill_gaps(well.depth, well.vp, well.vs, well.density)
        sonic = 2 * cumulative_trapezoid(1 / logs[0], depth, initial=0)
        notes: tuple[str, ...] = ()
        if isinstance(times, tuple):
            time = _drifted(depth, sonic, *times)
        else:
            above = depth[0] - np.nanmin(well.depth)
            time = times + 2 * above / np.median(logs[0][depth <= depth[0] + _LONGEST_GAP]) + sonic
            if above > _LONGEST_GAP:
                notes = (f"the sonic starts {above:.0f} m below the first row, at {time[0]:.3f} s",)
        edges = np.arange(time[0], time[-1], interval / _FINE)
        if len(edges) < 2 * _FINE:
            raise InputError(f"its sonic spans only {np.ptp(time):.3f} s: give a longer log")
        areas = cumulative_trapezoid(np.log(logs), time, initial=0)
        means = np.diff([np.interp(edges, time, area) for area in areas]) / np.diff(edges)
        half = _FILTER * _FINE
        taps = scipy.signal.firwin(2 * half + 1, _PASSED / _FINE)
        smooth = scipy.signal.convolve(
            np.pad(means, [(0, 0), (half, half)], "reflect"), [taps], "valid"
        )

        fine = (edges[1:] + edges[:-1]) / 2
        at, within = (
            np.interp(fine, time, depth),
            (well.depth >= depth[0]) & (well.depth <= depth[-1]),
        )
        measured = np.isfinite([well.vp, well.vs, well.density])[:, within].mean(axis=1)
        logged = well.depth[np.isfinite(well.vp)]
        gaps = np.diff(logged)[np.clip(np.searchsorted(logged, at) - 1, 0, len(logged) - 2)]
        long = gaps > max(_LONGEST_GAP, 2 * np.median(np.diff(logged)))
        return cls(
            well.name or "well", fine, smooth, at, measured, long, notes + _filled_in(measured)
        )

    def at(self, time: Array) -> Array:
        """On (3, time), unchanged beyond the log's ends."""
        return np.array([np.interp(time, self.time, log) for log in self.logs])


def _drifted(depth: Array, sonic: Array, shot_depth: Array, shot_time: Array) -> Array:
    """The sonic's times, with a drift that takes them through the checkshots."""
    shot_depth, first = np.unique(shot_depth, return_index=True)
    shot_time = shot_time[first]
    if (np.diff(shot_time) <= 0).any():
        where = shot_depth[np.argmax(np.diff(shot_time) <= 0) + 1]
        raise InputError(f"its checkshots' times must grow with depth, and do not at {where:g} m")
    low, high = max(depth[0], shot_depth[0]), min(depth[-1], shot_depth[-1])
    if low > high:
        raise InputError(
            f"its sonic runs from {depth[0]:g} to {depth[-1]:g} m, and its checkshots from "
            f"{shot_depth[0]:g} to {shot_depth[-1]:g} m: give both from one datum, in one unit"
        )
    knots = np.unique(np.clip(shot_depth, low, high))
    along, shot = np.interp(knots, depth, sonic), np.interp(knots, shot_depth, shot_time)
    if np.ptp(along) > 0.02 and abs(np.ptp(shot) / np.ptp(along) - 1) > _MOST_DRIFT:
        raise InputError(
            f"from {low:g} to {high:g} m its sonic takes {np.ptp(along):.3f} s, and its checkshots "
            f"{np.ptp(shot):.3f} s: give two-way times, and check the units"
        )
    return np.asarray(sonic + np.interp(sonic, along, shot - along))


def _filled_in(measured: Array) -> tuple[str, ...]:
    rules = {
        "vp": "interpolated",
        "vs": "taken from vp by Castagna's mudrock line, with a wider prior",
        "density": "taken from vp by Gardner's rule, with a wider prior",
    }
    return tuple(
        f"{name} is missing at {1 - share:.0%} of the depths: {rule}"
        for (name, rule), share in zip(rules.items(), measured, strict=True)
        if share < 0.99
    )
