"""`avoinv run`: a flow file to a folder of outputs and a report."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from avoinv.errors import InputError
from avoinv.flow.drivers.avo.attributes import check_places
from avoinv.flow.flow_files.parsing import Flow, read_flow
from avoinv.flow.runners.cluster import connect
from avoinv.flow.runners.local import Runner
from avoinv.flow.runs.chain import Chain
from avoinv.flow.runs.folder import Finished, RunFolder, open_run
from avoinv.io import PathLike, open_survey, read_velocity
from avoinv.progress import Progress, silent
from avoinv.report.page import Chapter, render, step_chapter
from avoinv.steps.avo.options import AvoOptions
from avoinv.steps.transmission.track import TrackOptions


@dataclass(frozen=True)
class RunSummary:
    """Each step of a run, in order, and where its report is."""

    steps: Mapping[str, Finished]
    report: Path

    def lines(self) -> list[str]:
        return [f"report: {self.report}"]


def run_flow(
    path: PathLike,
    *,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: Progress = silent,
    announce: Callable[[Finished], None] = lambda step: None,
) -> RunSummary:
    """Run the steps of a flow file that are not yet done, and write `report.html`.

    scheduler: the address of a Dask scheduler. By default, tasks run on this machine's cores.
    overwrite: make every step again.
    announce: called as each step ends, or is found done.
    """
    flow = read_flow(path)
    with running(flow, scheduler, overwrite, progress, announce) as run:
        steps = Chain(flow, run).run()
        run.write(run.report, render(flow.source.name, chapters(flow, steps)))
    return RunSummary(steps, run.report)


@contextmanager
def running(
    flow: Flow,
    scheduler: str | None,
    overwrite: bool,
    progress: Progress,
    announce: Callable[[Finished], None],
) -> Iterator[RunFolder]:
    """The flow's open run folder, once its inputs and the cluster have passed their checks."""
    _check_inputs(flow)
    with (
        _runner(flow, scheduler, progress) as runner,
        open_run(flow.output, runner, announce) as run,
    ):
        if overwrite:
            run.forget()
        yield run


def chapters(flow: Flow, steps: Mapping[str, Finished]) -> list[Chapter]:
    """The report's chapters: the stages compared, then each step, then the flow file."""
    return [
        *(
            step_chapter(name, steps[name].folder, steps[name].record.model_dump())
            for name in sorted(steps, key=lambda name: name != "stages")
        ),
        Chapter("Flow file", listing=flow.text),
    ]


@contextmanager
def _runner(flow: Flow, scheduler: str | None, progress: Progress) -> Iterator[Runner]:
    if scheduler is None:
        yield Runner(progress)
        return
    nearest = next(folder for folder in (flow.output, *flow.output.parents) if folder.exists())
    with connect(scheduler, [flow.source, nearest], progress=progress) as runner:
        yield runner


def _check_inputs(flow: Flow) -> None:
    survey = open_survey(flow.source, flow.reading)
    if flow.velocity is not None:
        read_velocity(flow.velocity, flow.reading)
    for name in "transmission", "dmo":
        if name in flow.steps and survey.geometry.is_3d:
            raise InputError(f"{flow.source}: is 3-D, and [{name}] needs a line: leave it out")
    migration = flow.steps.get("migrate")
    # In depth, or on a grid of its own, the image has other times or CDPs than the input.
    if "avo" in flow.steps and not (migration and (migration.files or migration.values()["grid"])):
        check_places(survey, flow.steps["avo"][AvoOptions])
    if "transmission" in flow.steps and (seed := flow.steps["transmission"][TrackOptions].start_at):
        cdp, time = survey.geometry.cdp, survey.time
        if not (cdp.min() <= seed[0] <= cdp.max() and time[0] <= seed[1] <= time[-1]):
            raise InputError(
                f"{flow.source}: has CDPs {cdp.min()} to {cdp.max()} and times {time[0]:g} to "
                f"{time[-1]:g} s: give [transmission] a start-at within them"
            )
