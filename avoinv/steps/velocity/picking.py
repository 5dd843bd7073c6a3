"""Automatic picking of the primaries' rms velocity."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from avoinv.arrays import Array
from avoinv.errors import InputError
from avoinv.steps.multiples.options import DemultipleOptions
from avoinv.steps.multiples.separation import demultiple
from avoinv.steps.multiples.water import Prediction
from avoinv.steps.multiples.water_fit import find_water
from avoinv.steps.shared.gathers import (
    HALF_WAVELET,
    as_lanes,
    decay_gain,
    first_reflection,
    live_traces,
    scan_velocities,
    spread_length,
    without_spikes,
)
from avoinv.steps.velocity.coherence import scans, significance
from avoinv.steps.velocity.options import PickingOptions
from avoinv.steps.velocity.picks import TRUSTED, RatedPicks, joined
from avoinv.steps.velocity.preparation import (
    balanced,
    last_event,
    lowest_velocities,
    narrow,
    onto_hyperbolas,
    strong_size,
)
from avoinv.steps.velocity.rating import CERTAIN, rate
from avoinv.steps.velocity.score import primary_score
from avoinv.steps.velocity.trend_search import search_trend

MIN_FOLD, SAFE_FOLD = 4, 8
_LAYER = 0.1  # s
_BELOW_THE_LAST = 0.5  # s: picks go on this far below the last event, where they lose their trust
_AMPLE, _MOST_WEIGHT = 0.8, 6  # s of score, as a full section gives, and the most that scales it
_WATER = 1400.0, 1650.0  # m/s: the moveout of a sea floor, with a dip of up to 25°


def pick_velocity(
    gathers: ArrayLike,
    time: ArrayLike,
    offset: ArrayLike,
    options: PickingOptions = PickingOptions(),
) -> RatedPicks:
    """Pick the primaries' rms velocity, about every 0.1 s from the sea floor down.

    `gathers` is one raw gather (offset, time), or (gather, offset, time) for gathers with the
    same offsets, which count as CDPs 0, 1, 2... Each is picked on its own: see `smooth_picks`.

    A Monte Carlo search finds the plausible curve that collects the most semblance and leaves the
    least on its fast side. It is repeated after a first demultiple, with curved-ray moveout, so
    the result is the rms velocity and not the slightly higher stacking velocity.

    The result is a `VelocityField` that also has `confidence(time, cdp)`, from 0 to 1, and
    `uncertainty(time, cdp)`, a standard error in m/s. Picks under 0.5 are not to be trusted.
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
    strong = np.array([strong_size(gather, time, offset) for gather in raw * gain])
    lowest = np.full(len(raw), options.slowest or 0.0)
    if options.slowest is None:
        lowest = lowest_velocities(*balanced(raw * gain, strong, time), time, offset)

    fields: dict[int, RatedPicks] = {}
    for slowest in np.unique(lowest):
        alike = np.flatnonzero(lowest == slowest)
        picker = _Picker(time, offset, gain[alike], strong[alike], float(slowest), options)
        fields |= dict(zip(alike.tolist(), picker.pick(raw[alike]), strict=True))
    return fields[0] if np.ndim(gathers) == 2 else joined(fields)


