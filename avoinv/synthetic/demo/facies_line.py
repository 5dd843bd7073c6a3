"""A second marine line, over sediments whose velocity changes along it.

Each midpoint is modelled by rays through flat layers of its own, which suits a change of a few
percent over a spread. It has the demo's geometry, gains and noise, but another earth, deeper water
and no gas pocket.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.fft

from avoinv.arrays import Array
from avoinv.operators import trace_rays
from avoinv.synthetic.demo.line import DemoLine, Target
from avoinv.synthetic.wavelets import ricker

_WATER_TIME, _WATER, _SEA_FLOOR = 0.62, 1490.0, 0.27
_CHANGE = 0.015  # of the sediments' velocity, for each km
_RESERVOIRS = {
    "upper reservoir": (2.0, -0.05, -0.17, -1500.0, -100.0),
    "lower reservoir": (2.4, 0.08, -0.16, 100.0, 1500.0),
}
"""Time in s, intercept, gradient, and the ends in m from the middle of the line."""
_EDGE = 200.0  # m, which the truth leaves out
_FINER = 8  # spikes are placed on a grid this much finer than the samples
_FADE = 50.0, 60.0  # degrees, between which reflections fade out


@dataclass(frozen=True, kw_only=True)
class FaciesLine(DemoLine):
    """The reflectors are flat in time, and the velocity rises by 1.5% a kilometre."""

    gas_pocket: bool = False

    def targets(self, *, migrated: bool = True) -> list[Target]:
        geometry = self.geometry()
        cdp, first, fold = np.unique(geometry.cdp, return_index=True, return_counts=True)
        x, targets = geometry.midpoint[first, 0] - self.origin, []
        for name, (time, a, b, left, right) in _RESERVOIRS.items():
            inside = (x >= left + _EDGE) & (x <= right - _EDGE) & (fold == fold.max())
            if inside.any() and time < self.time[-1] - 0.4:
                targets.append(Target(name, a, b, cdp[inside], np.full(inside.sum(), time)))
        return targets

    def _traces(self, source: Array, receiver: Array) -> Callable[[slice], Array]:
        midpoint, offset = (source + receiver) / 2, np.abs(source - receiver)
        traces = np.empty((len(source), self.samples), np.float32)
        for x in np.unique(midpoint):
            traces[midpoint == x] = self._gather(x, offset[midpoint == x])
        return lambda rows: traces[rows]

    def _beds(self, x: float) -> Array:
        """Time, intercept and gradient of the sea floor and each bed."""
        rng = np.random.default_rng([self.seed, 0])
        times = np.arange(0.8, self.time[-1], 0.1) + rng.uniform(-0.02, 0.02)
        a = rng.choice([-1, 1], len(times)) * rng.uniform(0.03, 0.09, len(times))
        b = -a * rng.uniform(0.2, 1.2, len(times))
        times += rng.uniform(-0.015, 0.015, len(times))
        strength = 1 + 0.15 * np.sin(
            x / rng.uniform(500, 1500, len(times)) + rng.uniform(0, 6, len(times))
        )
        beds = np.array([times, a * strength, b * strength])
        for time, a, b, left, right in _RESERVOIRS.values():
            inside = np.clip(min(x - left, right - x) / 100 + 0.5, 0, 1)
            beds[:, np.abs(times - time).argmin()] = (
                time,
                a * (1 + inside) / 2,
                inside * (b + a / 4) - a / 4,
            )
        return np.column_stack([[_WATER_TIME, _SEA_FLOOR, 0], beds[:, np.argsort(beds[0])]])

    def _gather(self, x: float, offset: Array) -> Array:
        (times, a, b), step = self._beds(x), (self.time[1] - self.time[0]) / _FINER
        spikes = np.zeros((len(offset), 2 * self.samples * _FINER))
        for order in range(self.bounces + 1):
            floor = _WATER_TIME * (order + 1)  # each bounce is one more trip through the water

            def velocity(time: Array, floor: float = floor) -> Array:
                sediment = (1850 + 520 * (time - floor)) * (1 + _CHANGE * x / 1000)
                return np.where(time <= floor + 1e-9, _WATER, sediment)

            rays = trace_rays(times + order * _WATER_TIME, offset, velocity)
            sine = np.nan_to_num(rays.ray_parameter * rays.reflector_velocity, nan=1.0)
            fade = np.interp(np.degrees(np.arcsin(sine.clip(0, 1))), _FADE, [1, 0])
            paths = np.where(times == _WATER_TIME, 1, order + 1) * (-_SEA_FLOOR) ** order
            trace, bed = np.nonzero((fade > 0) & (rays.traveltime < 1.5 * self.time[-1]))
            size = (paths * fade * (a + b * sine**2))[trace, bed] / rays.spreading[trace, bed]
            sample, late = np.divmod(rays.traveltime[trace, bed] / step, 1)
            for lag, share in (0, 1 - late), (1, late):
                np.add.at(spikes, (trace, sample.astype(int) + lag), size * share)
        lags = step * scipy.fft.fftfreq(spikes.shape[1], 1 / spikes.shape[1])
        traces = scipy.fft.irfft(scipy.fft.rfft(spikes) * scipy.fft.rfft(ricker(lags)))
        return np.asarray(traces[:, : self.samples * _FINER : _FINER])
