"""How well hyperbolas line up the traces of a gather."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from avoinv.arrays import Array
from avoinv.errors import InputError
from avoinv.operators import HyperbolicRadon
from avoinv.steps.shared.gathers import as_lanes, unmuted
from avoinv.steps.velocity.windows import window_length, window_mean

WINDOW = 0.04  # s: about a period
TOGETHER = 4
"""Gathers in one scan: with four sums each, they fill the lanes of the Radon transform."""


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
    found = scans(np.moveaxis(data, -1, 0), time, offset, velocity, None, window, avo_tolerant)
    result = np.array([scan.semblance for scan in found])
    return result[0] if np.ndim(gathers) == 2 else result


class Scan(NamedTuple):
    """What hyperbolas collect in a gather, on (velocity, time)."""

    semblance: Array
    fold: Array
    size: Array
    """The stack's amplitude, as a share of that of the strong events."""


def scans(
    gathers: Array,
    time: Array,
    offset: Array,
    velocity: ArrayLike,
    strong: Array | None = None,
    window: float = WINDOW,
    avo_tolerant: bool = False,
) -> Iterator[Scan]:
    """One for each of (gather, offset, time). `strong` is the strong events' amplitude there."""
    x = np.square(offset / (np.abs(offset).max() or 1), dtype=np.float32)[:, None]
    for first in range(0, len(gathers), TOGETHER):
        summed = []
        for k, data in enumerate(gathers[first : first + TOGETHER], first):
            live = unmuted(data[..., None])[..., 0].astype(np.float32)
            summed += [live, data, data**2, live if strong is None else live * strong[k] ** 2]
            summed += [x * live, x**2 * live, x * data] if avo_tolerant else []
        stacks = _stacks(summed, time, offset, velocity)
        for own in np.split(stacks, len(gathers[first : first + TOGETHER])):
            yield _scan(own, window_length(window, time))


def _stacks(gathers: list[Array], time: Array, offset: Array, velocity: ArrayLike) -> Array:
    """(gather, velocity, time). The lanes are moved a row at a time, which stays in the cache."""
    lanes = np.stack(gathers, axis=1).swapaxes(1, 2)
    stack = HyperbolicRadon(time, offset, velocity, gathers=len(gathers)).H @ lanes
    return np.ascontiguousarray(stack.swapaxes(1, 2)).swapaxes(0, 1)


def _scan(stacks: Array, length: int) -> Scan:
    live, total, energy, strong, *sloped = stacks
    fold = np.maximum(live, 1e-3)
    explained = total**2 / fold
    if sloped:
        mean = sloped[0] / fold
        scatter = sloped[1] - mean**2 * fold
        explained += (sloped[2] - mean * total) ** 2 / np.maximum(scatter, 1e-4 * fold)
    explained, energy = window_mean(explained, length), window_mean(energy, length)
    # The floor keeps the vanishing tails of noise-free wavelets from looking coherent.
    result = np.minimum(explained / (energy + (1e-7 * energy.max() + 1e-30)), 1)
    result *= np.minimum(fold * (4 / fold.max()), 1)
    return Scan(result, fold, np.sqrt(explained / (strong + 1e-20)))


def significance(coherence: Array, fold: Array) -> Array:
    """-ln of the chance that so many random traces reach this semblance."""
    return np.asarray(-np.maximum(fold - 1, 0) * np.log1p(-np.clip(coherence, 0, 0.99)))
