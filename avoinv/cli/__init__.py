"""The `avoinv` command: arguments in, one library call, a summary out."""

import atexit
import gc
import importlib
import pkgutil
import sys
from collections.abc import Sequence

import typer

from avoinv.cli import commands
from avoinv.errors import InputError


def build_app() -> typer.Typer:
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode="markdown",
    )

    @app.callback()
    def avoinv() -> None:
        """Amplitude-preserving seismic processing, built on operators with exact adjoints."""

    for module in pkgutil.iter_modules(commands.__path__):
        command = importlib.import_module(f"{commands.__name__}.{module.name}").command
        app.command(module.name.replace("_", "-"))(command)
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one command. A refusal is one message and exit status 2."""
    atexit.register(gc.freeze)  # Python's last sweep of SciPy and numba takes half a second
    try:
        build_app()(arguments, prog_name="avoinv")
    except InputError as error:
        print(f"avoinv: {error}", file=sys.stderr)
        sys.exit(2)
