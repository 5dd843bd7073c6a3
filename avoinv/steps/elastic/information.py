"""The band of Aᵀ W² A, for A = AngleConvolution @ AkiRichards @ Contrast.

Between two reflectors k and k + lag, the first two factors give

    N[p, q, lag, k] = Σᵢ aₚ(k) a_q(k + lag) Σₜ W²(t) w(k, t - k) w(k + lag, t - k - lag)

over traces i, which each have their own W, wavelets w and Aki-Richards weights a. Time is the
innermost loop throughout.
"""

import numpy as np

from avoinv.arrays import Array
from avoinv.operators.reflection.elastic import CONTRAST_TAPS
from avoinv.operators.simd.compiled import kernel

_SPARE = len(CONTRAST_TAPS) - 1  # lags that the contrasts on both sides add


def information_band(wavelets: Array, shares: Array, aki: Array, weights: Array) -> Array:
    """As `BandCholesky` takes it, for unknowns in the order (time, property).

    Sample j of a reflector's wavelet is recorded at the reflector's own index plus j, in `weights`
    on (trace, time). `shares` is on (wavelet, trace, time), and `aki` on (3, trace, time). No
    reflector within 4 samples of an end may reach a sample that has weight.
    """
    length, samples = wavelets.shape[1], aki.shape[2]
    normal = np.zeros((3, 3, length + 3 * _SPARE, samples + _SPARE))
    _reflectors(wavelets, shares, aki, weights, normal)
    band = np.zeros((samples, 3, 3 * (length + _SPARE)))
    _contrasts(normal, CONTRAST_TAPS, band)
    return band.reshape(3 * samples, -1)


@kernel
def _add_product(total: Array, first: Array, second: Array) -> None:
    for k in range(min(len(total), len(first), len(second))):
        total[k] += first[k] * second[k]


@kernel
def _add_scaled(total: Array, factor: float, values: Array) -> None:
    for k in range(min(len(total), len(values))):
        total[k] += factor * values[k]


@kernel
def _reflectors(wavelets: Array, shares: Array, aki: Array, weights: Array, normal: Array) -> None:
    """N, with margins: its lags start at -`_SPARE`, and its times at half of that."""
    length, samples, margin = wavelets.shape[1], aki.shape[2], _SPARE // 2
    weighted, overlap, part = np.empty((length, samples)), np.empty(samples), np.empty(samples)
    for i in range(len(weights)):
        live = np.flatnonzero(weights[i])
        if not len(live):
            continue
        first, stop = max(live[0] - length, 0), min(live[-1] + 1, samples)
        weighted[:] = 0
        for j in range(length):
            part[:] = 0
            for n in range(len(wavelets)):
                _add_scaled(part[first:stop], wavelets[n, j], shares[n, i, first:])
            _add_product(weighted[j, first:stop], part[first:], weights[i, first + j :])
        for lag in range(min(length, stop - first)):
            overlap[:] = 0
            for j in range(lag, length):
                _add_product(
                    overlap[first:stop], weighted[j, first:], weighted[j - lag, first + lag :]
                )
            for q in range(3):
                part[:] = 0
                _add_product(part[first:stop], overlap[first:], aki[q, i, first + lag :])
                for p in range(3):
                    row = normal[p, q, _SPARE + lag, margin + first :]
                    _add_product(row, part[first:stop], aki[p, i, first:])
    for lag in range(1, _SPARE + 1):
        for p in range(3):
            for q in range(3):
                _add_scaled(normal[p, q, _SPARE - lag, lag:], 1.0, normal[q, p, _SPARE + lag])


@kernel
def _contrasts(normal: Array, taps: Array, band: Array) -> None:
    """Dᵀ N D: the difference is taken over the second reflector, and then over the first."""
    samples, lags = len(band), band.shape[2] // 3
    half, row = np.empty((lags + _SPARE, normal.shape[3])), np.empty(samples)
    for p in range(3):
        for q in range(3):
            half[:] = 0
            for lag in range(len(half)):
                for b in range(len(taps)):
                    _add_scaled(half[lag], taps[b], normal[p, q, lag + _SPARE - b])
            for lag in range(1 if q < p else 0, lags):
                row[:] = 0
                for a in range(len(taps)):
                    _add_scaled(row, taps[a], half[lag + a, _SPARE - a :])
                for k in range(samples - lag):
                    band[k, p, 3 * lag + q - p] = row[k]
