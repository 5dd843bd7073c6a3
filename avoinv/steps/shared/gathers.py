"""What the steps that scan CMP gathers share."""

from itertools import islice

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import median_filter, uniform_filter1d

from avoinv.arrays import Array, Indices, check_finite, check_unmasked
from avoinv.errors import InputError
from avoinv.operators import Axis
from avoinv.operators.simd.compiled import kernel

WATER_VELOCITY = 1480.0
USUAL_SLOWEST = 1350.0  # m/s: below any water, with room for a peak's flank
DIRECT_WAVE = 0.08  # s: how long the direct wave lasts
HALF_WAVELET = 0.05  # s: how long before its peak an event can be seen
_WILD = 5  # times the peak of the neighbouring traces, which no reflection reaches
_MOST_SPIKES = 3  # in a trace that is otherwise sound
_FOLDED = 32
_SLOW_STEP = 1.012  # between the velocities of a scan below the usual ones


def as_lanes(gathers: ArrayLike, time: ArrayLike, offset: ArrayLike) -> tuple[Array, Array, Array]:
    """Checked copies: ([gather,] offset, time) as the Radon transforms' (offset, time, gather)."""
    check_unmasked(gathers=gathers, time=time, offset=offset)
    try:
        times, offsets = Axis("time", time, "s"), Axis("offset", offset, "m")
        _ = times.step
    except ValueError as error:
        raise InputError(str(error)) from error
    data, shape = np.asarray(gathers), (len(offsets), len(times))
    if data.shape[-2:] != shape or data.ndim > 3 or not data.size:
        raise InputError(
            f"gathers must be (offset, time) or (gather, offset, time) with {shape[0]} offsets "
            f"and {shape[1]} times, not of shape {data.shape}"
        )
    check_finite(data)
    lanes = np.moveaxis(data.reshape(-1, *shape), 0, -1)
    return np.array(lanes, np.float32, order="C"), times.coordinates, offsets.coordinates


def from_lanes(lanes: Array, single: bool) -> Array:
    """With the axis of gathers first again, or gone for a `single` gather."""
    return lanes[..., 0] if single else np.moveaxis(lanes, -1, 0)


def spread_length(offset: Array) -> float:
    """The largest |offset|, rounded up a little, so that gathers of one survey share their scan."""
    return float(1.125 ** np.ceil(np.log(max(np.abs(offset).max(), 1.0)) / np.log(1.125)))


def slowest_for(velocity: float) -> float:
    """Where a scan must start to hold an event of this velocity. Few values occur."""
    steps = np.ceil(np.log(1.04 * USUAL_SLOWEST / velocity) / np.log(1.25))
    return float(USUAL_SLOWEST / 1.25 ** max(steps, 0))


def scan_velocities(slowest: float, spread: float, moveout_step: float) -> Array:
    """From `slowest` to 7000 m/s, evenly in 1 / v², `moveout_step` s apart on the far trace.

    The step holds just after the slowest arrival: earlier ones lie at angles too wide to use.
    Events slower than water are seen on near traces only, so there the steps are even in log v.
    """
    even = max(slowest, USUAL_SLOWEST)
    span = even**-2 - 7000.0**-2
    moveout = spread**2 * span / (2 * max(1.15 * spread / even, 1.0))
    count = int(np.clip(moveout / moveout_step, 24, 240))
    slow = np.geomspace(
        slowest, even, int(np.ceil(np.log(even / slowest) / np.log(_SLOW_STEP))) + 1
    )
    return np.asarray(np.r_[slow[:-1], np.linspace(even**-2, 7000.0**-2, count) ** -0.5])


