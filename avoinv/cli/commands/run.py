"""avoinv run"""

from pathlib import Path
from typing import Annotated

import typer

from avoinv.cli.common import progress_bars
from avoinv.cli.running import Scheduler, announce, resumable


def command(
    flow: Annotated[Path, typer.Argument(metavar="FLOW.toml", help="`avoinv init` writes one.")],
    scheduler: Scheduler = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Make every step again, even if it is up to date.")
    ] = False,
) -> None:
    """Run a chain of steps on a survey, and write a report.

    The steps are balance, velocity, demultiple, transmission, dmo or migrate, and avo. Each has a
    table in the flow file, whose keys are its command's flags, and a folder of outputs.

    A step runs again only if its input or options changed. A run that was stopped carries on from
    its last finished task.

    **Amplitude:** give traces with no gain. The flow applies none beyond what its steps state.
    """
    from avoinv.flow import run_flow

    with resumable(), progress_bars() as progress:
        summary = run_flow(
            flow, scheduler=scheduler, overwrite=overwrite, progress=progress, announce=announce
        )
    print("\n".join(summary.lines()))
