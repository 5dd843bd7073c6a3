"""A synthetic marine gather from a well log."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from avoinv.arrays import Array
from avoinv.errors import InputError
from avoinv.flow.runners.local import LOCAL, Runner
from avoinv.geometry import Geometry
from avoinv.io import Outputs, PathLike, Well, create, read_well, write_velocity
from avoinv.io.paths import blaming
from avoinv.steps.modelling.options import ModelOptions
from avoinv.synthetic import LayeredEarth, earth_from_logs, full_wave, ray_synthetic, ricker

_SHALLOWEST_SEA = 20.0  # m, of a sea floor that is moved


@dataclass(frozen=True)
class ModelSummary:
    """`log_depths` (m below sea level) and `log_times` (s) are the log's top and base."""

    layers: int
    log_depths: tuple[float, float]
    log_times: tuple[float, float]
    shape: tuple[int, ...]
    written: tuple[str, ...]
    notes: tuple[str, ...]

    def lines(self) -> list[str]:
        return [
            *self.notes,
            "log: {:.0f} to {:.0f} m below sea level, at {:.3f} to {:.3f} s".format(
                *self.log_depths, *self.log_times
            ),
            f"{self.layers} layers with water and overburden; {self.shape[0]} traces of "
            f"{self.shape[1]} samples",
            *(f"wrote {what}" for what in self.written),
        ]


def model_file(
    source: PathLike,
    output: PathLike,
    options: ModelOptions = ModelOptions(),
    *,
    without_multiples: PathLike | None = None,
    rms_velocity: PathLike | None = None,
    plot: PathLike | None = None,
    overwrite: bool = False,
    runner: Runner = LOCAL,
) -> ModelSummary:
    """Model one CMP gather from a LAS file, on the scale R(angle) w(t - T) / L.

    `without_multiples` gets its twin with no free-surface multiples, and `rms_velocity` the
    earth's true velocity table.
    """
    if without_multiples is not None and (options.method == "ray" or not options.free_surface):
        raise InputError("the output itself has no multiples: leave out --without-multiples")
    paths = output, without_multiples, rms_velocity, plot
    with Outputs(*paths, inputs=[source], overwrite=overwrite) as outputs:
        well = read_well(
            source, vp=options.vp, vs=options.vs, density=options.density, depth=options.depth
        )
        options, moved = _under_the_sea(well, options)
        with blaming(source):
            logs = well.depth - options.datum, well.vp, well.vs, well.density
            earth = earth_from_logs(*logs, block=options.block, water_depth=options.water_depth)
        gathers = list(_gathers(earth, options, runner).items())

        geometry = Geometry.from_midpoints(0 * options.offset, options.offset, cdp=1)
        written = []
        for path, (content, traces) in zip((output, without_multiples), gathers, strict=False):
            if path is not None:
                step = f"model of {Path(source).name}, {content},"
                with create(outputs[path], options.time, geometry, step=step, options=options) as w:
                    w.write(slice(None), traces)
                written.append(f"{path}: {content}")
        if rms_velocity is not None:
            write_velocity(outputs[rms_velocity], earth.velocity(options.time))
            written.append(f"{rms_velocity}: rms velocity")
        if plot is not None:
            from avoinv.report.figures.model import model_figure  # matplotlib is slow to import
            from avoinv.report.panels import save

            title = f"Synthetic from {Path(source).name}"
            figure = model_figure(title, logs, earth, options.time, options.offset, dict(gathers))
            save(figure, outputs[plot])

    top, base = logs[0][np.isfinite(well.vp)][[0, -1]]
    times = np.interp([top, base], earth.depth, earth.time)
    times[1] += 2 * (base - earth.depth[-1]) / earth.vp[-1]
    notes = (*well.notes, *moved, *_estimated(well))
    if times[1] > options.length:
        notes += (f"the record ends before the log does: give a --length above {times[1]:.1f} s",)
    shape = gathers[0][1].shape
    return ModelSummary(len(earth.vp), (top, base), tuple(times), shape, tuple(written), notes)


def _under_the_sea(well: Well, options: ModelOptions) -> tuple[ModelOptions, list[str]]:
    """Move the default sea floor to halfway above a log that starts too high for it.

    A log from the surface, as on land, is also lowered. No part of it is left out.
    """
    depths = well.depth[np.isfinite(well.vp)] - options.datum
    default = ModelOptions().water_depth
    if options.water_depth != default or not depths.size or depths[0] >= default:
        return options, []
    top = round(depths[0])
    least = max(_SHALLOWEST_SEA, options.source_depth + 1, options.receiver_depth + 1)
    lowered = max(2 * least - top, 0)
    water = max(least, (top + lowered) // 2)
    note = (
        f"the log starts at {top:.0f} m, above the default sea floor at {default:g} m: the sea "
        f"floor is put at {water:g} m"
        + f", and the log lowered by {lowered:g} m" * (lowered > 0)
        + " (see --water-depth and --datum)"
    )
    return replace(options, water_depth=water, datum=options.datum - lowered), [note]


def _gathers(earth: LayeredEarth, options: ModelOptions, runner: Runner) -> dict[str, Array]:
    """The gather asked for, and then its twin if it has one, by what they hold."""
    modeller = (
        ray_synthetic if options.method == "ray" else partial(full_wave, progress=runner.progress)
    )
    result = modeller(
        earth,
        options.time,
        options.offset,
        wavelet=partial(ricker, frequency=options.frequency),
        source_depth=options.source_depth,
        receiver_depth=options.receiver_depth,
    )
    if isinstance(result, np.ndarray):
        return {"primaries only": result}
    first = {"with free-surface multiples": result.with_multiples} if options.free_surface else {}
    return first | {"without free-surface multiples": result.without_multiples}


def _estimated(well: Well) -> list[str]:
    """A note for each log that had to be filled in."""
    known = np.flatnonzero(np.isfinite(well.vp))
    notes = []
    for name, log, how in (
        ("vp", well.vp, "interpolated"),
        ("vs", well.vs, "estimated from vp by the mudrock line, which hides fluid effects"),
        ("density", well.density, "estimated from vp by Gardner's rule"),
    ):
        missing = np.isnan(log[known[0] : known[-1] + 1])
        if missing.any():
            notes.append(f"{name} is missing at {missing.sum()} of {missing.size} depths: {how}")
    return notes
