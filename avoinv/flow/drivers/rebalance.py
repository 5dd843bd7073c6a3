"""The demultiple as a step of a flow, which then corrects what the multiples hid from balancing."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from avoinv.flow.drivers.balance import balance_file
from avoinv.flow.drivers.demultiple import DemultipleSummary, demultiple_file
from avoinv.flow.runners.local import Runner
from avoinv.flow.runners.resuming import ResumingRunner
from avoinv.io import ReadOptions
from avoinv.steps.balance.options import BalanceOptions, Rebalancing
from avoinv.steps.multiples.options import DemultipleOptions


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
    primaries = output.with_stem("primaries") if again.rebalance else output
    removal = demultiple_file(source, primaries, options, reading=reading, runner=runner, **files)
    if not again.rebalance:
        return _Summary(removal)
    if isinstance(runner, ResumingRunner):  # both passes look for strays, under one name
        runner = replace(runner, folder=runner.folder / "again")
    balanced = balance_file(
        primaries,
        output,
        BalanceOptions(residual=True),
        factors=output.with_name("factors.csv"),
        reading=reading.for_outputs(),
        runner=runner,
    )
    primaries.unlink()
    return _Summary(removal, balanced.scatter["channel"])
