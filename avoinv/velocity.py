"""Rms velocity over time and position, from picks."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from avoinv.arrays import Array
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
        slopes = np.r_[0.0, np.diff(self.velocity) / np.diff(self.time), 0.0]
        rms, slope = self.rms(time), slopes[np.searchsorted(self.time, time)]
        squared = rms**2 + 2 * np.maximum(time, 0) * rms * slope
        # Picks that fall too fast have no real interval velocity.
        return np.asarray(np.sqrt(np.maximum(squared, (rms / 2) ** 2)))

    def depth(self, time: Array) -> Array:
        """z = ∫ v dt / 2, by the midpoint rule on pieces that never straddle a pick."""
        end = max(float(np.max(time, initial=0.0)), 0.0)
        edges = np.union1d(np.linspace(0, end, 2049), np.clip(self.time, 0, end))
        steps = np.diff(edges) * self.interval((edges[1:] + edges[:-1]) / 2) / 2
        return np.asarray(np.interp(time, edges, np.r_[0.0, np.cumsum(steps)]))


class VelocityField:
    """Rms velocity picks, interpolated linearly in time and in CDP number, constant beyond them.

    `time` (two-way vertical, s), `velocity` (m/s) and `cdp` hold one value for each pick, in any
    order. Without `cdp`, the one function holds for the whole survey.

    `rms`, `interval` and `depth` return an array of shape `cdp.shape + time.shape`.
    """

    def __init__(self, time: ArrayLike, velocity: ArrayLike, cdp: ArrayLike | None = None) -> None:
        places = np.zeros(np.size(time)) if cdp is None else cdp
        columns = [np.ravel(np.asarray(c, dtype=float)) for c in (places, time, velocity)]
        _check_picks(*columns)
        picks = np.unique(np.column_stack(columns), axis=0)
        clash = np.flatnonzero((np.diff(picks[:, :2], axis=0) == 0).all(axis=1))
        if clash.size:
            place, when, first = picks[clash[0]]
            raise InputError(
                f"two velocities, {first:g} and {picks[clash[0] + 1, 2]:g} m/s, are given for "
                f"{when:g} s{'' if cdp is None else f' at CDP {place:g}'}: keep one"
            )
        self._located = cdp is not None
        self._places, starts = np.unique(picks[:, 0], return_index=True)
        self._functions = [VelocityFunction(p[:, 1], p[:, 2]) for p in np.split(picks, starts[1:])]

    @classmethod
    def constant(cls, velocity: float) -> Self:
        """One velocity, in m/s, at every time and place."""
        return cls([0.0], [velocity])

    @property
    def varies_laterally(self) -> bool:
        """Whether there are picks at more than one CDP."""
        return len(self._functions) > 1

    def picks(self) -> dict[str, Array]:
        """The columns `cdp` (if it was given), `time` and `velocity`, sorted in that order."""
        cdp = np.repeat(self._places, [len(f.time) for f in self._functions])
        return ({"cdp": cdp} if self._located else {}) | {
            "time": np.concatenate([f.time for f in self._functions]),
            "velocity": np.concatenate([f.velocity for f in self._functions]),
        }

    def rms(self, time: ArrayLike, cdp: ArrayLike | None = None) -> Array:
        """Rms velocity in m/s."""
        return self._sample(VelocityFunction.rms, time, cdp)

    def interval(self, time: ArrayLike, cdp: ArrayLike | None = None) -> Array:
        """Dix interval velocity in m/s, never taken below half the rms velocity."""
        return self._sample(VelocityFunction.interval, time, cdp)

    def depth(self, time: ArrayLike, cdp: ArrayLike | None = None) -> Array:
        """Depth in m below the datum, along the vertical ray."""
        return self._sample(VelocityFunction.depth, time, cdp)

    def _sample(
        self,
        quantity: Callable[[VelocityFunction, Array], Array],
        time: ArrayLike,
        cdp: ArrayLike | None,
    ) -> Array:
        if cdp is None and self.varies_laterally:
            raise InputError(
                f"the velocity varies from CDP {self._places[0]:g} to {self._places[-1]:g}: "
                "say where with cdp="
            )
        time, where = np.asarray(time, dtype=float), np.asarray(0 if cdp is None else cdp)
        position = np.interp(where.ravel(), self._places, np.arange(len(self._places)))
        neighbours = np.stack([np.floor(position), np.ceil(position)]).astype(int)
        needed, row = np.unique(neighbours, return_inverse=True)
        values = np.array([quantity(self._functions[k], time.ravel()) for k in needed])
        left, right = values.reshape(len(needed), time.size)[row.reshape(neighbours.shape)]
        blend = left + (position - neighbours[0])[:, None] * (right - left)
        return np.asarray(blend.reshape(where.shape + time.shape))

    def __repr__(self) -> str:
        velocity = self.picks()["velocity"]
        return (
            f"<VelocityField: {len(velocity)} picks at {len(self._functions)} places, "
            f"{velocity.min():.0f} to {velocity.max():.0f} m/s>"
        )


def _check_picks(cdp: Array, time: Array, velocity: Array) -> None:
    if not len(cdp) == len(time) == len(velocity) > 0:
        raise InputError(
            f"each pick needs a time and a velocity, and a CDP if any has one: got {len(time)} "
            f"times, {len(velocity)} velocities and {len(cdp)} CDPs"
        )
    if not np.isfinite([cdp, time, velocity]).all():
        raise InputError("the velocity picks hold NaN or infinite values: remove those picks")
    implausible = velocity[(velocity < SLOWEST) | (velocity > FASTEST)]
    if implausible.size:
        raise InputError(
            f"a velocity of {implausible[0]:g} is outside {SLOWEST:g} to {FASTEST:g} m/s: "
            "check its unit"
        )
