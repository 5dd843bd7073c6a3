"""Errors that the scatter about a fit cannot show, because they are smooth across the gather.

Each source of error is written as a few independent patterns δd over the gather, each of one
standard deviation. A pattern changes the model by what the fit would make of it.
"""

from collections.abc import Iterator
from itertools import chain

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import eval_legendre

from avoinv.arrays import Array
from avoinv.errors import InputError
from avoinv.steps.avo.fitting import Fit, solve
from avoinv.steps.avo.options import AvoOptions

_CABLE_DEGREE = 3  # balancing leaves a cubic along the cable to the earth
_LAYER = 0.4  # s: picks' errors are about independent beyond this, which sets Dix's error
_NEAR_ANGLE = 15.0  # degrees: multiples stay where their moveout is too small to tell them by
_LOCAL = 51  # samples, over which the level of the reflections is measured


def budgeted(options: AvoOptions) -> bool:
    gains = options.cable_error, options.shot_error
    return any((*gains, options.velocity_error, options.multiples_left))


def with_smooth_errors(
    fit: Fit,
    basis: Array,
    angle: Array,
    time: Array | None,
    cable: Array | None,
    options: AvoOptions,
    gain_errors: Array | None = None,
) -> Array:
    """The fit's standard errors, widened by the errors that the options state.

    `cable` is each trace's place on the cable, from -1 to 1. `gain_errors` are relative
    errors of the amplitudes, such as a well tie leaves, on (error, trace, time).
    """
    cable = np.linspace(-1, 1, len(angle)) if cable is None else cable
    variance, fitted = fit.error**2, np.einsum("kit,kt->it", basis, fit.model)
    inverse = solve(basis, fitted, fit.weights, options.damp)[1]
    weighted = basis * fit.weights
    tied = () if gain_errors is None else gain_errors * fitted
    for pattern in chain(_patterns(fit.model, fitted, angle, time, cable, options), tied):
        image = np.einsum("kit,it->kt", weighted, pattern)
        variance += np.einsum("klt,lt->kt", inverse, image) ** 2
    return np.asarray(np.sqrt(variance))


def _patterns(
    model: Array, fitted: Array, angle: Array, time: Array | None, cable: Array, options: AvoOptions
) -> Iterator[Array]:
    if options.cable_error:
        for degree in range(1, _CABLE_DEGREE + 1):
            shape = np.sqrt(2 * degree + 1) * eval_legendre(degree, cable)
            yield options.cable_error / 100 / np.sqrt(_CABLE_DEGREE) * shape[:, None] * fitted
    if options.shot_error:
        # A gather's shots span about the drift's own length, so its two ends err independently.
        for end in (1 - cable) / 2, (1 + cable) / 2:
            yield options.shot_error / 100 * end[:, None] * fitted
    if options.velocity_error:
        if time is None:
            raise InputError("a velocity_error needs the time of each sample: give time=")
        share = options.velocity_error / 100
        # Spreading goes as the square of the rms velocity, and sin²θ as that of the interval one.
        yield 2 * share * fitted
        yield 2 * share * np.hypot(2, time / _LAYER) * (fitted - model[0])
        if not options.flatten:
            radians = np.radians(angle)
            delay = share * time * np.sin(radians) ** 2 / np.cos(radians)
            slope = np.gradient(fitted, time[1] - time[0], axis=1)
            yield delay * slope
            yield delay**2 / 2 * np.gradient(slope, time[1] - time[0], axis=1) * np.sqrt(3)
    if options.multiples_left:
        level = np.sqrt(np.maximum(uniform_filter1d(model[0] ** 2, _LOCAL), 0))
        yield options.multiples_left / 100 * level * np.exp(-((angle / _NEAR_ANGLE) ** 2))
