"""Elastic inversion of a whole survey, a tile of gathers at a time."""

from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from avoinv.arrays import Array, Indices
from avoinv.errors import InputError
from avoinv.flow.drivers.avo.gathers import AngleGathers, Gather
from avoinv.flow.drivers.titles import name_of
from avoinv.flow.drivers.wells.gathers import is_cube, nodes_of, notes_of, places_of, read_flat
from avoinv.flow.drivers.wells.trends import LINES, distances, horizon_times
from avoinv.flow.runners.local import LOCAL, Result, Runner
from avoinv.flow.runners.writing import write_traces
from avoinv.geometry import Geometry
from avoinv.io import Outputs, PathLike, ReadOptions, VelocitySource, create, open_survey
from avoinv.io.paths import blaming
from avoinv.steps.elastic.blending import blended
from avoinv.steps.elastic.inversion import NAMES, TOLERATED, invert_gathers
from avoinv.steps.elastic.options import InvertOptions
from avoinv.steps.elastic.trend import PROPERTIES, Trend, trend_at
from avoinv.steps.tie.result import Tie, read_tie, tie_path

_WIDEST_SECTION = 800  # traces in a plot
_OTHER_SCALE = 3.0  # in rms amplitude: these are not the gathers of the tie


@dataclass(frozen=True)
class InvertSummary:
    """At the times of the logs: `deviations` holds each property's mean relative standard
    deviation, and `misfit` the mean one. `widened` is a share of all samples that have data."""

    folder: Path
    cdps: int
    deviations: dict[str, float]
    misfit: float
    widened: float
    notes: tuple[str, ...]

    def lines(self) -> list[str]:
        deviations = ", ".join(f"{name} {size:.1%}" for name, size in self.deviations.items())
        return [
            *self.notes,
            f"CDPs: {self.cdps}; standard deviations at the logs' times: {deviations}",
            f"misfit there: {self.misfit:.2f} times the noise at the well; a larger one widened "
            f"the deviations of {self.widened:.0%} of all samples",
            f"wrote {self.folder}/NAME.sgy and NAME_std.sgy: {', '.join(PROPERTIES)}; misfit.sgy",
        ]


class _Tile(NamedTuple):
    """The first `wanted` gathers are inverted, and the others are their neighbours.

    For each gather: its node in the grid, and from each well its distance and the horizon's delay.
    """

    gathers: list[Gather]
    wanted: int
    nodes: Array
    distances: Array
    delays: Array


def invert_file(
    source: PathLike,
    output: PathLike,
    options: InvertOptions = InvertOptions(),
    *,
    tie: PathLike,
    horizon: PathLike | None = None,
    velocity: VelocitySource | None = None,
    angles: PathLike | None = None,
    illumination: PathLike | None = None,
    reading: ReadOptions = ReadOptions(),
    plot: PathLike | None = None,
    overwrite: bool = False,
    runner: Runner = LOCAL,
) -> InvertSummary:
    """Write each elastic property and its standard deviation in the folder `output`.

    tie: the folder that `tie_file` wrote.
    horizon: two-way time against CDP, or in 3-D against inline and crossline, or x and y.
    The other inputs are those of `avo_file`.
    """
    folder, tied = Path(output), read_tie(tie)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file: name a folder for the properties")
    if options.horizon_name and horizon is None:
        raise InputError("--horizon-name chooses among the horizons of a file: give --horizon")
    paths = {name: folder / f"{name}.sgy" for name in NAMES}
    inputs = source, velocity, angles, illumination, tie_path(tie), horizon
    with Outputs(
        *paths.values(), plot, inputs=inputs, overwrite=overwrite, make_folders=True
    ) as outputs:
        reader = AngleGathers.open(
            source,
            options.for_reading(tied.max_angle, tied.flattened),
            reading,
            runner,
            velocity=velocity,
            angles=angles,
            illumination=illumination,
        )
        survey, (stacked, gathers) = reader.survey, reader.plan()
        with blaming(tie):
            tied.check(survey.time, options.angle_gathers)
        places, wells = places_of(stacked), np.array([well.place for well in tied.good_wells])
        delays, notes = np.zeros((len(places), len(wells))), notes_of(reader)
        if horizon is not None:
            here, there, remarks = horizon_times(
                horizon, options.horizon_name, places, wells, is_cube(stacked)
            )
            delays, notes = here[:, None] - there, notes + remarks
        nodes, apart = nodes_of(stacked), distances(places, wells)

        tiles, rows = [], np.array([gather.row for gather in gathers])
        size = len(reader.batches(gathers)[0])
        for own, around in _tiles(nodes[rows], size, options.smoothing):
            some = np.r_[own, around]
            tables = (table[rows[some]] for table in (nodes, apart, delays))
            tiles.append(_Tile([gathers[k] for k in some], len(own), *tables))
        with ExitStack() as files:
            writers = {
                name: files.enter_context(
                    create(
                        outputs[path],
                        survey.time,
                        stacked,
                        step=f"invert {name}",
                        source=survey,
                        options=options,
                    )
                )
                for name, path in paths.items()
            }
            written = [np.array([g.row for g in tile.gathers[: tile.wanted]]) for tile in tiles]
            work = partial(_invert, reader, tied, options)
            totals = np.sum(
                [
                    r["totals"]
                    for r in write_traces(runner, "invert", work, tiles, written, writers)
                ],
                axis=0,
            )
        power, live, widened, logged, misfit, *deviations = totals
        if not logged:
            raise InputError(
                f"{source}: has no live data at the times of the logs in {tie}: give the gathers "
                "that were tied"
            )
        if plot is not None:
            _plot(outputs[plot], reader, stacked, {n: outputs[p] for n, p in paths.items()}, tied)

    notes += _rests_on(tied, survey.time, horizon is not None)
    if not 1 / _OTHER_SCALE < (scale := np.sqrt(power / logged) / tied.level) < _OTHER_SCALE:
        notes.append(
            f"WARNING: at the logs' times these gathers are {scale:.2g} times as strong as those "
            "that were tied: check that they have had the same processing"
        )
    relative = {name: total / logged for name, total in zip(PROPERTIES, deviations, strict=True)}
    return InvertSummary(
        folder, len(stacked), relative, misfit / logged, widened / live, tuple(notes)
    )


