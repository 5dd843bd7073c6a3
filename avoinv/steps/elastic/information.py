"""The band of Aᵀ W² A, for A = AngleConvolution @ AkiRichards @ Contrast.

Between two reflectors k and k + lag, the first two factors give

    N[p, q, lag, k] = Σᵢ aₚ(k) a_q(k + lag) Σₜ W²(t) w(k, t - k) w(k + lag, t - k - lag)

over traces i, which each have their own W, wavelets w and Aki-Richards weights a. The lag is the
innermost axis throughout.
"""

import numpy as np

from avoinv.arrays import Array
from avoinv.operators.reflection.elastic import CONTRAST_TAPS
from avoinv.operators.simd.compiled import kernel
from avoinv.operators.simd.lanes import aligned_zeros, load, multiply_add, store, zeros

_SPARE = len(CONTRAST_TAPS) - 1  # lags that the contrasts on both sides add
_LAGS, _LANES = 32, 8  # that are summed at once: of the overlaps, and of the contrasts


def information_band(wavelets: Array, shares: Array, aki: Array, weights: Array) -> Array:
    """As `BandCholesky` takes it, for unknowns in the order (time, property).

    Sample j of a reflector's wavelet is recorded at the reflector's own index plus j, in `weights`
    on (trace, time). `shares` is on (wavelet, trace, time), and `aki` on (3, trace, time). No
    reflector within 4 samples of an end may reach a sample that has weight.
    """
    length, samples = wavelets.shape[1], aki.shape[2]
    lags = length + -length % _LAGS
    normal = aligned_zeros((samples + _SPARE, 3, 3, lags + 3 * _SPARE), float)
    # With these margins, every recorded sample has a full set of reflectors, and of lags.
    shares = np.pad(shares, [(0, 0), (0, 0), (length - 1, weights.shape[1] - samples)])
    aki = np.ascontiguousarray(np.pad(aki, [(0, 0), (0, 0), (0, lags)]))
    _reflectors(np.ascontiguousarray(wavelets[:, ::-1]), shares, aki, weights, normal)
    band = np.zeros((samples, 3, 3 * (length + _SPARE)))
    _contrasts(normal, CONTRAST_TAPS, band)
    return band.reshape(3 * samples, -1)


@kernel
def _reflectors(backward: Array, shares: Array, aki: Array, weights: Array, normal: Array) -> None:
    """N on (time, p, q, lag). Its lags start at -`_SPARE`, and its times at half of that."""
    length, samples, lags = backward.shape[1], len(normal) - _SPARE, normal.shape[3]
    # heard[t, m] is W w at sample t, of the m-th of the reflectors that reach it.
    row = length + _LAGS
    heard = np.zeros((weights.shape[1], row))
    for i in range(len(weights)):
        first, stop = samples, 0
        for t in range(weights.shape[1]):
            heard[t, :length] = 0
            if weights[i, t]:
                first, stop = min(first, max(t - length + 1, 0)), min(t + 1, samples)
                for n in range(len(backward)):
                    weight, share = weights[i, t], shares[n, i, t:]
                    for m in range(length):
                        heard[t, m] += weight * backward[n, m] * share[m]
        for k in range(first, stop):
            for lag in range(0, length, _LAGS):
                overlap = nothing = zeros(heard, _LAGS)
                for j in range(lag, min(length, len(heard) - k)):
                    own = length - 1 - j
                    later = load(heard, (k + j) * row + own + lag, _LAGS)
                    overlap = multiply_add(heard[np.uint64(k + j), np.uint64(own)], later, overlap)
                for q in range(3):
                    second = load(aki, (q * len(weights) + i) * aki.shape[2] + k + lag, _LAGS)
                    part = multiply_add(second, overlap, nothing)
                    for p in range(3):
                        at = ((k + _SPARE // 2) * 9 + 3 * p + q) * lags + _SPARE + lag
                        store(normal, at, multiply_add(aki[p, i, k], part, load(normal, at, _LAGS)))
    for k in range(len(normal)):
        for lag in range(1, min(_SPARE, k) + 1):
            for p in range(3):
                for q in range(3):
                    normal[k, p, q, _SPARE - lag] = normal[k - lag, q, p, _SPARE + lag]


@kernel
def _contrasts(normal: Array, taps: Array, band: Array) -> None:
    """Dᵀ N D: the difference is taken over the second reflector, in place, and then the first."""
    room = normal.shape[3]
    for start in range(0, normal.size, room):
        for at in range(start, start + room - _SPARE, _LANES):
            sums = zeros(normal, _LANES)
            for b in range(_SPARE + 1):
                sums = multiply_add(taps[b], load(normal, at + _SPARE - b, _LANES), sums)
            store(normal, at, sums)
    row = np.empty(room)
    for k in range(len(band)):
        lags = min(band.shape[2] // 3, len(band) - k)
        for p in range(3):
            for q in range(3):
                for lag in range(0, lags, _LANES):
                    sums = zeros(normal, _LANES)
                    for a in range(_SPARE + 1):
                        at = ((k + _SPARE - a) * 9 + 3 * p + q) * room + lag + a
                        sums = multiply_add(taps[a], load(normal, at, _LANES), sums)
                    store(row, lag, sums)
                for lag in range(1 if q < p else 0, lags):
                    band[k, p, np.uint64(3 * lag + q - p)] = row[np.uint64(lag)]
