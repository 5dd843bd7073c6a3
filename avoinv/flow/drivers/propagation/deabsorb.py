"""Absorption undone on a survey, with a Q that is given or estimated."""

import math
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from avoinv.arrays import Array
from avoinv.errors import InputError
from avoinv.flow.drivers.propagation.groups import (
    Group,
    check_has_traces,
    group_of,
    notes_once,
    plan_tasks,
    rows_of,
    shown_group,
)
from avoinv.flow.drivers.propagation.water import water_times
from avoinv.flow.drivers.screening import screened, trace_peaks
from avoinv.flow.drivers.titles import name_of
from avoinv.flow.runners.local import LOCAL, Result, Runner
from avoinv.flow.runners.writing import write_traces
from avoinv.io import (
    Outputs,
    PathLike,
    ReadOptions,
    SurveyFile,
    VelocitySource,
    open_survey,
    read_table,
    velocity_for,
    write_like,
)
from avoinv.io.paths import blaming
from avoinv.steps.absorption.compensation import deabsorb, gain_limit_of
from avoinv.steps.absorption.estimation import QEstimate, estimate_q, share_seen
from avoinv.steps.absorption.gain_limit import noise_ratio, restored_cycles, safe_gain_limit
from avoinv.steps.absorption.medium import QField, loss_of
from avoinv.steps.absorption.options import USUAL_GAIN_LIMIT, DeabsorbOptions, check_q
from avoinv.steps.absorption.spectra import Spectra, pooled, sample_traces, window_spectra
from avoinv.velocity import VelocityField

_USUAL_BAND = 1.5  # times the reference frequency: where most of a wavelet's amplitude ends
_LEAST_RATE = 1 / 1000  # 1 / Q that is worth naming
_AGREEMENT = 1.25  # between the loss that is given and that seen: bedding alone can do as much


@dataclass(frozen=True)
class DeabsorbSummary:
    """What `deabsorb_file` did."""

    q: float | None
    """The number that was given or estimated. None for a table, and infinite for no absorption."""
    q_range: tuple[float, float] | None
    """The 95% interval of an estimate."""
    gain_limit: float
    """In dB."""
    notes: tuple[str, ...]

    def lines(self) -> list[str]:
        return list(self.notes)


class _Earth(NamedTuple):
    q: QField | None
    velocity: VelocityField | None

    def loss(self, time: Array, group: Group, water_time: float) -> Array:
        return loss_of(time, group.offset, self.q, self.velocity, group.cdp, water_time)


_Wet = tuple[Group, float]
"""A group, and the time of its sea floor."""


