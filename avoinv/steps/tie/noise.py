"""The noise: what the synthetics do not explain."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy.linalg
import scipy.signal

from avoinv.arrays import Array
from avoinv.steps.elastic.response import Response, can_whiten
from avoinv.steps.tie.site import Site, autocorrelation

_WHITENING = 0.032  # s: the length of the filter
_WHITE_FLOOR = 3e-3  # of the noise's power, so that no frequency is trusted without limit
_LEAST_NOISE = 0.01  # of the data: no linear model is better
_STEADY = 0.15  # s: the standard deviation of the window over which the noise is measured


def with_noise(
    response: Response, sites: Sequence[Site], residuals: Sequence[Array]
) -> tuple[Response, Array]:
    """The noise's colour and level, and by how much its intercept and gradient exceed the rest."""
    gains = [response.gain_at(site.offset)[:, None] for site in sites]
    left = [replace(s, data=r / g) for s, r, g in zip(sites, residuals, gains, strict=True)]
    order = max(round(_WHITENING / response.interval), 2)
    lags = autocorrelation(left, order) + _LEAST_NOISE**2 * autocorrelation(sites, order)
    lags[0] *= 1 + _WHITE_FLOOR
    whitening = np.r_[1, -scipy.linalg.solve_toeplitz(lags[:-1], lags[1:])]
    innovation = whitening @ lags

    masks = [can_whiten(site.used, order + 1) for site in sites]
    white = [
        m * scipy.signal.lfilter(whitening, 1, s.data) for s, m in zip(left, masks, strict=True)
    ]
    # The filter's own variance counts the floors, which a residual without noise would not.
    floor = max(
        innovation - sum((w**2).sum() for w in white) / sum(m.sum() for m in masks),
        0.05 * innovation,
    )
    power = [w**2 + floor * mask for w, mask in zip(white, masks, strict=True)]
    response = replace(response, whitening=whitening, growth=_growth(response, sites, power, masks))
    response = replace(response, noise=_across(response, sites, power, masks))

    energy, freedom = np.zeros(3), np.zeros(3)
    for site, mask, values in zip(sites, masks, white, strict=True):
        values = values / response.noise_at(site.offset, site.time)
        along = (np.einsum("qit,it->qt", site.avo_shapes(mask), values) ** 2).sum(axis=1)
        fold = mask.sum(axis=0)
        energy += *along, (values**2).sum() - along.sum()
        freedom += (fold > 0).sum(), (fold > 1).sum(), np.maximum(fold - 2, 0).sum()
    variance = energy / np.maximum(freedom, 1) + floor / innovation
    rest = variance[2] if freedom[2] > freedom[0] / 4 else variance[:2].min()
    coherent = np.sqrt(np.maximum(variance[:2] / rest, 1))
    return replace(response, noise=response.noise * np.sqrt(rest)), coherent


def _growth(
    response: Response, sites: Sequence[Site], power: list[Array], masks: list[Array]
) -> Array:
    time = np.concatenate([site.time for site in sites])
    total, count = (np.concatenate([v.sum(axis=0) for v in values]) for values in (power, masks))
    window = np.exp(-0.5 * ((response.times[:, None] - time) / _STEADY) ** 2) + 1e-6
    return np.asarray(np.sqrt(window @ total / (window @ count) / (total.sum() / count.sum())))


def _across(
    response: Response, sites: Sequence[Site], power: list[Array], masks: list[Array]
) -> Array:
    """A parabola through the logarithm of each trace's noise."""
    growth = (np.interp(site.time, response.times, response.growth) for site in sites)
    total = np.concatenate([p @ g**-2 for p, g in zip(power, growth, strict=True)])
    count = np.concatenate([mask.sum(axis=1) for mask in masks])
    place = np.interp(np.concatenate([s.offset for s in sites]), response.offsets[[0, -1]], [-1, 1])
    place, total, count = (values[count > 0] for values in (place, total, count))
    curve = np.polyfit(
        place, np.log(total / count), min(2, len(np.unique(place)) - 1), w=np.sqrt(count)
    )
    return np.asarray(np.exp(np.polyval(curve, np.linspace(-1, 1, len(response.offsets))) / 2))
