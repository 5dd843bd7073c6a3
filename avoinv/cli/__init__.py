"""The `avoinv` command: arguments in, one library call, a summary out."""

import atexit
import gc
import io
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from avoinv.cli import commands
from avoinv.cli.flags import step_command, with_reading
from avoinv.cli.terminal import printable, say, stopping_cleanly
from avoinv.errors import InputError
from avoinv.flow.table.declaration import reading_options
from avoinv.flow.table.steps import MODEL, PURPOSES, STEPS
from avoinv.release import code_identity

_START = "Start here"


class _Plain:
    """Shows no type beside --help, and no control character of a wrong argument."""

    def get_help_option(self, context: Any) -> Any:
        option = super().get_help_option(context)  # type: ignore[misc]
        option.metavar = ""
        return option

    def parse_args(self, context: Any, arguments: list[str]) -> Any:
        given = bool(arguments)  # without any, the message is the help
        try:
            return super().parse_args(context, arguments)  # type: ignore[misc]
        except Exception as error:
            if given and hasattr(error, "message"):
                error.message = printable(error.message, sys.stderr)
            raise


class _Command(_Plain, TyperCommand): ...


class _Group(_Plain, TyperGroup): ...


def build_app() -> typer.Typer:
    app = typer.Typer(
        cls=_Group,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode="markdown",
    )
    version = typer.Option(
        "--version", metavar="", help="Show the version.", callback=_version, is_eager=True
    )

    @app.callback()
    def avoinv(version: Annotated[bool, version] = False) -> None:
        """Amplitude-preserving seismic processing, built on operators with exact adjoints."""

    def add(name: str, purpose: str, command: Callable[..., None]) -> None:
        app.command(name, cls=_Command, rich_help_panel=purpose)(command)

    add("demo", _START, commands.demo)
    add("info", _START, with_reading(commands.info, reading_options(traces=True, velocity=False)))
    add("init", _START, with_reading(commands.init, reading_options(traces=True, velocity=True)))
    add("run", _START, commands.run)
    for step in sorted(STEPS, key=lambda s: (*PURPOSES, s.purpose).index(s.purpose)):
        if step.purpose:
            add(step.name, step.purpose, step_command(step))
    add("dottest", MODEL, commands.dottest)
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one command. A refusal is one message and exit status 2."""
    atexit.register(gc.freeze)  # Python's last sweep of SciPy and numba takes half a second
    gc.set_threshold(10_000)  # and the sweeps while they are imported, a quarter of one
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # help holds Greek letters
    try:
        with stopping_cleanly(), warnings.catch_warnings():
            warnings.showwarning = _warn
            build_app()(arguments, prog_name="avoinv")
    except InputError as error:
        say([f"avoinv: {error}"], sys.stderr)
        sys.exit(2)


def _warn(message: Warning | str, *place: Any, **more: Any) -> None:
    """Without the line of our source that raised it."""
    say([f"WARNING: {message}"], sys.stderr)


def _version(asked: bool) -> None:
    if asked:
        say([f"avoinv {code_identity()}"])
        raise typer.Exit
