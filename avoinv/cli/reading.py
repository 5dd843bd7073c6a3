"""The options with which every command reads its inputs."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from avoinv.read_options import MOVABLE_FIELDS
from avoinv.read_options import ReadOptions as ReadOptions

_VELOCITY = typer.Option(
    "--velocity",
    metavar="V",
    help="Rms velocities: a table of cdp,time,velocity, a Seismic Unix parameter file, HANDVEL "
    "cards or a SEG-Y section. A number is a constant velocity in m/s.",
)
Velocity = Annotated[Path, _VELOCITY]
OptionalVelocity = Annotated[Path | None, _VELOCITY]

_FLAGS: dict[str, tuple[type, str, str]] = {
    "interval": (float, "SECONDS", "Sample interval, in place of the headers'."),
    "units": (str, "m|ft", "Unit of offsets and coordinates, in place of the header's."),
    "header_bytes": (
        str,
        "NAME=BYTE,...",
        "Where trace header fields are, as cdp=17,offset=37:i2. Types: i4 (default), i2, f4. "
        f"Names: {', '.join(MOVABLE_FIELDS)}.",
    ),
    "coordinate_scalar": (int, "N", "In place of the headers' scalar: -100 divides by 100."),
    "bin_size": (
        float,
        "METRES",
        "Bin the midpoints afresh. In a file without coordinates, the distance between CDPs.",
    ),
    "sample_format": (str, "ibm|ieee", "Kind of 4-byte float, in place of the header's."),
    "velocity_units": (str, "UNITS", "Units of the velocity file, as ft/s or ms,km/s."),
}


def with_reading(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's `reading` parameter with a flag for each field of ReadOptions."""
    signature = inspect.signature(command, eval_str=True)
    parameters = [p for p in signature.parameters.values() if p.name != "reading"]
    names = [n for n in _FLAGS if n != "velocity_units" or "velocity" in signature.parameters]
    for name in names:
        kind, metavar, text = _FLAGS[name]
        flag = "--" + name.replace("_", "-")
        option = typer.Option(flag, metavar=metavar, help=text, rich_help_panel="Reading")
        parameters.append(
            inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                default=None,
                annotation=Annotated[kind | None, option],
            )
        )

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        reading = ReadOptions(**{name: arguments.pop(name) for name in names})
        command(**arguments, reading=reading)

    wrapper.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {p.name: p.annotation for p in parameters}
    return wrapper
