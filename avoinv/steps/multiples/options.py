"""The options of the demultiple."""

from dataclasses import dataclass
from typing import Literal

from avoinv.errors import InputError
from avoinv.options import Options, option


def slowest_option() -> float | None:
    return option(
        None,
        "The lowest velocity to consider.",
        unit="m/s",
        least=100,
        most=5000,
        unset="1350, or less if the reflections are slower",
    )


@dataclass(frozen=True, kw_only=True)
class DemultipleOptions(Options):
    """Subtract multiples, and keep the primaries' amplitude against offset.

    Water-layer multiples are predicted from each CDP gather, and subtracted if that lowers the
    energy of held-out traces. The rest is inverted for a Radon scan, and events slower than the
    primaries are modelled and subtracted. Without --velocity, that velocity is picked first.

    Nothing is removed before the first multiple can arrive, nor by moveout where the picks are not
    trusted. No gain stays in the output. Headers, trace order, dead traces and mute zones are kept.

    Headers read: CDP, offset.
    """

    method: Literal["auto", "sparse", "l2"] = option(
        "auto",
        "The water layer where it helps and a sparse scan, the sparse scan alone, or the plain "
        "least-squares scan alone, which harms near offsets.",
    )
    margin: float = option(
        5.0, "How much slower than the primaries a multiple is.", unit="percent", least=0.5, most=50
    )
    slowest: float | None = slowest_option()
    start: float | None = option(
        None,
        "Remove nothing before this vertical time.",
        unit="s",
        least=0,
        most=100,
        unset="just above twice the sea floor's time",
    )
    water_time: float | None = option(
        None,
        "Two-way vertical time through the water.",
        unit="s",
        least=0.02,
        most=15,
        unset="found from the data",
    )
    sea_floor_coefficient: float | None = option(
        None,
        "The sea floor's reflection coefficient.",
        above=0,
        below=1,
        unset="found from the data",
    )
    moveout_corrected: bool = option(False, "The gathers are flat: use parabolas.")
    moveout_cut: float = option(
        0.035,
        "In flat gathers, a multiple's least lag on the farthest trace that is not muted.",
        unit="s",
        least=0.001,
        most=0.7,
    )
    iterations: int | None = option(
        None,
        "Solver steps in each pass.",
        least=1,
        most=10_000,
        unset="7, or 3 in a crowded pass, or 25 for l2",
    )
    passes: int = option(7, "Reweightings of the sparse scan.", least=2, most=1000)
    min_traces: int = option(
        8, "A gather with fewer live traces passes through unchanged.", least=3
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.sea_floor_coefficient is not None and not self.predicts_water:
            raise InputError(
                "--sea-floor-coefficient serves the water layer, which needs --method auto and "
                "gathers that are not moveout-corrected"
            )

    @property
    def predicts_water(self) -> bool:
        return self.method == "auto" and not self.moveout_corrected
