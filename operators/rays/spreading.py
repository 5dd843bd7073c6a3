"""Geometrical spreading: the length L, in metres, by which a point source's reflection is divided.

Three estimates of L on NMO-corrected samples, and the diagonal operator that applies any of them.
`offset` is in m, `time` is two-way vertical time in s, and velocities are in m/s.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ..algebra.axes import Array, Space
from ..algebra.base import Operator, diagonal
from ..algebra.inputs import unmasked
from ..signal.nmo import hyperbolic_traveltime
from .layered import trace_rays


def spreading_correction(
    length: ArrayLike, space: Space, *, dtype: DTypeLike = np.float32
) -> Operator:
    """Multiply by L, which turns R w / L into R w. Samples whose L is NaN become zero."""
    return diagonal(np.nan_to_num(unmasked("length", length)), space, dtype=dtype, name="Spreading")


def zero_offset_spreading(time: ArrayLike, rms: ArrayLike, surface: ArrayLike) -> Array:
    """Newman's L = t V² / v₁, from rms velocity V and the velocity v₁ at the source.

    Exact for flat layers at zero offset. `rms` is (time) or (trace, time), and `surface` is one
    number or one for each trace.
    """
    return np.asarray(np.maximum(time, 0) * np.square(rms) / np.asarray(surface)[..., None])


def ursin_spreading(
    time: ArrayLike, offset: ArrayLike, rms: ArrayLike, surface: ArrayLike
) -> Array:
    """Ursin's (1990) L on (offset, time): the flat-layer formula with hyperbolic moveout.

        L² = L₀² + (2 V²/v₁² - 1) x² + (1/v₁² - 1/V²) x⁴ / t₀²

    Exact at constant velocity. Over a gradient it is low at far offsets. It is NaN where the
    hyperbola is steeper than any ray that leaves the surface.
    """
    t0, v = np.asarray(time, dtype=float), np.asarray(rms, dtype=float)
    traveltime = hyperbolic_traveltime(np.where(t0 > 0, t0, np.nan), offset, v)
    sine = np.asarray(surface)[..., None] * np.reshape(offset, (-1, 1)) / (traveltime * v**2)
    cosine = np.sqrt(np.where(np.abs(sine) <= 1, 1 - sine**2, np.nan))
    return np.asarray(zero_offset_spreading(t0, v, surface) * cosine * (traveltime / t0) ** 2)


def layered_spreading(
    time: ArrayLike, offset: ArrayLike, interval: ArrayLike | Callable[[Array], Array]
) -> Array:
    """The exact L of flat layers on (offset, time), and NaN where `trace_rays` finds no ray."""
    return trace_rays(time, offset, interval).spreading
