"""Opening a survey for a step, with its stray traces set aside."""

from dataclasses import replace
from functools import partial

import numpy as np

from avoinv.arrays import Array
from avoinv.flow.runners.local import Result, Runner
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
    return replace(
        survey, notes=(*survey.notes, *notes), _geometry=replace(survey.geometry, live=live)
    )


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
