"""Exact plane-wave reflection and transmission at a welded interface between elastic media."""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..algebra.axes import Array

Medium: TypeAlias = tuple[ArrayLike, ArrayLike, ArrayLike]
"""P velocity and S velocity in m/s, and density in kg/m³. An S velocity of zero is a fluid."""


class Coefficients(NamedTuple):
    """Complex displacement amplitudes of the four waves that a unit P wave makes."""

    rpp: Array
    rps: Array
    tpp: Array
    tps: Array


def zoeppritz(upper: Medium, lower: Medium, angle: ArrayLike) -> Coefficients:
    """The waves from a P wave that arrives through `upper` at `angle` degrees from the normal.

    All seven inputs broadcast. An impedance increase gives a positive `rpp`. Past a critical angle
    the coefficients are complex, and multiply the positive frequencies of NumPy's transform: the
    reflection of a wavelet w is Re(rpp · scipy.signal.hilbert(w)). A NaN angle gives NaN.
    """
    (vp1, vs1, rho1), (vp2, vs2, rho2) = _checked(upper), _checked(lower)
    degrees = np.asarray(angle, dtype=float)
    if (np.abs(degrees) > 90).any():
        raise ValueError("angles of incidence must be within 90 degrees of the normal")
    p = np.sin(np.radians(degrees)) / vp1
    qp1, qp2 = np.cos(np.radians(degrees)) / vp1, _cosine(p * vp2) / vp2
    cos1, cos2 = _cosine(p * vs1), _cosine(p * vs2)

    # Aki and Richards' symbols, with F, G and H multiplied by S velocities so that these may be 0.
    d = 2 * (rho2 * vs2**2 - rho1 * vs1**2)
    a, b, c = rho2 - rho1 - d * p**2, rho2 - d * p**2, rho1 + d * p**2
    e = b * qp1 + c * qp2
    f = np.where((vs1 == 0) & (vs2 == 0), 1, b * cos1 * vs2 + c * cos2 * vs1)
    g = a * vs2 - d * qp1 * cos2
    h = a * vs1 - d * qp2 * cos1
    with np.errstate(invalid="ignore"):
        scale = 1 / (e * f + g * h * p**2)
    return Coefficients(
        rpp=scale * ((b * qp1 - c * qp2) * f - (a * vs2 + d * qp1 * cos2) * h * p**2),
        rps=scale * -2 * qp1 * (a * b * vs2 + c * d * qp2 * cos2) * p * vp1 * (vs1 > 0),
        tpp=scale * 2 * rho1 * qp1 * f * vp1 / vp2,
        tps=scale * 2 * rho1 * qp1 * h * p * vp1 * (vs2 > 0),
    )


def _cosine(sine: Array) -> Array:
    """On the branch where an evanescent wave exp(iω(t - qz)) decays."""
    return np.asarray(np.sqrt(1 - sine**2 + 0j).conj())


def _checked(medium: Medium) -> tuple[Array, Array, Array]:
    vp, vs, density = (np.asarray(values, dtype=float) for values in medium)
    if (density <= 0).any() or (vs < 0).any() or (vp <= vs).any():
        raise ValueError("a medium is (vp, vs, density), with vp > vs >= 0 and density > 0")
    return vp, vs, density
