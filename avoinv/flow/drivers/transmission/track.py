"""Picking horizons in a file: one pass stacks near offsets, and a second picks each gather."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from avoinv.arrays import Array, Indices
from avoinv.errors import InputError
from avoinv.flow.drivers.batches import read_together
from avoinv.flow.drivers.screening import open_screened
from avoinv.flow.drivers.titles import name_of
from avoinv.flow.runners.local import LOCAL, Result, Runner
from avoinv.io import (
    Outputs,
    PathLike,
    ReadOptions,
    SurveyFile,
    VelocitySource,
    velocity_for,
    write_table,
)
from avoinv.io.paths import blaming
from avoinv.io.text.horizons import read_horizon
from avoinv.operators.rays.spreading import ursin_spreading
from avoinv.options import written
from avoinv.steps.transmission.choice import choose_reflectors, reflector_worth
from avoinv.steps.transmission.options import TrackOptions
from avoinv.steps.transmission.track import (
    flattened,
    pick_gather,
    pick_times,
    stacks,
    track_stack,
)
from avoinv.velocity import VelocityField

_GATHERS_IN_A_TASK = 32
_IN_A_SPREAD = 48  # gathers: more add little to what several reflectors tell


class NoReflectorError(InputError):
    """The traces hold nothing that can be tracked."""


@dataclass(frozen=True)
class TrackSummary:
    """What `track_file` picked. Of several reflectors, the first four fields are the best one's."""

    polarity: str
    cdps: int
    lost_cdps: int
    """Those that the horizon does not reach."""
    times: tuple[float, float]
    picks: int
    missing: int
    flipped: int
    residual: float
    """The rms residual moveout, in s."""
    notes: tuple[str, ...]

    def lines(self) -> list[str]:
        return [
            f"tracked a {self.polarity} from {self.times[0]:.3f} to {self.times[1]:.3f} s, "
            f"over {self.cdps} of {self.cdps + self.lost_cdps} CDPs",
            f"{self.picks} picks, of which {self.missing} are missing and {self.flipped} have "
            "the other sign",
            f"residual moveout: {1000 * self.residual:.1f} ms rms",
            *self.notes,
        ]


class _Gather(NamedTuple):
    traces: Indices
    offset: Array
    cdp: int
    events: tuple[tuple[int, float, int], ...] = ()
    """The number, vertical time and sign of each horizon to pick."""


