"""The options of the well tie."""

from dataclasses import dataclass

from avoinv.errors import InputError
from avoinv.options import flag, option, written
from avoinv.steps.elastic.options import GatherOptions

_WELLS, _FIT = "Wells", "Fit"


def _curve(about: str) -> str | None:
    return option(None, about, form="CURVE", group=_WELLS)


@dataclass(frozen=True, kw_only=True)
class TieOptions(GatherOptions):
    """Tie gathers to one or more wells, for `avo --tie` and `invert`.

    Each log is taken to time, by checkshots or from a guess at its top, and shifted to fit. The tie
    finds the wavelet's shape, phase and size against angle, a smooth gain across the gather, the
    noise and its colour, and the prior. It is judged on data that are left out of the fit, and a
    poor one is reported as poor. Wells are taken as vertical. Missing S velocity and density are
    estimated from P velocity, with a wider prior. The gathers are given as for `avoinv avo`.

    DIR gets tie.json, which later steps read, wavelets.csv, times.csv and plot.png.

    Amplitude: the gathers may have any scale and phase, but the same at all times and CDPs.
    """

    cdp: tuple[int, ...] | None = option(None, "The CDP of each well.", form="N,...", group=_WELLS)
    inline: tuple[int, ...] | None = option(
        None, "In place of --cdp: the inline of each well.", form="N,...", group=_WELLS
    )
    crossline: tuple[int, ...] | None = option(
        None, "And its crossline.", form="N,...", group=_WELLS
    )
    log_top: tuple[float, ...] | None = option(
        None,
        "In place of --checkshots: a guess at the two-way time of each log's first row.",
        unit="s",
        form="SECONDS,...",
        group=_WELLS,
    )
    vp: str | None = _curve("P velocity or slowness, if not found.")
    vs: str | None = _curve("S velocity or slowness, if not found.")
    density: str | None = _curve("Density, if not found.")
    depth: str | None = _curve("Depth, if not the first curve.")
    flatten: bool = option(False, "Shift away residual moveout, here and in invert.", group=_FIT)
    max_angle: float = option(
        40.0,
        "The largest angle used, here and by invert.",
        unit="degrees",
        least=5,
        most=60,
        group=_FIT,
    )
    radius: int = option(
        3,
        "Average the gathers this many traces around a well, along their dip.",
        least=0,
        most=10,
        group=_FIT,
    )
    max_shift: float = option(
        0.05, "How far a log may move in time.", unit="s", least=0, most=0.5, group=_FIT
    )
    window: tuple[float, float] | None = option(
        None, "Times to fit.", unit="s", form="START,END", unset="all of the log", group=_FIT
    )
    wavelet_length: float | None = option(
        None, "From end to end.", unit="s", least=0.02, most=0.5, unset="five periods", group=_FIT
    )
    trend: float = option(
        0.04,
        "The standard deviation of the Gaussian that smooths a log to its trend.",
        unit="s",
        least=0.01,
        most=1,
        group=_FIT,
    )
    min_correlation: float = option(
        0.6, "Below this, a tie is poor. A short log needs more.", least=0, most=1, group=_FIT
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if (window := self.window) is not None and window[0] >= window[1]:
            raise InputError(f"--window must be two increasing times, not {written(window)}")
        if not all(-10 < top < 100 for top in self.log_top or ()):
            raise InputError(f"--log-top must be in seconds, not {written(self.log_top)}")

    def check_wells(self, wells: int, checkshots: int) -> None:
        """Each well needs one place and one source of times."""
        if not wells:
            raise InputError("needs the LAS files of one or more wells")
        lines = self.inline is not None, self.crossline is not None
        if lines != (self.cdp is None,) * 2:
            raise InputError(
                "say where each well is: give either --cdp, or --inline and --crossline"
            )
        if (self.log_top is None) == (not checkshots):
            raise InputError("say what time each log has: give either --log-top or --checkshots")
        counts = {n: len(getattr(self, n) or ()) for n in ("cdp", "inline", "crossline", "log_top")}
        for name, count in (counts | {"checkshots": checkshots}).items():
            if count not in (0, wells):
                raise InputError(
                    f"--{flag(name)} needs one entry for each well: {wells}, not {count}"
                )
