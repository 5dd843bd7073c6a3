"""Preconditioned conjugate gradients for the sparse scan, with the fewest sweeps over its cells.

`solvers.cg` would give the same result, but the scan is several times the size of the data, and
its vector arithmetic would take as long as the transforms.
"""

from collections.abc import Callable

import numpy as np

from avoinv.arrays import Array
from avoinv.operators import Operator
from avoinv.operators.radon.transforms import Radon
from avoinv.operators.simd.compiled import kernel
from avoinv.solvers.vectors import ratio

_ROW = 512  # numbers that a kernel takes at a time, since the gathers alone are too few to vectorise


def descend(
    radon: Operator,
    weights: Array,
    scan: Array,
    descent: Array,
    share: Array,
    damping: Array,
    iterations: int,
) -> Array:
    """scan + x, after this many steps on (Hᵀ L² H + D) x = descent.

    H is `radon`, and the diagonals L and D are `weights` and `damping`. `share` is the diagonal
    preconditioner. Like D it is the same for every term. The last axis of each array is the gather.
    """
    forward: Callable[[Array], Array] = radon.dot
    adjoint: Callable[[Array], Array] = radon.H.dot
    if isinstance(radon, Radon):  # spares two copies of the data in each step
        forward, adjoint, weights = radon._spread, radon._stack, radon._pad(weights)
    gathers, weights = scan.shape[-1], np.ravel(weights)
    repeats, share, damping = max(_ROW // gathers, 1), np.ravel(share), np.ravel(damping)
    moved, left = (np.array(a, order="C").reshape(len(scan), -1) for a in (scan, descent))
    direction = np.zeros_like(moved)

    def in_rows(numbers: Array) -> Array:
        return np.tile(numbers.astype(np.float32), repeats)

    def totals(sums: Array) -> Array:
        return np.asarray(sums.reshape(repeats, gathers).sum(0))

    step = keep = in_rows(np.zeros(gathers))
    power = totals(_lower(left, direction, direction, share, damping, step))
    for iteration in range(iterations):
        curvature = totals(_turn(moved, direction, left, share, damping, step, keep))
        image = np.ascontiguousarray(forward(direction.reshape(scan.shape)), np.float32)
        curvature += totals(_weigh(image.ravel(), weights, len(step)))
        step = in_rows(ratio(power, curvature))
        if iteration < iterations - 1:
            stack = np.ascontiguousarray(adjoint(image), np.float32).reshape(left.shape)
            power, previous = totals(_lower(left, stack, direction, share, damping, step)), power
            keep = in_rows(ratio(power, previous))
    _turn(moved, direction, left, share, damping, step, keep)
    return moved.reshape(scan.shape)


@kernel
def _weigh(image: Array, weights: Array, row: int) -> Array:
    """Sum (L image)², and multiply the image by L²."""
    sums = np.zeros(row)
    for start in range(0, len(image), row):
        values, weight = image[start : start + row], weights[start : start + row]
        for k in range(len(values)):
            weighted = weight[k] * values[k]
            values[k] = weight[k] * weighted
            sums[k] += np.float64(weighted) * weighted
    return sums


@kernel
def _lower(
    left: Array, stack: Array, direction: Array, share: Array, damping: Array, step: Array
) -> Array:
    """Take what a step along p achieves from the residual r, and sum share r²."""
    sums = np.zeros(len(step))
    for start in range(0, len(share), len(step)):
        at = slice(start, start + len(step))
        shares, damps = share[at], damping[at]
        for term in range(len(left)):
            r, normal, p = left[term][at], stack[term][at], direction[term][at]
            for k in range(len(r)):
                r[k] = value = r[k] - step[k] * (normal[k] + damps[k] * p[k])
                sums[k] += np.float64(shares[k] * value) * value
    return sums


@kernel
def _turn(
    scan: Array,
    direction: Array,
    left: Array,
    share: Array,
    damping: Array,
    step: Array,
    keep: Array,
) -> Array:
    """Step along p, turn it towards the residual r, and sum D p²."""
    sums = np.zeros(len(step))
    for start in range(0, len(share), len(step)):
        at = slice(start, start + len(step))
        shares, damps = share[at], damping[at]
        for term in range(len(left)):
            m, p, r = scan[term][at], direction[term][at], left[term][at]
            for k in range(len(r)):
                m[k] += step[k] * p[k]
                p[k] = value = shares[k] * r[k] + keep[k] * p[k]
                sums[k] += np.float64(damps[k] * value) * value
    return sums
