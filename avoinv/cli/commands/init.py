"""avoinv init"""

from pathlib import Path
from typing import Annotated

import typer

from avoinv.cli.common import Input, Overwrite
from avoinv.cli.reading import OptionalVelocity, ReadOptions, with_reading


@with_reading
def command(
    source: Input,
    flow: Annotated[Path, typer.Argument(metavar="FLOW.toml", help="The file to write.")] = Path(
        "flow.toml"
    ),
    velocity: OptionalVelocity = None,
    overwrite: Overwrite = False,
    reading: ReadOptions = ReadOptions(),
) -> None:
    """Write a commented flow file for a survey, to edit and give to `avoinv run`.

    Steps that the survey's geometry rules out are commented out, with the reason. Without
    --velocity, the flow picks its own.

    **Headers read:** coordinates, offset, CDP and shot number.
    """
    from avoinv.flow import write_starter

    summary = write_starter(source, flow, velocity=velocity, reading=reading, overwrite=overwrite)
    print("\n".join(summary.lines()))
