"""Preconditioned conjugate gradients for the sparse scan, with the fewest sweeps over its cells.

`solvers.cg` could do this work, but the scan is several times the size of the data, and its
vector arithmetic would take as long as the transforms.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from avoinv.arrays import Array
from avoinv.operators import Operator
from avoinv.operators.radon.transforms import Radon
from avoinv.operators.simd.compiled import kernel
from avoinv.solvers.vectors import ratio
from avoinv.steps.multiples.preconditioner import Preconditioner

_ROW = (
    512  # numbers that a kernel takes at a time, since the gathers alone are too few to vectorise
)


class _System(NamedTuple):
    """The damping and the preconditioner, flattened."""

    damping: Array
    share: Array
    shifts: Array
    coupling: Array
    margin: int
    """The zeros after each row of `coupling`, and at both ends of the residual."""


def descend(
    radon: Operator,
    weights: Array,
    scan: Array,
    descent: Array,
    damping: Array,
    preconditioner: Preconditioner,
) -> Array:
    """scan + x, after a few steps on (Hᵀ L² H + D) x = descent.

    H is `radon`, and the diagonals L and D are `weights` and `damping`. D is the same for every
    term. The last axis of each array is the gather.
    """
    forward: Callable[[Array], Array] = radon.dot
    adjoint: Callable[[Array], Array] = radon.H.dot
    if isinstance(radon, Radon):  # spares two copies of the data in each step
        forward, adjoint, weights = radon._spread, radon._stack, radon._pad(weights)
    gathers, weights = scan.shape[-1], np.ravel(weights)
    (share, lags, coupling, steps), repeats = preconditioner, max(_ROW // gathers, 1)
    margin = int(lags.max(initial=0)) * gathers
    coupling = np.pad(coupling.reshape(len(lags), share.size), ((0, 0), (0, margin)))
    system = _System(np.ravel(damping), np.ravel(share), lags * gathers, coupling, margin)
    moved = np.array(scan, order="C").reshape(len(scan), -1)
    left = np.pad(descent.reshape(moved.shape), ((0, 0), (margin, margin)))
    direction = np.zeros_like(moved)

    def in_rows(numbers: Array) -> Array:
        return np.tile(numbers.astype(np.float32), repeats)

    def totals(sums: Array) -> Array:
        return np.asarray(sums.reshape(repeats, gathers).sum(0))

    step = keep = in_rows(np.zeros(gathers))
    power = totals(_lower(left, direction, direction, system, step))
    for iteration in range(steps.max()):
        curvature = totals(_turn(moved, direction, left, system, step, keep))
        image = np.require(forward(direction.reshape(scan.shape)), np.float32, ["C", "W"])
        curvature += totals(_weigh(image.ravel(), weights, len(step)))
        step = in_rows(ratio(power, curvature) * (iteration < steps))
        if iteration < steps.max() - 1:
            stack = np.ascontiguousarray(adjoint(image), np.float32).reshape(moved.shape)
            power, previous = totals(_lower(left, stack, direction, system, step)), power
            keep = in_rows(ratio(power, previous))
    _turn(moved, direction, left, system, step, keep)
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
def _lower(left: Array, stack: Array, direction: Array, system: _System, step: Array) -> Array:
    """Take what a step along p achieves from the residual r, and sum r times its preconditioned."""
    sums, (damping, share, shifts, coupling, margin) = np.zeros(len(step)), system
    for start in range(0, len(share), len(step)):
        at = slice(start, start + len(step))
        shares, damps = share[at], damping[at]
        for term in range(len(left)):
            r, normal, p = left[term][margin + start :], stack[term][at], direction[term][at]
            for k in range(len(p)):
                r[k] = value = r[k] - step[k] * (normal[k] + damps[k] * p[k])
                sums[k] += np.float64(shares[k] * value) * value
            for j, shift in enumerate(shifts):
                earlier, link = left[term][margin + start - shift :], coupling[j][at]
                for k in range(len(p)):
                    sums[k] -= 2 * np.float64(link[k] * earlier[k]) * r[k]
    return sums


@kernel
def _turn(
    scan: Array, direction: Array, left: Array, system: _System, step: Array, keep: Array
) -> Array:
    """Step along p, turn it towards the preconditioned residual r, and sum D p²."""
    sums, (damping, share, shifts, coupling, margin) = np.zeros(len(step)), system
    for start in range(0, len(share), len(step)):
        at = slice(start, start + len(step))
        shares, damps = share[at], damping[at]
        for term in range(len(left)):
            m, p, r = scan[term][at], direction[term][at], left[term][margin + start :]
            for k in range(len(p)):
                m[k] += step[k] * p[k]
                p[k] = shares[k] * r[k] + keep[k] * p[k]
            for j, shift in enumerate(shifts):
                earlier, back = left[term][margin + start - shift :], coupling[j][start:]
                later, on = left[term][margin + start + shift :], coupling[j][start + shift :]
                for k in range(len(p)):
                    p[k] -= back[k] * earlier[k] + on[k] * later[k]
            for k in range(len(p)):
                sums[k] += np.float64(damps[k] * p[k]) * p[k]
    return sums
