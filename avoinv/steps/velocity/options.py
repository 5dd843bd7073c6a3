"""The options of velocity picking."""

from dataclasses import dataclass

from avoinv.options import Options, option
from avoinv.steps.multiples.options import slowest_option


@dataclass(frozen=True, kw_only=True)
class PickingOptions(Options):
    """Pick the primaries' rms velocity on raw gathers, under multiples too.

    Picks are about 0.1 s apart, from the sea floor down, with plausible interval velocities.
    Each has a confidence, from 0 to 1, and a standard error. Gathers of low fold are pooled with
    their neighbours, and those at the ends of the line are skipped. Dips are not corrected for.

    Headers read: CDP, offset, and coordinates or line numbers if there are any.
    """

    every: int = option(32, "Pick one gather in this many.", least=1)
    smoothing: float = option(
        1.0,
        "Width of the smoothing along the line or on the map, in picked gathers.",
        least=0,
        most=1000,
    )
    slowest: float | None = slowest_option()
    avo_tolerant: bool = option(False, "Also count events that change polarity with offset.")
    seed: int = option(0, "The seed of the Monte Carlo search.", least=0)
