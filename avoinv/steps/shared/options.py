"""Options that several steps have."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from avoinv.errors import InputError
from avoinv.options import Options, option

if TYPE_CHECKING:
    from avoinv.operators import Directivity

MoveoutCurve = Literal["curved", "hyperbolic"]
TILE_RADIUS = 250.0  # m: about a Fresnel zone, beyond which a trace says little about a hole
_MOST_CLASSES = 10_000


def moveout_option() -> MoveoutCurve:
    return option(
        "curved",
        "Rays through flat layers, for true rms velocities, or hyperbolas, for stacking "
        "velocities that were picked to flatten far offsets.",
    )


def offset_bins_option(group: str = "") -> tuple[float, float, float] | None:
    return option(
        None,
        "Edges of the offset classes.",
        unit="m",
        form="FIRST,LAST,WIDTH",
        unset="the narrowest that cover every CDP",
        group=group,
    )


def check_offset_bins(first: float, last: float, width: float) -> None:
    if not (0 <= first < last < math.inf and (last - first) / _MOST_CLASSES < width < math.inf):
        raise InputError(
            f"offset bins {first:g},{last:g},{width:g} are not FIRST,LAST,WIDTH in metres: "
            f"give 0 <= FIRST < LAST, and a WIDTH that makes under {_MOST_CLASSES} classes"
        )


_MARINE = "Marine directivity, divided out relative to the vertical (0: no correction)"


def _size(about: str) -> float:
    return option(0.0, about, unit="m", least=0, group=_MARINE)


@dataclass(frozen=True, kw_only=True)
class DirectivityOptions(Options):
    """A base for the options of a step that corrects for source and receiver directivity."""

    source_depth: float = _size("Depth of the source, for its ghost.")
    receiver_depth: float = _size("Depth of the streamer, for its ghost.")
    source_length: float = _size("In-line length of the source array.")
    receiver_length: float = _size("Length of a hydrophone group.")
    frequency: float = option(
        30.0, "Mean frequency of the recorded reflections.", unit="Hz", above=0, group=_MARINE
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self.directivity()

    def directivity(self) -> "Directivity | None":
        """The response to divide out, or None if no depth or length is given."""
        sizes = self.source_depth, self.receiver_depth, self.source_length, self.receiver_length
        if not any(sizes):
            return None
        from avoinv.operators import Directivity

        try:
            return Directivity(*sizes, self.frequency)
        except ValueError as error:
            raise InputError(f"directivity: {error}") from error
