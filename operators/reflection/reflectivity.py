"""Linear approximations of P-wave reflectivity against angle: R(θ) = Σ wₖ(θ) mₖ.

Each operator maps (term, ..., time) to (offset, ..., time). `angle` is in degrees on the output
axes, so it may vary with trace, CDP and time, or be of length 1 along any of them. A NaN angle
marks a muted sample, where the output is zero. `space` names the output axes: pass `nmo.range`,
or the domain of a Kirchhoff operator. Contrasts are Δx / mean(x), lower medium minus upper.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ..algebra.axes import Array, Axis, Space, describe, shape_of, unnamed
from ..algebra.base import Operator
from ..algebra.inputs import unmasked

_EXAMPLE_ANGLES = np.array([[[0, 5, 10]], [[20, np.nan, 30]], [[35, 40, 45]], [[50, 55, 60]]])


class LinearReflectivity(Operator):
    """R[i, ...] = Σₖ weights[k, i, ...] m[k, ...], for any table of weights."""

    def __init__(
        self, weights: ArrayLike, space: Space | None = None, *, dtype: DTypeLike = np.float32
    ) -> None:
        table = np.array(weights, dtype)
        table[np.isnan(table)] = 0
        if table.ndim < 2:
            raise ValueError("reflectivity needs an array of angles, with offset as its first axis")
        space = space or unnamed(table.shape[1:])
        shape = shape_of(space)
        if table.ndim != len(shape) + 1 or any(
            given not in (1, wanted) for given, wanted in zip(table.shape[1:], shape, strict=True)
        ):
            raise ValueError(f"angles of shape {table.shape[1:]} do not fit {describe(space)}")
        super().__init__((Axis.index("term", len(table)), *space[1:]), space, dtype=dtype)
        self.weights = table

    def apply_forward(self, model: Array) -> Array:
        return np.asarray(np.einsum("ki...,k...->i...", self._everywhere(), model))

    def apply_adjoint(self, data: Array) -> Array:
        return np.asarray(np.einsum("ki...,i...->k...", self._everywhere(), data))

    def keeps_apart(self, axis: int) -> bool:
        return axis % len(self.dims) > 0

    def _everywhere(self) -> Array:
        return np.broadcast_to(self.weights, (len(self.weights), *self.dimsd))

    @classmethod
    def examples(cls, dtype: DTypeLike) -> dict[str, Operator]:
        return {"any weights": cls(np.cos(np.arange(24)).reshape(2, 4, 3), dtype=dtype)}


class Shuey(LinearReflectivity):
    """R = A + B sin²θ + C (tan²θ - sin²θ): intercept, gradient and, with `terms=3`, curvature."""

    def __init__(
        self,
        angle: ArrayLike,
        space: Space | None = None,
        *,
        terms: int = 2,
        dtype: DTypeLike = np.float32,
    ) -> None:
        one, sin2, tan2 = _angle_functions(angle)
        super().__init__(_first(terms, one, sin2, tan2 * sin2), space, dtype=dtype)

    @classmethod
    def examples(cls, dtype: DTypeLike) -> dict[str, Operator]:
        return {
            "two terms, angles shared by CDPs": cls(
                _EXAMPLE_ANGLES, unnamed((4, 2, 3)), dtype=dtype
            ),
            "three terms": cls(_EXAMPLE_ANGLES, terms=3, dtype=dtype),
        }


class AkiRichards(LinearReflectivity):
    """R = ½ (1 + tan²θ) Δvp/vp - 4 g² sin²θ Δvs/vs + ½ (1 - 4 g² sin²θ) Δρ/ρ.

    g is the background `vs_vp`: one number, or an array on the model's last axes.
    """

    def __init__(
        self,
        angle: ArrayLike,
        space: Space | None = None,
        *,
        vs_vp: ArrayLike = 0.5,
        dtype: DTypeLike = np.float32,
    ) -> None:
        one, sin2, tan2 = _angle_functions(angle)
        shear = _shear_weight(vs_vp, sin2)
        weights = _first(3, (one + tan2) / 2, -shear, (one - shear) / 2)
        super().__init__(weights, space, dtype=dtype)

    @classmethod
    def examples(cls, dtype: DTypeLike) -> dict[str, Operator]:
        return {"vs/vp against time": cls(_EXAMPLE_ANGLES, vs_vp=[0.3, 0.4, 0.5], dtype=dtype)}


class Fatti(LinearReflectivity):
    """R = ½ (1 + tan²θ) ΔIp/Ip - 4 g² sin²θ ΔIs/Is - ½ (tan²θ - 4 g² sin²θ) Δρ/ρ.

    Ip and Is are the P and S impedances. The density term is left out unless `terms=3`.
    g is the background `vs_vp`: one number, or an array on the model's last axes.
    """

    def __init__(
        self,
        angle: ArrayLike,
        space: Space | None = None,
        *,
        terms: int = 2,
        vs_vp: ArrayLike = 0.5,
        dtype: DTypeLike = np.float32,
    ) -> None:
        one, sin2, tan2 = _angle_functions(angle)
        shear = _shear_weight(vs_vp, sin2)
        weights = _first(terms, (one + tan2) / 2, -shear, (shear - tan2) / 2)
        super().__init__(weights, space, dtype=dtype)

    @classmethod
    def examples(cls, dtype: DTypeLike) -> dict[str, Operator]:
        return {f"{n} terms": cls(_EXAMPLE_ANGLES, terms=n, dtype=dtype) for n in (2, 3)}


def _angle_functions(angle: ArrayLike) -> tuple[Array, Array, Array]:
    """1, sin²θ and tan²θ, each NaN where the angle is."""
    degrees = unmasked("angle", angle)
    if np.iscomplexobj(degrees):
        raise ValueError("angle must be real, not complex")
    if (np.abs(degrees) >= 90).any():
        raise ValueError("angles must be below 90 degrees: mark muted samples with NaN")
    radians = np.radians(degrees, dtype=np.result_type(degrees, np.float32))
    return 1 + 0 * radians, np.sin(radians) ** 2, np.tan(radians) ** 2


def _shear_weight(vs_vp: ArrayLike, sin2: Array) -> Array:
    ratio = np.asarray(vs_vp, sin2.dtype)
    if not ((ratio >= 0) & (ratio < 1)).all():
        raise ValueError("vs_vp is S velocity over P velocity, and must be from 0 to below 1")
    if ratio.ndim >= max(sin2.ndim, 1):
        raise ValueError("vs_vp must have fewer axes than angle, whose first axis is offset")
    return np.asarray(4 * ratio**2 * sin2)


def _first(terms: int, *weights: Array) -> Array:
    if terms not in (2, 3):
        raise ValueError(f"terms must be 2 or 3, not {terms}")
    return np.stack(np.broadcast_arrays(*weights[:terms]))
