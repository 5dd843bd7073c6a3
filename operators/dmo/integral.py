"""Dip moveout in space and time, after Ramos, Oliveira and Tygel.

With h the half offset and η = (x - x₀) / h, the zero-offset sample (x₀, t₀) is a weighted sum of
the NMO-corrected section along t = t₀ / sqrt(1 - η²). Equation numbers are the paper's.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ..algebra.axes import Array, Axis, Space
from ..algebra.base import Operator
from ..algebra.inputs import check_speed, real_array, warn
from ..signal.filters import FractionalDerivative
from .curve_sum import CurveSum, Nodes
from .gradient import GradientErrors
from .plain import PlainDMO

FRESNEL_TIME = 0.3  # s: three periods at 10 Hz, which keeps that frequency to 1%


class _IntegralDMO(CurveSum):
    """A sum along the DMO curves of one offset, with these weights."""

    warns = True
    """Whether to warn, once, of dips that a velocity gradient makes over 3% or 4 ms wrong."""

    def __init__(
        self,
        space: Space,
        offset: float,
        speed: Array,
        fresnel_time: float,
        weight: Callable[[Array, Array], Array],
        dtype: DTypeLike,
    ) -> None:
        self._nodes = partial(_nodes, space, offset, speed.min(axis=0), fresnel_time, weight)
        super().__init__(space, self._nodes(), dtype=dtype)
        self._offset, self._rms = offset, speed.mean(axis=0)

    @cached_property
    def _errors(self) -> GradientErrors | None:
        time = self.domain[1].coordinates
        below = time > 0
        if not (below.any() and np.ptp(self._rms[below])):
            return None
        rms = np.r_[self._rms[below][0], self._rms[below]]
        return GradientErrors(self.domain, self._offset, np.r_[0, time[below]], rms)

    def _watch(self, zero_offset: Array) -> Array:
        if self.warns and self._errors and (warning := self._errors.worst(zero_offset).warning()):
            self.warns = False
            warn(warning)
        return zero_offset

    @abstractmethod
    def plain(self) -> Operator:
        """The same operator in a few lines of NumPy, for reading."""


class KirchhoffDMO(_IntegralDMO):
    """True-amplitude DMO of one common-offset section, on (midpoint, time). Equations 1 and 4-6.

        out(x₀, t₀) = ∫ K in(x, t) dx / sqrt(2π),    K = T (1 + η²) / (h sqrt(t₀) (1 - η²)^(5/4))

    T = sqrt(t² + offset² / v²) is the recorded time, and v the NMO `velocity` in m/s: one number,
    or on (time), or on (midpoint, time). `offset` is the full offset in m, and may be zero.

    The input is `half_derivative` of NMO-corrected traces with no gain. At constant velocity a
    plane's R w / (v T) comes out as R w / (v t₀), as if recorded at zero offset. The sum is
    anti-aliased, and fades out over `fresnel_time` seconds past the steepest real dip.

    The curve is that of constant velocity. If `velocity` varies with time, the first section whose
    dips make that over 3% or 4 ms wrong gives a warning, unless `warns` is set to False.
    """

    def __init__(
        self,
        time: ArrayLike,
        midpoint: ArrayLike,
        offset: float,
        velocity: ArrayLike,
        *,
        fresnel_time: float = FRESNEL_TIME,
        dtype: DTypeLike = np.float32,
    ) -> None:
        space = section_space(midpoint, time)
        speed = _velocity_on(space, velocity)
        super().__init__(space, offset, speed, fresnel_time, self._weight, dtype)
        squared = space[1].coordinates ** 2 + (offset / speed) ** 2
        self._recorded_time = np.sqrt(squared).astype(dtype)

    @staticmethod
    def _weight(t0: Array, eta: Array) -> Array:
        """Equation 5 less T, which belongs to the input sample. The paper prints 3/2 for 5/4."""
        return np.asarray((1 + eta**2) / (np.sqrt(t0) * (1 - eta**2) ** 1.25))

    def apply_forward(self, model: Array) -> Array:
        return self._watch(super().apply_forward(self._recorded_time * model))

    def apply_adjoint(self, data: Array) -> Array:
        return np.asarray(self._recorded_time * super().apply_adjoint(data))

    def plain(self) -> Operator:
        """The same operator in a few lines of NumPy, for reading."""
        return PlainDMO(self.domain, self._nodes(), self._recorded_time, self.dtype)

    @classmethod
    def examples(cls, dtype: DTypeLike) -> dict[str, Operator]:
        midpoint, time = 12.5 * np.arange(18), 0.02 * np.arange(-1, 20)
        velocity = 1500 + midpoint[:, None] + 900 * time
        return {
            "varying velocity": cls(time, midpoint, 300.0, velocity, dtype=dtype),
            "zero offset": cls(time, midpoint[:3], 0.0, 2000.0, dtype=dtype),
        }


class InverseDMO(_IntegralDMO):
    """Models an NMO-corrected common-offset section from a zero-offset one, on (midpoint, time).

    Both are free of spreading: `half_derivative(op.range).H @ op` moves a plane's R w to its place
    at this offset and keeps its peak. That makes it the operator to invert by least squares.
    It follows the curves of `KirchhoffDMO.H` with other weights, and `velocity` sets only their
    aperture. It warns of dips under a velocity gradient as `KirchhoffDMO` does.
    """

    def __init__(
        self,
        time: ArrayLike,
        midpoint: ArrayLike,
        offset: float,
        velocity: ArrayLike,
        *,
        fresnel_time: float = FRESNEL_TIME,
        dtype: DTypeLike = np.float32,
    ) -> None:
        space = section_space(midpoint, time)
        speed = _velocity_on(space, velocity)
        super().__init__(space, offset, speed, fresnel_time, self._weight, dtype)

    @staticmethod
    def _weight(t0: Array, eta: Array) -> Array:
        return np.asarray(np.sqrt(t0) / (1 - eta**2) ** 1.75)

    def apply_forward(self, model: Array) -> Array:
        return super().apply_adjoint(self._watch(model))

    def apply_adjoint(self, data: Array) -> Array:
        return super().apply_forward(data)

    def plain(self) -> Operator:
        """The same operator in a few lines of NumPy, for reading: the adjoint of a plain sum."""
        return PlainDMO(self.domain, self._nodes(), 1.0, self.dtype).H

    @classmethod
    def examples(cls, dtype: DTypeLike) -> dict[str, Operator]:
        time = 0.1 + 0.02 * np.arange(20)
        return {"constant velocity": cls(time, 12.5 * np.arange(9), 200.0, 2000.0, dtype=dtype)}


def half_derivative(space: Space, *, dtype: DTypeLike = np.float32) -> Operator:
    """The anti-causal half derivative in time, which a sum along a curve of later times undoes.

    Its phase is -45°. Equation 2 of Ramos et al. prints +45°, which would turn wavelets by 90°.
    """
    return FractionalDerivative(space, 0.5, -45.0, dtype=dtype)


def section_space(midpoint: ArrayLike, time: ArrayLike) -> Space:
    return Axis("midpoint", midpoint, "m"), Axis("time", time, "s")


def _velocity_on(space: Space, velocity: ArrayLike) -> Array:
    """On (midpoint, time), or on (1, time) if it is the same at every midpoint."""
    speed, shape = real_array("velocity", velocity), (len(space[0]), len(space[1]))
    if speed.shape not in ((), shape[1:], (1, shape[1]), shape):
        raise ValueError(f"velocity must be one number, {shape[1:]} or {shape}, not {speed.shape}")
    check_speed(speed, "NMO velocities")
    return np.array(speed * np.ones(shape[1]), ndmin=2)


def _nodes(
    space: Space,
    offset: float,
    slowest: Array,
    fresnel_time: float,
    weight: Callable[[Array, Array], Array],
) -> Nodes:
    """The midpoint rule for ∫ weight(t₀, η) dη / sqrt(2π) along each output sample's curve.

    It steps evenly in u, where η = tanh u and t = t₀ cosh u, which stays smooth as η nears 1.
    """
    if not (np.isfinite(offset) and 0 < fresnel_time < np.inf):
        raise ValueError(
            f"offset must be finite and fresnel_time positive, not {offset} and {fresnel_time}"
        )
    (midpoint, time), h = space, abs(offset) / 2
    sample = np.flatnonzero(time.coordinates > time.step / 100)
    t0 = time.coordinates[sample]

    # Equation 6 is where a vertical reflector touches the curve. Its Fresnel zone lies beyond.
    quarter_path = slowest[sample] * t0 / 4
    steepest = t0 / np.sqrt(1 - (h / (np.hypot(h, quarter_path) + quarter_path)) ** 2)
    last = np.minimum(steepest + fresnel_time, time.coordinates[-1] + time.step)
    end = np.arccosh(last / t0)

    fastest = np.maximum(h / midpoint.step, t0 * np.sinh(end) / time.step)  # cells per unit of u
    count = np.ceil(1.2 * end * fastest).astype(int) + 4
    curve = np.repeat(np.arange(len(t0)), count)
    du = (end / count)[curve]
    u = du * (np.arange(len(curve)) - (np.cumsum(count) - count)[curve] + 0.5)
    eta, t = np.tanh(u), t0[curve] * np.cosh(u)
    taper = (1 - np.clip((t - steepest[curve]) / fresnel_time, 0, 1) ** 3) ** 2
    d_eta = (1 - eta**2) * du
    return Nodes(
        sample[curve], h * eta, t, taper * weight(t0[curve], eta) * d_eta / np.sqrt(2 * np.pi)
    )
