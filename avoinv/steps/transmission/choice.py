"""Choosing the reflectors whose amplitudes tomography reads."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.signal import find_peaks

from avoinv.arrays import Array
from avoinv.steps.transmission.options import TrackOptions
from avoinv.steps.transmission.track import SEARCH, track_stack

_CANDIDATES, _MOST = 16, 4
_APART = 0.15  # of their time: closer reflectors see the same overburden, and may share a pool
_WEAK_END = 0.2  # a reflector counts for the strength that all but this share of the line has
_FURTHER = 0.2  # of the best reflector: weaker ones add little
_FAINTEST = 0.05  # of the strongest event at the middle
_RECORD_MARGIN = 0.06  # s: a wavelet
_WIDEST = 1.2  # offset over twice the depth: about 50 degrees


def reflector_worth(time: Array, offset: Array, rms: Array | None) -> Array:
    """What a unit of amplitude is worth at each time.

    That is the spreading, times the square of the share of the offsets that can be picked there.
    A deep reflector also sees more of the overburden, so the root of its time counts too.
    """
    later = np.maximum(time, 0)
    if rms is None:
        return np.asarray(later**1.5)
    moveout = np.abs(offset)[:, None] / rms
    usable = (moveout <= _WIDEST * later) & (np.hypot(later, moveout) < time[-1] - _RECORD_MARGIN)
    return np.asarray(later**1.5 * rms**2 * usable.mean(axis=0) ** 2)


def choose_reflectors(
    near: Array, farther: Array, time: Array, cdp: Array, worth: Array, options: TrackOptions
) -> list[TrackOptions]:
    """The options, with the start and polarity of each of the middle CDP's best events, in order.

    `near` and `farther` are `stacks` on (CDP, time). Each event is tracked along the whole line.
    """
    heard, step = np.flatnonzero(near.any(axis=1) & farther.any(axis=1)), time[1] - time[0]
    middle = heard[len(heard) // 2] if heard.size else 0
    signs = {"peak": [1], "trough": [-1], "auto": [1, -1]}[options.polarity]
    reach, rows = 2 * round(SEARCH / 2 / step) + 1, np.arange(len(cdp))
    # How strong an event of each sign is on both stacks, allowing for a little moveout.
    both = {
        sign: np.minimum(*(maximum_filter1d(sign * s, reach, axis=1) for s in (near, farther)))
        * worth
        for sign in signs
    }
    starts = [(both[s][middle, k], s, k) for s in signs for k in find_peaks(s * near[middle], 0)[0]]
    faintest, tracks = _FAINTEST * max((size for size, *_ in starts), default=0), []
    for _, sign, sample in sorted(starts, reverse=True)[:_CANDIDATES] if heard.size else ():
        start = float(cdp[middle]), round(float(time[sample]), 3)
        trial = replace(options, start_at=start, polarity="peak" if sign > 0 else "trough")
        found = track_stack(near, time, cdp, trial)[0]
        at = np.rint((np.nan_to_num(found, nan=time[0]) - time[0]) / step).astype(int)
        along = np.where(np.isfinite(found), both[sign][rows, at], 0)[heard]
        tracks.append((float(np.quantile(along, _WEAK_END)), trial, found))
    chosen: list[tuple[TrackOptions, Array]] = []
    for strength, trial, found in sorted(tracks, key=lambda track: -track[0]):
        meets = (np.mean(np.abs(found - other) < _APART * other) > _WEAK_END for _, other in chosen)
        if strength > faintest and not any(meets):
            faintest = max(faintest, _FURTHER * strength)
            chosen.append((trial, found))
    return [trial for trial, _ in chosen[:_MOST]]
