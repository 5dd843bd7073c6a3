"""A Monte Carlo search for the rms velocity curve that collects the most of a score.

The unknowns are the interval velocities of layers, so every trial is an earth that Dix's
formula accepts.
"""

import numpy as np
from scipy.ndimage import grey_opening, maximum_filter1d

from avoinv.arrays import Array
from avoinv.operators.simd.compiled import kernel
from avoinv.steps.shared.gathers import WATER_VELOCITY, running_mean

# The score.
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

# The search.
_CELL = 0.012  # s: the score is summed over this, which is finer than its peaks
_SLOWEST_START = 1.02  # times the lowest velocity, which leaves a bump room to go down
_FASTEST_START, _START_SPEEDS = 6500.0, 36  # m/s, and how many: steps of about 4%, a peak's width
_BENDS = 0.7, 1.0, 1.3  # the powers b of the starting curves
_STARTS = 3  # every third of the best is tried, as neighbours in rank are nearly one curve
_TRIALS = 200  # for each layer
_BUMP, _TALLEST_BUMP = 0.015, 0.12  # of the velocity, for each layer of width: Dix allows no more
_COLD_BUMP = 0.1  # the share of that height which is left at the end
_TEMPERATURE = 0.01  # s of score that a trial may lose at the start: a fraction of one peak

# What is plausible.
_STIFFNESS = 0.06  # score, in s, that a change of a factor e between two layers must earn
_LARGE_CONTRAST = 0.25  # beyond it, the cost grows as the square, so two steps beat one jump
_FLOOR_CONTRAST = 0.2  # the share of that cost at the sea floor, where a jump is usual
_WORST_INVERSION = 0.9  # no layer is slower than this share of the rms velocity above it
_FASTEST_LAYER = 7000.0  # m/s: dolomite, and the end of the scan


