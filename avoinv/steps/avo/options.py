"""The options of AVO analysis."""

from dataclasses import dataclass
from typing import Literal

from avoinv.errors import InputError
from avoinv.options import Options, option, written
from avoinv.steps.shared.options import DirectivityOptions, MoveoutCurve, moveout_option

_FIT, _TREND = "Fit", "Trend"


def _fully_corrected() -> bool:
    return option(False, "Moveout and spreading are corrected, as by dmo.")


def _moveout_corrected() -> bool:
    return option(False, "Moveout is corrected, but not spreading.")


def _error(about: str) -> float | None:
    unset, group = "none, or in a flow what its steps report", "Add to the standard errors"
    return option(None, about, unit="percent", least=0, most=1000, unset=unset, group=group)


def _flatten(group: str = "") -> bool:
    about = "Shift away residual moveout, which would pass for AVO, of up to a quarter period."
    return option(False, about, group=group)


@dataclass(frozen=True, kw_only=True)
class AvoOptions(DirectivityOptions):
    """Fit amplitude against angle, and write a section of each AVO attribute.

    Give --velocity for raw gathers, with no gain applied: moveout and spreading are corrected
    along curved rays through flat layers. Add --fully-corrected for gathers such as dmo's.
    Give --angles for migrated gathers, and --angle-gathers for gathers by angle, such as those of
    merge-stacks. Reads the CDP and offset headers, in any trace order, in 2-D or 3-D. Mutes are
    left out, and so are times whose angles are too few, too narrow or poorly lit.

    DIR gets intercept, gradient, their errors, p_contrast, s_contrast, near, far, stack, hci,
    product, fold, left_out, deviation and class, as .sgy files with a trace for each CDP. The
    indicator hci = N (N - F) is negative where amplitude grows with angle.

    Amplitude: a reflection R w / L gives attributes of R, times the wavelet w. Nothing is scaled.
    With --tie they are true reflectivity: w then has zero phase, and a peak of 1 at every angle.
    """

    fully_corrected: bool = _fully_corrected()
    moveout_corrected: bool = _moveout_corrected()
    angle_gathers: bool = option(
        False,
        "The gathers are flat, and their offset header holds the angle in degrees. "
        "For other bytes, add --header-bytes angle=BYTE.",
    )
    moveout: MoveoutCurve = moveout_option()
    velocity_window: float = option(
        0.1, "Time over which velocity is averaged for angles.", unit="s", least=0, most=2
    )
    mute_taper: float = option(
        0.02, "Time left out beside each muted zone of the input.", unit="s", least=0, most=1
    )
    flatten: bool = _flatten(_FIT)
    max_angle: float = option(
        35.0,
        "The largest angle used. At its default, no angle stack is left out.",
        unit="degrees",
        least=5,
        most=80,
        group=_FIT,
    )
    near_angle: float = option(
        15.0, "Where near ends and far begins.", unit="degrees", above=0, group=_FIT
    )
    min_span: float = option(
        18.0,
        "Fit noisy data only where the angles span as much in sin²θ as those from 0 to this.",
        unit="degrees",
        least=0,
        most=45,
        group=_FIT,
    )
    terms: Literal[2, 3] = option(2, "3 adds curvature and density contrast.", group=_FIT)
    damp: float = option(0.01, "Adds damp² |m|² to each misfit.", least=0, below=1e6, group=_FIT)
    robust: bool = option(False, "Weaken outlying traces.", group=_FIT)
    vs_vp: float = option(
        0.5, "Background S over P velocity, for the S contrast.", above=0, below=0.866, group=_FIT
    )
    cable_error: float | None = _error(
        "The rms of the smooth gain along the cable, which balancing cannot see."
    )
    shot_error: float | None = _error(
        "The rms of the shots' slow drift along the line, which balancing cannot see."
    )
    velocity_error: float | None = _error("The standard error of the rms velocity.")
    multiples_left: float | None = _error(
        "The rms of the multiples left on near offsets, over that of the primaries."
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
    plot_cdp: int | None = option(None, "The gather to draw.", unset="the first anomaly's")
    plot_time: float | None = option(None, "The event to draw.", unit="s", unset="the clearest")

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


@dataclass(frozen=True, kw_only=True)
class MergeStacksOptions(Options):
    """Join angle stacks, such as near, mid and far, into gathers for `avo --angle-gathers`.

    Traces are matched by inline and crossline, or else by coordinates or CDP number, whatever
    their order. Where a stack has no trace, the gather has a dead one.

    Amplitude: nothing is scaled. The stacks must share one scale, as means over their angles do.
    """

    angles: tuple[float, ...] | None = option(
        None,
        "The mean angle of each stack, in the order of the files.",
        unit="degrees",
        form="A,B,...",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        angles = () if self.angles is None else self.angles
        if not all(0 <= a <= 80 for a in angles) or len(set(map(round, angles))) < len(angles):
            raise InputError(
                f"--angles must be from 0 to 80, and a degree apart, not {written(angles)}"
            )


@dataclass(frozen=True, kw_only=True)
class AngleGatherOptions(Options):
    """Turn offset gathers into angle gathers and angle stacks, for other packages.

    Give --angles for migrated gathers, or --velocity as for `avoinv avo`. The offset header of OUT
    holds each bin's central angle, to the nearest degree. Muted and poorly lit samples are zero.

    Amplitude: R w at the centre of each bin, from a line in sin²θ through the bin's samples.
    """

    angle_bins: tuple[float, float, float] = option(
        (5.0, 35.0, 10.0), "Edges of the angle bins.", unit="degrees", form="FIRST,LAST,WIDTH"
    )
    fully_corrected: bool = _fully_corrected()
    moveout_corrected: bool = _moveout_corrected()
    moveout: MoveoutCurve = moveout_option()
    flatten: bool = _flatten()

    def __post_init__(self) -> None:
        super().__post_init__()
        first, last, width = self.angle_bins
        sound = 0 <= first <= last - width and last <= 80 and width >= 1
        centres = [round(low + width / 2) for low in self.edges()[:-1]] if sound else []
        if not sound or len(set(centres)) < len(centres):
            raise InputError(
                "--angle-bins must lie from 0 to 80, with centres that round to different "
                f"degrees, such as 0.5,40.5,1, and not be {written(self.angle_bins)}"
            )

    def edges(self) -> list[float]:
        """In degrees. A remainder that is narrower than the other bins is left out."""
        first, last, width = self.angle_bins
        return [first + k * width for k in range(int((last - first) / width + 1e-6) + 1)]
