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
from avoinv.solvers import cgls
from avoinv.steps.multiples.envelope import equations, in_use, put_cells, squared_envelope
from avoinv.steps.multiples.preconditioner import filter_lag, preconditioner
from avoinv.steps.multiples.scan_pass import Pass, sizes
from avoinv.steps.shared.formulation import Formulation
from avoinv.steps.shared.gathers import peaks, ramp, running_mean

_FIRST_LEVEL, _LAST_LEVEL = 0.6, 0.006  # of the strongest event
_NOISE = np.float32(1.5)  # times the power that the residual would stack to if it were random
_REVIVAL = np.float32(0.19)  # the weight of the residual's stack in the envelope
_ENVELOPE, _NOISE_WINDOW = 0.028, 0.3  # s
_CHANCE = 12  # times the power that noise stacks to: the most that any cell reaches by chance
_SIDE_LOBE = 0.06  # of a primary's amplitude: the most that the scan smears into the mask
_NEARBY = 12  # half envelopes: how far a multiple vouches for the weaker cells around it


def sparse_scan(
    problem: Formulation[Any], passes: int, iterations: int | None
) -> tuple[Array, Array]:
    """Minimise |L (H m - d)|² + N Σ (ε / e)² m², with the envelope e from the pass before.

    The problem's operator H goes from (term, curve, time, gather) to (offset, time, gather). L is
    its weights, and N is the fold. A cell whose envelope is below the level ε is damped away, and
    one above it is fitted freely. The level falls from pass to pass, so that strong events gather
    into a few cells before weak ones are let in, but it stays above the noise. The envelope
    includes the stack of the residual, through which a cell that was emptied too early comes back.

    Returns the scan, and |L (H m - d)| on (pass, gather), from before the first.
    """
    radon, data, weights = problem.operator, problem.data, np.abs(problem.weights, dtype=np.float32)
    if not radon.keeps_apart(-1):  # the solver refuses an operator that mixes the gathers
        cgls(radon, data, iterations=0, batch_axis=-1)
    time, damp = radon.range[1].coordinates, np.float32(problem.damp)
    reach = round(_ENVELOPE / 2 / (time[1] - time[0]))
    fold = np.square(peaks(weights)).sum(0)
    fold[fold == 0] = 1
    scan, residual = np.zeros(radon.dims, np.float32), weights * data
    misfits, recorded = [sizes(residual)], _energy(residual, time) + np.float32(1e-12)
    lag = filter_lag(residual)

    for level in np.geomspace(_FIRST_LEVEL, _LAST_LEVEL, passes, dtype=np.float32):
        stack = radon.H @ (weights * residual)
        envelope, strongest = squared_envelope(scan, stack, _REVIVAL / fold, reach)
        # A residual that is small beside the data is weak events rather than noise.
        left = _energy(residual, time)
        noise = left / fold**2 * (left / recorded)
        floor = level**2 * strongest + _NOISE * noise + np.float32(1e-30)
        keep = in_use(scan[0], envelope, floor)
        if not keep.any():
            misfits.append(misfits[-1])
            continue

        cells = np.flatnonzero(keep)
        before, descent, share, damping, stays = equations(
            cells, scan, stack, envelope, floor, fold, damp
        )
        system = descent, damping, preconditioner(keep, share, lag, iterations)
        one = Pass(_restricted(radon, keep), weights, *system, stays)
        after, residual = one.improve(before, data, residual)
        put_cells(scan, cells, after)
        misfits.append(sizes(residual))
    noise = _energy(residual, time) / fold**2
    return _evident(scan, problem.mask[0], noise, reach), np.array(misfits)


def _evident(scan: Array, mask: Array, noise: Array, reach: int) -> Array:
    """The scan, with its masked cells emptied at times when none of them is a multiple.

    Noise and the primaries' side lobes fill a few, which take a share of the primaries with them.
    """
    envelope, _ = squared_envelope(scan, scan, np.zeros(scan.shape[-1], np.float32), reach)
    primaries = maximum_filter1d((envelope * (mask < 1)).max(0), 4 * reach + 1, axis=0)
    doubt = _CHANCE * noise + _SIDE_LOBE**2 * primaries + np.float32(1e-30)
    evidence = maximum_filter1d((envelope * mask).max(0) / doubt, _NEARBY * reach + 1, axis=0)
    np.multiply(scan, ramp(evidence, 0.5, 1.5), out=scan, where=mask > 0)
    return scan


def _restricted(radon: Operator, keep: Array) -> Operator:
    """The operator on the cells `scan[:, keep]`. Only a Radon transform itself saves time by it."""
    if isinstance(radon, ScatteredRadon) or (
        isinstance(radon, Radon) and type(radon).apply_forward is Radon.apply_forward
    ):
        return radon.restricted(keep)
    places = np.arange(radon.shape[1]).reshape(radon.dims)[:, keep]
    choice = pylops.Restriction(radon.shape[1], places.ravel(), dtype=radon.dtype)
    return radon @ as_operator(choice.H, unnamed(places.shape), radon.domain)


def _energy(data: Array, time: Array) -> Array:
    """Summed over offsets and smoothed, on (time, gather)."""
    power = np.einsum("otg,otg->tg", data, data)
    return np.asarray(running_mean(power[None], _NOISE_WINDOW, time)[0])
