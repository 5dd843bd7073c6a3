"""Residual moveout, found and removed without touching amplitudes.

A velocity error delays an event by q sin²θ. To first order that adds -q dI/dt to the gradient G,
where I is the intercept. A real gradient has the shape of I, which is orthogonal to dI/dt, so

    q = -⟨G dI/dt⟩ / ⟨(dI/dt)²⟩

over a window of time measures the delay whatever the AVO is.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from avoinv.arrays import Array
from avoinv.operators import Axis, Shuey
from avoinv.operators.signal.resample import Resample
from avoinv.steps.avo.angle_gathers import AngleGather
from avoinv.steps.avo.fitting import fit

_PASSES = 3
_LARGEST_STEP = 0.02  # s at sin²θ = 1: beyond it, at usual frequencies, first order fails


def flatten(gather: AngleGather, time: Array, max_angle: float, window: float = 0.2) -> AngleGather:
    """Shift samples in time so that events are flat up to `max_angle` degrees.

    `window` is the width in s over which one delay holds. Delays of up to about a quarter period
    at the largest angle are found.
    """
    live = np.abs(gather.angle) <= max_angle
    if not live.any():
        return gather
    basis = Shuey(np.where(live, gather.angle, 0)).weights
    fitted = live & (live.sum(axis=0) > 3)
    sine_squared = np.nan_to_num(np.sin(np.radians(gather.angle)) ** 2)
    axis, step = Axis("time", time, "s"), time[1] - time[0]
    space = Axis.index("trace", len(live)), axis

    def mean(values: Array) -> Array:
        return np.asarray(gaussian_filter1d(values, window / step / 2.355, mode="constant"))

    amplitude, delay = gather.amplitude, np.zeros(len(time))
    for _ in range(_PASSES):
        intercept, gradient = fit(basis, amplitude, fitted).model
        slope = np.gradient(intercept, step)
        power = mean(slope**2)
        change = -mean(gradient * slope) / (power + 1e-4 * power.mean() + 1e-300)
        delay += np.clip(change, -_LARGEST_STEP, _LARGEST_STEP)
        amplitude = Resample(space, time + delay * sine_squared, axis) @ gather.amplitude
    return AngleGather(amplitude, gather.angle)
