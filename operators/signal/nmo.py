"""Normal moveout correction, and its stretch mute."""

from __future__ import annotations

from typing import Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ..algebra.axes import Array, Axis
from ..algebra.base import Operator, diagonal
from ..algebra.inputs import check_speed, real_array
from .resample import Resample


class NMO(Resample):
    """Recorded traces to corrected ones: out[i, t₀] = in[i, T[i, t₀]], on (trace, time).

    `traveltime` is the table T in s: `hyperbolic_traveltime`, or `trace_rays(...).traveltime` for
    curved rays. Where it is NaN or outside the record, the output is zero. `traces` names the
    first axis, which otherwise only counts.

    Peak amplitudes are kept and wavelets stretch: there is no stretch scaling, and no mute unless
    you write one, as in `nmo.mute(0.5) @ nmo`. The adjoint is not the inverse: it returns each
    wavelet to its recorded time, larger by the factor that stretched it.
    """

    def __init__(
        self,
        time: ArrayLike,
        traveltime: ArrayLike,
        *,
        traces: Axis | None = None,
        dtype: DTypeLike = np.float32,
    ) -> None:
        self.traveltime = np.atleast_2d(real_array("traveltime", traveltime))
        axis = Axis("time", time, "s")
        space = traces or Axis.index("trace", len(self.traveltime)), axis
        shared = len(self.traveltime) == 1
        super().__init__(
            space, self.traveltime[0] if shared else self.traveltime, axis, dtype=dtype
        )

    @classmethod
    def hyperbolic(
        cls,
        time: ArrayLike,
        offset: ArrayLike,
        velocity: ArrayLike,
        *,
        dtype: DTypeLike = np.float32,
    ) -> Self:
        """The correction of one gather, on (offset, time), with rms velocity in m/s."""
        traveltime = hyperbolic_traveltime(time, offset, velocity)
        return cls(time, traveltime, traces=Axis("offset", offset, "m"), dtype=dtype)

    def mute(self, max_stretch: float, taper: float = 0.2) -> Operator:
        """`stretch_mute` as a diagonal operator on the corrected traces."""
        weights = stretch_mute(self.range[-1].coordinates, self.traveltime, max_stretch, taper)
        return diagonal(weights, self.range, dtype=self.dtype, name="StretchMute")

    @classmethod
    def examples(cls, dtype: DTypeLike) -> dict[str, Operator]:
        nmo = cls.hyperbolic(0.004 * np.arange(-2, 30), [0, -60, 130], 2000.0, dtype=dtype)
        return {"hyperbolic": nmo, "muted": nmo.mute(0.5) @ nmo}


def hyperbolic_traveltime(time: ArrayLike, offset: ArrayLike, velocity: ArrayLike) -> Array:
    """T = sqrt(t₀² + offset² / V²) on (offset, time), and NaN before time zero.

    The rms velocity V is one number, one function of time, or one function for each offset.
    """
    t0, speed = np.asarray(time, dtype=float), real_array("velocity", velocity)
    check_speed(speed, "NMO velocities")
    squared = (
        np.where(t0 >= 0, t0**2, np.nan)
        + (real_array("offset", offset).reshape(-1, 1) / speed) ** 2
    )
    return np.asarray(np.sqrt(squared))


def stretch_mute(
    time: ArrayLike, traveltime: ArrayLike, max_stretch: float, taper: float = 0.2
) -> Array:
    """Weights for corrected samples: 1 where they can be trusted, 0 where they cannot.

    Stretch is dt₀/dT - 1: at 0.5 a wavelet is half as long again. The weight is exactly 1 up to
    `(1 - taper) * max_stretch`, and falls smoothly to 0 at `max_stretch`. It is also 0 where T
    is NaN, runs backward, or lies outside the record.
    """
    if not (max_stretch > 0 and 0 <= taper <= 1):
        raise ValueError(
            f"max_stretch must be positive and taper from 0 to 1, not {max_stretch} and {taper}"
        )
    t0, recorded = np.asarray(time, dtype=float), np.asarray(traveltime, dtype=float)
    slope = np.gradient(recorded, Axis("time", t0).step, axis=-1)
    usable = (slope > 0) & (recorded >= t0[0]) & (recorded <= t0[-1] + 1e-9)
    stretch = 1 / np.where(usable, slope, 1) - 1
    ramp = np.clip((1 - stretch / max_stretch) / max(taper, 1e-12), 0, 1)
    return np.asarray(usable * ramp**2 * (3 - 2 * ramp))
