"""Flags and whole commands, made from the declarations of options and steps."""

import functools
import inspect
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated, Any, cast

import typer

from avoinv.cli.terminal import progress_bars, say
from avoinv.flow.table.declaration import File, Step
from avoinv.options import Option, declared, description, flag, written
from avoinv.read_options import ReadOptions

_UNITS = {"s": "SECONDS", "m": "METRES"}
_WIDEST_FORM = 32  # characters: a longer list of choices would squeeze the column of help


def switch(name: str, help: str, group: str | None = None) -> Any:
    return typer.Option(f"--{name}", metavar="", help=help, rich_help_panel=group)


def argument(file: File) -> Any:
    return typer.Argument(metavar=file.form, help=file.help)


def file_flag(file: File) -> Any:
    return typer.Option(f"--{flag(file.name)}", metavar=file.form, help=file.help)


Overwrite = Annotated[bool, switch("overwrite", "Replace outputs that exist.")]


def step_command(step: Step) -> Callable[..., None]:
    """The command of a step: its flags in, one call of its driver, its summary out."""

    def command(source: Any, output: Path, **given: Any) -> None:
        options = [_taken(kind, given) for kind in step.options]
        if step.reading():
            given["reading"] = _taken(ReadOptions, given)
        from avoinv.flow import Runner

        with progress_bars() as progress:
            summary = step.driver(source, output, *options, **given, runner=Runner(progress))
        say(summary.lines())

    sources: Any = list[Path] if step.source.many else Path
    command.__doc__ = description(step.options[-1])
    return _signed(
        command,
        [
            _parameter("source", Annotated[sources, argument(step.source)]),
            *(_file_parameter(file) for file in step.inputs if file.positional),
            _parameter("output", Annotated[Path, argument(step.output)]),
            *(_file_parameter(file) for file in step.inputs if not file.positional),
            *map(_option_parameter, step.declared().values()),
            *map(_file_parameter, step.outputs),
            _parameter("overwrite", Overwrite, False),
            *(_option_parameter(option, "Reading") for option in step.reading()),
        ],
    )


def with_reading(command: Callable[..., None], options: Iterable[Option]) -> Callable[..., None]:
    """Replace a command's `reading` parameter with a flag for each of these overrides."""

    @functools.wraps(command)
    def wrapper(**given: Any) -> None:
        reading = _taken(ReadOptions, given)
        command(**given, reading=reading)

    own = [p for p in inspect.signature(command).parameters.values() if p.name != "reading"]
    return _signed(wrapper, [*own, *(_option_parameter(o, "Reading") for o in options)])


def _taken(kind: type, given: dict[str, Any]) -> Any:
    """Options of this kind, from the flags' values, which are removed from `given`."""
    values = {}
    for name, option in declared(kind).items():
        if (value := given.pop(name, None)) is not None:
            values[name] = option.parse(value) if option.kind is tuple else value
    return kind(**values)


def _option_parameter(option: Option, group: str = "") -> inspect.Parameter:
    name, kind, default = flag(option.name), option.kind, option.default
    text = option.described() + (option.unset and f" Default: {option.unset}.")
    panel = option.group or group or None
    if kind is bool:
        names = f"{name}/--no-{name}" if default else name
        return _parameter(option.name, Annotated[bool, switch(names, text, panel)], default)
    if kind is tuple:
        kind, default = str, written(default) if default else None
    form = "|".join(map(str, option.choices)) or option.form
    if len(form) > _WIDEST_FORM:
        form, text = "NAME", f"{text} It is {option.limits}."
    form = form or _UNITS.get(option.unit, option.unit.upper()) or ("N" if kind is int else "X")
    info = typer.Option(f"--{name}", metavar=form, help=text, rich_help_panel=panel)
    return _parameter(option.name, Annotated[kind | None, info], default)


def _file_parameter(file: File) -> inspect.Parameter:
    kind: Any = list[Path] if file.many else Path
    if file.positional:
        return _parameter(file.name, Annotated[kind, argument(file)])
    if file.required:
        return _parameter(file.name, Annotated[kind, file_flag(file)])
    return _parameter(file.name, Annotated[kind | None, file_flag(file)], None)


def _parameter(
    name: str, annotation: Any, default: Any = inspect.Parameter.empty
) -> inspect.Parameter:
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
    )


def _signed(command: Any, parameters: list[inspect.Parameter]) -> Callable[..., None]:
    """Typer reads a command's flags from its signature."""
    command.__signature__ = inspect.Signature(parameters)
    command.__annotations__ = {p.name: p.annotation for p in parameters}
    return cast(Callable[..., None], command)
