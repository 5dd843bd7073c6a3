"""Line-source traces to point-source ones."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from avoinv.arrays import Array
from avoinv.errors import InputError
from avoinv.flow.drivers.propagation.groups import (
    Group,
    check_has_traces,
    notes_once,
    plan_tasks,
    rows_of,
    shown_group,
)
from avoinv.flow.drivers.titles import name_of
from avoinv.flow.runners.local import LOCAL, Result, Runner
from avoinv.flow.runners.writing import write_traces
from avoinv.io import (
    Outputs,
    PathLike,
    ReadOptions,
    SurveyFile,
    VelocitySource,
    open_survey,
    velocity_for,
    write_like,
    write_table,
)
from avoinv.io.traces.headers import get, scale_of
from avoinv.read_options import FOOT, TIME_UNITS, VELOCITY_UNITS, segyio_fields
from avoinv.steps.line_source.conversion import seen_from, to_point_source
from avoinv.steps.line_source.options import PointSourceOptions
from avoinv.velocity import VelocityField

_DEPTH_FIELDS = "sourcedepth", "sourcesurfaceelevation", "receivergroupelevation"


@dataclass(frozen=True)
class PointSourceSummary:
    """What `point_source_file` did."""

    traces: int
    notes: tuple[str, ...]

    def lines(self) -> list[str]:
        return [f"converted {self.traces} traces from a line source to a point source", *self.notes]


def point_source_file(
    source: PathLike,
    output: PathLike,
    options: PointSourceOptions = PointSourceOptions(),
    *,
    velocity: VelocitySource,
    datum_velocity: PathLike | None = None,
    reading: ReadOptions = ReadOptions(),
    plot: PathLike | None = None,
    overwrite: bool = False,
    runner: Runner = LOCAL,
) -> PointSourceSummary:
    """Write the same traces, as a point source would have made them.

    datum_velocity: with a depth, write the velocity as seen from there, which later steps need.
    """
    if datum_velocity is not None and not options.depth:
        raise InputError("--datum-velocity is the velocity as seen from --depth: give that too")
    if options.depth and datum_velocity is None:
        raise InputError(
            "--depth leaves the traces at that depth, so later steps need the velocity as seen "
            "from there: name a file for it with --datum-velocity"
        )
    with Outputs(
        output, datum_velocity, plot, inputs=[source, velocity], overwrite=overwrite
    ) as outputs:
        survey = open_survey(source, reading)
        check_has_traces(survey)
        if survey.geometry.is_3d:
            raise InputError(
                f"{survey.path}: is a 3-D survey, and only a 2-D line has line sources"
            )
        if options.delay >= survey.time[-1] - survey.time[0]:
            raise InputError(
                f"--delay {options.delay:g} outlasts the record of {survey.path}: give it in s"
            )
        field, notes = velocity_for(survey, velocity, reading), []
        if options.depth and datum_velocity is not None:
            field = seen_from(options.depth, field, survey.time[-1]).on(survey.geometry)
            _write_velocity(outputs[datum_velocity], field, reading)
            notes.append(
                f"times count from the depth of {options.depth:g} m: later steps take "
                f"{Path(datum_velocity).name} as their velocity"
            )
        elif options.depth is None and (stated := _stated_depth(survey)):
            notes.append(
                f"WARNING: the headers put sources or receivers {stated:g} m from zero, and the "
                "velocity is taken to start at their level: say so with --depth 0, or give --depth"
            )
        tasks = plan_tasks(survey, field.varies_laterally)
        convert = partial(_converted, survey, field, options.delay)
        with write_like(survey, outputs[output], step="point-source", options=options) as out:
            work, rows = partial(_work, convert), list(map(rows_of, tasks))
            list(write_traces(runner, "converting", work, tasks, rows, {"traces": out}))
        if plot is not None:
            from avoinv.report.figures.propagation import point_source_figure
            from avoinv.report.panels import save

            shown = shown_group(survey)
            gathers = survey.read(shown.traces), convert(shown)
            title = f"{name_of(source)}, CDP {shown.cdp}"
            save(point_source_figure(*gathers, shown.offset, survey.time, title), outputs[plot])
    count = int(survey.geometry.live.sum())
    return PointSourceSummary(count, (*notes, *notes_once(survey, "point-source")))


def _converted(survey: SurveyFile, velocity: VelocityField, delay: float, group: Group) -> Array:
    traces = survey.read(group.traces)
    return to_point_source(traces, survey.time, group.offset, velocity, group.cdp, delay)


def _work(convert: partial[Array], task: list[Group]) -> Result:
    return {"traces": np.concatenate([convert(group) for group in task])}


def _stated_depth(survey: SurveyFile) -> float:
    """The largest depth or elevation in the first live trace's header, in m."""
    layout, fields = survey.layout, segyio_fields()
    header = layout.headers(survey.path, np.flatnonzero(survey.geometry.live)[:1])
    largest = max(abs(float(get(header, fields[n], layout.order)[0])) for n in _DEPTH_FIELDS)
    scale = scale_of(get(header, fields["elevationscalar"], layout.order))[0]
    return float(largest * scale * (FOOT if survey.feet else 1))


def _write_velocity(path: Path, velocity: VelocityField, reading: ReadOptions) -> None:
    """In the units that were stated for the user's own, which later steps will assume again."""
    picks, columns = velocity.picks(), {"time": TIME_UNITS, "velocity": VELOCITY_UNITS}
    for (name, units), scale in zip(columns.items(), reading.velocity_scales(), strict=True):
        unit = next(unit for unit, size in units.items() if size == (scale or 1))
        picks[f"{name} ({unit})"] = picks.pop(name) / units[unit]
    write_table(path, picks)
