"""The wavelets, the gain across the gather and each well's shift, by Gauss-Newton.

Minimise |W (gain(offset) · w(θ) * R(t - shift) - d)|² + the priors. The prior of a wavelet has the
data's own spectrum and fades towards its ends. W makes the misfit white: along time, from trace to
trace, and between the part that looks like a reflection and the rest. A wavelet's delay cannot be
told from a shift of the log, so its energy is kept centred on time zero.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.signal
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial.legendre import legvander

from avoinv.arrays import Array
from avoinv.operators.reflection.elastic import wavelet_shares
from avoinv.steps.avo.left_out import MOST_STACKS
from avoinv.steps.elastic.response import Response, can_whiten
from avoinv.steps.tie.noise import with_noise
from avoinv.steps.tie.site import Site, autocorrelation

_ITERATIONS = 4
_NODES = 17  # of the curves across the gather, and along time
_PERIODS = 5  # in a wavelet
# Standard deviations of the priors, as factors of Legendre polynomials. Balancing leaves a cubic
# along the cable to the earth, and each angle stack may have been scaled by itself.
_WAVELET_PRIOR = 1.0, 0.3, 0.05
_GAIN_PRIOR, _STACKS_PRIOR = (0.2, 0.1, 0.1), 0.5


class Fit(NamedTuple):
    response: Response
    shifts: Array
    """In s, to add to each log's times."""


def blank_response(sites: Sequence[Site], length: float | None) -> Response:
    """No wavelet yet, but its length in s, by default from the data's mean frequency."""
    interval = sites[0].interval
    sine2 = np.sin(np.radians(np.concatenate([site.angle[site.used] for site in sites]))) ** 2
    offsets = np.concatenate([site.offset[site.used.any(axis=1)] for site in sites])
    times = np.concatenate([site.time[site.used.any(axis=0)] for site in sites])
    if length is None:
        lags = _lag_window(autocorrelation(sites, round(0.15 / interval)))
        weights = np.abs(np.fft.rfft(lags, 4096)) ** 2  # the power squared: white noise has no say
        frequency = np.average(np.fft.rfftfreq(4096, interval), weights=weights)
        length = float(np.clip(_PERIODS / frequency, 0.06, 0.4))
    level = np.sqrt(np.mean(np.concatenate([site.data[site.used] for site in sites]) ** 2))
    nodes = np.linspace(sine2.min(), sine2.max(), len(_WAVELET_PRIOR))
    return Response(
        interval=interval,
        angles=np.degrees(np.arcsin(np.sqrt(nodes))),
        wavelets=np.zeros((len(nodes), 2 * max(round(length / interval / 2), 2) + 1)),
        offsets=np.linspace(offsets.min(), offsets.max(), _NODES),
        gain=np.ones(_NODES),
        noise=np.full(_NODES, 0.3 * level),
        times=np.linspace(times.min(), times.max(), _NODES),
        growth=np.ones(_NODES),
        whitening=np.ones(1),
    )


def fit_wavelets(sites: Sequence[Site], blank: Response, shifts: Array, most: float) -> Fit:
    """Start from these shifts, and keep them within `most` seconds."""
    traces = max(len(np.unique(site.offset[site.used.any(axis=1)])) for site in sites)
    gain_prior = _GAIN_PRIOR if traces > MOST_STACKS else (_STACKS_PRIOR,) * (traces - 1)
    terms = _Terms(
        _wavelet_basis(sites, blank),
        legvander(np.linspace(-1, 1, len(blank.angles)), len(blank.angles) - 1) * _WAVELET_PRIOR,
        legvander(np.linspace(-1, 1, _NODES), len(gain_prior))[:, 1:] * gain_prior,
    )
    count, bends = terms.shapes.shape[1] * len(blank.angles), len(gain_prior)
    response, bend, coherent, damping = blank, np.zeros(bends), np.ones(2), None
    for _ in range(_ITERATIONS):
        products = np.zeros(())
        for k, (site, shift) in enumerate(zip(sites, shifts, strict=True)):
            rows = _linearised(site, response, coherent, terms, bend, shift)
            rows = np.concatenate([rows[:-2], np.outer(np.eye(len(sites))[k], rows[-2]), rows[-1:]])
            products = products + rows @ rows.T
        if damping is None:  # a likely wavelet gives the energy that the data have
            size = products.diagonal()[:count].sum() / products[-1, -1]
            damping = np.diag(np.r_[np.full(count, size), np.ones(bends + len(sites))])
        found = scipy.linalg.cho_solve(
            scipy.linalg.cho_factor(products[:-1, :-1] + damping), products[-1, :-1]
        )
        weights, bend, steps = np.split(found, [count, count + bends])
        wavelets = terms.by_angle @ weights.reshape(len(blank.angles), -1) @ terms.shapes.T
        response = replace(response, wavelets=wavelets, gain=np.exp(terms.by_offset @ bend))
        shifts = np.clip(shifts + blank.interval * np.clip(steps, -1, 1), -most, most)
        left = [s.data - s.synthetic(response, t) for s, t in zip(sites, shifts, strict=True)]
        response, coherent = with_noise(response, sites, left)
        delay = float(np.clip(_delay(response), -most - shifts.min(), most - shifts.max()))
        response, shifts = _advanced(response, delay), shifts + delay
    return Fit(response, shifts)


