"""Picking the velocity of a survey."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from avoinv.arrays import Indices
from avoinv.errors import InputError
from avoinv.flow.drivers.batches import Batch, only, plan_batches
from avoinv.flow.drivers.history import notes_as_raw
from avoinv.flow.runners.local import LOCAL, Result, Runner
from avoinv.geometry import Geometry
from avoinv.io import Outputs, PathLike, ReadOptions, SurveyFile, open_survey, write_velocity
from avoinv.io.paths import blaming
from avoinv.steps.velocity.options import PickingOptions
from avoinv.steps.velocity.picking import MIN_FOLD, SAFE_FOLD, pick_velocity, smooth_picks
from avoinv.velocity import VelocityField


@dataclass(frozen=True)
class VelocitySummary:
    """What `velocity_file` picked."""

    field: VelocityField
    notes: tuple[str, ...]

    def lines(self) -> list[str]:
        picks = self.field.picks()
        return [
            f"picked {len(np.unique(picks['cdp']))} of the gathers, "
            f"from {picks['time'].min():.2f} s: "
            f"{picks['velocity'].min():.0f} to {picks['velocity'].max():.0f} m/s",
            *self.notes,
        ]


def velocity_file(
    source: PathLike,
    output: PathLike,
    options: PickingOptions = PickingOptions(),
    *,
    reading: ReadOptions = ReadOptions(),
    plot: PathLike | None = None,
    overwrite: bool = False,
    runner: Runner = LOCAL,
) -> VelocitySummary:
    """Write the primaries' rms velocity as a table of cdp, time and velocity."""
    with Outputs(output, plot, inputs=[source], overwrite=overwrite) as outputs:
        survey = open_survey(source, reading)
        field = pick_survey(survey, options, runner)
        write_velocity(outputs[output], field)
        if plot is not None:
            from avoinv.report.figures.velocity import velocity_figure
            from avoinv.report.panels import save

            places = np.unique(field.picks()["cdp"])
            cdp = int(places[len(places) // 2])
            gather, offset = only(survey, cdp)
            title = f"{Path(source).name}, CDP {cdp}"
            save(velocity_figure(gather, survey.time, offset, field, cdp, title), outputs[plot])
    return VelocitySummary(field, (*doubts(field, survey, options), *notes_as_raw(survey)))


def pick_survey(survey: SurveyFile, options: PickingOptions, runner: Runner) -> VelocityField:
    """Pick one well-covered gather in every so many, and smooth the picks along the line."""
    batches = plan_batches(survey, _gathers_to_pick(survey, options.every))
    results = list(runner.map("pick", partial(_pick, survey, options), batches))
    picks = {name: np.concatenate([r[name] for r in results]) for name in results[0]}
    if not picks["cdp"].size:
        raise InputError(
            f"{survey.path}: the gathers to pick hold little but zeros: try a smaller --every"
        )
    return smooth_picks(VelocityField(**picks), options.smoothing)


def most_offsets(geometry: Geometry) -> int:
    """The largest number of different offsets in one gather."""
    return max((len(np.unique(np.abs(geometry.offset[g]))) for g in geometry.gathers()), default=0)


def doubts(field: VelocityField, survey: SurveyFile, options: PickingOptions) -> list[str]:
    """Warnings for picks that the data are unlikely to support."""
    picks, found = field.picks(), []
    if (fold := most_offsets(survey.geometry)) < SAFE_FOLD:
        found.append(f"no gather has more than {fold} offsets")
    if np.mean(picks["velocity"] < 1.02 * options.slowest) > 0.15:
        found.append(f"many lie at the limit of {options.slowest:g} m/s, which --slowest sets")
    if np.median(picks["velocity"]) > 6500:
        found.append("the gathers look moveout-corrected")
    return [f"WARNING: do not trust the velocity picks: {reason}" for reason in found]


def _gathers_to_pick(survey: SurveyFile, every: int) -> list[Indices]:
    """The ends of a line, with few traces or a short spread, would give poor picks."""
    gathers = survey.geometry.gathers()
    offsets = [np.unique(np.abs(survey.geometry.offset[indices])) for indices in gathers]
    fold = np.array([len(offset) for offset in offsets])
    if not (fold >= MIN_FOLD).any():
        raise InputError(
            f"{survey.path}: no CDP has {MIN_FOLD} different offsets, so no velocity can be "
            "picked: see what `avoinv info` reads as CDP and offset"
        )
    cover = (fold >= MIN_FOLD) * np.array([len(h) * np.ptp(h**2) for h in offsets])
    good = np.flatnonzero(cover >= 0.5 * np.quantile(cover[cover > 0], 0.9))
    runs = np.array_split(good, -(-len(good) // every))
    return [gathers[run[len(run) // 2]] for run in runs]


def _pick(survey: SurveyFile, options: PickingOptions, batch: Batch) -> Result:
    gathers = batch.read(survey)
    heard = gathers.any(-1).sum(-1) >= MIN_FOLD
    if not heard.any():
        return {name: np.zeros(0) for name in ("cdp", "time", "velocity")}
    with blaming(survey.path):
        picks = pick_velocity(gathers[heard], survey.time, batch.offset, options).picks()
    return picks | {"cdp": batch.cdp[heard][picks["cdp"].astype(int)]}
