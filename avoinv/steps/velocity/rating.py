"""How far a picked curve can be trusted, from the semblance peaks on and beside it."""

import numpy as np

from avoinv.arrays import Array
from avoinv.steps.shared.gathers import ramp
from avoinv.steps.velocity.coherence import significance
from avoinv.steps.velocity.windows import running_max, window_length

CHANCE, CERTAIN = 7.0, 13.0
"""Significances: what a curve that is searched for meets in noise, and what it never does."""

_REACH = 0.2, 0.6  # s: an event vouches fully for the picks within the first, and not past the last
_GAP = 1.2, 2.6  # s between two events: Dix's formula bounds the picks in a gap, the less the wider
_SAME_EVENT = 0.025  # s
_NEAR = 0.04  # of the velocity: a crest within this is the event that the curve follows
_OUTVOTED = 1.0, 2.0  # a faster event's significance over that of the events on the curve
_DOUBT = 0.6  # the share of the confidence that such an event can take

# The standard error, as shares of the velocity. These are fitted to synthetic earths.
_FLOOR = 0.0015  # the search's own scatter, and the layers' thickness
_DRIFT = 0.03  # for each s from the nearest event
_NOISE = 1.0  # of a peak's half width, over the root of its stack's signal-to-noise power


def rate(
    peaks: Array, fold: Array, velocity: Array, time: Array, bottoms: Array, rms: Array
) -> tuple[Array, Array]:
    """The confidence, from 0 to 1, and the standard error in m/s of picks at the times `bottoms`.

    `peaks` and `fold` are on (velocity, time). An event supports the picks around it as far as
    random traces could not line up so well. A stronger event on the fast side casts doubt on them.
    """
    curve = np.interp(time, bottoms, rms)
    evidence, logs = significance(peaks, fold), np.log(velocity)
    nearest = np.searchsorted((logs[1:] + logs[:-1]) / 2, np.log(curve))
    on_curve = evidence[nearest, np.arange(len(time))]
    is_top = on_curve == running_max(on_curve, window_length(2 * _SAME_EVENT, time))
    events = np.flatnonzero(is_top & (on_curve > CHANCE))
    if not events.size:
        return np.zeros(len(bottoms)), rms * _DRIFT * (time[-1] - time[0])

    lag, belief = bottoms[:, None] - time[events], ramp(on_curve[events], CHANCE, CERTAIN)
    nearness = 1 - ramp(np.abs(lag), *_REACH)
    span = time[events] - time[events, None]
    pair = np.minimum(belief, belief[:, None]) * (1 - ramp(span, *_GAP)) * (span > 0)
    between = ((lag >= 0)[:, :, None] & (lag <= 0)[:, None, :]) * pair
    support = np.maximum((nearness * belief).max(1), between.max((1, 2)))

    faster = velocity[:, None] > np.exp(_NEAR) * curve
    crests = evidence * (faster & (evidence == running_max(evidence, 5)))
    around = 1 - ramp(np.abs(bottoms[:, None] - time), _REACH[0] / 2, _REACH[0])
    rival = (around * crests.max(0)).max(1)
    own = np.maximum((nearness * on_curve[events]).max(1), CERTAIN)
    confidence = support * (1 - _DOUBT * ramp(rival / own, *_OUTVOTED))

    errors = _errors(peaks.T[events], fold.T[events], np.log(velocity / curve[events, None]))
    variance = (errors**2 + (_DRIFT * lag) ** 2) / np.maximum(belief, 0.05)
    return confidence, rms * np.sqrt(_FLOOR**2 + variance.min(1))


def _errors(peaks: Array, fold: Array, apart: Array) -> Array:
    """Of the curve at each event: its distance from the crest, and the crest's own error.

    All are on (event, velocity), and `apart` is the log of the velocity over the curve's.
    """
    event, row = np.arange(len(peaks)), np.arange(peaks.shape[1])
    near = np.abs(apart) <= np.maximum(_NEAR, np.abs(apart).min(1, keepdims=True))
    top = np.argmax(peaks * near, axis=1)
    low = peaks < peaks[event, top, None] / 2
    first = np.where(low & (row < top[:, None]), row, 0).max(1)
    last = np.where(low & (row > top[:, None]), row, row[-1]).min(1)
    width, share = (apart[event, last] - apart[event, first]) / 2, peaks[event, top].clip(0, 0.99)
    own = _NOISE * width * np.sqrt((1 - share) / (share * fold[event, top]))
    return np.asarray(np.hypot(apart[event, top] / 2, own))
