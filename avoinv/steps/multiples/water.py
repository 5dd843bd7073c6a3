"""The water-layer multiples of one gather, predicted from the gather itself."""

from typing import NamedTuple

import numpy as np
import scipy.fft

from avoinv.arrays import Array
from avoinv.operators import Axis
from avoinv.operators.simd.compiled import kernel
from avoinv.operators.water_layer.dense import AlongMoveout
from avoinv.operators.water_layer.plane_waves import PlaneWaves, first_to_pass, trip
from avoinv.steps.multiples.local_mean import local_energy, local_mean
from avoinv.steps.shared.gathers import HALF_WAVELET, WATER_VELOCITY, ramp, unmuted

SLOWEST_WATER = 1400.0  # m/s
_TOWARDS_PEGLEGS = 0.5  # where the guide lies, from the primaries (0) to their first peglegs (1)
_PER_WAVELENGTH = 4.5  # dense traces, in the water at the mean frequency
_MOST_DENSE = 800  # traces: a wider spacing only loses the highest frequencies at wide angles
_WIDE = 0.75, 0.9  # offset over water velocity and time: where guided waves begin
_ENDING = 0.8  # of the spread
_BETTER = 0.5, 0.7  # the guide's share of the two misfits, for a wave that runs in the water
_ALIASED = 0.3, 0.8  # the share of a trace's energy that its neighbours fail to predict
_BEYOND_BAND = 1e-4  # the share of the energy, at the highest frequencies, that is not predicted
_FADE = 0.02  # s, at the edges of windows


class Water(NamedTuple):
    """The water at one place. The sea floor reflects r = coefficient + gradient sin²θ."""

    time: float
    """Two-way and vertical, in s."""
    coefficient: float
    gradient: float = 0.0
    velocity: float = WATER_VELOCITY


_ITSELF, _TIME, _, _GRADIENT, _VELOCITY = range(-1, len(Water._fields))


