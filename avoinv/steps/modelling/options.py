"""The options of modelling."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from avoinv.errors import InputError
from avoinv.options import Options, flag, option, written

if TYPE_CHECKING:
    from avoinv.arrays import Array

_MOST_SAMPLES = 2_000_000
_RECORDING, _EARTH = "Recording", "Earth"


def _curve(about: str) -> str | None:
    return option(None, about, form="CURVE", group=_EARTH)


@dataclass(frozen=True, kw_only=True)
class ModelOptions(Options):
    """Model a marine CMP gather from a well log.

    The log is blocked, and put under water and a smooth overburden. Its depths are taken as
    vertical. Missing S velocity and density are estimated from P velocity, with a note. The
    full-wave gather holds interbed multiples, conversions and head waves, but no direct wave and
    no attenuation. A CURVE is a mnemonic, and may correct the unit after a colon: Vp:us/ft.

    Amplitude: pressure from a point source, so a primary is R w / L less its transmission loss,
    with an impedance increase as a positive peak. No gain is applied.
    """

    method: Literal["full-wave", "ray"] = option("full-wave", "Ray gives primaries only, at once.")
    free_surface: bool = option(True, "Whether a full-wave OUT has free-surface multiples.")
    offsets: tuple[float, ...] = option(
        (100.0, 3050.0, 50.0),
        "The receivers' offsets.",
        unit="m",
        form="FIRST,LAST,STEP",
        group=_RECORDING,
    )
    length: float = option(4.0, "Record length.", unit="s", least=0.1, most=16, group=_RECORDING)
    interval: float = option(
        0.004, "Sample interval.", unit="s", least=0.00025, most=0.016, group=_RECORDING
    )
    frequency: float = option(
        25.0, "Peak of the zero-phase Ricker wavelet.", unit="Hz", least=2, group=_RECORDING
    )
    source_depth: float = option(
        0.0, "Adds the source ghost, unless it is 0.", unit="m", least=0, group=_RECORDING
    )
    receiver_depth: float = option(
        0.0, "Adds the receiver ghost, unless it is 0.", unit="m", least=0, group=_RECORDING
    )
    block: float = option(
        5.0, "Thickness of the Backus averages.", unit="m", least=0.1, group=_EARTH
    )
    water_depth: float = option(
        350.0,
        "Depth of the sea floor, above the top of the log. The default gives way to a higher log.",
        unit="m",
        least=5,
        most=11_000,
        group=_EARTH,
    )
    datum: float = option(
        0.0,
        "Height of the log's zero depth above the sea.",
        unit="m",
        least=-1e4,
        most=1e4,
        group=_EARTH,
    )
    vp: str | None = _curve("P velocity or slowness, if not found.")
    vs: str | None = _curve("S velocity or slowness, if not found.")
    density: str | None = _curve("Density, if not found.")
    depth: str | None = _curve("Depth, if not the first curve.")

    def __post_init__(self) -> None:
        super().__post_init__()
        first, last, step = self.offsets
        for name, holds, rule in (
            ("offsets", -5e4 <= first <= last <= 5e4, "FIRST,LAST,STEP, increasing, within 50 km"),
            ("offsets", 0 < step < math.inf, "FIRST,LAST,STEP with a positive step"),
            ("frequency", self.frequency * self.interval <= 0.2, "at most 0.2 / --interval"),
            ("source_depth", self.source_depth <= self.water_depth - 1, "in the water"),
            ("receiver_depth", self.receiver_depth <= self.water_depth - 1, "in the water"),
        ):
            if not holds:
                raise InputError(
                    f"--{flag(name)} must be {rule}, not {written(getattr(self, name))}"
                )
        if ((last - first) / step + 1) * round(self.length / self.interval) > _MOST_SAMPLES:
            raise InputError(
                f"the gather would have over {_MOST_SAMPLES} samples: give fewer --offsets, a "
                "shorter --length or a longer --interval"
            )

    @property
    def time(self) -> "Array":
        return _steps(0.0, self.interval, round(self.length / self.interval))

    @property
    def offset(self) -> "Array":
        first, last, step = self.offsets
        return _steps(first, step, int((last - first) / step + 1e-6) + 1)


def _steps(first: float, step: float, count: int) -> "Array":
    import numpy as np

    return first + step * np.arange(count)
