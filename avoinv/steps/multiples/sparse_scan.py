"""A Radon scan made of few events: reweighted least squares on the cells that are in use."""

from typing import Any

import numpy as np
import pylops
from scipy.ndimage import maximum_filter1d

from avoinv.arrays import Array
from avoinv.operators import Operator, as_operator
from avoinv.operators.algebra.axes import unnamed
from avoinv.operators.radon.scattered import ScatteredRadon
from avoinv.operators.radon.transforms import Radon
from avoinv.operators.simd.compiled import kernel
from avoinv.steps.multiples.preconditioner import eighth_period, preconditioner
from avoinv.steps.multiples.scan_pass import Pass, sizes
from avoinv.steps.shared.formulation import Formulation
from avoinv.steps.shared.gathers import ramp, running_mean

_FIRST_LEVEL, _LAST_LEVEL = 0.6, 0.006  # of the strongest event
_NOISE = np.float32(1.5)  # times the power that the residual would stack to if it were random
_DROP = np.float32(0.45)  # of the level: a cell below this is emptied
_REVIVAL = np.float32(0.19)  # the weight of the residual's stack in the envelope
_ENVELOPE, _NOISE_WINDOW = 0.028, 0.3  # s
_CHANCE = 12  # times the power that noise stacks to: the most that any cell reaches by chance
_SIDE_LOBE = 0.06  # of a primary's amplitude: the most that the scan smears into the mask
_NEARBY = 12  # half envelopes: how far a multiple vouches for the weaker cells around it


def sparse_scan(problem: Formulation[Any], passes: int, iterations: int) -> tuple[Array, Array]:
    """Minimise |L (H m - d)|² + N Σ (ε / e)² m², with the envelope e from the pass before.

    The problem's operator H goes from (term, curve, time, gather) to (offset, time, gather). L is
    its weights, and N is the fold. A cell whose envelope is below the level ε is damped away, and
    one above it is fitted freely. The level falls from pass to pass, so that strong events gather
    into a few cells before weak ones are let in, but it stays above the noise. The envelope
    includes the stack of the residual, through which a cell that was emptied too early comes back.

    Returns the scan, and |L (H m - d)| on (pass, gather), from before the first.
    """
    radon, data, weights = problem.operator, problem.data, np.abs(problem.weights, dtype=np.float32)
    time, damp = radon.range[1].coordinates, np.float32(problem.damp)
    reach = round(_ENVELOPE / 2 / (time[1] - time[0]))
    fold = np.where(weights.any((0, 1)), np.square(weights.max(1)).sum(0), np.float32(1))
    scan, residual = np.zeros(radon.dims, np.float32), weights * data
    misfits, recorded = [sizes(residual)], _energy(residual, time) + np.float32(1e-12)
    lag = eighth_period(residual)

    for level in np.geomspace(_FIRST_LEVEL, _LAST_LEVEL, passes, dtype=np.float32):
        stack = radon.H @ (weights * residual)
        envelope = squared_envelope(scan, stack, _REVIVAL / fold, reach)
        # A residual that is small beside the data is weak events rather than noise.
        left = _energy(residual, time)
        noise = left / fold**2 * (left / recorded)
        floor = level**2 * envelope.max(0).max(0) + _NOISE * noise + np.float32(1e-30)
        keep = _in_use(scan[0], envelope, floor)
        if not keep.any():
            misfits.append(misfits[-1])
            continue

        cells = np.flatnonzero(keep)
        before, descent, share, damping, stays = _system(
            cells, scan, stack, envelope, floor, fold, damp
        )
        system = descent, damping, preconditioner(keep, share, lag, iterations)
        one = Pass(_restricted(radon, keep), weights, *system, stays)
        after, residual = one.improve(before, data, residual)
        scan.reshape(len(scan), -1, len(fold))[:, cells] = after
        misfits.append(sizes(residual))
    noise = _energy(residual, time) / fold**2
    return _evident(scan, problem.mask[0], noise, reach), np.array(misfits)


def _evident(scan: Array, mask: Array, noise: Array, reach: int) -> Array:
    """The scan, with its masked cells emptied at times when none of them is a multiple.

    Noise and the primaries' side lobes fill a few, which take a share of the primaries with them.
    """
    envelope = squared_envelope(scan, scan, np.zeros(scan.shape[-1], np.float32), reach)
    primaries = maximum_filter1d((envelope * (mask < 1)).max(0), 4 * reach + 1, axis=0)
    doubt = _CHANCE * noise + _SIDE_LOBE**2 * primaries + np.float32(1e-30)
    evidence = maximum_filter1d((envelope * mask).max(0) / doubt, _NEARBY * reach + 1, axis=0)
    scan *= np.where(mask > 0, ramp(evidence, 0.5, 1.5), np.float32(1))
    return scan


@kernel
def _in_use(scan: Array, envelope: Array, floor: Array) -> Array:
    """The cells that stay in any gather, and those that have one more pass to hand on their energy."""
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
def _system(
    cells: Array, scan: Array, stack: Array, envelope: Array, floor: Array, fold: Array, damp: float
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


def _restricted(radon: Operator, keep: Array) -> Operator:
    """The operator on the cells `scan[:, keep]`. Only a Radon transform itself saves time by it."""
    if isinstance(radon, Radon | ScatteredRadon):
        return radon.restricted(keep)
    places = np.arange(radon.shape[1]).reshape(radon.dims)[:, keep]
    choice = pylops.Restriction(radon.shape[1], places.ravel(), dtype=radon.dtype)
    return radon @ as_operator(choice.H, unnamed(places.shape), radon.domain)


@kernel
def squared_envelope(scan: Array, stack: Array, weight: Array, reach: int) -> Array:
    """The mean of Σ_term scan² + (weight · stack)² within `reach` samples, as zero off the ends."""
    terms, curves, samples, gathers = scan.shape
    size, margin = samples * gathers, reach * gathers
    envelope = np.zeros((curves, size), np.float32)
    weights, padded = np.empty(size, np.float32), np.zeros(size + 2 * margin, np.float32)
    for k in range(size):
        weights[k] = weight[k % gathers]
    share, power = np.float32(1 / (2 * reach + 1)), padded[margin : margin + size]
    for curve in range(curves):
        power[:] = 0
        for term in range(terms):
            fitted, left = scan[term, curve].ravel(), stack[term, curve].ravel()
            for k in range(size):
                power[k] += fitted[k] * fitted[k] + (weights[k] * left[k]) * (weights[k] * left[k])
        for lag in range(2 * reach + 1):
            mean, shifted = envelope[curve], padded[lag * gathers :]
            for k in range(size):
                mean[k] += share * shifted[k]
    return envelope.reshape(curves, samples, gathers)


def _energy(data: Array, time: Array) -> Array:
    """Summed over offsets and smoothed, on (time, gather)."""
    return np.asarray(running_mean(np.square(data).sum(0, keepdims=True), _NOISE_WINDOW, time)[0])
