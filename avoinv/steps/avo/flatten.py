"""Residual moveout, found and removed without touching amplitudes.

A velocity error delays an event by q h(θ), with h = sin²θ / cos θ. Around one event the gather is
one waveform w times one curve a = A + B sin²θ, whatever A is, so to first order

    d = a w - q a (h - h̄) dw/dt,        h̄ = Σ a² h / Σ a².

The last term is orthogonal to every change of the waveform or of its AVO, so projecting on it
measures the delay. It needs no intercept, and so serves a reflection that changes polarity.
"""

from functools import lru_cache

import numpy as np

from avoinv.arrays import Array, Mask
from avoinv.operators.signal.resample import PHASES, TAPS, sinc_table
from avoinv.operators.simd.compiled import kernel
from avoinv.operators.simd.lanes import load, multiply_add, total, zeros
from avoinv.steps.avo.angle_gathers import AngleGather

_PASSES = 4
_STEEPEST = 80.0  # degrees: beyond it, h stays as it is
_LARGEST_STEP = 0.016  # s at h = 1: beyond it, at usual frequencies, first order fails
_EVENT = 0.05  # s: about a wavelet, over which one AVO curve holds
_FEWEST = 3  # live samples
_QUIET = 1e-4  # of the gather's mean evidence: with less, no delay is inferred


def flatten(gather: AngleGather, time: Array, max_angle: float, window: float = 0.2) -> AngleGather:
    """Shift samples in time so that events are flat up to `max_angle` degrees.

    `window` is the width in s over which one delay holds. Delays of up to about a quarter period
    at the largest angle are found.
    """
    angle, step = np.broadcast_to(gather.angle, gather.amplitude.shape), float(time[1] - time[0])
    angle = np.abs(angle, dtype=np.float32, order="C")
    live = angle <= max_angle
    live &= live.sum(axis=0, dtype=np.int32) >= _FEWEST
    if not live.any():
        return gather
    sine = np.sin(np.minimum(angle, _STEEPEST) * np.float32(np.pi / 180))
    curves, fold = np.empty((3, *live.shape), np.float32), np.zeros(len(time), np.float32)
    _curves(angle, sine, live, curves, fold)

    given = np.ascontiguousarray(gather.amplitude, np.float32)
    # Squares must stay in range.
    unit = np.float32(1 / (float(np.abs(given * live).max()) or 1))
    amplitude, delay = given.copy(), np.zeros(len(time))
    bells = _bell(_EVENT / step), _bell(window / step)
    for _ in range(_PASSES):
        _add_lag(amplitude, unit, curves, fold, *bells, _LARGEST_STEP / step, delay)
        _shift(given, delay, curves[2], sinc_table(given.dtype), amplitude)
    return gather._replace(amplitude=amplitude)


@lru_cache(maxsize=8)
def _bell(width: float) -> Array:
    """The weights of a Gaussian mean that is this many samples wide at half its height."""
    deviation = width / 2.355
    reach = int(4 * deviation + 0.5)
    weights = np.exp(-((np.arange(-reach, reach + 1) / deviation) ** 2) / 2)
    return np.asarray(weights / weights.sum())


@kernel
def _curves(angle: Array, sine: Array, live: Mask, curves: Array, fold: Array) -> None:
    """Fill `curves` with the weight, the tilt and h, and `fold` with at least 1.

    The tilt is sin²θ with zero mean and unit variance over the live traces, and zero elsewhere.
    """
    traces, samples = live.shape
    weight, tilt, shape = curves[0], curves[1], curves[2]
    mean, variance = np.zeros(samples), np.zeros(samples)
    for i in range(traces):
        for t in range(samples):
            known = sine[i, t] if angle[i, t] < np.inf else np.float32(0)
            weight[i, t], tilt[i, t] = live[i, t], known * known
            shape[i, t] = known * known / np.sqrt(np.float32(1) - known * known)
        for t in range(samples):
            fold[t] += weight[i, t]
            mean[t] += weight[i, t] * tilt[i, t]
    for t in range(samples):
        fold[t] = max(fold[t], 1)
        mean[t] /= fold[t]
    for i in range(traces):
        for t in range(samples):
            tilt[i, t] = weight[i, t] * (tilt[i, t] - mean[t])
            variance[t] += tilt[i, t] * tilt[i, t]
    scale = np.empty(samples, np.float32)
    for t in range(samples):
        scale[t] = 1 / np.sqrt(variance[t] / fold[t] + 1e-12)
    for i in range(traces):
        for t in range(samples):
            tilt[i, t] *= scale[t]


