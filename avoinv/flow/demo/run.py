"""`avoinv demo`: shoot a synthetic line, run an ordinary flow on it, and score the result."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path

import numpy as np

from avoinv.errors import InputError
from avoinv.flow.demo.score import ATTRIBUTES, Score, final_scores, score
from avoinv.flow.demo.well import drill, rocks_chapter, well_tables
from avoinv.flow.drivers.titles import title_of
from avoinv.flow.flow_files.parsing import parse_flow
from avoinv.flow.reporting.anomaly_table import Row, read_anomalies
from avoinv.flow.reporting.answer import make_answer
from avoinv.flow.reporting.chapters import opening, step_chapters
from avoinv.flow.runners.local import Runner
from avoinv.flow.runs.chain import Chain
from avoinv.flow.runs.folder import Finished, RunFolder, open_run
from avoinv.flow.runs.records import Recipe
from avoinv.flow.runs.run import running
from avoinv.flow.runs.stages import read_stage
from avoinv.io import PathLike
from avoinv.progress import Progress, silent
from avoinv.report.figures.answer import Mark
from avoinv.report.figures.demo import earth_figure, reservoirs_figure
from avoinv.report.page import Chapter, render
from avoinv.report.panels import png
from avoinv.synthetic.demo.line import DemoLine, Target
from avoinv.synthetic.demo.rocks import well_site

FLOW = """\
# The demo's flow. Only [tie] is given more than the SEG-Y file.
# Change an option and run `avoinv run flow.toml`: only the steps that it affects are made again.
format = 1
input = "line/line.sgy"
output = "run"

[balance]

[velocity]

[demultiple]

[transmission]

[migrate]
offset-bins = [225, 3225, 200]
aperture = 2000
max-dip = 30  # the stack shows no steeper dip

[avo]
flatten = true
trend-window = [1.0, 3.2]
"""
_TIED = "tied"
_SAME_EVENT = 0.02  # s


@dataclass(frozen=True)
class DemoSummary:
    """For each stage, a score for each reservoir. The last is "tied", if the line has a well."""

    scores: Mapping[str, list[Score]]
    report: Path
    notes: tuple[str, ...] = ()

    def table(self) -> list[list[str]]:
        """The error of each reservoir's mean and, in brackets, the rms error of single CDPs."""
        rows = [
            [
                _title(stage),
                *(f"{s.mean(a):+.1%} ({s.rms(a):.0%})" for s in row for a in ATTRIBUTES),
            ]
            for stage, row in self.scores.items()
        ]
        names = [
            f"{s.target.name.split()[0]} {a}" for s in self.scores["migrate"] for a in ATTRIBUTES
        ]
        return [["", *names], *rows]

    def lines(self) -> list[str]:
        rows = [f"{row[0]:<19}" + "".join(f"{c:>18}" for c in row[1:]) for row in self.table()]
        heading = "error of each reservoir's mean against the truth (rms error of single CDPs):"
        return [heading, *rows, *self.notes, f"report: {self.report}"]


def run_demo(
    folder: PathLike,
    line: DemoLine = DemoLine(),
    *,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: Progress = silent,
    announce: Callable[[Finished], None] = lambda step: None,
) -> DemoSummary:
    """Write the line, `flow.toml`, its run and `report.html` in `folder`. It resumes if stopped."""
    if (Path(folder) / "report.html").exists() and not overwrite:
        raise InputError(
            f"{folder}: holds a report: add --overwrite to make it again, or choose another folder"
        )

    def shoot(into: Path, runner: Runner) -> list[str]:
        line.write(into / "line.sgy", progress=progress)
        return [f"{line.shots} shots x {line.channels} channels x {line.samples} samples"]

    with open_run(Path(folder), Runner(progress), announce) as demo:
        if overwrite:
            demo.forget()
        demo.step("line", Recipe(options=asdict(line), defaults=asdict(DemoLine())), shoot)
        if site := well_site(line):
            recipe = Recipe(options=asdict(line) | {"x": site[1]})
            demo.step("well", recipe, partial(drill, line, site))
        text, path = FLOW + (well_tables(site[0]) if site else ""), demo.path / "flow.toml"
        notes = _offer(demo, path, text, overwrite)
        flow = parse_flow(text, path)
        with running(flow, scheduler, overwrite, progress, announce) as run:
            steps = Chain(flow, run).run()
            known = [Mark(f"true {t.name}", t.cdp, t.time, known=True) for t in line.targets()]
            answer = make_answer(run, steps, known)

        summary = DemoSummary(_scores(line, steps), demo.report, notes)
        parts = [
            *opening(answer, steps),
            _truth_chapter(line, summary, read_anomalies(answer.folder)),
        ]
        parts += [rocks_chapter(line, steps["invert"].folder, site[0])] if site else []
        parts += step_chapters(flow, steps)
        demo.write(demo.report, render("A synthetic marine line, from shots to AVO", parts))
    return summary


