"""DMO over a 2-D line: each task is one offset class along one stretch of it."""

from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from avoinv.arrays import Array, Indices
from avoinv.errors import InputError
from avoinv.flow.drivers.history import notes_as_raw
from avoinv.flow.drivers.screening import open_screened
from avoinv.flow.drivers.titles import name_of
from avoinv.flow.runners.local import LOCAL, Result, Runner
from avoinv.flow.runners.writing import write_traces
from avoinv.io import (
    Outputs,
    PathLike,
    ReadOptions,
    SurveyFile,
    VelocitySource,
    create,
    velocity_for,
)
from avoinv.io.paths import blaming
from avoinv.operators.dmo.gradient import DipError
from avoinv.steps.dmo.illumination import illumination as lit_share
from avoinv.steps.dmo.options import DmoOptions
from avoinv.steps.dmo.section import Section, reach
from avoinv.steps.dmo.zero_offset import corrected_section, without_dmo
from avoinv.steps.shared.cdp_line import CdpLine
from avoinv.steps.shared.coverage import OffsetClasses
from avoinv.steps.shared.lighting import dominant_period
from avoinv.velocity import VelocityField

_TASK_SAMPLES = 2_000_000  # input samples in a task, less its margins
_FEWEST_CDPS = 128
_METHODS = {
    "kirchhoff": "true-amplitude Kirchhoff DMO",
    "fk": "Ursin's spreading and F-K DMO",
    "inversion": "least-squares inversion to zero offset",
}


@dataclass(frozen=True)
class DmoSummary:
    """What `dmo_file` wrote. `offsets` holds each class's mean offset, and `spacing` is in m."""

    output: Path
    method: str
    cdps: int
    spacing: float
    offsets: tuple[float, ...]
    traces_used: int
    traces_left_out: int
    zero_fraction: float
    notes: tuple[str, ...]

    def lines(self) -> list[str]:
        classes = f"{len(self.offsets)} offset classes from {self.offsets[0]:.0f} to"
        if len(self.offsets) == 1:
            classes = "one offset class at"
        return [
            *self.notes,
            f"Wrote {self.output}: R * w by {_METHODS[self.method]}.",
            f"{self.cdps} CDPs {self.spacing:.4g} m apart, {classes} {self.offsets[-1]:.0f} m.",
            f"Used {self.traces_used} traces, and left out {self.traces_left_out} that are dead "
            "or outside the offset range.",
            f"{self.zero_fraction:.0%} of the output is zero: too stretched, or not recorded.",
        ]


@dataclass(frozen=True, eq=False)
class _Task:
    traces: Indices
    section: Section
    rows: Indices
    """The output traces that it fills."""
    shown: bool = False


def dmo_file(
    source: PathLike,
    output: PathLike,
    options: DmoOptions = DmoOptions(),
    *,
    velocity: VelocitySource,
    illumination: PathLike | None = None,
    reading: ReadOptions = ReadOptions(),
    plot: PathLike | None = None,
    overwrite: bool = False,
    runner: Runner = LOCAL,
) -> DmoSummary:
    """Turn a 2-D line with no gain applied into flat gathers of R w, by CDP and offset class.

    illumination: a twin for `avo_file`, which is 1 where the line and the record hold all that a
        sample needs, and less towards their ends.
    """
    with Outputs(
        output, illumination, plot, inputs=[source, velocity], overwrite=overwrite
    ) as outputs:
        survey = open_screened(source, reading, runner)
        field = velocity_for(survey, velocity, reading)
        with blaming(source):
            line, offsets, tasks = _plan(survey, field, options)
        shown = _task_to_show(tasks)
        tasks = [replace(task, shown=task is shown) for task in tasks]
        used, filled, gathers = np.zeros(len(survey), bool), 0, line.gathers(offsets)
        period, worst = None, DipError()
        if illumination is not None:
            period = dominant_period(survey.read, np.flatnonzero(survey.geometry.live), survey.time)
        with ExitStack() as files:
            writers = {
                name: files.enter_context(
                    create(
                        outputs[path],
                        survey.time,
                        gathers,
                        step=step,
                        source=survey,
                        options=options,
                    )
                )
                for name, path, step in (
                    ("section", output, "dmo"),
                    ("lit", illumination, "dmo: illumination"),
                )
                if path is not None
            }
            work, rows = partial(_run, survey, field, options, period), [t.rows for t in tasks]
            results = write_traces(runner, "dmo", work, tasks, rows, writers)
            for task, result in zip(tasks, results, strict=True):
                used[task.traces] = result["live"]
                filled += int(result["filled"])
                worst = max(worst, DipError(*result["dip_error"]))
                if task.shown:
                    after = result["shown"]
        if not filled:
            raise InputError(
                f"{source}: nothing is left after DMO: its traces are all zero, or all stretched "
                "by more than --max-stretch. Check the offsets and the velocity"
            )
        if plot is not None:
            from avoinv.report.figures.dmo import draw_dmo  # matplotlib takes half a second to load

            before = without_dmo(survey.read(shown.traces), shown.section, field, options)
            title = f"{_METHODS[options.method]} of {name_of(source)}"
            draw_dmo(outputs[plot], before[: len(after)], after, shown.section, title)
    warning = worst.warning()
    return DmoSummary(
        output=Path(output),
        method=options.method,
        cdps=len(line.cdp),
        spacing=line.spacing,
        offsets=tuple(offsets.tolist()),
        traces_used=int(used.sum()),
        traces_left_out=int((~used).sum()),
        zero_fraction=1 - filled / (len(gathers) * len(survey.time)),
        notes=(*notes_as_raw(survey), *([f"WARNING: {warning}"] if warning else [])),
    )


