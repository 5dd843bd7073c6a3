"""From the logarithms of elastic properties to flat gathers: d = w(θ) * R(θ, Δ ln m).

Time, or depth, is the last axis, and `angle` and `space` are as for the reflectivity operators.
"""

from __future__ import annotations

import numpy as np
import scipy.fft
import scipy.sparse
from numpy.typing import ArrayLike, DTypeLike

from ..algebra.axes import Array, Space, describe, shape_of, unnamed
from ..algebra.base import Operator
from ..algebra.inputs import real_array
from .reflectivity import AkiRichards

CONTRAST_TAPS = np.array([1 / 280, -4 / 105, 1 / 5, -4 / 5, 0, 4 / 5, -1 / 5, 4 / 105, -1 / 280])
"""The central difference of eighth order."""


class Contrast(Operator):
    """The change per sample along the last axis. Of ln x, it is the contrast Δx / x.

    The contrasts across a step add up to its size. The difference is centred, so it moves nothing
    in time, and is within 3% of the derivative up to half of Nyquist. Beyond its ends the model
    goes on unchanged, so a constant has no contrast.
    """

    def __init__(self, space: Space, *, dtype: DTypeLike = np.float32) -> None:
        super().__init__(space, space, dtype=dtype)
        size = len(space[-1])
        row, tap = np.indices((size, len(CONTRAST_TAPS))).reshape(2, -1)
        column = np.clip(row + tap - len(CONTRAST_TAPS) // 2, 0, size - 1)
        entries = CONTRAST_TAPS[tap].astype(dtype), (row, column)
        self.matrix = scipy.sparse.csr_array(entries, shape=(size, size))

    def apply_forward(self, model: Array) -> Array:
        return np.reshape(model.reshape(-1, self.dims[-1]) @ self.matrix.T, self.dims)

    def apply_adjoint(self, data: Array) -> Array:
        return np.reshape(data.reshape(-1, self.dims[-1]) @ self.matrix, self.dims)

    def keeps_apart(self, axis: int) -> bool:
        return axis % len(self.dims) < len(self.dims) - 1

    @classmethod
    def examples(cls, dtype: DTypeLike) -> dict[str, Operator]:
        return {"three logs": cls(unnamed((3, 12)), dtype=dtype)}


class AngleConvolution(Operator):
    """d(t) = Σₖ w(θ(k), t - k) R(k): each reflection gets the wavelet of its own angle.

    `wavelets` is one wavelet, or has a row for each of the increasing angles `at`, in degrees.
    Between and beyond those it is linear in sin²θ. A wavelet has an odd number of samples, with
    time zero in the middle. A unit spike gives the wavelet itself, and a NaN angle gives nothing.
    """

    def __init__(
        self,
        angle: ArrayLike,
        wavelets: ArrayLike,
        space: Space | None = None,
        *,
        at: ArrayLike | None = None,
        dtype: DTypeLike = np.float32,
    ) -> None:
        degrees, table = real_array("angle", angle), np.atleast_2d(real_array("wavelets", wavelets))
        space = space or unnamed(degrees.shape)
        shape = shape_of(space)
        if degrees.ndim != len(shape) or any(
            given not in (1, wanted) for given, wanted in zip(degrees.shape, shape, strict=True)
        ):
            raise ValueError(f"angles of shape {degrees.shape} do not fit {describe(space)}")
        if table.ndim != 2 or table.shape[1] % 2 == 0 or not np.isfinite(table).all():
            raise ValueError("each wavelet must have an odd number of samples, all finite")
        nodes = real_array("at", [0.0] if at is None else at)
        if nodes.shape != table.shape[:1] or not (np.diff(np.r_[-1e-9, nodes, 90]) > 0).all():
            raise ValueError(
                f"`at` must give an angle for each of the {len(table)} wavelets, increasing from "
                "0 to below 90 degrees"
            )
        super().__init__(space, space, dtype=dtype)
        half = table.shape[1] // 2
        self._padded = scipy.fft.next_fast_len(shape[-1] + 2 * half, real=True)
        centred = np.roll(np.pad(table, [(0, 0), (0, self._padded - table.shape[1])]), -half, 1)
        shares, spectra = wavelet_shares(degrees, nodes), scipy.fft.rfft(centred)
        if (shares == shares[..., :1]).all():  # each trace has one wavelet, and needs one transform
            spectra = np.tensordot(shares[..., 0], spectra, (0, 0))[None]
            shares = np.ones(1)
        self._shares = shares.astype(dtype)
        self._spectra = spectra.astype(np.result_type(dtype, np.complex64))

    def apply_forward(self, model: Array) -> Array:
        spectrum = sum(
            scipy.fft.rfft(share * model, self._padded) * wavelet
            for share, wavelet in zip(self._shares, self._spectra, strict=True)
        )
        return np.asarray(scipy.fft.irfft(spectrum, self._padded)[..., : self.dims[-1]])

    def apply_adjoint(self, data: Array) -> Array:
        spectrum = scipy.fft.rfft(data, self._padded)
        parts = (
            share * scipy.fft.irfft(spectrum * wavelet.conj(), self._padded)[..., : self.dims[-1]]
            for share, wavelet in zip(self._shares, self._spectra, strict=True)
        )
        return np.asarray(sum(parts))

    def keeps_apart(self, axis: int) -> bool:
        return axis % len(self.dims) < len(self.dims) - 1

    @classmethod
    def examples(cls, dtype: DTypeLike) -> dict[str, Operator]:
        wavelets, space = np.sin(np.arange(15.0)).reshape(3, 5), unnamed((3, 2, 8))
        varying = np.linspace(0, 45, 24).reshape(3, 1, 8)
        varying[2, 0, :2] = np.nan
        fixed = np.reshape([5, 20, 35], (3, 1, 1))
        return {
            "an angle for each trace": cls(fixed, wavelets, space, at=[5, 15, 30], dtype=dtype),
            "angles against time": cls(varying, wavelets, space, at=[5, 15, 30], dtype=dtype),
        }


def wavelet_shares(angle: Array, at: Array) -> Array:
    """On (wavelet, *angle's axes): the weights of linear interpolation in sin²θ, and 0 for NaN."""
    known = np.isfinite(angle)
    if len(at) == 1:
        return np.asarray(known[None], float)
    sine2, nodes = (np.sin(np.radians(a)) ** 2 for a in (np.where(known, angle, 0), at))
    below = np.clip(np.searchsorted(nodes, sine2) - 1, 0, len(at) - 2)
    part = (sine2 - nodes[below]) / np.diff(nodes)[below]
    shares = [(below == k) * (1 - part) + (below == k - 1) * part for k in range(len(at))]
    return np.asarray(known * np.array(shares))


def elastic_modelling(
    angle: ArrayLike,
    wavelets: ArrayLike,
    space: Space | None = None,
    *,
    at: ArrayLike | None = None,
    vs_vp: ArrayLike = 0.5,
    dtype: DTypeLike = np.float32,
) -> Operator:
    """AngleConvolution @ AkiRichards @ Contrast: from ln vp, ln vs and ln density to R w.

    It maps (3, ..., time) to (offset, ..., time). It holds for small contrasts about the background
    `vs_vp`, and has no transmission loss and no multiples. Give the domain of a Kirchhoff operator
    as `space`, and its angles, to go on to recorded traces.
    """
    reflectivity = AkiRichards(angle, space, vs_vp=vs_vp, dtype=dtype)
    convolution = AngleConvolution(angle, wavelets, reflectivity.range, at=at, dtype=dtype)
    return convolution @ reflectivity @ Contrast(reflectivity.domain, dtype=dtype)
