"""Automatic picking of the primaries' rms velocity."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import median_filter

from avoinv.arrays import Array
from avoinv.errors import InputError
from avoinv.operators import Axis, trace_rays
from avoinv.operators.signal.resample import Resample
from avoinv.steps.multiples.options import DemultipleOptions
from avoinv.steps.multiples.separation import demultiple
from avoinv.steps.shared.gathers import (
    as_lanes,
    decay_gain,
    first_reflection,
    running_mean,
    scan_velocities,
    spread_length,
    without_spikes,
)
from avoinv.steps.velocity.coherence import semblance
from avoinv.steps.velocity.options import PickingOptions
from avoinv.steps.velocity.trend_search import primary_score, search_trend
from avoinv.velocity import VelocityField

MIN_FOLD, SAFE_FOLD = 4, 8
_LAYER = 0.1  # s


def pick_velocity(
    gathers: ArrayLike,
    time: ArrayLike,
    offset: ArrayLike,
    options: PickingOptions = PickingOptions(),
) -> VelocityField:
    """Pick the primaries' rms velocity, about every 0.1 s from the sea floor down.

    `gathers` is one raw gather (offset, time), or (gather, offset, time) for gathers with the
    same offsets, which count as CDPs 0, 1, 2... Each is picked on its own: see `smooth_picks`.

    A Monte Carlo search finds the plausible curve that collects the most semblance and leaves the
    least on its fast side. It is repeated after a first demultiple, with curved-ray moveout, so
    the result is the rms velocity and not the slightly higher stacking velocity.
    """
    data, time, offset = as_lanes(gathers, time, offset)
    data = without_spikes(data, offset)
    folds = data.any(1).sum(0)
    if folds.min() < MIN_FOLD or np.ptp(np.abs(offset)) == 0 or time[-1] < 3 * _LAYER:
        raise InputError(
            f"picking needs {MIN_FOLD} live traces at different offsets in a gather, and "
            f"{3 * _LAYER:g} s of data: got {folds.min()} traces and {time[-1]:g} s"
        )
    data /= np.abs(data).max(axis=(0, 1))
    raw, gain = np.moveaxis(data, -1, 0), decay_gain(data, time, offset).T[:, None]
    curves = scan_velocities(options.slowest, spread_length(offset), 1.5 * (time[1] - time[0]))
    layers = [_layer_bottoms(first_reflection(g, time, offset), time[-1]) for g in raw * gain]

    def search(traces: Array, starts: Sequence[VelocityField | None]) -> list[VelocityField]:
        scans = semblance(traces, time, offset, curves, avo_tolerant=options.avo_tolerant)
        fields = []
        for scan, fold, bottoms, start in zip(scans, folds, layers, starts, strict=True):
            score = primary_score(
                scan, curves, time, fold=fold, sea_floor=bottoms[0], shadow=0.5 if start else 1
            )
            guess = start.rms(bottoms) if start else None
            rms = search_trend(score, curves, time, bottoms, options.seed, guess)
            fields.append(VelocityField(bottoms, rms))
        return fields

    narrow = time > np.abs(offset)[:, None] / (1.15 * options.slowest) + 0.15
    fields = search(_balanced(raw * gain, time) * narrow, [None] * len(raw))

    rough = DemultipleOptions(
        margin=8, passes=3, iterations=4, slowest=options.slowest, min_traces=MIN_FOLD
    )
    trends = np.array([field.rms(time) for field in fields])
    cleaned = _balanced(demultiple(raw, time, offset, trends, rough).primaries * gain, time)
    for _ in range(2):
        warped = [
            _onto_hyperbolas(g, time, offset, f) for g, f in zip(cleaned, fields, strict=True)
        ]
        fields = search(np.array(warped), fields)
    return fields[0] if np.ndim(gathers) == 2 else joined(dict(enumerate(fields)))


def smooth_picks(field: VelocityField, width: float) -> VelocityField:
    """Smooth along the line: a median of three, then a Gaussian of `width` picked CDPs.

    V² is averaged, which keeps interval velocities real. Each CDP keeps its pick times.
    """
    if not (width > 0 and field.varies_laterally):
        return field
    picks = field.picks()
    places, first = np.unique(picks["cdp"], return_index=True)
    smoothed = {}
    for k, time in enumerate(np.split(picks["time"], first[1:])):
        near = np.arange(len(places))[max(k - int(3 * width) - 2, 0) : k + int(3 * width) + 3]
        squared = field.rms(time, places[near]) ** 2
        squared[:, 0] = picks["velocity"][first[near]] ** 2  # the water, however deep it is there
        squared = median_filter(squared, (3, 1), mode="mirror")
        weights = np.exp(-0.5 * ((near - k) / width) ** 2)
        smoothed[places[k]] = VelocityField(time, np.sqrt(np.average(squared, 0, weights)))
    return joined(smoothed)


def joined(functions: Mapping[int, VelocityField]) -> VelocityField:
    """One field from a function at each CDP."""
    picks = [function.picks() for function in functions.values()]
    time, velocity = (np.concatenate([p[name] for p in picks]) for name in ("time", "velocity"))
    return VelocityField(
        time, velocity, np.repeat(list(functions), [len(p["time"]) for p in picks])
    )


def _layer_bottoms(first: float, last: float) -> Array:
    first = float(np.clip(first, _LAYER, last - _LAYER))
    return np.linspace(first, last, round((last - first) / _LAYER) + 1).round(3)


def _balanced(gathers: Array, time: Array) -> Array:
    """A slow AGC, so that no trace or strong arrival outweighs the rest. It only serves picking."""
    power = np.array([running_mean(gather**2, 0.5, time) for gather in gathers])
    return np.asarray(gathers / np.sqrt(power + 1e-3 * power.max((1, 2), keepdims=True) + 1e-30))


def _onto_hyperbolas(gather: Array, time: Array, offset: Array, field: VelocityField) -> Array:
    """Move primaries from curved-ray times to hyperbolas, and mute them beyond about 45°."""
    tau = np.arange(0.02, time[-1], 0.02)
    moveout = np.abs(offset)[:, None] / field.rms(tau)
    hyperbola, ray = np.hypot(tau, moveout), trace_rays(tau, offset, field.interval).traveltime
    unusable = (moveout > 1.1 * tau) | np.isnan(ray) | (np.gradient(hyperbola, axis=1) <= 0)
    at = np.full(gather.shape, np.nan)
    for k in np.flatnonzero(~unusable[:, -1]):
        deep = slice(np.flatnonzero(unusable[k]).max(initial=-1) + 1, None)
        at[k] = time + np.interp(time, hyperbola[k, deep], (ray - hyperbola)[k, deep], left=np.nan)
    axis = Axis("time", time, "s")
    return np.asarray(Resample((Axis.index("trace", len(offset)), axis), at, axis) @ gather)
