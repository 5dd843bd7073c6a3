"""Which times of a gather can give a gradient, and why the others cannot."""

from enum import IntEnum

import numpy as np
from scipy.ndimage import maximum_filter1d

from avoinv.arrays import Array, Mask
from avoinv.steps.avo.fitting import fit, shuey_basis
from avoinv.steps.avo.options import AvoOptions

UNLIT = np.inf
"""The angle of a sample that was recorded, but that migration or DMO could not light well."""

MOST_STACKS = 6  # with more angles it is a gather, whose far end no one has chosen
_FARTHEST_REACH = 2.0  # the intercept lies at most this many spans of sin² below the nearest angle
NARROWEST = 3.0  # degrees, however clean the data are
_CLEAN = 0.1  # of the amplitude: the gradient's standard error in data that count as clean
_HOPELESS = 1.0  # of the amplitude: an error as large as a typical gradient
_EDGE = 0.25  # of a time's samples: with this many poorly lit, it lies at the edge of the image
_FEWEST_TO_JUDGE, _AROUND = 3, 25  # samples: across the gather, and along about two wavelets
_SPAN_OF_MAX_ANGLE = 0.7  # so that a small --max-angle does not leave out everything


class LeftOut(IntEnum):
    """The values of the section `left_out`."""

    FITTED = 0
    NO_DATA = 1
    TOO_FEW = 2
    TOO_NARROW = 3
    POORLY_LIT = 4

    @property
    def words(self) -> str:
        return self.name.lower().replace("_", " ")


def least_span(options: AvoOptions) -> float:
    """In degrees from the vertical."""
    return min(options.min_span, _SPAN_OF_MAX_ANGLE * options.max_angle)


def reasons(data: Array, angle: Array, live: Mask, options: AvoOptions) -> Array:
    """A `LeftOut` for each time, from the angles in degrees on (trace, time).

    Amplitudes that are wrong by a share e between the two ends of a span s of sin²θ give a false
    gradient of e / s times the intercept. Such errors are seldom random, so no fold makes up for
    a narrow span. One is let through only where the data are all but free of noise.
    At the edge of an image, what is left must also be clean enough to tell a gradient from none.
    """
    fold, lost = (mask.sum(axis=0, dtype=np.int32) for mask in (live, angle == UNLIT))
    ends = np.where(live, angle, 90).min(axis=0), np.where(live, angle, 0).max(axis=0)
    nearest, farthest, least = (np.sin(np.radians(a)) ** 2 for a in (*ends, least_span(options)))
    span = farthest - nearest
    narrow = (span < least) | ((nearest > _FARTHEST_REACH * span) & (least > 0))
    unlit = lost > 0
    if (doubtful := narrow & ~unlit & (fold > _FEWEST_TO_JUDGE)).any():
        narrow[doubtful] = ~_error_within(_CLEAN, data, angle, live, doubtful)
    if (edge := ~narrow & (fold > 2) & (lost > _EDGE * (lost + fold))).any():
        narrow[edge] = ~_error_within(_HOPELESS, data, angle, live, edge)
    narrow |= ends[1] - ends[0] < NARROWEST
    # Two angle stacks are all that many users have. Elsewhere a fit needs a sample to check it.
    few = fold < options.terms + (not options.angle_gathers or len(live) > MOST_STACKS)
    faults = {
        LeftOut.POORLY_LIT: (few | narrow) & unlit,
        LeftOut.NO_DATA: fold == 0,
        LeftOut.TOO_FEW: few,
        LeftOut.TOO_NARROW: narrow,
    }
    return np.select(list(faults.values()), list(faults), LeftOut.FITTED)


def _error_within(share: float, data: Array, angle: Array, live: Mask, times: Mask) -> Mask:
    """At those times, whether the gradient's standard error is within a share of the amplitude."""
    rows = live.compress(times, axis=1).any(axis=1)  # few traces are live where there is doubt
    data, angle, live = (values[rows].compress(times, axis=1) for values in (data, angle, live))
    data, angle = np.where(live, data, 0), np.where(live, angle, 0)
    error = fit(shuey_basis(angle, 2), data, live, damp=0).error[1]
    error, size = (maximum_filter1d(v, _AROUND) for v in (error, np.abs(data).max(axis=0)))
    return np.asarray(error <= share * size)
