"""The demo's earth: folded beds over a faulted graben, two reservoirs, and a shallow gas pocket.

Positions x are in m from the middle of the line. Velocity depends on depth alone.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from avoinv.arrays import Array

STEP = 25.0
"""Reflectors are sampled, and shots and receivers placed, at multiples of this many metres."""
WATER_DEPTH, WATER_VELOCITY, SEA_FLOOR_REFLECTIVITY = 355.0, 1480.0, 0.33
MARKER_TIME = 1.8
"""Mean two-way time in s of a strong reflector that runs the length of the line."""

_TOP, _LIMIT, _COMPACTION = 1750.0, 5000.0, 5500.0  # m/s, m/s, m
_DEPTHS = np.arange(0.0, 12000.0, 2.5)
_FAULTED_BELOW = 2.33  # s
_FAULT_DIP, _GRABEN_TILT = np.radians(60.0), np.radians(9.0)


@dataclass(frozen=True, eq=False)
class Reflector:
    """An unbroken piece of an interface, with R = intercept + gradient sin²(angle) at each x."""

    x: Array
    depth: Array
    intercept: Array
    gradient: Array


@dataclass(frozen=True)
class Reservoir:
    """Where the bed at a mean two-way `time` (s) holds hydrocarbons, and its AVO there."""

    name: str
    time: float
    left: float
    right: float
    intercept: float
    gradient: float


@dataclass(frozen=True)
class Anomaly:
    """A Gaussian pocket (sizes in m). A ray through its centre is scaled by exp(`strength`)."""

    x: float
    depth: float
    radius: float
    strength: float


RESERVOIRS = (
    Reservoir("upper reservoir", 2.1, -1700.0, -300.0, -0.06, -0.15),
    Reservoir("graben reservoir", 2.5, 200.0, 1400.0, 0.09, -0.12),
)
GAS_POCKET = Anomaly(x=-500.0, depth=750.0, radius=150.0, strength=-0.3)


def velocity_at(depth: ArrayLike) -> Array:
    """Interval velocity in m/s: water, then sediment that compacts with depth."""
    below = np.asarray(depth) - WATER_DEPTH
    sediment = _LIMIT - (_LIMIT - _TOP) * np.exp(-below / _COMPACTION)
    return np.where(below < 0, WATER_VELOCITY, sediment)


def _vertical_times() -> Array:
    slowness = 1 / velocity_at((_DEPTHS[1:] + _DEPTHS[:-1]) / 2)
    return np.asarray(np.r_[0.0, np.cumsum(2 * np.diff(_DEPTHS) * slowness)])


def time_at(depth: ArrayLike) -> Array:
    """Two-way vertical time in s."""
    return np.asarray(np.interp(np.asarray(depth), _DEPTHS, _vertical_times()))


def depth_at(time: ArrayLike) -> Array:
    return np.asarray(np.interp(np.asarray(time), _vertical_times(), _DEPTHS))


def rms_velocity(time: ArrayLike) -> Array:
    """The true rms velocity in m/s at two-way vertical times."""
    times, middle = _vertical_times(), (_DEPTHS[1:] + _DEPTHS[:-1]) / 2
    mean_square = np.cumsum(velocity_at(middle) ** 2 * np.diff(times)) / times[1:]
    return np.asarray(np.interp(np.asarray(time), times[1:], np.sqrt(mean_square)))


def normal_rays(x: Array, depth: Array) -> tuple[Array, Array]:
    """Where and when (m, two-way s) the points of a bed are seen at zero offset."""
    slope = np.gradient(depth, x)
    p = (slope / np.hypot(1, slope) / velocity_at(depth))[:, None]
    speed = velocity_at(depth[:, None] * (np.arange(2000) + 0.5) / 2000)
    secant = 1 / np.sqrt(1 - (p * speed) ** 2)
    return x + depth * (p * speed * secant).mean(axis=1), 2 * depth * (secant / speed).mean(axis=1)


def bed_depth(time: float, x: Array) -> tuple[Array, Array]:
    """Depth of the bed of mean two-way `time`, and its fault block: -1, 0 (the graben) or 1."""
    level = float(depth_at(time))
    relief = 110 * min((level - WATER_DEPTH) / 1700, 1.0)
    depth = level - relief * np.cos(2 * np.pi * (x + 1000) / 7000)
    if time < _FAULTED_BELOW:
        return depth, np.zeros(len(x), int)
    half_width = max(1150 - (level - float(depth_at(_FAULTED_BELOW))) / np.tan(_FAULT_DIP), 0.0)
    block = (x > 800 + half_width).astype(int) - (x < 800 - half_width)
    graben = level + 220 - (x - 800) * np.tan(_GRABEN_TILT)
    return np.where(block == 0, graben, depth), block


def reflectors(x: Array, end: float, rng: np.random.Generator) -> list[Reflector]:
    """Every bed above the two-way time `end`, sampled at `x` and cut at the faults."""
    times = np.r_[np.arange(0.7, 3.35, 0.1), np.arange(3.5, 6.0, 0.2)]
    intercepts = rng.choice([-1, 1], len(times)) * rng.uniform(0.03, 0.08, len(times))
    gradients = -intercepts * rng.uniform(0.2, 1.2, len(times))
    shifts = rng.uniform(-0.02, 0.02, len(times))
    pieces = []
    for time, shift, a, b in zip(times, shifts, intercepts, gradients, strict=True):
        reservoir = next((r for r in RESERVOIRS if np.isclose(r.time, time)), None)
        if reservoir:
            # Brine fills the rest of the bed.
            inside = np.clip(np.minimum(x - reservoir.left, reservoir.right - x) / 100 + 1, 0, 1)
            brine = reservoir.intercept / 2
            a = brine + inside * (reservoir.intercept - brine)
            b = -brine / 2 + inside * (reservoir.gradient + brine / 2)
        elif np.isclose(time, MARKER_TIME):
            a, b = 0.12, -0.08
        else:
            time += shift
        if time < end:
            depth, block = bed_depth(time, x)
            columns = np.broadcast_arrays(x, depth, a, b)
            pieces += [Reflector(*(c[block == k] for c in columns)) for k in np.unique(block)]
    return [piece for piece in pieces if len(piece.x) > 1]
