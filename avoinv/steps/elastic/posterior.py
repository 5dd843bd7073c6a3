"""The linear Gaussian inversion of Buland and Omre (Geophysics, 2003), in its information form.

With m the departure of ln vp, ln vs and ln density from their trend, and W making the noise white,

    d = A (m + e) + noise,      H = (W A)ᵀ W A + C⁻¹,      mean of m + e = H⁻¹ (W A)ᵀ W d.

C is the prior covariance of m + e, and H⁻¹ the posterior one. The term e stands for errors that
look like reflections, such as multiples that are left, which no fold reduces. A wavelet is short
and the prior is Markov, so H is a band matrix: the cost is in proportion to the record's length.
"""

from dataclasses import dataclass

import numpy as np
import scipy.signal
from scipy.ndimage import convolve1d

from avoinv.arrays import Array, Mask
from avoinv.operators import (
    AkiRichards,
    Contrast,
    Operator,
    diagonal,
    elastic_modelling,
)
from avoinv.operators.algebra.axes import unnamed
from avoinv.operators.reflection.elastic import CONTRAST_TAPS, wavelet_shares
from avoinv.solvers.tridiagonal import BlockCholesky
from avoinv.steps.elastic.response import Response, bridged, can_whiten

_TRACES_AT_ONCE = 8


@dataclass(frozen=True, eq=False)
class Prior:
    """How ln vp, ln vs and ln density vary about their trend.

    covariance: of the three at one time.
    correlation: between one sample and the next. It falls exponentially with the lag.
    mimicry: the covariance of the false properties whose reflections are the coherent noise.
    """

    covariance: Array
    correlation: float
    mimicry: Array