def _rests_on(tie: Tie, time: Array, follows: bool) -> list[str]:
    wells = tie.good_wells
    top, base = min(well.time[0] for well in wells), max(well.time[-1] for well in wells)
    notes = [
        f"WARNING: {well.name} ties poorly, and is left out" for well in tie.wells if well.poor
    ]
    notes.append(
        f"trend: from {', '.join(well.name for well in wells)}, {top:.3f} to {base:.3f} s, "
        + ("following the horizon" if follows else "at the same times everywhere (see --horizon)")
    )
    if top > time[0] or base < time[-1]:
        notes.append(
            "outside those times no log supports the result: the trend keeps its last value, with "
            "a deviation that grows by 40% of impedance a second, and the rocks and the noise are "
            "taken to vary as they do beside the log"
        )
    return notes


def _tiles(nodes: Indices, size: int, reach: int) -> list[tuple[Indices, Indices]]:
    """Compact groups of about `size` nodes, each with the other nodes within `reach` of it."""
    across = int(min(np.sqrt(size), nodes[:, 0].max() + 1))
    shape = np.maximum([across, size // across], reach)
    keys, member = np.unique(nodes // shape, axis=0, return_inverse=True)
    member = member.ravel()  # NumPy 2.0.0 makes it a column
    groups = np.split(np.argsort(member, kind="stable"), np.cumsum(np.bincount(member))[:-1])
    by_key = dict(zip(map(tuple, keys.tolist()), groups, strict=True))
    tiles: list[tuple[Indices, Indices]] = []
    for (i, j), own in by_key.items():
        beside = ((i + a, j + b) for a in (-1, 0, 1) for b in (-1, 0, 1) if a or b)
        around = np.concatenate([own[:0], *(by_key[key] for key in beside if key in by_key)])
        low, high = nodes[own].min(axis=0) - reach, nodes[own].max(axis=0) + reach
        tiles.append((own, around[((nodes[around] >= low) & (nodes[around] <= high)).all(axis=1)]))
    return tiles


def _invert(reader: AngleGathers, tie: Tie, options: InvertOptions, tile: _Tile) -> Result:
    time, wells, flat = reader.survey.time, tie.good_wells, read_flat(reader, tile.gathers)
    if options.smoothing:
        samples = tile.delays[:, 0] / tie.response.interval
        flat = blended(flat, tile.nodes, samples, options.smoothing, tile.wanted)
    known, trends = dict[bytes, Trend](), []
    for delays, apart in zip(tile.delays[: tile.wanted], tile.distances, strict=False):
        if (key := delays.tobytes() + apart.tobytes()) not in known:
            known[key] = trend_at(wells, time, delays, apart, options.trend_error / 100)
        trends.append(known[key])
    result = invert_gathers(flat, time, trends, tie)

    live, logged = result["misfit"] > 0, np.zeros(result["misfit"].shape, bool)
    for well, delay in zip(wells, tile.delays[: tile.wanted].T[..., None], strict=True):
        logged |= live & (time >= well.time[0] + delay) & (time <= well.time[-1] + delay)
    squares = (
        np.square(g.amplitude[(g.angle <= tie.max_angle) & row])
        for g, row in zip(flat, logged, strict=True)
    )
    power = np.array(
        [s.mean(dtype=float) * row.sum() for s, row in zip(squares, logged, strict=True) if s.size]
    )
    counts = power, live, result["misfit"] > TOLERATED, logged, result["misfit"][logged]
    relative = (result[f"{name}_std"][logged] / result[name][logged] for name in PROPERTIES)
    return result | {"totals": np.array([v.sum(dtype=float) for v in (*counts, *relative)])}


def _plot(
    path: Path, reader: AngleGathers, stacked: Geometry, files: dict[str, Path], tie: Tie
) -> None:
    from avoinv.report.figures.elastic import elastic_figure  # matplotlib is slow to import
    from avoinv.report.panels import save

    well, places, cube = tie.good_wells[0], places_of(stacked), is_cube(stacked)
    columns = LINES if cube else slice(0, 1)
    apart = np.linalg.norm(places[:, columns] - well.place[columns], axis=1)
    nearest = int(np.where(stacked.live, apart, np.inf).argmin())
    title, rows = f"Inversion of {name_of(reader.survey.path)}", np.arange(len(stacked))
    if cube:
        rows = rows[stacked.inline == stacked.inline[nearest]]
        title += f", inline {stacked.inline[nearest]}"
    rows = np.union1d(rows[:: len(rows) // _WIDEST_SECTION + 1], [nearest])
    sections = {name: open_survey(file).read(rows) for name, file in files.items()}
    position, label = (stacked.crossline, "crossline") if cube else (stacked.cdp, "CDP")
    at_well = int(np.searchsorted(rows, nearest))
    save(
        elastic_figure(title, reader.survey.time, sections, position[rows], label, well, at_well),
        path,
    )
