"""The options of AVO analysis."""

from dataclasses import dataclass
from typing import Literal

from avoinv.errors import InputError
from avoinv.options import option, written
from avoinv.steps.shared.options import DirectivityOptions, MoveoutCurve, moveout_option

_FIT, _TREND = "Fit", "Trend"


@dataclass(frozen=True, kw_only=True)
class AvoOptions(DirectivityOptions):
    """Fit amplitude against angle, and write a section of each AVO attribute.

    Give --velocity for raw gathers, with no gain applied: moveout and spreading are corrected
    along curved rays through flat layers. Add --fully-corrected for gathers such as dmo's.
    Give --angles for migrated gathers. Reads the CDP and offset headers, in any trace order, in
    2-D or 3-D. Runs of zeros are taken as muted, and left out.

    DIR gets intercept, gradient, their errors, p_contrast, s_contrast, near, far, stack, hci,
    product, fold, deviation and class, as .sgy files with a trace for each CDP. The indicator
    hci = N (N - F) is negative where amplitude grows with angle.

    Amplitude: a reflection R w / L gives attributes of R, times the wavelet w. Nothing is scaled.
    """

    fully_corrected: bool = option(False, "Moveout and spreading are corrected, as by dmo.")
    moveout_corrected: bool = option(False, "Moveout is corrected, but not spreading.")
    moveout: MoveoutCurve = moveout_option()
    velocity_window: float = option(
        0.1, "Time over which velocity is averaged for angles.", unit="s", least=0, most=2
    )
    mute_taper: float = option(
        0.02, "Time left out beside each muted zone of the input.", unit="s", least=0, most=1
    )
    flatten: bool = option(
        False,
        "Shift away residual moveout, which would pass for AVO, of up to a quarter period.",
        group=_FIT,
    )
    max_angle: float = option(
        35.0, "The largest angle used.", unit="degrees", least=5, most=80, group=_FIT
    )
    near_angle: float = option(
        15.0, "Where near ends and far begins.", unit="degrees", above=0, group=_FIT
    )
    terms: Literal[2, 3] = option(2, "3 adds curvature and density contrast.", group=_FIT)
    damp: float = option(0.01, "Adds damp² |m|² to each misfit.", least=0, below=1e6, group=_FIT)
    robust: bool = option(False, "Weaken outlying traces.", group=_FIT)
    vs_vp: float = option(
        0.5, "Background S over P velocity, for the S contrast.", above=0, below=0.866, group=_FIT
    )
    trend_slope: float | None = option(
        None, "Gradient over intercept, if a well gives it.", unset="fitted", group=_TREND
    )
    trend_window: tuple[float, float] | None = option(
        None, "Times to fit and crossplot.", unit="s", form="START,END", unset="all", group=_TREND
    )
    threshold: float = option(
        2.0, "Standard deviations from the trend at which classes begin.", least=0, group=_TREND
    )
    plot_cdp: int | None = option(None, "The gather to draw.", unset="a central one")
    plot_time: float | None = option(None, "The event to draw.", unit="s", unset="the strongest")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.near_angle >= self.max_angle:
            raise InputError(
                f"--near-angle must be between 0 and --max-angle, not {self.near_angle:g}"
            )
        if (window := self.trend_window) is not None and window[0] >= window[1]:
            raise InputError(f"--trend-window must be two increasing times, not {written(window)}")
        if self.fully_corrected and self.moveout_corrected:
            raise InputError(
                "give --fully-corrected if spreading has been corrected too, or "
                "--moveout-corrected if it has not, but not both"
            )
