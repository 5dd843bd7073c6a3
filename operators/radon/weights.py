"""Weights and mutes for gathers and scans, as diagonal factors."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ..algebra.axes import Array, Space, find_axis
from ..algebra.base import Operator, diagonal
from ..algebra.inputs import unmasked


def gather_weights(
    space: Space,
    *,
    time_power: float = 0.0,
    offset_power: float = 0.0,
    start: ArrayLike | None = None,
    live: ArrayLike | None = None,
    dtype: DTypeLike = np.float32,
) -> Operator:
    """Multiply a gather by t^time_power (|h| / h_max)^offset_power, t in s, and mute it.

    `space` has axes named "offset" and "time". `start` is the time on each trace before which
    the weight is zero, and `live` is False for each dead trace: both have the shape of the gather
    without its time axis, or one value for each offset. Times and offsets count as at least
    one sample and a hundredth of the spread, so that no power of them is zero or infinite.
    """
    time, offset = _along(space, "time"), np.abs(_along(space, "offset"))
    reach = np.maximum(offset / (offset.max() or 1), 0.01)
    weights = np.maximum(time, space[find_axis(space, "time")].step) ** time_power
    weights = weights * reach**offset_power
    if start is not None:
        weights = weights * (time >= _per_trace(space, start))
    if live is not None:
        weights = weights * _per_trace(space, live)
    return diagonal(weights, space, dtype=dtype, name="Weights")


def cosine_weighted(radon: Operator) -> Operator:
    """A hyperbolic Radon transform whose hyperbolas fade as cos θ = τ / t.

    The weight separates, so this is Diagonal(1 / t) @ radon @ Diagonal(τ).
    """
    step = radon.range[find_axis(radon.range, "time")].step
    tau, time = (np.maximum(_along(s, "time"), step) for s in (radon.domain, radon.range))
    into = diagonal(tau, radon.domain, dtype=radon.dtype, name="τ")
    weighted: Operator = (
        diagonal(1 / time, radon.range, dtype=radon.dtype, name="1/t") @ radon @ into
    )
    return weighted


def _along(space: Space, name: str) -> Array:
    """An axis's coordinates, shaped to broadcast over the space."""
    position = find_axis(space, name)
    return space[position].coordinates.reshape(-1, *[1] * (len(space) - position - 1))


def _per_trace(space: Space, values: ArrayLike) -> Array:
    array = unmasked("start or live", values)
    if array.ndim < 2:
        return array.reshape(-1, *_along(space, "offset").shape[1:])
    return np.expand_dims(array, find_axis(space, "time"))