def primary_score(
    scan: Array, velocity: Array, time: Array, *, fold: int, sea_floor: float, shadow: float
) -> Array:
    """From semblance (velocity, time), the evidence that the primaries pass through each cell.

    Peaks count, less any that a faster event one water trip earlier would explain as its
    multiple. Primaries are the fastest events, so each peak also casts a `shadow` on the cells
    more than 4% slower. That keeps the trend off multiples that are stronger than the primaries.
    """
    # Near traces line up at any velocity, which lays a broad pedestal under the peaks.
    pedestal = grey_opening(scan, (2 * (len(velocity) // _PEDESTAL), 1), mode="nearest")
    peaks = np.sqrt(scan * np.maximum(scan - pedestal, 0))
    peaks *= np.clip((time[-1] - time) / _END_FADE, 0, 1) * (time > sea_floor - _FLOOR_SLACK)

    wide = maximum_filter1d(peaks, 2 * round(_HALF_WAVELET / (time[1] - time[0])) + 1, axis=1)
    # Only crests cast one. The broad peak of a short spread would otherwise shade itself.
    crests = wide * (wide == maximum_filter1d(wide, 3, axis=0))
    fastest = np.vstack([np.maximum.accumulate(crests[::-1])[::-1], np.zeros_like(time)])
    noise = _CHANCE / fold
    cast = np.maximum(fastest[np.searchsorted(velocity, _SHADED * velocity)] - noise, 0)

    late = np.flatnonzero(time > max(_FIRST_MULTIPLE * sea_floor, time[0] + sea_floor))
    before = time[late] - sea_floor
    squared = (velocity[:, None] ** 2 * time[late] - WATER_VELOCITY**2 * sea_floor) / before
    row = np.minimum(np.searchsorted(velocity**2, squared), len(velocity) - 1)
    column = np.searchsorted(time, before)
    parent = maximum_filter1d(wide, _PARENT_REACH, axis=0)[row, column]
    # A parent peaks faster than its multiple. The flank of a slower primary is none.
    in_water = np.abs(velocity / WATER_VELOCITY - 1) < _WATER_SLACK
    parent *= (wide[row, column] > wide[:, column]) | in_water[:, None]
    peaks[:, late] *= 1 - np.clip(_CONVICTION * (parent - noise), 0, 1)
    return np.asarray(peaks - shadow * running_mean(cast, 2 * _HALF_WAVELET, time))


def search_trend(
    score: Array,
    velocity: Array,
    time: Array,
    bottoms: Array,
    seed: int,
    start: Array | None = None,
) -> Array:
    """Rms velocity at the `bottoms` (s) of layers, which maximises ∫ score(V(τ), τ) dτ.

    `score` is (velocity, time), with `velocity` rising in even steps of 1 / v². The `start`, or
    each of the best curves of the form V₀ + a τᵇ, is perturbed at random and annealed.
    """
    interval, slowness = time[1] - time[0], velocity**-2.0
    edges = np.arange(0, len(time), max(round(_CELL / interval), 1))
    table = np.ascontiguousarray(np.add.reduceat(score, edges, axis=1).T * interval, np.float32)
    centres = np.add.reduceat(time, edges) / np.diff(edges, append=len(time))
    problem = table, centres, bottoms, (slowness[0], slowness[1] - slowness[0], velocity[0])

    if start is not None:
        starts = [start]
    else:
        depth = (bottoms - bottoms[0]) / (bottoms[-1] - bottoms[0])
        speeds = np.geomspace(_SLOWEST_START * velocity[0], _FASTEST_START, _START_SPEEDS)
        family = [
            top + (end - top) * depth**bend
            for top in speeds
            for end in speeds[speeds > top]
            for bend in _BENDS
        ]
        starts = sorted(family, key=lambda rms: -_merit(rms, *problem))[: 3 * _STARTS : 3]
    rng = np.random.default_rng(seed)
    results = [_anneal(rms, rng.random((_TRIALS * len(bottoms), 4)), *problem) for rms in starts]
    return max(results, key=lambda rms: _merit(rms, *problem))


@kernel
def _anneal(
    start: Array, dice: Array, table: Array, time: Array, bottoms: Array, limits: tuple[float, ...]
) -> Array:
    """Bend the curve by bumps of random place, width and height, which shrink as it cools."""
    rms, trial = start.copy(), start.copy()
    merit, layers = _merit(rms, table, time, bottoms, limits), len(rms)
    for number in range(len(dice)):
        heat = (1 - number / len(dice)) ** 2
        centre, width = int(dice[number, 0] * layers), layers ** dice[number, 1]
        height = (2 * dice[number, 2] - 1) * min(_BUMP * width, _TALLEST_BUMP) * (_COLD_BUMP + heat)
        for layer in range(layers):
            trial[layer] = rms[layer] * (1 + height * max(1 - abs(layer - centre) / width, 0))
        tried = _merit(trial, table, time, bottoms, limits)
        if tried - merit > _TEMPERATURE * heat * np.log(dice[number, 3]):
            rms, trial, merit = trial, rms, tried
    return rms


@kernel
def _merit(
    rms: Array, table: Array, time: Array, bottoms: Array, limits: tuple[float, ...]
) -> float:
    """The score along the curve, less the cost of its layer contrasts; -∞ if it is implausible."""
    first, step, slowest = limits
    merit, above = 0.0, rms[0]
    if rms[0] < slowest:
        return -np.inf
    for k in range(1, len(rms)):
        thickness = bottoms[k] - bottoms[k - 1]
        squared = (bottoms[k] * rms[k] ** 2 - bottoms[k - 1] * rms[k - 1] ** 2) / thickness
        if not max(slowest, _WORST_INVERSION * rms[k - 1]) ** 2 <= squared <= _FASTEST_LAYER**2:
            return -np.inf
        interval = np.sqrt(squared)
        contrast = 2 * (interval - above) / (interval + above)
        cost = abs(contrast) + contrast**2 / _LARGE_CONTRAST
        merit -= _STIFFNESS * cost * (_FLOOR_CONTRAST if k == 1 else 1)
        above = interval

    layer, last = 0, table.shape[1] - 1
    for sample in range(len(time)):
        while layer < len(rms) - 2 and bottoms[layer + 1] < time[sample]:
            layer += 1
        share = (time[sample] - bottoms[layer]) / (bottoms[layer + 1] - bottoms[layer])
        here = rms[layer] + min(max(share, 0.0), 1.0) * (rms[layer + 1] - rms[layer])
        column = min(max((1 / here**2 - first) / step, 0.0), last - 1e-6)
        left = int(column)
        merit += table[sample, left] + (column - left) * (
            table[sample, left + 1] - table[sample, left]
        )
    return merit
