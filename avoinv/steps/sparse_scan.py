"""A Radon scan made of few events: reweighted least squares on the cells that are in use."""

import numpy as np

from avoinv.arrays import Array
from avoinv.operators import diagonal
from avoinv.operators.radon import Radon
from avoinv.solvers import cg
from avoinv.solvers.vectors import norm
from avoinv.steps.gathers import running_mean

_FIRST_LEVEL, _LAST_LEVEL = 0.6, 0.006  # of the strongest event
_DROP = 0.45  # of the level: a cell below this is emptied
_REVIVAL = np.float32(0.19)  # the weight of the residual's stack in the envelope
_ENVELOPE = 0.028  # s


def sparse_scan(
    radon: Radon, live: Array, data: Array, passes: int, iterations: int
) -> tuple[Array, Array]:
    """Minimise |L (H m - d)|² + N Σ (ε / e)² m², with the envelope e from the pass before.

    `radon` is H, from (term, curve, time, gather) to `data` (offset, time, gather). `live` is the
    mask L, and N is the fold. A cell whose envelope is below the level ε is damped away, and one
    above it is fitted freely. The level falls from pass to pass, so that strong events gather
    into a few cells before weak ones are let in. The envelope includes the stack of the
    residual, through which a cell that was emptied too early comes back.

    Returns the scan, and |L (H m - d)| on (pass, gather), from before the first.
    """
    time = radon.range[1].coordinates
    fold = np.maximum(live.any(1).sum(0), 1).astype(np.float32)
    mute = diagonal(live, radon.range)
    scan, residual = np.zeros(radon.dims, np.float32), data
    misfits = [_size(residual)]

    for level in np.geomspace(_FIRST_LEVEL, _LAST_LEVEL, passes, dtype=np.float32):
        stack = radon.H @ residual
        power = running_mean(_power(scan) + (_REVIVAL / fold) ** 2 * _power(stack), _ENVELOPE, time)
        power /= level**2 * np.maximum(power.max(axis=(0, 1)), np.float32(1e-30))
        stays = power > _DROP**2
        in_use = stays | (scan[0] != 0)  # the others have one more pass to hand on their energy
        keep = in_use.any(-1)
        if not keep.any():
            break

        # With m = P x and P² = e² / (e² + ε²), every diagonal entry of the normal matrix is N.
        power, before = np.maximum(power[keep], np.float32(1e-6)), scan[:, keep]
        scale, damping = np.sqrt(power / (1 + power)) * in_use[keep], fold / (1 + power)
        cells = radon.restricted(keep)
        model = cells @ diagonal(scale, cells.domain)
        normal = model.H @ mute @ model + diagonal(damping, cells.domain)
        descent = scale * (stack[:, keep] - fold / power * before)
        step = cg(normal, descent, iterations=iterations, batch_axis=-1).model

        scan[:, keep] = after = (before + scale * step) * stays[keep]
        residual = data - mute @ (cells @ after)
        misfits.append(_size(residual))
    return scan, np.array(misfits)


def _power(scan: Array) -> Array:
    return np.asarray(np.einsum("t...,t...->...", scan, scan))


def _size(data: Array) -> Array:
    return norm(data.reshape(-1, data.shape[-1], 1))
