"""The envelope of a sparse scan, and what it decides for each cell."""

import numpy as np

from avoinv.arrays import Array
from avoinv.operators.simd.compiled import kernel
from avoinv.operators.simd.lane_math import maximum
from avoinv.operators.simd.lanes import add, aligned_room, load, store, zeros

_DROP = np.float32(0.45)  # of the level: a cell below this is emptied
_WIDTH = 32


@kernel
def squared_envelope(scan: Array, stack: Array, weight: Array, reach: int) -> tuple[Array, Array]:
    """The mean of Σ_term scan² + (weight · stack)² within `reach` samples, as zero off the ends.

    Also returns its largest value in each gather.
    """
    terms, curves, samples, gathers = scan.shape
    size, margin = samples * gathers, reach * gathers
    envelope = aligned_room(curves * size + _WIDTH, np.float32)
    weights, padded = (
        np.empty(size, np.float32),
        aligned_room(size + 2 * margin + _WIDTH, np.float32),
    )
    largest, padded[:] = np.zeros(size + _WIDTH, np.float32), 0
    for k in range(size):
        weights[k] = weight[k % gathers]
    share, power = np.float32(1 / (2 * reach + 1)), padded[margin : margin + size]
    for curve in range(curves):
        power[:] = 0
        for term in range(terms):
            fitted, left = scan[term, curve].ravel(), stack[term, curve].ravel()
            for k in range(size):
                revived = weights[k] * left[k]
                power[k] += share * (fitted[k] * fitted[k] + revived * revived)
        for k in range(0, size, _WIDTH):
            total = zeros(padded, _WIDTH)
            for lag in range(2 * reach + 1):
                total = add(total, load(padded, k + lag * gathers, _WIDTH))
            store(envelope, curve * size + k, total)
            store(largest, k, maximum(total, load(largest, k, _WIDTH)))
    peak = np.zeros(gathers, np.float32)
    for k in range(size):
        peak[k % gathers] = max(peak[k % gathers], largest[k])
    return envelope[: curves * size].reshape(curves, samples, gathers), peak


@kernel
def put_cells(scan: Array, cells: Array, values: Array) -> None:
    """The reverse of the `before` of `equations`."""
    for term in range(len(scan)):
        flat = scan[term].reshape(-1, scan.shape[-1])
        for i, cell in enumerate(cells):
            for k in range(scan.shape[-1]):
                flat[cell, k] = values[term, i, k]


@kernel
def in_use(scan: Array, envelope: Array, floor: Array) -> Array:
    """The cells that stay in any gather, and those with one more pass to hand on their energy."""
    curves, samples, gathers = envelope.shape
    keep, least = np.empty((curves, samples), np.bool_), _DROP**2 * floor
    for curve in range(curves):
        for n in range(samples):
            used = False
            for k in range(gathers):
                used |= (envelope[curve, n, k] > least[n, k]) | (scan[curve, n, k] != 0)
            keep[curve, n] = used
    return keep


@kernel
def equations(
    cells: Array,
    scan: Array,
    stack: Array,
    envelope: Array,
    floor: Array,
    fold: Array,
    damp: np.float32,
) -> tuple[Array, Array, Array, Array, Array]:
    """On these cells alone: the scan, and the `descent`, `share`, `damping` and `stays` of a pass.

    A share of e² / (e² + ε²) makes every diagonal entry of the preconditioned matrix N.
    """
    terms, _, samples, gathers = scan.shape
    shape, one = (len(cells), gathers), np.float32(1)
    before, descent = np.empty((terms, *shape), np.float32), np.empty((terms, *shape), np.float32)
    share, damping = np.empty(shape, np.float32), np.empty(shape, np.float32)
    stays = np.empty(shape, np.bool_)
    for i in range(len(cells)):
        curve, n = np.uint32(cells[i] // samples), np.uint32(cells[i] % samples)
        for k in range(gathers):
            power = max(envelope[curve, n, k] / floor[n, k], np.float32(1e-6))
            stays[i, k] = envelope[curve, n, k] > _DROP**2 * floor[n, k]
            used = stays[i, k] | (scan[0, curve, n, k] != 0)
            share[i, k] = np.float32(used) * power / (one + power)
            damping[i, k] = fold[k] / power + damp * damp
        for term in range(terms):
            for k in range(gathers):
                before[term, i, k] = value = scan[term, curve, n, k]
                descent[term, i, k] = stack[term, curve, n, k] - damping[i, k] * value
    return before, descent, share, damping, stays
