"""What the anomalies that tomography found do to every reflection, picked or not."""

from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from avoinv.arrays import Array, Mask
from avoinv.errors import InputError
from avoinv.operators import trace_rays
from avoinv.operators.simd.compiled import kernel
from avoinv.steps.transmission.tomography import Anomalies
from avoinv.velocity import VelocityField

_MOST_LOSS = 7.0  # a factor of a thousand
_WIDEST_SINE = 0.64  # 40 degrees at the reflector, beyond which two terms do not hold
_WAVELET = 0.06  # s: how long a reflection lasts after its arrival
_REFLECTORS = 32  # for which rays are traced, closest together near the top of the record


@dataclass(frozen=True, eq=False)
class Overburden:
    """The field t in 1/m on an even grid (x, z) in m. It is linear between points, and 0 beyond."""

    x: Array
    z: Array
    anomaly: Array

    @classmethod
    def of(cls, field: Anomalies) -> Self:
        """The part of a fitted field that is corrected for, sampled twice to a basis function."""
        step = (field.x[1] - field.x[0]) / 2
        x, z = np.arange(field.x[0], field.x[-1], step), np.arange(0, field.z[-1], step)
        above = np.interp(x, field.x, field.base)[:, None] - z
        return cls(x, z, field.at(x, z) * np.clip(0.5 + above / step, 0, 1))

    @classmethod
    def from_rows(cls, x: Array, z: Array, anomaly: Array) -> Self:
        """From a row for each point, in any order."""
        (across, i), (down, j) = (np.unique(axis, return_inverse=True) for axis in (x, z))
        even = all(len(a) > 1 and np.ptp(np.diff(a)) < 0.02 * (a[1] - a[0]) for a in (across, down))
        if not (even and len(across) * len(down) == len(x) == len(np.unique(i * len(down) + j))):
            raise InputError("needs one row for each point of an evenly spaced grid in x and z")
        grid = anomaly[np.lexsort((j, i))].reshape(len(across), len(down))
        if (loss := 2 * np.abs(grid.sum(axis=1)).max() * (down[1] - down[0])) > _MOST_LOSS:
            raise InputError(f"would scale a vertical ray by exp({loss:.0f}): give it in 1/m")
        return cls(across, down, grid)

    def rows(self) -> dict[str, Array]:
        x, z = np.meshgrid(self.x.round(3), self.z.round(3), indexing="ij")
        return {"x": x.ravel(), "z": z.ravel(), "anomaly": self.anomaly.ravel().round(8)}

    def loss(
        self,
        time: Array,
        midpoint: Array,
        offset: Array,
        velocity: VelocityField,
        cdp: int,
        *,
        flat: bool,
    ) -> Array:
        """∫ t ds on (trace, time) of one gather, along rays to a flat reflector at each time.

        `time` is vertical time if the gather is `flat`, and recorded time if not.
        """
        vertical = max(time[-1], 0.1) * np.linspace(0, 1, _REFLECTORS + 1)[1:] ** 1.5
        rays = trace_rays(vertical, offset, partial(velocity.interval, cdp=cdp))

        # Layers as thick as the grid's rows, each cut off at the reflector.
        edges = np.arange(0, self.z[-1] + self._step[1], self._step[1])
        fine = np.linspace(0, vertical[-1], 500)
        depth = velocity.depth(fine, cdp)
        crossed = np.minimum(edges, np.interp(vertical, fine, depth)[:, None])
        thickness = np.diff(crossed)
        speed = 2 * thickness / np.maximum(np.diff(np.interp(crossed, depth, fine)), 1e-9)
        sine = np.minimum(np.nan_to_num(rays.ray_parameter)[..., None] * speed, 0.999)
        length = thickness / np.sqrt(1 - sine**2)
        from_midpoint = np.abs(offset)[:, None, None] / 2 - np.cumsum(length * sine, axis=-1)
        from_midpoint += length * sine / 2

        z = crossed[:, 1:] - thickness / 2
        legs = sum(self._at(midpoint[:, None, None] + s * from_midpoint, z) for s in (-1, 1))
        arrivals = np.where(rays.exists, vertical if flat else rays.traveltime, np.nan)
        loss = np.zeros((len(offset), len(time)), np.float32)
        steep = rays.ray_parameter * rays.reflector_velocity <= _WIDEST_SINE
        for row, arrival, integral, useful in zip(
            loss, arrivals, np.sum(length * legs, -1), steep, strict=True
        ):
            row[:] = _against_time(time, arrival, integral, useful)
        return loss

    @property
    def _step(self) -> list[float]:
        return [np.ptp(axis) / (len(axis) - 1) for axis in (self.x, self.z)]

    def _at(self, x: Array, z: Array) -> Array:
        """`x` is (trace, reflector, layer), and `z` is the same for every trace."""
        across, down = (x - self.x[0]) / self._step[0], (z - self.z[0]) / self._step[1]
        return _bilinear(self.anomaly, across.reshape(len(x), -1), down.ravel()).reshape(x.shape)


@kernel
def _bilinear(grid: Array, across: Array, down: Array) -> Array:
    values, (width, height) = np.zeros(across.shape), grid.shape
    for trace in range(len(across)):
        for k, z in enumerate(down):
            x = across[trace, k]
            if 0 <= x <= width - 1 and 0 <= z <= height - 1:
                i, j = min(int(x), width - 2), min(int(z), height - 2)
                upper = grid[i, j] + (x - i) * (grid[i + 1, j] - grid[i, j])
                lower = grid[i, j + 1] + (x - i) * (grid[i + 1, j + 1] - grid[i, j + 1])
                values[trace, k] = upper + (z - j) * (lower - upper)
    return values


def _against_time(time: Array, arrival: Array, loss: Array, useful: Mask) -> Array:
    """A trace's loss, from the arrival (or NaN) and the loss of each reflector, going down.

    At wide angles deep reflections overtake shallow ones, and one sample holds both. It is
    corrected for the deeper only if that is `useful` for AVO. Otherwise the shallower decides,
    so that nothing above an anomaly is scaled for it.
    """
    exists, first = np.isfinite(arrival), arrival <= np.fmin.accumulate(arrival[::-1])[::-1]
    overtaken = exists & ~(first & np.append(exists[1:], True))
    arrival, kept = arrival.copy(), first & useful
    if overtaken.any():
        start = arrival[kept].min(initial=np.inf) - _WAVELET
        last = np.flatnonzero(overtaken)[arrival[overtaken].argmax()]
        shallow = (np.arange(len(arrival)) <= last) & (arrival >= np.fmax.accumulate(arrival))
        arrival[last] += _WAVELET
        kept |= (shallow & (arrival < start)) | (first & (arrival > arrival[last] + _WAVELET))
    else:
        kept = exists
    order = np.flatnonzero(kept)[np.argsort(arrival[kept])]
    return np.interp(time, arrival[order], loss[order], left=0) if kept.any() else 0 * time