class _Terms(NamedTuple):
    """Columns whose weights are independent and of unit variance in the prior."""

    shapes: Array
    by_angle: Array
    by_offset: Array


def _linearised(
    site: Site, response: Response, coherent: Array, terms: _Terms, bend: Array, shift: float
) -> Array:
    """W times the change of the synthetic with each wavelet term, with each gain term and with a
    shift of one sample. The last row is what they are to add up to."""
    gain, synthetic = response.gain_at(site.offset)[:, None], site.synthetic(response, shift)
    sources = np.tensordot(terms.by_angle.T, wavelet_shares(site.angle, response.angles), 1)
    sources *= gain * site.reflectivity(shift)
    curves = np.array([np.interp(site.offset, response.offsets, c) for c in terms.by_offset.T])
    by_gain = curves[..., None] * synthetic
    target = site.data + np.tensordot(bend, by_gain, 1)
    others = np.array([*by_gain, -np.gradient(synthetic, axis=1), target])

    used, size = can_whiten(site.used, len(response.whitening)), len(terms.shapes)
    times = np.flatnonzero(used.any(axis=0))
    sources, others = (scipy.signal.lfilter(response.whitening, 1, v) for v in (sources, others))
    windows = sliding_window_view(np.pad(sources, [(0, 0), (0, 0), (size // 2,) * 2]), size, 2)
    convolved = np.moveaxis(windows[:, :, times] @ terms.shapes[::-1], -1, 1)
    rows = np.concatenate([*convolved, others[..., times]])
    rows *= (used / (gain * response.noise_at(site.offset, site.time)))[:, times]
    for shape, excess in zip(site.avo_shapes(used)[..., times], coherent, strict=True):
        rows -= (1 - 1 / excess) * shape * np.einsum("cit,it->ct", rows, shape)[:, None]
    return rows.reshape(len(rows), -1)


def _lag_window(lags: Array) -> Array:
    """Both sides of an autocorrelation, tapered, which smooths its spectrum."""
    return np.asarray(np.r_[lags[:0:-1], lags] * scipy.signal.windows.parzen(2 * len(lags) - 1))


def _wavelet_basis(sites: Sequence[Site], blank: Response) -> Array:
    """Columns whose sum, with independent weights of unit variance, is a likely wavelet."""
    size = blank.wavelets.shape[1]
    lags = _lag_window(autocorrelation(sites, size - 1))[size - 1 :]
    taper = np.hanning(size + 2)[1:-1] ** 2
    variance, shapes = np.linalg.eigh(
        taper[:, None] * scipy.linalg.toeplitz(lags / lags[0]) * taper
    )
    kept = variance > 1e-5 * variance[-1]
    return np.asarray(shapes[:, kept] * np.sqrt(variance[kept]))


def _delay(response: Response) -> float:
    """The centre of the mean wavelet's envelope, in s."""
    envelope = np.abs(scipy.signal.hilbert(response.wavelets.mean(axis=0))) ** 4
    return float(response.lags @ envelope / (envelope.sum() or 1.0))


def _advanced(response: Response, by: float) -> Response:
    lags = response.lags
    moved = response.wavelets @ np.sinc((lags[:, None] - lags - by) / response.interval)
    return replace(response, wavelets=moved)
