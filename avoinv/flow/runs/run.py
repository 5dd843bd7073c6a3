"""`avoinv run`: a flow file to a folder of outputs and a report."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path

from avoinv.errors import InputError
from avoinv.flow.flow_files.parsing import Flow, read_flow
from avoinv.flow.reporting.answer import make_answer
from avoinv.flow.reporting.chapters import opening, out_of_date, step_chapters
from avoinv.flow.runners.cluster import connect
from avoinv.flow.runners.local import Runner
from avoinv.flow.runs.chain import Chain
from avoinv.flow.runs.folder import Finished, RunFolder, open_run
from avoinv.flow.table.steps import flow_steps
from avoinv.io import PathLike, open_survey, velocity_for
from avoinv.progress import Progress, silent
from avoinv.report.page import render


@dataclass(frozen=True)
class RunSummary:
    """Each step of a run, in order, and where its report is."""

    steps: Mapping[str, Finished]
    report: Path

    def lines(self) -> list[str]:
        return [*out_of_date(self.steps), f"report: {self.report}"]


def run_flow(
    path: PathLike,
    *,
    scheduler: str | None = None,
    overwrite: bool = False,
    update: bool = True,
    progress: Progress = silent,
    announce: Callable[[Finished], None] = lambda step: None,
) -> RunSummary:
    """Run the steps of a flow file that are not yet done, and write `report.html`.

    scheduler: the address of a Dask scheduler. By default, tasks run on this machine's cores.
    overwrite: make every step again.
    update: make again the steps whose method has been corrected since they were made, and
        move their old files to the folder `superseded`. Without it they are kept, with a warning.
    announce: called as each step ends, or is found done.
    """
    flow = read_flow(path)
    with running(flow, scheduler, overwrite, progress, announce) as run:
        run.update = update
        steps = Chain(flow, run).run()
        chapters = [*opening(make_answer(run, steps), steps), *step_chapters(flow, steps)]
        run.write(run.report, render(", ".join(path.name for path in flow.sources), chapters))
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
