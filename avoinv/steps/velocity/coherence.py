"""How well hyperbolas line up the traces of a gather."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from avoinv.arrays import Array
from avoinv.errors import InputError
from avoinv.operators import HyperbolicRadon
from avoinv.steps.shared.gathers import as_lanes, from_lanes, running_mean, unmuted

WINDOW = 0.04  # s: about a period


def semblance(
    gathers: ArrayLike,
    time: ArrayLike,
    offset: ArrayLike,
    velocity: ArrayLike,
    *,
    window: float = WINDOW,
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
    result = scan_lanes(data, time, offset, velocity, window=window, avo_tolerant=avo_tolerant)
    return from_lanes(result.semblance, np.ndim(gathers) == 2)


class Scan(NamedTuple):
    """What hyperbolas collect, on (velocity, time) and any axis of gathers."""

    semblance: Array
    fold: Array
    size: Array
    """The stack's amplitude, as a share of that of the strong events."""

    def of(self, gather: int) -> Scan:
        return Scan(*(part[..., gather] for part in self))


def scan_lanes(
    data: Array,
    time: Array,
    offset: Array,
    velocity: ArrayLike,
    strong: Array | None = None,
    *,
    window: float = WINDOW,
    avo_tolerant: bool = False,
) -> Scan:
    """Of (offset, time, gather). `strong` is the strong events' amplitude at each sample."""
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
    size = np.ones_like(result)
    if strong is not None:
        size = np.sqrt(explained / (stack @ (live * strong**2) + 1e-20))
    return Scan(result, fold, size)


def significance(coherence: Array, fold: Array) -> Array:
    """-ln of the chance that so many random traces reach this semblance."""
    return np.asarray(-np.maximum(fold - 1, 0) * np.log1p(-np.clip(coherence, 0, 0.99)))
