"""Rays through flat layers: traveltime, spreading and angles of primary reflections.

With ray parameter p, and sin θ = p v in a layer of thickness z, a reflection has

    x = Σ 2 z tan θ,    T = Σ 2 z / (v cos θ),    L = (cos θ₁ / v₁) sqrt(x/p dx/dp).

One fan of rays is summed downward, which serves every reflector at once. Offsets between two
rays of the fan are interpolated in variables that make a uniform medium exact.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..algebra.axes import Array
from ..algebra.inputs import check_speed, real_array
from ..simd.compiled import inlined, kernel

_FLATTEST = float(np.sin(np.radians(87.0)))
_FAN_STEP = 0.004  # relative step in p, which always leaves a ray between 84° and 87°
_THICKEST = 0.004  # s: layers into which a velocity function is cut


@dataclass(frozen=True, eq=False)
class Rays:
    """Tables of shape (offset, reflector), which hold NaN where no ray `exists`.

    There is none for a reflector at or above the surface, nor for an offset that is reached only
    by running within a few (3 to 6) degrees of horizontal in some layer.
    """

    traveltime: Array
    """Two-way, in s."""
    spreading: Array
    """Point-source spreading L in m, without transmission loss: a reflection is R w(t - T) / L."""
    ray_parameter: Array
    """Horizontal slowness p = dT/d(offset) in s/m, never negative."""
    surface_velocity: float
    reflector_velocity: Array
    """Just above each reflector, in m/s."""

    @property
    def exists(self) -> Array:
        return np.asarray(np.isfinite(self.traveltime))

    @property
    def incidence(self) -> Array:
        """Degrees from the vertical, at the reflector."""
        return np.asarray(np.degrees(np.arcsin(self.ray_parameter * self.reflector_velocity)))

    @property
    def takeoff(self) -> Array:
        """Degrees from the vertical, at the source and the receiver."""
        return np.asarray(np.degrees(np.arcsin(self.ray_parameter * self.surface_velocity)))


def trace_rays(
    time: ArrayLike, offset: ArrayLike, velocity: ArrayLike | Callable[[Array], Array]
) -> Rays:
    """Reflections from each of the increasing two-way vertical times `time` (s), at each offset.

    `velocity` is interval velocity in m/s. As an array, value k fills the layer that ends at
    `time[k]`, and the first layer starts at time zero. As a function of time, such as
    `lambda t: field.interval(t, cdp)`, it is sampled every 4 ms or less from time zero, so `time`
    may start late or be sparse.
    """
    time = np.atleast_1d(np.asarray(time, dtype=float))
    if time.ndim != 1 or not (np.isfinite(time).all() and (np.diff(time) > 0).all()):
        raise ValueError("reflector times must be finite and increasing")
    bases = np.r_[0.0, np.maximum(time, 0.0)]
    pieces = np.ones(len(time), int)
    if callable(velocity):
        pieces = np.maximum(np.ceil(np.diff(bases) / _THICKEST - 1e-3), 1).astype(int)
        bases = np.interp(np.arange(pieces.sum() + 1), np.r_[0, np.cumsum(pieces)], bases)
        velocity = velocity((bases[1:] + bases[:-1]) / 2)
    speed = _per_layer(velocity, len(bases) - 1)
    return _trace(speed * np.diff(bases) / 2, speed, offset, np.cumsum(pieces) - 1)


def trace_layers(thickness: ArrayLike, velocity: ArrayLike, offset: ArrayLike) -> Rays:
    """Reflections from the base of each layer (thickness in m, velocity in m/s), at each offset."""
    thickness = np.atleast_1d(np.asarray(thickness, dtype=float))
    if thickness.ndim != 1 or not (np.isfinite(thickness) & (thickness >= 0)).all():
        raise ValueError("layer thicknesses must be finite and not negative")
    count = len(thickness)
    return _trace(thickness, _per_layer(velocity, count), offset, np.arange(count))


def _per_layer(velocity: ArrayLike, count: int) -> Array:
    speed = real_array("velocity", velocity)
    if count == 0 or speed.shape not in ((), (count,)):
        raise ValueError(f"each layer needs a velocity: got {count} layers and {speed.shape}")
    check_speed(speed, "layer velocities")
    return np.array(np.broadcast_to(speed, count))


def _trace(thickness: Array, velocity: Array, offset: ArrayLike, reflectors: Array) -> Rays:
    """`reflectors` lists, in order, the layers whose base is wanted."""
    distance = np.abs(np.atleast_1d(np.asarray(offset, dtype=float)))
    if distance.ndim != 1 or not np.isfinite(distance).all():
        raise ValueError("offsets must be a 1-D array of finite values")
    surface = float(velocity[np.argmax(thickness > 0)])
    steep = 0.7 / velocity.max()
    flat = np.exp(np.arange(np.log(_FLATTEST / surface) - 1e-9, np.log(steep), -_FAN_STEP))
    fan = np.r_[np.linspace(0, steep, 64, endpoint=False), flat[::-1]]
    tables = np.full((3, len(distance), len(reflectors)), np.nan)
    _shoot(fan, thickness, velocity, surface, reflectors, distance, tables)
    return Rays(tables[0], tables[1], tables[2], surface, velocity[reflectors])


@kernel
def _shoot(
    fan: Array,
    thickness: Array,
    velocity: Array,
    surface: float,
    reflectors: Array,
    offset: Array,
    tables: Array,
) -> None:
    x, dx_dp, t = np.zeros(len(fan)), np.zeros(len(fan)), np.zeros(len(fan))
    alive, fastest, layer = len(fan), 0.0, 0
    around, found = np.zeros((2, 4, len(offset))), np.empty((3, len(offset)))
    for k, last in enumerate(reflectors):
        while layer <= last:
            z, v = thickness[layer], velocity[layer]
            layer += 1
            if z == 0:
                continue
            fastest = max(fastest, v)
            while fan[alive - 1] * fastest > _FLATTEST:
                alive -= 1
            for j in range(alive):
                secant = 1 / np.sqrt(1 - (fan[j] * v) ** 2)
                x[j] += 2 * z * v * fan[j] * secant
                dx_dp[j] += 2 * z * v * secant**3
                t[j] += 2 * z / v * secant
        if fastest == 0:
            continue
        # The search is kept apart from the arithmetic, which can then take several offsets at once.
        j = 0
        for i, target in enumerate(offset):
            if target <= x[alive - 1]:
                if target < x[j]:
                    j = 0
                while x[j + 1] < target:
                    j += 1
                for side in range(2):
                    ray = np.uint64(j + side)
                    around[side, 0, i], around[side, 1, i] = fan[ray], x[ray]
                    around[side, 2, i], around[side, 3, i] = dx_dp[ray], t[ray]
        for i in range(len(offset)):
            time, p, slope = _between(
                offset[i],
                (around[0, 0, i], around[0, 1, i], around[0, 2, i], around[0, 3, i]),
                (around[1, 0, i], around[1, 1, i], around[1, 2, i], around[1, 3, i]),
                fastest,
            )
            x_over_p = offset[i] / p if p > 0 else slope
            found[0, i], found[2, i] = time, p
            found[1, i] = np.sqrt((1 / surface**2 - p * p) * x_over_p * slope)
        for i, target in enumerate(offset):
            if target <= x[alive - 1]:
                for table in range(3):
                    tables[table, i, k] = found[table, i]


@inlined
def _between(
    target: float, near: tuple[float, ...], far: tuple[float, ...], fastest: float
) -> tuple[float, float, float]:
    """T, p and dx/dp at an offset between two rays, each given by its p, x, dx/dp and T.

    It interpolates T², and q = p / cos θ in the fastest layer, which stays smooth at grazing.
    """
    (p0, x0, slope0, t0), (p1, x1, slope1, t1) = near, far
    width = x1 - x0
    u = (target - x0) / width
    a, b = 1 / np.sqrt(1 - (p0 * fastest) ** 2), 1 / np.sqrt(1 - (p1 * fastest) ** 2)
    q, dq_du = _cubic(u, p0 * a, p1 * b, width * a**3 / slope0, width * b**3 / slope1)
    squared, _ = _cubic(u, t0**2, t1**2, 2 * width * t0 * p0, 2 * width * t1 * p1)
    secant = np.sqrt(1 + (q * fastest) ** 2)
    return np.sqrt(squared), q / secant, secant**3 * width / dq_du


@inlined
def _cubic(u: float, start: float, end: float, leave: float, arrive: float) -> tuple[float, float]:
    """Value and slope at u of the cubic on [0, 1] with these end values and end slopes."""
    second, third = 3 * (end - start) - 2 * leave - arrive, 2 * (start - end) + leave + arrive
    return start + u * (leave + u * (second + u * third)), leave + u * (2 * second + 3 * u * third)
