"""The rms amplitude of each trace, in one tapered window or in several down the record."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from avoinv.arrays import Array, check_unmasked
from avoinv.errors import InputError
from avoinv.operators.log_amplitude.surface_consistent import number_labels
from avoinv.operators.rays.spreading import ursin_spreading
from avoinv.operators.signal.nmo import hyperbolic_traveltime, stretch_mute
from avoinv.velocity import VelocityField

_MAX_STRETCH = 1.0
_CDPS_ALIKE = 16  # neighbours share one velocity function: an rms needs no more
_WINDOWS = 6
_BLOCK = 4  # samples that share a weight
_SLOWEST_EVENT = 1600.0  # m/s: the windows follow this moveout, so that none lies in the water
_LATEST_START = 0.7  # of the record, however far the offset
_STRETCHES = 24  # of a trace, of which the quietest gives its noise


class Windows(NamedTuple):
    """Each trace's rms amplitude on (trace, window), and that of its quietest stretch."""

    rms: Array
    noise: Array


def triangle(time: Array, window: tuple[float, float] | None) -> Array:
    """Weights that sum to 1 and peak in the middle of the part of the window that is recorded."""
    inside = (
        np.ones(len(time), bool) if window is None else (time >= window[0]) & (time <= window[1])
    )
    if window is not None and not inside.any():
        raise InputError(
            f"the window {window[0]:g} to {window[1]:g} s holds no sample: choose one in the "
            f"record, from {time[0]:g} to {time[-1]:g} s"
        )
    weights = np.minimum(np.cumsum(inside), np.cumsum(inside[::-1])[::-1]) * inside
    return np.asarray(weights / weights.sum())


def trace_rms(
    traces: Array,
    time: Array,
    window: tuple[float, float] | None = None,
    *,
    velocity: VelocityField | None = None,
    offset: ArrayLike = 0.0,
    cdp: ArrayLike = 0,
) -> Array:
    """sqrt(Σ w d²) for each trace, where w is a triangle over the window.

    With `velocity`, d is the trace after spreading and moveout correction, the window is in
    vertical time, and samples stretched to twice their length are left out.
    """
    check_unmasked(traces=traces)
    weights = triangle(time, window)
    if velocity is None:
        used = slice(*np.flatnonzero(weights)[[0, -1]] + [0, 1])
        traces, taper = traces[:, used], weights[used].astype(traces.dtype)
        power = np.einsum("it,it,t->i", traces, traces, taper).astype(float)
        # In float32, the squares of very large or very small samples are lost.
        redo = ~((power > 1e-25) & (power < 1e35))
        power[redo] = np.square(traces[redo], dtype=float) @ taper
        return np.asarray(np.sqrt(power))

    place = np.broadcast_to(cdp, len(traces)) // _CDPS_ALIKE * velocity.varies_laterally
    distance = np.rint(np.abs(np.broadcast_to(offset, len(traces))))
    kind, member = number_labels(np.c_[place, distance])
    rms = velocity.rms(time, (place[member] + 0.5) * _CDPS_ALIKE)
    recorded = hyperbolic_traveltime(time, distance[member], rms)
    length = np.nan_to_num(ursin_spreading(time, distance[member], rms, rms[:, 0]))
    weights = weights * stretch_mute(time, recorded, _MAX_STRETCH) * (length > 0)
    weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1e-30)
    # The weights move to recorded time, which spares interpolating the traces.
    sample = np.rint((np.nan_to_num(recorded) - time[0]) / (time[1] - time[0]))
    sample = sample.clip(0, len(time) - 1).astype(int) + len(time) * np.arange(len(member))[:, None]
    moved = np.bincount(sample.ravel(), (weights * length**2).ravel(), weights.size)
    return np.asarray(
        np.sqrt(np.einsum("it,it,it->i", traces, traces, moved.reshape(weights.shape)[kind]))
    )


def window_rms(traces: Array, time: Array, offset: Array) -> Windows:
    """In tapered windows that overlap down the record."""
    starts, end = np.arange(0, len(time), _BLOCK), max(time[-1], 1e-3)
    energy = np.add.reduceat(np.square(traces, dtype=float), starts, axis=1)
    gain, length = np.square(time[starts], dtype=np.float32), np.diff(starts, append=len(time))
    distance, kind = np.unique(np.abs(offset), return_inverse=True)  # a streamer has few
    first = np.minimum(distance / _SLOWEST_EVENT, _LATEST_START * end)[:, None] / end
    vertical = np.sqrt(
        np.maximum(np.square(time[starts].clip(0) / end) - first**2, 0) / (1 - first**2)
    )
    place = np.where(vertical > 0, _WINDOWS * vertical, -1).astype(np.float32)
    power = np.zeros((len(traces), _WINDOWS))
    for k, column in enumerate(power.T):
        weight = gain * np.maximum(1 - np.abs(place - k - 0.5) / 0.75, 0) ** 2
        total = np.maximum(weight @ length, 1e-30)
        column[:] = np.einsum("it,it->i", energy, weight.astype(float)[kind]) / total[kind]
    edges = np.unique(np.arange(_STRETCHES) * len(starts) // _STRETCHES)
    stretches = np.add.reduceat(energy, edges, axis=1) / np.add.reduceat(length, edges)
    return Windows(np.sqrt(power), np.sqrt(stretches.min(axis=1)))
