"""Demultiple of a survey, streamed in batches of gathers."""

from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from avoinv.arrays import Array, Indices
from avoinv.errors import InputError
from avoinv.flow.drivers.batches import LANES, Batch, merge_scattered, only, plan_batches
from avoinv.flow.drivers.control_points.trust import doubtful_places, read_rating
from avoinv.flow.drivers.control_points.water import WaterField, survey_water
from avoinv.flow.drivers.history import notes_as_raw
from avoinv.flow.drivers.screening import open_screened
from avoinv.flow.drivers.titles import name_of
from avoinv.flow.drivers.velocity import doubts, pick_survey, pooling
from avoinv.flow.runners.local import LOCAL, Result, Runner
from avoinv.flow.runners.writing import write_traces
from avoinv.io import (
    Outputs,
    PathLike,
    ReadOptions,
    SurveyFile,
    VelocitySource,
    velocity_for,
    write_like,
)
from avoinv.io.paths import blaming
from avoinv.steps.multiples.options import DemultipleOptions
from avoinv.steps.multiples.separation import Separation, formulate
from avoinv.steps.velocity.options import PickingOptions
from avoinv.steps.velocity.picks import RatedPicks
from avoinv.velocity import VelocityField

_COLUMNS = "misfit", "removed", "rivalry", "start", "water_time", "sea_floor_coefficient"
_LEFT_WITH_WATER, _LEFT_BY_MASK = 0.1, 0.3  # of the multiples on near offsets: -20 and -10 dB
_NEARLY_ALL = 0.95  # of the scan's energy below the start: multiples seldom outweigh primaries so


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
    start: Array = field(default_factory=lambda: np.zeros(0))
    """The vertical time in s before which nothing was removed."""
    water_time: Array = field(default_factory=lambda: np.zeros(0))
    """In s, and NaN where no water-layer multiples were subtracted."""
    sea_floor_coefficient: Array = field(default_factory=lambda: np.zeros(0))
    rivalry: Array = field(default_factory=lambda: np.zeros(0))
    """The rms of the multiples over that of the primaries, after `start` and with a gain of t²."""

    @property
    def multiples_left(self) -> float | None:
        """In percent of the primaries: the share that each method typically leaves of these."""
        share = np.where(np.isfinite(self.water_time), _LEFT_WITH_WATER, _LEFT_BY_MASK)
        return float(100 * min(np.median(share * self.rivalry), 1)) if share.size else None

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
        if len(self.start):
            lines.append(f"nothing is removed before {_span(self.start, 2)} s")
        if (wet := np.isfinite(self.water_time)).any():
            lines.append(
                f"water layer and Radon mask: {wet.sum()} gathers, with a water time of "
                f"{_span(self.water_time[wet], 3)} s and a sea floor coefficient of "
                f"{_span(self.sea_floor_coefficient[wet], 2)}"
            )
        if not wet.all():
            lines.append(f"Radon mask alone: {np.sum(~wet)} gathers")
        return [*lines, *self.notes]


def _span(values: Array, digits: int) -> str:
    return " to ".join(dict.fromkeys(f"{v:.{digits}f}" for v in (values.min(), values.max())))


