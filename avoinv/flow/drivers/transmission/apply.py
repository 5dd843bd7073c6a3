"""Applying the corrections of transmission tomography to traces."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from avoinv.arrays import Array, Indices
from avoinv.errors import InputError
from avoinv.flow.drivers.screening import open_screened
from avoinv.flow.drivers.titles import name_of
from avoinv.flow.drivers.transmission.tomography import read_picks
from avoinv.flow.drivers.transmission.track import line_positions
from avoinv.flow.runners.local import LOCAL, Result, Runner
from avoinv.flow.runners.writing import write_traces
from avoinv.io import (
    Outputs,
    PathLike,
    ReadOptions,
    SurveyFile,
    VelocitySource,
    read_table,
    velocity_for,
    write_like,
)
from avoinv.io.paths import blaming
from avoinv.steps.shared.statistics import group_mean
from avoinv.steps.transmission.gain import corrections_at, gain_in_time
from avoinv.steps.transmission.options import TransmissionApplyOptions
from avoinv.steps.transmission.overburden import Overburden
from avoinv.velocity import VelocityField

_GATHERS_IN_A_TASK = 32


@dataclass(frozen=True)
class TransmissionApplySummary:
    """What `transmission_apply_file` changed."""

    traces: int
    corrected: int
    """How many have changed by more than 0.1% somewhere."""
    gain: tuple[float, float]
    """The smallest and the largest."""
    notes: tuple[str, ...]

    def lines(self) -> list[str]:
        return [
            f"corrected {self.corrected} of {self.traces} traces, "
            f"by gains from x{self.gain[0]:.2f} to x{self.gain[1]:.2f}",
            *self.notes,
        ]


class _Gather(NamedTuple):
    traces: Indices
    cdp: int
    inputs: tuple[Array, Array]
    """What the gain needs to know of each trace."""


Gain = Callable[[_Gather], Array]


def transmission_apply_file(
    source: PathLike,
    output: PathLike,
    options: TransmissionApplyOptions = TransmissionApplyOptions(),
    *,
    picks: PathLike | None = None,
    anomalies: PathLike | None = None,
    velocity: VelocitySource | None = None,
    reading: ReadOptions = ReadOptions(),
    plot: PathLike | None = None,
    overwrite: bool = False,
    runner: Runner = LOCAL,
) -> TransmissionApplySummary:
    """Write the same traces, corrected by one of the two tables of `transmission_file`.

    picks: multiply by `corrected / amplitude` around each picked reflector.
    anomalies: multiply each sample by exp(-∫ t ds) along its own ray.
    velocity: needed unless `picks` are applied to moveout-corrected gathers.
    """
    if (picks is None) == (anomalies is None):
        raise InputError(
            "give either --picks, to correct their reflectors, or --anomalies, for all"
        )
    if velocity is None and not (picks is not None and options.moveout_corrected):
        raise InputError("give --velocity: only --picks on --moveout-corrected gathers need none")
    inputs = [source, picks, anomalies, velocity]
    with Outputs(output, plot, inputs=inputs, overwrite=overwrite) as outputs:
        survey = open_screened(source, reading, runner)
        field = None if velocity is None else velocity_for(survey, velocity, reading)
        if anomalies is not None and field is not None:
            gain, known = _along_rays(survey, anomalies, field, options)
        elif picks is not None:
            gain, known = _around_picks(survey, picks, field, options)
        gathers = [
            _Gather(k, int(survey.geometry.cdp[k[0]]), (known[0][k], known[1][k]))
            for k in survey.geometry.gathers()
        ]
        size = _GATHERS_IN_A_TASK
        tasks = [gathers[first : first + size] for first in range(0, len(gathers), size)]
        extremes = np.ones((2, len(survey)))
        with write_like(survey, outputs[output], step="transmission-apply", options=options) as out:
            rows = list(map(_rows, tasks))
            work = partial(_correct, survey, gain)
            results = write_traces(runner, "correct", work, tasks, rows, {"traces": out})
            for traces, result in zip(rows, results, strict=True):
                extremes[:, traces] = result["least"], result["most"]
        change = np.abs(np.log(extremes)).max(axis=0)
        if plot is not None:
            from avoinv.report.figures.transmission import applied_figure
            from avoinv.report.panels import save

            shown = max(gathers, key=lambda gather: np.sum(change[gather.traces] ** 2))
            before, offset = survey.read(shown.traces), np.abs(survey.geometry.offset[shown.traces])
            title = f"{name_of(source)}, CDP {shown.cdp}"
            figure = applied_figure(before, before * gain(shown), offset, survey.time, title)
            save(figure, outputs[plot])

    limits = float(extremes.min()), float(extremes.max())
    return TransmissionApplySummary(len(survey), int(np.sum(change > 1e-3)), limits, survey.notes)


def _along_rays(
    survey: SurveyFile, path: PathLike, velocity: VelocityField, options: TransmissionApplyOptions
) -> tuple[Gain, tuple[Array, Array]]:
    table, midpoint = read_table(path, ["x", "z", "anomaly"], ["cdp"]), line_positions(survey)
    with blaming(path):
        _check_positions(survey, midpoint, table.pop("cdp", None), table["x"])
        field = Overburden.from_rows(**table)
        if not np.any((midpoint >= field.x[0]) & (midpoint <= field.x[-1])):
            raise InputError(f"lies under no midpoint of {survey.path}: use the same line")
    gain = partial(_undo_loss, field, survey.time, velocity, options.moveout_corrected)
    return gain, (midpoint, survey.geometry.offset)


def _undo_loss(
    field: Overburden, time: Array, velocity: VelocityField, flat: bool, gather: _Gather
) -> Array:
    loss = field.loss(time, *gather.inputs, velocity, gather.cdp, flat=flat)
    return np.asarray(np.exp(np.negative(loss, out=loss), out=loss))


def _around_picks(
    survey: SurveyFile,
    path: PathLike,
    velocity: VelocityField | None,
    options: TransmissionApplyOptions,
) -> tuple[Gain, tuple[Array, Array]]:
    geometry, midpoint = survey.geometry, line_positions(survey)
    picks, table = read_picks(path, "corrected")
    with blaming(path):
        _check_positions(survey, midpoint, picks.cdp, picks.midpoint)
        arrival, log_gain = corrections_at(picks, table["corrected"], midpoint, geometry.offset)
    if velocity is not None and not options.moveout_corrected:
        for traces in geometry.gathers():
            rms = velocity.rms(np.nan_to_num(arrival[traces]), geometry.cdp[traces[0]])
            arrival[traces] = np.hypot(arrival[traces], geometry.offset[traces, None] / rms)
    if not ((arrival >= survey.time[0]) & (arrival <= survey.time[-1]))[geometry.live].any():
        raise InputError(
            f"{path}: no pick lies among the midpoints and times of {survey.path}: "
            "use picks from the same line"
        )
    return partial(_windowed, survey.time, options.half_window), (arrival, log_gain)


def _check_positions(survey: SurveyFile, midpoint: Array, cdp: Array | None, x: Array) -> None:
    """Distance along a line depends on the traces that the line was fitted to."""
    if cdp is None:
        return
    live = survey.geometry.live
    numbers, member = np.unique(survey.geometry.cdp[live], return_inverse=True)
    here = group_mean(member, midpoint[live])
    shared = (cdp > max(cdp.min(), numbers[0])) & (cdp < min(cdp.max(), numbers[-1]))
    if shared.any():
        shift = abs(np.median(np.interp(cdp[shared], numbers, here) - x[shared]))
        if shift > np.ptp(here) / (len(here) - 1):
            raise InputError(
                f"has its CDPs {shift:.0f} m from where they lie along {survey.path}: make it from "
                "a file with the same traces"
            )


def _windowed(time: Array, half_window: float, gather: _Gather) -> Array:
    return gain_in_time(time, *gather.inputs, half_window)


def _rows(task: list[_Gather]) -> Indices:
    """In the file's order, so that they are read and written in few runs."""
    return np.sort(np.concatenate([gather.traces for gather in task]))


def _correct(survey: SurveyFile, gain: Gain, task: list[_Gather]) -> Result:
    rows = _rows(task)
    traces, (least, most) = survey.read(rows), np.empty((2, len(rows)))
    for gather in task:
        own, factor = np.searchsorted(rows, gather.traces), gain(gather)
        traces[own] *= factor
        least[own], most[own] = factor.min(axis=1), factor.max(axis=1)
    return {"traces": traces, "least": least, "most": most}
