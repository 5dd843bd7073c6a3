"""A Monte Carlo search for the rms velocity curve that collects the most of a score.

The unknowns are the interval velocities of layers, so every trial is an earth that Dix's
formula accepts.
"""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from avoinv.arrays import Array, Indices
from avoinv.operators.simd.compiled import kernel
from avoinv.operators.simd.lane_math import part

# The search.
_CELL = 0.016  # s: the score is summed over this, which is finer than its peaks
_FINER = 4  # velocities in the table for each in the scan
_SLOWEST_START = 1.02  # times the lowest velocity, which leaves a bump room to go down
_FASTEST_START, _START_STEP = 6500.0, 0.043  # m/s, and the step in its log: a peak's width
_WATER_PLAY = 0.01  # of the water's velocity, within which the first pick may move
_BENDS = 0.7, 1.0, 1.3  # the powers b of the starting curves V₀ + a τᵇ
_STARTS = 2  # every third of the best is tried, as neighbours in rank are nearly one curve
_TRIALS = 200  # for each layer
_BUMP, _TALLEST_BUMP = 0.015, 0.12  # of the velocity, for each layer of width: Dix allows no more
_COLD_BUMP = 0.1  # the share of that height which is left at the end
_TEMPERATURE = 0.01  # s of score that a trial may lose at the start: a fraction of one peak

# What is plausible.
_STIFFNESS = 0.06  # score, in s, that a change of a factor e between two layers must earn
_LARGE_CONTRAST = 0.25  # beyond it, the cost grows as the square, so two steps beat one jump
_FLOOR_CONTRAST = 0.2  # the share of the linear cost at the sea floor, where a jump is usual
_WORST_INVERSION = 0.9  # no layer is slower than this share of the rms velocity above it
_FASTEST_LAYER = 7000.0  # m/s: dolomite, and the end of the scan


class _Problem(NamedTuple):
    table: Array
    """The score on (cell of time, column)."""
    columns: Array
    """The table's column for each whole m/s."""
    bottoms: Array
    cells: Indices
    """Layer k has the cells from `cells[k]` up to `cells[k + 1]`."""
    shares: Array
    """How far down its layer each cell lies, from 0 to 1."""
    limits: tuple[float, float, float]
    """The least and the most velocity of the first layer, and the least of any."""


def search_trend(
    score: Array,
    velocity: Array,
    time: Array,
    bottoms: Array,
    seed: int,
    start: Array | None = None,
    water: float | None = None,
) -> Array:
    """Rms velocity at the `bottoms` (s) of layers, which maximises ∫ score(V(τ), τ) dτ.

    `score` is (velocity, time), with `velocity` rising. The `start`, or each of the best of some
    smooth curves, is perturbed at random and annealed. The first layer keeps the velocity of the
    `water`, if there is any: one peak could not pay for the jump from it to hard rock.
    """
    interval = time[1] - time[0]
    edges = np.arange(0, len(time), max(round(_CELL / interval), 1))
    # Straight lines between the scan's velocities would draw the curve to those.
    coarse = CubicSpline(np.arange(len(velocity)), np.add.reduceat(score, edges, axis=1) * interval)
    fine = np.arange(_FINER * (len(velocity) - 1) + 1) / _FINER
    table = np.ascontiguousarray(coarse(fine).T, np.float32)
    centres = np.add.reduceat(time, edges) / np.diff(edges, append=len(time))
    columns = np.interp(np.arange(_FASTEST_LAYER + 2), velocity, _FINER * np.arange(len(velocity)))
    top = (water * (1 - _WATER_PLAY), water * (1 + _WATER_PLAY)) if water else (velocity[0], np.inf)
    cells = np.r_[0, 0, np.searchsorted(centres, bottoms[1:-1], "right"), len(centres)]
    layer = np.repeat(np.arange(len(bottoms)), np.diff(cells))
    shares = np.clip((centres - bottoms[layer - 1]) / np.diff(bottoms)[layer - 1], 0, 1)
    limits = float(top[0]), float(top[1]), float(min(velocity[0], top[0]))
    problem = _Problem(table, columns, bottoms, cells, shares, limits)

    starts = None if start is None else start[None]
    if starts is None or _merits(starts, problem)[0] == -np.inf:
        family = _smooth_curves(bottoms, velocity[0], water)
        starts = family[np.argsort(-_merits(family, problem), kind="stable")[: 3 * _STARTS : 3]]
    rng, trials = np.random.default_rng(seed), _TRIALS * len(bottoms)
    results = np.array([_anneal(rms, rng.random((trials, 4)), problem) for rms in starts])
    return np.asarray(results[_merits(results, problem).argmax()])


