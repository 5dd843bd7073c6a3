"""AVO analysis of a whole survey."""

from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from avoinv.arrays import Array
from avoinv.errors import InputError
from avoinv.flow.drivers.avo.anomalies import search
from avoinv.flow.drivers.avo.gathers import AngleGathers, Gather
from avoinv.flow.drivers.titles import name_of
from avoinv.flow.drivers.transmission.errors import TransmissionErrors
from avoinv.flow.runners.local import LOCAL, Result, Runner
from avoinv.flow.runners.writing import write_traces
from avoinv.geometry import Geometry
from avoinv.io import (
    Outputs,
    PathLike,
    ReadOptions,
    SurveyFile,
    VelocitySource,
    create,
    open_survey,
)
from avoinv.io.traces.writing import TraceWriter
from avoinv.operators.simd.compiled import threaded_map
from avoinv.steps.avo.attributes import attribute_names
from avoinv.steps.avo.left_out import NARROWEST, LeftOut, least_span
from avoinv.steps.avo.options import AvoOptions as AvoOptions
from avoinv.steps.avo.trend import Trend, cautious, events
from avoinv.steps.tie.result import tie_path

_MOST_EVENTS = 200_000  # kept for the trend, evenly over the survey
_ROWS_AT_ONCE = 200
_INCREASE_IS_POSITIVE = 2  # SEG-Y's code of polarity
_WIDEST_SECTION = 800  # traces in a plot
_SEARCHED = 1 << 23  # samples, for an anomaly to plot

_Opener = Callable[[str], AbstractContextManager[TraceWriter]]


@dataclass(frozen=True)
class AvoSummary:
    """`fitted` is a share of all samples, and `anomalous` the share of those with an AVO class."""

    folder: Path
    names: tuple[str, ...]
    cdps: int
    fitted: float
    events: int
    trend: Trend
    anomalous: float
    notes: tuple[str, ...]
    left_out: dict[str, float]
    """The share of the samples that has no fit, for each reason."""

    def lines(self) -> list[str]:
        return [
            *self.notes,
            f"CDPs: {self.cdps}, with a fit at {self.fitted:.0%} of their samples",
            "left out: " + (", ".join(f"{v:.0%} {k}" for k, v in self.left_out.items()) or "none"),
            f"background trend: gradient = {self.trend.slope:.3g} x intercept, "
            + (
                f"scatter {self.trend.scatter:.3g} over {self.events} events"
                if self.events
                else "assumed"
            ),
            f"off the trend: {self.anomalous:.1%} of the fitted samples",
            f"wrote {self.folder}/NAME.sgy: {', '.join(self.names)}",
        ]


def avo_file(
    source: PathLike,
    output: PathLike,
    options: AvoOptions = AvoOptions(),
    *,
    velocity: VelocitySource | None = None,
    angles: PathLike | None = None,
    illumination: PathLike | None = None,
    tie: PathLike | None = None,
    transmission_errors: PathLike | None = None,
    reading: ReadOptions = ReadOptions(),
    plot: PathLike | None = None,
    overwrite: bool = False,
    runner: Runner = LOCAL,
) -> AvoSummary:
    """Write a SEG-Y file of each attribute in the folder `output`, with a trace for each CDP.

    With `velocity`, the gathers are raw unless the options say otherwise. With `angles`, they are
    migrated. A reflection R(angle) w gives attributes of R, times w.

    illumination: a twin of the gathers, as `dmo_file` writes. Samples below 0.95 are left out.
    tie: the folder that `tie_file` wrote, with which w has zero phase and a peak of 1.
    transmission_errors: the `errors` of `transmission_file`, to add to the standard errors.
    """
    folder, names = Path(output), (*attribute_names(options.terms), "deviation", "class")
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file: name a folder for the attributes")
    paths = {name: folder / f"{name}.sgy" for name in names}
    inputs = source, velocity, angles, illumination, tie and tie_path(tie), transmission_errors
    with Outputs(
        *paths.values(), plot, inputs=inputs, overwrite=overwrite, make_folders=True
    ) as outputs:
        reader = AngleGathers.open(
            source,
            options,
            reading,
            runner,
            velocity=velocity,
            angles=angles,
            illumination=illumination,
        )
        reader = reader if tie is None else reader.tied(tie)
        if transmission_errors is not None:
            reader = replace(reader, unresolved=TransmissionErrors.read(transmission_errors))
        options = reader.options
        survey, (stacked, gathers) = reader.survey, reader.plan()
        check_places(survey, options)
        files = {name: outputs[path] for name, path in paths.items()}

        def opener(name: str) -> AbstractContextManager[TraceWriter]:
            step = f"avo {name}" + ", tied," * (tie is not None)
            return create(
                files[name],
                survey.time,
                stacked,
                step=step,
                source=survey,
                options=options,
                polarity=0 if tie is None else _INCREASE_IS_POSITIVE,
            )

        picks, counts = _fit_survey(reader, gathers, len(stacked), opener, runner)
        fitted = int(counts[LeftOut.FITTED])
        trend = Trend.fit(picks[0], picks[1], options.trend_slope)
        anomalous = _classify(files, trend, options, opener)
        if plot is not None:
            _plot(outputs[plot], reader, stacked, gathers, files, picks, trend)

    notes = *reader.notes(), *_calibration(reader), _covered(reader)
    if not fitted:
        notes += (
            "WARNING: no sample gives a gradient: none has well lit angles that span "
            f"{least_span(options):g} degrees (--min-span). Only the stacks hold anything",
        )
    elif not picks.size:
        notes += ("no event stands above the noise, so the trend is not fitted to these data",)
    share = fitted / (len(stacked) * len(survey.time))
    left_out = {why.words: counts[why] / counts.sum() for why in LeftOut if why and counts[why]}
    return AvoSummary(
        folder,
        names,
        len(stacked),
        share,
        picks.shape[1],
        trend,
        anomalous / max(fitted, 1),
        notes,
        left_out,
    )


