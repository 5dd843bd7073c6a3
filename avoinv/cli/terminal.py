"""What reaches the terminal, and how a command is stopped."""

import signal
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TextIO

import rich.console
import rich.progress

from avoinv.progress import Progress

_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


def printable(text: str, stream: TextIO) -> str:
    """With escapes for control characters, and for what the stream's encoding lacks."""
    shown = "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
    encoding = stream.encoding or "utf-8"
    return shown.encode(encoding, "backslashreplace").decode(encoding)


def say(lines: Iterable[str], stream: TextIO | None = None) -> None:
    stream = stream or sys.stdout
    print(*(printable(line, stream) for line in lines), sep="\n", file=stream, flush=True)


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


class Stopped(SystemExit):
    """A signal asked us to stop. It unwinds the stack as Ctrl-C does, so nothing is left over."""


@contextmanager
def stopping_cleanly() -> Iterator[None]:
    """Batch queues stop a job with SIGTERM, which by default ends Python without any clean-up."""

    def stop(number: int, frame: object) -> None:
        signal.signal(number, signal.SIG_IGN)  # a second one must not cut the clean-up short
        raise Stopped(128 + number)

    in_main = threading.current_thread() is threading.main_thread()
    taken = [n for n in _STOP_SIGNALS if in_main and signal.getsignal(n) is signal.SIG_DFL]
    for number in taken:
        signal.signal(number, stop)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)


@contextmanager
def resumable() -> Iterator[None]:
    """Tell a user who stops a flow that nothing is lost."""
    try:
        yield
    except (KeyboardInterrupt, Stopped):
        say(["avoinv: stopped. Run it again, without --overwrite, to resume."], sys.stderr)
        raise
