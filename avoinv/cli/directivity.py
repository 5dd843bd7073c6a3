"""The flags that fill `DirectivityOptions`. Frequency defaults to 30, the others to 0."""

from typing import Annotated, Any

import typer


def _flag(metavar: str, text: str) -> Any:
    panel = "Marine directivity, divided out relative to the vertical (0: no correction)"
    return typer.Option(metavar=metavar, help=text, rich_help_panel=panel)


SourceDepth = Annotated[float, _flag("M", "Depth of the source, for its ghost.")]
ReceiverDepth = Annotated[float, _flag("M", "Depth of the streamer, for its ghost.")]
SourceLength = Annotated[float, _flag("M", "In-line length of the source array.")]
ReceiverLength = Annotated[float, _flag("M", "Length of a hydrophone group.")]
Frequency = Annotated[float, _flag("HZ", "Mean frequency of the recorded reflections.")]
