"""Demultiple of a survey, streamed in batches of gathers."""

from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from avoinv.arrays import Array, Indices
from avoinv.errors import InputError
from avoinv.flow.drivers.batches import LANES, Batch, only, plan_batches
from avoinv.flow.drivers.history import notes_as_raw
from avoinv.flow.drivers.velocity import doubts, pick_survey
from avoinv.flow.runners.local import LOCAL, Result, Runner
from avoinv.flow.runners.writing import write_traces
from avoinv.io import (
    Outputs,
    PathLike,
    ReadOptions,
    SurveyFile,
    VelocitySource,
    open_survey,
    read_velocity,
    write_like,
)
from avoinv.io.paths import blaming
from avoinv.steps.multiples.options import DemultipleOptions
from avoinv.steps.multiples.separation import demultiple
from avoinv.steps.velocity.options import PickingOptions
from avoinv.velocity import VelocityField


@dataclass(frozen=True, eq=False)
class DemultipleSummary:
    """What `demultiple_file` did. The arrays have a value for each gather that was fitted."""

    cdp: Indices
    misfit: Array
    """|H m - d| / |d| of the gained gather."""
    removed: Array
    """The rms of the multiples over that of the input."""
    passed: int
    """How many gathers had too few traces, and were left as they were."""
    notes: tuple[str, ...]

    def lines(self) -> list[str]:
        lines = [
            f"gathers: {len(self.cdp)} fitted, "
            f"{self.passed} passed through unchanged (too few traces)"
        ]
        if len(self.cdp):
            worst = self.misfit.argmax()
            lines += [
                f"misfit: {np.median(self.misfit):.1%} (median), "
                f"at most {self.misfit[worst]:.1%} at CDP {self.cdp[worst]}",
                f"multiples: {np.median(self.removed):.1%} of the input's rms (median)",
            ]
        return [*lines, *self.notes]


def demultiple_file(
    source: PathLike,
    output: PathLike,
    options: DemultipleOptions = DemultipleOptions(),
    *,
    velocity: VelocitySource | None = None,
    multiples: PathLike | None = None,
    reading: ReadOptions = ReadOptions(),
    plot: PathLike | None = None,
    overwrite: bool = False,
    runner: Runner = LOCAL,
) -> DemultipleSummary:
    """Write the same traces less their multiples and, if asked, the `multiples` themselves.

    Without a `velocity`, raw gathers have theirs picked as by `velocity_file`.
    """
    if options.moveout_corrected and velocity is not None:
        raise InputError("moveout-corrected gathers need no velocity: give one option or the other")
    with Outputs(
        output, multiples, plot, inputs=[source, velocity], overwrite=overwrite
    ) as outputs:
        survey = open_survey(source, reading)
        gathers, notes = (
            survey.geometry.gathers(),
            list(survey.notes if options.moveout_corrected else notes_as_raw(survey)),
        )
        distance = np.abs(survey.geometry.offset)
        usable = [g for g in gathers if len(g) >= options.min_traces and np.ptp(distance[g]) > 0]
        field = None if velocity is None else read_velocity(velocity, reading)
        if field is None and usable and not options.moveout_corrected:
            picking = PickingOptions(slowest=options.slowest)
            field = pick_survey(survey, picking, runner)
            notes = ["velocity: picked automatically", *doubts(field, survey, picking), *notes]

        batches = plan_batches(survey, usable)
        rows = [np.zeros((3, 0))]
        with ExitStack() as stack:
            writer = partial(write_like, survey, step="demultiple", options=options)
            writers = {"primaries": stack.enter_context(writer(outputs[output]))}
            if multiples is not None:
                writers["multiples"] = stack.enter_context(writer(outputs[multiples], rest="zero"))
            work = partial(_separate, survey, field, options, multiples is not None)
            traces = [batch.traces[batch.traces >= 0] for batch in batches]
            results = write_traces(runner, "demultiple", work, batches, traces, writers)
            for batch, result in zip(batches, results, strict=True):
                rows.append(np.array([batch.cdp, result["misfit"], result["removed"]]))

        table = np.hstack(rows)
        cdp, misfit, share = table[:, [k for k in np.argsort(table[0]) if np.isfinite(table[1, k])]]
        summary = DemultipleSummary(
            cdp.astype(int), misfit, share, len(gathers) - len(cdp), tuple(notes)
        )
        if plot is not None:
            _draw(survey, field, options, summary, outputs[plot])
    return summary


def _separate(
    survey: SurveyFile,
    field: VelocityField | None,
    options: DemultipleOptions,
    both: bool,
    batch: Batch,
) -> Result:
    count, present = len(batch.cdp), batch.traces >= 0
    # Filling up the lanes with empty gathers is quicker than leaving a few to narrower code.
    spare = 0 if count == 1 else -count % (LANES if count > 8 else 4)
    gathers = np.pad(batch.read(survey), ((0, spare), (0, 0), (0, 0)))
    trend = None if field is None else field.rms(survey.time, np.pad(batch.cdp, (0, spare), "edge"))
    with blaming(survey.path):
        parts = demultiple(gathers, survey.time, batch.offset, trend, options)
    taken, size = (
        np.square(d[:count], dtype=float).sum((1, 2)) for d in (parts.multiples, gathers)
    )
    return {
        "primaries": parts.primaries[:count][present],
        "misfit": parts.misfit[:count, -1],
        "removed": np.sqrt(taken / np.where(size > 0, size, 1)),
    } | ({"multiples": parts.multiples[:count][present]} if both else {})


def _draw(
    survey: SurveyFile,
    field: VelocityField | None,
    options: DemultipleOptions,
    summary: DemultipleSummary,
    path: Path,
) -> None:
    """The middle one of the fullest gathers."""
    from avoinv.report.figures.demultiple import demultiple_figure
    from avoinv.report.panels import new_figure, save

    name = Path(survey.path).name
    if not summary.cdp.size:
        save(new_figure(6, 1, f"{name}: no gather has enough traces to fit"), path)
        return
    geometry = survey.geometry
    places, fold = np.unique(
        geometry.cdp[geometry.live & np.isin(geometry.cdp, summary.cdp)], return_counts=True
    )
    fullest = places[fold == fold.max()]
    cdp = int(fullest[len(fullest) // 2])
    gather, offset = only(survey, cdp)
    trend = None if field is None else field.rms(survey.time, cdp)
    parts = demultiple(gather, survey.time, offset, trend, options)
    line = summary.cdp, summary.misfit
    save(demultiple_figure(parts, survey.time, offset, trend, line, f"{name}, CDP {cdp}"), path)
