"""How much each recorded sample has lost on its way."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..algebra.axes import Array, Axis
from ..algebra.inputs import check_speed
from ..rays.layered import trace_rays
from ..rays.recorded import Profile, in_layers, layer_bases, onto_record

_LAYER = 0.016  # s of two-way time: a jump in Q then misplaces at most 4 ms of path
_FAN = 128  # rays, between which the mean of 1/Q is interpolated
_GRAZING = 0.0025  # the least cos² of a ray, which keeps those past the critical angle finite


def absorption_time(
    time: ArrayLike,
    offset: ArrayLike,
    q: Profile,
    velocity: Profile | None = None,
    *,
    water_time: float = 0.0,
) -> Array:
    """t* = ∫ dt / Q in s, on (offset, time), for the primary that arrives at each sample.

    `q` and the interval `velocity` (m/s) are numbers, or functions of two-way vertical time.
    Nothing is lost above the sea floor, at the vertical time `water_time`, nor where Q is infinite.
    Rays bend through flat layers. If Q is the same everywhere then t* = t / Q along any ray, and
    no velocity is needed.
    """
    times = Axis("time", time, "s").coordinates
    offsets = Axis("offset", np.atleast_1d(offset), "m").coordinates
    bases = layer_bases(times, _LAYER)
    quality = in_layers("q", q, bases)
    if not (quality >= 1).all():
        raise ValueError(f"Q must be 1 or more, not {quality.min():g}: give Q, and not 1 / Q")
    if not 0 <= water_time < np.inf:
        raise ValueError(f"water_time must be zero or more, not {water_time:g}")
    rate = np.mean(1 / quality, axis=1) * np.clip((bases - water_time) / _LAYER, 0, 1)
    elapsed = np.tile(np.maximum(times, 0), (len(offsets), 1))
    if not np.ptp(rate):
        return np.asarray(rate[0] * elapsed)
    if velocity is None and offsets.any():
        raise ValueError("with water, or a Q that varies, the rays need a velocity")
    speed = in_layers("velocity", 1500.0 if velocity is None else velocity, bases)
    check_speed(speed)
    speed = np.sqrt(np.mean(speed**2, axis=1))
    rays = trace_rays(bases, offsets, speed)

    # A ray's time in a layer is the vertical one over its cosine there.
    fan = np.linspace(0, 1 / speed[0], _FAN)
    secant = 1 / np.sqrt(np.maximum(1 - (fan[:, None] * speed) ** 2, _GRAZING))
    mean_rate = np.cumsum(rate * secant, axis=1) / np.cumsum(secant, axis=1)
    place = np.nan_to_num(rays.ray_parameter) / fan[1]
    ray, layer = np.minimum(place.astype(int), _FAN - 2), np.arange(len(bases))
    steeper, flatter = mean_rate[ray, layer], mean_rate[ray + 1, layer]
    along_rays = steeper + (place - ray) * (flatter - steeper)
    return np.asarray(elapsed * onto_record(times, rays.traveltime, along_rays, rate[0]))
