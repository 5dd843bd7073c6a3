"""What the anomalies that tomography found do to every reflection, picked or not."""

from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from avoinv.arrays import Array, Indices, Mask
from avoinv.errors import InputError
from avoinv.operators import trace_rays
from avoinv.operators.simd.compiled import kernel
from avoinv.operators.simd.lane_math import part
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
        loss, half = np.zeros((len(offset), len(time)), np.float32), np.abs(offset) / 2
        dx, dz = (np.ptp(axis) / (len(axis) - 1) for axis in (self.x, self.z))
        crossed = (self.x > (midpoint - half).min() - dx) & (self.x < (midpoint + half).max() + dx)
        anomalous = self.z[self.anomaly[crossed].any(axis=0)]
        if not anomalous.size:
            return loss
        vertical = max(time[-1], 0.1) * np.linspace(0, 1, _REFLECTORS + 1)[1:] ** 1.5
        rays = trace_rays(vertical, offset, partial(velocity.interval, cdp=cdp))

        # Layers as thick as the grid's rows, each cut off at the reflector.
        edges = np.arange(0, min(anomalous[-1] + dz, self.z[-1]) + dz, dz)
        fine = np.linspace(0, vertical[-1], 500)
        depth = velocity.depth(fine, cdp)
        bases = np.minimum(edges, np.interp(vertical, fine, depth)[:, None])
        speed = 2 * np.diff(bases) / np.maximum(np.diff(np.interp(bases, depth, fine)), 1e-9)
        ends = np.array([midpoint - half, midpoint + half])
        grid = float(self.x[0]), 1 / dx, float(self.z[0]), 1 / dz
        integral = _along_rays(self.anomaly, grid, ends, rays.ray_parameter, bases, speed)

        arrival = np.where(rays.exists, vertical if flat else rays.traveltime, np.nan)
        arrival = _deciding(arrival, rays.ray_parameter * rays.reflector_velocity <= _WIDEST_SINE)
        _against_time(time, arrival, arrival.argsort(axis=1), integral, loss)
        return loss


def _deciding(arrival: Array, useful: Mask) -> Array:
    """The arrivals (trace, reflector) whose loss a trace is corrected for, and ∞ for the others.

    At wide angles deep reflections overtake shallow ones, and one sample holds both. It is
    corrected for the deeper only if that is `useful` for AVO. Otherwise the shallower decides,
    so that nothing above an anomaly is scaled for it.
    """
    exists, reflector = np.isfinite(arrival), np.arange(arrival.shape[1])
    first = arrival <= np.fmin.accumulate(arrival[:, ::-1], axis=1)[:, ::-1]
    overtaken = exists & ~(first & exists[:, np.minimum(reflector + 1, reflector[-1])])
    crowded, kept = overtaken.any(axis=1, keepdims=True), first & useful
    start = np.where(kept, arrival, np.inf).min(axis=1, keepdims=True) - _WAVELET
    last = np.where(overtaken, arrival, -np.inf).argmax(axis=1, keepdims=True)
    shallow = (reflector <= last) & (arrival >= np.fmax.accumulate(arrival, axis=1))
    arrival = arrival + _WAVELET * (crowded & (reflector == last))
    clear = arrival > np.take_along_axis(arrival, last, axis=1) + _WAVELET
    kept |= (shallow & (arrival < start)) | (first & clear)
    return np.where(np.where(crowded, kept, exists), arrival, np.inf)


@kernel
def _along_rays(
    anomaly: Array,
    grid: tuple[float, float, float, float],
    ends: Array,
    ray_parameter: Array,
    bases: Array,
    speed: Array,
) -> Array:
    """∫ t ds on (trace, reflector), down from both `ends` through the layers of each reflector.

    `grid` holds the first x, the points per metre in x, and the same for z.
    """
    (x0, per_x, z0, per_z), (width, height) = grid, anomaly.shape
    integral = np.zeros(ray_parameter.shape)
    for reflector in range(len(bases)):
        p, travelled = ray_parameter[:, reflector].copy(), np.zeros(len(integral))
        for layer in range(speed.shape[1]):
            thickness = bases[reflector, layer + 1] - bases[reflector, layer]
            if thickness == 0:
                break
            w = (bases[reflector, layer] + thickness / 2 - z0) * per_z
            j = min(int(w), height - 2)
            for trace in range(len(p)):
                sine = min(p[trace] * speed[reflector, layer], 0.999)
                length = thickness / np.sqrt(1 - sine * sine)
                inward = travelled[trace] + length * sine / 2
                travelled[trace] += length * sine
                for x in ends[0, trace] + inward, ends[1, trace] - inward:
                    u = (x - x0) * per_x
                    if 0 <= u <= width - 1 and 0 <= w <= height - 1:
                        t = _bilinear(anomaly, min(int(u), width - 2), j, u, w)
                        integral[trace, reflector] += length * t
    return integral


@part
def _bilinear(values: Array, i: int, j: int, u: float, w: float) -> float:
    """At the position (u, w), which lies in the cell (i, j)."""
    upper = values[i, j] + (u - i) * (values[i + 1, j] - values[i, j])
    lower = values[i, j + 1] + (u - i) * (values[i + 1, j + 1] - values[i, j + 1])
    return float(upper + (w - j) * (lower - upper))


@kernel
def _against_time(
    time: Array, arrival: Array, order: Indices, integral: Array, loss: Array
) -> None:
    """Linear between the finite arrivals of each trace, 0 before them, and constant after."""
    for trace in range(len(loss)):
        sample, before, value, slope = 0, 0.0, 0.0, 0.0
        for rank, k in enumerate(order[trace]):
            if arrival[trace, k] == np.inf:
                break
            if rank:
                slope = (integral[trace, k] - value) / (arrival[trace, k] - before)
            while sample < len(time) and time[sample] < arrival[trace, k]:
                loss[trace, sample] = value + slope * (time[sample] - before)
                sample += 1
            before, value = arrival[trace, k], integral[trace, k]
        loss[trace, sample:] = value
