"""What `avoinv run` and `avoinv demo` share."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from avoinv.flow.runs.folder import Finished

Scheduler = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS",
        help="Run the tasks on this Dask scheduler, whose workers see the same files at the same "
        "paths. Default: this machine's cores.",
    ),
]


def announce(step: "Finished") -> None:
    print("\n".join(step.lines()), flush=True)


@contextmanager
def resumable() -> Iterator[None]:
    """Tell a user who presses Ctrl-C that nothing is lost."""
    try:
        yield
    except KeyboardInterrupt:
        print("avoinv: stopped. Run it again, without --overwrite, to resume.", file=sys.stderr)
        raise
