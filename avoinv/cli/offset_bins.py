"""The flag that chooses the offset classes of flat gathers."""

from typing import Annotated

import typer

from avoinv.cli.lists import numbers

OffsetBins = Annotated[
    str | None,
    typer.Option(
        metavar="FIRST,LAST,WIDTH",
        help="Edges of the offset classes, in m. By default, the narrowest that cover every CDP.",
    ),
]


def parse_offset_bins(text: str | None) -> tuple[float, float, float] | None:
    if text is None:
        return None
    first, last, width = numbers("--offset-bins", text, "FIRST,LAST,WIDTH")
    return first, last, width
