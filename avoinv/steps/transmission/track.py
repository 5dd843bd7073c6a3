"""Following a peak or a trough from trace to trace: along a stack, and then across offsets."""

import numpy as np

from avoinv.arrays import Array
from avoinv.errors import InputError
from avoinv.operators import Axis
from avoinv.operators.signal.nmo import hyperbolic_traveltime
from avoinv.operators.signal.resample import Resample
from avoinv.operators.simd.compiled import kernel
from avoinv.steps.transmission.options import TrackOptions

SEARCH = 0.02
"""How far, in s, the event may lie from the starting point or from a given horizon."""
_FINER = 4
_MAX_STRETCH = 1.0


def flattened(traces: Array, time: Array, offset: Array, at: Array, rms: Array | None) -> Array:
    """A gather at the evenly spaced vertical times `at`. With `rms` there, moveout is removed.

    Amplitudes are kept. Samples that would be stretched to twice their length are zero.
    """
    space = Axis.index("trace", len(traces)), Axis("time", time, "s")
    recorded = at if rms is None else hyperbolic_traveltime(at, offset, rms)
    flat = Resample(space, recorded, Axis("time", at, "s")) @ traces
    if rms is not None:
        flat *= np.gradient(recorded, at[1] - at[0], axis=1) > 1 / (1 + _MAX_STRETCH)
    return np.asarray(flat)


def stacks(traces: Array, time: Array, offset: Array, rms: Array | None) -> Array:
    """The means of the nearest third of the live traces, and of the next third.

    Residual moveout is least on the first. An event that is on both is flat, and so no multiple.
    """
    live = np.flatnonzero(traces.any(axis=1))
    live, third = live[np.argsort(np.abs(offset[live]))], (len(live) + 2) // 3
    means = np.zeros((2, len(time)), np.float32)
    if near := live[: 2 * third].tolist():
        flat = flattened(traces[near], time, offset[near], time, rms)
        for mean, some in zip(means, (flat[:third], flat[third:]), strict=True):
            mean[:] = some.sum(axis=0) / np.maximum((some != 0).sum(axis=0, dtype=np.int32), 1)
    return means


def track_stack(
    stack: Array, time: Array, cdp: Array, options: TrackOptions, horizon: Array | None = None
) -> tuple[Array, int]:
    """The event's time on each trace of a stack, and its sign.

    It is followed both ways from the start, or found near `horizon`, a time for each trace. Where
    it is lost, its time comes from the neighbours. Beyond its last sighting, it is NaN.
    """
    if horizon is not None:
        guide, start = horizon, None
    elif options.start_at is None:
        raise InputError("say which event to track: give --start-at CDP,TIME or --horizon FILE")
    elif not cdp[0] <= options.start_at[0] <= cdp[-1]:
        raise InputError(
            f"the starting CDP {options.start_at[0]:g} is outside {cdp[0]} to {cdp[-1]}"
        )
    else:
        start = int(np.argmin(np.abs(cdp - options.start_at[0])))
        guide = np.where(np.abs(np.arange(len(cdp)) - start) <= 1, options.start_at[1], np.nan)
    given, step = np.flatnonzero(np.isfinite(guide)), time[1] - time[0]
    if not ((guide[given] >= time[0]) & (guide[given] <= time[-1])).any():
        raise InputError(f"the event's time must lie in the record, {time[0]:g} to {time[-1]:g} s")

    lag = np.linspace(-SEARCH, SEARCH, 41)
    space = Axis.index("trace", len(given)), Axis("time", time, "s")
    around = Resample(space, guide[given, None] + lag, Axis("time", lag, "s")) @ stack[given]
    if not around.any():
        raise InputError("the traces are empty where the event should be: choose another place")
    stronger = 1 if around.max(axis=1).sum() > -around.min(axis=1).sum() else -1
    sign = {"peak": 1, "trough": -1, "auto": stronger}[options.polarity]

    found = np.full(len(cdp), np.nan)
    if start is None:
        found[given] = guide[given] + lag[np.argmax(sign * around, axis=1)] * around.any(axis=1)
        return found, sign
    first = (guide[start] + lag[np.argmax(sign * around.sum(axis=0))] - time[0]) / step
    for side in slice(start, None), slice(start, None, -1):
        sample, size = follow(
            np.ascontiguousarray(stack[side]), sign, first, options.max_step / step
        )
        found[side] = np.where(size * sign > 0, time[0] + step * sample, np.nan)
    seen = np.isfinite(found)
    if not seen.any():
        raise InputError(f"there is no such event within {SEARCH} s of --start-at: move it")
    return np.interp(cdp, cdp[seen], found[seen], left=np.nan, right=np.nan), sign


def pick_times(vertical: float, interval: float, options: TrackOptions) -> Array:
    """The fine time axis, centred on the horizon, on which a gather is picked."""
    half = int(np.ceil(options.max_moveout / interval * _FINER)) + 1
    return np.asarray(vertical + interval / _FINER * np.arange(-half, half + 1))


def pick_gather(
    flat: Array, at: Array, offset: Array, sign: int, max_step: float
) -> tuple[Array, Array]:
    """Time and amplitude of the event on each trace, from the middle of `at` at the near offset.

    Each side of a split spread is followed outward on its own. Both are NaN where there is no pick.
    """
    step, (time, amplitude) = at[1] - at[0], np.empty((2, len(flat)))
    for side in np.flatnonzero(offset < 0), np.flatnonzero(offset >= 0):
        side = side[np.argsort(np.abs(offset[side]), kind="stable")]
        sample, amplitude[side] = follow(flat[side], sign, (len(at) - 1) / 2, max_step / step)
        time[side] = at[0] + step * sample
    return time, amplitude


@kernel
def follow(traces: Array, sign: int, start: float, reach: float) -> tuple[Array, Array]:
    """The position in samples and the value of the largest extremum near the event's course.

    A course has a position and a slope, which each pick pulls on. A weak pick pulls less, and one
    of the wrong sign not at all, so the course carries on through gaps and polarity reversals.
    """
    position, value = np.full(len(traces), np.nan), np.full(len(traces), np.nan)
    course, slope, level = start, 0.0, 0.0
    for i, trace in enumerate(traces):
        best, last = 0.0, min(int(course + reach + 0.5), len(trace) - 2)
        for k in range(max(int(course - reach + 0.5), 1), last + 1):
            before, here, after = float(trace[k - 1]), float(trace[k]), float(trace[k + 1])
            is_extremum = here * (here - before) > 0 and here * (here - after) >= 0
            # Beside an exact zero, it is only the edge of a mute.
            if is_extremum and before != 0 and after != 0 and abs(here) > best:
                shift = (before - after) / (2 * (before - 2 * here + after))  # of a parabola's top
                best, position[i] = abs(here), k + shift
                value[i] = here - (before - after) * shift / 4
        if value[i] * sign > 0:
            level = 0.9 * level + 0.1 * best if level else best
            miss = (position[i] - course) * min(best / level, 1.0) ** 2
            course, slope = course + 0.5 * miss, slope + 0.1 * miss
        else:
            slope *= 0.95
        course += slope
    return position, value