def deabsorb_file(
    source: PathLike,
    output: PathLike,
    options: DeabsorbOptions = DeabsorbOptions(),
    *,
    q: float | PathLike,
    velocity: VelocitySource | None = None,
    sea_floor: PathLike | None = None,
    reading: ReadOptions = ReadOptions(),
    plot: PathLike | None = None,
    overwrite: bool = False,
    runner: Runner = LOCAL,
) -> DeabsorbSummary:
    """Write the same traces, with their absorption and dispersion undone.

    q: a number, a table of `time,q` or `cdp,time,q`, or "auto" to estimate one number.
    velocity: needed where there is water or Q varies, unless all offsets are zero.
    sea_floor: a table of `time` against `cdp` or `midpoint`.
    """
    if sea_floor is not None and options.water_time is not None:
        raise InputError("give either --water-time or --sea-floor, and not both")
    with Outputs(
        output, plot, inputs=[source, q, velocity, sea_floor], overwrite=overwrite
    ) as outputs:
        survey = open_survey(source, reading)
        check_has_traces(survey)
        field, number, said = _read_q(q, survey)
        earth = _Earth(field, None if velocity is None else velocity_for(survey, velocity, reading))
        water, notes = water_times(survey, earth.velocity, options.water_time, sea_floor)
        varies = any(water.values()) or (field is not None and np.ptp(field.range()) > 0)
        if varies and velocity is None and survey.geometry.offset[survey.geometry.live].any():
            raise InputError("with water, or a Q that varies, the rays need a --velocity")
        earth = earth if varies else earth._replace(velocity=None)

        spectra = estimate = None
        if field is None or not options.phase_only:
            sampled = screened(survey, trace_peaks(survey, runner))
            survey.notes, spectra = sampled.notes, _measure(sampled, earth, water, runner)
        if field is None:
            with blaming(survey.path):
                estimate = estimate_q(spectra)
            number, said = 1 / estimate.rate if estimate.absorbs else math.inf, _report(estimate)
            if spectra is not None and estimate.absorbs:
                spectra = replace(spectra, loss=spectra.loss / number)
                earth = earth._replace(q=QField.constant(number))
        elif spectra is not None:
            said += _doubts(spectra)

        tasks: list[list[Group]] = []
        if earth.q is not None:
            options, about_gain = _settle_gain(options, spectra)
            notes += about_gain
            lateral = earth.velocity is not None and earth.velocity.varies_laterally
            lateral = lateral or len(earth.q.cdp) > 1 or len(set(water.values())) > 1
            tasks = plan_tasks(survey, lateral)
        recorded = {"q": Path(str(q)) if number is None else f"{number:.4g}"} | asdict(options)
        with write_like(survey, outputs[output], step="deabsorb", options=recorded) as out:
            if tasks:
                work, rows = partial(_work, survey, earth, options), list(map(rows_of, tasks))
                wet = [[(group, water[group.cdp]) for group in task] for task in tasks]
                results = write_traces(runner, "deabsorb", work, wet, rows, {"traces": out})
                most = np.max([result["loss"] for result in results], axis=0)
                notes += _band(survey.time, most, options)
        if plot is not None:
            shown = shown_group(survey)
            _draw(survey, earth, options, (shown, water[shown.cdp]), estimate, outputs[plot])
    return DeabsorbSummary(
        number,
        None if estimate is None else estimate.q_range,
        gain_limit_of(options) if tasks else 0.0,
        (*said, *notes, *notes_once(survey, "deabsorb")),
    )


def _read_q(
    q: float | PathLike, survey: SurveyFile
) -> tuple[QField | None, float | None, list[str]]:
    """The field unless it is to be estimated, its number if it has one, and what to say of it."""
    if str(q).lower() == "auto":
        return None, None, []
    try:
        number = float(str(q))
    except ValueError:
        if not Path(str(q)).exists():
            raise InputError(f"--q {str(q)[:80]} is not a number, auto or a file") from None
    else:
        check_q(number)
        return QField.constant(number), number, [f"Q: {number:g}, as given"]
    path, cdp = Path(str(q)), survey.geometry.cdp[survey.geometry.live]
    table = read_table(path, ["time", "q"], ["cdp"])
    with blaming(path):
        field = QField.from_rows(**table)
        first, last = field.cdp[[0, -1]]
        if first < last and survey.geometry.is_3d and not np.isin(cdp, field.cdp).all():
            raise InputError("must have one function, or one for every CDP of a 3-D survey")
        if first < last and (last < cdp.min() or first > cdp.max()):
            raise InputError(
                f"has CDPs {first:g} to {last:g}, and {survey.path} has {cdp.min()} to {cdp.max()}"
            )
    return field, None, ["Q: from {:g} to {:g}, by the table".format(*field.range())]


def _measure(
    survey: SurveyFile, earth: _Earth, water: dict[int, float], runner: Runner
) -> Spectra | None:
    groups = [group_of(survey, traces) for traces in sample_traces(survey.geometry)]
    tasks = [(group, water[group.cdp]) for group in groups]
    sums = runner.map("spectra", partial(_spectra, survey, earth), tasks)
    return pooled(list(sums), survey.interval)


def _spectra(survey: SurveyFile, earth: _Earth, task: _Wet) -> Result:
    time, (group, _) = survey.time, task
    delay = earth._replace(q=None).loss(time, *task)
    loss = delay if earth.q is None else earth.loss(time, *task)
    return window_spectra(survey.read(group.traces), time, group.offset, delay, loss)


