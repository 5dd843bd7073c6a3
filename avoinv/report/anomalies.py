"""Reflectors that lie off the background trend by more than noise and ordinary rocks explain.

An event is picked where it is off the trend, and picks that touch make up a body. A body counts
only if noise would hardly make one so strong and so wide anywhere in the survey.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.special import ndtri

from avoinv.arrays import Array, Indices, Mask
from avoinv.report.sea_floor import SeaFloor, dominant_period
from avoinv.steps.avo.trend import Trend, events
from avoinv.steps.shared.statistics import FALSE_ALARMS

_PICKED = 2.0  # standard deviations from the trend
_ALIKE = 12  # neighbouring traces that may share their noise, as they do after migration
_FEWEST = 3  # traces in a body, where the survey has so many
_POOLED, _LEVELLED = 25, 61  # samples, over which errors and the level of the noise are measured
_OWN_SHARE = 0.1  # of an event's intercept: strong reflectors scatter more than weak ones
_TOPS_FIRST = 1.25  # a thin bed is listed by its top, unless its base is this much stronger
_MEDIAN_TO_DEVIATION = 1.4826


class Attributes(NamedTuple):
    """The sections of these names from `avo_file`, on (trace, time). Zero where there is no fit."""

    intercept: Array
    gradient: Array
    intercept_error: Array
    gradient_error: Array
    deviation: Array
    stack: Array

    @property
    def fitted(self) -> Mask:
        return np.asarray((self.intercept != 0) | (self.gradient != 0))


@dataclass(frozen=True, eq=False)
class Anomaly:
    """A body, with a `sample` on each of its `rows`. Each number is its median over them.

    Errors are those of one trace. Much of them is shared by neighbours, and does not average out.
    """

    rows: Indices
    samples: Indices
    centre: int
    """The index, in `rows`, of a typical trace near its middle."""
    intercept: float
    gradient: float
    intercept_error: float
    gradient_error: float
    """Negative where it is unknown."""
    deviation: float
    strength: float
    """Its distance from the trend, over the background's scatter and its own error together."""
    kind: int
    """Its AVO class, which is negative for a base."""


@dataclass(frozen=True, eq=False)
class Background:
    """What is ordinary in a survey."""

    trend: Trend
    level: Array
    """The robust deviation from the trend at each time, which noise cannot exceed."""
    period: float
    """Of the wavelet, in samples."""
    window: Mask
    """The times that the trend speaks for."""
    sea_floor: SeaFloor
    typical: float
    """The size of a reflector's intercept, above its side lobes, or 0 if no event is clear."""

    @classmethod
    def of(cls, some: Attributes, window: Mask) -> Self:
        """From traces that are spread over the survey."""
        floor, fitted = SeaFloor.of(some.stack), some.fitted & window
        errors = (_pooled(e, fitted) for e in (some.intercept_error, some.gradient_error))
        clear, below = (
            window & events(some.intercept, some.gradient, *errors),
            floor.below(some.stack),
        )
        if np.median((clear & below).sum(axis=1)) < 1 <= np.median(clear.sum(axis=1)):
            floor = SeaFloor()  # the only reflector is the target
        else:
            clear, fitted = clear & below, fitted & below
        terms = np.c_[some.intercept[fitted], some.gradient[fitted]].astype(float)
        a, b = np.linalg.lstsq(terms, some.deviation[fitted])[0]  # the line that the step drew
        slope = float(-a / b) if b else -1.0
        level, known = _median_size(some.deviation, fitted, axis=0), fitted.any(axis=0)
        level[known] = median_filter(level[known], _LEVELLED, mode="reflect")
        trend = Trend.fit(some.intercept[clear], some.gradient[clear], slope)
        typical = float(np.quantile(np.abs(some.intercept[clear]), 0.75)) if clear.any() else 0.0
        return cls(trend, level, dominant_period(some.intercept * fitted), window, floor, typical)

    def wanted(self, part: Attributes) -> Mask:
        """The samples that should be searched. Only those with a fit can be."""
        return np.asarray(self.window & self.sea_floor.below(part.stack))

    def least_listed(self, part: Attributes, searched: int) -> float:
        """The change of gradient that gets a small body listed, at a typical sample."""
        fitted = part.fitted & self.wanted(part)
        *_, noise, rocks = self._doubts(part, fitted)
        least = np.maximum(_PICKED * np.maximum(noise, rocks), _needed(searched) * noise)[fitted]
        return float(np.median(least) * np.hypot(1, self.trend.slope)) if least.size else np.inf

    def _doubts(self, part: Attributes, fitted: Mask) -> tuple[list[Array], Array, Array, Array]:
        """The errors of intercept and gradient, and three of the distance from the trend.

        Those are its stated error, its noise, and the scatter of ordinary rocks.
        """
        slope = self.trend.slope
        errors = [_pooled(e, fitted) for e in (part.intercept_error, part.gradient_error)]
        stated = np.hypot(slope * errors[0], errors[1]) / np.hypot(1, slope)
        # Stated errors are unknown with two stacks, and too small for noise that traces share.
        ratio = part.deviation / np.where(self.level > 0, self.level, np.inf)
        noisier = np.maximum(_median_size(ratio, fitted, axis=1), 1)
        noise = np.maximum(stated, noisier[:, None] * self.level)
        rocks = np.maximum(self.trend.scatter, _OWN_SHARE * np.abs(part.intercept))
        return errors, stated, noise, rocks

    def picks(self, rows: Indices, part: Attributes) -> Array:
        """A column for each event off the trend: row, sample, attributes, noise and spread."""
        fitted = part.fitted & self.wanted(part)
        errors, stated, noise, rocks = self._doubts(part, fitted)
        none = np.zeros(1)
        found = fitted & events(part.intercept, part.gradient, none, none)
        found &= np.abs(part.deviation) > _PICKED * np.maximum(noise, rocks)
        found[:, 1:-1] &= fitted[:, :-2] & fitted[:, 2:]  # the edge of a mute is no peak
        trace, sample = np.nonzero(found)
        unknown = part.gradient_error[found] < 0
        values = part.intercept[found], part.gradient[found], part.deviation[found]
        own = (np.where(unknown, -1, error[found]) for error in errors)
        spread = np.maximum(np.hypot(rocks, stated), noise)[found]
        return np.array([rows[trace], sample, *values, *own, noise[found], spread], float)


