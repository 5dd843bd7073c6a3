"""The demultiple as a step of a flow, which also corrects what the multiples hid from balancing.

Multiples leave ripples in the channels' gains, and those in turn spoil the multiples' prediction.
So the channels are balanced again on a trial demultiple of some gathers, before the real one, and
once more after it.
"""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from avoinv.flow.drivers.balance import balance_file, live_layout
from avoinv.flow.drivers.balance_factors import save_factors
from avoinv.flow.drivers.batches import Batch, merge_scattered, plan_batches
from avoinv.flow.drivers.demultiple import (
    DemultipleSummary,
    Separator,
    demultiple_file,
    prepare,
    separate,
    usable_gathers,
)
from avoinv.flow.drivers.screening import open_screened
from avoinv.flow.runners.local import Result, Runner
from avoinv.flow.runners.resuming import ResumingRunner
from avoinv.io import ReadOptions, VelocitySource
from avoinv.io.paths import blaming
from avoinv.steps.balance.amplitude_map import Windows, trace_rms, window_rms
from avoinv.steps.balance.factors import balance_windows
from avoinv.steps.balance.options import BalanceOptions, Rebalancing
from avoinv.steps.multiples.options import DemultipleOptions

_RESIDUAL = BalanceOptions(residual=True)
_TRIED = 32  # traces of each channel: their mean errs far less than the ripples that are sought
_RUN = 4  # neighbouring gathers, since odd and even ones may share no channel


@dataclass(frozen=True)
class _Summary:
    removal: DemultipleSummary
    scatter: float | None = None

    @property
    def multiples_left(self) -> float | None:
        return self.removal.multiples_left

    def lines(self) -> list[str]:
        if self.scatter is None:
            return self.removal.lines()
        found = f"by {self.scatter:.1%} (rms)" if self.scatter else "the windows show no change"
        return [*self.removal.lines(), f"channels balanced again, on the primaries: {found}"]


def demultiple_stage(
    source: Path,
    output: Path,
    again: Rebalancing,
    options: DemultipleOptions,
    *,
    reading: ReadOptions,
    runner: Runner,
    **files: Any,
) -> _Summary:
    if not again.rebalance:
        return _Summary(
            demultiple_file(source, output, options, reading=reading, runner=runner, **files)
        )
    even, primaries = (output.with_stem(name) for name in ("even", "primaries"))
    tried, factors = (output.with_name(name) for name in ("trial_factors.csv", "factors.csv"))
    trial, last = (_apart(runner, name) for name in ("trial", "again"))
    if first := _try(source, tried, options, files.get("velocity"), reading, trial):
        balance_file(source, even, apply_factors=tried, reading=reading, runner=trial)
        source, reading = even, reading.for_outputs()
    removal = demultiple_file(source, primaries, options, reading=reading, runner=runner, **files)
    even.unlink(missing_ok=True)
    balanced = balance_file(
        primaries, output, _RESIDUAL, factors=factors, reading=reading.for_outputs(), runner=last
    )
    primaries.unlink()
    return _Summary(removal, float(np.hypot(first, balanced.scatter["channel"])))


def _apart(runner: Runner, name: str) -> Runner:
    """The passes have tasks of the same names, whose results differ."""
    if isinstance(runner, ResumingRunner):
        return replace(runner, folder=runner.folder / name)
    return runner


def _try(
    source: Path,
    table: Path,
    options: DemultipleOptions,
    velocity: VelocitySource | None,
    reading: ReadOptions,
    runner: Runner,
) -> float:
    """Write the channels' factors that some gathers' primaries show. Returns their scatter."""
    survey = open_screened(source, reading, runner)
    layout = live_layout(survey)
    gathers = usable_gathers(survey, survey.geometry.gathers(), options)
    fullest = max(map(len, gathers), default=0)
    if not (gathers := [gather for gather in gathers if 2 * len(gather) > fullest]):
        return 0.0
    channels = layout.index("channel").max() + 1
    runs = int(np.ceil(_TRIED * channels / fullest / _RUN))
    starts = np.linspace(0, max(len(gathers) - _RUN, 0), runs + 2)[1:-1].astype(int)
    chosen = np.unique(np.minimum(starts[:, None] + np.arange(_RUN), len(gathers) - 1))
    batches = merge_scattered(survey, plan_batches(survey, [gathers[k] for k in chosen]))
    separator = prepare(survey, options, velocity, reading, runner, True)[0]
    results = list(runner.map("trial demultiple", partial(_measure, separator), batches))

    rows = np.concatenate([batch.traces[batch.traces >= 0] for batch in batches])
    measured = np.concatenate([result["levels"] for result in results])
    levels = np.zeros((len(survey), measured.shape[1]))
    levels[rows] = measured
    levels = levels[survey.geometry.live]
    with blaming(source):
        fit = balance_windows(levels[:, 0], Windows(levels[:, 2:], levels[:, 1]), layout, _RESIDUAL)
    save_factors(table, {"channel": fit.terms["channel"]}, layout)
    return float(np.log(fit.terms["channel"].strength).std())


def _measure(separator: Separator, batch: Batch) -> Result:
    """For each trace, its primaries' rms: in all, in the quietest stretch, and in each window."""
    survey, primaries = separator.survey, separate(separator, False, batch)["primaries"]
    offset = survey.geometry.offset[batch.traces[batch.traces >= 0]]
    windows = window_rms(primaries, survey.time, offset)
    return {"levels": np.c_[trace_rms(primaries, survey.time), windows.noise, windows.rms]}
