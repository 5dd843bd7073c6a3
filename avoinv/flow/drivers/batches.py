"""CMP gathers in batches that share their offsets, as the Radon kernels want them."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from avoinv.arrays import Array, Indices
from avoinv.geometry import Geometry
from avoinv.io import SurveyFile
from avoinv.steps.shared.gathers import spread_length

LANES = 16
_MOST_SAMPLES = 2**22  # in a batch; the fit holds about twenty arrays of twice its size
_OPEN = 32  # batches that still take gathers: more than the offset patterns of any marine line

Slot = tuple[float, int]
"""An |offset|, and how many traces of the gather have had it before."""


@dataclass(frozen=True, eq=False)
class Batch:
    """Gathers on the union of their offsets. An offset that one lacks is a dead trace in it."""

    cdp: Indices
    offset: Array
    traces: Indices
    """(gather, offset): each trace's place in the file, or -1."""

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
        room = 1.25 * max(self.fold, len(slots))
        return spread == self.spread and len(self.slots.union(slots)) <= room

    def finished(self, geometry: Geometry) -> Batch:
        column = {slot: k for k, slot in enumerate(sorted(self.slots))}
        traces = np.full((len(self.gathers), len(column)), -1)
        for row, (indices, slots) in zip(traces, self.gathers, strict=True):
            row[[column[slot] for slot in slots]] = indices
        cdp = np.array([geometry.cdp[indices[0]] for indices, _ in self.gathers])
        return Batch(cdp, np.array([offset for offset, _ in column]), traces)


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
        fits = LANES * draft.fold * len(survey.time) <= _MOST_SAMPLES
        if len(draft.gathers) >= (LANES if fits else 4):
            drafts = [other for other in drafts if other is not draft]
            batches.append(draft.finished(geometry))
        elif len(drafts) > _OPEN:
            batches.append(drafts.pop(0).finished(geometry))
    return batches + [draft.finished(geometry) for draft in drafts]


def only(survey: SurveyFile, cdp: int) -> tuple[Array, Array]:
    """The live traces of one CDP, by |offset|, and those offsets."""
    geometry = survey.geometry
    indices = np.flatnonzero(geometry.live & (geometry.cdp == cdp))
    indices = indices[np.argsort(np.abs(geometry.offset[indices]), kind="stable")]
    return survey.read(indices), np.abs(geometry.offset[indices])
