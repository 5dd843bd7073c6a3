"""The options of tracking, tomography and the correction of traces."""

from dataclasses import dataclass
from typing import Literal

from avoinv.errors import InputError
from avoinv.options import Options, option, written


@dataclass(frozen=True, kw_only=True)
class TrackOptions(Options):
    """Pick a peak or trough over midpoint and offset, for `avoinv transmission`.

    The survey must be a 2-D line. The table has the columns cdp, midpoint, offset, time (vertical),
    amplitude and residual (moveout), and horizon if it chooses several reflectors. Amplitudes are
    those of the traces, at the extremum.

    Headers read: CDP, offset, coordinates.
    """

    start_at: tuple[float, float] | None = option(
        None,
        "A CDP, and a vertical time there within 0.02 s of the event.",
        form="CDP,TIME",
        unset="on each of up to four strong, continuous reflectors",
    )
    horizon_name: str | None = option(
        None,
        "Which horizon of several in the --horizon file: its label, or its column's title.",
        form="NAME",
    )
    cdps: tuple[float, float] | None = option(
        None, "Pick only these.", form="FIRST,LAST", unset="all"
    )
    moveout_corrected: bool = option(False, "The gathers are flat, and need no --velocity.")
    polarity: Literal["auto", "peak", "trough"] = option(
        "auto", "auto takes the stronger of the two."
    )
    max_step: float = option(
        0.008, "How far a pick may lie from where its neighbours point.", unit="s", above=0, most=1
    )
    max_moveout: float = option(0.06, "The largest residual moveout.", unit="s", above=0, most=1)
    spreading: bool = option(False, "Multiply the picks by the spreading. Needs --velocity.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.cdps is not None and self.cdps[0] > self.cdps[1]:
            raise InputError(f"--cdps must be a first and a last CDP, not {written(self.cdps)}")


@dataclass(frozen=True, kw_only=True)
class TransmissionOptions(Options):
    """Find anomalies in the overburden from picked amplitudes, and correct the picks for them.

    Picks lie on a 2-D line, in m and s. `time` is the reflector's two-way vertical time. A column
    `horizon` tells reflectors apart, and `cdp` is needed if the velocity varies along the line.

    Each amplitude is multiplied by a positive factor, so its scale and sign are kept. Zero, missing
    and sign-flipped picks are left out of the fit.
    """

    method: Literal["joint", "harlan"] = option(
        "joint", "joint also solves for reflectivity and AVO. harlan is the paper's objective."
    )
    rays: Literal["bent", "straight"] = option("bent", "Bent through the velocity, or straight.")
    spacing: float | None = option(
        None,
        "The distance between basis functions. joint holds it to 1.5 times its default.",
        unit="m",
        above=0,
        unset="about 1/25 of the depth",
    )
    damp: float | None = option(
        None,
        "The picks' relative noise over the rms anomaly per metre. For joint it is the least.",
        unit="m",
        least=0,
        unset="estimated",
    )
    clearance: float | None = option(
        None,
        "The zone above the reflector that is left uncorrected.",
        unit="m",
        least=0,
        unset="1/10 of the depth",
    )
    avo_length: float | None = option(
        None,
        "The distance over which the reflector's own AVO is known not to change; 0 for the line.",
        unit="m",
        least=0,
        unset="it may change anywhere",
    )
    together: bool = option(True, "One field of anomalies for all horizons, not one each.")
    iterations: int = option(
        80, "A quarter of the steps of conjugate gradients, which joint does not need.", least=1
    )


@dataclass(frozen=True, kw_only=True)
class TransmissionApplyOptions(Options):
    """Apply the corrections of `avoinv transmission` to the traces.

    With --anomalies, every sample is corrected for what its own ray has crossed. With --picks, the
    samples around each picked reflector are multiplied by corrected / amplitude, and the others
    are unchanged. Only --picks on --moveout-corrected gathers need no --velocity.

    Headers read: CDP, offset, coordinates.
    """

    moveout_corrected: bool = option(False, "The gathers are flat.")
    half_window: float = option(
        0.1, "A pick's gain is whole this far from it, and gone at twice as far.", unit="s", above=0
    )
