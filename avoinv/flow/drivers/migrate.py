"""`avoinv migrate`: a survey on disk to gathers of reflectivity and angle."""

from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial

import numpy as np

from avoinv.arrays import Array, Indices
from avoinv.errors import InputError
from avoinv.flow.drivers.history import notes_as_raw
from avoinv.flow.drivers.screening import screened, trace_peaks
from avoinv.flow.drivers.titles import name_of
from avoinv.flow.runners.local import LOCAL, Result, Runner
from avoinv.flow.runners.writing import Finish, write_traces
from avoinv.io import (
    Outputs,
    PathLike,
    ReadOptions,
    SurveyFile,
    VelocitySource,
    create,
    open_survey,
    velocity_for,
    write_table,
)
from avoinv.io.paths import blaming
from avoinv.io.text.columns import evident_scale
from avoinv.read_options import FOOT
from avoinv.steps.migration.image_velocity import DepthModel, InDepth
from avoinv.steps.migration.options import MigrateOptions
from avoinv.steps.migration.plan import MigrationPlan

_SHALLOWEST_MODEL = 20.0  # m: a model that ends above this has its step in the wrong unit


@dataclass(frozen=True, eq=False)
class MigrateSummary:
    """What was migrated, and onto what. `offset` is the mean of each class, in m."""

    method: str
    traces: int
    dead: int
    outside_classes: int
    offset: Array
    shape: tuple[int, int]
    samples: int
    tiles: int
    notes: tuple[str, ...]

    def lines(self) -> list[str]:
        rows, columns = self.shape
        return [
            f"{self.method}: {self.traces} traces; left out {self.dead} dead and "
            f"{self.outside_classes} outside the offset classes",
            f"offset classes: {len(self.offset)}, with means from {self.offset[0]:.0f} to "
            f"{self.offset[-1]:.0f} m",
            f"image: {f'{rows} x ' if rows > 1 else ''}{columns} gathers of {self.samples} samples"
            + (f", in {self.tiles} tiles" if self.tiles > 1 else ""),
            *self.notes,
        ]


def migrate_file(
    source: PathLike,
    output: PathLike,
    options: MigrateOptions = MigrateOptions(),
    *,
    velocity: VelocitySource | None = None,
    depth_model: PathLike | None = None,
    angles: PathLike | None = None,
    stack: PathLike | None = None,
    fold: PathLike | None = None,
    reading: ReadOptions = ReadOptions(),
    plot: PathLike | None = None,
    overwrite: bool = False,
    runner: Runner = LOCAL,
) -> MigrateSummary:
    """Migrate traces with no gain applied, in time with `velocity` or in depth with `depth_model`.

    `output` gets R w by CDP and offset class, `angles` its twin in degrees, and `fold` a table of
    the traces in each bin and class. In depth files a millisecond stands for a metre.
    """
    if (velocity is None) == (depth_model is None):
        raise InputError("give either --velocity, to migrate in time, or --depth-model, in depth")
    inputs = source, velocity, depth_model
    with Outputs(output, angles, stack, fold, plot, inputs=inputs, overwrite=overwrite) as outputs:
        survey = open_survey(source, reading)
        survey = screened(survey, peak := trace_peaks(survey, runner))
        earth = (
            velocity_for(survey, velocity, reading)
            if velocity is not None
            else read_depth_model(depth_model or "", reading)
        )
        live = survey.geometry.live & (peak > 0)
        with blaming(source):
            plan = MigrationPlan(survey.geometry, live, survey.time, earth, options)

        in_depth, classes = isinstance(plan.velocity, InDepth), len(plan.offset)
        axis = plan.velocity.vertical / (1000 if in_depth else 1)
        wanted = [(np.zeros(0, int), np.zeros(0, int))] * len(plan.tiles)
        if plot is not None:
            from avoinv.report.figures.migrate import MigrationPicture  # matplotlib is slow to load

            picture = MigrationPicture(plan)
            wanted = list(map(picture.wanted, plan.tiles))
        lit = 0.0
        with ExitStack() as files:
            writers = {
                name: files.enter_context(
                    create(
                        *(outputs[path], axis, plan.grid.gathers(offset)),
                        step=f"migrate: {name}" + (", in depth (1 ms is 1 m)" if in_depth else ""),
                        source=survey,
                        options=options,
                    )
                )
                for name, path, offset in (
                    ("image", output, plan.offset),
                    ("angles", angles, plan.offset),
                    ("stack", stack, np.zeros(1)),
                )
                if path is not None
            }
            traces = [(tile[:, None] * classes + np.arange(classes)).ravel() for tile in plan.tiles]
            rows = [
                {"image": t, "angles": t, "stack": c}
                for t, c in zip(traces, plan.tiles, strict=True)
            ]
            finish = [
                partial(_tile, plan.assembly(k), tuple(writers), *some)
                for k, some in enumerate(wanted)
            ]
            results = write_traces(
                runner, "migrating", plan.work(survey.read), plan, rows, writers, finish
            )
            for columns, result in zip(plan.tiles, results, strict=True):
                lit += float(result["lit"]) * len(columns) / len(plan.grid)
                if plot is not None:
                    picture.add(columns, result["shown stack"], result["shown gather"])
        if fold is not None:
            write_table(outputs[fold], _fold_table(plan))
        if plot is not None:
            picture.draw(outputs[plot], name_of(source))

    empty = np.flatnonzero(~plan.normalisation.fold.any(axis=1))
    notes = [f"{len(empty)} of the {classes} offset classes hold no trace"] if empty.size else []
    if options.weighting != "area":
        notes.append("only area weighting gives true amplitudes")
    if options.line_source:
        notes.append(
            "the image keeps the line source's wavelet, which lags the source's by 45° and has "
            "another scale: for R w, run `avoinv point-source` and leave out --line-source"
        )
    notes.append(f"well lit: {lit:.0%} of the gathers' samples, and the others have the angle -1")
    if _renumbered(plan, survey):
        notes.append("the image has CDP numbers of its own: tables by CDP do not carry over to it")
    kind = "3-D" if not plan.bins.is_line else "2-D" if options.line_source else "2.5-D"
    return MigrateSummary(
        method=f"{kind} {'depth' if in_depth else 'time'} migration, {options.weighting} weighting",
        traces=len(plan.indices),
        dead=int(np.sum(~live)),
        outside_classes=int(live.sum()) - len(plan.indices),
        offset=plan.offset,
        shape=plan.grid.shape,
        samples=len(axis),
        tiles=len(plan.tiles),
        notes=(*notes_as_raw(survey), *notes),
    )


