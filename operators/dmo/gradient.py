"""How wrong constant-velocity DMO is for the dips in a section, if velocity varies in depth.

A zero-offset event of slope p = dt₀/dx has the normal ray with sin θ = p v / 2. Means along that
ray give its spreading, in proportion to <v²>, and its moveout velocity, V² = <v² / cos²θ>. DMO
takes them as those of the vertical ray at the same time: Vrms², and 1/V² = 1/Vrms² - p²/4.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from ..algebra.axes import Array, Space
from ..simd.compiled import kernel

AMPLITUDE_LIMIT, TIME_LIMIT = 0.03, 0.004  # what a well tie and a gather's flatness would show

_STEEPEST = np.sin(np.radians(70.0))  # rays are given up beyond this
_RAYS = 60
_PATCH_TRACES, _PATCH_TIME = 12, 0.1  # s: about one wavelet, over too few traces to curve much
_COHERENT = 0.8  # the share of a patch's change from trace to trace that one slope must explain
_FAINT = 1e-3  # of the strongest patch's energy: what is weaker may be rounding or residue
_ARTEFACT, _NEARBY = 0.1, 5  # the end of an event leaves a tail below this, within so many patches
_FEWEST_PATCHES = 3  # so that the edge of a gap or a burst of noise does not count as a reflector


class DipError(NamedTuple):
    """The estimated error of one event. `severity` is in multiples of the nearer limit."""

    severity: float = 0.0
    dip: float = 0.0
    """In degrees."""
    midpoint: float = 0.0
    time: float = 0.0
    offset: float = 0.0
    amplitude: float = 0.0
    """As a fraction."""
    delay: float = 0.0
    """In s."""

    def warning(self) -> str:
        """Empty if the error is within both limits."""
        if self.severity <= 1:
            return ""
        return (
            f"DMO assumes a constant velocity, but an event dips by about {self.dip:.0f}° under a "
            f"gradient, at {self.time:.2f} s and {self.midpoint:.0f} m along the line. At an "
            f"offset of {self.offset:.0f} m it is about {abs(self.amplitude):.0%} wrong in "
            f"amplitude and {1000 * abs(self.delay):.0f} ms in time: migrate such dips instead"
        )


class GradientErrors:
    """The errors at one offset, for the rms velocity `rms` at the increasing `time` from zero."""

    def __init__(self, space: Space, offset: float, time: Array, rms: Array) -> None:
        self._space, self._offset = space, abs(offset)
        self._width = max(round(_PATCH_TIME / space[1].step), 2)
        count = (len(space[1]) - 1) // self._width
        self._time = space[1].coordinates[self._width * np.arange(count) + self._width // 2]
        thickness = np.diff(time)
        interval2 = np.maximum(np.diff(time * rms**2) / thickness, rms[1:] ** 2 / 4)
        self._slopes = np.linspace(0, 2 * _STEEPEST / np.sqrt(interval2[0]), _RAYS)

        self._tables = np.full((3, _RAYS, count), np.nan)  # dip, amplitude, delay
        vertical = np.interp(self._time, time[1:], np.cumsum(interval2 * thickness) / time[1:])
        for k, slope in enumerate(self._slopes):
            sine = slope * np.sqrt(interval2) / 2
            sine = sine[np.logical_and.accumulate(sine <= _STEEPEST)]
            if not sine.size:
                continue
            step, speed2 = thickness[: len(sine)] / np.sqrt(1 - sine**2), interval2[: len(sine)]
            arrival = np.cumsum(step)
            means = [np.cumsum(step * v2) / arrival for v2 in (speed2, speed2 / (1 - sine**2))]
            sine, spreading, moveout = (
                np.interp(self._time, arrival, v, np.nan, np.nan) for v in (sine, *means)
            )
            excess = offset**2 * (1 / moveout - 1 / vertical + slope**2 / 4)
            delay = excess / (2 * np.maximum(self._time, time[1]))
            self._tables[:, k] = np.degrees(np.arcsin(sine)), vertical / spreading - 1, delay

    def worst(self, section: Array) -> DipError:
        """Among the clear events of a zero-offset section on `space`."""
        midpoint, time = self._space
        sums = _patch_sums(np.ascontiguousarray(section), _PATCH_TRACES, self._width)
        energy, down, across, both = sums
        if not energy.size:
            return DipError()
        floor = _ARTEFACT * maximum_filter1d(energy.max(axis=0), _NEARBY) + _FAINT * energy.max()
        clear = (energy > floor) & (both**2 > _COHERENT * down * across)
        # Differences of a wave are the tangents of half its phase from sample to sample.
        frequency, wavenumber = (
            np.arctan(np.sqrt(d[clear] / energy[clear])) for d in (down, across)
        )
        slope = wavenumber / frequency * time.step / midpoint.step
        ray, fraction = np.divmod(np.minimum(slope / self._slopes[1], _RAYS - 1.001), 1)
        row, column = np.nonzero(clear)
        low, high = (self._tables[:, ray.astype(int) + k, column] for k in (0, 1))
        dip, amplitude, delay = low + fraction * (high - low)
        severity = np.fmax(np.abs(amplitude) / AMPLITUDE_LIMIT, np.abs(delay) / TIME_LIMIT)
        severity = np.nan_to_num(severity)  # no reflector has such a slope
        order = np.argsort(-severity)
        if len(order) < _FEWEST_PATCHES:
            return DipError()
        k = order[_FEWEST_PATCHES - 1]
        where = (
            midpoint.coordinates[row[k] * _PATCH_TRACES + _PATCH_TRACES // 2],
            self._time[column[k]],
        )
        found = severity[k], dip[k], *where, self._offset, amplitude[k], delay[k]
        return DipError(*map(float, found))


@kernel
def _patch_sums(section: Array, traces: int, samples: int) -> Array:
    """Σ s², Σ dt², Σ dx² and Σ dt dx in each patch, from sums and differences of 2 x 2 samples."""
    sums = np.zeros((4, (len(section) - 1) // traces, (section.shape[1] - 1) // samples))
    for x in range(sums.shape[1] * traces):
        left, right = section[x], section[x + 1]
        for patch in range(sums.shape[2]):
            energy = down = across = both = 0.0
            for t in range(patch * samples, (patch + 1) * samples):
                a, b = np.float64(left[t]), np.float64(left[t + 1])
                c, d = np.float64(right[t]), np.float64(right[t + 1])
                total, dt, dx = a + b + c + d, b - a + d - c, c + d - a - b
                energy, down = energy + total * total, down + dt * dt
                across, both = across + dx * dx, both + dt * dx
            for k, value in enumerate((energy, down, across, both)):
                sums[k, x // traces, patch] += value
    return sums