class Experiment:
    """W A for gathers that share their angles and mutes, on a time axis padded to whole blocks.

    The padding also holds the reflectors just outside the record, whose wavelets reach into it.
    `angle`, `live` and `noise` are on (trace, time), and `vs_vp` is on (time,).
    """

    def __init__(
        self, response: Response, angle: Array, live: Mask, noise: Array, vs_vp: Array
    ) -> None:
        taps, samples = len(response.whitening), live.shape[1]
        self._response, self._operators = response, dict[int, Operator]()
        self._wavelets = scipy.signal.convolve(response.wavelets, response.whitening[None])
        self.block = self._wavelets.shape[1] + len(CONTRAST_TAPS) - 2
        # With this much in front, the data of one block of times see two blocks of the model.
        front = response.wavelets.shape[1] // 2 + taps - 1 + len(CONTRAST_TAPS) // 2
        self.blocks = -(-samples // self.block) + 1
        self.record = slice(front, front + samples)
        self._padding = front, self.blocks * self.block - front - samples
        angle = np.broadcast_to(bridged(angle, live), live.shape)
        self._angle, self._vs_vp = self.padded(angle), self.padded(vs_vp)
        self.weights = self.padded(can_whiten(live, taps) / noise, zeros=True)

    def padded(self, values: Array, *, zeros: bool = False) -> Array:
        widths = [(0, 0)] * (values.ndim - 1) + [self._padding]
        return np.pad(values, widths, "constant" if zeros else "edge")

    def operator(self, gathers: int) -> Operator:
        """W A, from (3, gather, padded time) to (trace, gather, padded time)."""
        if gathers not in self._operators:
            self._operators[gathers] = self._operator(gathers)
        return self._operators[gathers]

    def _operator(self, gathers: int) -> Operator:
        traces, samples = self._angle.shape
        modelling = elastic_modelling(
            self._angle[:, None],
            np.pad(self._wavelets, [(0, 0), (len(self._response.whitening) - 1, 0)]),
            unnamed((traces, gathers, samples)),
            at=self._response.angles,
            vs_vp=self._vs_vp,
            dtype=float,
        )
        return diagonal(self.weights[:, None], modelling.range, dtype=float, name="W") @ modelling

    def whitened(self, data: Array) -> Array:
        """W d, from gathers on (trace, gather, time)."""
        taps, white = self._response.whitening, np.zeros((*data.shape[:2], self.weights.shape[1]))
        convolve1d(data, taps, output=white[..., self.record], origin=-(len(taps) // 2))
        white *= self.weights[:, None]
        return white

    def information(self) -> tuple[Array, Array]:
        """(W A)ᵀ W A: its blocks on the diagonal and below it, each ordered as (property, time)."""
        size, edge = self.block, len(CONTRAST_TAPS) // 2
        aki = AkiRichards(self._angle, vs_vp=self._vs_vp, dtype=float).weights
        shares = wavelet_shares(self._angle, self._response.angles)
        contrast = Contrast(unnamed([2 * size]), dtype=float).matrix.toarray()
        convolution = np.zeros((len(self._wavelets), size, 2 * size))
        for row in range(size):
            convolution[:, row, edge + row : size - edge + row + 1] = self._wavelets[:, ::-1]
        on, below = np.zeros((2, self.blocks, 3, size, 3, size))
        for k in range(self.blocks - 1):
            weights = self.weights[:, self.record.start + k * size :][:, :size]
            seen, gram = slice(k * size, (k + 2) * size), np.zeros((6 * size, 6 * size))
            live = np.flatnonzero(weights.any(axis=1))
            for first in range(0, len(live), _TRACES_AT_ONCE):
                some = live[first : first + _TRACES_AT_ONCE]
                rows = np.einsum("jik,jtk->itk", shares[:, some, seen], convolution)
                rows *= weights[some, :, None]
                rows = rows[:, :, None] * aki[:, some, None, seen].transpose(1, 2, 0, 3)
                rows = rows.reshape(-1, 6 * size)
                gram += rows.T @ rows
            gram = contrast.T @ (gram.reshape(-1, 2 * size) @ contrast).reshape(3, 2 * size, -1)
            gram = gram.reshape(3, 2, size, 3, 2, size)
            on[k] += gram[:, 0, :, :, 0]
            on[k + 1] += gram[:, 1, :, :, 1]
            below[k] = gram[:, 1, :, :, 0]
        return on.reshape(-1, 3 * size, 3 * size), below[:-1].reshape(-1, 3 * size, 3 * size)


class Posterior:
    """The factors of H, which serve every gather of one `Experiment`."""

    def __init__(self, information: tuple[Array, Array], prior: Prior) -> None:
        (on, below), r = information, prior.correlation
        self._size, self._prior = on.shape[1] // 3, prior
        total = prior.covariance + prior.mimicry
        self._share = prior.covariance @ np.linalg.inv(total)  # of m + e, that is m

        # The inverse of the correlation r^|lag| is tridiagonal.
        precision, size = np.linalg.inv(total) / (1 - r**2), self._size
        chain = (1 + r**2) * np.eye(size) - r * (np.eye(size, k=1) + np.eye(size, k=-1))
        on, below = on + np.kron(precision, chain), below.copy()
        below[:, ::size, size - 1 :: size] -= r * precision
        on[0, ::size, ::size] -= r**2 * precision
        on[-1, size - 1 :: size, size - 1 :: size] -= r**2 * precision
        self._factors = BlockCholesky(on, below)

    def apparent(self, image: Array) -> Array:
        """The mean of m + e, from (W A)ᵀ W d. Both are on (3, gather, padded time)."""
        gathers = image.shape[1]
        blocks = image.reshape(3, gathers, -1, self._size).transpose(2, 0, 3, 1)
        found = self._factors.solve(blocks.reshape(-1, 3 * self._size, gathers))
        return found.reshape(blocks.shape).transpose(1, 3, 0, 2).reshape(image.shape)

    def mean(self, apparent: Array) -> Array:
        return np.tensordot(self._share, apparent, 1)

    def covariance(self) -> Array:
        """Of m at each padded time, on (time, 3, 3)."""
        shape, share = (3, self._size, 3, self._size), self._share
        blocks = [np.einsum("ptqt->tpq", b.reshape(shape)) for b in self._factors.inverse_blocks()]
        return np.asarray(share @ (np.concatenate(blocks[::-1]) @ share.T + self._prior.mimicry))

    def log_volume(self, samples: int) -> float:
        """ln det(C H): how much the data have narrowed the prior of this many padded times."""
        total, r = self._prior.covariance + self._prior.mimicry, self._prior.correlation
        prior = samples * np.linalg.slogdet(total)[1] + 3 * (samples - 1) * np.log(1 - r**2)
        return float(prior + self._factors.log_determinant())
