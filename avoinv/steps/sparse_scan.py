"""A Radon scan made of few events: reweighted least squares on the cells that are in use."""

import numpy as np

from avoinv.arrays import Array
from avoinv.operators import diagonal
from avoinv.operators.radon import Radon
from avoinv.solvers import cg
from avoinv.solvers.vectors import norm
from avoinv.steps.gathers import running_mean

_FIRST_LEVEL, _LAST_LEVEL = 0.5, 0.006  # of the strongest event
_DROP = 0.3  # of the level
_REVIVAL = 0.2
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
        wanted = (radon.H @ residual) * (_REVIVAL / fold)
        power = running_mean((scan**2 + wanted**2).sum(0), _ENVELOPE, time)
        power /= level**2 * np.maximum(power.max(axis=(0, 1)), np.float32(1e-30))
        in_use = power > _DROP**2
        keep = in_use.any(-1)
        if not keep.any():
            break

        # With m = P x and P² = e² / (e² + ε²), every diagonal entry of the normal matrix is N.
        damping = 1 / (1 + power[keep])
        scale = np.sqrt(1 - damping) * in_use[keep]
        cells = radon.restricted(keep)
        model = cells @ diagonal(scale, cells.domain)
        normal = model.H @ mute @ model + diagonal(fold * damping, cells.domain)
        start = scan[:, keep] * (in_use[keep] / np.maximum(scale, np.float32(1e-3)))
        fit = cg(normal, model.H @ data, x0=start, iterations=iterations, batch_axis=-1)

        scan = np.zeros_like(scan)
        scan[:, keep] = scale * fit.model
        residual = data - mute @ (model @ fit.model)
        misfits.append(_size(residual))
    return scan, np.array(misfits)


def _size(data: Array) -> Array:
    return norm(data.reshape(-1, data.shape[-1], 1))
