"""A Monte Carlo search for the rms velocity curve that collects the most of a score.

The unknowns are the interval velocities of layers, so every trial is an earth that Dix's
formula accepts.
"""

import numpy as np
from scipy.interpolate import CubicSpline

from avoinv.arrays import Array
from avoinv.operators.simd.compiled import kernel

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
    problem = table, centres, bottoms, columns, (*top, min(velocity[0], top[0]))

    if start is not None:
        starts = [start]
    if start is None or _merit(start, *problem) == -np.inf:
        depth = (bottoms - bottoms[0]) / (bottoms[-1] - bottoms[0])
        one_layer = (1 / bottoms - 1 / bottoms[0]) / (1 / bottoms[-1] - 1 / bottoms[0])
        shapes = [(depth**bend, 1) for bend in _BENDS] + [(one_layer, 2)]
        count = np.log(_FASTEST_START / velocity[0]) / _START_STEP
        speeds = np.geomspace(_SLOWEST_START * velocity[0], _FASTEST_START, max(int(count), 2))
        family = [
            (first**power + (end**power - first**power) * shape) ** (1 / power)
            for first in ([water] if water else speeds)
            for end in (first, *speeds[speeds > first])
            for shape, power in shapes
        ]
        starts = sorted(family, key=lambda rms: -_merit(rms, *problem))[: 3 * _STARTS : 3]
    rng = np.random.default_rng(seed)
    results = [_anneal(rms, rng.random((_TRIALS * len(bottoms), 4)), *problem) for rms in starts]
    return max(results, key=lambda rms: _merit(rms, *problem))


@kernel
def _anneal(
    start: Array,
    dice: Array,
    table: Array,
    time: Array,
    bottoms: Array,
    columns: Array,
    limits: tuple[float, ...],
) -> Array:
    """Bend the curve by bumps of random place, width and height, which shrink as it cools."""
    rms, trial = start.copy(), start.copy()
    merit, layers = _merit(rms, table, time, bottoms, columns, limits), len(rms)
    for number in range(len(dice)):
        heat = (1 - number / len(dice)) ** 2
        centre, width = int(dice[number, 0] * layers), layers ** dice[number, 1]
        height = (2 * dice[number, 2] - 1) * min(_BUMP * width, _TALLEST_BUMP) * (_COLD_BUMP + heat)
        for layer in range(layers):
            trial[layer] = rms[layer] * (1 + height * max(1 - abs(layer - centre) / width, 0))
        tried = _merit(trial, table, time, bottoms, columns, limits)
        if tried - merit > _TEMPERATURE * heat * np.log(dice[number, 3]):
            rms, trial, merit = trial, rms, tried
    return rms


@kernel
def _merit(
    rms: Array, table: Array, time: Array, bottoms: Array, columns: Array, limits: tuple[float, ...]
) -> float:
    """The score along the curve, less the cost of its layer contrasts; -∞ if it is implausible.

    `columns` gives the table's column for each whole m/s. `limits` are the least and the most
    velocity of the first layer, and the least of any.
    """
    least, most, slowest = limits
    merit, above = 0.0, rms[0]
    if not least <= rms[0] <= min(most, _FASTEST_LAYER):
        return -np.inf
    for k in range(1, len(rms)):
        thickness = bottoms[k] - bottoms[k - 1]
        squared = (bottoms[k] * rms[k] ** 2 - bottoms[k - 1] * rms[k - 1] ** 2) / thickness
        if (
            not max(slowest, _WORST_INVERSION * rms[k - 1]) ** 2 * (1 - 1e-9)
            <= squared
            <= _FASTEST_LAYER**2
        ):
            return -np.inf
        interval = np.sqrt(squared)
        contrast = 2 * (interval - above) / (interval + above)
        cost = abs(contrast) + contrast**2 / _LARGE_CONTRAST
        merit -= _STIFFNESS * (_FLOOR_CONTRAST * abs(contrast) if k == 1 else cost)
        above = interval

    layer, last = 0, table.shape[1] - 1
    for sample in range(len(time)):
        while layer < len(rms) - 2 and bottoms[layer + 1] < time[sample]:
            layer += 1
        share = (time[sample] - bottoms[layer]) / (bottoms[layer + 1] - bottoms[layer])
        here = rms[layer] + min(max(share, 0.0), 1.0) * (rms[layer + 1] - rms[layer])
        whole = int(here)
        column = columns[whole] + (here - whole) * (columns[whole + 1] - columns[whole])
        column = min(column, last - 1e-6)
        left = int(column)
        merit += table[sample, left] + (column - left) * (
            table[sample, left + 1] - table[sample, left]
        )
    return merit
