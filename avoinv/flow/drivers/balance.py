"""Balancing a file: one pass measures the traces, and a second scales them."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from avoinv.arrays import Array
from avoinv.errors import InputError
from avoinv.flow.drivers.balance_factors import load_factors, save_factors
from avoinv.flow.drivers.screening import open_screened
from avoinv.flow.drivers.titles import name_of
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
from avoinv.io.text.picks import read_keys
from avoinv.steps.balance.amplitude_map import Windows, trace_rms, window_rms
from avoinv.steps.balance.factors import Balance, Term, balance_amplitudes, balance_windows
from avoinv.steps.balance.layout import BalanceLayout
from avoinv.steps.balance.options import BalanceOptions
from avoinv.velocity import VelocityField

_TASK_SAMPLES = 2**21
_LISTED = 12
_EVEN = 0.01  # channels whose factors scatter less were all but left alone


@dataclass(frozen=True)
class BalanceSummary:
    """What `balance_file` found."""

    traces: int
    towed: bool
    scatter: dict[str, float]
    """The standard deviation of each applied term's logarithm."""
    suspects: dict[str, dict[str, float]]
    """For each applied term, the strength of each suspect group by name; 0 if it is dead."""
    dead: int | None
    """None if the factors came from a table, so that no trace was measured."""
    spikes: int
    notes: tuple[str, ...]
    cable_error: float | None = None
    """In percent, the rms of the cubic that channels of this scatter have by chance. It stays."""
    rebalance: bool | None = None
    """True if the channels' factors come from windows in which multiples could have bent them."""
    shot_error: float | None = None
    """In percent, the rms of the slow drift that shots of this scatter have by chance. It stays."""

    def lines(self) -> list[str]:
        lines = [f"{self.traces} traces on a {'towed' if self.towed else 'fixed'} spread"]
        if self.dead is not None:
            lines[0] += f"; {self.dead} dead and {self.spikes} outlying, which the fit ignores"
        lines += [
            f"{name} factors: " + (f"{scatter:.1%} scatter" if scatter else "the data show none")
            for name, scatter in self.scatter.items()
        ]
        for name, suspects in self.suspects.items():
            worst = sorted(suspects, key=lambda k: -abs(np.log(suspects[k] or 1e-30)))[:_LISTED]
            listed = [f"{k} ({f'x{suspects[k]:.2f}' if suspects[k] else 'dead'})" for k in worst]
            if len(suspects) > _LISTED:
                listed.append(f"and {len(suspects) - _LISTED} more")
            if listed:
                lines.append(f"suspect {name}: {', '.join(listed)}")
        return [*lines, *self.notes]


