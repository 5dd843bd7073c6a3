"""A field of rms velocity over time and position."""

from __future__ import annotations

import copy
from collections.abc import Callable
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from avoinv.arrays import Array, check_unmasked
from avoinv.errors import InputError
from avoinv.geometry import Geometry
from avoinv.velocity.functions import (
    Functions,
    PickedFunctions,
    VelocityFunction,
    check_velocities,
)
from avoinv.velocity.mesh import Blend
from avoinv.velocity.placing import AlongLine, OnMap, Places, place

_Quantity = Callable[[VelocityFunction, Array], Array]


class VelocityField:
    """Rms velocity picks, interpolated linearly in time and position, and constant beyond them.

    `time` (two-way vertical, s) and `velocity` (m/s) hold one value for each pick, in any order.
    So do those that say where it lies: `cdp`, `inline` with `crossline`, or `x` with `y` in m.
    Without any, the one function holds for the whole survey.

    `rms`, `interval` and `depth` return an array of shape `cdp.shape + time.shape`. Picks on a map
    must first be put `on` a survey. `notes` says what was assumed in reading and placing them.
    """

    def __init__(
        self,
        time: ArrayLike,
        velocity: ArrayLike,
        cdp: ArrayLike | None = None,
        *,
        inline: ArrayLike | None = None,
        crossline: ArrayLike | None = None,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
    ) -> None:
        given = {"cdp": cdp, "inline": inline, "crossline": crossline, "x": x, "y": y}
        given |= {"time": time, "velocity": velocity}
        check_unmasked(**given)
        picks = {k: np.ravel(np.asarray(v, float)) for k, v in given.items() if v is not None}
        _check_picks(picks)
        self._hold(*_by_place(picks))

    @classmethod
    def _of(cls, functions: Functions, places: Places) -> Self:
        field = cls.__new__(cls)
        field._hold(functions, places)
        return field

    def _hold(self, functions: Functions, places: Places) -> None:
        self._functions, self._places = functions, places
        self._finder: AlongLine | OnMap | None = None
        if places.cdp is not None and places.along_cdps:
            self._finder = AlongLine.of(places.cdp)
        self._read: tuple[str, ...] = ()
        self._placed: tuple[str, ...] = ()

    @classmethod
    def constant(cls, velocity: float) -> Self:
        """One velocity, in m/s, at every time and place."""
        return cls([0.0], [velocity])

    @property
    def notes(self) -> tuple[str, ...]:
        return self._read + self._placed

    @property
    def varies_laterally(self) -> bool:
        """Whether there are picks at more than one place."""
        return len(self._functions) > 1

    def on(self, geometry: Geometry) -> Self:
        """The same picks, to be asked with the CDP numbers of this survey.

        On a 2-D line, picks that lie along it are interpolated in CDP number. All others are
        matched by inline and crossline, by coordinates, or failing both by CDP number, and are
        interpolated on the map. `notes` says how, and whether they cover the survey.
        """
        if not self.varies_laterally:
            return self
        field = copy.copy(self)
        field._finder, notes = place(self._places, geometry)
        field._placed = tuple(notes)
        return field

    def picks(self) -> dict[str, Array]:
        """The columns that place the picks, then `time` and `velocity`, sorted in that order."""
        functions = self._functions.take(np.arange(len(self._functions)))
        counts = [len(f.time) for f in functions]
        return {name: np.repeat(v, counts) for name, v in self._places.columns().items()} | {
            "time": np.concatenate([f.time for f in functions]),
            "velocity": np.concatenate([f.velocity for f in functions]),
        }

    def rms(self, time: ArrayLike, cdp: ArrayLike | None = None) -> Array:
        """Rms velocity in m/s."""
        return self._at_cdps(VelocityFunction.rms, time, cdp)

    def interval(self, time: ArrayLike, cdp: ArrayLike | None = None) -> Array:
        """Dix interval velocity in m/s, never taken below half the rms velocity."""
        return self._at_cdps(VelocityFunction.interval, time, cdp)

    def depth(self, time: ArrayLike, cdp: ArrayLike | None = None) -> Array:
        """Depth in m below the datum, along the vertical ray."""
        return self._at_cdps(VelocityFunction.depth, time, cdp)

    def rms_on_map(self, time: ArrayLike, points: ArrayLike) -> Array:
        """Rms velocity in m/s at `points` (point, x and y) of the 3-D survey that it is `on`."""
        points = np.asarray(points, float).reshape(-1, 2)
        if not self.varies_laterally:
            return self.rms(time, np.zeros(len(points)))
        if not isinstance(self._finder, OnMap):
            raise InputError("the picks are on no map: call .on(geometry) with a 3-D survey first")
        return self._blended(VelocityFunction.rms, time, self._finder.blend_at(points))

    def _at_cdps(self, quantity: _Quantity, time: ArrayLike, cdp: ArrayLike | None) -> Array:
        if cdp is None and self.varies_laterally:
            numbers = self._places.cdp
            span = "" if numbers is None else f" from CDP {numbers.min():g} to {numbers.max():g}"
            raise InputError(f"the velocity varies{span}: say where with cdp=")
        where = np.asarray(0 if cdp is None else cdp, float)
        values = self._blended(quantity, time, self._blend(where.ravel()))
        return values.reshape((*where.shape, *values.shape[1:]))

    def _blend(self, cdp: Array) -> Blend:
        if not self.varies_laterally:
            return Blend(np.zeros((len(cdp), 1), int), np.ones((len(cdp), 1)), 0 * cdp)
        if self._finder is not None:
            return self._finder.blend(cdp)
        if self._places.cdp is None or not np.isin(cdp, self._places.cdp).all():
            raise InputError(
                "the velocities are picked on a map, and a CDP number does not say where on it: "
                "give a table by cdp, or in Python call velocity.on(geometry) first"
            )
        return AlongLine.of(self._places.cdp).blend(cdp)

    def _blended(self, quantity: _Quantity, time: ArrayLike, blend: Blend) -> Array:
        time = np.asarray(time, float)
        needed, row = np.unique(blend.places, return_inverse=True)
        values = np.array([quantity(f, time.ravel()) for f in self._functions.take(needed)])
        values, row = values.reshape(len(needed), time.size), row.reshape(blend.places.shape)
        total = first = values[row[:, 0]]
        for k in range(1, blend.places.shape[1]):
            total = total + blend.weights[:, k, None] * (values[row[:, k]] - first)
        return np.asarray(total.reshape(len(row), *time.shape))

    def __repr__(self) -> str:
        if not isinstance(self._functions, PickedFunctions):
            return f"<VelocityField: a volume of {len(self._functions)} traces>"
        velocity = self._functions.velocity
        return (
            f"<VelocityField: {len(velocity)} picks at {len(self._functions)} places, "
            f"{velocity.min():.0f} to {velocity.max():.0f} m/s>"
        )


