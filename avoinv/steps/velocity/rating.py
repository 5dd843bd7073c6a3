"""How far a picked curve can be trusted, from the semblance peaks on and beside it."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from avoinv.arrays import Array
from avoinv.steps.shared.gathers import ramp
from avoinv.steps.velocity.coherence import significance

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
    apart = np.log(velocity[:, None] / curve)
    evidence = significance(peaks, fold)
    column = np.arange(len(time))
    on_curve = evidence[np.abs(apart).argmin(0), column]
    length = 2 * round(_SAME_EVENT / (time[1] - time[0])) + 1
    events = np.flatnonzero((on_curve == maximum_filter1d(on_curve, length)) & (on_curve > CHANCE))
    if not events.size:
        return np.zeros(len(bottoms)), rms * _DRIFT * (time[-1] - time[0])

    lag, belief = bottoms[:, None] - time[events], ramp(on_curve[events], CHANCE, CERTAIN)
    nearness = 1 - ramp(np.abs(lag), *_REACH)
    span = time[events] - time[events, None]
    pair = np.minimum(belief, belief[:, None]) * (1 - ramp(span, *_GAP)) * (span > 0)
    between = ((lag >= 0)[:, :, None] & (lag <= 0)[:, None, :]) * pair
    support = np.maximum((nearness * belief).max(1), between.max((1, 2)))

    crests = evidence * (evidence == maximum_filter1d(evidence, 5, axis=0)) * (apart > _NEAR)
    around = 1 - ramp(np.abs(bottoms[:, None] - time), _REACH[0] / 2, _REACH[0])
    rival = (around * crests.max(0)).max(1)
    own = np.maximum((nearness * on_curve[events]).max(1), CERTAIN)
    confidence = support * (1 - _DOUBT * ramp(rival / own, *_OUTVOTED))

    errors = np.array([_error(peaks[:, k], fold[:, k], apart[:, k]) for k in events])
    variance = (errors**2 + (_DRIFT * lag) ** 2) / np.maximum(belief, 0.05)
    return confidence, rms * np.sqrt(_FLOOR**2 + variance.min(1))


def _error(peak: Array, fold: Array, apart: Array) -> float:
    """Of the curve at one event: its distance from the crest, and the crest's own error."""
    near = np.abs(apart) <= max(_NEAR, np.abs(apart).min())
    top = int(np.argmax(peak * near))
    low = np.flatnonzero(peak < peak[top] / 2)
    first, last = low[low < top].max(initial=0), low[low > top].min(initial=len(peak) - 1)
    width, share = (apart[last] - apart[first]) / 2, min(peak[top], 0.99)
    return float(
        np.hypot(apart[top] / 2, _NOISE * width * np.sqrt((1 - share) / (share * fold[top])))
    )
