"""How strongly a marine source and streamer send and hear in each direction."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ..algebra.axes import Array, Space
from ..algebra.base import Operator, diagonal

WEAKEST = 0.2
"""A response below this is not corrected: its inverse would mostly raise noise."""

_NEAR_NOTCH = 0.8  # of the notch frequency


@dataclass(frozen=True)
class Directivity:
    """Ghost and array response against take-off angle θ, relative to the vertical.

    With wavenumber k = 2π frequency / velocity, a source or receiver at depth d whose array has
    in-line length l responds as

        D(θ) = sin(k d cos θ) / sin(k d) · sin(u) / u,    u = k l sin θ / 2.

    D(0) = 1, so the vertical ghost stays part of the wavelet. Depths and lengths are in m, and
    zero leaves that factor out. `frequency` is the mean of the recorded amplitude spectrum, in Hz.
    Angles are in degrees.
    """

    source_depth: float = 0.0
    receiver_depth: float = 0.0
    source_length: float = 0.0
    receiver_length: float = 0.0
    frequency: float = 30.0
    velocity: float = 1480.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            may_be_zero = name not in ("frequency", "velocity")
            if not (0 < value < np.inf or (value == 0 and may_be_zero)):
                wanted = "zero or more" if may_be_zero else "positive"
                raise ValueError(f"the {name.replace('_', ' ')} must be {wanted}, not {value:g}")
        depth = max(self.source_depth, self.receiver_depth)
        if 2 * depth * self.frequency > _NEAR_NOTCH * self.velocity:
            notch = self.velocity / (2 * depth)
            raise ValueError(
                f"a depth of {depth:g} m puts the ghost notch at {notch:.1f} Hz, and one frequency "
                f"describes the ghost only below {_NEAR_NOTCH * notch:.1f} Hz, not at "
                f"{self.frequency:g} Hz: check both, or deghost the data and give no depth"
            )

    def source(self, takeoff: ArrayLike) -> Array:
        """D(θ) of the source."""
        return self._one_end(takeoff, self.source_depth, self.source_length)

    def receiver(self, takeoff: ArrayLike) -> Array:
        """D(θ) of a receiver group."""
        return self._one_end(takeoff, self.receiver_depth, self.receiver_length)

    def response(self, takeoff: ArrayLike) -> Array:
        """Both ends at one angle, as for a reflection from flat layers."""
        return np.asarray(self.source(takeoff) * self.receiver(takeoff))

    def gain(self, takeoff: ArrayLike) -> Array:
        """1 / response, and zero where the angle is NaN or the response is below 0.2."""
        response = self.response(takeoff)
        return np.where(response >= WEAKEST, 1 / np.maximum(response, WEAKEST), 0.0)

    def correction(
        self, takeoff: ArrayLike, space: Space, *, dtype: DTypeLike = np.float32
    ) -> Operator:
        """`gain` as a diagonal operator."""
        return diagonal(self.gain(takeoff), space, dtype=dtype, name="Directivity")

    def _one_end(self, takeoff: ArrayLike, depth: float, length: float) -> Array:
        angle, wavelength = np.radians(takeoff), self.velocity / self.frequency
        phase = 2 * np.pi * depth / wavelength
        ghost = np.sin(phase * np.cos(angle)) / np.sin(phase) if depth else 1.0
        # Side lobes are cut off: one frequency says nothing about a wavelet's peak there.
        across = np.minimum(np.abs(length / wavelength * np.sin(angle)), 1)
        return np.asarray(ghost * np.sinc(across))