def _report(estimate: QEstimate) -> list[str]:
    basis = "{} windows of time, {:.0f} to {:.0f} Hz".format(len(estimate.delay), *estimate.band)
    if not estimate.absorbs:
        return [
            "the data show no absorption that can be told from bedding, and are left as they are: "
            f"{estimate.in_words()} (95% confidence, from {basis})"
        ]
    (low, high), rest = estimate.q_range, estimate.rate - estimate.margin - estimate.bedding
    highest = f"as high as {1 / rest:.0f}" if rest > _LEAST_RATE else "far higher"
    return [
        f"Q: {1 / estimate.rate:.0f}, estimated ({low:.0f} to {high:.0f} at 95% confidence), "
        f"from {basis}",
        "it is one Q for the survey, and multiples raise it. If the beds thicken steadily with "
        f"depth, the true Q can be {highest}",
    ]


def _doubts(spectra: Spectra) -> list[str]:
    """A warning if the data contradict the Q that was given."""
    least, most = share_seen(spectra) or (1.0, 1.0)
    if most < 1 / _AGREEMENT:
        return [
            f"WARNING: the spectra show at most {max(most, 0):.0%} of this loss, so late events "
            "will be overcorrected: raise Q, or remove multiples first, which lose less"
        ]
    if least > _AGREEMENT:
        return [f"WARNING: the spectra show at least {least:.1f} times this loss: try a lower Q"]
    return []


def _settle_gain(
    options: DeabsorbOptions, spectra: Spectra | None
) -> tuple[DeabsorbOptions, list[str]]:
    if options.phase_only:
        return options, ["phase only: the loss stays, and with it a false gradient"]
    safe = USUAL_GAIN_LIMIT if spectra is None else safe_gain_limit(spectra, spectra.loss)
    limit = options.gain_limit or safe
    said = f"gain limit: {limit:g} dB"
    if spectra is None:
        notes = [f"{said}; the noise is not known, as no two near traces could be compared"]
    else:
        before, after = (noise_ratio(spectra, spectra.loss, gain) for gain in (0.0, limit))
        said += ", lowered for the noise" if limit == safe < USUAL_GAIN_LIMIT else ""
        notes = [f"{said}; noise over signal goes from {before:.2f} to {after:.2f} (rms)"]
        if (
            limit > safe
            and after > noise_ratio(spectra, spectra.loss, safe)
            and safe < USUAL_GAIN_LIMIT
        ):
            notes.append(f"WARNING: noise takes over above a gain limit of {safe:g} dB")
    return replace(options, gain_limit=limit), notes


def _band(time: Array, loss: Array, options: DeabsorbOptions) -> list[str]:
    """How far up the spectrum is restored, given the largest `loss` at each time."""
    if options.phase_only:
        return []
    nyquist = 0.5 / (time[1] - time[0])
    top = restored_cycles(gain_limit_of(options)) / np.maximum(np.maximum.accumulate(loss), 1e-9)
    top, wanted = np.minimum(top, nyquist), _USUAL_BAND * options.reference_frequency
    shown = [len(time) * k // 4 - 1 for k in (1, 2, 3, 4)]
    notes = ["restored: up to " + ", ".join(f"{top[k]:.0f} Hz at {time[k]:.1f} s" for k in shown)]
    for k in np.flatnonzero(top < min(wanted, nyquist))[:1]:
        notes.append(
            f"WARNING: after {time[k]:.1f} s the gain limit leaves {wanted:.0f} Hz weak, so "
            "amplitudes there are too low, and part of the false gradient stays"
        )
    return notes


def _work(survey: SurveyFile, earth: _Earth, options: DeabsorbOptions, task: list[_Wet]) -> Result:
    time, restored, most = survey.time, [], np.zeros(len(survey.time))
    for group, water_time in task:
        loss = earth.loss(time, group, water_time)
        with blaming(survey.path):
            restored.append(deabsorb(survey.read(group.traces), time, loss, options))
        most = np.maximum(most, loss.max(axis=0))
    return {"traces": np.concatenate(restored), "loss": most}


def _draw(
    survey: SurveyFile,
    earth: _Earth,
    options: DeabsorbOptions,
    shown: _Wet,
    estimate: QEstimate | None,
    path: Path,
) -> None:
    from avoinv.report.figures.propagation import deabsorb_figure
    from avoinv.report.panels import save

    group, _ = shown
    before = survey.read(group.traces)
    after = before if earth.q is None else _work(survey, earth, options, [shown])["traces"]
    title = f"{name_of(survey.path)}, CDP {group.cdp}"
    save(deabsorb_figure(before, after, group.offset, survey.time, estimate, title), path)
