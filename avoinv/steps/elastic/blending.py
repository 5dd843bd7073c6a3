"""Smoothness between traces: neighbours count as further recordings of the same rocks."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import correlate1d, minimum_filter1d

from avoinv.arrays import Array
from avoinv.steps.elastic.response import FlatGather

_TAPS = np.arange(-4, 5)


def blended(
    gathers: Sequence[FlatGather], places: Array, delays: Array, reach: int, wanted: int
) -> list[FlatGather]:
    """The first `wanted` gathers, each as a weighted mean with those within `reach` of it.

    `places` is on (gather, 2), in traces, and `delays` is the horizon's time at each, in samples.
    A trace is joined by those of the same offset, and keeps its own angles and mutes.
    """
    found = []
    for own, place, delay in zip(gathers[:wanted], places, delays, strict=False):
        weights = 1 - (np.linalg.norm(places - place, axis=1) / (reach + 1)) ** 2
        total, weight, squares = np.zeros((3, *own.amplitude.shape), np.float32)
        tolerance = np.ptp(own.offset) / max(len(own.offset) - 1, 1) / 4
        for k in np.flatnonzero(weights > 0).tolist():
            other, apart = gathers[k], np.abs(own.offset[:, None] - gathers[k].offset)
            rows = np.arange(len(apart)) if other is own else apart.argmin(axis=1)
            amplitude, live = _advanced(other, rows, delays[k] - delay)
            share = np.float32(weights[k]) * (live & (apart.min(axis=1) <= tolerance)[:, None])
            total += share * amplitude
            weight += share
            squares += share**2
        live = own.angle < 90
        repeats = (live * weight**2).sum(axis=1) / np.maximum((live * squares).sum(axis=1), 1e-9)
        mean = total / np.maximum(weight, 1e-9)
        found.append(own._replace(amplitude=mean, repeats=np.maximum(repeats, 1)))
    return found


def _advanced(gather: FlatGather, rows: Array, samples: float) -> tuple[Array, Array]:
    """Some traces, read this much later by a short sinc, and where they are then live."""
    amplitude, live = gather.amplitude[rows], gather.angle[rows] < 90
    if not samples:
        return amplitude, live
    whole, time = round(samples), np.arange(amplitude.shape[1])
    lag = _TAPS - (samples - whole)
    taps = np.sinc(lag) * np.sinc(lag / (_TAPS[-1] + 1))
    amplitude = correlate1d(amplitude, taps / taps.sum())
    live = minimum_filter1d(live, len(_TAPS), mode="constant")
    read = np.clip(time + whole, 0, time[-1])
    return amplitude[:, read], live[:, read] & (read == time + whole)