def decay_gain(data: Array, time: Array, offset: Array) -> Array:
    """t^p on (time, gather), with the p from 0 to 2 that evens out each gather's near traces."""
    later = np.maximum(time, 0.2)
    powers = np.linspace(0, 2, 9)
    trial = later ** ((powers[:, None] - 0.75) / 2)  # far offsets decay faster than near ones
    chosen = []
    order = np.argsort(np.abs(offset), kind="stable")
    for gather in np.moveaxis(data, -1, 0):
        live = [k for k in order if gather[k, len(time) // 2] or gather[k].any()]
        level = np.sqrt(np.abs(gather[live[: len(live) // 3 + 1]]).sum(0, dtype=float))
        evenness = (trial @ level) ** 2 / (trial**2 @ level**2 + 1e-300)
        chosen.append(powers[evenness.argmax()])
    return np.asarray(later[:, None] ** chosen, np.float32)


def peaks(data: Array) -> Array:
    """The largest |sample| of each trace of (offset, time, gather).

    NumPy is slow across an axis with only a few numbers after it, so time is folded first.
    """
    traces, samples, gathers = data.shape
    folded = data[:, : samples - samples % _FOLDED].reshape(traces, -1, _FOLDED, gathers)
    extremes = folded.max(1, initial=0), folded.min(1, initial=0), data[:, -_FOLDED:]
    return np.asarray(np.abs(np.hstack(extremes)).max(1))


def unmuted(data: Array) -> Array:
    """True from the first to the last non-zero sample of each trace of (offset, time, gather)."""
    return _between_heard(np.ascontiguousarray(data != 0))


@kernel
def _between_heard(heard: Array) -> Array:
    live, samples = np.ones(heard.shape, np.bool_), heard.shape[1]
    for trace in range(len(heard)):
        for gather in range(heard.shape[2]):
            first, last = 0, samples - 1
            while first < samples and not heard[trace, first, gather]:
                live[trace, first, gather], first = False, first + 1
            while last > first and not heard[trace, last, gather]:
                live[trace, last, gather], last = False, last - 1
    return live


def without_spikes(data: Array, offset: Array) -> Array:
    """(offset, time, gather) less what peaks at over 5 times the median of the traces around it.

    A lone wild sample is interpolated, so that the fit hardly knows of it. A trace with any other
    wild samples is set to zero.
    """
    order, largest, tamed = np.argsort(np.abs(offset), kind="stable"), peaks(data), data
    for gather, peak in enumerate(largest.T):
        live = order[peak[order] > 0]
        usual = median_filter(peak[live], 7, mode="mirror").astype(float)
        if len(live) > 1:  # amplitudes can rise steeply towards the source
            usual[0] = np.clip(peak[live[1]], usual[0], _WILD * usual[0])
        for k in np.flatnonzero(peak[live] / _WILD > usual):
            tamed = data.copy() if tamed is data else tamed
            trace = np.pad(data[live[k], :, gather].astype(float), 2)
            wild = np.flatnonzero(np.abs(trace) / _WILD > usual[k])
            around = trace[np.add.outer(wild, [-2, -1, 1, 2])]
            trace[wild] = around @ [-1, 4, 4, -1] / 6  # a cubic
            lone = np.abs(around).max() < _WILD / 2 * usual[k] and len(wild) <= _MOST_SPIKES
            tamed[live[k], :, gather] = trace[2:-2] if lone else 0
    return tamed


def live_traces(gather: Array, offset: Array) -> tuple[Indices, Array, float]:
    """The rows of a gather that are not dead, by |offset|; those traces over their peak; and it."""
    rows, gather = np.argsort(np.abs(offset), kind="stable"), np.ascontiguousarray(gather)
    rows, peak = rows[gather[rows].any(1)], float(np.abs(gather).max()) or 1.0
    return rows, gather[rows] / peak, peak


def ramp(values: Array, low: float, high: float) -> Array:
    """0 up to `low`, 1 from `high`, and linear between."""
    share = np.asarray(values - low, np.float32)
    share /= high - low
    return np.clip(share, 0, 1, out=share)


def running_mean(values: Array, seconds: float, time: Array) -> Array:
    """The mean of non-negative values over a centred window, along the second axis."""
    length = 2 * round(seconds / 2 / (time[1] - time[0])) + 1
    return np.asarray(np.maximum(uniform_filter1d(values, length, axis=1), 0))


def first_reflection(gather: Array, time: Array, offset: Array, *, flat: bool = False) -> float:
    """The vertical time in s of the first strong arrival after the direct wave: the sea floor.

    `gather` has had its `decay_gain`. A `flat` one has had its moveout corrected.
    """
    live = (k for k in np.argsort(np.abs(offset), kind="stable") if gather[k].any())
    found = []
    for k in islice(live, 3):
        direct = 0.0 if flat else abs(offset[k]) / WATER_VELOCITY
        trace = gather[k].astype(float) / np.maximum(time, 0.2) * (time > direct + DIRECT_WAVE)
        power = running_mean(trace[None] ** 2, 0.03, time)[0]
        if power.any():
            onset = time[np.argmax(power > 0.05 * power.max())]
            peak = time[np.argmax(power * (time < onset + 0.06))]
            found.append(np.sqrt(max(peak**2 - direct**2, 0)))
    return float(np.median(found)) if found else max(float(time[0]), 0.0)
