"""The options of DMO."""

from dataclasses import dataclass
from typing import Literal

from avoinv.options import Options, option
from avoinv.steps.shared.options import (
    MoveoutCurve,
    check_offset_bins,
    moveout_option,
    offset_bins_option,
)


@dataclass(frozen=True, kw_only=True)
class DmoOptions(Options):
    """Move a 2-D line to zero offset, as flat gathers by CDP and offset class.

    Amplitude: give it data with no gain and no NMO. It removes the spreading, and writes the
    reflection coefficient times the wavelet. Muted samples are exactly zero.

    Reads the offset, CDP and coordinate headers. Gaps of up to 500 m are interpolated. Dipping
    events are weak within half an offset of the ends of the line. It warns of dips that a
    velocity gradient makes over 3% or 4 ms wrong. For those, and for 3-D, use migrate.
    """

    method: Literal["kirchhoff", "fk", "inversion"] = option(
        "kirchhoff",
        "kirchhoff: true amplitude. fk: the conventional flow, which dims dips and far offsets. "
        "inversion: least squares, for classes of mixed offsets; far slower.",
    )
    moveout: MoveoutCurve = moveout_option()
    max_stretch: float = option(
        0.6,
        "Zero what NMO stretches by more than this fraction: 0.6 is an angle of 51°.",
        above=0,
        most=10,
    )
    offset_bins: tuple[float, float, float] | None = offset_bins_option()
    iterations: int = option(15, "Steps of --method inversion.", least=1)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.offset_bins is not None:
            check_offset_bins(*self.offset_bins)
