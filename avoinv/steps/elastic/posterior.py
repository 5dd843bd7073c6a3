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
    Operator,
    diagonal,
    elastic_modelling,
)
from avoinv.operators.algebra.axes import unnamed
from avoinv.operators.reflection.elastic import CONTRAST_TAPS, wavelet_shares
from avoinv.steps.elastic.information import information_band
from avoinv.steps.elastic.response import Response, bridged, can_whiten
from avoinv.steps.shared.banded import BLOCK, BandCholesky

_PANEL = BLOCK // 3  # samples that the solver takes at once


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
    """W A for gathers that share their angles and mutes, on a padded time axis.

    The padding holds the reflectors just outside the record, whose wavelets reach into it.
    `angle`, `live` and `noise` are on (trace, time), and `vs_vp` is on (time,).
    """

    def __init__(
        self, response: Response, angle: Array, live: Mask, noise: Array, vs_vp: Array
    ) -> None:
        taps, samples = len(response.whitening), live.shape[1]
        self._response, self._operators = response, dict[int, Operator]()
        self._wavelets = scipy.signal.convolve(response.wavelets, response.whitening[None])
        behind = response.wavelets.shape[1] // 2 + len(CONTRAST_TAPS) // 2
        front = behind + taps - 1
        self.record = slice(front, front + samples)
        self._padding = front, behind + -(front + samples + behind) % _PANEL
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

    def information(self) -> Array:
        """The band of (W A)ᵀ W A."""
        aki = AkiRichards(self._angle, vs_vp=self._vs_vp, dtype=float).weights
        shares = wavelet_shares(self._angle, self._response.angles)
        weights = np.pad(self.weights, [(0, 0), (self._response.wavelets.shape[1] // 2, 0)])
        return information_band(self._wavelets, shares, aki, weights)


class Posterior:
    """The factors of H, which serve every gather of one `Experiment`."""

    def __init__(self, information: Array, prior: Prior) -> None:
        self._prior, r, total = prior, prior.correlation, prior.covariance + prior.mimicry
        self._share = prior.covariance @ np.linalg.inv(total)  # of m + e, that is m

        # The inverse of the correlation r^|lag| is tridiagonal.
        band = np.zeros((len(information) // 3, 3, 6))
        own = np.r_[1, np.full(len(band) - 2, 1 + r**2), 1][:, None]
        for p, precision in enumerate(np.linalg.inv(total) / (1 - r**2)):
            band[:, p, : 3 - p] = own * precision[p:]
            band[:-1, p, 3 - p : 6 - p] = -r * precision
        self._factors = BandCholesky(information, band.reshape(-1, 6))

    def apparent(self, image: Array) -> Array:
        """The mean of m + e, from (W A)ᵀ W d. Both are on (3, gather, padded time)."""
        found = self._factors.solve(image.transpose(2, 0, 1).reshape(-1, image.shape[1]))
        return np.ascontiguousarray(found.reshape(-1, 3, image.shape[1]).transpose(1, 2, 0))

    def mean(self, apparent: Array) -> Array:
        return np.tensordot(self._share, apparent, 1)

    def covariance(self) -> Array:
        """Of m at each padded time, on (time, 3, 3)."""
        blocks = self._factors.inverse_blocks().reshape(-1, _PANEL, 3, _PANEL, 3)
        both, share = np.einsum("btptq->btpq", blocks).reshape(-1, 3, 3), self._share
        return np.asarray(share @ (both @ share.T + self._prior.mimicry))

    def log_volume(self, samples: int) -> float:
        """ln det(C H): how much the data have narrowed the prior of this many padded times."""
        total, r = self._prior.covariance + self._prior.mimicry, self._prior.correlation
        prior = samples * np.linalg.slogdet(total)[1] + 3 * (samples - 1) * np.log(1 - r**2)
        return float(prior + self._factors.log_determinant)