@dataclass(frozen=True, eq=False)
class Separator:
    """All that the demultiple of a gather needs to know of its survey."""

    survey: SurveyFile
    options: DemultipleOptions
    velocity: VelocityField | None
    rating: RatedPicks | None
    water: WaterField | None

    def __call__(
        self, gathers: Array, offset: Array, cdp: Indices, scattered: Array | None = None
    ) -> Separation:
        """`gathers` is (gather, offset, time), or (offset, time) with one number for `cdp`."""
        time, places = self.survey.time, np.atleast_1d(cdp)
        trend = self.velocity.rms(time, places) if self.velocity else None
        confidence = self.rating.confidence(time, places) if self.rating else None
        waters = self.water.at(places) if self.water else None
        with blaming(self.survey.path):
            known = confidence, waters, scattered
            return formulate(gathers, time, offset, trend, self.options, *known).solve()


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

    Without a `velocity`, raw gathers have theirs picked as by `velocity_file`. Where such picks
    are not trusted, the Radon mask removes nothing. Any other velocity is trusted everywhere.
    """
    if options.moveout_corrected and velocity is not None:
        raise InputError("moveout-corrected gathers need no velocity: give one option or the other")
    with Outputs(
        output, multiples, plot, inputs=[source, velocity], overwrite=overwrite
    ) as outputs:
        survey = open_screened(source, reading, runner)
        gathers = survey.geometry.gathers()
        usable = usable_gathers(survey, gathers, options)
        separator, notes = prepare(survey, options, velocity, reading, runner, bool(usable))

        batches = merge_scattered(survey, plan_batches(survey, usable))
        rows = [np.zeros((len(_COLUMNS) + 2, 0))]
        with ExitStack() as stack:
            writer = partial(write_like, survey, step="demultiple", options=options)
            writers = {"primaries": stack.enter_context(writer(outputs[output]))}
            if multiples is not None:
                writers["multiples"] = stack.enter_context(writer(outputs[multiples], rest="zero"))
            work = partial(separate, separator, multiples is not None)
            traces = [batch.traces[batch.traces >= 0] for batch in batches]
            results = write_traces(runner, "demultiple", work, batches, traces, writers)
            for batch, result in zip(batches, results, strict=True):
                rows.append(np.array([batch.cdp, result["masked"], *(result[n] for n in _COLUMNS)]))

        table = np.hstack(rows)
        cdp, masked, *columns = table[
            :, [k for k in np.argsort(table[0]) if np.isfinite(table[2, k])]
        ]
        found = dict(zip(_COLUMNS, columns, strict=True))
        notes += _remarks(masked, found["water_time"], options)
        notes += survey.notes if options.moveout_corrected else notes_as_raw(survey)
        summary = DemultipleSummary(
            cdp.astype(int), **found, passed=len(gathers) - len(cdp), notes=tuple(notes)
        )
        if plot is not None:
            _draw(separator, summary, outputs[plot])
    return summary


def usable_gathers(
    survey: SurveyFile, gathers: list[Indices], options: DemultipleOptions
) -> list[Indices]:
    distance = np.abs(survey.geometry.offset)
    return [g for g in gathers if len(g) >= options.min_traces and np.ptp(distance[g]) > 0]


def prepare(
    survey: SurveyFile,
    options: DemultipleOptions,
    velocity: VelocitySource | None,
    reading: ReadOptions,
    runner: Runner,
    any_work: bool,
) -> tuple[Separator, list[str]]:
    """The velocity, the trust in it and the water, and notes on them."""
    trend, rating, water, notes = None, None, None, []
    if velocity is not None:
        trend = velocity_for(survey, velocity, reading)
        if isinstance(trend, RatedPicks):
            rating = trend
        elif isinstance(velocity, str | Path) and Path(velocity).is_file():
            rating = (rated := read_rating(velocity)) and rated.on(survey.geometry)
    elif any_work and not options.moveout_corrected:
        picking = PickingOptions(slowest=options.slowest)
        rating, pools = pick_survey(survey, picking, runner)
        trend = rating
        notes = ["velocity: picked automatically", *pooling(survey, pools)]
        notes += doubts(rating, survey, picking)
    if rating and (doubtful := doubtful_places(rating)):
        notes.append(f"the Radon mask removes nothing where the picks are not trusted: {doubtful}")
    if trend and any_work and options.predicts_water:
        water = survey_water(survey, trend, options, runner)
    return Separator(survey, options, trend, rating, water), notes


def _remarks(masked: Array, water_time: Array, options: DemultipleOptions) -> list[str]:
    remarks = []
    if options.predicts_water and np.isnan(water_time).any():
        given = options.water_time or options.sea_floor_coefficient
        remarks.append(
            f"{'WARNING: ' * bool(given and np.isnan(water_time).all())}the water layer is left "
            "out where it does not lower the energy of held-out traces, or near offsets are missing"
        )
    if masked.size and np.median(masked) > _NEARLY_ALL:
        remarks.append(
            "WARNING: nearly every event lies under the mask, and is removed: check that the "
            + ("gathers are flat" if options.moveout_corrected else "velocity is not too high")
        )
    return remarks


def separate(separator: Separator, both: bool, batch: Batch) -> Result:
    count, present = len(batch.cdp), batch.traces >= 0
    # Filling up the lanes with empty gathers is quicker than leaving a few to narrower code.
    spare = 0 if count == 1 else -count % (LANES if count > 8 else 4)
    gathers = np.pad(batch.read(separator.survey), ((0, spare), (0, 0), (0, 0)))
    lanes = np.minimum(np.arange(count + spare), count - 1)
    scattered = None if batch.scattered is None else batch.scattered[lanes]
    parts = separator(gathers, batch.offset, batch.cdp[lanes], scattered)
    multiples, primaries, recorded = (
        np.einsum("got,got->gt", d[:count], d[:count], dtype=float)
        for d in (parts.multiples, parts.primaries, gathers)
    )
    taken, size, scan = multiples.sum(1), recorded.sum(1), parts.scan[:count]
    power = np.einsum("gvt,gvt->gt", scan, scan)
    masked = np.einsum("gvt,gvt,gvt->gt", scan, scan, parts.mask[:count]).sum(1)
    late = separator.survey.time >= parts.start[:count, None]
    gain = late * separator.survey.time**4
    late_multiples, late_primaries = ((energy * gain).sum(1) for energy in (multiples, primaries))
    return {
        "primaries": parts.primaries[:count][present],
        "misfit": parts.misfit[:count, -1],
        "removed": np.sqrt(taken / np.where(size > 0, size, 1)),
        "rivalry": np.sqrt(late_multiples / np.where(late_primaries > 0, late_primaries, np.inf)),
        "masked": masked / ((power * late).sum(1) + 1e-30),
        **{name: getattr(parts, name)[:count] for name in _COLUMNS[3:]},
    } | ({"multiples": parts.multiples[:count][present]} if both else {})


def _draw(separator: Separator, summary: DemultipleSummary, path: Path) -> None:
    """The middle one of the fullest gathers."""
    from avoinv.report.figures.demultiple import demultiple_figure
    from avoinv.report.panels import new_figure, save

    survey = separator.survey
    name, time, geometry = name_of(survey.path), survey.time, survey.geometry
    if not summary.cdp.size:
        save(new_figure(6, 1, f"{name}: no gather has enough traces to fit"), path)
        return
    places, fold = np.unique(
        geometry.cdp[geometry.live & np.isin(geometry.cdp, summary.cdp)], return_counts=True
    )
    fullest = places[fold == fold.max()]
    cdp = fullest[len(fullest) // 2]
    gather, offset = only(survey, cdp)
    parts = separator(gather, offset, cdp)
    trend = separator.velocity.rms(time, cdp) if separator.velocity else None
    confidence = separator.rating.confidence(time, cdp) if separator.rating else None
    line = summary.cdp, summary.misfit, summary.water_time
    save(
        demultiple_figure(parts, time, offset, trend, confidence, line, f"{name}, CDP {cdp}"), path
    )
