"""From a recorded gather to reflectivity against angle: R w = L · NMO(data) / directivity."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.ndimage import binary_propagation, maximum_filter1d, minimum_filter1d, uniform_filter1d

from avoinv.arrays import Array, Mask, check_unmasked
from avoinv.operators.rays.layered import trace_rays
from avoinv.operators.signal.nmo import NMO, hyperbolic_traveltime
from avoinv.operators.simd.compiled import kernel
from avoinv.steps.avo.left_out import UNLIT
from avoinv.steps.avo.options import AvoOptions
from avoinv.velocity import VelocityField

_SHORTEST_MUTE = 5  # samples: fewer zeros in a row are taken for data, as integer formats hold
_SILENT, _FADING = 1e-3, 0.1  # of the loudest trace at that time: a filtered mute, and its tail
_ROUNDING = 1e-8  # of the same: no filter in single precision leaves less
_ENVELOPE = 7  # samples: about half a period, so that a zero crossing is not silence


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
        self._taper, self._max_angle = round(options.mute_taper / step), options.max_angle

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
            sample = np.rint(np.where(usable, traveltime - time[0], 0) / step).astype(int)
            self._recorded = sample + len(time) * np.arange(len(sample))[:, None]
        self._gain = np.where(usable, gain, 0).astype(np.float32)
        self._angle = np.degrees(np.arcsin(np.where(usable, sine, np.nan)))

    def __call__(self, traces: Array) -> AngleGather:
        check_unmasked(traces=traces)
        angle, gone = self._angle, muted(traces, self._taper)
        if self._nmo is not None:
            traces = self._nmo @ traces
            gone = gone.take(self._recorded) if gone.any() else gone
        amplitude, angle = self._gain * traces, np.where(gone, np.nan, angle)
        angle[filtered_mutes(amplitude, angle <= self._max_angle, self._taper)] = np.nan
        return AngleGather(amplitude, angle)


def with_angles(time: Array, traces: Array, angle: Array, options: AvoOptions) -> AngleGather:
    """A gather that needs no correction. A negative angle marks a poorly lit sample."""
    taper = round(options.mute_taper / (time[1] - time[0]))
    known = np.where(muted(traces, taper) | (angle < 0), np.nan, angle)
    known[filtered_mutes(traces, known <= options.max_angle, taper)] = np.nan
    return without_unlit(AngleGather(traces, known), angle < 0, options.max_angle)


def without_unlit(gather: AngleGather, unlit: Mask, max_angle: float) -> AngleGather:
    """The traces are in order of offset, so that those past `max_angle` are known to be no loss."""
    wanted = ~np.logical_or.accumulate(gather.angle > max_angle, axis=0)
    marks = np.where(wanted, np.float32(UNLIT), np.float32(np.nan))
    return gather._replace(angle=np.where(unlit, marks, gather.angle))


def filtered_mutes(flat: Array, live: Mask, taper: int) -> Mask:
    """Where a trace of a flat gather starts or ends in silence while others do not.

    A filter leaves a mute's zeros at perhaps 1e-5 of the rest. The silence around a synthetic's
    events is no mute: all its traces share it, or else it is far deeper.
    """
    envelope = np.abs(flat, dtype=np.float32, order="C")
    _widen_peaks(envelope)
    loudest = (envelope * live).max(axis=0)
    silent = live & (envelope < _SILENT * loudest) & (loudest > _SILENT * loudest.max())
    if silent.any():
        heard = envelope * live
        before, after = (np.maximum.accumulate(heard[:, ::k], axis=1)[:, ::k] for k in (1, -1))
        silent &= (np.minimum(before, after) < _FADING * loudest) & (envelope > _ROUNDING * loudest)
        silent = minimum_filter1d(silent, _ENVELOPE, axis=1)
    if not silent.any():
        return np.asarray(silent)
    along_time = np.ones((1, 3), bool)
    silent = binary_propagation(silent, along_time, envelope < _FADING * loudest)
    return np.asarray(maximum_filter1d(silent, _ENVELOPE + 2 * taper, axis=1, mode="constant"))


def muted(traces: Array, taper: int) -> Mask:
    """Runs of exact zeros, and the `taper` samples beside them, which a mute has weakened."""
    zero = np.ascontiguousarray(traces == 0)
    gone = np.zeros(zero.shape, bool)
    if zero.any():
        _mark_runs(zero, taper, gone)
    return gone


@kernel
def _mark_runs(zero: Mask, taper: int, gone: Mask) -> None:
    samples = zero.shape[1]
    for i in range(len(zero)):
        first = 0
        for stop in range(samples + 1):
            if stop == samples or not zero[i, stop]:
                # A run at an end of the trace may go on beyond it.
                if stop > first and (
                    stop - first + _SHORTEST_MUTE // 2 * ((first == 0) + (stop == samples))
                    >= _SHORTEST_MUTE
                ):
                    for t in range(max(first - taper, 0), min(stop + taper, samples)):
                        gone[i, t] = True
                first = stop + 1


@kernel
def _widen_peaks(sizes: Array) -> None:
    """Replace each size by the largest of the `_ENVELOPE` around it."""
    samples = sizes.shape[1]
    padded = np.zeros(samples + _ENVELOPE, sizes.dtype)
    for i in range(len(sizes)):
        for t in range(samples):
            padded[t + _ENVELOPE // 2] = sizes[i, t]
        for t in range(samples):
            largest = padded[t]
            for k in range(1, _ENVELOPE):
                largest = max(largest, padded[t + k])
            sizes[i, t] = largest
