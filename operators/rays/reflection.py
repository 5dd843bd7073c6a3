"""Paths from source to reflector to receiver, through a smooth v(x, z) to a curved horizon.

Each leg crosses layers of equal thickness. Its horizontal slowness p changes by ∂s/∂x ds on the
way (s is slowness), and its first p is the one that lands it on the reflection point. That point
moves along the horizon until the traveltime is stationary, which is Fermat's principle.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..algebra.axes import Array, Axis
from ..simd.compiled import inlined, kernel, over_rows

_LAYERS = 32
_CLOSE_ENOUGH = 0.01  # m


def reflection_paths(
    source: ArrayLike,
    receiver: ArrayLike,
    x: ArrayLike,
    horizon: ArrayLike,
    velocity: ArrayLike | None = None,
    z: ArrayLike | None = None,
) -> Array:
    """The corners (ray, point, 2) of each ray, as (x, z) in m. The middle one is the reflection.

    `source` and `receiver` are positions on the surface z = 0. `horizon` is the reflector's depth,
    one value or one at each of the evenly spaced `x`, and keeps its dip beyond them. `velocity` in
    m/s is v(z) or v(x, z), at evenly spaced `z` from 0, and constant beyond the grid. Without it,
    rays are straight. Where a syncline gives several rays, this finds one of them.
    """
    ends = np.column_stack(np.broadcast_arrays(source, receiver)).astype(float)
    across = Axis("x", x, "m")
    depth = np.broadcast_to(np.asarray(horizon, dtype=float), len(across))
    if not (np.isfinite(ends).all() and np.isfinite(depth).all() and (depth > 0).all()):
        raise ValueError("positions must be finite, and the horizon below the surface")
    dip = np.gradient(depth, across.step)
    reflector = np.array([depth, dip, np.gradient(dip, across.step)])

    layers, step, speed = 1, 1.0, np.ones((len(across), 2))
    if velocity is not None:
        down = Axis("z", [] if z is None else z, "m")
        layers, step = _LAYERS, down.step
        speed = np.broadcast_to(np.asarray(velocity, dtype=float), (len(across), len(down)))
        if down.coordinates[0] != 0 or not (np.isfinite(speed) & (speed > 0)).all():
            raise ValueError("velocities must be finite and positive, and start at z = 0")
    # Differences of vertical time give a layer's mean slowness, even across a sharp sea floor.
    vertical = np.zeros(speed.shape)
    vertical[:, 1:] = np.cumsum(step / 2 * (1 / speed[:, 1:] + 1 / speed[:, :-1]), axis=1)

    paths = np.empty((len(ends), 2 * layers + 1, 2))
    grid = across.coordinates[0], across.step, step
    over_rows(_bend, len(ends), ends, reflector, vertical, grid, paths, work=100 * paths.size)
    return paths


@inlined
def _cell(position: float, size: int) -> tuple[int, float]:
    """The interval that holds a position, or the nearest, and the distance from its start."""
    i = int(min(max(position, 0.0), size - 2.0))
    return i, position - i


@kernel
def _bend(
    first: int,
    stop: int,
    ends: Array,
    reflector: Array,
    vertical: Array,
    grid: tuple[float, float, float],
    paths: Array,
) -> None:
    layers = paths.shape[1] // 2
    legs, scratch, p = np.empty((2, layers + 1)), np.empty((2, layers)), np.empty(2)
    for ray in range(first, stop):
        x, depth = (ends[ray, 0] + ends[ray, 1]) / 2, 0.0
        for side in range(2):
            p[side] = 0.0
            for k in range(layers + 1):
                legs[side, k] = ends[ray, side] + (x - ends[ray, side]) * k / layers
        for sweep in range(40):
            i, u = _cell((x - grid[0]) / grid[1], reflector.shape[1])
            depth = max(reflector[0, i] + u * (reflector[0, i + 1] - reflector[0, i]), 1.0)
            dip = reflector[1, i] + min(max(u, 0.0), 1.0) * (reflector[1, i + 1] - reflector[1, i])
            slope, curvature, moved = 0.0, 0.0, 0.0  # of traveltime, along the horizon
            for side in range(2):
                before = legs[side, layers // 2]
                p[side], px, pz, dx_dp = _leg(
                    legs[side], x, depth, p[side], vertical, grid, scratch
                )
                moved += abs(legs[side, layers // 2] - before)
                slope += px + pz * dip
                curvature += (1 - dip * px / pz) ** 2 / dx_dp + pz * max(reflector[2, i], 0.0)
            step = min(max(-slope / curvature, -depth / 4), depth / 4)
            if abs(step) + moved < _CLOSE_ENOUGH:
                break
            x += step if sweep < 10 else step / 2
        for k in range(layers + 1):
            paths[ray, k, 0], paths[ray, 2 * layers - k, 0] = legs[0, k], legs[1, k]
            paths[ray, k, 1] = paths[ray, 2 * layers - k, 1] = depth * k / layers


@kernel
def _leg(
    leg: Array,
    target: float,
    depth: float,
    p: float,
    vertical: Array,
    grid: tuple[float, float, float],
    scratch: Array,
) -> tuple[float, float, float, float]:
    """Move `leg` to end at the target, through the slowness found along its present course.

    Returns p at the start, the slowness vector at the end, and dx/dp.
    """
    slowness, turn = scratch[0], scratch[1]
    layers = len(slowness)
    dz, total, low, high = depth / layers, 0.0, -np.inf, np.inf
    per_x, per_z, per_layer = 1 / grid[1], 1 / grid[2], 1 / dz
    for k in range(layers):
        i, u = _cell(((leg[k] + leg[k + 1]) / 2 - grid[0]) * per_x, len(vertical))
        left = right = 0.0
        for base in range(2):
            j, w = _cell((k + base) * dz * per_z, vertical.shape[1])
            sign = (2 * base - 1) * per_layer
            left += sign * ((1 - w) * vertical[i, j] + w * vertical[i, j + 1])
            right += sign * ((1 - w) * vertical[i + 1, j] + w * vertical[i + 1, j + 1])
        slowness[k] = left + min(max(u, 0.0), 1.0) * (right - left)
        kick = (0 <= u <= 1) * (right - left) * per_x * np.sqrt(dz**2 + (leg[k + 1] - leg[k]) ** 2)
        turn[k], total = total + kick / 2, total + kick
        low, high = max(low, -slowness[k] - turn[k]), min(high, slowness[k] - turn[k])
    if low >= high:  # too rough for any ray to get through: bend with depth only
        turn[:], total, low, high = 0.0, 0.0, -slowness.min(), slowness.min()

    px = pz = dx_dp = 0.0
    for _ in range(60):  # Newton's method, kept inside a shrinking bracket
        if not low < p < high:
            p = (low + high) / 2
        dx_dp = 0.0
        for k in range(layers):
            px = p + turn[k]
            pz = np.sqrt(max(slowness[k] ** 2 - px**2, 1e-12 * slowness[k] ** 2))
            over = 1 / pz
            leg[k + 1] = leg[k] + dz * px * over
            dx_dp += dz * slowness[k] ** 2 * over**3
        miss = leg[layers] - target
        if abs(miss) < _CLOSE_ENOUGH / 10:
            break
        low, high = (low, p) if miss > 0 else (p, high)
        p -= miss / dx_dp
    if layers > 2:  # from the middle of the last layer to its base, unless that spans a jump
        last, earlier = slowness[-1] - slowness[-2], slowness[-2] - slowness[-3]
        base = (
            slowness[-1] + (last * earlier > 0) * np.sign(last) * min(abs(last), abs(earlier)) / 2
        )
        pz = np.sqrt(max(base**2 - (p + total) ** 2, pz**2 / 4))
    return p, p + total, pz, dx_dp
