"""From semblance, the evidence that the primaries pass through each velocity and time."""

import numpy as np

from avoinv.arrays import Array, Indices
from avoinv.operators.simd.compiled import kernel
from avoinv.steps.shared.gathers import WATER_VELOCITY
from avoinv.steps.velocity.coherence import Scan
from avoinv.steps.velocity.windows import opening, running_max, window_length, window_mean

FAINT = 0.05
"""Of the strong events' size: an event this small counts for half, and a smaller one hardly."""
_LARGE = 0.5  # of that size: up to here, an event's vote grows as the root of its size
_PEDESTAL = 5  # the opening spans two in this many of the velocities: wider than any real peak
_END_FADE = 0.3  # s: near the record's end, hyperbolas leave it and few traces count
_FLOOR_SLACK = 0.05  # s: the sea floor's own peak starts about a wavelet above its time
_HALF_WAVELET = 0.02  # s: how far in time a peak counts as the same event
_CHANCE = 3  # over the fold: about the highest semblance of random traces
_SHADED = 1.04  # a peak shades curves that are slower by this factor, and not its own flank
_FIRST_MULTIPLE = 1.8  # times the sea floor's time: 2, less the error of that time
_PARENT_REACH = 5  # velocities of the scan, within which a multiple's parent is looked for
_WATER_SLACK = 0.05  # of the water's velocity, for temperature, salt and dip
_CONVICTION = 3  # a parent with a semblance of one over this, above chance, rules a peak out


def peaks_of(scan: Scan) -> Array:
    """Semblance on (velocity, time), less faint events and the pedestal that near traces lay.

    Semblance alone would count a modeller's ripple in full. Near traces line up at any velocity.
    """
    coherence, size = scan.semblance, np.square(np.minimum(scan.size / FAINT, 30) ** 2)
    pedestal = opening(coherence, 2 * (len(coherence) // _PEDESTAL))
    return np.asarray(np.sqrt(coherence * np.maximum(coherence - pedestal, 0)) * size / (1 + size))


def primary_score(
    scan: Scan, velocity: Array, time: Array, *, sea_floor: float, shadow: float, marine: bool
) -> tuple[Array, Array]:
    """The score to search, and the peaks that may be primaries, both on (velocity, time).

    Peaks count by their size, less any that a faster event one water trip earlier would explain as
    its multiple, if the data may be `marine`. Primaries are the fastest events, so each peak also
    casts a `shadow` on the cells more than 4% slower. That keeps the trend off multiples that are
    stronger than the primaries.
    """
    peaks, noise = peaks_of(scan), _CHANCE / max(float(scan.fold.max()), 1)
    counted = np.clip((time[-1] - time) / _END_FADE, 0, 1) * (time > sea_floor - _FLOOR_SLACK)
    peaks *= counted.astype(np.float32)
    length = window_length(2 * _HALF_WAVELET, time)
    wide = running_max(peaks, length, axis=1)
    # A peak is judged as a whole, by its crest. The broad peak of a short spread would otherwise
    # lose its slow flank, and the pick would be too fast.
    crest = _crests(wide)

    vote = np.sqrt(np.minimum(running_max(scan.size, length, axis=1) / _LARGE, 1))
    shaded = np.searchsorted(velocity, _SHADED * velocity)
    cast = window_mean(_shadows(np.maximum(wide - noise, 0) * vote, crest, shaded), length)

    if marine:
        late = np.flatnonzero(time > max(_FIRST_MULTIPLE * sea_floor, time[0] + sea_floor))
        parents = running_max(wide, _PARENT_REACH)
        _drop_multiples(peaks, wide, parents, crest, velocity, time, late, sea_floor, noise)
    return peaks * vote - shadow * cast, peaks


@kernel
def _shadows(casting: Array, crest: Indices, shaded: Indices) -> Array:
    """For each cell, the most that any crest casts which is past its own, from row `shaded` on."""
    rows, columns = casting.shape
    fastest, shadows = np.zeros((rows + 1, columns), casting.dtype), np.empty_like(casting)
    for row in range(rows - 1, -1, -1):
        for k in range(columns):
            fastest[row, k] = max(fastest[row + 1, k], casting[row, k] * (crest[row, k] == row))
        for k in range(columns):
            shadows[row, k] = fastest[max(shaded[row], crest[row, k] + 1), k]
    return shadows


@kernel
def _drop_multiples(
    peaks: Array,
    wide: Array,
    parents: Array,
    crest: Indices,
    velocity: Array,
    time: Array,
    late: Indices,
    sea_floor: float,
    noise: float,
) -> None:
    """Scale down the `late` peaks whose crest has a parent, one trip through the water earlier."""
    column, last = 0, len(velocity) - 1
    for k in late:
        before, row, top, kept = time[k] - sea_floor, 0, -1, 1.0
        while time[column] < before:
            column += 1
        for own in range(len(velocity)):
            if crest[own, k] != top:
                top = crest[own, k]
                squared = (velocity[top] ** 2 * time[k] - WATER_VELOCITY**2 * sea_floor) / before
                while row < last and velocity[row] ** 2 < squared:
                    row += 1
                # A parent peaks faster than its multiple. The flank of a slower primary is none.
                in_water = abs(velocity[top] / WATER_VELOCITY - 1) < _WATER_SLACK
                parent = parents[row, column] * (in_water or wide[row, column] > wide[top, column])
                kept = 1 - min(max(_CONVICTION * (parent - noise), 0.0), 1.0)
            peaks[own, k] *= kept


@kernel
def _crests(values: Array) -> Indices:
    """For each cell, the row of the local maximum that is reached by climbing along the rows."""
    rows, columns = values.shape
    crest = np.empty((rows, columns), np.int32)
    crest[0] = 0
    for row in range(1, rows):
        for k in range(columns):
            crest[row, k] = crest[row - 1, k] if values[row - 1, k] > values[row, k] else row
    for row in range(rows - 2, -1, -1):
        for k in range(columns):
            if values[row + 1, k] > values[row, k] and crest[row, k] == row:
                crest[row, k] = crest[row + 1, k]
    return crest
