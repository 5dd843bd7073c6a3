"""The options of the demultiple."""

from dataclasses import dataclass
from typing import Literal

from avoinv.options import Options, option


def slowest_option() -> float:
    about = "The lowest velocity to consider. Lower it on land."
    return option(1350.0, about, unit="m/s", least=100, most=5000)


@dataclass(frozen=True, kw_only=True)
class DemultipleOptions(Options):
    """Subtract multiples, and keep the primaries' amplitude against offset.

    Each CDP gather is inverted for a Radon scan. Events slower than the primaries are modelled
    and subtracted. Without --velocity, the primaries' velocity is picked first.

    No gain stays in the output. Headers, trace order, dead traces and mute zones are kept.
    A multiple within 20 ms of the primaries' moveout on the far trace stays too.

    Headers read: CDP, offset.
    """

    method: Literal["sparse", "l2"] = option(
        "sparse", "A sparse scan, or the plain least-squares one, which harms near offsets."
    )
    margin: float = option(
        5.0, "How much slower than the primaries a multiple is.", unit="percent", least=0.5, most=50
    )
    slowest: float = slowest_option()
    start: float | None = option(
        None,
        "Remove nothing before this vertical time.",
        unit="s",
        least=0,
        most=100,
        unset="just below the sea floor",
    )
    moveout_corrected: bool = option(False, "The gathers are flat: use parabolas.")
    moveout_cut: float = option(
        0.035,
        "In flat gathers, a multiple's least lag on the far trace.",
        unit="s",
        least=0.001,
        most=0.7,
    )
    iterations: int | None = option(
        None, "Solver steps in each pass.", least=1, most=10_000, unset="7, or 25 for l2"
    )
    passes: int = option(7, "Reweightings of the sparse scan.", least=2, most=1000)
    min_traces: int = option(
        8, "A gather with fewer live traces passes through unchanged.", least=3
    )
