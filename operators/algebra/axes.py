"""Named axes: what the dimensions of an operator's model and data mean."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .inputs import real_array

Array: TypeAlias = NDArray[Any]


class Axis:
    """One dimension of an array: a name, the coordinate of each sample, and their unit.

    An axis without a name stands for a dimension of which only the length is known.
    """

    def __init__(self, name: str, coordinates: ArrayLike, unit: str = "") -> None:
        values = np.array(real_array(name, coordinates))
        if values.ndim != 1 or values.size == 0:
            raise ValueError(f"{name} must be a non-empty 1-D array, not of shape {values.shape}")
        if not np.isfinite(values).all():
            raise ValueError(f"{name} holds NaN or infinite values")
        values.flags.writeable = False
        self.name, self.coordinates, self.unit = name, values, unit

    @classmethod
    def index(cls, name: str, size: int) -> Self:
        """An axis that only counts: traces, gathers, picks."""
        return cls(name, np.arange(size))

    def __len__(self) -> int:
        return len(self.coordinates)

    @cached_property
    def step(self) -> float:
        """The sample interval. Raises ValueError unless the coordinates increase evenly."""
        first, last = self.coordinates[[0, -1]]
        step = float(last - first) / max(len(self) - 1, 1)
        even = first + step * np.arange(len(self))
        if step <= 0 or np.abs(self.coordinates - even).max() > 0.01 * step:
            raise ValueError(f"{self} must have two or more evenly spaced, increasing samples")
        return step

    def matches(self, other: Axis) -> bool:
        """Whether samples along this axis can be read as samples along the other."""
        if len(self) != len(other):
            return False
        if not (self.name and other.name):
            return True
        same_kind = (self.name, self.unit) == (other.name, other.unit)
        return same_kind and not self.differing_samples(other).size

    def differing_samples(self, other: Axis) -> Array:
        """Where the coordinates differ by more than storing them in float32 would explain."""
        slack = 2e-7 * np.abs(self.coordinates).max()
        return np.flatnonzero(np.abs(self.coordinates - other.coordinates) > slack)

    def __repr__(self) -> str:
        if not self.name:
            return str(len(self))
        first, last = self.coordinates[[0, -1]]
        if not self.unit and np.array_equal(self.coordinates, np.arange(len(self))):
            return f"{self.name}[{len(self)}]"
        return f"{self.name}[{len(self)}: {first:g} to {last:g} {self.unit}".rstrip() + "]"


Space: TypeAlias = tuple[Axis, ...]


def shape_of(space: Iterable[Axis]) -> tuple[int, ...]:
    return tuple(len(axis) for axis in space)


def unnamed(shape: Iterable[int]) -> Space:
    """A space of which only the shape is known."""
    return tuple(Axis.index("", size) for size in shape)


def find_axis(space: Space, name: str) -> int:
    """The position of the axis with this name."""
    for position, axis in enumerate(space):
        if axis.name == name:
            return position
    raise ValueError(f"{describe(space)} has no axis named {name!r}")


def describe(space: Space) -> str:
    return f"({', '.join(map(repr, space))})"


def common_space(first: Space, second: Space, *, roles: tuple[str, str]) -> Space:
    """The better described of two spaces that must be the same. `roles` words the error."""
    for flat, other in (first, second), (second, first):
        # Many PyLops and all SciPy operators know only the length of a flattened array.
        if len(flat) == 1 and not flat[0].name and len(flat[0]) == np.prod(shape_of(other)):
            return other
    pairs = list(zip(first, second, strict=False))
    if len(first) == len(second) and all(a.matches(b) for a, b in pairs):
        return tuple(a if a.name else b for a, b in pairs)
    message = f"{roles[0]} {describe(first)}, but {roles[1]} {describe(second)}"
    for a, b in pairs:
        if repr(a) == repr(b) and not a.matches(b):
            k = a.differing_samples(b)[0]
            message += f"; {a.name} {k} is {a.coordinates[k]:.9g} against {b.coordinates[k]:.9g}"
    raise ValueError(message)
