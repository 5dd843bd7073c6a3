"""A log and the gather beside it, on the same samples."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import scipy.signal
from scipy.ndimage import gaussian_filter1d

from avoinv.arrays import Array, Mask
from avoinv.operators import AkiRichards, AngleConvolution, Axis, Contrast, Operator
from avoinv.operators.signal.resample import Resample
from avoinv.steps.elastic.blending import blended
from avoinv.steps.elastic.response import FlatGather, Response, can_whiten
from avoinv.steps.tie.logs import TimedLog

_STEEPEST = 0.004  # s from one gather to the next
_ALIGNING = 0.05  # s: the standard deviation of the window over which one dip holds
_RAMP = 0.012  # s


@dataclass(frozen=True, eq=False)
class Site:
    """Arrays are on (trace, time). `data` is the mean of the gathers around the well, `single`
    is the one at it, and `window` marks the times to fit."""

    log: TimedLog
    time: Array
    data: Array
    single: Array
    angle: Array
    live: Mask
    offset: Array
    vs_vp: Array
    window: Mask

    @property
    def used(self) -> Mask:
        return self.live & self.window

    @property
    def interval(self) -> float:
        return float(self.time[1] - self.time[0])

    def only(self, times: Mask) -> Self:
        return replace(self, window=self.window & times)

    def reflectivity(self, shift: float) -> Array:
        return self._reflection @ self.log.at(self.time - shift)

    def synthetic(self, response: Response, shift: float) -> Array:
        wavelets = AngleConvolution(self.angle, response.wavelets, at=response.angles, dtype=float)
        return np.asarray(
            response.gain_at(self.offset)[:, None] * (wavelets @ self.reflectivity(shift))
        )

    def coarse_shift(self, most: float) -> float:
        """Where the envelope of the correlation with the data peaks, whatever their phase."""
        data, made = (
            np.fft.rfft(v, 2 * len(self.time))
            for v in (self.data * self.used, self.reflectivity(0))
        )
        envelope = np.abs(np.fft.ifft((data * made.conj()).sum(axis=0), 2 * len(self.time)))
        steps = min(int(most / self.interval), len(self.time))
        lags = np.arange(-steps, steps + 1)
        return float(self.interval * lags[envelope[lags].argmax()])

    def avo_shapes(self, used: Mask) -> Array:
        """Orthonormal over the used traces at each time: a constant, and a tilt in sin²θ."""
        fold, sine2 = np.maximum(used.sum(axis=0), 1), used * np.sin(np.radians(self.angle)) ** 2
        tilt = used * (sine2 - sine2.sum(axis=0) / fold)
        return np.array([used / np.sqrt(fold), tilt / np.sqrt((tilt**2).sum(axis=0) + 1e-14)])

    @cached_property
    def _reflection(self) -> Operator:
        aki = AkiRichards(self.angle, vs_vp=self.vs_vp, dtype=float)
        return aki @ Contrast(aki.domain, dtype=float)


def autocorrelation(sites: Sequence[Site], lags: int) -> Array:
    """Of the used data, whose ends are tapered so that they leak no power to other frequencies."""
    total, count = np.zeros(lags + 1), 0.0
    for site in sites:
        ramp = np.hanning(2 * max(round(_RAMP / site.interval), 1) + 3)[1:-1]
        inner = np.roll(can_whiten(site.used, len(ramp)), -(len(ramp) // 2), axis=1)
        taper = scipy.signal.convolve(inner.astype(float), [ramp / ramp.sum()], "same")
        spectra = np.fft.rfft(site.data * taper, 2 * (len(site.time) + lags))
        total += np.fft.irfft((np.abs(spectra) ** 2).sum(axis=0))[: lags + 1]
        count += (taper**2).sum()
    return total / max(count, 1)


def mean_along_dip(
    gathers: Sequence[FlatGather], nodes: Array, time: Array, reach: int, max_angle: float
) -> Array:
    """The first gather's amplitudes, averaged with its neighbours' once their events line up.

    `nodes` are the gathers' places, as for `blended`.
    """
    axis, aligned = Axis("time", time, "s"), [gathers[0]]
    stacks = [
        np.where(g.angle <= max_angle, g.amplitude, 0).sum(axis=0, dtype=float) for g in gathers
    ]
    for gather, stack, node in zip(gathers[1:], stacks[1:], nodes[1:], strict=True):
        most = _STEEPEST * float(np.linalg.norm(node - nodes[0]))
        lags = np.linspace(-most, most, 2 * int(4 * most / axis.step) + 3)
        trials = np.broadcast_to(stack, (len(lags), len(time)))
        moved = Resample((Axis.index("lag", len(lags)), axis), time + lags[:, None], axis) @ trials
        misfit = gaussian_filter1d((moved - stacks[0]) ** 2, _ALIGNING / axis.step)
        lag = gaussian_filter1d(lags[misfit.argmin(axis=0)], _ALIGNING / axis.step / 4)
        space = Axis.index("trace", len(gather.offset)), axis
        nearest = np.clip(np.rint((time + lag - time[0]) / axis.step), 0, len(time) - 1).astype(int)
        amplitude = Resample(space, time + lag, axis) @ gather.amplitude
        aligned.append(FlatGather(amplitude, gather.angle[:, nearest], gather.offset))
    return blended(aligned, nodes, np.zeros(len(nodes)), reach, 1)[0].amplitude
