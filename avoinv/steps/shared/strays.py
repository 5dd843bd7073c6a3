"""Single traces whose headers or samples are far from those of all the others.

One mistyped number would otherwise set the edges of offset classes, the extent of an image or the
factor of a whole channel. A fault that many traces share is the survey's own, and no stray.
"""

import numpy as np

from avoinv.arrays import Array, Indices, Mask
from avoinv.geometry import Geometry
from avoinv.operators.log_amplitude.surface_consistent import number_labels
from avoinv.steps.shared.statistics import group_median

_MOST = 0.002  # of the traces, or one trace
_FEWEST_TRACES = 12  # with fewer, there is no telling what is usual
_BEYOND = 1.5  # times the next largest offset, or distance from the survey's middle
_MISPLACED, _SLACK = 3.0, 30.0  # times the next largest disagreement, and m more
_LOUDER = 100.0  # times the next largest peak: more than spreading gives the nearest trace


def stray_traces(geometry: Geometry, peak: Array) -> dict[int, str]:
    """What is wrong with each stray, by its index. `peak` is each trace's largest |sample|."""
    heard = np.flatnonzero(geometry.live & (peak > 0))
    loud = heard[_apart(peak[heard], _LOUDER)]
    found = {int(k): f"it has a sample of {peak[k]:.3g}" for k in loud}

    live = np.flatnonzero(geometry.live)
    if len(live) < _FEWEST_TRACES:
        return found
    some = geometry[live]
    distance = np.abs(some.offset)
    rules = [(distance, _BEYOND, 0.0, "its offset is {:.0f} m")]
    if some.has_coordinates:
        disagreements = {
            "its coordinates differ from its offset by {:.0f} m": np.abs(
                np.hypot(*(some.receiver - some.source).T) - distance
            ),
            "its source is {:.0f} m from the rest of its shot": _from_group(some.shot, some.source),
            "its midpoint is {:.0f} m from the rest of its CDP": _from_group(
                some.cdp, some.midpoint
            ),
        }
        rules += [(values, _MISPLACED, _SLACK, words) for words, values in disagreements.items()]
        outward = np.hypot(*(some.midpoint - np.median(some.midpoint, axis=0)).T)
        rules.append(
            (outward, _BEYOND, _SLACK, "its midpoint is {:.0f} m from the survey's middle")
        )
    for values, factor, slack, words in rules:
        for k in np.flatnonzero(_apart(values, factor, slack)):
            found.setdefault(int(live[k]), words.format(values[k]))
    return dict(sorted(found.items()))


def _apart(values: Array, factor: float, slack: float = 0.0) -> Mask:
    """The few values above a gap, of which the least exceeds factor · (the next) + slack."""
    if len(values) < _FEWEST_TRACES:
        return np.zeros(len(values), bool)
    count = max(int(_MOST * len(values)), 1) + 1
    top = np.sort(np.partition(values.astype(float), -count)[-count:])
    gaps = np.flatnonzero(top[1:] > factor * top[:-1] + slack)
    return np.asarray(values > top[gaps[0]] if gaps.size else np.zeros(len(values), bool))


def _from_group(label: Indices, points: Array) -> Array:
    """Each point's distance from the median of those with its label, if there are three."""
    index = number_labels(label)[0]
    apart = [axis - group_median(index, axis)[index] for axis in points.T]
    return np.asarray(np.hypot(*apart) * (np.bincount(index)[index] > 2))
