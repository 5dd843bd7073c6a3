"""Picking the velocity of a survey."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from avoinv.arrays import Array, Indices
from avoinv.errors import InputError
from avoinv.flow.drivers.batches import Batch, plan_batches
from avoinv.flow.drivers.control_points.choice import ControlPoints, read_pool
from avoinv.flow.drivers.control_points.trust import doubtful_places, trusted_share, write_picks
from avoinv.flow.drivers.history import notes_as_raw
from avoinv.flow.drivers.screening import open_screened
from avoinv.flow.drivers.titles import name_of
from avoinv.flow.runners.local import LOCAL, Result, Runner
from avoinv.geometry import Geometry
from avoinv.io import Outputs, PathLike, ReadOptions, SurveyFile
from avoinv.io.paths import blaming
from avoinv.steps.shared.gathers import without_spikes
from avoinv.steps.velocity.coherence import TOGETHER
from avoinv.steps.velocity.options import PickingOptions
from avoinv.steps.velocity.picking import MIN_FOLD, SAFE_FOLD, pick_velocity
from avoinv.steps.velocity.picks import TRUSTED, RatedPicks, joined
from avoinv.steps.velocity.smoothing import smooth_picks

_LOW_FOLD = 24  # with fewer offsets, noise lines up nearly as well as a weak reflection
_POOLS = 48, 192, 768  # traces. Dips smear a wide pool, so it grows only while the picks are poor
_GOOD = 0.9  # the mean confidence that ends that growth
_AS_GOOD = 0.03  # between picks whose confidence differs by less, the smaller error decides


@dataclass(frozen=True)
class VelocitySummary:
    """What `velocity_file` picked."""

    field: RatedPicks
    notes: tuple[str, ...]

    @property
    def velocity_error(self) -> float:
        """The picks' median standard error, in percent."""
        picks = self.field.table()
        return float(100 * np.median(picks["uncertainty"] / picks["velocity"]))

    def lines(self) -> list[str]:
        picks, doubtful = self.field.table(), doubtful_places(self.field)
        return [
            f"picked {len(np.unique(picks['cdp']))} of the gathers, "
            f"from {picks['time'].min():.2f} s: "
            f"{picks['velocity'].min():.0f} to {picks['velocity'].max():.0f} m/s",
            f"trusted: {trusted_share(self.field):.0%} of the picks; "
            f"standard error {self.velocity_error:.1f}% (median)",
            *[f"not trusted: {doubtful}"] * bool(doubtful),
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
    """Write the primaries' rms velocity as cdp, time, velocity, confidence and uncertainty."""
    with Outputs(output, plot, inputs=[source], overwrite=overwrite) as outputs:
        survey = open_screened(source, reading, runner)
        field, pools = pick_survey(survey, options, runner)
        write_picks(outputs[output], field)
        if plot is not None:
            from avoinv.report.figures.velocity import velocity_figure
            from avoinv.report.panels import save

            cdp = list(pools)[len(pools) // 2]
            gather, offset = read_pool(survey, pools[cdp])
            count = len(np.unique(survey.geometry.cdp[pools[cdp]]))
            title = f"{name_of(source)}, CDP {cdp}" + f", pooled from {count}" * (count > 1)
            save(velocity_figure(gather, survey.time, offset, field, cdp, title), outputs[plot])
    notes = *pooling(survey, pools), *doubts(field, survey, options), *notes_as_raw(survey)
    return VelocitySummary(field, notes)


def pick_survey(
    survey: SurveyFile, options: PickingOptions, runner: Runner
) -> tuple[RatedPicks, dict[int, Indices]]:
    """Pick one well-covered gather in every so many, and smooth the picks.

    Returns them, on the survey, and the traces that each CDP's picks were made on.
    """
    points = ControlPoints(survey.geometry)
    chosen = points.choose(options.every)
    if not len(chosen):
        raise InputError(
            f"{survey.path}: no CDP has {MIN_FOLD} different offsets, so no velocity can be "
            "picked: see what `avoinv info` reads as CDP and offset"
        )
    pools = {int(points.cdp[k]): points.gathers[k] for k in chosen}
    batches = _in_tasks(plan_batches(survey, pools.values()))
    picks: dict[int, RatedPicks] = {}
    for result in runner.map("pick", partial(_pick, survey, options), batches):
        picks |= _by_cdp(result)

    poor = chosen[points.fold[chosen] < _LOW_FOLD]
    for size in _POOLS:
        pairs = zip(points.cdp[poor].tolist(), points.pools(poor, size), strict=True)
        tasks = [(cdp, pool) for cdp, pool in pairs if len(pool) > len(pools[cdp])]
        results = (
            runner.map(f"pick pools of {size}", partial(_pick_pool, survey, options), tasks)
            if tasks
            else []
        )
        settled = []
        for (cdp, pool), result in zip(tasks, results, strict=True):
            pooled, before = _by_cdp(result).get(cdp), picks.get(cdp)
            gain = _confidence(pooled) - _confidence(before)
            if pooled and (gain > _AS_GOOD or (gain > -_AS_GOOD and _finer(pooled, before))):
                picks[cdp], pools[cdp] = pooled, pool
            # Below the last reflection, no pool can raise the confidence.
            if _confidence(picks.get(cdp)) >= (_GOOD if gain > _AS_GOOD else TRUSTED):
                settled.append(cdp)
        poor = poor[~np.isin(points.cdp[poor], settled)]
    if not picks:
        raise InputError(
            f"{survey.path}: the gathers to pick hold little but zeros: try a smaller --every"
        )
    places = sorted(picks)
    field = smooth_picks(
        joined(picks), options.smoothing, positions=points.on_map(np.array(places))
    )
    assert isinstance(field, RatedPicks)
    return field.on(survey.geometry), {cdp: pools[cdp] for cdp in places}


def most_offsets(geometry: Geometry) -> int:
    """The largest number of different offsets in one gather."""
    return max((len(np.unique(np.abs(geometry.offset[g]))) for g in geometry.gathers()), default=0)


def pooling(survey: SurveyFile, pools: dict[int, Indices]) -> list[str]:
    """A note, if any picks were made on more than one gather."""
    counts = [n for p in pools.values() if (n := len(np.unique(survey.geometry.cdp[p]))) > 1]
    if not counts:
        return []
    return [f"low fold: {len(counts)} picked on pools of up to {max(counts)} neighbouring gathers"]


def doubts(field: RatedPicks, survey: SurveyFile, options: PickingOptions) -> list[str]:
    """Warnings for picks that the data are unlikely to support."""
    velocity, found = field.picks()["velocity"], []
    if trusted_share(field) < 0.5:
        found.append("too few reflections line up along them")
        if (fold := most_offsets(survey.geometry)) < SAFE_FOLD:
            found.append(f"no gather has more than {fold} offsets")
    if options.slowest and np.mean(velocity < 1.02 * options.slowest) > 0.15:
        found.append(f"many lie at the limit of {options.slowest:g} m/s, which --slowest sets")
    if np.median(velocity) > 6500:
        found.append("the gathers look moveout-corrected")
    return [f"WARNING: do not trust the velocity picks: {reason}" for reason in found]


def _in_tasks(batches: list[Batch]) -> list[Batch]:
    """Parts that fill one scan. A whole batch would leave most workers idle."""
    parts = [
        replace(batch, cdp=batch.cdp[k : k + TOGETHER], traces=batch.traces[k : k + TOGETHER])
        for batch in batches
        for k in range(0, len(batch.cdp), TOGETHER)
    ]
    return sorted(parts, key=lambda part: -len(part.cdp))


def _confidence(picks: RatedPicks | None) -> float:
    return -1.0 if picks is None else float(picks.table()["confidence"].mean())


def _finer(picks: RatedPicks, than: RatedPicks | None) -> bool:
    errors = [np.median(p.table()["uncertainty"]) if p else np.inf for p in (picks, than)]
    return bool(errors[0] <= errors[1])


def _by_cdp(table: Result) -> dict[int, RatedPicks]:
    return {
        int(cdp): RatedPicks(
            **{name: column[table["cdp"] == cdp] for name, column in table.items()}
        )
        for cdp in np.unique(table["cdp"])
    }


def _pick(survey: SurveyFile, options: PickingOptions, batch: Batch) -> Result:
    return _picked(survey, options, batch.read(survey), batch.offset, batch.cdp)


def _pick_pool(survey: SurveyFile, options: PickingOptions, task: tuple[int, Indices]) -> Result:
    gather, offset = read_pool(survey, task[1])
    return _picked(survey, options, gather[None], offset, np.array(task[:1]))


def _picked(
    survey: SurveyFile, options: PickingOptions, gathers: Array, offset: Array, cdp: Indices
) -> Result:
    """The table of picks of those gathers that have enough live traces."""
    if len(offset) < MIN_FOLD:
        return {"cdp": np.zeros(0)}
    heard = without_spikes(np.moveaxis(gathers, 0, -1), offset).any(1).sum(0) >= MIN_FOLD
    if not heard.any():
        return {"cdp": np.zeros(0)}
    with blaming(survey.path):
        table = pick_velocity(gathers[heard], survey.time, offset, options).table()
    return table | {"cdp": cdp[heard][table["cdp"].astype(int)]}
