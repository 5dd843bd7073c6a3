"""Traces in groups that share their rays, and groups in tasks."""

import re
from typing import NamedTuple

import numpy as np

from avoinv.arrays import Array, Indices
from avoinv.errors import InputError
from avoinv.flow.drivers.history import notes_as_raw, text_of
from avoinv.io import SurveyFile

_GROUP_SAMPLES, _TASK_SAMPLES = 1 << 18, 1 << 21
_FEWEST_SAMPLES = 8


class Group(NamedTuple):
    """Traces under which the earth is that of one CDP."""

    traces: Indices
    cdp: int
    offset: Array


def check_has_traces(survey: SurveyFile) -> None:
    if not survey.geometry.live.any():
        raise InputError(f"{survey.path}: every trace is flagged as dead")
    if len(survey.time) < _FEWEST_SAMPLES:
        raise InputError(f"{survey.path}: has {len(survey.time)} samples, too few to filter")


def group_of(survey: SurveyFile, traces: Indices) -> Group:
    geometry = survey.geometry
    return Group(traces, int(geometry.cdp[traces[0]]), geometry.offset[traces])


def plan_tasks(survey: SurveyFile, by_cdp: bool) -> list[list[Group]]:
    """Every live trace once. Unless the earth changes `by_cdp`, a group may hold several."""
    gathers, size = survey.geometry.gathers(), max(_GROUP_SAMPLES // len(survey.time), 1)
    tasks: list[list[Group]] = []
    filled = _TASK_SAMPLES
    for traces in gathers if by_cdp else [np.concatenate(gathers)]:
        for first in range(0, len(traces), size):
            if filled >= _TASK_SAMPLES:
                tasks.append([])
                filled = 0
            tasks[-1].append(group_of(survey, traces[first : first + size]))
            filled += len(tasks[-1][-1].traces) * len(survey.time)
    return tasks


def rows_of(task: list[Group]) -> Indices:
    return np.concatenate([group.traces for group in task])


def shown_group(survey: SurveyFile) -> Group:
    """The middle one of the fullest gathers."""
    gathers = survey.geometry.gathers()
    fold = max(map(len, gathers))
    fullest = [traces for traces in gathers if len(traces) == fold]
    return group_of(survey, fullest[len(fullest) // 2])


def notes_once(survey: SurveyFile, step: str) -> tuple[str, ...]:
    """The survey's notes, with a warning if its gathers are not raw, or have had this step."""
    again = f"WARNING: the text header says that `avoinv {step}` has been applied already"
    return (
        *[again] * bool(re.search(rf"avoinv \S+ {step}\b", text_of(survey))),
        *notes_as_raw(survey),
    )
