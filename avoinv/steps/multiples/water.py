"""The water-layer multiples of one gather, predicted from the gather itself."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.fft
from scipy.ndimage import uniform_filter

from avoinv.arrays import Array
from avoinv.operators import Axis
from avoinv.operators.water_layer.dense import AlongMoveout
from avoinv.operators.water_layer.plane_waves import PlaneWaves
from avoinv.steps.shared.gathers import HALF_WAVELET, WATER_VELOCITY, ramp, unmuted

_TOWARDS_PEGLEGS = 0.5  # where the guide lies, from the primaries (0) to their first peglegs (1)
_PER_WAVELENGTH = 4.5  # dense traces, in the water at the mean frequency
_MOST_DENSE = 800  # traces: a wider spacing only loses the highest frequencies at wide angles
_WIDE = 0.75, 0.9  # offset over water velocity and time: where guided waves begin
_ENDING = 0.8  # of the spread
_BETTER = 0.5, 0.7  # the guide's share of the two misfits, for a wave that runs in the water
_ALIASED = 0.3, 0.8  # the share of a trace's energy that its neighbours fail to predict
_LOCAL = 0.06  # s, over which that share is measured
_BEYOND_BAND = 1e-4  # the share of the energy, at the highest frequencies, that is not predicted
_FADE = 0.02  # s, at the edges of windows


class Water(NamedTuple):
    """The water at one place. The sea floor reflects r = coefficient + gradient sin²θ."""

    time: float
    """Two-way and vertical, in s."""
    coefficient: float
    gradient: float = 0.0
    velocity: float = WATER_VELOCITY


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
        usable = 1 - wide * uniform_filter(doubtful, _window(_LOCAL, time))

        self.waves = PlaneWaves(axis, offset, 2 * water_time, *_resolution(gather, time, offset))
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
        arrival = np.hypot(water_time, self.waves.dense / WATER_VELOCITY)[:, None]
        early = ramp(arrival + min(HALF_WAVELET, water_time / 2) - self.time, -_FADE, _FADE)
        self._once = self.waves.analyse((2 - early) * self._dense)
        earliest = earliest_arrival(2 * water_time, self.time, self.offset, self._trend)
        self._late = self.heard * ramp(self.time - earliest, -_FADE, 0)

    def multiples(self, water: Water) -> Array:
        sine = self.waves.sine(water.velocity)
        bounce = _reflection(water, sine) * self.waves.trip(water.time, sine)
        return self._traces(bounce * (self._once + bounce * self.spectra))

    def derivatives(self, water: Water, names: tuple[str, ...]) -> Array:
        """Of `multiples`, by each of these fields of `water`, on (name, offset, time)."""
        sine, omega = self.waves.sine(water.velocity), self.waves.omega.astype(np.float32)
        r, trip = _reflection(water, sine), self.waves.trip(water.time, sine)
        by_r, cosine = trip * (self._once + 2 * r * trip * self.spectra), np.sqrt(1 - sine**2)
        factors: dict[str, Callable[[], Array | float]] = {
            "time": lambda: -1j * (r * omega * cosine),
            "coefficient": lambda: 1,
            "gradient": lambda: sine**2,
            "velocity": lambda: 1j * (water.time / water.velocity * r * omega * sine**2 / cosine),
        }
        return np.array([self._traces(factors[name]() * by_r) for name in names])

    def _traces(self, spectra: Array) -> Array:
        return np.asarray(-self._late * self.waves.synthesise(spectra))


def earliest_arrival(start: float, time: Array, offset: Array, trend: Array) -> Array:
    """On (offset, 1), the time before which nothing from below the vertical `start` is seen."""
    tau = np.maximum(time, start)[::4]
    moveout = offset[:, None] / (1.1 * np.interp(tau, time, trend))
    return np.asarray(np.hypot(tau, moveout).min(1, keepdims=True) - HALF_WAVELET)


def local_energy(gather: Array, time: Array, seconds: float = _LOCAL) -> Array:
    """The mean square over three traces and about a wavelet."""
    return np.asarray(np.maximum(uniform_filter(gather * gather, _window(seconds, time)), 0))


def _window(seconds: float, time: Array) -> tuple[int, int]:
    return 3, 2 * round(seconds / 2 / (time[1] - time[0])) + 1


def _guide(trend: Array, time: Array, water_time: float) -> Array:
    """An rms velocity against which neither primaries nor first peglegs have much moveout."""
    parent = np.maximum(time - water_time, 1e-3)
    squared = np.interp(parent, time, trend) ** 2 * parent + WATER_VELOCITY**2 * water_time
    pegleg = np.sqrt(squared / (parent + water_time))
    return np.asarray(trend + _TOWARDS_PEGLEGS * ramp(time / water_time, 1.2, 2) * (pegleg - trend))


def _reflection(water: Water, sine: Array) -> Array:
    return np.asarray(np.clip(float(water.coefficient) + float(water.gradient) * sine**2, -1, 1))


def _resolution(gather: Array, time: Array, offset: Array) -> tuple[float, float]:
    """The spacing of the dense traces in m, and the highest frequency to predict in Hz."""
    power = np.square(np.abs(scipy.fft.rfft(gather)), dtype=float).sum(0) + 1e-300
    frequency, share = scipy.fft.rfftfreq(len(time), time[1] - time[0]), power / power.sum()
    spacing = WATER_VELOCITY / _PER_WAVELENGTH / max((frequency * share).sum(), 10.0)
    highest = frequency[np.argmax(np.cumsum(share) > 1 - _BEYOND_BAND)]
    return float(max(spacing, offset.max() / _MOST_DENSE)), float(highest)
