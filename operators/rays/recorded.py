"""Means along the rays of primary reflections, at the times at which a trace records them."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..algebra.axes import Array
from ..algebra.inputs import real_array

Profile: TypeAlias = float | Callable[[Array], Array]
"""A property of flat layers: one number, or a function of two-way vertical time in s."""

_PARTS = 4  # samples of a profile in each layer


def layer_bases(time: Array, thickness: float) -> Array:
    """Two-way vertical times in s, `thickness` apart, down to just below the end of the record."""
    return thickness * np.arange(1, max(time[-1], 0) // thickness + 3)


def in_layers(name: str, profile: Profile, bases: Array) -> Array:
    """Its values on (layer, part), at even steps through each layer."""
    inside = bases[:, None] - bases[0] * (np.arange(_PARTS) + 0.5)[::-1] / _PARTS
    values = real_array(name, profile(inside.ravel()) if callable(profile) else profile)
    if values.shape not in ((), (inside.size,) if callable(profile) else ()):
        raise ValueError(f"{name} must be one number, or a function of vertical time")
    return np.broadcast_to(values, inside.size).reshape(inside.shape)


def onto_record(time: Array, traveltime: Array, values: Array, without_ray: ArrayLike) -> Array:
    """`values` on (offset, reflector), moved to (offset, time) by their `traveltime`.

    Where reflections cross, at wide angles, the deepest one counts: it is the steepest, and the
    one that AVO analysis uses. Before the first reflection its value holds.
    """
    arrival = np.nan_to_num(traveltime, nan=np.inf)
    earliest_below = np.minimum.accumulate(arrival[:, ::-1], axis=1)[:, ::-1]
    counts = (arrival <= earliest_below) & np.isfinite(arrival)
    table = np.full((len(arrival), len(time)), without_ray, float)
    for row in np.flatnonzero(counts.any(axis=1)):
        table[row] = np.interp(time, arrival[row, counts[row]], values[row, counts[row]])
    return table
