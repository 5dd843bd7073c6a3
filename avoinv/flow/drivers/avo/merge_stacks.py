"""Angle stacks in files of their own, joined by position into angle gathers."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import partial

import numpy as np
from scipy.spatial import KDTree

from avoinv.arrays import Array, Indices
from avoinv.cube import as_cube
from avoinv.errors import InputError
from avoinv.flow.drivers.avo.header_angles import angle_traces, angle_words
from avoinv.flow.runners.local import LOCAL, Result, Runner
from avoinv.flow.runners.writing import write_traces
from avoinv.geometry import Geometry
from avoinv.io import Outputs, PathLike, ReadOptions, SurveyFile, create, open_survey
from avoinv.operators.log_amplitude.surface_consistent import number_labels
from avoinv.steps.avo.options import MergeStacksOptions

_TASK_SAMPLES = 1 << 22
_SAME_PLACE = 0.3  # of the distance between neighbouring traces
_SAME_TIME = 0.01  # of a sample


@dataclass(frozen=True)
class MergeSummary:
    """`shared` of the `places` are in every stack."""

    matched_by: str
    places: int
    shared: int
    notes: tuple[str, ...]

    def lines(self) -> list[str]:
        return [
            *self.notes,
            f"{self.places} gathers, matched by {self.matched_by}; {self.shared} have every stack",
        ]


def merge_stacks_file(
    sources: Sequence[PathLike],
    output: PathLike,
    options: MergeStacksOptions,
    *,
    reading: ReadOptions = ReadOptions(),
    overwrite: bool = False,
    runner: Runner = LOCAL,
) -> MergeSummary:
    """Write a gather for each place that any stack has, with the angle in the offset header.

    Amplitudes are unchanged. A stack's trace is dead where it has none, and zero past its times.
    """
    if len(options.angles or ()) != len(sources) or len(sources) < 2:
        raise InputError(
            f"give two or more stacks, and one angle for each in --angles: there are "
            f"{len(sources)} stacks and {len(options.angles or ())} angles"
        )
    order = np.argsort(np.asarray(options.angles))
    angles = np.asarray(options.angles)[order]
    with Outputs(output, inputs=sources, overwrite=overwrite) as outputs:
        stacks = [open_survey(sources[k], reading) for k in order]
        time, starts = _common_time(stacks)
        matched_by, places, table = _match(stacks)
        present = table >= 0
        if not present.all(axis=1).any():
            raise InputError(
                f"{', '.join(str(stack.path) for stack in stacks)}: no place is in all of them, "
                f"by {matched_by}: check with `avoinv info` that they are of one survey"
            )
        places, nodes = as_cube(places)
        held, table = table, np.full((len(places), len(stacks)), -1)
        table[nodes] = held
        geometry = replace(angle_traces(places, angles), live=table.ravel() >= 0)
        step = max(_TASK_SAMPLES // (len(time) * len(stacks)), 1)
        tasks = [table[first : first + step] for first in range(0, len(table), step)]
        rows = [
            slice(k * step * len(stacks), (k + 1) * step * len(stacks)) for k in range(len(tasks))
        ]
        label = f"merge-stacks {angle_words(angles)}"
        with create(outputs[output], time, geometry, step=label, source=stacks[0]) as writer:
            work = partial(_gathers, stacks, starts, len(time))
            list(write_traces(runner, "merge", work, tasks, rows, {"traces": writer}))

    notes = [f"{stack.path.name}: {note}" for stack in stacks for note in stack.notes]
    for stack, angle, has in zip(stacks, angles, present.T, strict=True):
        lacks = "" if has.all() else f"; it lacks {np.sum(~has)} of the places"
        notes.append(f"{stack.path.name}: {angle:g} degrees, {has.sum()} traces{lacks}")
    return MergeSummary(matched_by, len(held), int(present.all(axis=1).sum()), tuple(notes))


def _common_time(stacks: list[SurveyFile]) -> tuple[Array, list[int]]:
    """An axis that holds all of theirs, and where each starts on it."""
    interval, start = stacks[0].interval, min(stack.time[0] for stack in stacks)
    for stack in stacks:
        position = (stack.time[[0, -1]] - start) / interval
        evenly = np.allclose(position, np.rint(position), rtol=0, atol=_SAME_TIME)
        if not evenly or round(np.ptp(position)) != len(stack.time) - 1:
            raise InputError(
                f"{stack.path}: its samples, {1e3 * stack.interval:g} ms apart from "
                f"{stack.time[0]:g} s, fall between those of the other stacks: resample it"
            )
    if max(s.time[0] for s in stacks) >= min(s.time[-1] for s in stacks):
        raise InputError(
            "the stacks have no times in common: check their delays with `avoinv info`"
        )
    count = round((max(stack.time[-1] for stack in stacks) - start) / interval) + 1
    return start + interval * np.arange(count), [
        round((s.time[0] - start) / interval) for s in stacks
    ]


def _match(stacks: list[SurveyFile]) -> tuple[str, Geometry, Indices]:
    """What the stacks were matched by, each place, and each stack's trace there or -1."""
    lives = [np.flatnonzero(stack.geometry.live) for stack in stacks]
    parts = [stack.geometry[live] for stack, live in zip(stacks, lives, strict=True)]
    for stack, part in zip(stacks, parts, strict=True):
        if not len(part):
            raise InputError(f"{stack.path}: every trace is flagged as dead")
    located = all(part.has_coordinates for part in parts)
    columns = {
        field.name: np.concatenate([getattr(part, field.name) for part in parts])
        for field in fields(Geometry)
        if field.name != "has_coordinates"
    }
    every = Geometry(**columns, has_coordinates=located)
    # Numbers that were made up in reading start afresh in each file, and so match nothing.
    numbered = not any("cdp" in stack.derived and not _has_lines(stack) for stack in stacks)
    if all(map(_has_lines, stacks)):
        matched_by, key = "inline and crossline", np.c_[every.inline, every.crossline]
    elif located:
        matched_by, key = "coordinates", _by_coordinates(parts)
    elif numbered:
        matched_by, key = "CDP number", every.cdp
    else:
        raise InputError(
            "the stacks do not all have inline and crossline, coordinates or CDP numbers: say "
            "where these are with --header-bytes"
        )
    place, member = number_labels(key)
    table = np.full((len(member), len(stacks)), -1)
    ends = np.cumsum([len(live) for live in lives])
    for stack, live, here, column in zip(
        stacks, lives, np.split(place, ends[:-1]), table.T, strict=True
    ):
        if np.bincount(here).max() > 1:
            raise InputError(
                f"{stack.path}: has several traces at one place, by {matched_by}, and a stack has "
                "one: check it with `avoinv info`. Angle gathers need no merging"
            )
        column[here] = live
    if located:
        apart = np.hypot(*(every.midpoint - every.midpoint[member][place]).T)
        if np.quantile(apart, 0.99) > max(_spacing(parts[0].midpoint) / 2, 2.0):
            raise InputError(
                f"traces with the same {matched_by} lie up to {apart.max():.0f} m apart in these "
                "stacks: they are numbered on different grids"
            )
    places = every[member]
    middle = places.midpoint
    places = replace(
        places, source=middle, receiver=middle, shot=0 * places.shot, channel=0 * places.shot
    )
    agreed = np.array_equal(places.cdp[place], every.cdp) and len(np.unique(places.cdp)) == len(
        places
    )
    if not agreed:
        return matched_by, replace(places, cdp=np.arange(1, len(places) + 1)), table
    order = np.arange(len(places)) if key.ndim == 2 else np.argsort(places.cdp)
    return matched_by, places[order], table[order]