@kernel
def _add_lag(
    amplitude: Array,
    unit: np.float32,
    curves: Array,
    fold: Array,
    event: Array,
    window: Array,
    largest: float,
    delay: Array,
) -> None:
    """Add to `delay` the q that the gather still shows, up to the `largest`. Both are samples."""
    traces, samples = amplitude.shape
    weight, tilt, shape = curves[0], curves[1], curves[2]
    sums, pair = np.zeros((8, samples), np.float32), np.empty((2, samples))
    level, change, cosine, sine = sums[0], sums[1], sums[2], sums[3]
    centre, slope, leverage, pull = sums[4], sums[5], sums[6], sums[7]

    # The direction of the AVO curve in the plane of its mean and its tilt.
    for i in range(traces):
        for t in range(samples):
            level[t] += weight[i, t] * amplitude[i, t] * unit
            change[t] += tilt[i, t] * amplitude[i, t] * unit
    for t in range(samples):
        x, y = np.float64(level[t] / fold[t]), np.float64(change[t] / fold[t])
        pair[0, t], pair[1, t] = x * x - y * y, 2 * x * y
    doubled = _smoothed(pair, event)
    for t in range(samples):
        x, y = doubled[0, t], doubled[1, t]
        along = x / np.sqrt(x * x + y * y) if x or y else 1.0
        cosine[t], sine[t] = np.sqrt((1 + along) / 2), np.copysign(np.sqrt((1 - along) / 2), y)

    rate = np.empty(samples, np.float32)
    for i in range(traces):
        trace = amplitude[i]
        for t in range(samples - 2):
            rate[t + 1] = (trace[t + 2] - trace[t]) * (unit * np.float32(0.5))
        rate[0], rate[-1] = (trace[1] - trace[0]) * unit, (trace[-1] - trace[-2]) * unit
        for t in range(samples):
            curve = weight[i, t] * cosine[t] + tilt[i, t] * sine[t]
            centre[t] += curve * curve * shape[i, t]
            slope[t] += curve * rate[t]
    for t in range(samples):
        centre[t] /= fold[t]
    for i in range(traces):
        for t in range(samples):
            lever = (weight[i, t] * cosine[t] + tilt[i, t] * sine[t]) * (shape[i, t] - centre[t])
            leverage[t] += lever * lever
            pull[t] += lever * (amplitude[i, t] * unit)
    for t in range(samples):
        x = np.float64(slope[t] / fold[t])
        pair[0, t], pair[1, t] = leverage[t] * x * x, pull[t] * x
    evidence, quiet = _smoothed(pair, window), 1e-300
    for t in range(samples):
        quiet += _QUIET * evidence[0, t] / samples
    for t in range(samples):
        delay[t] -= min(max(evidence[1, t] / (evidence[0, t] + quiet), -largest), largest)


@kernel
def _smoothed(rows: Array, weights: Array) -> Array:
    """Running means, with zeros beyond the ends."""
    samples, means = rows.shape[1], np.zeros(rows.shape)
    for row in range(len(rows)):
        for tap in range(len(weights)):
            weight, lag = weights[tap], tap - len(weights) // 2
            into, values = means[row, max(-lag, 0) :], rows[row, max(lag, 0) :]
            for t in range(samples - abs(lag)):
                into[t] += weight * values[t]
    return means


@kernel
def _shift(given: Array, delay: Array, shape: Array, sinc: Array, out: Array) -> None:
    """Read each sample later by delay · shape samples, as `Resample` would without its tables."""
    samples = given.shape[1]
    padded, position = np.zeros(samples + TAPS, np.float32), np.empty(samples, np.int32)
    for i in range(len(given)):
        for t in range(samples):
            padded[t + TAPS // 2 - 1] = given[i, t]
        for t in range(samples):
            position[t] = np.int32(np.rint(delay[t] * PHASES * shape[i, t]))
        for t in range(samples):
            at, sums = np.uint64(t * PHASES + position[t]), zeros(out, 4)
            if at <= np.uint64((samples - 1) * PHASES):  # a negative one has wrapped around
                start, phase = at // np.uint64(PHASES), at % np.uint64(PHASES)
                for tap in range(0, TAPS, 4):
                    weights = load(sinc, np.int64(phase) * TAPS + tap, 4)
                    sums = multiply_add(weights, load(padded, np.int64(start) + tap, 4), sums)
            out[i, t] = total(sums)