def track_file(
    source: PathLike,
    output: PathLike,
    options: TrackOptions = TrackOptions(),
    *,
    velocity: VelocitySource | None = None,
    horizon: PathLike | None = None,
    reading: ReadOptions = ReadOptions(),
    plot: PathLike | None = None,
    overwrite: bool = False,
    runner: Runner = LOCAL,
) -> TrackSummary:
    """Write the table `cdp,midpoint,offset,time,amplitude,residual` of events on a 2-D line.

    velocity: needed unless the gathers are moveout-corrected and keep their spreading.
    horizon: a table of `time` against `cdp` or `midpoint`, in place of `options.start_at`.

    With neither, it chooses up to four strong, continuous reflectors, and says which. A column
    `horizon` then numbers them, from the best.
    """
    if options.start_at is not None and horizon is not None:
        raise InputError("give either --start-at CDP,TIME or --horizon FILE, and not both")
    if options.spreading and velocity is None:
        raise InputError("--spreading needs --velocity")
    if velocity is None and not options.moveout_corrected:
        raise InputError("give --velocity, or say that the gathers are --moveout-corrected")
    with Outputs(output, plot, inputs=[source, velocity, horizon], overwrite=overwrite) as outputs:
        survey = open_screened(source, reading, runner)
        field = None if velocity is None else velocity_for(survey, velocity, reading)
        geometry, midpoint = survey.geometry, line_positions(survey)
        gathers = [_Gather(k, geometry.offset[k], geometry.cdp[k[0]]) for k in geometry.gathers()]
        first, last = options.cdps or (-np.inf, np.inf)
        if not (gathers := [gather for gather in gathers if first <= gather.cdp <= last]):
            raise InputError(f"{source}: has no CDP from {first:g} to {last:g}: change --cdps")
        cdp = np.array([gather.cdp for gather in gathers])
        centre = np.array([midpoint[gather.traces].mean() for gather in gathers])
        given = None if horizon is None else read_horizon(horizon, options.horizon_name)
        guide = None if given is None else given.at(cdp, centre)

        moveout = None if options.moveout_corrected else field
        stacked = runner.map("stack", partial(_stack, survey, moveout), _in_tasks(gathers))
        stack, farther = np.concatenate([result["stacks"] for result in stacked], axis=1)
        notes, chosen = given.notes if given else (), [options]
        if options.start_at is None and guide is None:
            fullest = max(gathers, key=lambda gather: np.ptp(np.abs(gather.offset)))
            rms = None if field is None else field.rms(survey.time, fullest.cdp)
            worth = reflector_worth(survey.time, fullest.offset, rms)
            if not (chosen := choose_reflectors(stack, farther, survey.time, cdp, worth, options)):
                raise NoReflectorError(
                    f"{source}: no reflector runs along most of the line: give --start-at or "
                    "--horizon"
                )
            starts = " and ".join(f"--start-at {written(one.start_at)}" for one in chosen)
            notes = (f"chose the strong, continuous reflectors: {starts}",)
        with blaming(source):
            tracks = [track_stack(stack, survey.time, cdp, one, guide) for one in chosen]
        vertical, sign = map(np.array, zip(*tracks, strict=True))

        # On close gathers the reflectors take turns, so that the picks are not four times as many.
        interval = np.ptp(centre) / len(centre) or np.inf
        turn = np.clip(np.abs(geometry.offset).max() // (_IN_A_SPREAD * interval), 1, len(chosen))
        due = np.isfinite(vertical) & (np.add(*np.indices(vertical.shape)) % turn == 0)
        on = [
            gather._replace(events=tuple((k + 1, vertical[k, g], sign[k]) for k in picked))
            for g, gather in enumerate(gathers)
            if (picked := np.flatnonzero(due[:, g]).tolist())
        ]
        parts = list(runner.map("pick", partial(_pick, survey, field, options), _in_tasks(on)))
        picks = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        traces, number = (picks.pop(name).astype(int) for name in ("trace", "horizon"))
        table = {
            "cdp": geometry.cdp[traces],
            "midpoint": midpoint[traces].round(3),
            "offset": geometry.offset[traces].round(3),
        } | picks
        amplitude = table["amplitude"] * sign[number - 1]
        if not (good := amplitude > 0).any():
            raise InputError(
                f"{source}: the gathers hold no such event: check its time and velocity"
            )
        write_table(outputs[output], table | ({"horizon": number} if chosen[1:] else {}))
        if plot is not None:
            from avoinv.report.figures.transmission import track_figure
            from avoinv.report.panels import save

            best = {name: column[number == 1] for name, column in table.items()}
            figure = track_figure(stack, survey.time, centre, vertical, best, name_of(source))
            save(figure, outputs[plot])

    reached = int(np.isfinite(vertical[0]).sum())
    return TrackSummary(
        polarity="peak" if sign[0] > 0 else "trough",
        cdps=reached,
        lost_cdps=len(gathers) - reached,
        times=(float(np.nanmin(vertical[0])), float(np.nanmax(vertical[0]))),
        picks=len(traces),
        missing=int(np.isnan(amplitude).sum()),
        flipped=int(np.sum(amplitude < 0)),
        residual=float(np.sqrt(np.mean(table["residual"][good] ** 2))),
        notes=(*survey.notes, *notes),
    )


def line_positions(survey: SurveyFile) -> Array:
    """Each trace's midpoint in m along the line. Refuses what is not a live 2-D line."""
    with blaming(survey.path):
        if not survey.geometry.live.any():
            raise InputError("every trace is flagged as dead")
        if survey.geometry.is_3d:
            raise InputError("is a 3-D survey, and horizons are 2-D: extract one line")
        return survey.geometry.line()


def _in_tasks(gathers: list[_Gather]) -> list[list[_Gather]]:
    return [gathers[k : k + _GATHERS_IN_A_TASK] for k in range(0, len(gathers), _GATHERS_IN_A_TASK)]


def _read(survey: SurveyFile, task: list[_Gather]) -> Iterator[Array]:
    return read_together(survey, [gather.traces for gather in task])


def _stack(survey: SurveyFile, velocity: VelocityField | None, task: list[_Gather]) -> Result:
    time, cdp = survey.time, [gather.cdp for gather in task]
    trends = [None] * len(task) if velocity is None else list(velocity.rms(time, cdp))
    gathers = zip(task, _read(survey, task), trends, strict=True)
    stack = [stacks(traces, time, gather.offset, rms) for gather, traces, rms in gathers]
    return {"stacks": np.stack(stack, axis=1)}


def _pick(
    survey: SurveyFile, velocity: VelocityField | None, options: TrackOptions, task: list[_Gather]
) -> Result:
    rows = []
    for (members, offset, cdp, events), traces in zip(task, _read(survey, task), strict=True):
        for number, vertical, sign in events:
            at = pick_times(vertical, survey.interval, options)
            rms = None if velocity is None or options.moveout_corrected else velocity.rms(at, cdp)
            flat = flattened(traces, survey.time, offset, at, rms)
            time, amplitude = pick_gather(flat, at, offset, sign, options.max_step)
            if options.spreading and velocity is not None:
                speed, surface = velocity.rms([vertical], cdp), velocity.rms(0.0, cdp)
                amplitude *= ursin_spreading([vertical], offset, speed, surface)[:, 0]
            columns = members, number, round(vertical, 5), amplitude, (time - vertical).round(5)
            rows.append(np.broadcast_arrays(*columns))
    names = "trace", "horizon", "time", "amplitude", "residual"
    return dict(zip(names, np.hstack(rows), strict=True))