def _smooth_curves(bottoms: Array, slowest: float, water: float | None) -> Array:
    """(curve, layer): a few shapes, from each first velocity to each last that is no lower."""
    depth = (bottoms - bottoms[0]) / (bottoms[-1] - bottoms[0])
    one_layer = (1 / bottoms - 1 / bottoms[0]) / (1 / bottoms[-1] - 1 / bottoms[0])
    shapes = [(depth**bend, 1) for bend in _BENDS] + [(one_layer, 2)]
    count = np.log(_FASTEST_START / slowest) / _START_STEP
    speeds = np.geomspace(_SLOWEST_START * slowest, _FASTEST_START, max(int(count), 2))
    pairs = [(v, end) for v in ([water] if water else speeds) for end in (v, *speeds[speeds > v])]
    first, end = np.array(pairs).T[..., None]
    curves = [(first**p + (end**p - first**p) * shape) ** (1 / p) for shape, p in shapes]
    return np.stack(curves, axis=1).reshape(-1, len(bottoms))


@kernel
def _anneal(start: Array, dice: Array, problem: _Problem) -> Array:
    """Bend the curve by bumps of random place, width and height, which shrink as it cools.

    Only the layers that a bump changes are judged again.
    """
    layers, rms, trial = len(start), start.copy(), start.copy()
    merits, tried = np.full(layers, -np.inf), np.empty(layers)
    plausible = _judge(rms, problem, 0, layers, merits)
    for number in range(len(dice)):
        heat = (1 - number / len(dice)) ** 2
        centre, width = int(dice[number, 0] * layers), layers ** dice[number, 1]
        height = (2 * dice[number, 2] - 1) * min(_BUMP * width, _TALLEST_BUMP) * (_COLD_BUMP + heat)
        first, stop = max(centre - int(width), 0), min(centre + int(width) + 1, layers)
        for layer in range(first, stop):
            trial[layer] = rms[layer] * (1 + height * max(1 - abs(layer - centre) / width, 0))
        # The next layer's interval velocity changes too, and so the contrast below that.
        first, stop = (first, min(stop + 2, layers)) if plausible else (0, layers)
        taken = _judge(trial, problem, first, stop, tried)
        if taken and plausible:
            gain = 0.0
            for layer in range(first, stop):
                gain += tried[layer] - merits[layer]
            taken = gain > _TEMPERATURE * heat * np.log(dice[number, 3])
        plausible |= taken
        for layer in range(first, stop):
            if taken:
                rms[layer], merits[layer] = trial[layer], tried[layer]
            trial[layer] = rms[layer]
    return rms


@kernel
def _merits(curves: Array, problem: _Problem) -> Array:
    """Of each curve, over all its layers; -∞ if it is implausible."""
    merits, layers = np.full(len(curves), -np.inf), np.empty(curves.shape[1])
    for k in range(len(curves)):
        if _judge(curves[k], problem, 0, len(layers), layers):
            merits[k] = layers.sum()
    return merits


@part
def _judge(rms: Array, problem: _Problem, first: int, stop: int, merits: Array) -> bool:
    """Whether these layers are plausible. Their `merits` are score less cost of contrast."""
    table, columns, bottoms, cells, shares, (least, most, slowest) = problem
    if not least <= rms[0] <= min(most, _FASTEST_LAYER):
        return False
    above = rms[0] if first < 2 else np.sqrt(_squared_interval(rms, bottoms, first - 1))
    merits[0] = 0.0
    for k in range(max(first, 1), stop):
        squared = _squared_interval(rms, bottoms, k)
        lowest = max(slowest, _WORST_INVERSION * rms[k - 1])
        if not lowest**2 * (1 - 1e-9) <= squared <= _FASTEST_LAYER**2:
            return False
        interval = np.sqrt(squared)
        contrast = 2 * (interval - above) / (interval + above)
        cost = abs(contrast) + contrast**2 / _LARGE_CONTRAST
        merits[k] = -_STIFFNESS * (_FLOOR_CONTRAST * abs(contrast) if k == 1 else cost)
        above = interval

    # Unsigned indices spare the test for negative ones.
    last, one = table.shape[1] - 1 - 1e-6, np.uint32(1)
    for k in range(max(first, 1), stop):
        top, rise, score = rms[k - 1], rms[k] - rms[k - 1], 0.0
        for cell in range(np.uint64(cells[k]), np.uint64(cells[k + 1])):
            here = top + shares[cell] * rise
            whole = np.uint32(here)
            column = columns[whole] + (here - whole) * (columns[whole + one] - columns[whole])
            column = min(column, last)
            left = np.uint32(column)
            low = table[cell, left]
            score += low + (column - left) * (table[cell, left + one] - low)
        merits[k] += score
    return True


@part
def _squared_interval(rms: Array, bottoms: Array, k: int) -> float:
    """Dix's formula."""
    thickness = bottoms[k] - bottoms[k - 1]
    return float((bottoms[k] * rms[k] ** 2 - bottoms[k - 1] * rms[k - 1] ** 2) / thickness)
