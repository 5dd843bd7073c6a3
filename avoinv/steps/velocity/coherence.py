"""How well hyperbolas line up the traces of a gather."""

import numpy as np
from numpy.typing import ArrayLike

from avoinv.arrays import Array
from avoinv.errors import InputError
from avoinv.operators import HyperbolicRadon
from avoinv.steps.shared.gathers import as_lanes, from_lanes, running_mean, unmuted


def semblance(
    gathers: ArrayLike,
    time: ArrayLike,
    offset: ArrayLike,
    velocity: ArrayLike,
    *,
    window: float = 0.04,
    avo_tolerant: bool = False,
) -> Array:
    """The share, 0 to 1, of the energy along each hyperbola that one waveform explains.

        S(v, τ) = Σ_window (Hᵀd)² / N  /  Σ_window Hᵀ(d²),   N = Hᵀ1 the number of live samples

    `gathers` is ([gather,] offset, time), and the result ([gather,] velocity, time). `window` is
    in s. Dead traces and mute zones do not count. With `avo_tolerant` the waveform's amplitude
    may follow A + B offset², so an event that changes polarity still shows. Where a
    hyperbola meets under a quarter of the traces, which agree too easily, S fades to zero.
    """
    if not window >= 0:
        raise InputError(f"the semblance window must not be negative, and is {window} s")
    data, time, offset = as_lanes(gathers, time, offset)
    data = data / np.maximum(np.abs(data).max(axis=(0, 1)), np.finfo(np.float32).tiny)
    stack = HyperbolicRadon(time, offset, velocity, gathers=data.shape[-1]).H
    live = unmuted(data).astype(np.float32)

    fold, total = np.maximum(stack @ live, 1e-3), stack @ data
    explained = total**2 / fold
    if avo_tolerant:
        x = np.square(offset / (np.abs(offset).max() or 1), dtype=np.float32)[:, None, None]
        mean = stack @ (x * live) / fold
        scatter = stack @ (x**2 * live) - mean**2 * fold
        explained += (stack @ (x * data) - mean * total) ** 2 / np.maximum(scatter, 1e-4 * fold)
    explained, energy = (running_mean(e, window, time) for e in (explained, stack @ data**2))
    # The floor keeps the vanishing tails of noise-free wavelets from looking coherent.
    result = np.minimum(explained / (energy + 1e-7 * energy.max(axis=(0, 1)) + 1e-30), 1)
    result *= np.minimum(4 * fold / fold.max(axis=(0, 1)), 1)
    return from_lanes(result, np.ndim(gathers) == 2)
