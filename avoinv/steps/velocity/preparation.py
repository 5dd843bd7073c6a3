"""Gathers as the picker sees them, and what a first look at them shows."""

from itertools import pairwise

import numpy as np

from avoinv.arrays import Array, Mask
from avoinv.operators import Axis, trace_rays
from avoinv.operators.signal.resample import Resample
from avoinv.steps.shared.gathers import (
    HALF_WAVELET,
    USUAL_SLOWEST,
    live_traces,
    running_mean,
    slowest_for,
)
from avoinv.steps.velocity.coherence import WINDOW, Scan, scans, significance
from avoinv.steps.velocity.rating import CERTAIN
from avoinv.steps.velocity.score import FAINT, peaks_of
from avoinv.steps.velocity.windows import running_max
from avoinv.velocity import VelocityField

_FORGETTING = 1.5  # s, in which the strong events count less by a factor e, as absorption would
_BANDS = 300.0, 500.0, 850.0, 1400.0, 2600.0, 7000.0  # m/s: each has its own mute in the first look
_FAST = _BANDS[3]  # from here on, an event may be a marine one
_STEEPEST = 0.9  # offset over velocity and time: ground roll and first breaks lie beyond


def narrow(time: Array, offset: Array, slowest: float) -> Array:
    """(offset, time): False on the first breaks and guided waves."""
    return np.asarray(time > np.abs(offset)[:, None] / (1.15 * max(slowest, USUAL_SLOWEST)) + 0.15)


def strong_size(gather: Array, time: Array, offset: Array) -> Array:
    """The amplitude of the strong events around each time of a gained gather."""
    size, near = _near_sizes(gather, time, offset)
    clear = size * narrow(time, near, USUAL_SLOWEST)
    decay = (time - time[0]) / _FORGETTING
    logged = np.log((clear if clear.any() else size) + 1e-30)
    earlier = np.maximum.accumulate(logged + decay, axis=1) - decay
    later = np.maximum.accumulate((logged - decay)[:, ::-1], axis=1)[:, ::-1] + decay
    return np.asarray(np.exp(np.median(np.maximum(earlier, later), axis=0)), np.float32)


def last_event(gather: Array, strong: Array, time: Array, offset: Array) -> float:
    """The time after which a gained gather holds nothing to pick, not even noise."""
    size = np.quantile(_near_sizes(gather, time, offset)[0], 0.8, axis=0)
    heard = np.flatnonzero(size > FAINT * np.maximum(strong / 2, strong.max() / 10))
    return float(time[heard[-1] if heard.size else -1])


def _near_sizes(gather: Array, time: Array, offset: Array) -> tuple[Array, Array]:
    """The envelopes of the near traces, and their offsets. Wide angles can be far stronger."""
    rows = live_traces(gather, offset)[0]
    near = rows[: len(rows) // 3 + 1]
    return np.sqrt(running_mean(gather[near] ** 2, WINDOW, time)), offset[near]


def balanced(gathers: Array, strong: Array, time: Array) -> tuple[Array, Array]:
    """A slow AGC of (gather, offset, time), so that no trace or strong arrival outweighs the rest.

    Returns them, and `strong` (gather, time) under the same gain and so in the same shape.
    """
    power = np.array([running_mean(gather**2, 0.5, time) for gather in gathers])
    scale = (
        power + 1e-3 * power.max((1, 2), keepdims=True) + (FAINT * strong[:, None]) ** 2 + 1e-30
    ) ** -0.5
    return np.asarray(gathers * scale, np.float32), np.asarray(strong[:, None] * scale, np.float32)


def lowest_velocities(data: Array, strong: Array, time: Array, offset: Array) -> Array:
    """Where each gather's scan must start. Both arrays are from `balanced`.

    Rms velocity rises with time, so a slow event counts only above the first faster one.
    """
    speeds: list[Array] = []
    found: list[Mask] = []
    for low, high in pairwise(_BANDS):
        if low == _FAST and not any(events.any() for events in found):
            break  # fast events matter only above slow ones
        inside = np.abs(offset)[:, None] < _STEEPEST * low * time
        curves = np.geomspace(low / 1.25, high * 1.25, 48)
        own = (curves >= low) & (curves < high)
        speeds.append(curves[own])
        scanned = scans(data * inside, time, offset, curves, strong)
        found.append(np.array([_events(scan, own) for scan in scanned]) & (time > 2 * HALF_WAVELET))
    velocity, lowest = np.concatenate(speeds), []
    for events in np.concatenate(found, axis=1):
        fast = time[events[velocity >= _FAST].any(0)].min(initial=np.inf)
        slow = velocity[events[:, time < fast - 2 * HALF_WAVELET].any(1)]
        lowest.append(slowest_for(0.9 * slow.min()) if slow.size else USUAL_SLOWEST)
    return np.array(lowest)


def _events(scan: Scan, rows: Mask) -> Mask:
    """Where these rows of a scan have a crest that noise cannot explain."""
    peaks = peaks_of(scan)
    certain = significance(peaks[rows], scan.fold[rows]) > CERTAIN
    return np.asarray(certain & (peaks == running_max(peaks, 5))[rows])


def onto_hyperbolas(gather: Array, time: Array, offset: Array, field: VelocityField) -> Array:
    """Move primaries from curved-ray times to hyperbolas, and mute them beyond about 45°."""
    tau = np.arange(0.02, time[-1], 0.02)
    moveout = np.abs(offset)[:, None] / field.rms(tau)
    hyperbola, ray = np.hypot(tau, moveout), trace_rays(tau, offset, field.interval).traveltime
    unusable = (moveout > 1.1 * tau) | np.isnan(ray) | (np.gradient(hyperbola, axis=1) <= 0)
    at = np.full(gather.shape, np.nan)
    for k in np.flatnonzero(~unusable[:, -1]):
        deep = slice(np.flatnonzero(unusable[k]).max(initial=-1) + 1, None)
        at[k] = time + np.interp(time, hyperbola[k, deep], (ray - hyperbola)[k, deep], left=np.nan)
    axis = Axis("time", time, "s")
    return np.asarray(Resample((Axis.index("trace", len(offset)), axis), at, axis) @ gather)