def _check_picks(picks: dict[str, Array]) -> None:
    if len({len(column) for column in picks.values()}) > 1 or not len(picks["time"]):
        raise InputError(
            "each pick needs a time and a velocity, and a place if any has one: got "
            + ", ".join(f"{len(column)} of {name}" for name, column in picks.items())
        )
    for one, other in ("inline", "crossline"), ("x", "y"):
        if (one in picks) != (other in picks):
            raise InputError(f"picks need both {one} and {other}, or neither")
    if not all(np.isfinite(column).all() for column in picks.values()):
        raise InputError("the velocity picks hold NaN or infinite values: remove those picks")
    check_velocities(picks["velocity"].min(), picks["velocity"].max())


def _by_place(picks: dict[str, Array]) -> tuple[PickedFunctions, Places]:
    """Sorted by place and time, less exact repeats."""
    keys: list[str] = [k for k in ("cdp", "inline", "crossline") if k in picks]
    keys = keys or [k for k in ("x", "y") if k in picks]
    order = np.lexsort([picks[name] for name in ("time", *keys[::-1])])
    new = np.r_[True, np.zeros(len(order) - 1, bool)]
    for name in keys:
        column = picks[name][order]
        new[1:] |= column[1:] != column[:-1]
        del column
    time, velocity = picks["time"][order], picks["velocity"][order]
    again = np.r_[False, ~new[1:] & (time[1:] == time[:-1])]
    for k in np.flatnonzero(again[1:] & (velocity[1:] != velocity[:-1]))[:1]:
        where = ", ".join(f"{n.replace('cdp', 'CDP')} {picks[n][order[k]]:.10g}" for n in keys)
        low, high = sorted(velocity[k : k + 2])
        raise InputError(
            f"two velocities, {low:g} and {high:g} m/s, are given for {time[k]:g} s"
            f"{where and ' at '}{where}: keep one"
        )
    first = {name: column[order[new]] for name, column in picks.items()}
    if again.any():
        time, velocity, new = time[~again], velocity[~again], new[~again]
    lines, xy = (
        np.c_[first[one], first[other]] if one in first else None
        for one, other in (("inline", "crossline"), ("x", "y"))
    )
    functions = PickedFunctions(time, velocity, np.r_[np.flatnonzero(new), len(new)])
    return functions, Places.telling(first.get("cdp"), lines, xy)
