"""`avoinv run`: a flow file to a folder of outputs and a report."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path

from avoinv.errors import InputError
from avoinv.flow.flow_files.parsing import Flow, read_flow
from avoinv.flow.runners.cluster import connect
from avoinv.flow.runners.local import Runner
from avoinv.flow.runs.chain import Chain
from avoinv.flow.runs.folder import Finished, RunFolder, open_run
from avoinv.flow.table.declaration import Stage
from avoinv.flow.table.steps import flow_steps
from avoinv.io import PathLike, open_survey, velocity_for
from avoinv.progress import Progress, silent
from avoinv.report.page import Chapter, render, step_chapter

_OWN_CHAPTERS = {
    "input": Stage(title="Input"),
    "stages": Stage(
        title="Stage by stage",
        figures={
            "hci": "The hydrocarbon indicator N (N − F), from near and far angle stacks. Multiples "
            "give false anomalies, and migration moves real ones to their place.",
            "stack": "Stacks, corrected for spreading and with no other gain.",
        },
    ),
}


@dataclass(frozen=True)
class RunSummary:
    """Each step of a run, in order, and where its report is."""

    steps: Mapping[str, Finished]
    report: Path

    def lines(self) -> list[str]:
        return [*_out_of_date(self.steps), f"report: {self.report}"]


def run_flow(
    path: PathLike,
    *,
    scheduler: str | None = None,
    overwrite: bool = False,
    update: bool = False,
    progress: Progress = silent,
    announce: Callable[[Finished], None] = lambda step: None,
) -> RunSummary:
    """Run the steps of a flow file that are not yet done, and write `report.html`.

    scheduler: the address of a Dask scheduler. By default, tasks run on this machine's cores.
    overwrite: make every step again.
    update: make again the steps whose method has been corrected since they were made.
    announce: called as each step ends, or is found done.
    """
    flow = read_flow(path)
    with running(flow, scheduler, overwrite, progress, announce) as run:
        run.update = update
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
        nullcontext(Runner(progress))
        if scheduler is None
        else connect(scheduler, progress) as runner,
        open_run(flow.output, runner, announce) as run,
    ):
        if overwrite:
            run.forget()
        yield run


def chapters(flow: Flow, steps: Mapping[str, Finished]) -> list[Chapter]:
    """The report's chapters: what is out of date, the stages compared, each step, the flow file."""
    stages = {name: step.stage for name, step in flow_steps().items()} | _OWN_CHAPTERS
    found = [
        step_chapter(
            stages[n].title, stages[n].figures, s.folder, s.record.model_dump(), s.warnings()
        )
        for n, s in sorted(steps.items(), key=lambda item: item[0] != "stages")
    ]
    if notice := _out_of_date(steps):
        reasons = [f"{name}: {reason}." for name, step in steps.items() for reason in step.outdated]
        found.insert(0, Chapter("Out of date", paragraphs=[*notice, *reasons]))
    return [*found, Chapter("Flow file", listing=flow.text)]


def _out_of_date(steps: Mapping[str, Finished]) -> list[str]:
    names = ", ".join(name for name, step in steps.items() if step.outdated)
    advice = "Their files are kept. Run again with --update to make them, and what rests on them."
    return (
        [f"WARNING: these steps have been corrected since they ran: {names}.", advice]
        if names
        else []
    )


def _check_inputs(flow: Flow) -> None:
    survey = open_survey(flow.source, flow.reading)
    if flow.velocity is not None:
        velocity_for(survey, flow.velocity, flow.reading)
    for name in flow.steps:
        stage = flow_steps()[name].stage
        if "line" in stage.needs and survey.geometry.is_3d:
            raise InputError(f"{flow.source}: is 3-D, and [{name}] needs a line: leave it out")
        if stage.check_survey:
            stage.check_survey(flow.steps, survey)
