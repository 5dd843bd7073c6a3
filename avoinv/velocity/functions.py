"""Velocity functions: rms velocity against time, each at one place."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from avoinv.arrays import Array, Indices
from avoinv.errors import InputError

# Wide enough for weathered soil and for the mantle; km/s and most ft/s fall outside.
SLOWEST, FASTEST = 100.0, 9000.0


@dataclass(frozen=True, eq=False)
class VelocityFunction:
    """The picks at one place: increasing two-way times in s, and rms velocities in m/s."""

    time: Array
    velocity: Array

    def rms(self, time: Array) -> Array:
        return np.asarray(np.interp(time, self.time, self.velocity))

    def interval(self, time: Array) -> Array:
        """Dix's v² = d(t V²)/dt, exact for the piecewise linear V."""
        slopes = np.concatenate([[0.0], np.diff(self.velocity) / np.diff(self.time), [0.0]])
        rms, slope = self.rms(time), slopes[np.searchsorted(self.time, time)]
        squared = rms**2 + 2 * np.maximum(time, 0) * rms * slope
        # Picks that fall too fast have no real interval velocity.
        return np.asarray(np.sqrt(np.maximum(squared, (rms / 2) ** 2)))

    def depth(self, time: Array) -> Array:
        """z = ∫ v dt / 2, by the midpoint rule on pieces that never straddle a pick."""
        end = max(float(np.max(time, initial=0.0)), 0.0)
        edges = np.union1d(np.linspace(0, end, 2049), np.clip(self.time, 0, end))
        steps = np.diff(edges) * self.interval((edges[1:] + edges[:-1]) / 2) / 2
        return np.asarray(np.interp(time, edges, np.append(0.0, np.cumsum(steps))))


class Functions(Protocol):
    """A function for each of some places, in memory or in a file."""

    def __len__(self) -> int: ...

    def take(self, places: Indices) -> list[VelocityFunction]: ...


@dataclass(frozen=True, eq=False)
class PickedFunctions:
    """The picks of place k run from `edges[k]` up to `edges[k + 1]`."""

    time: Array
    velocity: Array
    edges: Indices

    def __len__(self) -> int:
        return len(self.edges) - 1

    def take(self, places: Indices) -> list[VelocityFunction]:
        runs = map(slice, self.edges[places], self.edges[places + 1])
        return [VelocityFunction(self.time[run], self.velocity[run]) for run in runs]


def check_velocities(low: float, high: float) -> None:
    if low < SLOWEST or high > FASTEST:
        raise InputError(
            f"a velocity of {low if low < SLOWEST else high:g} is outside {SLOWEST:g} to "
            f"{FASTEST:g} m/s: check its unit"
        )
