"""Opening a survey for a step, with its stray traces set aside."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from avoinv.arrays import Array
from avoinv.flow.runners.local import Result, Runner
from avoinv.geometry import Geometry
from avoinv.io import PathLike, ReadOptions, SurveyFile, open_survey
from avoinv.steps.shared.strays import stray_traces

_TASK_SAMPLES = 1 << 22
_NAMED = 10


def open_screened(source: PathLike, reading: ReadOptions, runner: Runner) -> SurveyFile:
    """The survey, in whose geometry strays count as dead, and whose notes name them."""
    survey = open_survey(source, reading)
    return screened(survey, trace_peaks(survey, runner))


def screened(survey: SurveyFile, peak: Array) -> SurveyFile:
    strays = stray_traces(survey.geometry, peak)
    if not strays:
        return survey
    live = survey.geometry.live.copy()
    live[list(strays)] = False
    notes = [f"WARNING: trace {k + 1} is left out of the fit: {why}" for k, why in strays.items()]
    if len(notes) > _NAMED:
        notes[_NAMED:] = [f"WARNING: {len(notes) - _NAMED} more stray traces are left out"]
    geometry, derived = replace(survey.geometry, live=live), set(survey.derived)
    if "bins" in derived:  # which a stray may have renumbered, or turned from a line into an area
        geometry = _binned(geometry, survey.reading.bin_size, "coordinates" in derived)
        derived -= set() if geometry.is_3d else {"lines"}
    return replace(
        survey, notes=(*survey.notes, *notes), derived=tuple(sorted(derived)), _geometry=geometry
    )


def _binned(g: Geometry, size: float | None, by_midpoints: bool) -> Geometry:
    labels: dict[str, Any] = {
        "shot": g.shot,
        "channel": g.channel,
        "live": g.live,
        "bin_size": size,
    }
    if by_midpoints:
        return Geometry.from_midpoints(g.midpoint, g.offset, **labels)
    return Geometry.from_coordinates(g.source, g.receiver, offset=g.offset, **labels)


def trace_peaks(survey: SurveyFile, runner: Runner) -> Array:
    """The largest |sample| of each trace."""
    step = max(_TASK_SAMPLES // len(survey.time), 1)
    # The path tells apart the tasks of a step that opens several files.
    tasks = [(str(survey.path), first, first + step) for first in range(0, len(survey), step)]
    results = runner.map("checking traces", partial(_peaks, survey), tasks)
    return np.concatenate([result["peak"] for result in results])


def _peaks(survey: SurveyFile, task: tuple[str, int, int]) -> Result:
    traces = survey.read(slice(*task[1:]))
    return {"peak": np.maximum(traces.max(axis=1), -traces.min(axis=1))}
