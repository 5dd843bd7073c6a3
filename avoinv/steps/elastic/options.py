"""The options of elastic inversion."""

from dataclasses import dataclass

from avoinv.options import Options, option
from avoinv.steps.avo.options import AvoOptions
from avoinv.steps.shared.options import MoveoutCurve, moveout_option


@dataclass(frozen=True, kw_only=True)
class GatherOptions(Options):
    """A base for the options of a step that reads its gathers as `avo` does."""

    angle_gathers: bool = option(
        False, "The gathers are flat, and their offset header holds the angle in degrees."
    )
    fully_corrected: bool = option(False, "With --velocity: moveout and spreading are corrected.")
    moveout_corrected: bool = option(False, "With --velocity: only moveout is corrected.")
    moveout: MoveoutCurve = moveout_option()

    def for_reading(self, max_angle: float, flatten: bool) -> AvoOptions:
        return AvoOptions(
            angle_gathers=self.angle_gathers,
            fully_corrected=self.fully_corrected,
            moveout_corrected=self.moveout_corrected,
            moveout=self.moveout,
            flatten=flatten,
            max_angle=max_angle,
            near_angle=max_angle / 2,
        )


@dataclass(frozen=True, kw_only=True)
class InvertOptions(GatherOptions):
    """Invert gathers for impedances, density and Vp/Vs, each with a standard deviation.

    It is the linear Gaussian inversion of Buland and Omre, with the wavelets, noise and prior of
    --tie. The gathers are given as for `avoinv tie`, in 2-D or 3-D, and mutes are left out. What
    varies more slowly than the wavelet is the wells' trend, which follows --horizon if one is
    given. Above and below a log the trend keeps its last value, and its uncertainty grows.

    DIR gets p_impedance, s_impedance, density and vp_vs, as .sgy files in SI units with a trace for
    each CDP, each with a _std twin. In misfit.sgy, 1 is the noise at the well. Where it is larger,
    the standard deviations are widened.

    Amplitude: the gathers must have the scale that they had in the tie.
    """

    smoothing: int = option(
        0,
        "Take the rocks as alike over this many traces to each side, along the horizon. Without "
        "one, it blurs dipping beds.",
        least=0,
        most=5,
    )
    trend_error: float = option(
        2.0,
        "How far the trend may be from the wells', at the times of their logs.",
        unit="percent",
        least=0,
        most=100,
    )
    horizon_name: str | None = option(None, "Which of the horizons in the file.", form="NAME")
