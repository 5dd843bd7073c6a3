"""The options of absorption compensation."""

import math
from dataclasses import dataclass

from avoinv.errors import InputError
from avoinv.options import Options, option, written

LOWEST_Q = 5.0  # below it, loss and dispersion are no longer in proportion to 1 / Q
USUAL_GAIN_LIMIT = 40.0  # dB: it restores 45 Hz after 3 s at a Q of 100


@dataclass(frozen=True, kw_only=True)
class DeabsorbOptions(Options):
    """Undo absorption, which dims far offsets most and so passes for a gradient.

    Each sample gets back the frequencies that it lost along its own ray, by damped least squares,
    and their dispersion is undone. Give gathers with their moveout, after the demultiple. Water
    does not absorb: marine data need --velocity, as does a Q that varies.

    Amplitude: R w / L is restored, up to the frequency at which the gain nears its limit. The
    summary says which that is. Headers, trace order, dead traces and mute zones are kept.

    Headers read: CDP, offset.
    """

    reference_frequency: float = option(
        30.0,
        "The frequency that keeps its time: that at which the velocities hold.",
        unit="Hz",
        least=1,
        most=50_000,
    )
    gain_limit: float | None = option(
        None,
        "The most that any frequency is raised.",
        unit="dB",
        above=0,
        most=80,
        unset=f"{USUAL_GAIN_LIMIT:g}, or less if noise would take over",
    )
    phase_only: bool = option(False, "Undo the dispersion, and leave the loss.")
    water_time: float | None = option(
        None,
        "Two-way vertical time of the sea floor, or 0 on land.",
        unit="s",
        least=0,
        most=15,
        unset="as long as the velocity is that of water",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.phase_only and self.gain_limit is not None:
            raise InputError("--phase-only applies no gain: leave out --gain-limit")


@dataclass(frozen=True, kw_only=True)
class FlowQ(Options):
    """The command's --q, in a flow. A table has a key of its own, so that changes are noticed."""

    q: object = option("auto", 'Q below the sea floor, or "auto". For a table, use q-table.')

    def __post_init__(self) -> None:
        if self.q == "auto":
            return
        if isinstance(self.q, bool) or not isinstance(self.q, int | float):
            raise InputError(
                f'--q must be a number or "auto", not {written(self.q)!r}: name a table as q-table'
            )
        check_q(self.q)


def check_q(q: float) -> None:
    if not LOWEST_Q <= q < math.inf:
        raise InputError(f"--q must be at least {LOWEST_Q:g} and finite, not {q:g}")
