"""How a survey records reflectivity: d = gain(offset) · (w(θ) * R + noise)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from avoinv.arrays import Array, Mask, check_finite, check_unmasked
from avoinv.errors import InputError
from avoinv.operators import Axis
from avoinv.operators.reflection.elastic import wavelet_shares
from avoinv.steps.avo.angle_gathers import muted
from avoinv.steps.avo.options import AvoOptions


class FlatGather(NamedTuple):
    """R w on (trace, time), and angles in degrees on the same axes, NaN where muted.

    `offset` is each trace's offset in m, or its angle in a gather by angle. `repeats` is how many
    recordings a trace is the mean of.
    """

    amplitude: Array
    angle: Array
    offset: Array
    repeats: Array | float = 1.0


@dataclass(frozen=True, eq=False)
class Response:
    """What a tie finds out about the gathers.

    interval: of the samples, in s.
    angles, wavelets: the wavelet at a few angles in degrees, linear in sin²θ between them.
    offsets, gain, noise: curves across the gather. `noise` is the standard deviation of what
        `whitening` leaves of the noise, once the gain is divided out.
    times, growth: a further factor on the noise, against time in s.
    whitening: the causal filter that makes the noise white.
    scatter: the share of the noise's variance that changes from trace to trace.
    """

    interval: float
    angles: Array
    wavelets: Array
    offsets: Array
    gain: Array
    noise: Array
    times: Array
    growth: Array
    whitening: Array
    scatter: float = 1.0

    @property
    def lags(self) -> Array:
        """The time of each sample of a wavelet, in s."""
        half = self.wavelets.shape[1] // 2
        return self.interval * np.arange(-half, half + 1)

    @property
    def angle_range(self) -> tuple[float, float]:
        return float(self.angles[0]), float(self.angles[-1])

    def wavelets_at(self, angle: Array) -> Array:
        return np.asarray(wavelet_shares(np.asarray(angle, float), self.angles).T @ self.wavelets)

    def gain_at(self, offset: Array) -> Array:
        return np.asarray(np.interp(offset, self.offsets, self.gain))

    def noise_at(self, offset: Array, time: Array) -> Array:
        across = np.interp(offset, self.offsets, self.noise)
        return np.outer(across, np.interp(time, self.times, self.growth))


def flat_gathers(gathers: ArrayLike, angle: ArrayLike, time: Array) -> list[FlatGather]:
    """From an array on (gather, angle, time), in which runs of zeros are mutes."""
    check_unmasked(gathers=gathers, angle=angle)
    traces, degrees = np.asarray(gathers), np.asarray(angle, float)
    if (
        traces.ndim != 3
        or not traces.size
        or (degrees.shape, time.shape) != (traces.shape[1:2], traces.shape[2:])
    ):
        raise InputError(
            f"each gather must be on (angle, time), of shape {degrees.shape + time.shape}, and "
            f"not {traces.shape[1:]}"
        )
    if not ((degrees >= 0) & (degrees < 90)).all():
        raise InputError("angles must be from 0 to below 90 degrees")
    check_finite(traces)
    taper = round(AvoOptions().mute_taper / Axis("time", time, "s").step)
    everywhere = np.broadcast_to(degrees[:, None], traces.shape[1:])
    return [
        FlatGather(
            g, everywhere if g.all() else np.where(muted(g, taper), np.nan, everywhere), degrees
        )
        for g in traces
    ]


def bridged(angle: Array, live: Mask) -> Array:
    """Angles everywhere, as a reflection in a mute still reaches the live samples beside it."""
    if live.all():
        return angle
    filled, sample = np.zeros(live.shape), np.arange(live.shape[1])
    for row in np.flatnonzero(live.any(axis=1)):
        filled[row] = np.interp(sample, sample[live[row]], angle[row, live[row]])
    return filled


def can_whiten(live: Mask, taps: int) -> Mask:
    """Where a causal filter of this length reads only live samples."""
    count = np.cumsum(np.pad(live, [(0, 0), (taps, 0)]), axis=1)
    return np.asarray(count[:, taps:] - count[:, :-taps] == taps)
