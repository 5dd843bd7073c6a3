"""Residual moveout, found and removed without touching amplitudes.

A velocity error delays an event by q h(θ), with h = sin²θ / cos θ. Around one event the gather is
one waveform w times one curve a = A + B sin²θ, whatever A is, so to first order

    d = a w - q a (h - h̄) dw/dt,        h̄ = Σ a² h / Σ a².

The last term is orthogonal to every change of the waveform or of its AVO, so projecting on it
measures the delay. It needs no intercept, and so serves a reflection that changes polarity.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from avoinv.arrays import Array, Mask
from avoinv.operators import Axis
from avoinv.operators.signal.resample import Resample
from avoinv.steps.avo.angle_gathers import AngleGather

_PASSES = 4
_LARGEST_STEP = 0.016  # s at h = 1: beyond it, at usual frequencies, first order fails
_EVENT = 0.05  # s: about a wavelet, over which one AVO curve holds
_FEWEST = 3  # live samples
_QUIET = 1e-4  # of the gather's mean evidence: with less, no delay is inferred


def flatten(gather: AngleGather, time: Array, max_angle: float, window: float = 0.2) -> AngleGather:
    """Shift samples in time so that events are flat up to `max_angle` degrees.

    `window` is the width in s over which one delay holds. Delays of up to about a quarter period
    at the largest angle are found.
    """
    live = np.abs(gather.angle) <= max_angle
    live &= live.sum(axis=0) >= _FEWEST
    if not live.any():
        return gather
    radians = np.radians(np.nan_to_num(gather.angle, posinf=0).clip(-80, 80), dtype=np.float32)
    sine2 = np.sin(radians) ** 2
    shape, tilt = sine2 / np.cos(radians), _standardised(sine2, live)
    axis, step = Axis("time", time, "s"), time[1] - time[0]
    space, weight = (Axis.index("trace", len(live)), axis), live.astype(np.float32)
    fold = np.maximum(live.sum(axis=0), 1)

    def mean(values: Array, width: float) -> Array:
        return np.asarray(gaussian_filter1d(values, width / step / 2.355, mode="constant"))

    amplitude, delay = gather.amplitude, np.zeros(len(time))
    unit = 1 / (float(np.abs(amplitude[live]).max()) or 1)  # squares must stay in range
    for _ in range(_PASSES):
        data = weight * amplitude * np.float32(unit)
        slopes = weight * np.gradient(amplitude, axis=1) * np.float32(unit / step)
        # The direction of the AVO curve in the plane of its mean and its tilt.
        level, change = data.sum(axis=0) / fold, _summed(tilt, data) / fold
        turn = np.arctan2(mean(2 * level * change, _EVENT), mean(level**2 - change**2, _EVENT)) / 2
        curve = weight * np.cos(turn, dtype=np.float32) + tilt * np.sin(turn, dtype=np.float32)
        lever = curve * (shape - (_summed(curve**2, shape) / fold).astype(np.float32))
        slope = _summed(curve, slopes) / fold
        evidence = mean(_summed(lever, lever) * slope**2, window)
        lag = -mean(_summed(lever, data) * slope, window) / (
            evidence + _QUIET * evidence.mean() + 1e-300
        )
        delay += np.clip(lag, -_LARGEST_STEP, _LARGEST_STEP)
        amplitude = Resample(space, time + delay * shape, axis) @ gather.amplitude
    return gather._replace(amplitude=amplitude)


def _standardised(values: Array, live: Mask) -> Array:
    """With zero mean and unit variance over the live traces at each time, and zero elsewhere."""
    fold = np.maximum(live.sum(axis=0), 1)
    centred = live * (values - (live * values).sum(axis=0) / fold)
    return np.asarray(centred / np.sqrt(_summed(centred, centred) / fold + 1e-12), np.float32)


def _summed(first: Array, second: Array) -> Array:
    return np.asarray(np.einsum("it,it->t", first, second), float)