def _offer(demo: RunFolder, path: Path, text: str, overwrite: bool) -> tuple[str, ...]:
    """Write the flow file for the user to change, and lose no such change. Returns notes."""
    if not path.exists() or path.read_bytes().splitlines() == text.encode().splitlines():
        demo.write(path, text)
        return ()
    if not overwrite:
        return (f"the demo ran its own flow. To use your changes to it: avoinv run {path}",)
    kept = demo.keep_edited(path)
    demo.write(path, text)
    return (f"your changes to {path.name} are now in {kept}",)


def _scores(line: DemoLine, steps: Mapping[str, Finished]) -> dict[str, list[Score]]:
    scores = {}
    for stage in (name for name in steps if (steps["stages"].folder / f"{name}.npz").exists()):
        section = read_stage(steps["stages"].folder, stage)
        found = [score(section, t) for t in line.targets(migrated=stage == "migrate")]
        scores[stage] = {s.target.name: s for s in found if len(s.cdp)}
    if "tie" in steps:
        found = final_scores(steps["avo"].folder, line.targets())
        scores[_TIED] = {s.target.name: s for s in found if len(s.cdp)}
    # On a short line, a reservoir may lie under full fold only before or after migration.
    names = [name for name in scores["migrate"] if all(name in row for row in scores.values())]
    return {stage: [row[name] for name in names] for stage, row in scores.items()}


def _title(stage: str) -> str:
    return "tied to the well" if stage == _TIED else title_of(stage)


def _verdict(target: Target, anomalies: list[Row]) -> str:
    for row in anomalies:
        if abs(row["time"] - np.interp(row["cdp"], target.cdp, target.time, 0, 0)) < _SAME_EVENT:
            return f"The {target.name} is anomaly {row['rank']:.0f}."
    return f"The {target.name} is not ranked, since it does not stand clear of the errors."


def _truth_chapter(line: DemoLine, summary: DemoSummary, anomalies: list[Row]) -> Chapter:
    targets = [s.target for s in summary.scores["migrate"]]
    curves = [
        {_title(stage): (row[k].cdp, row[k].found) for stage, row in summary.scores.items()}
        for k in range(len(targets))
    ]
    figures = [("The true earth, of which the flow gets only a log.", png(earth_figure(line)))]
    if targets:
        caption = "Intercept and gradient along each reservoir."
        figures.append((caption, png(reservoirs_figure(targets, curves))))
    well = " Only its last row uses the well." if _TIED in summary.scores else ""
    return Chapter(
        "Against the truth",
        paragraphs=[
            f"The line has {line.shots} shots of {line.channels} channels, with "
            f"{line.source_scatter:.0%} scatter in source strength and {line.channel_scatter:.0%} "
            "in channel sensitivity, dead shots, water-column multiples and noise. A shallow gas "
            "pocket dims the rays that cross it. The upper reservoir brightens with angle, and the "
            "one in the graben dims. Velocities are picked automatically.",
            "The flow is not told where the reservoirs are. The sections above outline them in "
            "green, as far as they lie under full fold. "
            + " ".join(_verdict(target, anomalies) for target in line.targets()),
            "The table gives the error of each reservoir's mean intercept and gradient and, in "
            "brackets, the rms error of single CDPs." + well,
        ],
        table=summary.table() if targets else (),
        figures=figures,
    )