def _calibration(reader: AngleGathers) -> list[str]:
    if (tie := reader.tie) is None:
        return []
    notes = [f"true reflectivity, by the tie to {', '.join(well.name for well in tie.good_wells)}"]
    if tie.widest < reader.options.max_angle:
        notes.append(f"the tie does not reach beyond {tie.widest:.0f} degrees: any are left out")
    return notes


def _covered(reader: AngleGathers) -> str:
    options = reader.options
    sources = {
        "smooth gain along the cable": options.cable_error,
        "drift of the shots": options.shot_error,
        "velocity": options.velocity_error,
        "multiples left": options.multiples_left,
    }
    stated = "".join(f", {name} ({size:g}%)" for name, size in sources.items() if size)
    stated += ", unresolved transmission" * (reader.unresolved is not None)
    stated += ", the tie's own errors" * (reader.tie is not None)
    return f"standard errors cover: the scatter about the fit{stated or ' alone'}"


def check_places(survey: SurveyFile, options: AvoOptions) -> None:
    """Refuse a CDP or a time that the survey does not have."""
    path, (start, end) = survey.path, survey.time[[0, -1]]
    cdp = survey.geometry.cdp[survey.geometry.live]
    if options.plot_cdp is not None and cdp.size and options.plot_cdp not in cdp:
        raise InputError(
            f"{path}: has no live CDP {options.plot_cdp}: give a --plot-cdp from "
            f"{cdp.min()} to {cdp.max()}"
        )
    moment = None if options.plot_time is None else (options.plot_time, options.plot_time)
    for flag, times in ("--plot-time", moment), ("--trend-window", options.trend_window):
        if times and not (times[0] <= end and times[1] >= start):
            raise InputError(f"{path}: runs from {start:g} to {end:g} s: give {flag} within that")


def _fit_batch(reader: AngleGathers, quota: int, gathers: list[Gather]) -> Result:
    """Each attribute on (CDP, time), and the intercept and gradient of up to `quota` events."""
    rows, widest = [], 0.0
    for place, gather in zip(gathers, reader.read(gathers), strict=True):
        rows.append(reader.attributes(place, gather))
        widest = max(widest, np.max(gather.angle, where=np.isfinite(gather.angle), initial=0))
    result = {name: np.array([row[name] for row in rows], np.float32) for name in rows[0]}
    time, (start, end) = reader.survey.time, reader.options.trend_window or (-np.inf, np.inf)
    names, freedom = ("intercept", "gradient"), result["fold"] - reader.options.terms
    values = np.array([result[name] for name in names]) * ((time >= start) & (time <= end))
    found = values[:, events(*values, *(cautious(result[f"{n}_error"], freedom) for n in names))]
    kept = np.random.default_rng(0).permutation(found, axis=1)[:, :quota]
    counts = np.bincount(result["left_out"].astype(int).ravel(), minlength=len(LeftOut))
    return result | {"events": kept, "counts": counts, "widest": np.array(widest)}


