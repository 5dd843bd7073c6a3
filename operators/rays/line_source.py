"""From a line source, as a 2-D modeller has it, to a point source."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ..algebra.axes import Array, Axis
from ..algebra.base import Operator, diagonal
from ..algebra.inputs import check_speed
from ..signal.filters import FractionalDerivative
from .layered import trace_rays
from .recorded import Profile, in_layers, layer_bases, onto_record

_LAYER = 0.004  # s of two-way time
_EARLIEST = 0.02  # s: the gain, which is infinite at time zero, stops growing at half a period


def line_to_point(
    time: ArrayLike, offset: ArrayLike, velocity: Profile, *, dtype: DTypeLike = np.float32
) -> Operator:
    """Line-source traces to point-source ones, on (offset, time).

    A line source is a point source integrated along the strike, in m. By stationary phase

        point = D^½ line / sqrt(2π σ),    σ = ∫ v ds,

    where D^½ is the causal half derivative, and σ (m²/s) is the out-of-plane spreading along the
    ray. So the 2-D Green's function of wavelet w becomes R w(t - T) / L.

    `velocity` is interval velocity in m/s, as a number or a function of two-way vertical time. Each
    sample is taken for a primary from flat layers, or at constant velocity for any arrival. One
    whose rms velocity is lower than a primary's, as a multiple's is, comes out weak in that ratio.
    """
    space = Axis("offset", np.atleast_1d(offset), "m"), Axis("time", time, "s")
    spreading = out_of_plane_spreading(space[1].coordinates, space[0].coordinates, velocity)
    gain = diagonal((2 * np.pi * spreading) ** -0.5, space, dtype=dtype, name="OutOfPlane")
    return gain @ FractionalDerivative(space, 0.5, 45.0, dtype=dtype)


def out_of_plane_spreading(time: Array, offset: Array, velocity: Profile) -> Array:
    """σ on (offset, recorded time). It is offset over ray parameter, and v² t at zero offset."""
    bases = layer_bases(time, _LAYER)
    samples = in_layers("velocity", velocity, bases)
    check_speed(samples)
    squared = np.mean(samples**2, axis=1)
    rays = trace_rays(bases, offset, np.sqrt(squared))
    spreading = np.tile(_LAYER * np.cumsum(squared), (len(offset), 1))
    slanted = rays.ray_parameter > 0
    np.divide(np.abs(offset)[:, None], rays.ray_parameter, out=spreading, where=slanted)
    mean_square = onto_record(time, rays.traveltime, spreading / rays.traveltime, squared[0])
    return np.asarray(mean_square * np.maximum(time, _EARLIEST))
