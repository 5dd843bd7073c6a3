"""Arguments and terminal output that the commands share.

Commands import the library inside their function, so that `--help` does not wait for numba.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import rich.console
import rich.progress
import typer

from avoinv.progress import Progress

Input = Annotated[Path, typer.Argument(metavar="IN", help="SEG-Y or SU file.")]
Output = Annotated[
    Path, typer.Argument(metavar="OUT", help="SEG-Y file to write, or SU if it ends in .su.")
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace outputs that exist.")]
Plot = Annotated[
    Path | None, typer.Option(metavar="FILE.png", help="Draw what the step did in this file.")
]


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """A bar for each stage, shown only on a terminal."""
    console = rich.console.Console(stderr=True)
    with rich.progress.Progress(
        console=console, transient=True, disable=not console.is_terminal
    ) as bars:
        tasks: dict[str, rich.progress.TaskID] = {}

        def report(stage: str, done: int, total: int) -> None:
            if stage not in tasks:
                tasks[stage] = bars.add_task(stage)
            bars.update(tasks[stage], completed=done, total=total)

        yield report