def _plan(
    survey: SurveyFile, velocity: VelocityField, options: DmoOptions
) -> tuple[CdpLine, Array, list[_Task]]:
    """The output's CDPs, its offsets, and the tasks that fill it."""
    time = survey.time
    if len(time) < 2 or time[-1] <= 0:
        raise InputError("DMO needs two or more samples, ending after time zero: check the delay")
    farthest = velocity.picks()["velocity"].max() * time[-1]
    usable = np.flatnonzero(survey.geometry.live & (np.abs(survey.geometry.offset) < farthest))
    if not usable.size:
        raise InputError(
            f"no live trace has an offset under {farthest:.0f} m, beyond which no reflection "
            "arrives within the record: check the offsets with `avoinv info`"
        )
    geometry = survey.geometry[usable]
    line, offset = CdpLine.of(geometry), np.abs(geometry.offset)
    if options.offset_bins is None:
        classes = OffsetClasses.covering(offset, geometry.cdp)
    else:
        classes = OffsetClasses.regular(*options.offset_bins)
    index, tasks = classes.index(offset), []
    for k in np.unique(index[index >= 0]):
        members = np.flatnonzero(index == k)
        position, margin = line.trace_position[members], reach(offset[members], line.spacing)
        fold = max(1, len(members) / len(line.cdp))
        for cdps in _stretches(line, max(_FEWEST_CDPS, int(_TASK_SAMPLES / len(time) / fold))):
            steps = np.arange(max(len(cdps), 2))
            midpoint = line.position[cdps[0]] + line.spacing * steps
            near = members[(position >= midpoint[0] - margin) & (position <= midpoint[-1] + margin)]
            cdp = line.cdp[cdps[0]] + line.increment * steps
            section = Section(time, offset[near], line.trace_position[near], midpoint, cdp)
            if near.size:
                tasks.append(_Task(usable[near], section, cdps * len(classes) + k))
    if not tasks:
        raise InputError(
            f"its offsets, {offset.min():.0f} to {offset.max():.0f} m, are all outside "
            "--offset-bins: give FIRST,LAST,WIDTH in metres"
        )
    return line, classes.mean_offset(offset), tasks


def _stretches(line: CdpLine, longest: int) -> list[Indices]:
    """Runs of neighbouring CDPs, as indices into the line."""
    breaks = np.flatnonzero(np.diff(line.cdp) != line.increment) + 1
    runs = np.split(np.arange(len(line.cdp)), breaks)
    return [piece for run in runs for piece in np.array_split(run, -(-len(run) // longest))]


def _task_to_show(tasks: list[_Task]) -> _Task:
    """A well-filled section of middling offset."""
    most = max(len(task.traces) for task in tasks)
    full = [task for task in tasks if 2 * len(task.traces) >= most]
    return full[len(full) // 2]


def _run(
    survey: SurveyFile,
    velocity: VelocityField,
    options: DmoOptions,
    period: float | None,
    task: _Task,
) -> Result:
    traces = survey.read(task.traces)
    section, error = corrected_section(traces, task.section, velocity, options)
    section, live = section[: len(task.rows)], np.asarray(traces.any(axis=1))
    result = {"section": section, "live": live, "dip_error": np.array(error)}
    if period is not None:
        heard = task.section.select(np.flatnonzero(live))
        result["lit"] = lit_share(heard, velocity, period)[: len(task.rows)]
    return result | {
        "filled": np.array(np.count_nonzero(section)),
        "shown": section[: task.shown * len(section)],
    }
