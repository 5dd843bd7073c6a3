"""The prior, from the logs, and the coherent noise, from what the logs do not explain."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy.optimize
from scipy.ndimage import gaussian_filter1d

from avoinv.arrays import Array
from avoinv.steps.elastic.posterior import Experiment, Posterior, Prior
from avoinv.steps.elastic.response import Response
from avoinv.steps.tie.result import TiedWell
from avoinv.steps.tie.site import Site

RULE_ERROR = np.array([0.0, 0.12, 0.04])
"""How far ln vs and ln density stray from the mudrock line and from Gardner's rule."""
_UNSEEN = np.array([0.03, 0.03, 0.015])  # other rocks and fluids than the well has met
_SHEAR = np.diag([0.0, 1.0, 0.0])


def trend_of(logs: Array, width: float) -> Array:
    """A Gaussian mean, of this standard deviation in samples, of the logged times alone."""
    total, weight = (
        gaussian_filter1d(v, width, mode="constant") for v in (logs, np.ones_like(logs))
    )
    return np.asarray(total / weight)


def prior_from(wells: Sequence[TiedWell]) -> Prior:
    """The logs' own variation about their trends, widened for what they cannot show."""
    parts = [well.logs - well.trend for well in wells]
    departure, steps = np.hstack(parts), np.hstack([np.diff(part) for part in parts])
    estimated = np.max([well.trend_error for well in wells], axis=0)
    covariance = departure @ departure.T / departure.shape[1]
    # Matching the size of the steps matches that of the reflections.
    correlation = 1 - np.mean(steps**2) / (2 * np.mean(departure**2) + 1e-12)
    wider = covariance + np.diag(_UNSEEN**2 + estimated**2)
    return Prior(wider, float(np.clip(correlation, 0, 0.98)), np.zeros((3, 3)))


def with_coherent_noise(
    response: Response, prior: Prior, sites: Sequence[Site], residuals: Sequence[Array]
) -> tuple[Response, Prior]:
    """Share the residuals between random noise and false reflections, by the greatest likelihood.

    The false reflections are those of rocks like the well's, and of vs alone: a false gradient.
    Only the intercept and gradient of a residual can mislead an inversion, so only they are used.
    What they hold beyond the false reflections raises the level of noise, which `response` gives as
    the scatter from trace to trace.
    """
    cases, count = [], 0
    for site, residual in zip(sites, residuals, strict=True):
        noise = response.noise_at(site.offset, site.time)
        experiment = Experiment(response, site.angle, site.used, noise, site.vs_vp)
        white = experiment.whitened((residual / response.gain_at(site.offset)[:, None])[:, None])
        shapes = experiment.padded(
            site.avo_shapes(experiment.weights[:, experiment.record] > 0), zeros=True
        )
        white = np.einsum("qit,qt->it", shapes, np.einsum("qit,it->qt", shapes, white[:, 0]))[
            :, None
        ]
        image = experiment.operator(1).H @ white
        cases.append((experiment.information(), image, float((white**2).sum())))
        count += round(float((shapes**2).sum()))

    def mimicry(logs: Array) -> Array:
        rocks, shear = np.exp(logs)
        return np.asarray(rocks * prior.covariance + shear * prior.covariance[1, 1] * _SHEAR)

    def misfit(logs: Array) -> tuple[float, float]:
        """Twice the negative log likelihood at the best level of noise, and that variance."""
        alone = Prior(mimicry(logs), prior.correlation, np.zeros((3, 3)))
        left = volume = 0.0
        for information, image, energy in cases:
            posterior = Posterior(information, alone)
            left += energy - float((image * posterior.apparent(image)).sum())
            volume += posterior.log_volume(image.shape[-1])
        variance = max(left / count, 1.0)
        return count * np.log(variance) + left / variance + volume, variance

    best = scipy.optimize.minimize(
        lambda logs: misfit(logs)[0],
        [-4.0, -4.0],
        method="Nelder-Mead",
        bounds=[(-9, 6)] * 2,
        options={"initial_simplex": [[-4, -4], [-2, -4], [-4, -2]], "xatol": 0.3, "fatol": 0.5},
    ).x
    variance = misfit(best)[1]
    return (
        replace(response, noise=response.noise * np.sqrt(variance), scatter=1 / variance),
        replace(prior, mimicry=variance * mimicry(best)),
    )
