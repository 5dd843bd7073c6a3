"""The tie of a survey to wells, from files to a folder."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from avoinv.arrays import Array
from avoinv.errors import InputError
from avoinv.flow.drivers.avo.gathers import AngleGathers
from avoinv.flow.drivers.titles import name_of
from avoinv.flow.drivers.wells.gathers import nodes_of, notes_of, places_of, read_flat
from avoinv.flow.runners.local import LOCAL, Runner
from avoinv.io import (
    Outputs,
    PathLike,
    ReadOptions,
    VelocitySource,
    read_table,
    read_well,
    write_table,
)
from avoinv.io.paths import blaming
from avoinv.steps.tie.calibration import phase_at, scale_errors, size_at
from avoinv.steps.tie.estimation import Tying, WellGather, tie_wells
from avoinv.steps.tie.logs import TimedLog
from avoinv.steps.tie.options import TieOptions
from avoinv.steps.tie.result import FILE_NAME, Tie, TiedWell

_ANGLE_STEP = 5  # degrees between the wavelets in the table


@dataclass(frozen=True)
class TieSummary:
    """The tie that is in the folder, and what was assumed in making it."""

    folder: Path
    tie: Tie
    notes: tuple[str, ...]

    def lines(self) -> list[str]:
        response, prior = self.tie.response, self.tie.prior
        near, far = ends = response.angles[[0, -1]]
        size, phase = size_at(response, ends) * self.tie.angle_gain(ends), phase_at(response, ends)
        spread, false = (np.sqrt(c.diagonal()) for c in (prior.covariance, prior.mimicry))
        gain = f"gain against offset: {response.gain.min():.2f} to {response.gain.max():.2f}"
        return [
            *self.notes,
            *map(_verdict, self.tie.wells),
            f"wavelet: size {size[0]:.4g} and phase {phase[0]:.0f} degrees at an angle of "
            f"{near:.0f}, and {size[1]:.4g} and {phase[1]:.0f} at {far:.0f}",
            *([] if self.tie.by_angle else [gain]),
            "standard errors: {:.1%} of the scale, and {:.2f} intercepts in a gradient".format(
                *scale_errors(self.tie)
            ),
            "prior: vp, vs and density vary by {:.1%}, {:.1%} and {:.1%}".format(*spread)
            + ", and coherent noise mimics {:.1%}, {:.1%} and {:.1%}".format(*false),
            f"wrote {self.folder}/{FILE_NAME}, wavelets.csv and times.csv",
        ]


def _verdict(well: TiedWell) -> str:
    found = (
        f"{well.name} at CDP {well.cdp}, {well.time[0]:.3f} to {well.time[-1]:.3f} s, shifted by "
        f"{1000 * well.shift:+.1f} ms: correlation {well.correlation:.2f} on data left out"
    )
    if well.poor:
        return f"WARNING: poor tie, not to be used: {found}, where {well.needed:.2f} is needed"
    return found


def tie_file(
    source: PathLike,
    output: PathLike,
    options: TieOptions = TieOptions(),
    *,
    wells: PathLike | Sequence[PathLike] = (),
    checkshots: PathLike | Sequence[PathLike] | None = None,
    velocity: VelocitySource | None = None,
    angles: PathLike | None = None,
    illumination: PathLike | None = None,
    reading: ReadOptions = ReadOptions(),
    plot: PathLike | None = None,
    overwrite: bool = False,
    runner: Runner = LOCAL,
) -> TieSummary:
    """Tie the LAS files `wells` to the gathers, and write the tie in the folder `output`.

    checkshots: for each well, a table of two-way `time` against the log's own `depth`.
    plot: where to draw the tie, in place of plot.png in that folder.
    The other inputs are those of `avo_file`.
    """
    folder, logs, shots = Path(output), _listed(wells), _listed(checkshots)
    options.check_wells(len(logs), len(shots))
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file: name a folder for the tie, after the wells")
    paths = (
        folder / FILE_NAME,
        folder / "wavelets.csv",
        folder / "times.csv",
        plot or folder / "plot.png",
    )
    inputs = source, velocity, angles, illumination, *logs, *shots
    with Outputs(*paths, inputs=inputs, overwrite=overwrite, make_folders=True) as outputs:
        reader = AngleGathers.open(
            source,
            options.for_reading(options.max_angle, options.flatten),
            reading,
            runner,
            velocity=velocity,
            angles=angles,
            illumination=illumination,
        )
        time, (stacked, gathers) = reader.survey.time, reader.plan()
        rows, found, notes = [gather.row for gather in gathers], [], notes_of(reader)
        places, nodes = places_of(stacked)[rows], nodes_of(stacked)[rows]
        for k, path in enumerate(logs):
            gather = _gather_at(source, places, options, k)
            log = _timed(path, shots[k] if shots else (options.log_top or ())[k], time, options)
            apart = np.linalg.norm(nodes - nodes[gather], axis=1)
            near = np.argsort(apart, kind="stable")[: np.count_nonzero(apart <= options.radius)]
            flat = read_flat(reader, [gathers[k] for k in near])
            found.append(WellGather(log, flat, nodes[near], time, places[gather]))
            notes += [f"{log.name}: {note}" for note in log.notes]
        tying = tie_wells(found, options)
        tie = tying.tie

        outputs[paths[0]].write_text(tie.text(), encoding="utf-8")
        write_table(outputs[paths[1]], _wavelet_table(tie))
        write_table(outputs[paths[2]], _time_table(tie))
        _plot(outputs[paths[3]], f"Tie of {name_of(source)}", tying)

    for well in tie.wells:
        if options.max_shift and abs(well.shift) > options.max_shift - tie.response.interval:
            notes.append(f"WARNING: {well.name} has moved as far as it may: raise --max-shift")
    if min(well.log.measured[1] for well in found) < 0.5:
        notes.append(
            "WARNING: without a shear log, the scale of far angles rests on the mudrock line, and "
            "so does the gradient"
        )
    return TieSummary(folder, tie, tuple(notes))


def _listed(paths: PathLike | Sequence[PathLike] | None) -> list[PathLike]:
    return [paths] if isinstance(paths, str | os.PathLike) else list(paths or ())


def _gather_at(source: PathLike, places: Array, options: TieOptions, well: int) -> int:
    given = {"CDP": options.cdp, "inline": options.inline, "crossline": options.crossline}
    wanted = {name: numbers[well] for name, numbers in given.items() if numbers}
    held = places[:, :3][:, [name in wanted for name in given]]
    if not (matches := np.flatnonzero((held == list(wanted.values())).all(axis=1))).size:
        spans = (
            f"{n} {low:.0f} to {high:.0f}"
            for n, low, high in zip(wanted, held.min(0), held.max(0), strict=True)
        )
        raise InputError(
            f"{source}: has no live gather at {', '.join(f'{n} {v}' for n, v in wanted.items())}: "
            f"give a place within {' and '.join(spans)}"
        )
    return int(matches[0])


def _timed(path: PathLike, times: PathLike | float, time: Array, options: TieOptions) -> TimedLog:
    well = read_well(
        path, vp=options.vp, vs=options.vs, density=options.density, depth=options.depth
    )
    known: float | tuple[Array, Array]
    if isinstance(times, str | os.PathLike):
        table = read_table(times, ["depth", "time"])
        known = table["depth"], table["time"]
    else:
        known = times
    with blaming(path):
        log = TimedLog.of(replace(well, name=Path(path).name), time[1] - time[0], known)
    return replace(log, notes=(*well.notes, *log.notes))


def _plot(path: Path, title: str, tying: Tying) -> None:
    from avoinv.report.figures.tie import tie_figure  # matplotlib is slow to import
    from avoinv.report.panels import save

    save(tie_figure(title, tying), path)


def _wavelet_table(tie: Tie) -> dict[str, Array]:
    response = tie.response
    low, high = np.rint(response.angle_range)
    angles = np.unique(np.clip(np.arange(0, 90, _ANGLE_STEP), low, high))
    wavelets = (tie.angle_gain(angles)[:, None] * response.wavelets_at(angles)).astype(np.float32)
    return {"time": response.lags} | {
        f"angle_{a:g}": w for a, w in zip(angles, wavelets, strict=True)
    }


def _time_table(tie: Tie) -> dict[str, Array]:
    return {
        "well": np.concatenate([[well.name] * len(well.time) for well in tie.wells]),
        "depth": np.concatenate([well.depth.round(2) for well in tie.wells]),
        "time": np.concatenate([well.time for well in tie.wells]),
    }