class Prediction:
    """A gather (offset, time) as plane waves, for trials with water of about `water_time` s.

    The traces are live, and in order of |offset|. `trend` is a rough rms velocity of the primaries
    at each time. With Z the `WaterLayer` operator and S the sea floor's reflection,

        multiples = -(2 r Z + r² Z²) D + r Z S
    """

    def __init__(
        self, gather: Array, time: Array, offset: Array, trend: Array, water_time: float
    ) -> None:
        self.gather, self.time, self.offset, self._trend = gather, time, offset, trend
        self.heard = unmuted(gather[..., None])[..., 0]
        axis, guide = Axis("time", time, "s"), _guide(trend, time, water_time)
        others = AlongMoveout(axis, offset, offset, guide, leave_out=True).apply_forward(gather)
        self.noise = local_energy(gather - others, time)
        """What each trace does not share with its neighbours."""
        # Guided waves are aliased, and so strong that their errors would swamp the reflections.
        wide = ramp((offset[:, None] / WATER_VELOCITY / np.maximum(time, 1e-3)), *_WIDE)
        aliased = ramp(self.noise / (local_energy(gather, time) + 1e-30), *_ALIASED)
        doubtful = np.maximum(aliased, self._guided_at_the_end(axis))
        usable = 1 - wide * local_mean(doubtful, time)

        resolution = _resolution(gather, time, offset)
        self.waves = PlaneWaves(axis, offset, 2 * water_time, SLOWEST_WATER, *resolution)
        dense = AlongMoveout(axis, offset, self.waves.dense, guide)
        self._dense = dense.apply_forward((usable * gather).astype(np.float32))
        self.spectra = self.waves.analyse(self._dense)
        self.place_sea_floor(water_time)

    def _guided_at_the_end(self, axis: Axis) -> Array:
        """Rising to 1 at the last trace, where the water's moveout fits better than the guide's.

        Such waves would be carried on wrongly past the spread, and diffract back into it.
        """
        far = slice(-max(len(self.offset) // 4, 3), None)
        offset, gather, time = self.offset[far], self.gather[far], self.time
        along = AlongMoveout(axis, offset, offset, WATER_VELOCITY + 0 * time, leave_out=True)
        missed = local_energy(gather - along.apply_forward(gather), time)
        guided = np.zeros_like(self.noise)
        guided[far] = ramp(self.noise[far] / (self.noise[far] + missed + 1e-30), *_BETTER)
        return np.asarray(guided * ramp(self.offset[:, None] / max(offset[-1], 1), _ENDING, 1))

    def place_sea_floor(self, water_time: float) -> None:
        """Take what arrives with a reflection of this vertical time, or before it, for S."""
        arrival = np.hypot(water_time, self.waves.dense / WATER_VELOCITY)
        end = arrival + min(HALF_WAVELET, water_time / 2)
        self._once = self.waves.analyse(_doubled_after(end, self.time, self._dense))
        earliest = earliest_arrival(2 * water_time, self.time, self.offset, self._trend)
        self._late = self.heard * ramp(self.time - earliest, -_FADE, 0)

    def multiples(self, water: Water) -> Array:
        return self._traces(water, _ITSELF)

    def derivatives(self, water: Water, names: tuple[str, ...]) -> Array:
        """Of `multiples`, by each of these fields of `water`, on (name, offset, time)."""
        return np.array([self._traces(water, Water._fields.index(name)) for name in names])

    def _traces(self, water: Water, by: int) -> Array:
        waves = self.waves
        axes = waves.wavenumber.astype(np.float32), waves.omega.astype(np.float32)
        spectra = _bounced(self._once, self.spectra, *axes, np.array(water, np.float32), by)
        return np.asarray(self._late * waves.synthesise(spectra))


@kernel
def _bounced(
    once: Array, twice: Array, wavenumber: Array, omega: Array, water: Array, by: int
) -> Array:
    """-(r Z once + r² Z² twice), or its derivative `by` that field of the water."""
    time, coefficient, gradient, velocity = water
    out, one = np.zeros(once.shape, np.complex64), np.float32(1)
    outer, inner = np.empty(len(omega), np.complex64), np.empty(len(omega), np.complex64)
    outers, inners = outer.view(np.float32), inner.view(np.float32)  # real arithmetic vectorises
    for k in range(len(out)):
        at = slice(first_to_pass(wavenumber[k], omega, velocity), None)
        row, first, second, frequency = out[k][at], once[k][at], twice[k][at], omega[at]
        across = wavenumber[k]
        for n in range(len(row)):
            x, y, sine2, cosine = trip(across, frequency[n], time, velocity, np.float32)
            r = min(max(coefficient + gradient * sine2, -one), one)
            size = r if by == _ITSELF else r + r
            inners[2 * n], inners[2 * n + 1] = size * x, size * y
            size = r if by == _ITSELF else sine2 if by == _GRADIENT else one
            if (by == _TIME) | (by == _VELOCITY):  # these turn the phase
                rate = -cosine if by == _TIME else time / velocity * sine2 / cosine
                size, x, y = r * frequency[n] * rate, -y, x
            outers[2 * n], outers[2 * n + 1] = -size * x, -size * y
        for n in range(len(row)):
            row[n] = outer[n] * (first[n] + inner[n] * second[n])
    return out


@kernel
def _doubled_after(end: Array, time: Array, traces: Array) -> Array:
    """Each trace, rising to twice its size around its `end`."""
    out, times, one = np.empty_like(traces), (time / (2 * _FADE)).astype(np.float32), np.float32(1)
    for k in range(len(out)):
        start = np.float32((end[k] - _FADE) / (2 * _FADE))
        for n in range(len(times)):
            out[k, n] = traces[k, n] * (one + min(max(times[n] - start, np.float32(0)), one))
    return out


def earliest_arrival(start: float, time: Array, offset: Array, trend: Array) -> Array:
    """On (offset, 1), the time before which nothing from below the vertical `start` is seen."""
    tau = np.maximum(time, start)[::4]
    moveout = offset[:, None] / (1.1 * np.interp(tau, time, trend))
    return np.asarray(np.sqrt((tau**2 + moveout**2).min(1, keepdims=True)) - HALF_WAVELET)


def _guide(trend: Array, time: Array, water_time: float) -> Array:
    """An rms velocity against which neither primaries nor first peglegs have much moveout."""
    parent = np.maximum(time - water_time, 1e-3)
    squared = np.interp(parent, time, trend) ** 2 * parent + WATER_VELOCITY**2 * water_time
    pegleg = np.sqrt(squared / (parent + water_time))
    return np.asarray(trend + _TOWARDS_PEGLEGS * ramp(time / water_time, 1.2, 2) * (pegleg - trend))


def _resolution(gather: Array, time: Array, offset: Array) -> tuple[float, float]:
    """The spacing of the dense traces in m, and the highest frequency to predict in Hz."""
    power = np.square(np.abs(scipy.fft.rfft(gather)), dtype=float).sum(0) + 1e-300
    frequency, share = scipy.fft.rfftfreq(len(time), time[1] - time[0]), power / power.sum()
    spacing = WATER_VELOCITY / _PER_WAVELENGTH / max((frequency * share).sum(), 10.0)
    highest = frequency[np.argmax(np.cumsum(share) > 1 - _BEYOND_BAND)]
    return float(max(spacing, offset.max() / _MOST_DENSE)), float(highest)
