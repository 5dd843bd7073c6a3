"""Source wavelets."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from avoinv.arrays import Array


def ricker(time: ArrayLike, frequency: float = 25.0) -> Array:
    """The zero-phase wavelet (1 - 2a) exp(-a), a = (π f t)²: peak 1 at t = 0, `frequency` in Hz."""
    a = np.minimum((np.pi * frequency * np.asarray(time)) ** 2, 60.0)  # spares float32 denormals
    return np.asarray((1 - 2 * a) * np.exp(-a) * (a < 60.0))