def _has_lines(stack: SurveyFile) -> bool:
    geometry = stack.geometry[stack.geometry.live]
    return "lines" not in stack.derived and bool(geometry.inline.any() and geometry.crossline.any())


def _by_coordinates(parts: list[Geometry]) -> Indices:
    """A number for each place, in order along the survey's longer side."""
    known, keys = parts[0].midpoint, [np.arange(len(parts[0]))]
    reach = _SAME_PLACE * _spacing(known)
    for part in parts[1:]:
        distance, nearest = KDTree(known).query(part.midpoint)
        new = distance > reach
        nearest[new] = len(known) + np.arange(new.sum())
        known = np.vstack([known, part.midpoint[new]])
        keys.append(nearest)
    along = np.argsort(np.ptp(known, axis=0))
    return np.asarray(np.argsort(np.lexsort(known.T[along]))[np.concatenate(keys)])


def _spacing(points: Array) -> float:
    some = points[:: len(points) // 1000 + 1]
    return float(np.median(KDTree(points).query(some, [2])[0])) if len(points) > 1 else 1.0


def _gathers(stacks: list[SurveyFile], starts: list[int], samples: int, table: Indices) -> Result:
    gathers = np.zeros((*table.shape, samples), np.float32)
    for k, (stack, start) in enumerate(zip(stacks, starts, strict=True)):
        present = table[:, k] >= 0
        gathers[present, k, start : start + len(stack.time)] = stack.read(table[present, k])
    return {"traces": gathers.reshape(-1, samples)}