def rank_anomalies(
    parts: Iterable[tuple[Indices, Attributes]], place: Indices, background: Background
) -> list[Anomaly]:
    """The anomalies in a survey, strongest first. Each of `parts` is some rows, and their traces.

    `place` is each row's two indices on a grid, on which neighbours differ by 1.
    """
    found, searched = [], 0
    for rows, part in parts:
        found.append(background.picks(rows, part))
        searched += int(np.count_nonzero(part.fitted & background.wanted(part)))
    picks = np.hstack(found)
    needed = _needed(searched)
    alike = np.prod(np.minimum(np.ptp(place, axis=0) + 1, _ALIKE))
    bodies = []
    for members in _bodies(picks, place, background.period, min(_FEWEST, len(place))):
        row, sample, a, b, deviation, a_error, b_error, noise, spread = picks[:, members]
        independent = max(len(np.unique(row)) / alike, 1)
        if np.median(np.abs(deviation) / np.maximum(noise, 1e-30)) * independent**0.5 < needed:
            continue
        rows, medians = row.astype(int), np.median([a, b, a_error, b_error, deviation], axis=1)
        middle: tuple[float, float, float, float, float] = tuple(medians.tolist())
        bodies.append(
            Anomaly(
                rows,
                sample.astype(int),
                _typical(place[rows], deviation),
                *middle,
                float(np.median(np.abs(deviation) / spread)),
                int(background.trend.classes(medians[0], medians[1], np.zeros(()), 0)),
            )
        )
    return sorted(_main_lobes(bodies, background.period), key=lambda body: -body.strength)


def _needed(searched: int) -> float:
    """The standard deviations that noise hardly reaches among so many samples."""
    return float(-ndtri(FALSE_ALARMS / max(searched, 1)))


def _pooled(error: Array, fitted: Mask) -> Array:
    """An error from a few traces is itself noisy, so it is held to at least its local rms."""
    known = fitted & (error >= 0)
    total, count = (uniform_filter1d(v, _POOLED) for v in (known * error**2.0, 1.0 * known))
    return np.asarray(np.maximum(np.sqrt(np.maximum(total, 0) / np.maximum(count, 1e-3)), error))


def _median_size(values: Array, counted: Mask, axis: int) -> Array:
    """A robust standard deviation about zero, or zero where nothing is counted."""
    ordered = np.sort(np.where(counted, np.abs(values), np.inf), axis=axis)
    middle = np.take_along_axis(ordered, counted.sum(axis, keepdims=True) // 2, axis).ravel()
    return np.where(np.isfinite(middle), _MEDIAN_TO_DEVIATION * middle, 0)


def _bodies(picks: Array, place: Indices, period: float, fewest: int) -> Iterator[Indices]:
    """The picks that touch, on one side of the trend. A body may pass over one trace."""
    if not picks.size:
        return
    row, sample = picks[:2].astype(int)
    reach = max(round(period / 4), 1)
    index = np.c_[picks[4] > 0, place[row] - place.min(axis=0), sample + reach]
    shape = index.max(axis=0) + np.array([1, 3, 3, reach + 1])
    strides = np.r_[np.cumprod(shape[:0:-1])[::-1], 1]
    key = index @ strides
    order = np.argsort(key)
    links = []
    for step in (0, 1, 0), (0, 0, 1), (0, 2, 0), (0, 0, 2):
        wanted = key + strides[:3] @ step
        other = order[np.searchsorted(key[order], wanted - reach).clip(max=len(key) - 1)]
        close = np.flatnonzero(np.abs(key[other] - wanted) <= reach)
        links.append([close, other[close]])
    first, second = np.hstack(links)
    graph = coo_array((np.ones(len(first), bool), (first, second)), (len(key), len(key)))
    label = connected_components(graph, directed=False)[1]
    large = np.flatnonzero(np.bincount(label)[label] >= fewest)
    large = large[np.argsort(label[large], kind="stable")]
    if large.size:
        yield from np.split(large, np.flatnonzero(np.diff(label[large])) + 1)


def _typical(place: Indices, deviation: Array) -> int:
    """Of the third of the picks that are nearest the middle, the one nearest the median."""
    near = np.argsort(np.linalg.norm(place - place.mean(axis=0), axis=1))[: len(place) // 3 + 1]
    return int(near[np.abs(deviation[near] - np.median(deviation)).argmin()])


def _main_lobes(bodies: list[Anomaly], period: float) -> Iterator[Anomaly]:
    """Without those that mostly lie within a period of a larger one, as its side lobes do."""
    taken: dict[int, list[int]] = {}
    for body in sorted(bodies, key=lambda b: -abs(b.deviation) * _TOPS_FIRST ** (b.deviation < 0)):
        picks = list(zip(body.rows.tolist(), body.samples.tolist(), strict=True))
        beside = sum(any(abs(s - t) <= period for t in taken.get(row, ())) for row, s in picks)
        if 2 * beside <= len(picks):
            yield body
        for row, sample in picks:
            taken.setdefault(row, []).append(sample)