class _Picker:
    """Picks gathers, on (gather, offset, time), that share a scan."""

    def __init__(
        self,
        time: Array,
        offset: Array,
        gain: Array,
        strong: Array,
        slowest: float,
        options: PickingOptions,
    ) -> None:
        self.time, self.offset, self.gain, self.strong = time, offset, gain, strong
        self.slowest, self.options = slowest, options
        self.curves = scan_velocities(slowest, spread_length(offset), 1.5 * (time[1] - time[0]))
        self.layers: list[Array] = []
        self.water: list[float | None] = [None] * len(gain)

    def pick(self, raw: Array) -> list[RatedPicks]:
        time, offset = self.time, self.offset
        self.layers = [
            self._layer_bottoms(k, gather, first_reflection(gather * self.gain[k], time, offset))
            for k, gather in enumerate(raw)
        ]
        mute = narrow(time, offset, self.slowest)
        fields = self._search(raw * mute)

        # In shallow water, peglegs are so nearly as fast as primaries that picks follow them.
        dry = raw.copy()
        for k, field in enumerate(fields):
            rows, traces, scale = live_traces(raw[k], offset)
            gather = traces, time, np.abs(offset[rows]), field.rms(time)
            if water := find_water(*gather):
                dry[k, rows] -= scale * Prediction(*gather, water.time).multiples(water)
                self.layers[k] = self._layer_bottoms(k, dry[k], water.time)
                self.water[k] = water.velocity
        if (dry != raw).any():
            fields = self._search(dry * mute)

        rough = DemultipleOptions(
            method="sparse",
            margin=8,
            passes=3,
            iterations=4,
            slowest=self.slowest,
            min_traces=MIN_FOLD,
        )
        trends = np.array([field.rms(time) for field in fields])
        cleaned = demultiple(dry, time, offset, trends, rough).primaries
        for _ in range(2):
            pairs = zip(cleaned, fields, strict=True)
            fields = self._search(
                np.array([onto_hyperbolas(g, time, offset, f) for g, f in pairs]), fields
            )
        return fields

    def _search(self, gathers: Array, starts: Sequence[RatedPicks] = ()) -> list[RatedPicks]:
        time, curves, tolerant = self.time, self.curves, self.options.avo_tolerant
        data, strong = balanced(gathers * self.gain, self.strong, time)
        scanned = scans(data, time, self.offset, curves, strong, avo_tolerant=tolerant)
        fields = []
        for k, (bottoms, scan) in enumerate(zip(self.layers, scanned, strict=True)):
            guess = starts[k].rms(bottoms) if starts else None
            marine = guess is None or guess[0] < _WATER[1]
            score, peaks = primary_score(
                scan,
                curves,
                time,
                sea_floor=bottoms[0],
                shadow=0.5 if starts else 1,
                marine=marine,
            )
            fold = scan.fold / (1 + 0.5 * tolerant)  # a second term also fits more noise
            self.water[k] = self.water[k] or self._sea_floor(peaks, fold, bottoms[0])
            if guess is not None and np.mean(starts[k].confidence(bottoms)) >= TRUSTED:
                # Among few events, the cost of contrasts would hold the curve off their crests.
                rows = np.minimum(np.searchsorted(curves, starts[k].rms(time)), len(curves) - 1)
                collected = np.maximum(score[rows, np.arange(len(time))], 0).sum() * (
                    time[1] - time[0]
                )
                score *= np.clip(_AMPLE / (collected + 1e-9), 1, _MOST_WEIGHT)
            rms = search_trend(
                score, curves, time, bottoms, self.options.seed, guess, self.water[k]
            )
            confidence, error = rate(peaks, fold, curves, time, bottoms, rms)
            fields.append(RatedPicks(bottoms, rms, confidence=confidence, uncertainty=error))
        return fields

    def _sea_floor(self, peaks: Array, fold: Array, floor: float) -> float | None:
        """The first reflection's velocity, if it is that of water."""
        at = np.abs(self.time - floor) < HALF_WAVELET / 2
        evidence = significance(peaks[:, at], fold[:, at]).sum(1) / max(at.sum(), 1)
        speed = float(self.curves[evidence.argmax()])
        return speed if evidence.max() > CERTAIN and _WATER[0] < speed < _WATER[1] else None

    def _layer_bottoms(self, k: int, gather: Array, floor: float) -> Array:
        last = last_event(gather * self.gain[k], self.strong[k], self.time, self.offset)
        last = float(np.clip(last + _BELOW_THE_LAST, 3 * _LAYER, self.time[-1]))
        first = float(np.clip(floor, _LAYER, last - _LAYER))
        return np.linspace(first, last, round((last - first) / _LAYER) + 1).round(3)