def _fit_survey(
    reader: AngleGathers, gathers: list[Gather], cdps: int, opener: _Opener, runner: Runner
) -> tuple[Array, Array]:
    """Write the attributes. Returns the events, and the count of each `LeftOut`."""
    options, batches = reader.options, reader.batches(gathers)
    work = partial(_fit_batch, reader, _MOST_EVENTS // len(batches) + 1)
    picks, counts, widest = [], np.zeros(len(LeftOut), int), 0.0
    with ExitStack() as stack:
        writers = {n: stack.enter_context(opener(n)) for n in attribute_names(options.terms)}
        rows = [np.array([gather.row for gather in batch]) for batch in batches]
        for result in write_traces(runner, "avo", work, batches, rows, writers):
            picks.append(result["events"])
            counts += result["counts"]
            widest = max(widest, float(result["widest"]))
        empty = np.setdiff1d(np.arange(cdps), np.concatenate(rows))
        for first in range(0, len(empty), _ROWS_AT_ONCE):
            some = empty[first : first + _ROWS_AT_ONCE]
            writers["left_out"].write(
                some, np.full((len(some), len(reader.survey.time)), LeftOut.NO_DATA)
            )
    if 0 < widest < NARROWEST or counts.sum() == counts[[LeftOut.NO_DATA, LeftOut.TOO_FEW]].sum():
        warnings = "".join(f". {note}" for note in reader.notes() if note.startswith("WARNING"))
        raise InputError(
            f"{reader.survey.path}: nowhere do {options.terms + 1} unmuted traces span "
            f"{NARROWEST:g} degrees below --max-angle {options.max_angle:g}: check the offsets "
            f"(`avoinv info`), and the velocities or the angles, which are in degrees{warnings}"
        )
    return np.hstack(picks), counts


def _classify(files: dict[str, Path], trend: Trend, options: AvoOptions, opener: _Opener) -> int:
    """Write the attributes that need the whole survey's trend. Returns a count of anomalies."""
    sections = [open_survey(files[n]) for n in ("intercept", "gradient", "gradient_error", "fold")]

    def judged(first: int) -> tuple[slice, Array, Array]:
        rows = slice(first, first + _ROWS_AT_ONCE)
        intercept, gradient, error, fold = (section.read(rows) for section in sections)
        error = cautious(error, fold - options.terms)
        kinds = trend.classes(intercept, gradient, error, options.threshold)
        return rows, trend.deviation(intercept, gradient), kinds

    anomalous, firsts = 0, range(0, len(sections[0]), _ROWS_AT_ONCE)
    with opener("deviation") as deviations, opener("class") as classes:
        for rows, deviation, kinds in threaded_map(judged, firsts):
            deviations.write(rows, deviation)
            classes.write(rows, kinds)
            anomalous += int(np.count_nonzero(kinds))
    return anomalous


def _central(stacked: Geometry, gathers: list[Gather], intercept: Path) -> Gather:
    """The gather nearest the middle of those that have a fit at the most times, or nearly."""
    some = gathers[:: len(gathers) // _WIDEST_SECTION + 1]
    rows = [gather.row for gather in some]
    fits = np.count_nonzero(open_survey(intercept).read(rows), axis=1)
    cover = fits * np.array([len(gather.traces) for gather in some])
    good = np.flatnonzero(cover >= 0.9 * cover.max())
    place = (stacked.midpoint if stacked.has_coordinates else stacked.cdp[:, None])[rows][good]
    return some[int(good[np.linalg.norm(place - place.mean(axis=0), axis=1).argmin()])]


def _plot(
    path: Path,
    reader: AngleGathers,
    stacked: Geometry,
    gathers: list[Gather],
    files: dict[str, Path],
    picks: Array,
    trend: Trend,
) -> None:
    from avoinv.report.figures import avo as report  # matplotlib is slow to import
    from avoinv.report.panels import save

    options = reader.options
    wanted, ranked = options.plot_cdp, []
    if options.plot_time is None:
        ranked = search(files, options.trend_window, _SEARCHED).anomalies
    if wanted is None and ranked:
        wanted = stacked.cdp[ranked[0].rows[ranked[0].centre]]
    if wanted is None:
        chosen = _central(stacked, gathers, files["intercept"])
    else:
        chosen = next(gather for gather in gathers if gather.cdp == wanted)

    title, label, position = f"AVO of {name_of(reader.survey.path)}", "CDP", stacked.cdp
    rows = np.arange(len(stacked))
    if np.ptp(stacked.crossline) and stacked.is_3d:
        rows = rows[stacked.inline == stacked.inline[chosen.row]]
        title += f", inline {stacked.inline[chosen.row]}"
        label, position = "crossline", stacked.crossline
    rows = rows[:: len(rows) // _WIDEST_SECTION + 1]
    sections = {
        name: open_survey(files[name]).read(rows)
        for name in (*report.SECTIONS, "stack", "left_out")
    }
    flat = next(reader.read([chosen]))
    fitted = reader.attributes(chosen, flat)
    anomalous = [int(sample) for a in ranked for sample in a.samples[a.rows == chosen.row]]
    sample = anomalous[0] if anomalous else report.clearest(reader.survey.time, fitted, options)
    figure = report.avo_figure(
        title,
        reader.survey.time,
        report.Sections(sections, position[rows], label),
        report.ShownGather(flat, fitted, chosen.offset, chosen.cdp, sample),
        picks,
        trend,
        options,
    )
    save(figure, path)