def balance_file(
    source: PathLike,
    output: PathLike,
    options: BalanceOptions = BalanceOptions(),
    *,
    velocity: VelocitySource | None = None,
    keys: PathLike | None = None,
    factors: PathLike | None = None,
    apply_factors: PathLike | None = None,
    reading: ReadOptions = ReadOptions(),
    plot: PathLike | None = None,
    overwrite: bool = False,
    runner: Runner = LOCAL,
) -> BalanceSummary:
    """Write the same traces, each multiplied by its surface-consistent factors.

    velocity: measure amplitudes after spreading and moveout correction. The output has neither.
    keys: a table of `trace`, from 1, and a column of labels for each term of your own.
    factors: where to save the factors.
    apply_factors: saved factors to use, instead of fitting any.
    """
    inputs = [source, velocity, keys, apply_factors]
    if options.residual and any(given is not None for given in inputs[1:]):
        raise InputError("--residual takes no velocity, keys or factors to apply")
    with Outputs(output, factors, plot, inputs=inputs, overwrite=overwrite) as outputs:
        survey = open_screened(source, reading, runner)
        field = None if velocity is None else velocity_for(survey, velocity, reading)
        layout, live = live_layout(survey, keys), survey.geometry.live
        step = max(1, _TASK_SAMPLES // len(survey.time))
        blocks = [slice(first, first + step) for first in range(0, len(survey), step)]

        notes, amplitude, by_windows = list(survey.notes), np.full(len(layout), np.nan), False
        if apply_factors is not None:
            terms, unmatched = load_factors(apply_factors, layout)
            notes += [
                f"{n} traces have no {k} factor, and get 1" for k, n in unmatched.items() if n
            ]
        if apply_factors is None or plot is not None:
            tasks = [(b, survey.geometry.offset[b], survey.geometry.cdp[b]) for b in blocks]
            measured = list(runner.map("measure", partial(_measure, survey, options, field), tasks))
            amplitude = np.concatenate([result["rms"] for result in measured])[live]
        if apply_factors is None:
            with blaming(source):
                if by_windows := "windows" in measured[0]:
                    parts = ([result[name] for result in measured] for name in ("windows", "noise"))
                    windows = Windows(*(np.concatenate(part)[live] for part in parts))
                    fit = balance_windows(amplitude, windows, layout, options)
                else:
                    fit = balance_amplitudes(amplitude, layout, options)
        else:
            fit = Balance(
                terms, amplitude, np.full(len(layout), np.nan), np.zeros(len(layout), bool)
            )

        gain = np.ones(len(survey), np.float32)
        gain[live] = fit.gain
        with write_like(survey, outputs[output], step="balance", options=options) as writer:
            gains, work = [(block, gain[block]) for block in blocks], partial(_scale, survey)
            list(write_traces(runner, "scale", work, gains, blocks, {"traces": writer}))
        if factors is not None:
            save_factors(outputs[factors], fit.terms, layout)
        if plot is not None:
            from avoinv.report.figures.balance import balance_figure
            from avoinv.report.panels import save

            save(balance_figure(fit, layout, name_of(source)), outputs[plot])

    applied = {name: term for name, term in fit.terms.items() if term.applied}
    if apply_factors is None and max(term.fold.max() for term in applied.values()) < 2:
        notes.append("no two traces share a shot or a receiver: balance a whole line, not one CDP")
    scatter = {k: float(np.log(t.strength[t.fold > 0]).std()) for k, t in applied.items()}
    drifts = [applied[name].left for name in ("source", "receiver") if name in applied]
    return BalanceSummary(
        traces=len(survey),
        towed=layout.towed,
        scatter=scatter,
        suspects={name: _suspects(name, term, layout) for name, term in applied.items()},
        dead=None if apply_factors else len(survey) - int(np.isfinite(fit.amplitude).sum()),
        spikes=int(fit.spikes.sum()),
        notes=tuple(notes),
        cable_error=100 * applied["channel"].left if "channel" in applied else None,
        rebalance=(by_windows and layout.towed and scatter.get("channel", 0) > _EVEN) or None,
        shot_error=100 * float(np.linalg.norm(drifts)) if drifts else None,
    )


def live_layout(survey: SurveyFile, keys: PathLike | None = None) -> BalanceLayout:
    """Of the traces that are not flagged as dead, whose headers can be trusted."""
    live = survey.geometry.live
    own = {} if keys is None else read_keys(keys, len(survey))
    with blaming(survey.path):
        if not live.any():
            raise InputError("every trace is flagged as dead: there is nothing to balance")
        geometry = survey.geometry if live.all() else survey.geometry[live]
        return BalanceLayout.from_geometry(geometry, {name: key[live] for name, key in own.items()})


def _measure(
    survey: SurveyFile,
    options: BalanceOptions,
    velocity: VelocityField | None,
    task: tuple[slice, Array, Array],
) -> Result:
    block, offset, cdp = task
    traces = survey.read(block)
    with blaming(survey.path):
        rms = trace_rms(
            traces, survey.time, options.window, velocity=velocity, offset=offset, cdp=cdp
        )
    if options.method != "least-squares" or options.window or velocity is not None:
        return {"rms": rms}
    windows = window_rms(traces, survey.time, offset)
    return {"rms": rms, "windows": windows.rms, "noise": windows.noise}


def _scale(survey: SurveyFile, task: tuple[slice, Array]) -> Result:
    traces = survey.read(task[0])
    traces *= task[1][:, None]
    return {"traces": traces}


def _suspects(name: str, term: Term, layout: BalanceLayout) -> dict[str, float]:
    groups = term.suspects()
    if not groups.size:
        return {}
    ids, place = layout.groups(name, term.index)
    by_place = name == "receiver" or (name == "source" and len(np.unique(ids)) < len(ids))
    names = [
        f"at {place[k, 0]:.0f},{place[k, 1]:.0f} m" if by_place else str(ids[k]) for k in groups
    ]
    return dict(zip(names, (term.strength * (term.fold > 0))[groups].tolist(), strict=True))
