"""Which part of a fitted term is the equipment's, judged in each band of wavelengths.

    the term in a window = gain + what geology and noise add in that window

A gain is the same at all times, and geology is not. So the windows' disagreement measures the error
of their best mix, which is shrunk by Wiener's rule: a term that is all error is not applied. Gains
are taken to be independent from group to group, so the roughest band tells how large they are.
Every array here is on (group, window), and window 0 is the whole record.
"""

from typing import NamedTuple

import numpy as np

from avoinv.arrays import Array, Mask
from avoinv.steps.balance.bands import Band, bands_of
from avoinv.steps.balance.faults import without_faults
from avoinv.steps.balance.mixing import (
    best_mix,
    chance,
    error_variances,
    least_shared,
    unshadowed_mix,
)
from avoinv.steps.shared.statistics import robust_deviation

_TOLERATED = 0.01  # in the log: what a window of noise may get wrong of the stripes
_OVERLAP = 3.0  # windows that may share an error, as a train of multiples does


class Setting(NamedTuple):
    """Where a term's groups lie, and which of its smooth parts can be a gain."""

    place: Array | None = None
    """On (group, axis), if neighbours can be alike."""
    broadest: float = np.inf
    """More power than independent gains give is geology, if knots this far apart can fit it."""
    broadest_alone: float = np.inf
    """The same, where there are no windows to ask."""
    on_cable: bool = False
    """If so, a cubic is AVO, and no body in the overburden can pass for a gain."""
    residual: bool = False
    """The gains are what a first pass got wrong, which need not be independent."""


class Gain(NamedTuple):
    log: Array
    """For each group."""
    scatter: float
    """The standard deviation of independent gains, without the faults."""
    error: float
    """The rms of what the windows leave undecided in the smoother bands."""
    asked: Mask
    """For each window, whether its opinion counted."""


def shared_gain(logs: Array, clear: Mask, setting: Setting) -> Gain:
    """The gain in the `logs` of one term. `clear` windows are known to hold more than noise."""
    # Left in, faults would bend the smooth bands.
    sound, faults = without_faults(logs - np.median(logs, axis=0), clear, setting.place)
    bands = bands_of(sound, setting.place)
    if not (bands := bands[1:] if setting.on_cable else bands):
        return Gain(faults, 0.0, 0.0, np.ones_like(clear))
    asked = _asked(bands[-1], clear)
    if setting.residual and asked[1:].sum() < 3:  # nothing could tell a gain from the earth
        return Gain(0 * faults, 0.0, 0.0, asked)
    gain, white, error = _shrunk(
        [band._replace(values=band.values[:, asked]) for band in bands], setting
    )
    return Gain(faults + gain, white**0.5, error**0.5, asked)


def _shrunk(bands: list[Band], setting: Setting) -> tuple[Array, float, float]:
    """The sum of each band's share of its mix, and the squares of its scatter and error."""
    values, freedom = np.sum([b.values for b in bands], axis=0), sum(b.freedom for b in bands)
    usual = error_variances(values, freedom, np.ones(values.shape[1]))
    broadest = setting.broadest if len(usual) > 2 else setting.broadest_alone
    mixed = best_mix if setting.on_cable else unshadowed_mix
    gain, white, error, counted = np.zeros(len(values)), 0.0, 0.0, 0.0
    for values, freedom, spacing in reversed(bands):
        mix = mixed(values, freedom, usual)
        beyond, shared = max(mix.power - mix.error, 0), least_shared(values, freedom, mix)
        limit = chance(freedom, counted) * white + chance(freedom) * _OVERLAP * mix.error
        if roughest := not counted:
            white, counted = beyond if shared > limit else 0.0, freedom
        elif white and mix.power <= limit:
            white, counted = (
                (white * counted + beyond * freedom) / (counted + freedom),
                counted + freedom,
            )
        share = white / (white + mix.error + 1e-30)
        if setting.residual:
            share = beyond / mix.power
        elif mix.power > limit and not roughest:
            # Past the limit a band fades from the gain, except as far as every window has it.
            common = (shared - mix.error) / mix.power * (spacing < broadest)
            share = max(share * (limit / mix.power) ** 2, common)
        gain += share * mix.values
        error += (not roughest) * freedom * (share**2 * mix.error + (1 - share) ** 2 * white)
    return gain, white, error / len(gain)


def _asked(roughest: Band, clear: Mask) -> Mask:
    """Noise is not asked if it lacks the whole record's stripes, or if it has others."""
    values, whole, freedom = roughest.values, roughest.values[:, :1], roughest.freedom
    size, large = robust_deviation(whole), np.abs(whole[:, 0]) >= np.median(np.abs(whole))
    shown = np.median(values[large] / np.where(whole[large], whole[large], 1), axis=0)
    scatter = np.apply_along_axis(robust_deviation, 0, values - shown * whole)
    asked = clear | ((1 - shown) * size <= _TOLERATED + 3 * scatter * np.sqrt(2 / freedom))
    mix = best_mix(values[:, asked], freedom, np.ones(asked.sum()))
    others = mix.power > chance(freedom) * (np.sum(whole**2) / freedom + mix.error + _TOLERATED**2)
    return np.asarray(clear if others else asked)
