"""The options of AVO analysis."""

import math
from dataclasses import dataclass
from typing import Literal

from avoinv.errors import InputError
from avoinv.steps.shared.directivity import DirectivityOptions


@dataclass(frozen=True, kw_only=True)
class AvoOptions(DirectivityOptions):
    """Named as the flags of `avoinv avo`. Angles are in degrees and times in s."""

    fully_corrected: bool = False
    moveout_corrected: bool = False
    moveout: Literal["curved", "hyperbolic"] = "curved"
    velocity_window: float = 0.1
    mute_taper: float = 0.02
    flatten: bool = False
    max_angle: float = 35.0
    near_angle: float = 15.0
    terms: int = 2
    damp: float = 0.01
    robust: bool = False
    vs_vp: float = 0.5
    trend_slope: float | None = None
    trend_window: tuple[float, float] | None = None
    threshold: float = 2.0
    plot_cdp: int | None = None
    plot_time: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        window = self.trend_window or (0, 1)
        for name, holds, rule in (
            ("moveout", self.moveout in ("curved", "hyperbolic"), "curved or hyperbolic"),
            ("velocity_window", 0 <= self.velocity_window <= 2, "from 0 to 2 s"),
            ("mute_taper", 0 <= self.mute_taper <= 1, "from 0 to 1 s"),
            ("max_angle", 5 <= self.max_angle <= 80, "from 5 to 80 degrees"),
            ("near_angle", 0 < self.near_angle < self.max_angle, "between 0 and --max-angle"),
            ("terms", self.terms in (2, 3), "2 or 3"),
            ("damp", 0 <= self.damp < 1e6, "zero or more"),
            ("vs_vp", 0 < self.vs_vp < 0.866, "S over P velocity, between 0 and 0.866"),
            ("trend_slope", math.isfinite(self.trend_slope or 0), "finite"),
            ("trend_window", len(window) == 2 and window[0] < window[1], "two increasing times"),
            ("threshold", 0 <= self.threshold < math.inf, "zero or more"),
        ):
            if not holds:
                flag = name.replace("_", "-")
                raise InputError(f"--{flag} must be {rule}, not {getattr(self, name)}")
        if self.fully_corrected and self.moveout_corrected:
            raise InputError(
                "give --fully-corrected if spreading has been corrected too, or "
                "--moveout-corrected if it has not, but not both"
            )
