"""From corrected picks to a gain for the traces around each reflector."""

import numpy as np

from avoinv.arrays import Array
from avoinv.errors import InputError
from avoinv.steps.transmission.picks import Picks


def corrections_at(
    picks: Picks, corrected: Array, midpoint: Array, offset: Array
) -> tuple[Array, Array]:
    """Each reflector's vertical time and log(corrected / amplitude), as (trace, reflector).

    Both are linear in offset within a gather of picks, and then in midpoint between gathers. The
    time is NaN for a trace more than half a gather's spacing beyond the reflector's ends.
    """
    with np.errstate(all="ignore"):
        change = np.log(corrected / picks.amplitude)
    reflectors = [on & np.isfinite(change + picks.time) for on in picks.reflectors()]
    reflectors = [on for on in reflectors if on.any()]
    if not reflectors:
        raise InputError("no row has both an amplitude and a corrected amplitude")
    time, log_gain = np.zeros((2, len(midpoint), len(reflectors)))
    by_midpoint = np.argsort(midpoint)
    for k, on in enumerate(reflectors):
        rows = np.flatnonzero(on)[np.lexsort((picks.offset[on], picks.point[on]))]
        gathers = np.split(rows, np.flatnonzero(np.diff(picks.point[rows])) + 1)
        gathers.sort(key=lambda gather: picks.midpoint[gather].mean())
        centre = np.array([picks.midpoint[gather].mean() for gather in gathers])
        place = np.interp(midpoint[by_midpoint], centre, np.arange(len(centre)))
        for j, gather in enumerate(gathers):
            near = slice(*np.searchsorted(place, [j - 1, j + 1]))
            traces, share = by_midpoint[near], 1 - np.abs(place[near] - j)
            along = np.interp(np.abs(offset[traces]), picks.offset[gather], change[gather])
            log_gain[traces, k] += share * along
            time[traces, k] += share * np.median(picks.time[gather])
        margin = np.median(np.diff(centre)) / 2 if len(centre) > 1 else 1.0
        time[(midpoint < centre[0] - margin) | (midpoint > centre[-1] + margin), k] = np.nan
    return time, log_gain


def gain_in_time(time: Array, arrival: Array, log_gain: Array, half_window: float) -> Array:
    """The gain (trace, time), from each reflector's `arrival` and `log_gain` (trace, reflector).

    It is 1 far from them all. Where windows overlap, the nearer reflector has the larger say.
    """
    distance = np.abs(time - np.nan_to_num(arrival, nan=1e6)[..., None]).astype(np.float32)
    ramp = np.clip(2 - distance / np.float32(half_window), 0, 1)
    window = ramp * ramp * (3 - 2 * ramp)
    say = window / (distance + 1e-3) ** 4
    blend = np.einsum("irt,ir->it", say, log_gain.astype(np.float32)) / (say.sum(axis=1) + 1e-30)
    return np.asarray(np.exp(window.max(axis=1) * blend))
