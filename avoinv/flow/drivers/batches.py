"""CMP gathers in batches that share their offsets, as the Radon kernels want them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from avoinv.arrays import Array, Indices
from avoinv.geometry import Geometry
from avoinv.io import SurveyFile
from avoinv.steps.shared.gathers import spread_length

LANES = 16
_MOST_SAMPLES = 2**22  # in a batch; the fit holds about twenty arrays of twice its size
_OPEN = 32  # batches that still take gathers: more than the offset patterns of any marine line
_ROOM = 1.25  # offsets in a batch, over the fold of its fullest gather
_NEAR = 20.0  # m: offsets this close can share their steps, even at 70 Hz
_WORTH = 4  # gathers: fewer are no quicker together than apart

Slot = tuple[float, int]
"""An |offset|, and how many traces of the gather have had it before."""


@dataclass(frozen=True, eq=False)
class Batch:
    """Gathers on the union of their offsets. An offset that one lacks is a dead trace in it."""

    cdp: Indices
    offset: Array
    traces: Indices
    """(gather, offset): each trace's place in the file, or -1."""
    scattered: Array | None = None
    """(gather, offset): each trace's own |offset|, if `offset` is only near it."""

    def read(self, survey: SurveyFile) -> Array:
        """(gather, offset, time)"""
        samples = np.zeros((*self.traces.shape, len(survey.time)), np.float32)
        samples[self.traces >= 0] = survey.read(self.traces[self.traces >= 0])
        return samples


@dataclass
class _Draft:
    spread: float
    slots: set[Slot] = field(default_factory=set)
    gathers: list[tuple[Indices, list[Slot]]] = field(default_factory=list)
    fold: int = 0

    def takes(self, spread: float, slots: list[Slot]) -> bool:
        """Not if that would change the gather's scan, or add many dead traces to the batch."""
        room = _ROOM * max(self.fold, len(slots))
        return spread == self.spread and len(self.slots.union(slots)) <= room

    def finished(self, geometry: Geometry) -> Batch:
        column = {slot: k for k, slot in enumerate(sorted(self.slots))}
        traces = np.full((len(self.gathers), len(column)), -1)
        for row, (indices, slots) in zip(traces, self.gathers, strict=True):
            row[[column[slot] for slot in slots]] = indices
        cdp = np.array([geometry.cdp[indices[0]] for indices, _ in self.gathers])
        return Batch(cdp, np.array([offset for offset, _ in column]), traces)


def read_together(survey: SurveyFile, gathers: list[Indices]) -> Iterator[Array]:
    """The traces of each gather. They are read in the file's order, and so in few runs."""
    wanted = np.sort(np.concatenate(gathers))
    samples = survey.read(wanted)
    return (samples[wanted.searchsorted(traces)] for traces in gathers)


def plan_batches(survey: SurveyFile, gathers: Iterable[Indices]) -> list[Batch]:
    """Put each gather, given as its traces by |offset|, in the first open batch that suits it."""
    geometry = survey.geometry
    drafts: list[_Draft] = []
    batches = []
    for indices in gathers:
        offset = np.abs(geometry.offset[indices])
        repeats = np.arange(len(offset)) - np.searchsorted(offset, offset)
        slots, spread = (
            list(zip(offset.tolist(), repeats.tolist(), strict=True)),
            spread_length(offset),
        )
        draft = next((d for d in drafts if d.takes(spread, slots)), None)
        if draft is None:
            drafts.append(draft := _Draft(spread))
        draft.slots.update(slots)
        draft.gathers.append((indices, slots))
        draft.fold = max(draft.fold, len(slots))
        if len(draft.gathers) >= _lanes(draft.fold, survey):
            drafts = [other for other in drafts if other is not draft]
            batches.append(draft.finished(geometry))
        elif len(drafts) > _OPEN:
            batches.append(drafts.pop(0).finished(geometry))
    return batches + [draft.finished(geometry) for draft in drafts]


def _lanes(fold: int, survey: SurveyFile) -> int:
    return LANES if LANES * fold * len(survey.time) <= _MOST_SAMPLES else 4


@dataclass(eq=False)
class _Merger:
    """Lone gathers, and for each the column of each trace. A column is the mean of its offsets."""

    columns: Array
    counts: Array
    members: list[tuple[Batch, Indices]]

    def add(self, batch: Batch) -> bool:
        """Unless that would change the gather's scan, or add many dead traces to the batch."""
        offset, columns = batch.offset, self.columns
        if abs(offset[-1] - columns.max()) > max(0.06 * offset[-1], _NEAR):
            return False
        apart = np.abs(offset[:, None] - columns)
        place = apart.argmin(1)
        new = (apart.min(1) > _NEAR) | (apart.argmin(0)[place] != np.arange(len(offset)))
        fold = max(len(offset), *(len(member.offset) for member, _ in self.members))
        if len(columns) + new.sum() > _ROOM * fold:
            return False
        place[new] = len(columns) + np.arange(new.sum())
        self.columns, self.counts = np.r_[columns, offset[new]], np.r_[self.counts, 0 * place[new]]
        self.counts[place] += 1
        self.columns[place] += (offset - self.columns[place]) / self.counts[place]
        self.members.append((batch, place))
        return True

    def finished(self) -> list[Batch]:
        if len(self.members) < _WORTH:
            return [batch for batch, _ in self.members]
        own, order = np.tile(self.columns, (len(self.members), 1)), np.argsort(self.columns)
        traces = np.full(own.shape, -1)
        for k, (batch, place) in enumerate(self.members):
            own[k, place], traces[k, place] = batch.offset, batch.traces[0]
        cdp = np.concatenate([batch.cdp for batch, _ in self.members])
        return [Batch(cdp, self.columns[order], traces[:, order], own[:, order])]


def merge_scattered(survey: SurveyFile, batches: list[Batch]) -> list[Batch]:
    """Join gathers that were left alone because their offsets differ by a few metres."""
    merged = [batch for batch in batches if len(batch.cdp) > 1]
    mergers: list[_Merger] = []
    for batch in sorted((b for b in batches if len(b.cdp) == 1), key=lambda b: b.cdp[0]):
        merger, fold = next((m for m in mergers if m.add(batch)), None), len(batch.offset)
        if merger is None:
            mergers.append(_Merger(batch.offset.copy(), np.ones(fold), [(batch, np.arange(fold))]))
            merged += mergers.pop(0).finished() if len(mergers) > _OPEN else []
        elif len(merger.members) >= _lanes(fold, survey):
            mergers.remove(merger)
            merged += merger.finished()
    return merged + [batch for merger in mergers for batch in merger.finished()]


def only(survey: SurveyFile, cdp: int) -> tuple[Array, Array]:
    """The live traces of one CDP, by |offset|, and those offsets."""
    geometry = survey.geometry
    indices = np.flatnonzero(geometry.live & (geometry.cdp == cdp))
    indices = indices[np.argsort(np.abs(geometry.offset[indices]), kind="stable")]
    return survey.read(indices), np.abs(geometry.offset[indices])
