"""From a recorded gather to reflectivity against angle: R w = L · NMO(data) / directivity."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d, uniform_filter1d

from avoinv.arrays import Array, Mask
from avoinv.operators.rays.layered import trace_rays
from avoinv.operators.signal.nmo import NMO, hyperbolic_traveltime
from avoinv.steps.avo.options import AvoOptions
from avoinv.velocity import VelocityField

_SHORTEST_MUTE = 5  # samples: fewer zeros in a row are taken for data, as integer formats hold


class AngleGather(NamedTuple):
    """R w on (trace, time), and each sample's angle in degrees, which is NaN where it is muted."""

    amplitude: Array
    angle: Array


class AvoCorrection:
    """The moveout, gain and angles of gathers with these offsets, from rays through flat layers.

    Call it with traces (offset, time) to get their amplitudes R w and their angles.
    """

    def __init__(
        self,
        time: Array,
        offset: Array,
        velocity: VelocityField,
        cdp: int | None = None,
        options: AvoOptions = AvoOptions(),
    ) -> None:
        step = time[1] - time[0]
        rays = trace_rays(time, offset, partial(velocity.interval, cdp=cdp))
        self._taper = round(options.mute_taper / step)

        # Interval velocity jumps at each pick, and one wavelet must not get two angles.
        width = 2 * round(options.velocity_window / step / 2) + 1
        smooth = uniform_filter1d(rays.reflector_velocity, width, mode="nearest")
        sine = (rays.ray_parameter * smooth).astype(np.float32)
        gain = 1.0 if options.fully_corrected else rays.spreading
        if directivity := options.directivity():
            takeoff = np.arcsin(np.minimum(rays.ray_parameter * directivity.velocity, 1))
            gain = gain * directivity.gain(np.degrees(takeoff))
        usable = (sine < 1) & (gain > 0)

        self._nmo = None
        if not (options.fully_corrected or options.moveout_corrected):
            traveltime = rays.traveltime
            if options.moveout == "hyperbolic":
                traveltime = hyperbolic_traveltime(time, offset, velocity.rms(time, cdp))
            self._nmo = NMO(time, traveltime)
            usable &= traveltime <= time[-1]
            self._recorded = np.rint(np.where(usable, traveltime - time[0], 0) / step).astype(int)
        self._gain = np.where(usable, gain, 0).astype(np.float32)
        self._angle = np.degrees(np.arcsin(np.where(usable, sine, np.nan)))

    def __call__(self, traces: Array) -> AngleGather:
        angle, gone = self._angle, muted(traces, self._taper)
        if self._nmo is not None:
            traces = self._nmo @ traces
            gone = np.take_along_axis(gone, self._recorded, axis=1) if gone.any() else gone
        return AngleGather(self._gain * traces, np.where(gone, np.nan, angle))


def with_angles(time: Array, traces: Array, angle: Array, options: AvoOptions) -> AngleGather:
    """A migrated gather, which needs no correction. A negative angle marks a muted sample."""
    gone = muted(traces, round(options.mute_taper / (time[1] - time[0])))
    return AngleGather(traces, np.where(gone | (angle < 0), np.nan, angle))


def muted(traces: Array, taper: int) -> Mask:
    """Runs of exact zeros, and the `taper` samples beside them, which a mute has weakened."""
    zero = traces == 0
    rows = zero.any(axis=1)
    runs = minimum_filter1d(zero[rows], _SHORTEST_MUTE, mode="constant", cval=True)
    zero[rows] = maximum_filter1d(runs, _SHORTEST_MUTE + 2 * taper, mode="constant")
    return np.asarray(zero)