def read_depth_model(path: PathLike, reading: ReadOptions = ReadOptions()) -> DepthModel:
    """Interval velocity from SEG-Y or SU, in which a millisecond stands for a metre of depth."""
    section = open_survey(path)
    depth = 1000 * section.time * (FOOT if section.feet else 1)
    with blaming(path):
        if depth[-1] < _SHALLOWEST_MODEL:
            raise InputError(
                f"would end at a depth of {depth[-1]:g} m: its sample interval must hold the depth "
                "step in millimetres, so 10 m is 10000"
            )
        velocity = section.read()
        scale = reading.velocity_scales()[1] or evident_scale("velocity", velocity)
        return DepthModel(scale * velocity, depth, section.geometry)


def _renumbered(plan: MigrationPlan, survey: SurveyFile) -> bool:
    """Whether the CDP numbers that image and traces share stand for different places."""
    geometry, grid = survey.geometry, plan.grid
    if grid.is_line:
        return not np.array_equal(grid.cdp, plan.bins.cdp[plan.bins.nearest(grid.position)])
    _, trace, column = np.intersect1d(geometry.cdp[plan.indices], grid.cdp, return_indices=True)
    apart = np.hypot(*(geometry.midpoint[plan.indices[trace]] - grid.coordinates[column]).T)
    return not apart.size or bool(np.median(apart) > plan.bins.cell**0.5)


def _tile(
    assembly: Finish,
    names: tuple[str, ...],
    stacked: Indices,
    gathered: Indices,
    parts: list[Result],
) -> Result:
    """A tile's traces for each output of these names, and what the figure shows of it."""
    tile = assembly(parts)
    return {name: tile[name].reshape(-1, tile[name].shape[-1]) for name in names} | {
        "lit": np.asarray(np.mean(tile["angles"] >= 0)),
        "shown stack": tile["stack"][stacked],
        "shown gather": np.array([tile[name][gathered] for name in ("image", "angles")]),
    }


def _fold_table(plan: MigrationPlan) -> dict[str, Array | Indices]:
    column, offset_class = np.indices((len(plan.bins), len(plan.offset))).reshape(2, -1)
    x, y = plan.bins.coordinates[column].T
    return {
        "cdp": plan.bins.cdp[column],
        "x": x,
        "y": y,
        "offset": plan.offset[offset_class],
        "fold": plan.normalisation.fold[offset_class, column],
    }
