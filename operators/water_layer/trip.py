"""The water-layer operator."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ..algebra.axes import Array, Axis
from ..algebra.base import Operator
from .dense import AlongMoveout
from .plane_waves import PlaneWaves

_MOST_DENSE_TRACES = 4000


class WaterLayer(Operator):
    """Send a point source's gather through the water once more: (offset, time) -> (offset, time).

        Z = exp(-i ω T cos θ)    for each plane wave, at the angle θ in the water

    time: evenly spaced, in s.
    offset: full offsets in m, in any order.
    water_time: T, the two-way vertical time from the sea surface to a flat sea floor, in s.
    velocity: of the water, in m/s.
    guide: a rough rms velocity of the events in m/s, one number or one for each time. Traces are
        interpolated along its hyperbolas to dense offsets from zero. By default it is a fifth
        above the water's.
    spacing: of the dense offsets, in m. Keep it under a quarter of the wavelength in the water.

    An event comes out later and weaker, as the longer path spreads it, and with no reflection
    coefficient. Under a free surface, with the sea floor's coefficient r and its reflection S, a
    gather D without its water-layer multiples is

        (1 + r Z)² D - r Z S

    The gather must have no gain. Waves fade out between 62° and 78°. Events that are aliased
    against the guide come out wrong, as do those whose rays leave from short of the first offset.
    """

    def __init__(
        self,
        time: ArrayLike,
        offset: ArrayLike,
        water_time: float,
        *,
        velocity: float = 1480.0,
        guide: ArrayLike | None = None,
        spacing: float = 12.5,
        dtype: DTypeLike = np.float32,
    ) -> None:
        offsets, times = Axis("offset", offset, "m"), Axis("time", time, "s")
        super().__init__((offsets, times), (offsets, times), dtype=dtype)
        rms = np.asarray(1.2 * velocity if guide is None else guide, float)
        sizes = {"water_time": water_time, "velocity": velocity, "spacing": spacing, "guide": rms}
        for name, value in sizes.items():
            if not np.all((np.asarray(value) > 0) & (np.asarray(value) < np.inf)):
                raise ValueError(f"{name} must be positive and finite")
        if water_time > times.step * len(times):
            raise ValueError(f"a water_time of {water_time:g} s is longer than {times}")
        if rms.shape not in ((), (len(times),)):
            raise ValueError(f"guide must be one velocity, or one for each of {times}")
        if np.abs(offsets.coordinates).max() > _MOST_DENSE_TRACES * spacing:
            raise ValueError(f"a spacing of {spacing:g} m is too fine for {offsets}")
        self._waves = PlaneWaves(times, offsets.coordinates, water_time, velocity, spacing)
        self._dense = AlongMoveout(
            times, offsets.coordinates, self._waves.dense, rms + np.zeros(len(times)), dtype=dtype
        )
        self._trip = self._waves.trips(water_time, velocity)

    def apply_forward(self, model: Array) -> Array:
        spectra = self._waves.analyse(self._dense.apply_forward(model))
        return self._waves.synthesise(spectra * self._trip.astype(spectra.dtype))

    def apply_adjoint(self, data: Array) -> Array:
        spectra = self._waves.synthesise_transposed(data)
        spectra *= self._trip.astype(spectra.dtype).conj()
        return self._dense.apply_adjoint(self._waves.analyse_transposed(spectra))

    @classmethod
    def examples(cls, dtype: DTypeLike) -> dict[str, Operator]:
        time, offset = 0.01 * np.arange(20), [30, -60, 100]
        guide = np.linspace(1500, 2000, 20)
        return {
            "default guide": cls(time, offset, 0.05, dtype=dtype),
            "late record": cls(time + 0.1, offset, 0.03, guide=guide, spacing=20, dtype=dtype),
        }
