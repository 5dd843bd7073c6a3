"""The least wrong mix of several time windows' values for the same groups.

Values are on (group, window), and window 0 is the whole record. Each window has an error of its
own. The windows' differences show those errors, whatever the true values are.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import fdtri

from avoinv.arrays import Array
from avoinv.steps.shared.statistics import FALSE_ALARMS

_ROUNDS = 10
_BORROWED = 4.0  # degrees of freedom: in a narrow band, a window can agree by chance


class Mix(NamedTuple):
    values: Array
    power: float
    error: float
    """The variance of its error. It is 0 if there are too few windows to tell."""


def chance(freedom: float, counted: float = 0.0) -> float:
    """The factor by which chance hardly raises a band's power, over one with `counted` freedom."""
    return float(fdtri(freedom, counted or 1e6, 1 - FALSE_ALARMS))


def error_variances(values: Array, freedom: float, usual: Array) -> Array:
    """Of each window, by expectation and maximisation, with the `usual` proportions as a prior."""
    variance, error = usual, 0.0
    mix = values @ (1 / usual) / np.sum(1 / usual) if np.ptp(usual) else np.median(values, axis=1)
    for _ in range(_ROUNDS):
        own = np.sum((values - mix[:, None]) ** 2, axis=0) / freedom + error + 1e-14
        prior = usual * np.exp(np.average(np.log(own / usual), weights=1 / usual))
        variance = own * (prior / own) ** (_BORROWED / (freedom + _BORROWED))
        error = float(1 / np.sum(1 / variance))
        mix = values @ (error / variance)
    return variance


def best_mix(values: Array, freedom: float, usual: Array) -> Mix:
    """For errors that are independent."""
    mix, error = values[:, 0], 0.0
    if values.shape[1] > 2:
        variance = error_variances(values, freedom, usual)
        error = float(1 / np.sum(1 / variance))
        mix = values @ (error / variance)
    return Mix(mix, float(mix @ mix / freedom) + 1e-30, error)


def unshadowed_mix(values: Array, freedom: float, usual: Array) -> Mix:
    """Without the windows below a gas pocket, which agree on its shadow."""
    mix = best_mix(values, freedom, usual)
    for count in range(3, values.shape[1]):
        upper = best_mix(values[:, :count], freedom, usual[:count])
        apart = np.sum((upper.values - mix.values) ** 2) / freedom
        if upper.power < mix.power and apart > chance(freedom) * (upper.error + mix.error):
            mix = upper
    return mix


def least_shared(values: Array, freedom: float, mix: Mix) -> float:
    """The least power that any window shares with the mix. One with more of its own can hide it."""
    own = np.maximum(np.sum(values**2, axis=0) / freedom - mix.power, 0)
    shared = mix.values @ values / freedom + 2 * np.sqrt(mix.power * own / freedom)
    return float(min(mix.power, *shared))
