"""The options of balancing."""

import math
from dataclasses import dataclass
from typing import Literal

from avoinv.errors import InputError
from avoinv.options import Options, option

EARTH_TERMS = ("midpoint", "offset")


@dataclass(frozen=True, kw_only=True)
class BalanceOptions(Options):
    """Remove the stripes that uneven shots, channels and receivers leave in amplitudes.

    Each trace is multiplied by one positive number. The overall level, the smooth change with
    offset, and changes from midpoint to midpoint are kept. So is any drift of the shots or
    receivers that is longer than about twice --trend-length.

    With --velocity, amplitudes are measured after spreading and moveout correction. The output
    has neither.

    Headers read: source and receiver coordinates, field record, trace number, CDP, offset.
    """

    method: Literal["least-squares", "stack", "gauss-seidel"] = option(
        "least-squares", "Robust least squares, Lumley's stacking, or Berlioux and Harlan's sweeps."
    )
    terms: tuple[str, ...] = option(
        (),
        "From source, channel, receiver, midpoint, offset and the columns of --keys.",
        form="NAME,...",
        unset="chosen from the geometry",
    )
    window: tuple[float, float] | None = option(
        None,
        "The triangular window in which rms is measured.",
        unit="s",
        form="START,END",
        unset="several, weighed by how well they agree",
    )
    trend_length: float | None = option(
        None,
        "Half width of the trend.",
        unit="m",
        above=0,
        unset="the largest offset",
    )
    residual: bool = option(
        False,
        "A streamer's traces were balanced before the demultiple: correct what the multiples hid. "
        "Only channels change, and only if the time windows agree.",
    )
    damp: float = option(
        0.3,
        "The least ratio of single traces' scatter to that of the factors (least squares).",
        above=0,
    )
    sweeps: int = option(10, "Sweeps of the Gauss-Seidel method.", least=1)

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(set(self.terms)) < len(self.terms):
            raise InputError(f"the terms {', '.join(self.terms)} hold a repeat: name each once")
        if self.terms and set(self.terms) <= set(EARTH_TERMS):
            raise InputError("midpoint and offset terms are never applied: add one such as source")
        if self.residual and (self.method != "least-squares" or self.terms or self.window):
            raise InputError("--residual has its own method, terms and windows: give none of them")
        if self.window and not -math.inf < self.window[0] < self.window[1] < math.inf:
            raise InputError(f"the window must be START,END in s with START first: {self.window}")


@dataclass(frozen=True, kw_only=True)
class Rebalancing(Options):
    """What a flow does after its demultiple."""

    rebalance: bool | None = option(
        None,
        "Balance the channels again once the multiples are gone, as `balance --residual` does.",
        unset="if [balance] found uneven channels by its default method",
    )
