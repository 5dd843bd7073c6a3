"""Applying the corrections of transmission tomography to traces."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from avoinv.arrays import Array
from avoinv.errors import InputError
from avoinv.flow.runner import LOCAL, Result, Runner
from avoinv.flow.track import line_positions
from avoinv.flow.transmission import read_picks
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
from avoinv.steps.transmission_gain import TransmissionApplyOptions, corrections_at, gain_in_time
from avoinv.velocity import VelocityField

_TASK_SAMPLES = 2**19


@dataclass(frozen=True)
class TransmissionApplySummary:
    """What `transmission_apply_file` changed."""

    traces: int
    corrected: int
    gain: tuple[float, float]
    """The smallest and the largest."""
    notes: tuple[str, ...]

    def lines(self) -> list[str]:
        return [
            f"corrected {self.corrected} of {self.traces} traces, "
            f"by gains from x{self.gain[0]:.2f} to x{self.gain[1]:.2f}",
            *self.notes,
        ]


def transmission_apply_file(
    source: PathLike,
    output: PathLike,
    options: TransmissionApplyOptions = TransmissionApplyOptions(),
    *,
    picks: PathLike,
    velocity: VelocitySource | None = None,
    reading: ReadOptions = ReadOptions(),
    plot: PathLike | None = None,
    overwrite: bool = False,
    runner: Runner = LOCAL,
) -> TransmissionApplySummary:
    """Write the same traces, multiplied by `corrected / amplitude` around each reflector.

    picks: the table that `transmission_file` wrote.
    velocity: for gathers that still have their moveout, which they keep.
    """
    with Outputs(output, plot, inputs=[source, picks, velocity], overwrite=overwrite) as outputs:
        survey = open_survey(source, reading)
        geometry, midpoint = survey.geometry, line_positions(survey)
        known, table = read_picks(picks, "corrected")
        with blaming(picks):
            arrival, log_gain = corrections_at(known, table["corrected"], midpoint, geometry.offset)
        arrival[~geometry.live] = np.nan
        if velocity is not None:
            arrival = _recorded(arrival, survey, read_velocity(velocity, reading))
        reached = (arrival >= survey.time[0]) & (arrival <= survey.time[-1])
        if not reached.any():
            raise InputError(
                f"{picks}: no pick lies among the midpoints and times of {source}: "
                "use picks from the same line"
            )

        step = max(1, _TASK_SAMPLES // (len(survey.time) * arrival.shape[1]))
        blocks = [slice(first, first + step) for first in range(0, len(survey), step)]
        tasks = [(block, arrival[block], log_gain[block]) for block in blocks]
        work = partial(_correct, survey, options)
        with write_like(survey, outputs[output], step="transmission-apply", options=options) as out:
            for block, result in zip(blocks, runner.map("correct", work, tasks), strict=True):
                out.write(block, result["traces"])
        if plot is not None:
            from avoinv.report.panels import save
            from avoinv.report.transmission import applied_figure

            change = np.bincount(geometry.cdp - geometry.cdp.min(), (reached * log_gain**2).sum(1))
            shown = np.flatnonzero(geometry.cdp == geometry.cdp.min() + change.argmax())
            after = work((shown, arrival[shown], log_gain[shown]))["traces"]
            title = f"{survey.path.name}, CDP {geometry.cdp[shown[0]]}"
            gather = survey.read(shown), after, np.abs(geometry.offset[shown]), survey.time
            save(applied_figure(*gather, title), outputs[plot])

    gain = np.exp(log_gain[reached])
    limits = float(gain.min()), float(gain.max())
    return TransmissionApplySummary(
        len(survey), int(reached.any(axis=1).sum()), limits, survey.notes
    )


def _recorded(vertical: Array, survey: SurveyFile, velocity: VelocityField) -> Array:
    """Hyperbolic arrival times (trace, reflector)."""
    geometry, arrival = survey.geometry, vertical.copy()
    for traces in geometry.gathers():
        rms = velocity.rms(np.nan_to_num(vertical[traces]), geometry.cdp[traces[0]])
        arrival[traces] = np.hypot(vertical[traces], geometry.offset[traces, None] / rms)
    return arrival


def _correct(
    survey: SurveyFile, options: TransmissionApplyOptions, task: tuple[slice | Array, Array, Array]
) -> Result:
    block, arrival, log_gain = task
    gain = gain_in_time(survey.time, arrival, log_gain, options.half_window)
    return {"traces": survey.read(block) * gain}
